"""One report of the step trace, located."""

from dataclasses import dataclass
from itertools import islice

from tcldbg.code.flow import in_running_order, next_among
from tcldbg.code.quotes import Quote, anywhere, fits_words, on_line
from tcldbg.code.sources import Sources
from tcldbg.code.templates import fixed_parts
from tcldbg.interp.protocol import RawFrame, Step
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.runtime.locator import Locator, quote_of
from tcldbg.runtime.stack import Activation, StackReader
from tcldbg.runtime.thread import Interpreter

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
class LocatedStep:
    interp: Interpreter
    depth: int
    level: int
    coroutine: str
    words: list[str]
    handler_length: int
    """How many of the words are those of `unknown` or its like, which Tcl calls in place of a missing command."""
    owner: str = ""
    """The proc that it runs in."""
    command: Command | None = None
    is_library: bool = False
    is_added_text: bool = False
    """A definer has put it into a body of the user's."""
    is_mid_statement: bool = False
    is_built: bool = False
    """It is in a script that was put together at run time."""
    is_noise: bool = False
    """A command that was put together to call a handler or to run a body. The user wants those."""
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
        if self.command is None:
            return False
        first = self.command.words[0].literal
        return (
            first in names
            or (not self.command.script.is_code and len(fixed_parts(first or "", self.command.script)) > 1)
            or "%" in (first or "")
        )

    @property
    def starts_statement(self) -> bool:
        return (
            self.is_as_written
            and not self.is_mid_statement
            and self.command is not None
            and self.command.statement.first_to_run is self.command
        )


class StepLocator:
    def __init__(self, sources: Sources, locator: Locator, reader: StackReader) -> None:
        self._sources, self._locator, self._reader = sources, locator, reader
        self.last: dict[tuple[str, int], Command] = {}
        """By coroutine and level, the command seen last. It tells identical commands apart."""
        self._is_last_pending = False
        self._was_frameworks = False

    def start_from(self, activation: Activation, is_pending: bool) -> None:
        """`is_pending`: the activation's command has yet to run, so the next report is of that one."""
        if activation.command and activation.level is not None:
            command = activation.command
            is_whole = is_pending and command.is_statement
            last = self.last[activation.coroutine, activation.level] = (
                command.first_to_run if is_whole else command
            )
            self._reader.stale_twins.note(activation.interp, activation.level, last)
        self._is_last_pending, self._was_frameworks = is_pending, False

    def locate(self, interp: Interpreter, report: Step, is_leaving: bool = False) -> LocatedStep:
        depth, level, coroutine, frames, words, handler_length = report
        step = LocatedStep(interp, depth, level, coroutine, words or [""], handler_length)
        last = self.last.get((coroutine, step.level))
        may_be_last, self._is_last_pending = is_leaving or self._is_last_pending, False
        if frames:
            step.owner = frames[0].owner
            self._by_frames(step, frames, None if may_be_last else last)
            self._tell_twins_apart(step, quote_of(frames[0]), last, may_be_last)
        else:
            self._by_words(step, last, may_be_last)
        if command := step.command:
            self.last[coroutine, step.level] = command
            self._reader.stale_twins.note(interp, level, command)
            source = self._sources.of_command(command)
            step.is_built = source.path is None and source.document.root.role is Role.DEFERRED
            if step.is_built:
                # A script that a framework has put together is the framework's.
                source.is_library |= self._was_frameworks
            step.is_library, self._was_frameworks = (
                source.is_library,
                source.is_library or source.is_framework,
            )
            step.is_added_text = self._locator.is_added(command)
            # A reader gives Tcl one command after the other, each as line 1.
            step.lasts &= self._sources.of_command(command) not in self._sources.opened
            self._remember_built_script(step, command)
        return step

    def _tell_twins_apart(
        self, step: LocatedStep, quote: Quote, last: Command | None, may_be_last: bool
    ) -> None:
        """Tcl gives no column, so of identical commands on one line this is the one after the last seen."""
        command = step.command
        if command is None:
            return
        document = command.script.document
        if next(on_line(document, quote, command.line, command.start + 1), None) is None:
            return
        step.lasts = False
        if last and last.script.document is command.script.document and last.line == command.line:
            start = last.start + (not may_be_last and step.is_as_written)
            twins = (
                each
                for each in on_line(document, quote, command.line, start)
                if each.script.scope is last.script.scope
            )
            step.command = next(twins, command)

    def _by_frames(self, step: LocatedStep, frames: list[RawFrame], passed: Command | None) -> None:
        """`passed` is a command of this level that has run, so that an equal one is another."""
        reader = self._reader
        stack = reader.gather(step.interp, frames, step.depth, step.level)
        command = stack[-1].command if stack else None
        if command is None:
            return
        is_borrowed = len(stack) > 1 and stack[-1].raw is not None and stack[-1].raw.type == "eval"
        if is_borrowed and len(anywhere(self._sources, quote_of(frames[0]))) > 1:
            # Only the callers know which of the bodies with this text they have handed down.
            command = reader.read(step.interp, step.depth, step.level)[0].command or command
            step.lasts = False
        step.command, step.is_mid_statement = command, stack[-1].is_mid_statement
        step.lasts &= not any(each.twins or not each.exact for each in stack)
        if stack[-1].twins and command is passed and step.is_as_written:
            step.command = next_among(command, stack[-1].twins) or command
        root = command.script.document.root
        if root.role is Role.DEFERRED and len(root.statements) == 1 and command.name not in LEAVES:
            caller = stack[-2].command if len(stack) > 1 else None
            has_code = any(body.is_own_code for body in command.bodies)
            is_handler = not has_code and (caller is None or caller.name not in _EVALUATORS)
            step.is_noise = is_handler or self._only_wraps_written_code(command)

    def _only_wraps_written_code(self, command: Command) -> bool:
        inner = (
            each for each in command.commands(enter_frames=True) if each.is_statement and each is not command
        )
        return any(self._sources.of_command(self._locator.as_written(each)).path for each in islice(inner, 5))

    def _by_words(self, step: LocatedStep, last: Command | None, may_be_last: bool) -> None:
        """Where `info frame` is not safe: the next command of this level's code that these words fit."""
        step.lasts = False
        self.last.pop((step.coroutine, step.level + 1), None)
        script = step.interp.core.current_script()
        # The level may also be sourcing a file.
        for level in (step.level, 0):
            _, scope = self._locator.scope_of_level(step.interp, level, script)
            commands = list(in_running_order(scope)) if scope else []
            start = commands.index(last) + (not may_be_last) if last in commands else 0
            fitting = [
                each for each in commands[start:] + commands[:start] if fits_words(each, step.asked_for)
            ]
            literal = (each for each in fitting if each.words[0].literal)
            step.command = next(literal, next(iter(fitting), None))
            if step.command is None and (caller := self.last.get((step.coroutine, step.level - 1))):
                # As nx's `eval` does, the caller's command runs its word in a frame of its own.
                given = (
                    each for body in caller.bodies if not body.is_own_code for each in in_running_order(body)
                )
                step.command = next((each for each in given if fits_words(each, step.asked_for)), None)
            is_sourcing = last is not None and (last.script.scope.role is Role.FILE or last.name == "source")
            if step.command or not is_sourcing:
                return

    def _remember_built_script(self, step: LocatedStep, command: Command) -> None:
        """Tcl will quote only single commands of a script that was built at run time, so keep all of it."""
        if command.name in ("eval", "uplevel") and step.is_as_written and not command.words[-1].braced:
            step.lasts = False
            has_level = (
                command.name == "uplevel" and len(step.words) > 2 and step.words[1][:1] in "#0123456789"
            )
            text = " ".join(step.words[1 + has_level :])
            if not any(
                text in source.text for source in self._sources.searchable if source.path and "\n" in text
            ):
                self._sources.snippet(text, "eval").is_library = step.is_library
