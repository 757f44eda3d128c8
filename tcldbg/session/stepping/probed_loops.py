"""Loops that start in a frame which is stepped for a new breakpoint. See the agent's probed_loops.tcl."""

from tcldbg.code.flow import own_loop_body
from tcldbg.code.instrument import StatementNumbers
from tcldbg.interp.protocol import Calls
from tcldbg.interp.syntax import Command
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.thread import Interpreter, Thread

from ..probing import Probing
from ..running_frames import SteppedFrame, SteppedFrames
from .steps import LocatedStep


class ProbedLoops:
    def __init__(
        self, thread: Thread, numbers: StatementNumbers, probing: Probing, frames: SteppedFrames
    ) -> None:
        self._numbers, self._probing, self._frames = numbers, probing, frames
        thread.on(Calls.loop_starts, self._on_start)

    def starting(self, step: LocatedStep) -> int:
        """The number of the loop that this step starts, if it needs probes. Otherwise 0."""
        loop = step.command
        if not (loop and step.is_as_written and _is_loop(loop)):
            return 0
        frames = (each for each in self._frames.of(step.interp) if step.scope in each.scopes)
        inside = [each for frame in frames for each in _inside(frame, loop)]
        is_needed = bool(inside) and all(each.start >= loop.bodies[-1].start for each in inside)
        return self._numbers.number(loop) if is_needed else 0

    def await_end(self, activation: Activation, frame: SteppedFrame) -> bool:
        """Whether the frame is in such a loop, so that the step trace can rest until that ends."""
        around = [*activation.command.with_outer()][1:] if activation.command else []
        return any(
            activation.interp.debug.await_loop_end(
                activation.level or 0,
                self._numbers.number(loop),
                self._probing.probes_of(_inside(frame, loop)),
            )
            for loop in reversed(around)
            if _is_loop(loop)
        )

    def _on_start(self, interp: Interpreter, statement: int) -> tuple[str, str]:
        loop = self._numbers.statement(statement)
        assert loop is not None
        return loop.bodies[-1].value, self._probing.probed_body(interp, loop.bodies[-1])


def _is_loop(command: Command) -> bool:
    body = own_loop_body(command)
    return body is not None and body.end >= command.end - 1


def _inside(frame: SteppedFrame, loop: Command) -> list[Command]:
    return [each for each in frame.inside(loop) if each is not loop]
