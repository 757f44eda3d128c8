"""From what Tcl tells about running code to the command in a parsed text.

Tcl knows a file and line only for some code. For the rest (`uplevel` bodies, event scripts, procs made at
run time, bytecode that went stale) it gives a command's text and a line within something. So commands are
matched by text, and lines choose among the matches.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role, Script, collapse_continuations

from .model import SessionError
from .names import definition_matches, last_name
from .probes import MARKER
from .source import Source
from .target import Target

if TYPE_CHECKING:
    from .run import Run

_FRAME_TEXT_LENGTH = 300
_MOST_MATCHES = 2000
_NO_FIT = 1000
_TCLS_NAMESPACES = ("::oo::", "::tcl::", "::tk::", "::tcltest::")
_SNIT_PREFIX = re.compile(r"Snit_(?:h?(?:type)?method)?")


class RawFrame(NamedTuple):
    """One answer of `info frame`. `level` is None where its variables are hidden."""

    type: str
    line: int
    file: str
    text: str
    owner: str
    level: int | None

    @classmethod
    def parse_all(cls, text: str) -> list[RawFrame]:
        return [
            cls(kind, int(line or 1), file, command, owner, int(level) if level else None)
            for kind, line, file, command, owner, level in map(lists.split, lists.split(text))
        ]

    @property
    def is_agents(self) -> bool:
        """A host's main script has one of our procs as its owner too, but has a file or is an `eval`."""
        if self.text.startswith(MARKER):
            return not self.text.startswith((f"{MARKER}at ", f"{MARKER}breakpoint"))
        return self.owner.startswith(MARKER) and self.type == "proc"

    @property
    def quote(self) -> Quote:
        return Quote.of(self.text, len(self.text) >= _FRAME_TEXT_LENGTH)


class Quote(NamedTuple):
    """A command's text as Tcl quotes it, or the start of it."""

    text: str
    is_whole: bool

    @classmethod
    def of(cls, text: str, is_clipped: bool) -> Quote:
        head, probe, _ = (text, "", "") if text.startswith(f"{MARKER}breakpoint") else text.partition(MARKER)
        if is_clipped and not probe:
            head = head[: -len(MARKER)].rstrip("\\")
        return cls(collapse_continuations(head).rstrip(), not (probe or is_clipped))

    def matches(self, command: Command) -> bool:
        end = command.end if self.is_whole else min(command.end, command.start + 20 * len(self.text))
        if self.is_whole and end - command.start > 20 * len(self.text):
            return False
        text = collapse_continuations(command.script.document.text[command.start : end])
        return text == self.text if self.is_whole else bool(self.text) and text.startswith(self.text)

    @property
    def pattern(self) -> str:
        return r"(?:\s|\\\n)+".join(re.escape(word) for word in self.text[:120].split())


class Locator:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._sources = run.session.sources
        self._in_files: dict[tuple[str, int, str], Command | None] = {}
        self.hosts_procs: set[str] = set()
        """Those that a launched host had before the script started. They count as library code."""
        self._bodies: dict[tuple[str, str], Script] = {}

    def source_of_file(self, target: Target, path: str) -> Source | None:
        """The text behind a path that Tcl reported, which may be a shadow, or on the host's disk alone."""
        if shadow := self._run.planter.shadow(path):
            return shadow.source
        if self._run.planter.is_foreign_shadow(path):
            path = target.ask("originalPath", path)
        if known := self._sources.known(path):
            return known
        with suppress(SessionError):
            return self._sources.open(path)
        encoding = self._sources.default_encoding
        reply = target.connection.run("readSource", path, encoding, interp=target.path)
        return None if reply.code else self._sources.add(path, reply.result)

    def in_file(self, target: Target, frame: RawFrame) -> Command | None:
        key = (frame.file, frame.line, frame.text)
        if key not in self._in_files:
            source = self.source_of_file(target, frame.file)
            if source is None:
                return None
            found = next(self.on_line(source, frame.quote, frame.line), None)
            # Tcl's line is off in a few kinds of body, such as the cases of a `switch` after a continuation.
            self._in_files[key] = found or min(
                _search(source, frame.quote), key=lambda command: abs(command.line - frame.line), default=None
            )
        return self._in_files[key]

    @staticmethod
    def on_line(source: Source, quote: Quote, line: int, start: int = 0) -> Iterator[Command]:
        first, last = source.document.line_span(line)
        found = _search(source, quote, max(first, start), last + 20 * len(quote.text))
        return takewhile(lambda command: command.start <= last, found)

    def within(self, part: Script | Command, quote: Quote, line: int, first_line: int = 1) -> Command | None:
        """`first_line` is the line that Tcl gives to the start of `part`."""
        document = part.document if isinstance(part, Script) else part.script.document
        candidates = list(_search(self._sources.of(document), quote, part.start, part.end))
        return best(candidates, line, (part.start, first_line))

    def anywhere(self, quote: Quote) -> list[Command]:
        return [command for source in self._sources.searchable for command in _search(source, quote)]

    def as_snippet(self, frame: RawFrame, is_library: bool) -> Command | None:
        """A command that is in no known text is shown alone."""
        source = self._sources.snippet(frame.text.partition(MARKER)[0], "eval")
        source.is_library = is_library
        return next(iter(source.document.root.statements), None)

    def scope_of_level(self, target: Target, level: int, script: str) -> tuple[str, Script | None]:
        """The name and the code of what runs at a level."""
        if level == 0:
            source = self.source_of_file(target, script) if script else None
            return "", source.document.root if source else None
        return self.scope_of_description(target, target.ask("describeLevel", level))

    def scope_of_description(self, target: Target, description: str) -> tuple[str, Script | None]:
        name, holder, body = lists.split(description)
        if body:
            return name, self.body(target, name, holder, body)
        # itcl tells only the class and the method, and a destroyed object not even its class.
        named = [found for found in self._definitions(name) if last_name(found.name) == last_name(name)]
        found = min(named, key=lambda found: not definition_matches(found.name, name), default=None)
        return found.name if found else name, found

    def body(self, target: Target, name: str, holder: str, text: str) -> Script:
        """The place in a file of a live proc's or method's body; or else a text of its own."""
        if (name, text) not in self._bodies:
            found = self.bodies_like(name, text)
            if len(found) != 1 and holder and (origin := target.ask_list("originOf", holder)):
                source = self.source_of_file(target, origin[0])
                at_origin = (
                    body
                    for body in self.bodies_like(name, text)
                    if source and body.document is source.document
                    if body.document.line_of(body.start) == int(origin[1])
                )
                found = list(at_origin) or found
            found.sort(key=lambda body: not definition_matches(name.lstrip(":"), body.name))
            own = found or [self._sources.snippet(text, name.lstrip(":"), Role.DEFINITION).document.root]
            self._bodies[name, text] = own[0]
            if not found:
                is_given = name.startswith(_TCLS_NAMESPACES) or name in self.hosts_procs
                self._sources.of(own[0].document).is_library = is_given
        return self._bodies[name, text]

    def forget(self) -> None:
        """A file has been loaded, perhaps with a new text."""
        self._bodies.clear()
        self._in_files.clear()

    def _definitions(self, name: str) -> Iterator[Script]:
        word = _SNIT_PREFIX.sub("", last_name(name))
        for source in self._sources.searchable:
            if word and source.path:
                yield from source.document.definitions_mentioning(word)

    def bodies_like(self, name: str, text: str) -> list[Script]:
        if "::Snit_" in name:
            return [body for body in self._definitions(name) if body.value.strip() and body.value in text]
        pattern = Quote(text.strip(), False).pattern
        found = (
            body
            for source in self._sources.searchable
            if pattern and source.path
            for offset in source.document.offsets_of(pattern)
            for command in source.document.commands(offset, offset)
            for body in command.bodies
            if body.start <= offset < body.end and body.end - body.start >= len(text) and body.value == text
        )
        return list(dict.fromkeys(found))


def best(candidates: Sequence[Command], line: int, base: tuple[int, int] | None = None) -> Command | None:
    """The candidate that is on `line`. `base` is an offset and its line, if that is how Tcl may be counting."""
    if len(candidates) < 2:
        return next(iter(candidates), None)
    return min(candidates, key=lambda candidate: line_misfit(candidate, line, base))


def line_misfit(command: Command, line: int, base: tuple[int, int] | None = None) -> int:
    """How far out one must go, among the things that Tcl may have compiled, to count this line for it."""
    text = command.script.document.text
    bases = [base] if base else []
    for script in command.script.enclosing():
        bases += [(script.start, 1), (script.owner.start, 1)] if script.owner else [(script.start, 1)]
    for distance, (start, first_line) in enumerate(bases):
        counted = first_line + text.count("\n", start, command.start)
        # Some of Tcl's counts leave out continuation lines.
        if line in (counted, counted - text.count("\\\n", start, command.start)):
            return distance
    return _NO_FIT


def fits_words(command: Command, words: Sequence[str]) -> bool:
    """Whether substitution could have made these words of it."""
    if any(word.expanded for word in command.words):
        words = words[: next(index for index, word in enumerate(command.words) if word.expanded)]
    elif len(command.words) != len(words) and len(words) < 50:
        return False
    for word, actual in zip(command.words, words, strict=False):
        if word.literal is not None and word.literal[:1000] != actual[:1000]:
            return False
        written = collapse_continuations(command.source_of(word)) if word.braced else actual
        if not written.startswith(actual.partition(MARKER)[0][:100].rstrip(":…")):
            return False
    return True


def in_running_order(part: Script | Command) -> Iterator[Command]:
    """The commands of one frame, each after its substitutions and before its bodies."""
    if isinstance(part, Script):
        for statement in part.statements:
            yield from in_running_order(statement)
        return
    for call in part.substitutions:
        yield from in_running_order(call)
    yield part
    for child in part.children:
        if child not in part.substitutions and (
            isinstance(child, Command) or child.scope is part.script.scope
        ):
            yield from in_running_order(child)


def _search(source: Source, quote: Quote, start: int = 0, end: int | None = None) -> Iterator[Command]:
    document = source.document
    if not quote.text:
        return
    matches = re.compile(quote.pattern).finditer(
        document.text, start, len(document.text) if end is None else end
    )
    for _, match in zip(range(_MOST_MATCHES), matches, strict=False):
        for command in document.commands(match.start(), match.start()):
            if command.start == match.start() and quote.matches(command):
                yield command
