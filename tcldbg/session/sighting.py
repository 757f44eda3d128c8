"""One report of the step trace, located."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role, Script

from .locator import Quote, RawFrame, fits_words, in_running_order
from .stack import Activation
from .target import Target

if TYPE_CHECKING:
    from .run import Run

_EVALUATORS = {
    "eval", "uplevel", "namespace", "interp", "catch", "time", "if", "while", "for", "foreach", "try",
}  # fmt: skip
LEAVES = {
    "append", "array", "binary", "break", "concat", "continue", "dict", "error", "expr", "file", "format",
    "global", "incr", "info", "join", "lappend", "lassign", "lindex", "linsert", "list", "llength", "lrange",
    "lrepeat", "lreplace", "lreverse", "lsearch", "lset", "proc", "puts", "regexp", "regsub", "return",
    "scan", "self", "set", "split", "string", "tailcall", "throw", "unset", "upvar", "variable",
}  # fmt: skip
"""Commands that are over too soon to be worth switching the step trace off for."""


@dataclass
class Sighting:
    target: Target
    depth: int
    level: int
    coroutine: str
    words: list[str]
    handler_length: int
    """How many of the words are those of `unknown` or its like, which Tcl calls in place of a missing command."""
    command: Command | None = None
    is_library: bool = False
    is_noise: bool = False
    """The one-line script by which Tcl calls a handler. The user wants the handler."""
    lasts: bool = True
    """The same report will always mean the same command."""

    @property
    def scope(self) -> Script | None:
        return self.command.script.scope if self.command else None

    @property
    def asked_for(self) -> list[str]:
        """The words of the command that the program tried to call."""
        return self.words[self.handler_length :] or self.words

    @property
    def is_as_written(self) -> bool:
        """False when Tcl reports what an alias or an ensemble has made of the command."""
        names = (None, self.words[0], self.asked_for[0])
        return self.command is not None and self.command.words[0].literal in names

    @property
    def starts_statement(self) -> bool:
        return (
            self.is_as_written
            and self.command is not None
            and self.command.statement.first_to_run is self.command
        )


class Spotter:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._sources = run.session.sources
        self.last: dict[tuple[str, int], Command] = {}
        """By coroutine and level, the command seen last. It tells identical commands apart."""
        self._is_last_pending = False

    def start_from(self, activation: Activation, is_pending: bool) -> None:
        """`is_pending`: the activation's command has yet to run, so the next report is of that one."""
        if activation.command and activation.level is not None:
            command = activation.command
            is_whole = is_pending and command.is_statement
            self.last[activation.coroutine, activation.level] = command.first_to_run if is_whole else command
        self._is_last_pending = is_pending

    def locate(self, target: Target, report: Sequence[str], is_leaving: bool = False) -> Sighting:
        depth, level, coroutine, _, frames_text, words_text, handler_length = report[:7]
        words = lists.split(words_text) or [""]
        sighting = Sighting(target, int(depth), int(level), coroutine, words, int(handler_length))
        last = self.last.get((coroutine, sighting.level))
        may_be_last, self._is_last_pending = is_leaving or self._is_last_pending, False
        if frames := RawFrame.parse_all(frames_text):
            self._by_frames(sighting, frames)
            self._tell_twins_apart(sighting, frames[0].quote, last, may_be_last)
        else:
            self._by_words(sighting, last, may_be_last)
        if command := sighting.command:
            self.last[coroutine, sighting.level] = command
            sighting.is_library = self._sources.of(command.script.document).is_library
            self._remember_built_script(sighting, command)
        return sighting

    def _tell_twins_apart(
        self, sighting: Sighting, quote: Quote, last: Command | None, may_be_last: bool
    ) -> None:
        """Tcl gives no column, so of identical commands on one line this is the one after the last seen."""
        command = sighting.command
        if command is None:
            return
        source, on_line = self._sources.of(command.script.document), self._run.locator.on_line
        if next(on_line(source, quote, command.line, command.start + 1), None) is None:
            return
        sighting.lasts = False
        if last and last.script.document is command.script.document and last.line == command.line:
            start = last.start + (not may_be_last and sighting.is_as_written)
            twins = (
                each
                for each in on_line(source, quote, command.line, start)
                if each.script.scope is last.script.scope
            )
            sighting.command = next(twins, command)

    def _by_frames(self, sighting: Sighting, frames: list[RawFrame]) -> None:
        reader = self._run.stack_reader
        stack = reader.gather(sighting.target, frames, sighting.depth, sighting.level)
        command = stack[-1].command if stack else None
        if command is None:
            return
        is_borrowed = len(stack) > 1 and stack[-1].raw is not None and stack[-1].raw.type == "eval"
        if is_borrowed and len(self._run.locator.anywhere(frames[0].quote)) > 1:
            # Only the callers know which of the bodies with this text they have handed down.
            command = reader.read(sighting.target, sighting.depth, sighting.level)[0].command or command
            sighting.lasts = False
        sighting.command = command
        root = command.script.document.root
        if root.role is Role.DEFERRED and len(root.statements) == 1 and command.name not in LEAVES:
            caller = stack[-2].command if len(stack) > 1 else None
            sighting.is_noise = not command.bodies and (caller is None or caller.name not in _EVALUATORS)

    def _by_words(self, sighting: Sighting, last: Command | None, may_be_last: bool) -> None:
        """Where `info frame` is not safe: the next command of this level's code that these words fit."""
        sighting.lasts = False
        self.last.pop((sighting.coroutine, sighting.level + 1), None)
        script = sighting.target.ask("info", "script")
        # The level may also be sourcing a file.
        for level in (sighting.level, 0):
            _, scope = self._run.locator.scope_of_level(sighting.target, level, script)
            commands = list(in_running_order(scope)) if scope else []
            start = commands.index(last) + (not may_be_last) if last in commands else 0
            fitting = [
                each for each in commands[start:] + commands[:start] if fits_words(each, sighting.asked_for)
            ]
            literal = (each for each in fitting if each.words[0].literal)
            sighting.command = next(literal, next(iter(fitting), None))
            is_sourcing = last is not None and (last.script.scope.role is Role.FILE or last.name == "source")
            if sighting.command or not is_sourcing:
                return

    def _remember_built_script(self, sighting: Sighting, command: Command) -> None:
        """Tcl will quote only single commands of a script that was built at run time, so keep all of it."""
        if command.name in ("eval", "uplevel") and sighting.is_as_written and not command.words[-1].braced:
            sighting.lasts = False
            has_level = (
                command.name == "uplevel"
                and len(sighting.words) > 2
                and sighting.words[1][:1] in "#0123456789"
            )
            text = " ".join(sighting.words[1 + has_level :])
            if not any(
                text in source.text for source in self._sources.searchable if source.path and "\n" in text
            ):
                self._sources.snippet(text, "eval").is_library = sighting.is_library
