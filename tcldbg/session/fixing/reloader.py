"""Reading edited files again, and giving the program their procs and methods as they now read."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from tcldbg.code.edits import (
    counterpart,
    definition_pairs,
    edited_words,
    edits_outside_definitions,
    line_in,
    script_counterpart,
    syntax_faults,
)
from tcldbg.code.names import last_name
from tcldbg.code.needles import needles_of
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.errors import SessionError
from tcldbg.interp import lists
from tcldbg.interp.protocol import Definition, FileLine, Holder
from tcldbg.interp.syntax import Command, Document, Role, Script, collapse_continuations
from tcldbg.interp.wire import AgentError
from tcldbg.runtime.locator import Locator
from tcldbg.runtime.rewriter import Rewriter
from tcldbg.runtime.runtime import Loading
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.thread import Interpreter, Thread

from ..model import Breakpoint
from ..placements import Placements

Edits = Mapping[Source, Document]
"""For each file that has changed, its new text."""

_SCRIPT_ENDINGS = (".tcl", ".sdc", ".xdc", ".upf")
_ALWAYS_RUN = (Role.FILE, Role.NAMESPACE, Role.DECLARATION)


class Note(NamedTuple):
    """What became of one edit, for the user."""

    text: str
    left_out: Script | Command | None = None
    """A body that was not defined, or a statement that was not run."""


def summary(notes: Iterable[Note], ahead: Mapping[Document, int]) -> list[str]:
    """`ahead` has, for each text that the program is to go on in, the offset from which it will run by itself."""
    lines: list[str] = []
    statements: dict[Document, list[str]] = {}
    for text, part in notes:
        document = part.script.document if isinstance(part, Command) else part and part.document
        if part and document and part.end > ahead.get(document, part.end):
            continue
        if isinstance(part, Command):
            statements.setdefault(part.script.document, []).append(text)
        else:
            lines.append(text)
    return lines + [first + f" (and {len(more)} more)" * bool(more) for first, *more in statements.values()]


class _Live(NamedTuple):
    """A proc or method of the program, and the body that it was made from."""

    interp: Interpreter
    definition: Definition
    body: Script


class Reloader:
    """A file's older texts stay known, because frames may be running them. See `Sources.supersede`."""

    def __init__(
        self,
        thread: Thread,
        sources: Sources,
        locator: Locator,
        rewriter: Rewriter,
        placements: Placements,
        breakpoints: Iterable[Breakpoint],
    ) -> None:
        self._thread, self._sources, self._locator, self._rewriter = thread, sources, locator, rewriter
        self._placements, self._breakpoints = placements, breakpoints
        self._loadings: dict[str | None, Loading] = {}
        self._made_from: dict[tuple[Interpreter, Holder], Script] = {}
        self._retired: set[Script] = set()
        """Bodies of older texts that nothing runs any more."""
        placements.twins = self._twins

    def note(self, loading: Loading) -> None:
        self._loadings[loading.source.path] = loading

    def loading_of(self, source: Source) -> Loading | None:
        return self._loadings.get(source.path)

    def latest(self, source: Source) -> Source:
        return next((each for each in self._sources.loaded if each.is_version_of(source)), source)

    def read(self, also: Iterable[Source] = ()) -> Edits:
        """Changes nothing, and raises if Tcl could not parse an edit. Those in `also` are read, changed or not."""
        edits, wanted = {}, {*map(self.latest, also)}
        # A host has loaded files before we came, and of those we know only the ones that were looked at.
        earlier = self._sources.searchable if self._sources.host_came_first else ()
        for source in {each.path: each for each in (*earlier, *self._sources.loaded, *wanted)}.values():
            if not source.path or not (source in wanted or source.has_changed or not source.is_on_disk):
                continue
            if not (source in wanted or self._sources.is_loaded(source) or _seems_script(source)):
                continue
            loading = self.loading_of(source)
            try:
                encoding = loading.encoding if loading else self._sources.default_encoding
                text = self._thread.main.rewrite.read_source(source.path, encoding)
            except AgentError as error:
                if source in wanted:
                    raise SessionError(str(error)) from error
                continue
            if text != source.text or source.has_changed:
                edits[source] = Document(text)
                _check_syntax(source, edits[source])
        return edits

    def apply(self, edits: Edits, stack: list[Activation], moves_breakpoints: bool) -> list[Note]:
        earlier = [each for each in self._sources.loaded if self._sources.superseded(each)]
        # Before the new texts take over, while bodies are still found in the old ones.
        files = {source: self._find_live(source, edits.get(source)) for source in [*edits, *earlier]}
        running = {script for each in stack if each.command for script in each.command.script.enclosing()}
        report: list[Note] = []
        for old, live in files.items():
            source = self._sources.supersede(old, edits[old].text) if old in edits else old
            self._locator.forget()
            report += self._define_again(source, live, running)
            report += self._define_others(source, live, is_edited=source is not old)
            if source is not old:
                report += (
                    Note(
                        f"Not run: {source.name}:{each.line} has changed, and is not in a proc or method",
                        each,
                    )
                    for each in edits_outside_definitions(old.document, source.document.root)
                )
                if moves_breakpoints:
                    self._move_breakpoints(old, source)
                self._placements.place_in(source)
        return report

    def _find_live(self, source: Source, edited: Document | None) -> list[_Live]:
        versions = [source, *reversed(self._sources.superseded(source))]
        bodies = [body for version in versions for body in version.document.definitions()]
        words = [*bodies, *(edited_words(source.document, edited) if edited else ())]
        needles = needles_of([body.statements[0] for body in words if body.statements])
        live = []
        for interp in self._thread if words else ():
            found = [definition for definition, _ in interp.rewrite.holders_mentioning(needles)]
            for name in {body.name for body in bodies if not body.statements}:
                found += interp.rewrite.holders_named(name, last_name(name))
            for definition in {each.holder: each for each in found}.values():
                body = self._made_from.get((interp, definition.holder))
                if body is None or body.value not in definition.body:
                    body = self._locator.body(interp, definition)
                    home = self._sources.of(body.document)
                    if home not in versions and home.path in (None, source.path):
                        body = _older_body(definition, bodies)
                if body and body.owner and self._sources.of(body.document) in versions:
                    live.append(_Live(interp, definition, body))
        return live

    def _define_again(self, source: Source, live: list[_Live], running: set[Script]) -> Iterator[Note]:
        """Those that have only moved too, so that Tcl knows their lines."""
        for interp, definition, old in live:
            self._made_from[interp, definition.holder] = old
            if old.document is source.document:
                continue
            new = script_counterpart(old, source.document)
            if new is None:
                yield Note(f"Kept {old.name}, which {source.name} no longer defines")
                continue
            new.learn(Role.DEFINITION, old.name)
            has_changed = _text(old) != _text(new)
            if problem := self._define(interp, definition, old, new):
                if has_changed:
                    yield Note(f"Could not reload {self._named(new)}: {problem}")
                continue
            if old not in running:
                self._retired.add(old)
            if has_changed:
                caveat = "; the call under way keeps the old text" if old in running else ""
                yield Note(f"Reloaded {self._named(new)}{caveat}")

    def _define_others(self, source: Source, live: list[_Live], is_edited: bool) -> Iterator[Note]:
        """The definitions that the program does not have: new ones, and those that it has not come to."""
        if not is_edited:
            return
        was = definition_pairs(source.document, self._sources.superseded(source)[-1].document)
        present = {script_counterpart(each.body, source.document) for each in live}
        for body in source.document.definitions():
            old = was.get(body)
            if body in present or not body.is_written_definition or (old and _text(old) == _text(body)):
                continue
            if old:
                yield Note(f"Not reloaded: {self._named(body)} is not defined by this file at present", body)
            elif not _is_unconditional(body):
                yield Note(
                    f"Not defined: {self._named(body)} is new, and depends on the code around it", body
                )
            else:
                for interp in {each.interp for each in live} or [self._thread.main]:
                    problem = self._add(interp, body)
                    yield (
                        Note(f"Not defined: {self._named(body)}: {problem}", body)
                        if problem
                        else Note(f"Defined {self._named(body)}")
                    )

    def _add(self, interp: Interpreter, body: Script) -> str:
        owner, _, member = body.name.partition(" ")
        around = [script.owner for script in body.enclosing() if script.owner]
        is_of_object = any(
            each.name in ("oo::objdefine", "self") or "self" in (word.literal for word in each.words[2:3])
            for each in around
        )
        if any(each.name == "private" for each in around):
            return "a private method can only be added by its class's definition"
        try:
            holder = interp.fix.declare(f"::{owner}", member, is_of_object)
        except AgentError as error:
            return str(error)
        return self._define(interp, interp.rewrite.describe_holder(holder), None, body)

    def _define(self, interp: Interpreter, definition: Definition, old: Script | None, new: Script) -> str:
        """Returns why it could not."""
        text, arguments = new.value, _arguments(new)
        try:
            if old:
                if old.value not in definition.body:
                    return "its definer has changed the text"
                # An object system may have put text around the body.
                before, _, after = (
                    definition.body.rpartition(old.value) if old.value else (definition.body, "", "")
                )
                text, arguments = before + text + after, _new_arguments(definition, old, new)
                if arguments is None:
                    return "only its definer knows what the words before its body mean"
            origin = FileLine(self._sources.of(new.document).path or "", new.document.line_of(new.start))
            rewriting = self._rewriter.rewriting(definition._replace(body=text, origin=origin), new, {})
            if not interp.rewrite.redefine(
                definition.holder, rewriting._replace(arguments=[arguments or ""])
            ):
                return "it cannot be replaced while it is in use"
        except (AgentError, ValueError) as error:
            return str(error)
        self._made_from[interp, definition.holder] = new
        return ""

    def _move_breakpoints(self, old: Source, new: Source) -> None:
        for breakpoint in self._breakpoints:
            place = breakpoint.location
            if breakpoint.proc or not place or place.source is not old:
                continue
            breakpoint.line = line_in(new.document, old.document, breakpoint.line or 1)

    def _twins(self, statement: Command) -> Iterator[Command]:
        for older in self._sources.superseded(self._sources.of_command(statement)):
            twin = counterpart(statement, older.document)
            if twin and twin is not statement and self._retired.isdisjoint(twin.script.enclosing()):
                yield twin

    def _named(self, body: Script) -> str:
        return f"{body.name} ({self._sources.of(body.document).name}:{body.owner.line if body.owner else 1})"


def _seems_script(source: Source) -> bool:
    """Most files that a program opens are data."""
    return source.name.endswith(_SCRIPT_ENDINGS) or any(source.document.definitions())


def _check_syntax(old: Source, new: Document) -> None:
    """A fault that the edit has not touched may be in text that never runs."""
    scripts = [(old.document.root, new.root), *definition_pairs(old.document, new).items()]
    for before, after in scripts:
        known = (
            {statement.text for statement, _ in syntax_faults(before)} if before.text != after.text else None
        )
        for statement, message in syntax_faults(after) if known is not None else ():
            if statement.text not in (known or ()):
                raise SessionError(f"{old.name}:{statement.line}: {message}; nothing was changed")


def _older_body(definition: Definition, bodies: list[Script]) -> Script | None:
    named = (body for body in bodies if last_name(body.name) == last_name(definition.name))
    return next((body for body in named if body.value == definition.body), None)


def _heading(body: Script) -> list[str]:
    assert body.owner is not None
    return [collapse_continuations(body.owner.source_of(word)) for word in body.owner.words[:-1]]


def _text(body: Script) -> list[str]:
    return [*_heading(body), body.value]


def _new_arguments(definition: Definition, old: Script, new: Script) -> str | None:
    """An object system may have put arguments before those written. None if the edit cannot be followed."""
    was, now = _heading(old), _heading(new)
    if was == now or (old.is_written_definition and was[-1] == now[-1]):
        return definition.arguments
    if _arguments(old) is None or _arguments(new) is None:
        return None
    held, written = lists.split(definition.arguments), lists.split(was[-1])
    added = held[: len(held) - len(written)]
    if not old.is_written_definition and (was[:-1] != now[:-1] or held[len(added) :] != written):
        return None
    return lists.join([*added, *lists.split(now[-1])])


def _arguments(body: Script) -> str | None:
    """As written; None if there are none, or if substitution decides them."""
    assert body.owner is not None
    word = body.owner.words[-2]
    if body.name.endswith(" destructor") or word.substituted or word.expanded:
        return None
    return collapse_continuations(body.owner.source_of(word))


def _is_unconditional(body: Script) -> bool:
    assert body.owner is not None
    is_literal = not {*"$["} & {*body.name} and (
        _arguments(body) is not None or body.name.endswith("destructor")
    )
    return is_literal and all(script.role in _ALWAYS_RUN for script in body.owner.script.enclosing())
