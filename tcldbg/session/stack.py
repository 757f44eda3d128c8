"""The live stack: Tcl's command frames, located, and gathered into the frames that a user knows."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.interp.syntax.variables import command_reads, command_writes

from .locator import RawFrame, best, in_running_order, line_misfit
from .model import Frame
from .names import last_name
from .probes import MARKER
from .target import Target

if TYPE_CHECKING:
    from .planter import Shadow
    from .run import Run

_TRACE_CALLBACK = re.compile(r" (\S+) \S+ (read|write|unset|array)$")

Chooser = Callable[[Script | Command], tuple[Command | None, bool]]
"""Picks, inside some code, the command that Tcl kept no frame for; and says whether it is sure."""


@dataclass(eq=False)
class Activation:
    """What the engine knows of a frame."""

    target: Target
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
    gone: Sequence[int] = ()
    """For a frame that an error has unwound: the agent's records of its nearest callers, and of itself."""

    @property
    def reference(self) -> object:
        """How the agent knows the frame."""
        return ["gone", *self.gone] if self.gone else self.level

    @property
    def label(self) -> str:
        """Its name for the user. Tcl has none for a proc that was redefined while it ran."""
        scope = self.scope
        if self.name and not ("::Snit_" in self.name and scope and scope.name):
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
    def __init__(self, run: Run) -> None:
        self._run = run
        self._locator = run.locator
        self._sources = run.session.sources
        self._location = lru_cache(maxsize=4096)(self._sources.location)

    def read(
        self,
        target: Target,
        depth: int | str,
        level: int | str,
        *,
        known: Command | None = None,
        chooser: Chooser | None = None,
    ) -> list[Activation]:
        """Innermost first. Give the innermost command as `known`, or a `chooser` if it may have been inlined."""
        depth_text, level_text, coroutine, script, inner, same, outer = target.ask_list("stack", depth, level)
        depth, level = int(depth_text), int(level_text)
        frames = target.frames = RawFrame.parse_all(inner) + target.frames[len(target.frames) - int(same) :]
        stack = self.gather(target, frames, depth, level)
        if len(frames) < depth:
            outer_frames = RawFrame.parse_all(outer)[max(0, len(lists.split(outer)) + len(frames) - depth) :]
            outermost = self.gather(target, outer_frames, len(outer_frames), 0)
            stack = self._fill_in_callers(target, outermost, stack, level, script, coroutine)
        if chooser and len(frames) == 0 < depth and stack[-1].scope:
            stack[-1].place_at(*chooser(stack[-1].scope))
        elif chooser or not stack:
            self.refine(target, stack, level, script, chooser or (lambda _: (None, False)))
        if known:
            stack[-1].place_at(known)
        stack[-1].level = level
        for activation in stack:
            activation.coroutine = coroutine if activation.level else ""
        return stack[::-1]

    def with_parents(self, stack: list[Activation]) -> list[Activation]:
        """Adds the frames of the interpreters that are waiting for this one."""
        parents = [target for target in self._run.targets.values() if target.is_ancestor_of(stack[0].target)]
        return stack + [
            activation for parent in reversed(parents) for activation in self.read(parent, "", "")
        ]

    def gather(
        self, target: Target, frames: list[RawFrame], depth: int, level: int, is_live: bool = True
    ) -> list[Activation]:
        """Outermost first, from frames that are innermost first."""
        stack: list[Activation] = []
        for number, frame in enumerate(reversed(frames), depth - len(frames) + 1):
            if frame.owner == "::tcldbg::main":
                stack.clear()
            if frame.is_agents:
                continue
            own_level = level if number == depth and frame.level is None else frame.level
            command = self._locate(target, frame, stack, own_level if is_live else None)
            outer = stack[-1] if stack else None
            if outer and _continues(outer, frame, command):
                outer.command = command or outer.command
                outer.line = 1 if frame.file else frame.line
                continue
            scope = command.script.scope if command else None
            shadow = self._run.planter.shadow(frame.file)
            activation = Activation(target, "", command, scope, frame.level, "", number, True, shadow, frame)
            activation.name = "" if frame.owner.startswith(MARKER) else frame.owner
            activation.line = 1 if frame.file else frame.line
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
        target: Target,
        stack: list[Activation],
        level: int,
        script: str,
        chooser: Chooser,
        description: str = "",
    ) -> None:
        """Finds the innermost command where Tcl has a frame only for the last one that it did not inline."""
        top = stack[-1] if stack else None
        name = top.command.name if top and top.command else ""
        if top and top.command and top.level in (level, None) and name not in ("uplevel", "source"):
            command, exact = chooser(top.command)
            if command or top.level == level:
                top.place_at(command or top.command, exact or command is None)
                return
        if name == "source" and top and top.level == level:
            owner, scope = self._locator.scope_of_level(target, 0, script)
        elif description:
            owner, scope = self._locator.scope_of_description(target, description)
        else:
            owner, scope = self._locator.scope_of_level(target, level, script)
        inner = Activation(
            target, owner, None, scope and scope.scope, level, depth=top.depth + 1 if top else 1
        )
        if scope:
            command, exact = chooser(scope)
            inner.place_at(command or next(iter(scope.statements), None), exact)
        stack.append(inner)

    def frame(self, activation: Activation, index: int, whole_statement: bool = True) -> Frame:
        command = activation.command
        if command and whole_statement and command.line == command.statement.line:
            command = command.statement
        location = self._location(command, activation.exact) if command else None
        return Frame(
            index,
            activation.label,
            location,
            activation.level,
            activation.target.path,
            is_library=bool(location and location.source.is_library),
            is_gone=bool(activation.gone),
        )

    def _locate(
        self, target: Target, frame: RawFrame, stack: list[Activation], level: int | None
    ) -> Command | None:
        if frame.text.startswith(f"{MARKER}at "):
            return self._run.sites.statement(int(frame.text.split()[1]))
        if frame.file:
            return self._locator.in_file(target, frame)
        locator, quote = self._locator, frame.quote
        outer = stack[-1] if stack else None
        if frame.type == "eval":
            if outer and (stale := self._in_stale_statement(outer, frame)):
                return stale
            # A text without a file may only be a copy of a body that has one.
            innermost_first = stack[::-1]
            for activation in sorted(innermost_first, key=self._has_no_file):
                # Tcl goes on counting from the outer command's line, where it passes the body on itself.
                first_line = activation.line if activation is outer else 1
                found = activation.command and locator.within(
                    activation.command, quote, frame.line, first_line
                )
                if found and (activation is outer or not found.script.is_code):
                    return found
        callback = _TRACE_CALLBACK.search(frame.text) if frame.type == "eval" else None
        is_first_of_level = frame.type == "proc" or not outer or outer.level != frame.level
        if level and is_first_of_level and (frame.level is not None or not outer):
            _, scope = locator.scope_of_level(target, level, "")
            if scope and (found := locator.within(scope, quote, frame.line)):
                return found
            if scope and callback:
                return access_chooser(callback[1], callback[2])(scope)[0]
        if (
            callback
            and outer
            and outer.command
            and (found := access_chooser(callback[1], callback[2])(outer.command)[0])
        ):
            return found
        is_library = bool(
            outer and outer.command and self._sources.of(outer.command.script.document).is_library
        )
        elsewhere = locator.anywhere(quote)
        if frame.type == "eval":
            elsewhere = [each for each in elsewhere if self._may_be_evaluated(each, is_library)]
        return best(elsewhere, frame.line) or locator.as_snippet(frame, is_library)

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
            found = self._locator.within(statement, frame.quote, frame.line)
            if found and line_misfit(found, frame.line, (statement.start, 1)) == 0:
                return found
        return None

    def _has_no_file(self, activation: Activation) -> bool:
        return activation.scope is None or self._sources.of(activation.scope.document).path is None

    def _may_be_evaluated(self, command: Command, by_library: bool) -> bool:
        source = self._sources.of(command.script.document)
        if source.is_library and not by_library:
            return False
        if not command.script.is_code or command.script.scope.role in (Role.DEFERRED, Role.DECLARATION):
            return True
        return not self._sources.is_loaded(source) or source in self._run.planter.read_by_host

    def _fill_in_callers(
        self,
        target: Target,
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
            source = self._locator.scope_of_level(target, 0, script)[1]
            if last.command.name == "source" and source:
                outer.append(last := Activation(target, "", None, source, last.level, depth=last.depth + 1))
            self._place_at_call(last, last.command or source)
        for number in range(last.level + 1 if last and last.level is not None else bool(coroutine), lowest):
            name, scope = self._locator.scope_of_level(target, number, script)
            outer.append(Activation(target, name, None, scope and scope.scope, number, exact=False))
            if number < level:
                self._place_at_call(outer[-1], scope)
        return outer + inner

    @staticmethod
    def _place_at_call(caller: Activation, part: Script | Command | None) -> None:
        if part is None or caller.level is None:
            return
        calls = _calls_of(part, caller.target.ask_list("callWords", caller.level + 1))
        if isinstance(part, Script):
            caller.place_at(calls[0] if calls else next(iter(part.statements), None), len(calls) == 1)
        elif calls:
            caller.place_at(calls[0], len(calls) == 1)


def access_chooser(name: str, operation: str, marked: Command | None = None) -> Chooser:
    """Finds the statement that read or wrote a variable. `marked` is the last one that a mark probe passed."""
    name = last_name(name.partition("(")[0])

    def choose(part: Script | Command) -> tuple[Command | None, bool]:
        found = [command for command in part.commands() if accesses(command, name, operation)]
        statements = {command.statement for command in found}
        if len(statements) > 1 and marked in statements:
            return marked, True
        return (found[0] if found else None), len(statements) == 1

    return choose


def accesses(command: Command, name: str, operation: str) -> bool:
    if (command.name == "unset") != (operation == "unset") and command.name != "array":
        return False
    mentions = [*command_writes(command), *(command_reads(command) if operation in ("read", "array") else ())]
    if operation == "read" and command.name == "set" and len(command.words) > 2:
        mentions = list(command_reads(command))
    return any(last_name(mentioned) == name for _, mentioned in mentions)


def idle_loop_chooser(part: Script | Command) -> tuple[Command | None, bool]:
    """A program that runs without reaching a statement is in a loop that has none."""
    loops = [
        command
        for command in part.commands()
        if any(body.role is Role.LOOP for body in command.bodies) and not command.bodies[-1].statements
    ]
    return (loops[0] if loops else None), len(loops) == 1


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
