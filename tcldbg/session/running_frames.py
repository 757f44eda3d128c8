"""Frames that were already running when a statement of theirs got a probe, and so are stepped through."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field

from tcldbg.code.flow import can_reach, outermost_loop
from tcldbg.code.instrument import Probes
from tcldbg.interp.protocol import AT_STATEMENT
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.thread import Interpreter

from .probe_texts import exit_probe


@dataclass(eq=False)
class SteppedFrame:
    interp: Interpreter
    coroutine: str
    level: int | None
    depth: int
    scope: Script
    statements: set[Command] = field(default_factory=set)
    scopes: set[Script] = field(default_factory=set)
    """Its own, and those of the `namespace eval` bodies that lead to its statements."""
    awaited: set[Script] = field(default_factory=set)
    """Methods that this frame has yet to define. They get their probes once it has."""
    has_sentinel: bool = False

    def is_past(self, command: Command) -> bool:
        """Whether none of its statements can run again once `command` does."""
        return not any(can_reach(command, statement) for statement in self.statements) and not self.awaited

    def inside(self, command: Command) -> list[Command]:
        return [statement for statement in self.statements if command.contains(statement)]


class SteppedFrames:
    def __init__(self) -> None:
        self._frames: list[SteppedFrame] = []
        self.probed_bodies: defaultdict[Interpreter, dict[Script, str]] = defaultdict(dict)
        """The text that each definition with probes has been given."""
        self.unvisited: dict[tuple[Interpreter, str], list[Command]] = {}
        """Suspended coroutines, whose frames can only be looked at once they run."""

    def __iter__(self) -> Iterator[SteppedFrame]:
        return iter(self._frames)

    def of(self, interp: Interpreter) -> list[SteppedFrame]:
        return [frame for frame in self._frames if frame.interp is interp]

    def covering(self, activation: Activation) -> SteppedFrame | None:
        return next((frame for frame in self.of(activation.interp) if activation.scope in frame.scopes), None)

    def coroutines(self, interp: Interpreter) -> set[str]:
        """Those that have such a frame, or may have."""
        unvisited = {name for owner, name in self.unvisited if owner is interp}
        return unvisited | {frame.coroutine for frame in self.of(interp) if frame.coroutine}

    def review(
        self, interp: Interpreter, command: Command | None, depth: int, level: int, coroutine: str
    ) -> set[Script]:
        """Drops the frames that this command is beyond, and returns the methods that are defined by now."""
        scope, defined = command.script.scope if command else None, set()
        for frame in self.of(interp):
            if command and scope in frame.scopes:
                defined |= {body for body in frame.awaited if body.end < command.start}
                frame.awaited -= defined
                if (level, scope) == (frame.level, frame.scope) and frame.is_past(command):
                    self.drop(frame)
            elif depth < frame.depth and not (frame.has_sentinel or frame.coroutine or coroutine):
                defined |= frame.awaited
                self.drop(frame)
        return defined

    def cover(
        self, interp: Interpreter, fresh: list[Command], stack: list[Activation], wanted: Probes
    ) -> set[Command]:
        """Takes in the frames that may reach these statements, and returns the statements that they may reach."""
        current = stack[0].coroutine if stack else ""
        for name in interp.core.live_coroutines():
            if name != current:
                self.unvisited.setdefault((interp, name), []).extend(fresh)
        return self.cover_stack(fresh, stack, wanted)

    def cover_stack(self, fresh: Iterable[Command], stack: list[Activation], wanted: Probes) -> set[Command]:
        stepped = set()
        for statement in fresh:
            scopes = list(dict.fromkeys(script.scope for script in statement.script.enclosing()))
            for activation in stack:
                if activation.scope is None or activation.scope not in scopes or activation.gone:
                    continue
                if activation.shadow and activation.shadow.probes.get(statement) == wanted.get(statement, ()):
                    continue
                if activation.command and activation.exact and not can_reach(activation.command, statement):
                    continue
                between = scopes[: scopes.index(activation.scope)]
                definitions = [scope for scope in between if scope.role is not Role.NAMESPACE]
                if not definitions:
                    frame = self._frame(activation, activation.scope)
                    frame.statements.add(statement)
                    frame.scopes.update(between)
                elif (
                    " " in definitions[0].name and definitions[0] not in self.probed_bodies[activation.interp]
                ):
                    frame = self._frame(activation, activation.scope)
                    frame.awaited.add(definitions[0])
                    frame.scopes.update(between[between.index(definitions[-1]) + 1 :])
                stepped.add(statement)
        return stepped

    def prune(self, wanted: Container[Command], stack: list[Activation]) -> None:
        """Drops the statements that no longer matter, and the frames that are not on this stack."""
        interp, coroutine = stack[0].interp, stack[0].coroutine
        running = {activation.scope for activation in stack}
        for frame in list(self._frames):
            frame.statements = {statement for statement in frame.statements if statement in wanted}
            is_suspended = frame.interp is not interp or frame.coroutine not in ("", coroutine)
            is_hidden = bool(coroutine) and not frame.coroutine
            if not (frame.statements or frame.awaited) or not (
                is_suspended or is_hidden or frame.scope in running
            ):
                self.drop(frame)
        self.unvisited = {
            key: statements
            for key, statements in self.unvisited.items()
            if any(statement in wanted for statement in statements)
        }

    def drop(self, frame: SteppedFrame) -> None:
        if frame in self._frames:
            self._frames.remove(frame)

    def _frame(self, activation: Activation, scope: Script) -> SteppedFrame:
        key = (activation.interp, activation.coroutine, activation.level, scope)
        for frame in self._frames:
            if (frame.interp, frame.coroutine, frame.level, frame.scope) == key:
                return frame
        frame = SteppedFrame(*key[:3], activation.depth, scope, scopes={scope})
        self._frames.append(frame)
        return frame


def can_wait_at_exits(activation: Activation, statements: Iterable[Command]) -> bool:
    """Whether the frame is in a loop that holds none of the statements, and has exit probes."""
    loop = outermost_loop(activation.command) if activation.command else None
    if loop is None or activation.shadow is None or any(loop.contains(statement) for statement in statements):
        return False
    # Each loop has them if it holds a probe which can stop.
    probed = activation.shadow.probes.items()
    return any(
        loop.contains(each) and each is not loop and AT_STATEMENT in texts[-1] for each, texts in probed
    )


def last_exit_before(activation: Activation, frame: SteppedFrame) -> Command | None:
    """The last exit probe that the frame must pass on its way to any of its statements."""
    position, shadow = activation.command, activation.shadow
    if not (position and shadow and activation.exact and frame.has_sentinel) or frame.awaited:
        return None
    first = min((statement.start for statement in frame.statements), default=0)
    exits = (
        statement
        for statement in reversed(frame.scope.statements)
        if position.start < statement.start <= first
        and exit_probe(statement) in shadow.probes.get(statement, ())
    )
    return next(exits, None)
