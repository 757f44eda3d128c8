"""Frames that were already running when a statement of theirs got a probe, and so are stepped through."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field

from tcldbg.code.flow import can_reach, outermost_loop
from tcldbg.code.instrument import Probes, doubtful_word
from tcldbg.code.sources import Sources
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
    has_sentinel: bool = False

    def is_past(self, command: Command) -> bool:
        """Whether none of its statements can run again once `command` does."""
        return not any(can_reach(command, statement) for statement in self.statements)

    def inside(self, command: Command) -> list[Command]:
        return [statement for statement in self.statements if command.contains(statement)]


class SteppedFrames:
    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._frames: list[SteppedFrame] = []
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
    ) -> None:
        """Drops the frames that this command is beyond."""
        for frame in self.of(interp):
            if command and command.script.scope in frame.scopes:
                if (level, command.script.scope) == (frame.level, frame.scope) and frame.is_past(command):
                    self.drop(frame)
            elif depth < frame.depth and not (frame.has_sentinel or frame.coroutine or coroutine):
                self.drop(frame)

    def cover(
        self, interp: Interpreter, fresh: list[Command], stack: list[Activation], wanted: Probes
    ) -> None:
        """Takes in the frames that may reach these statements."""
        current = stack[0].coroutine if stack else ""
        for name in interp.core.live_coroutines() if fresh else ():
            if name != current:
                self.unvisited.setdefault((interp, name), []).extend(fresh)
        self.cover_stack(fresh, stack, wanted)

    def cover_stack(self, fresh: Iterable[Command], stack: list[Activation], wanted: Probes) -> None:
        for statement in fresh:
            scopes = list(dict.fromkeys(script.scope for script in statement.script.enclosing()))
            for activation in stack:
                scope, command, shadow = activation.scope, activation.command, activation.shadow
                if scope is None or scope not in scopes or activation.gone:
                    continue
                if shadow and shadow.probes.get(statement) == wanted.get(statement, ()):
                    continue
                if command and activation.exact and not can_reach(command, statement):
                    continue
                if command and not self._is_in_running_text(command, statement):
                    continue
                between = scopes[: scopes.index(scope)]
                if all(each.role in (Role.NAMESPACE, Role.DECLARATION) for each in between):
                    frame = self._frame(activation, scope)
                    frame.statements.add(statement)
                    frame.scopes.update(between)

    def _is_in_running_text(self, command: Command, statement: Command) -> bool:
        """Text that Tcl has yet to be given will get its probes then."""
        if word := doubtful_word(statement):
            return word in command.script.enclosing()
        *_, outermost = command.with_outer()
        return self._sources.of_command(statement) not in self._sources.read_by_host or outermost.contains(
            statement
        )

    def prune(self, wanted: Container[Command], stack: list[Activation]) -> None:
        """Drops the statements that no longer matter, and the frames that are not on this stack."""
        interp, coroutine = stack[0].interp, stack[0].coroutine
        running = {activation.scope for activation in stack}
        for frame in list(self._frames):
            frame.statements = {statement for statement in frame.statements if statement in wanted}
            is_suspended = frame.interp is not interp or frame.coroutine not in ("", coroutine)
            is_hidden = bool(coroutine) and not frame.coroutine
            if not frame.statements or not (is_suspended or is_hidden or frame.scope in running):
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
    if not (position and shadow and activation.exact and frame.has_sentinel):
        return None
    first = min((statement.start for statement in frame.statements), default=0)
    exits = (
        statement
        for statement in reversed(frame.scope.statements)
        if position.start < statement.start <= first
        and exit_probe(statement) in shadow.probes.get(statement, ())
    )
    return next(exits, None)


def starts_with_exit_probe(activation: Activation) -> bool:
    scope, shadow = activation.scope, activation.shadow
    first = scope.statements[0] if scope and scope.statements else None
    return bool(first and shadow and exit_probe(first) in shadow.probes.get(first, ()))
