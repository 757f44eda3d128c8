"""The stack of an error, from the records that the agent kept while it unwound."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from tcldbg.code.access import Chooser
from tcldbg.code.names import last_name
from tcldbg.code.quotes import Quote, likeliest
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import ErrorRecord, Holder, Running
from tcldbg.interp.syntax import Command, Role, Script

from .locator import Locator
from .stack import Activation
from .thread import Interpreter

_ENTRY = re.compile(r'\n    (?:while executing|invoked from within)\n"')
_FILE_LINE = re.compile(r'\n    \(file "[^\n]*" line (\d+)\)$')
_ORIGIN = re.compile(
    r'(?P<text>.*?")(?:\n    \((?:procedure "(?P<proc>[^\n]*)"|[^\n]*) line (?P<line>\d+)\).*)?', re.S
)
_QUOTED_BYTES = 150
_REBUILT_CALLERS = 8


@dataclass(frozen=True)
class ErrorDetails:
    message: str
    code: str
    info: str
    stack: str
    in_background: bool = False


NumberedRecord = tuple[int, ErrorRecord]
"""With the number by which the agent knows it."""


@lru_cache(maxsize=1024)
def last_quote(error_info: str) -> Quote:
    text = _ENTRY.split(error_info)[-1].removesuffix('"')
    is_clipped = text.endswith("...") and len(text.encode("utf-8", "surrogatepass")) >= _QUOTED_BYTES
    return Quote.of(text.removesuffix("...") if is_clipped else text, is_clipped)


class Unwinder:
    def __init__(self, sources: Sources, locator: Locator) -> None:
        self._sources = sources
        self._locator = locator
        self._located: dict[tuple[object, ...], Command | None] = {}

    def details(
        self, interp: Interpreter, message: str, options: dict[str, str], in_background: bool = False
    ) -> ErrorDetails:
        info = interp.rewrite.unprobed_error(options.get("-errorinfo", message))
        stack = interp.rewrite.unprobed_stack(options.get("-errorstack", ""))
        return ErrorDetails(message, options.get("-errorcode", "NONE"), info, stack, in_background)

    def stack(self, interp: Interpreter, error: ErrorDetails) -> list[Activation]:
        """Innermost first."""
        unwindings = interp.errors.post_mortem(error.message, error.info)
        records = self._join_rethrows(interp, unwindings) if unwindings else self._records_from_text(error)
        stack: list[Activation] = []
        for number, record in records:
            if record.coroutine and not record.level:
                # Tcl names the command that the coroutine was started with.
                continue
            command = self.locate(interp, record)
            scope = command.script.scope if command else None
            inner = stack[-1] if stack else None
            if inner and scope and scope.role is Role.DEFERRED and scope.owner is None:
                # A call that was put together at run time, as in `uplevel 1 [list ...]`, has no frame to show.
                continue
            if (
                inner
                and (inner.level, inner.coroutine) == (record.level, record.coroutine)
                and scope in (inner.scope, None)
            ):
                continue
            activation = Activation(
                interp, _name(record, command), command, scope, record.level, record.coroutine
            )
            activation.gone = [number] if record.level else ()
            stack.append(activation)
        for index, activation in enumerate(stack):
            for caller in stack[index + 1 : index + 1 + _REBUILT_CALLERS]:
                if (
                    activation.gone
                    and caller.gone
                    and caller.level == (activation.level or 0) - len(activation.gone)
                ):
                    activation.gone = [caller.gone[-1], *activation.gone]
        return stack or [Activation(interp, "", None, None, 0)]

    def locate(self, interp: Interpreter, record: ErrorRecord) -> Command | None:
        key = (last_quote(record.error_info), bool(record.level), *record[4:], *record.words)
        if key not in self._located:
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
        if (
            command.name in ("eval", "uplevel", "source")
            or not command.script.is_code
            or command.script.scope.owner is None
        ):
            handlers += command.script.scope.commands()
        return {name for handler in handlers for name in _option_variables(handler)}

    def _search(self, interp: Interpreter, record: ErrorRecord) -> Command | None:
        quote = last_quote(record.error_info)
        if record.body:
            running = Running(record.proc, Holder("proc", record.proc), record.body)
            if found := self._locator.in_body(interp, running, quote, record.line):
                return found

        def is_called(command: Command) -> bool:
            return command.script.scope.role is Role.DEFINITION and command.script.is_code

        def unlikeliness(command: Command) -> tuple[int, ...]:
            name = command.script.scope.name
            is_named = bool(name) and last_name(name) in map(last_name, record.words)
            return is_called(command) and not record.level, not is_named

        return likeliest(
            self._sources,
            quote,
            record.line,
            # What is not in the proc's own text is in code that the proc evaluates.
            admits=lambda command: not (record.body and is_called(command)),
            unlikeliness=unlikeliness,
            script=self._locator.script(interp, record.script),
        )

    def _join_rethrows(
        self, interp: Interpreter, unwindings: list[list[NumberedRecord]]
    ) -> list[NumberedRecord]:
        """An error that a handler raises anew with the same message goes on from the one that it handled."""
        records = unwindings[0]
        for earlier in unwindings[1:]:
            first, handled = records[0][1], earlier[-1][1]
            raised = last_quote(first.error_info)
            command = self.locate(interp, first)
            is_raise = command is not None and command.name in ("error", "throw", "return")
            if is_raise and (first.level, first.words[:1]) == (handled.level, handled.words[:1]):
                if last_quote(earlier[0][1].error_info) != raised:
                    records = earlier + records
            elif (
                first.level == handled.level - 1
                and handled.words
                and last_name(handled.words[0]) in raised.text
            ):
                # `return -code error` in the handler is first seen at the call.
                records = earlier + records
        return records

    def _records_from_text(self, error: ErrorDetails) -> list[NumberedRecord]:
        """Without records, errorInfo still names each command and its proc, though not what the frames held."""
        entries = [_ORIGIN.fullmatch(entry) for entry in _ENTRY.split(error.info)[1:]]
        level = sum(bool(entry and entry["proc"]) for entry in entries)
        records = []
        for entry in filter(None, entries):
            proc, line = entry["proc"] or "", int(entry["line"] or 1)
            records.append(
                (-1, ErrorRecord(entry["text"], level, "", [proc], "", "", self._sources.main_path, line))
            )
            level -= bool(proc)
        return records


def as_tclsh_prints(info: str, main: Script) -> str:
    """tclsh does not compile its script, and so also names the commands whose brackets held the failing one."""
    ending = _FILE_LINE.search(info)
    if not ending:
        return info
    quote = last_quote(info[: ending.start()])
    on_line = main.document.commands_on_line(int(ending[1]))
    command = next((each for each in on_line if each.script is main and quote.matches(each)), None)
    if command is None or command.parent is None:
        return info
    entries = ""
    while command.parent:
        command = command.parent
        spaces = re.compile(r"[ \t]*").match(main.document.text, command.end)
        data = (command.text + (spaces[0] if spaces else "")).encode("utf-8", "surrogatepass")
        text = data[:_QUOTED_BYTES].decode("utf-8", "ignore") + "..." * (len(data) > _QUOTED_BYTES)
        entries += f'\n    invoked from within\n"{text}"'
    before, origin = info[: ending.start()], info[ending.start() : ending.start(1)]
    return f"{before}{entries}{origin}{command.line})"


def _name(record: ErrorRecord, command: Command | None) -> str:
    scope = command.script.scope if command else None
    if not record.level or (
        scope and scope.role in (Role.FILE, Role.NAMESPACE) and command and command.script.is_code
    ):
        return ""
    return record.proc or (scope.name if scope else "") or " ".join(record.words[:1])


def _option_variables(handler: Command) -> Iterator[str]:
    words = [handler.source_of(word) for word in handler.words]
    if handler.name == "catch":
        yield from words[3:4]
    elif handler.name == "try":
        for index, word in enumerate(words[:-2]):
            if word in ("on", "trap"):
                yield from words[index + 2].split()[1:2]
