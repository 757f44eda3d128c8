"""Making a loop fast again that was running during a step, or is stepped for a new breakpoint.

Tcl compiles each statement of such a loop anew each time. Most end soon, and are left alone. So after the user has
gone on, we look a few times where the program is, and only a loop that it is found in gets a Reentry.
"""

import threading
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import islice
from typing import NamedTuple

from tcldbg.code.flow import outermost_loop
from tcldbg.code.reentry import can_reenter, enclosing_loop, starts_round
from tcldbg.interp.protocol import AGENT
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.runtime.stack import Activation, StackReader
from tcldbg.runtime.thread import Interpreter

from ..running_frames import SteppedFrames, starts_with_exit_probe
from .lasting_loops import LastingLoops
from .reentries import Attempt, Reentries
from .steps import LocatedStep

_FIRST_LOOK_SECONDS = 0.01
_LONGEST_WAIT_SECONDS = 1.0
_SPARE_STEPS = 60
_LARGEST_NEST = 300
# Each runs inside the one before it, and takes a few of Tcl's 1,000 levels.
_MOST_REENTRIES = 30
_INLINED = ("append", "expr", "if", "incr", "lappend", "lindex", "set", "switch")


class _Frame(NamedTuple):
    interp: Interpreter
    coroutine: str
    level: int | None
    scope: Script | None


class SlowLoops:
    def __init__(
        self,
        reader: StackReader,
        frames: SteppedFrames,
        reentries: Reentries,
        lasting: LastingLoops,
    ) -> None:
        self.awaited: _Frame | None = None
        """The frame whose next round the step trace is on for."""
        self._is_at_rest = False
        """The step trace is waiting behind a loop that it has not slowed. A switch would slow each coroutine's."""
        self._reader, self._frames, self._reentries, self._lasting = reader, frames, reentries, lasting
        self._suspects: dict[_Frame, Command | None] = {}
        """With the loop that each was in."""
        self._stale_coroutines: set[str] = set()
        """Those that were there at a switch. A suspended one is on no stack that we have seen."""
        self._compiled_inline: set[_Frame] = set()
        """They began with the step trace off, so a loop that they have yet to start is fast."""
        self._has_switched = False
        """Since the last stop, or for it."""
        self._has_left_suspects = False
        self._made_fast: set[_Frame] = set()
        self._has_stepped = False
        self._refused: set[Command] = set()
        self._counts: Counter[_Frame] = Counter()
        self._steps_left = self._most_steps = 0
        """Of those that may pass before the next round starts."""
        self._outer: Command | None = None
        """The one loop that is awaited: that around one which could only be taken up alone, as inside `try`."""
        self._wait = _FIRST_LOOK_SECONDS
        self._timer: threading.Timer | None = None
        self._is_due = False
        self._steps_seen = 0

    def leave_stop(self, stack: list[Activation], entered: Collection[Script], has_dead_probe: bool) -> None:
        """`entered` are the bodies that the step to this stop would have entered with the trace off."""
        self.stop_looking()
        self._compiled_inline = {
            _frame_of(each)
            for each in stack
            if _frame_of(each) in self._compiled_inline
            or not self._has_switched
            or (each.scope in entered and starts_with_exit_probe(each))
        }
        # A running loop keeps calling the probe of a breakpoint that is gone. Ending that would slow coroutines more.
        coroutines = set(stack[0].interp.core.live_coroutines())
        is_worth_it = self._has_switched or (has_dead_probe and not coroutines)
        self._stale_coroutines = coroutines if self._has_switched else self._stale_coroutines & coroutines
        self._lasting.forget()
        suspects = [*filter(self._may_be_slow, stack)] if is_worth_it else []
        self._has_switched, self._has_left_suspects = False, bool(suspects)
        self.suspect(suspects)

    def _may_be_slow(self, activation: Activation) -> bool:
        if activation.command is None or _loop_at(activation.command):
            return True
        is_call = activation.command.script.scope.role is not Role.FILE
        return is_call and _frame_of(activation) not in self._compiled_inline

    def note_switch(self) -> None:
        self.stop_looking()
        self._has_switched = True

    def note_rest(self, rests: bool) -> None:
        self._is_at_rest = rests and not self._has_left_suspects

    def suspect(self, stack: Iterable[Activation]) -> None:
        """These frames were running when the step trace was switched."""
        self._suspects |= {_frame_of(each): each.command and _loop_at(each.command) for each in stack}
        self._made_fast -= self._suspects.keys()

    def look_soon(self, stack: list[Activation]) -> None:
        """A thread, or a host without the C library, cannot be looked at later."""
        self._wait = _FIRST_LOOK_SECONDS
        self._look_later(stack[0].interp)
        if not stack[0].interp.main.has_ticks:
            self._awaits_round(stack)

    def stop_looking(self) -> None:
        self.awaited, self._is_due = None, False
        if self._timer:
            self._timer.cancel()

    def look(self, interp: Interpreter, depth: int, level: int) -> bool:
        """Whether the program is in a slow loop, and the step trace is needed to meet its next round."""
        if not self._is_due or self.awaited:
            return False
        self._is_due = False
        if not self._is_at_rest:
            stack = self._reader.read(interp, depth, level, chooser=lambda _: (None, False))
            if self._awaits_round(stack):
                return True
        self._wait = min(_LONGEST_WAIT_SECONDS, self._wait * 1.5)
        self._look_later(interp)
        return False

    def _awaits_round(self, stack: list[Activation]) -> bool:
        self._forget_ended(stack)
        stepped = {_Frame(each.interp, each.coroutine, each.level, each.scope) for each in self._frames}
        top, frame = stack[0], _frame_of(stack[0])
        # Between two statements Tcl has no frame to tell of.
        loop = _loop_at(top.command) if top.command and top.raw else self._suspects.get(frame)
        # The switch for one loop leaves the others stale again, so a coroutine's must not undo what has been won.
        is_found = (
            top.coroutine in self._stale_coroutines
            and (top.level == 1 or _shows_staleness(top))
            and not self._made_fast
        )
        is_slow = is_found or frame in {*self._suspects, *(stepped - self._made_fast)}
        may_try = self._counts[frame] < _MOST_REENTRIES and loop not in self._refused
        if loop and is_slow and may_try and can_reenter(loop):
            self._steps_left = self._most_steps = _SPARE_STEPS + 3 * _size_of_nest(loop)
            self.awaited, self._has_stepped = frame, False
            self._outer = None
            self._reentries.start_afresh()
            self.suspect(stack[1:])
        self._note_if_slow(top, loop)
        return self.awaited is not None

    def _note_if_slow(self, top: Activation, loop: Command | None) -> None:
        if not top.interp.frames and top.scope and top.level == 1 and top.coroutine in self._stale_coroutines:
            # Tcl has no frame to show, but this call has been under way since the coroutine began.
            if first := next(filter(None, map(_loop_at, top.scope.commands())), None):
                self._lasting.note_in(top.interp, first)
        elif loop and (self._is_stepped(top) or self._resumes_stale(top) or self._is_stale(top)):
            self._lasting.note_in(top.interp, loop)
        elif top.raw and not loop:
            self._lasting.note_elsewhere()

    def _is_stepped(self, top: Activation) -> bool:
        """Whether the step trace has been at work in this frame since the last look."""
        before, self._steps_seen = self._steps_seen, top.interp.steps.steps_seen()
        return self._steps_seen > before and self._frames.covering(top) is not None

    def _is_stale(self, top: Activation) -> bool:
        return _frame_of(top) not in self._made_fast and _shows_staleness(top)

    def _resumes_stale(self, top: Activation) -> bool:
        """Tcl looks at the clock every so many commands, which may never be inside a generator."""
        name = f"::{top.command.name}" if top.command else ""
        return name in self._stale_coroutines and all(each.coroutine != name for each in self._made_fast)

    def _forget_ended(self, stack: list[Activation]) -> None:
        # A coroutine may hide the frames that resumed it.
        if not stack[0].coroutine:
            running = set(map(_frame_of, stack))
            ended = {each for each in (*self._suspects, *self._made_fast) if not each.coroutine} - running
            self._suspects = {each: loop for each, loop in self._suspects.items() if each not in ended}
            self._made_fast -= ended

    def reenter(self, step: LocatedStep) -> bool:
        """Whether this command has been replaced. `awaited` is None once there is no more to wait for."""
        frame, command = self.awaited, step.command
        if frame is None:
            return False
        step.lasts = False
        self._steps_left -= 1
        # Only once the trace has seen a statement does the agent know whether the next one's probe has run.
        is_sure, self._has_stepped = self._has_stepped, self._has_stepped or step.starts_statement
        is_there = is_sure and _Frame(step.interp, step.coroutine, step.level, step.scope) == frame
        loop = command.statement.script.owner if command and starts_round(command.statement) else None
        loop = loop if self._outer in (None, loop) else None
        if command and step.level == frame.level:
            self._reentries.note_running(command)
        attempt = None
        if loop and is_there and step.starts_statement:
            is_chance = not step.handler_length and loop not in self._refused
            attempt = self._reentries.attempt(step, loop) if is_chance else Attempt.REFUSED
            self._note_attempt(attempt, frame, loop)
        is_done = attempt in (Attempt.WHOLE_FRAME, Attempt.LOOP_ALONE)
        if attempt is Attempt.LATER or (is_done and self._outer):
            self._steps_left = self._most_steps
        elif is_done or self._outer in self._refused:
            self._suspects.pop(frame, None)
            self._made_fast.add(frame)
            self._wait = _FIRST_LOOK_SECONDS
            self._look_later(step.interp)
        elif self._steps_left < 0:
            self._wait *= 4
            self._look_later(step.interp)
        return is_done

    def _note_attempt(self, attempt: Attempt, frame: _Frame, loop: Command) -> None:
        if attempt is Attempt.REFUSED:
            self._refused.add(loop)
        elif attempt is Attempt.LOOP_ALONE:
            outer = enclosing_loop(loop)
            self._counts[frame] += 1
            self._outer = outer if outer and outer not in self._refused and can_reenter(outer) else None
        elif attempt is Attempt.WHOLE_FRAME:
            self._counts[frame] += 1
            self._outer = None
            for each in self._frames.of(frame.interp):
                if (each.coroutine, each.level, each.scope) == frame[1:]:
                    self._frames.drop(each)

    def looks_inside(self, step: LocatedStep) -> bool:
        """Whether the awaited round may start in a body of this command."""
        return self._outer is None or bool(step.command and step.command.contains(self._outer))

    def _look_later(self, interp: Interpreter) -> None:
        def look() -> None:
            self._is_due = True
            interp.connection.request_poll()

        self.stop_looking()
        if self._suspects or self._stale_coroutines or any(self._frames):
            self._timer = threading.Timer(self._wait, look)
            self._timer.daemon = True
            self._timer.start()


def _frame_of(activation: Activation) -> _Frame:
    return _Frame(activation.interp, activation.coroutine, activation.level, activation.scope)


def _shows_staleness(activation: Activation) -> bool:
    """A command that Tcl compiles inline has a frame only while its statement is evaluated as text."""
    command = activation.command
    if not (command and activation.raw and command.script.scope.role is Role.DEFINITION):
        return False
    if activation.interp.frames and activation.interp.frames[0].text.startswith(AGENT):
        # The frame is that of its probe.
        return False
    return activation.is_stale or command.name in _INLINED


def _loop_at(command: Command) -> Command | None:
    """A proc that was compiled under the step trace runs its loops as commands. A file's always are."""
    is_loop = any(body.role is Role.LOOP for body in command.bodies)
    return command if is_loop and command.script.scope.role is Role.DEFINITION else enclosing_loop(command)


def _size_of_nest(loop: Command) -> int:
    return sum(1 for _ in islice((outermost_loop(loop) or loop).commands(), _LARGEST_NEST))
