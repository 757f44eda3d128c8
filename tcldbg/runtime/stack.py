"""The live stack: Tcl's command frames, located, and gathered into the frames that a user knows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from tcldbg.code.access import Chooser, access_chooser
from tcldbg.code.flow import in_running_order
from tcldbg.code.instrument import StatementNumbers
from tcldbg.code.names import last_name
from tcldbg.code.origins import is_run_by
from tcldbg.code.quotes import Quote, likeliest, line_misfit, within
from tcldbg.code.source import Location
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import (
    AGENT,
    AT_RECORDED,
    AT_REPLAYED,
    AT_STATEMENT,
    IN_PLACE_OF,
    IS_FIRST_ROUND,
    RawFrame,
    Running,
)
from tcldbg.interp.syntax import Command, Role, Script

from .files import Files, Shadow
from .locator import Locator, quote_of
from .stale_twins import StaleTwins
from .thread import Interpreter

_NUMBERED = (AT_STATEMENT, AT_RECORDED, AT_REPLAYED, IN_PLACE_OF)
_KEEP_THEIR_LEVEL = ("source", "expect", "interact", "eval", "catch", "time")
_ITCLS_PREFIX = "::info object namespace ${this}"
_TRACE_CALLBACK = re.compile(r" (\S+) \S+ (read|write|unset|array)$")
_MOST_REMEMBERED = 20_000

_Memory = dict[tuple[int, RawFrame, int | None], tuple[int, list[Command], Command | None]]
"""By the number of the frames outside it: a frame's own number, the commands that fit it, and the written one."""


@dataclass(eq=False)
class Activation:
    """What the engine knows of a frame."""

    interp: Interpreter
    name: str
    command: Command | None
    scope: Script | None
    level: int | None
    coroutine: str = ""
    depth: int = 0
    """The `info frame` number of its outermost command frame."""
    exact: bool = True
    shadow: Shadow | None = None
    raw: RawFrame | None = None
    line: int = 1
    """The line that Tcl gave its command, if that was not a line of a file."""
    is_mid_statement: bool = False
    """Its command stands for one that does not start its statement, in a text that the program has rewritten."""
    is_stale: bool = False
    """It was caught running a statement of stale bytecode."""
    twins: Sequence[Command] = ()
    """On Tcl 8.5, the equal commands among which its own was chosen."""
    borrowed_level: int | None = None
    """For a file that `uplevel` has sourced, the level whose variables it uses. Tcl gives its frames none."""
    gone: Sequence[int] = ()
    """For a frame that an error has unwound: the agent's records of its nearest callers, and of itself."""

    @property
    def reference(self) -> object:
        """How the agent knows the frame."""
        if self.gone:
            return ["gone", *self.gone]
        return self.borrowed_level if self.level is None else self.level

    @property
    def label(self) -> str:
        """Its name for the user. Tcl has none for a proc that was redefined while it ran."""
        scope = self.scope
        if self.name and not (scope and scope.name and _is_frameworks_name(self.name, scope.name)):
            return self.name.removeprefix("::")
        if scope is None or scope.role is Role.FILE:
            return "(top level)"
        if scope.owner is None:
            return "(script)"
        return scope.name or " ".join(scope.owner.source_of(word) for word in scope.owner.words[:-1][:3])[:60]

    def place_at(self, command: Command | None, exact: bool = True) -> None:
        self.command, self.exact = command or self.command, exact and command is not None
        self.scope = command.script.scope if command else self.scope


class StackReader:
    def __init__(self, sources: Sources, files: Files, locator: Locator, numbers: StatementNumbers) -> None:
        self._sources, self._files, self._locator, self._numbers = sources, files, locator, numbers
        self.reentered: set[Command] = set()
        """The statements in whose place a frame has run the rest of its own text. See reentry.py."""
        self.stale_twins = StaleTwins()
        self._remembered: _Memory = {}
        self._circumstances: object = None
        self._location = lru_cache(maxsize=4096)(self._sources.location)

    def commands(self, interp: Interpreter, depth: int, level: int) -> list[Command]:
        """Those that are running, innermost first. A framework makes us ask often, under the same outer frames."""
        if not depth:
            return []
        circumstances = interp, self._sources.state, self._locator.just_read(interp)
        if circumstances != self._circumstances or len(self._remembered) > _MOST_REMEMBERED:
            self._circumstances, self._remembered = circumstances, {}
        stack = self.read(interp, depth, level, memory=None if interp.gets_jobs else self._remembered)
        return [each.command for each in stack if each.command]

    def read(
        self,
        interp: Interpreter,
        depth: int | None,
        level: int | None,
        *,
        known: Command | None = None,
        chooser: Chooser | None = None,
        memory: _Memory | None = None,
    ) -> list[Activation]:
        """Innermost first. Give the innermost command as `known`, or a `chooser` if it may have been inlined."""
        depth, level, coroutine, script, inner, unchanged, outer = interp.stack.describe_stack(depth, level)
        frames = interp.frames = inner + interp.frames[len(interp.frames) - unchanged :]
        stack = self.gather(interp, frames, depth, level, memory=memory)
        if len(frames) < depth:
            outer_frames = outer[max(0, len(outer) + len(frames) - depth) :]
            outermost = self.gather(interp, outer_frames, len(outer_frames), 0)
            stack = self._fill_in_callers(interp, outermost, stack, level, script, coroutine)
        if chooser and len(frames) == 0 < depth and stack[-1].scope:
            stack[-1].place_at(*chooser(stack[-1].scope))
        elif chooser or not stack:
            self.refine(interp, stack, level, script, chooser or (lambda _: (None, False)))
        if known:
            stack[-1].place_at(known)
        stack[-1].level = level
        if not coroutine:
            _borrow_levels(stack)
        for activation in stack:
            activation.coroutine = coroutine if activation.level else ""
            self.stale_twins.note(interp, activation.level, activation.command)
        return [stack[-1], *(each for each in stack[-2::-1] if not self._is_built_call(each))]

    def from_written_caller(self, stack: list[Activation]) -> list[Activation]:
        """Without an innermost call that was put together at run time, and the frames that `uplevel` hides for it."""
        if not self._is_built_call(stack[0]):
            return stack
        shown = (index for index, each in enumerate(stack) if index and each.level is not None)
        return stack[next(shown, 0) :]

    def gather(
        self,
        interp: Interpreter,
        frames: list[RawFrame],
        depth: int,
        level: int,
        is_live: bool = True,
        memory: _Memory | None = None,
    ) -> list[Activation]:
        """Outermost first, from frames that are innermost first."""
        stack: list[Activation] = []
        memory = {} if memory is None else memory
        path = 0
        for number, frame in enumerate(reversed(frames), depth - len(frames) + 1):
            if _is_agents(frame):
                if frame.owner == f"{AGENT}main" and not frame.file:
                    # What lies outside a host's main script is ours.
                    stack.clear()
                continue
            own_level = level if number == depth and frame.level is None else frame.level
            if (key := (path, frame, own_level)) not in memory:
                fitting = self._locate(interp, frame, stack, own_level if is_live else None, is_live)
                memory[key] = (
                    len(memory) + 1,
                    fitting,
                    self._locator.as_written(fitting[0]) if fitting else None,
                )
            path, fitting, command = memory[key]
            live = fitting[0] if fitting else None
            is_mid_statement = bool(live and live is not command and live is not live.statement.first_to_run)
            are_siblings = bool(stack and fitting[1:] and fitting[1].script.scope is stack[-1].scope)
            if twins := fitting if are_siblings else self.stale_twins.of(interp, frame, command):
                command = self.stale_twins.choose(interp, frame.level, twins) or command
            outer = stack[-1] if stack else None
            if outer and _continues(outer, frame, command):
                if self._may_be_reentered(outer):
                    outer.shadow = None
                elif frame.type == "eval" and command and command.script.is_code:
                    outer.is_stale = True
                outer.command, outer.is_mid_statement = command or outer.command, is_mid_statement
                outer.line, outer.twins = 1 if frame.file else frame.line, twins
                continue
            scope = command.script.scope if command else None
            shadow = (
                None if command and command.statement in self.reentered else self._files.shadow(frame.file)
            )
            activation = Activation(interp, "", command, scope, frame.level, "", number, True, shadow, frame)
            activation.exact, activation.twins = not (twins or fitting[1:]), twins
            activation.name = "" if frame.owner.startswith(AGENT) else frame.owner
            activation.line, activation.is_mid_statement = 1 if frame.file else frame.line, is_mid_statement
            if frame.owner == "::unknown" and command and any(each.command is command for each in stack):
                # It has loaded the command, and makes the same call again.
                continue
            is_handed_down = frame.level is None and command and not command.script.is_code
            if is_handed_down and (
                lexical := next((each for each in reversed(stack) if each.scope is scope), None)
            ):
                # A body that a control proc runs through `uplevel` belongs to the frame that wrote it.
                activation.name, activation.level, activation.depth = (
                    lexical.name,
                    lexical.level,
                    lexical.depth,
                )
            elif scope and scope.role in (Role.FILE, Role.NAMESPACE) and command and command.script.is_code:
                activation.name = ""
            stack.append(activation)
        return stack

    def refine(
        self,
        interp: Interpreter,
        stack: list[Activation],
        level: int,
        script: str,
        chooser: Chooser,
        running: Running | None = None,
    ) -> None:
        """Finds the innermost command where Tcl has a frame only for the last one that it did not inline."""
        top = stack[-1] if stack else None
        name = top.command.name if top and top.command else ""
        if top and top.command and top.level in (level, None) and name not in ("uplevel", "source"):
            command, exact = chooser(top.scope if top.scope and self._may_be_reentered(top) else top.command)
            if command or top.level == level:
                top.place_at(command or top.command, exact or command is None)
                return
        if name == "source" and top and top.level == level:
            owner, scope = self._locator.scope_of_level(interp, 0, script)
        elif running:
            owner, scope = self._locator.scope_of(interp, running)
        else:
            owner, scope = self._locator.scope_of_level(interp, level, script)
        inner = Activation(
            interp, owner, None, scope and scope.scope, level, depth=top.depth + 1 if top else 1
        )
        if scope:
            command, exact = chooser(scope)
            inner.place_at(command or next(iter(scope.statements), None), exact)
        stack.append(inner)

    def location(self, activation: Activation, whole_statement: bool = True) -> Location | None:
        command = activation.command
        if command and whole_statement and command.line == command.statement.line:
            command = command.statement
        return self._location(command, activation.exact) if command else None

    def _locate(
        self, interp: Interpreter, frame: RawFrame, stack: list[Activation], level: int | None, is_live: bool
    ) -> list[Command]:
        """Several if nothing tells them apart."""
        if frame.text.startswith(_NUMBERED):
            return _listed(self._numbers.statement(int(frame.text.split()[1])))
        if frame.file:
            if found := self._locator.in_file(interp, frame):
                return [found]
            # Tcl credits a script that is sent to a child to the line that sends it.
            if not (interp.path and self._files.source(interp, frame.file)):
                return []
            frame = frame._replace(type="eval", file="", line=1)
        locator, quote = self._locator, quote_of(frame)
        outer = stack[-1] if stack else None
        if frame.type == "eval":
            if outer and (stale := self._in_stale_statement(outer, frame)):
                return _stale_or_in_body(stale, outer, frame)
            if outer and outer.scope and self._may_be_reentered(outer):
                found = within(outer.scope, quote, frame.line)
                has_no_line = interp.is_tcl85 and frame.line == 1
                if found and (has_no_line or line_misfit(found, frame.line, (outer.scope.start, 1)) == 0):
                    return [found]
            # A text without a file may only be a copy of a body that has one.
            innermost_first = stack[::-1]
            for activation in sorted(innermost_first, key=self._has_no_file):
                # Tcl goes on counting from the outer command's line, where it passes the body on itself.
                first_line = activation.line if activation is outer else 1
                found = activation.command and within(activation.command, quote, frame.line, first_line)
                if found and activation is outer:
                    return [found]
                if found and not found.script.is_code:
                    return [_choose_word(found, outer, quote, frame.line)]
        just_read = locator.just_read(interp) if frame.type == "eval" and is_live else []
        callback = _TRACE_CALLBACK.search(frame.text) if frame.type == "eval" else None
        is_first_of_level = frame.type == "proc" or not outer or outer.level != frame.level
        if level and is_first_of_level and (frame.level is not None or not outer):
            running = interp.stack.describe_level(level)
            if found := locator.in_body(interp, running, quote, frame.line):
                return [found]
            if callback and (scope := locator.scope_of(interp, running)[1]):
                return _listed(access_chooser(callback[1], callback[2])(scope)[0])
        if (
            callback
            and outer
            and outer.command
            and (found := access_chooser(callback[1], callback[2])(outer.command)[0])
        ):
            return [found]
        evaluator = self._sources.of_command(outer.command) if outer and outer.command else None
        is_library = bool(evaluator and evaluator.is_library)
        is_outside = locator.outside_jobs(interp) if frame.type == "eval" and is_live else lambda _: True
        return likeliest(
            self._sources,
            quote,
            frame.line,
            admits=lambda each: frame.type != "eval" or self._may_be_evaluated(each, is_library),
            unlikeliness=lambda each: (_index_in(just_read, each), is_outside(each)),
            # itcl starts each constructor with a call of its own.
            is_library=is_library
            or bool(evaluator and evaluator.is_framework)
            or _ITCLS_PREFIX in frame.text,
        )

    def _in_stale_statement(self, outer: Activation, frame: RawFrame) -> Command | None:
        """Tcl runs a statement of stale bytecode as a script, and its own frame then names its last command."""
        if not (outer.command and outer.raw) or (outer.raw.owner, outer.raw.level) != (
            frame.owner,
            frame.level,
        ):
            return None
        for statement in outer.command.with_outer():
            if statement.script.scope is not outer.scope:
                break
            found = within(statement, quote_of(frame), frame.line)
            if found and line_misfit(found, frame.line, (statement.start, 1)) == 0:
                return found
            if statement.is_statement and not _ends_its_owner(statement):
                break
        return None

    def _may_be_reentered(self, activation: Activation) -> bool:
        return activation.command is not None and activation.command.statement in self.reentered

    def _is_built_call(self, activation: Activation) -> bool:
        """A call that was put together at run time, as in `uplevel 1 [list ...]`, has no frame to show."""
        scope = activation.scope
        if scope is None or scope.owner or scope.role is not Role.DEFERRED:
            return False
        return len(scope.statements) == 1 or self._sources.of(scope.document).is_library

    def _has_no_file(self, activation: Activation) -> bool:
        return activation.scope is None or self._sources.of(activation.scope.document).path is None

    def _may_be_evaluated(self, command: Command, by_library: bool) -> bool:
        source = self._sources.of_command(command)
        if source.is_library and not by_library:
            return False
        if not command.script.is_code or command.script.scope.role in (Role.DEFERRED, Role.DECLARATION):
            return True
        return not self._sources.is_loaded(source) or source in self._sources.opened

    def _fill_in_callers(
        self,
        interp: Interpreter,
        outer: list[Activation],
        inner: list[Activation],
        level: int,
        script: str,
        coroutine: str,
    ) -> list[Activation]:
        """Where `info frame` is not safe, each level's position is the command that can make the next call."""
        lowest = min(
            (each.level for each in inner if each.level is not None), default=level + 1 - bool(inner)
        )
        outer = [each for each in outer if each.level is not None and each.level < lowest]
        last = outer[-1] if outer else None
        if last and last.command and last.level is not None and last.level < level:
            # Its frame may be that of a statement whose body or sourced file makes the call.
            source = self._locator.scope_of_level(interp, 0, script)[1]
            if last.command.name == "source" and source:
                outer.append(last := Activation(interp, "", None, source, last.level, depth=last.depth + 1))
            self._place_at_call(last, last.command or source)
        for number in range(last.level + 1 if last and last.level is not None else bool(coroutine), lowest):
            name, scope = self._locator.scope_of_level(interp, number, script)
            outer.append(Activation(interp, name, None, scope and scope.scope, number, exact=False))
            if number < level:
                self._place_at_call(outer[-1], scope)
        return outer + inner

    @staticmethod
    def _place_at_call(caller: Activation, part: Script | Command | None) -> None:
        if part is None or caller.level is None:
            return
        calls = _calls_of(part, caller.interp.stack.call_words(caller.level + 1))
        if isinstance(part, Script):
            caller.place_at(calls[0] if calls else next(iter(part.statements), None), len(calls) == 1)
        elif calls:
            caller.place_at(calls[0], len(calls) == 1)


def _stale_or_in_body(stale: Command, outer: Activation, frame: RawFrame) -> list[Command]:
    """The outer command may also be running its body, where Tcl goes on counting from that command's line."""
    command = outer.command
    assert command is not None
    other = within(command, quote_of(frame), frame.line, outer.line)
    if other is None or other is stale or line_misfit(other, frame.line, (command.start, outer.line)):
        return [stale]
    # As text, a loop over a list has a frame of its own. And a stale `if` with an `else` names that one's last command.
    has_else = command.name == "if" and command.words[-2].literal == "else"
    if has_else or command.name in ("dict", "foreach", "lmap"):
        return [other]
    return sorted([other, stale], key=lambda each: each.start)


def _ends_its_owner(statement: Command) -> bool:
    """Whether it may be the last command of the one around it. A loop ends in instructions of its own."""
    script = statement.script
    return script.role is not Role.LOOP and statement is script.statements[-1]


def _listed(command: Command | None) -> list[Command]:
    return [command] if command else []


def _borrow_levels(stack: list[Activation]) -> None:
    """A proc runs one level above the command that names it. A file or an action runs at that of its command."""
    for callee, caller in pairwise(reversed(stack)):
        command, level = caller.command, callee.borrowed_level if callee.level is None else callee.level
        if caller.level is not None or caller.name or command is None or level is None:
            continue
        if callee.level and callee.name and last_name(callee.name) == last_name(command.name):
            caller.borrowed_level = level - 1
        elif not callee.name and last_name(command.name) in _KEEP_THEIR_LEVEL:
            caller.borrowed_level = level


def _choose_word(found: Command, evaluator: Activation | None, quote: Quote, line: int) -> Command:
    """One command may have been given the same script twice."""
    owner, command = found.script.owner, evaluator and evaluator.command
    named = [body for body in owner.bodies if is_run_by(body, command)] if owner and command else []
    return (within(named[0], quote, line) if named else None) or found


def _is_frameworks_name(live: str, written: str) -> bool:
    """As Snit_methodbump is for `bump`."""
    return last_name(live) != last_name(written) and live.endswith(last_name(written))


def _index_in(statements: list[Command], command: Command) -> int:
    return next((index for index, each in enumerate(statements) if each.contains(command)), len(statements))


def _is_agents(frame: RawFrame) -> bool:
    """A host's main script has one of our procs as its owner too, but has a file or is an `eval`."""
    if frame.text.startswith(AGENT):
        return not frame.text.startswith((*_NUMBERED, f"{AGENT}breakpoint"))
    if frame.text == IS_FIRST_ROUND or (frame.owner == f"{AGENT}main" and frame.text.startswith("::source ")):
        return True
    return frame.owner.startswith(AGENT) and frame.type == "proc"


def _calls_of(scope: Script | Command, words: list[str]) -> list[Command]:
    def fits(command: Command, index: int) -> bool:
        literal = command.words[index].literal if index < len(command.words) else None
        return index < len(words) and literal is not None and last_name(literal) == last_name(words[index])

    commands = list(in_running_order(scope))
    by_name = [command for command in commands if fits(command, 0)]
    dynamic = [command for command in commands if command.words[0].literal is None]
    return (
        [each for each in by_name if fits(each, 1)] or by_name or [each for each in dynamic if fits(each, 1)]
    )


def _continues(outer: Activation, frame: RawFrame, command: Command | None) -> bool:
    """Whether this command frame is a body, or a piece of stale bytecode, of the same activation."""
    if outer.raw is None or (outer.raw.owner, outer.raw.level) != (frame.owner, frame.level):
        return False
    if command is None or outer.command is None:
        return frame.type == "eval" or (command is None and outer.raw.file == frame.file)
    is_nested = outer.command.statement.contains(command) and command is not outer.command
    is_inside = is_nested or (
        frame.type == "eval" and (command.script.is_code or command.contains(outer.command))
    )
    return is_inside and command.script.scope in (outer.scope, outer.command.script.scope)
