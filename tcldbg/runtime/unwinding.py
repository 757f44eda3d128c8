"""The stack of an error, from the records that the agent kept while it unwound."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, takewhile
from typing import NamedTuple, cast

from tcldbg.code.access import Chooser
from tcldbg.code.error_info import Entry, ends_in_syntax_error, entries, last_quote, message_of
from tcldbg.code.names import last_name
from tcldbg.code.quotes import likeliest, line_in_body, line_misfit, within
from tcldbg.code.source import Location
from tcldbg.code.sources import Sources
from tcldbg.code.syntax_errors import fault_in
from tcldbg.interp import lists
from tcldbg.interp.protocol import AGENT, ErrorRecord, Holder, RawFrame, Running
from tcldbg.interp.syntax import Command, Role, Script

from .locator import Locator
from .stack import Activation
from .thread import Interpreter, Thread

_REBUILT_CALLERS = 8
_ALWAYS_INLINE = ("if", "for", "while")
_MOST_CAUSES = 5
_RECORDED_LENGTH = 800
_CALL_OF_CHILD = re.compile(r"\S+\s+(?:eval|invokehidden)\s")


class Note(NamedTuple):
    """Something that helps to mend an error."""

    text: str
    location: Location | None = None


class Cause(NamedTuple):
    """An error whose handler has raised another in its place."""

    message: str
    frames: tuple[tuple[str, Location | None], ...]
    """The name and the place of each that it had unwound, innermost first."""


@dataclass(frozen=True)
class ErrorDetails:
    message: str
    code: str
    info: str
    stack: str
    in_background: bool = False
    during: "ErrorDetails | None" = None
    """The error that was being handled, as Tcl's option of this name tells it."""
    causes: tuple[Cause, ...] = ()
    """At a stop: the error that this one has replaced, then the one that that had replaced."""
    notes: tuple[Note, ...] = ()


@dataclass(eq=False)
class QuotedFrame(Activation):
    """One of which only errorInfo tells, since it ran where we have no agent. `interp` is the one that called it."""

    child: str = ""
    """The name of the interpreter that it ran in, where the calling command spells it."""


class _Passage(NamedTuple):
    """A command that an error has passed through."""

    interp: Interpreter
    record: ErrorRecord
    number: int = -1
    """By which the agent knows the record, if it has one."""
    is_elsewhere: bool = False

    @property
    def frame(self) -> tuple[object, ...]:
        return self.interp, self.is_elsewhere, self.record.level, self.record.coroutine


class Unwinder:
    def __init__(self, thread: Thread, sources: Sources, locator: Locator) -> None:
        self._thread = thread
        self._sources = sources
        self._locator = locator
        self._located: dict[tuple[object, ...], Command | None] = {}

    def details(
        self, interp: Interpreter, message: str, options: dict[str, str], in_background: bool = False
    ) -> ErrorDetails:
        chain = [options]
        # A program can give the option any value.
        with suppress(ValueError):
            while "-during" in chain[-1] and len(chain) <= _MOST_CAUSES:
                chain.append(lists.split_dict(chain[-1]["-during"]))
        during = None
        for each in reversed(chain[1:]):
            if info := interp.rewrite.unprobed_error(each.get("-errorinfo", "")):
                during = ErrorDetails(
                    message_of(info), each.get("-errorcode", "NONE"), info, "", during=during
                )
        info = interp.rewrite.unprobed_error(options.get("-errorinfo", message))
        stack = interp.rewrite.unprobed_stack(options.get("-errorstack", ""))
        return ErrorDetails(message, options.get("-errorcode", "NONE"), info, stack, in_background, during)

    def stacks_of(self, interp: Interpreter, error: ErrorDetails) -> list[tuple[str, list[Activation]]]:
        """The message and the stack, innermost first, of this error and then of each one that led to it."""
        self._located.clear()
        for each in self._thread:
            each.errors.forget_gone_frames()
        errors: list[tuple[str, list[_Passage]]] = []
        known: set[str] = set()
        link: ErrorDetails | None = error
        while link:
            passages, earlier = self._passages(interp, link)
            for message, found in [(link.message, passages), *self._handled_by(passages, earlier)]:
                start = found[0].record.error_info if found else message
                if start in known:
                    # It was raised again as it was.
                    continue
                known.add(start)
                if errors and message == errors[-1][0]:
                    errors[-1] = (message, found + errors[-1][1])
                else:
                    errors.append((message, found))
            link = link.during
        stacks = [(message, self._stack(passages)) for message, passages in errors]
        return [(message, stack or [Activation(interp, "", None, None, 0)]) for message, stack in stacks]

    def locate(self, interp: Interpreter, record: ErrorRecord) -> Command | None:
        key = (last_quote(record.error_info), bool(record.level), *record[4:], *record.words)
        if key not in self._located or self._depends_on_moment(record):
            found = self._search(interp, record)
            self._located[key] = found and self._locator.as_written(found)
        return self._located[key]

    def chooser(self, interp: Interpreter, record: ErrorRecord) -> Chooser:
        """For a stop where the error is raised."""
        command = self.locate(interp, record)

        def choose(part: Script | Command) -> tuple[Command | None, bool]:
            is_inside = isinstance(part, Script) or (command is not None and part.contains(command))
            return command if is_inside else None, True

        return choose

    def option_variables(self, interp: Interpreter, record: ErrorRecord) -> set[str]:
        """The variables in which the handlers around a failing command take the return options."""
        command = self.locate(interp, record)
        if command is None:
            return set()
        handlers = [script.owner for script in command.script.enclosing() if script.owner]
        names = {name for handler in handlers for name in _option_variables(handler)}
        is_run_elsewhere = (
            command.name in ("eval", "uplevel", "source")
            or not command.script.is_code
            or command.script.scope.owner is None
        )
        return names | _option_variables_in(command.script.scope) if is_run_elsewhere else names

    def line_in_stale_frame(self, interp: Interpreter, record: ErrorRecord, frame: RawFrame) -> int | None:
        """Tcl runs each statement of stale bytecode as a script of its own, and errorInfo would count from there.

        `frame` then names some command of that statement. Otherwise it is one that really evaluates a script.
        """
        command = self.locate(interp, record)
        named = self._locator.in_file(interp, frame) if frame.file else None
        if not (command and named and command.script.is_code and command.script.scope is named.script.scope):
            return None
        body = command.script.scope
        statement = next(body.overlapping(command.start, command.start), None)
        if any(each.owner is named for each in command.script.enclosing()):
            is_evaluator = named.name not in _ALWAYS_INLINE or any(word.substituted for word in named.words)
        else:
            is_evaluator = named.name in ("eval", "uplevel") and not command.contains(named)
        if body.role is not Role.DEFINITION or is_evaluator or not (statement and statement.contains(named)):
            return None
        return line_in_body(body, command)

    def _depends_on_moment(self, record: ErrorRecord) -> bool:
        """In a host only the reader's position tells equal statements apart, and in a thread only the present job."""
        return self._sources.host_came_first and not record.level

    def _search(self, interp: Interpreter, record: ErrorRecord) -> Command | None:
        quote = last_quote(record.error_info)
        if record.body:
            running = Running(record.proc, Holder("proc", record.proc), record.body)
            if found := self._locator.in_body(interp, running, quote, record.line):
                return self._locator.as_written(found)

        # This also finds the files that the program has read and evaluated.
        just_read, outside = self._locator.just_read(interp), self._locator.outside_jobs(interp)

        def is_called(command: Command) -> bool:
            return command.script.scope.role is Role.DEFINITION and command.script.is_code

        def unlikeliness(command: Command) -> tuple[int, ...]:
            name = command.script.scope.name
            is_named = bool(name) and last_name(name) in map(last_name, record.words)
            is_sound = ends_in_syntax_error(record.error_info) and not fault_in(command)
            is_at_reader = any(statement.contains(command) for statement in just_read)
            return (
                is_sound,
                not is_at_reader,
                is_called(command) and not record.level,
                not is_named,
                outside(command),
            )

        found_anywhere = likeliest(
            self._sources,
            quote,
            record.line,
            # What is not in the proc's own text is in code that the proc evaluates.
            admits=lambda command: not (record.body and is_called(command)),
            unlikeliness=unlikeliness,
            script=self._locator.script(interp, record.script),
        )
        return next(iter(found_anywhere), None)

    def _passages(
        self, interp: Interpreter, error: ErrorDetails
    ) -> tuple[list[_Passage], list[tuple[str, list[_Passage]]]]:
        """Those of this error, in every interpreter; and those of the earlier ones that its message repeats."""

        def unwindings(of: Interpreter) -> list[tuple[str, list[_Passage]]]:
            return [
                (message, _without_handover([_Passage(of, record, number) for number, record in records]))
                for message, records in of.errors.post_mortem(error.message, error.info)
            ]

        own, quoted = unwindings(interp), entries(error.message, error.info)
        if not own:
            return self._from_text(interp, error.info, quoted, is_elsewhere=False), []
        by_entry = _by_entry(own[0][1], error.info, quoted)
        reached = max(by_entry)
        if any(index not in by_entry for index in range(reached)):
            for other in self._thread:
                for _, passages in unwindings(other)[:1] if other is not interp else ():
                    by_entry = _by_entry(passages, error.info, quoted) | by_entry
        found = by_entry.get(-1, [])
        for is_recorded, run in groupby(range(reached + 1), by_entry.__contains__):
            indexes = [*run]
            if is_recorded:
                found += (each for index in indexes for each in by_entry[index])
            else:
                caller = by_entry[indexes[-1] + 1][0].interp
                found += self._from_text(caller, error.info, [quoted[each] for each in indexes], True)
        return found, own[1:]

    def _from_text(
        self, interp: Interpreter, info: str, quoted: list[Entry], is_elsewhere: bool
    ) -> list[_Passage]:
        """Without records, errorInfo still names each command and its proc, though not what the frames held."""
        if is_elsewhere and not interp.is_safe:
            for name in {entry.called for entry in quoted if entry.called}:
                for path in interp.errors.files_in_children(name):
                    self._locator.script(interp, path)
        level = sum(entry.called is not None for entry in quoted)
        passages = []
        for entry in quoted:
            text = info[max(0, entry.end - _RECORDED_LENGTH) : entry.end]
            script = entry.file or self._sources.main_path
            record = ErrorRecord(text, level, "", [entry.called or ""], "", "", script, entry.line)
            passages.append(_Passage(interp, record, is_elsewhere=is_elsewhere))
            level -= entry.called is not None
        return passages

    def _handled_by(
        self, passages: list[_Passage], earlier: list[tuple[str, list[_Passage]]]
    ) -> Iterator[tuple[str, list[_Passage]]]:
        """Tcl sets no -during after `catch`. There a handler that repeats the message shows what it has handled."""
        for message, candidate in earlier:
            interp, first, handled = passages[0].interp, passages[0].record, candidate[-1].record
            raised, command = last_quote(first.error_info), self.locate(interp, first)
            is_raise = command is not None and command.name in ("error", "throw", "return")
            if is_raise and (first.level, first.words[:1]) == (handled.level, handled.words[:1]):
                is_cause = last_quote(candidate[0].record.error_info) != raised
            else:
                # `return -code error` in the handler is first seen at the call.
                is_callee = first.level == handled.level - 1 and bool(handled.words)
                is_cause = is_callee and last_name(handled.words[0]) in raised.text
            if is_cause and message:
                yield message, (passages := candidate)

    def _commands(self, passages: list[_Passage]) -> list[Command | None]:
        """Where Tcl has not compiled a body inline, it quotes the command around it too, and counts lines anew."""
        commands: list[Command | None] = []
        last_in_frame: dict[object, Command | None] = {}
        outer = None
        for passage in reversed(passages):
            record, quote = passage.record, last_quote(passage.record.error_info)
            enters_child = outer is not None and outer.frame[:2] != passage.frame[:2] and not record.level
            around = commands[-1] if enters_child else last_in_frame.get(passage.frame)
            found = self.locate(passage.interp, record)
            if around and not (found and around.contains(found) and found is not around):
                inside = [within(part, quote, record.line) for part in around.children]
                if any(inside):
                    fitting = (each for each in inside if each)
                    nearest = min(fitting, key=lambda each: line_misfit(each, record.line, None, True))
                    found = self._locator.as_written(nearest)
                elif enters_child and quote.text in around.text:
                    found = None
            if enters_child and around and found and found.line == around.line and passage is not passages[0]:
                found = None if around.contains(found) else found
            commands.append(found)
            last_in_frame[passage.frame], outer = found, passage
        return commands[::-1]

    def _stack(self, passages: list[_Passage]) -> list[Activation]:
        stack: list[Activation] = []
        inner_frame = None
        is_unparsed = bool(passages) and ends_in_syntax_error(passages[0].record.error_info)
        for passage, command in zip(passages, self._commands(passages), strict=True):
            interp, record = passage.interp, passage.record
            if record.coroutine and not record.level:
                # Tcl names the command that the coroutine was started with.
                continue
            if record.proc.startswith(AGENT):
                continue
            scope = command.script.scope if command else None
            if stack and (scope is None or (scope.role is Role.DEFERRED and scope.owner is None)):
                # A call that was put together at run time, as in `uplevel 1 [list ...]`, has no frame to show.
                continue
            if command and len(stack) == 1 and is_unparsed and scope is stack[-1].scope:
                inner, is_unparsed = stack[-1].command, False
                if inner and command.contains(inner):
                    # The first record was made while Tcl compiled the body. This one knows the running frame.
                    command = stack.pop().command
            if stack and passage.frame == inner_frame and scope is stack[-1].scope:
                continue
            inner_frame = passage.frame
            if passage.is_elsewhere:
                stack.append(QuotedFrame(interp, _name(record, command), command, scope, None))
                continue
            for each in takewhile(lambda each: isinstance(each, QuotedFrame), reversed(stack)):
                cast(QuotedFrame, each).child = _child_called_by(interp, command)
            activation = Activation(
                interp, _name(record, command), command, scope, record.level, record.coroutine
            )
            activation.gone = [passage.number] if record.level else ()
            stack.append(activation)
        for index, activation in enumerate(stack):
            for caller in stack[index + 1 : index + 1 + _REBUILT_CALLERS]:
                if (
                    activation.gone
                    and caller.gone
                    and caller.interp is activation.interp
                    and caller.level == (activation.level or 0) - len(activation.gone)
                ):
                    activation.gone = [caller.gone[-1], *activation.gone]
        return stack


def _without_handover(passages: list[_Passage]) -> list[_Passage]:
    """Under a trace, Tcl writes a child's errorInfo in its parent before it adds the parent's command."""
    match passages:
        case [first, second, *_] if first.frame == second.frame:
            calls_child = [
                bool(_CALL_OF_CHILD.match(last_quote(each.record.error_info).text))
                for each in (first, second)
            ]
            return passages[calls_child == [False, True] :]
    return passages


def _by_entry(passages: list[_Passage], info: str, quoted: list[Entry]) -> dict[int, list[_Passage]]:
    """By the index of the entry that each has added. Those that the program has cut out follow the one before."""
    found: dict[int, list[_Passage]] = {}
    last = -1
    for passage in passages:
        text = passage.record.error_info
        later = (index for index in range(last + 1, len(quoted)) if info.endswith(text, 0, quoted[index].end))
        last = next(later, last)
        found.setdefault(last, []).append(passage)
    return found


def _child_called_by(interp: Interpreter, command: Command | None) -> str:
    match [word.literal for word in command.words[:3]] if command else []:
        case ["interp", "eval", str(name)] | [str(name), "eval", *_]:
            return lists.join([*lists.split(interp.path), *name.split()])
    return ""


def _name(record: ErrorRecord, command: Command | None) -> str:
    scope = command.script.scope if command else None
    if not record.level or (
        scope and scope.role in (Role.FILE, Role.NAMESPACE) and command and command.script.is_code
    ):
        return ""
    return record.proc or (scope.name if scope else "") or " ".join(record.words[:1])


@lru_cache(maxsize=256)
def _option_variables_in(scope: Script) -> set[str]:
    return {name for handler in scope.commands() for name in _option_variables(handler)}


def _option_variables(handler: Command) -> Iterator[str]:
    words = [handler.source_of(word) for word in handler.words]
    if handler.name == "catch":
        yield from words[3:4]
    elif handler.name == "try":
        for index, word in enumerate(words[:-2]):
            if word in ("on", "trap"):
                yield from words[index + 2].split()[1:2]
