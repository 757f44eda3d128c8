"""Whether a thread of the program runs or is stopped, and each change between the two."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from tcldbg.errors import NotStoppedError, SessionError
from tcldbg.interp.protocol import Substitution
from tcldbg.interp.wire import AgentError, Disconnected
from tcldbg.runtime.process import Ended, Process
from tcldbg.runtime.stack import Activation, StackReader
from tcldbg.runtime.thread import Interpreter, Thread

from .events import Events
from .inspector import Seen
from .model import Frame, Resumed, State
from .stepping.calls import Call, calls_in
from .stepping.plan import Motion, Plan
from .stepping.stepper import Stepper
from .stop.halt import Halt
from .watcher import Watcher

# A pause first asks for the next statement. A program that reaches none in this time is stopped where it is.
_PAUSE_PATIENCE = 0.05
_WAITING = re.compile(r"(?:::)?(?:thread::wait|vwait)\b")

Sync = Callable[[list[Activation], bool, bool], None]
"""Applies the user's changes. It gets the stack, whether unused probes go too, and whether a `run_to` is over."""


class Control:
    def __init__(
        self,
        thread: Thread,
        process: Process,
        reader: StackReader,
        stepper: Stepper,
        watcher: Watcher,
        events: Events,
        sync: Sync,
    ) -> None:
        self.state = State.STARTING
        self.halt: Halt | None = None
        self._thread, self._process, self._reader = thread, process, reader
        self._stepper, self._watcher, self._events, self._sync = stepper, watcher, events, sync
        self._seen: Seen = {}
        self._has_changes = False
        self._has_destination = False
        self._is_tidy = True
        self._pause_asked_at: float | None = None
        self._is_still_wanted: Callable[[], bool] | None = None

    # From the fronts' threads

    @contextmanager
    def stopped(self) -> Iterator[Halt]:
        """The present stop, with the sole right to talk to the agent."""
        with self._thread.turn:
            if self.state is State.ENDED:
                raise SessionError("the program has ended")
            if self.halt is None or self.state is not State.STOPPED:
                raise NotStoppedError("the program is running")
            try:
                yield self.halt
            except AgentError as error:
                raise SessionError(str(error)) from error
            except Disconnected as error:
                self.halt = None
                self._thread.turn.notify_all()
                raise SessionError("the program has ended") from error

    def move(self, motion: Motion, frame: Frame | None = None, has_destination: bool = False) -> None:
        with self.stopped() as halt:
            anchor = halt.activations[halt.frame(frame).index]
            if motion is Motion.FINISH and anchor.level is None:
                raise SessionError("uplevel or a coroutine hides this frame: finish the one above it")
            halt.departure = (motion, anchor)
            self._has_destination = has_destination
            self.state = State.RUNNING
            self._events.settle(None)
            self._events.emit(Resumed())
            self._thread.turn.notify_all()

    def calls(self) -> list[Call]:
        """Those of the present statement that a step can enter, in the order in which they run."""
        with self.stopped() as halt:
            return calls_in(halt.activations[0]) if halt.stop.moment is None else []

    def step_into(self, call: Call) -> None:
        with self.stopped() as halt:
            if call not in self.calls():
                raise SessionError("that call is not in the present statement")
            halt.call_to_enter = call.command
            self.move(Motion.NEXT)

    def move_anew(self, motion: Motion, alive: list[Activation]) -> None:
        """Leaves an uncaught error for code that starts afresh, under those frames that are still alive."""
        with self.stopped() as halt:
            halt.activations = [Activation(halt.activations[-1].interp, "", None, None, 0), *alive]
            self.move(motion)

    def pause(self) -> None:
        if self.state is not State.STOPPED:
            self._pause_asked_at = self._pause_asked_at or time.monotonic()
        if (connection := self._thread.connection) and self.state is not State.ENDED:
            (connection.cancel if self.state is State.STOPPED else connection.request_poll)()

    def pause_if_busy(self, is_still_wanted: Callable[[], bool]) -> None:
        """For a thread that another may be waiting for."""
        if self.state is State.RUNNING and self._thread.connection:
            self._is_still_wanted = is_still_wanted
            self._thread.connection.request_poll()

    @property
    def is_pausing(self) -> bool:
        return self._pause_asked_at is not None

    def has_waited(self, seconds: float) -> bool:
        """Whether a pause has been under way for so long."""
        return self._pause_asked_at is not None and time.monotonic() - self._pause_asked_at >= seconds

    @property
    def is_evaluating_blindly(self) -> bool:
        """Whether an evaluation is under way that nothing can interrupt."""
        return bool(self.halt and self.halt.inspector.is_evaluating and not self._thread.main.has_ticks)

    @property
    def is_behind(self) -> bool:
        return self._has_changes and self.state is State.RUNNING

    @property
    def is_stepping(self) -> bool:
        halt = self.halt
        return (halt.departure[0] if halt and halt.departure else self._stepper.plan.motion) is not Motion.RUN

    def withdraw_pause(self) -> None:
        self._pause_asked_at = None
        self.note_changes()

    def note_changes(self) -> None:
        """Like `apply_changes`, but it never waits: a thread that is stopped takes them in as it goes on."""
        self._has_changes = True
        if self._thread.connection and self.state is State.RUNNING:
            self._thread.connection.request_poll()

    def apply_changes(self) -> None:
        """Breakpoints, watches or options have changed."""
        self._has_changes = True
        if self.state is State.STOPPED:
            with suppress(SessionError), self.stopped() as halt:
                self.sync(halt.activations)
                self.refresh_watches(halt)
                return
        self.note_changes()

    def refresh_watches(self, halt: Halt, frame: Frame | None = None) -> None:
        if self._events.is_shown():
            self._watcher.refresh(halt.activations, halt.inspector, frame or halt.stop.frames[0])

    # From the agent's calls

    def is_free(self) -> bool:
        """False at a stop, where it is the user's own evaluation that makes the agent call."""
        return self.halt is None

    def on_connected(self) -> None:
        self.state = State.RUNNING
        if self._pause_asked_at:
            self._thread.main.connection.request_poll()

    def sync(self, stack: Sequence[Activation] = (), tidy: bool = False, ends_run_to: bool = False) -> None:
        self._has_changes, self._is_tidy = False, tidy
        self._sync([*stack], tidy, ends_run_to)

    def poll(self, interp: Interpreter, depth: int, level: int) -> bool:
        """Whether to stop right here."""
        if self.halt:
            return False
        is_still_wanted, self._is_still_wanted = self._is_still_wanted, None
        if is_still_wanted and not self._is_idle(interp, depth, level) and is_still_wanted():
            self.pause()
        if self._pause_asked_at is None and self._stepper.plan.motion is Motion.PAUSE:
            self._stepper.plan = Plan()
        if self._has_changes:
            stack = self._reader.read(interp, depth, level, chooser=lambda _: (None, False))
            self.sync(stack)
            self._stepper.engage(stack)
        if self._pause_asked_at is None:
            self._stepper.quiet_pause.forget()
            return False
        if self._stepper.plan.motion is not Motion.PAUSE:
            if not self._stepper.quiet_pause.is_under_way(interp, depth, level):
                self._pause_asked_at = time.monotonic()
                self._stepper.pause()
        elif time.monotonic() - self._pause_asked_at > _PAUSE_PATIENCE:
            return True
        interp.connection.request_poll()
        return False

    def _is_idle(self, interp: Interpreter, depth: int, level: int) -> bool:
        frames = interp.stack.frames(depth, level, True)
        return bool(frames) and _WAITING.match(frames[0].text) is not None

    def hold(self, halt: Halt) -> Substitution:
        """Keeps the program at a stop until the user moves on."""
        if halt.is_unwanted:
            self.sync(halt.activations)
            self._stepper.engage(halt.activations)
            return None
        self.halt, self._pause_asked_at = halt, None
        halt.inspector.seen_before = self._seen
        if self._has_changes or self._has_destination or halt.has_spent_breakpoints:
            self.sync(halt.activations, ends_run_to=True)
        self.refresh_watches(halt)
        self.state = State.STOPPED
        self._events.settle(halt.stop)
        self._events.emit(halt.stop)
        process = self._process
        while not self._thread.turn.wait_for(
            lambda: halt.departure or process.is_closing or not self.halt, 0.2
        ):
            if process.has_died:
                break
        if halt.departure is None:
            self.halt = None
            raise Disconnected("the program ended while it was stopped")
        motion, anchor = halt.departure
        self._seen = halt.inspector.seen or self._seen
        is_entering = motion is Motion.STEP or halt.call_to_enter is not None
        self._has_changes |= self._stepper.prepare_entries(halt.activations[0] if is_entering else None)
        # Redefining a proc now would cost a `finish` its result, so unused probes stay until the next run.
        if self._has_changes or (motion is Motion.RUN and not self._is_tidy):
            self.sync(halt.activations, tidy=motion is Motion.RUN)
        self.halt = None
        self._stepper.note_edits(halt.edited)
        self._stepper.begin(motion, halt.activations, anchor, halt.arrival)
        self._stepper.plan.call_to_enter = halt.call_to_enter
        return halt.substitution_to_repeat()

    def end(self, ended: Ended) -> None:
        with self._thread.turn:
            self.state, self.halt = State.ENDED, None
        self._events.settle(ended)
        self._events.emit(ended)
