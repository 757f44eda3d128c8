"""The stack of an error, from the records that the agent kept while it unwound."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role, Script

from .locator import Quote, best, line_misfit
from .model import ErrorDetails
from .names import last_name
from .stack import Activation, Chooser
from .target import Target

if TYPE_CHECKING:
    from .run import Run

_ENTRY = re.compile(r'\n    (?:while executing|invoked from within)\n"')
_FILE_LINE = re.compile(r'\n    \(file "[^\n]*" line (\d+)\)$')
_ORIGIN = re.compile(
    r'(?P<text>.*?")(?:\n    \((?:procedure "(?P<proc>[^\n]*)"|[^\n]*) line (?P<line>\d+)\).*)?', re.S
)
_QUOTED_BYTES = 150
_REBUILT_CALLERS = 8


class Record(NamedTuple):
    """A command that the error passed through; see describeRecord in errors.tcl."""

    quote: Quote
    level: int
    coroutine: str
    words: list[str]
    proc: str
    body: str
    script: str
    line: int
    number: int = -1

    @classmethod
    def parse(cls, text: str, number: int = -1) -> Record:
        entries, level, coroutine, words, proc, body, script, line = lists.split(text)
        return cls(
            last_quote(entries),
            int(level),
            coroutine,
            lists.split(words),
            proc,
            body,
            script,
            int(line),
            number,
        )


def last_quote(error_info: str) -> Quote:
    text = _ENTRY.split(error_info)[-1].removesuffix('"')
    is_clipped = text.endswith("...") and len(text.encode("utf-8", "surrogatepass")) >= _QUOTED_BYTES
    return Quote.of(text.removesuffix("...") if is_clipped else text, is_clipped)


class PostMortem:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._locator = run.locator
        self._sources = run.session.sources
        self._located: dict[tuple[object, ...], Command | None] = {}

    def details(
        self, target: Target, message: str, options_text: str, in_background: bool = False
    ) -> ErrorDetails:
        options = lists.split_dict(options_text)
        info = target.ask("maskedError", options.get("-errorinfo", message))
        stack = target.ask("maskedStack", options.get("-errorstack", ""))
        return ErrorDetails(message, options.get("-errorcode", "NONE"), info, stack, in_background)

    def stack(self, target: Target, error: ErrorDetails) -> list[Activation]:
        """Innermost first."""
        trails = [
            [Record.parse(text, int(number)) for number, text in map(lists.split, trail)]
            for trail in target.ask_rows("postMortem", error.message, error.info)
        ]
        records = self._join_rethrows(target, trails) if trails else self._records_from_text(error)
        stack: list[Activation] = []
        for record in records:
            if record.coroutine and not record.level:
                # Tcl names the command that the coroutine was started with.
                continue
            command = self.locate(target, record)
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
                target, _name(record, command), command, scope, record.level, record.coroutine
            )
            activation.gone = [record.number] if record.level else ()
            stack.append(activation)
        for index, activation in enumerate(stack):
            for caller in stack[index + 1 : index + 1 + _REBUILT_CALLERS]:
                if (
                    activation.gone
                    and caller.gone
                    and caller.level == (activation.level or 0) - len(activation.gone)
                ):
                    activation.gone = [caller.gone[-1], *activation.gone]
        return stack or [Activation(target, "", None, None, 0)]

    def locate(self, target: Target, record: Record) -> Command | None:
        key = (
            record.quote,
            bool(record.level),
            record.proc,
            record.body,
            record.script,
            record.line,
            *record.words,
        )
        if key not in self._located:
            self._located[key] = self._search(target, record)
        return self._located[key]

    def chooser(self, target: Target, record: Record) -> Chooser:
        """For a stop where the error is raised."""
        command = self.locate(target, record)

        def choose(part: Script | Command) -> tuple[Command | None, bool]:
            is_inside = isinstance(part, Script) or (command is not None and part.contains(command))
            return command if is_inside else None, True

        return choose

    def option_variables(self, target: Target, record: Record) -> set[str]:
        """The variables in which the handlers around a failing command take the return options."""
        command = self.locate(target, record)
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

    def as_tclsh_prints(self, error: ErrorDetails, main: Script | None) -> str:
        """tclsh does not compile its script, and so also names the commands whose brackets held the failing one."""
        ending = _FILE_LINE.search(error.info)
        if not (ending and main):
            return error.info
        quote = last_quote(error.info[: ending.start()])
        on_line = main.document.commands_on_line(int(ending[1]))
        command = next((each for each in on_line if each.script is main and quote.matches(each)), None)
        if command is None or command.parent is None:
            return error.info
        entries = ""
        while command.parent:
            command = command.parent
            spaces = re.compile(r"[ \t]*").match(main.document.text, command.end)
            data = (command.text + (spaces[0] if spaces else "")).encode("utf-8", "surrogatepass")
            text = data[:_QUOTED_BYTES].decode("utf-8", "ignore") + "..." * (len(data) > _QUOTED_BYTES)
            entries += f'\n    invoked from within\n"{text}"'
        before, origin = error.info[: ending.start()], error.info[ending.start() : ending.start(1)]
        return f"{before}{entries}{origin}{command.line})"

    def _search(self, target: Target, record: Record) -> Command | None:
        if record.body:
            holder = lists.join(["proc", record.proc, ""])
            body = self._locator.body(target, record.proc, holder, record.body)
            if found := self._locator.within(body, record.quote, record.line):
                return found
        file = self._locator.source_of_file(target, record.script) if record.script else None

        def unlikeliness(command: Command) -> tuple[int, ...]:
            scope = command.script.scope
            is_called = scope.role is Role.DEFINITION and command.script.is_code
            is_named = bool(scope.name) and last_name(scope.name) in map(last_name, record.words)
            in_file = file is not None and scope.document is file.document
            return (
                is_called and not record.level,
                not is_named,
                line_misfit(command, record.line),
                not in_file,
            )

        candidates = self._locator.anywhere(record.quote)
        if record.body:
            # It is not in the proc's own text, so it is in code that the proc evaluates.
            candidates = [
                each
                for each in candidates
                if not each.script.is_code or each.script.scope.role is not Role.DEFINITION
            ]
        if candidates:
            return min(candidates, key=unlikeliness)
        statements = self._sources.snippet(record.quote.text, "eval").document.root.statements
        return best(statements, 1)

    def _join_rethrows(self, target: Target, trails: list[list[Record]]) -> list[Record]:
        """An error that a handler raises anew with the same message goes on from the one that it handled."""
        records = trails[0]
        for earlier in trails[1:]:
            first, handled = records[0], earlier[-1]
            command = self.locate(target, first)
            is_raise = command is not None and command.name in ("error", "throw", "return")
            if is_raise and (first.level, first.words[:1]) == (handled.level, handled.words[:1]):
                if earlier[0].quote != first.quote:
                    records = earlier + records
            elif (
                first.level == handled.level - 1
                and handled.words
                and last_name(handled.words[0]) in first.quote.text
            ):
                # `return -code error` in the handler is first seen at the call.
                records = earlier + records
        return records

    def _records_from_text(self, error: ErrorDetails) -> list[Record]:
        """Without a trail, errorInfo still names each command and its proc, though not what the frames held."""
        entries = [_ORIGIN.fullmatch(entry) for entry in _ENTRY.split(error.info)[1:]]
        level = sum(bool(entry and entry["proc"]) for entry in entries)
        records = []
        for entry in filter(None, entries):
            proc, line = entry["proc"] or "", int(entry["line"] or 1)
            records.append(
                Record(last_quote(entry["text"]), level, "", [proc], "", "", self._run.main_path, line)
            )
            level -= bool(proc)
        return records


def _name(record: Record, command: Command | None) -> str:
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
