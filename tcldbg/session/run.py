"""One run of a program: its process, the thread that answers its agent, and the stops in between."""

from __future__ import annotations

import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from tcldbg.interp.listener import Listener, StartError
from tcldbg.interp.process import Stdio, TclProcess
from tcldbg.interp.wire import MAIN_INTERP, AgentError, Connection, Disconnected, GarbledMessage

from .halt import Halt
from .inspector import Seen
from .locator import Locator
from .model import BreakpointsChanged, Ended, Frame, Program, Resumed, SessionError, State
from .plan import Motion
from .planter import Planter
from .postmortem import PostMortem
from .probes import Sites
from .stack import Activation, StackReader
from .stepping import Stepper
from .target import Target
from .watcher import Watcher

if TYPE_CHECKING:
    from .session import Session

# A pause first asks for the next statement. A program that reaches none in this time is stopped where it is.
_PAUSE_PATIENCE = 0.05
_EXIT_PATIENCE = 5.0


class Run:
    def __init__(self, session: Session, stdio: Callable[[], Stdio], stop_on_entry: bool) -> None:
        self.session = session
        self.stop_on_entry = stop_on_entry
        self.state = State.STARTING
        self.tcl_version = ""
        self.in_place = False
        self.main_path = ""
        self.process: TclProcess | None = None
        self.targets: dict[str, Target] = {}
        self.halt: Halt | None = None
        self.seen: Seen = {}
        self.sites = Sites()
        self.planter = Planter(self)
        self.locator = Locator(self)
        self.stack_reader = StackReader(self)
        self.stepper = Stepper(self)
        self.watcher = Watcher(self)
        self.post_mortem = PostMortem(self)
        self.turn = threading.Condition(threading.RLock())
        """Held by whichever thread is talking to the agent."""
        self._stdio = stdio
        self._connection: Connection | None = None
        self._thread = threading.Thread(target=self._serve, name="tcldbg-run", daemon=True)
        self._is_closing = False
        self._has_changes = False
        self._is_tidy = True
        self._pause_asked_at: float | None = None

    @property
    def main(self) -> Target:
        return self.targets[MAIN_INTERP]

    @property
    def has_loaded_code(self) -> bool:
        return self.in_place or bool(self.session.sources.loaded)

    # From the fronts' threads

    def start(self) -> None:
        if program := self.session.program:
            self.main_path = self.session.sources.resolve(program.script)
            self.process = _launch(program, self._stdio())
        self._thread.start()

    def close(self) -> None:
        self._is_closing = True
        if self.process:
            self.process.kill()
        elif self._connection:
            # The agent takes its hooks out when it finds the connection closed.
            self._connection.close()
        with self.turn:
            self.turn.notify_all()
            # A signal's exception may have left this thread holding the turn. `wait` lets go of it; `join` would not.
            while self._thread.is_alive() and self._thread is not threading.current_thread():
                self.turn.wait(0.002)

    @contextmanager
    def stopped(self) -> Iterator[Halt]:
        """The present stop, with the sole right to talk to the agent."""
        with self.turn:
            if self.halt is None or self.state is not State.STOPPED:
                raise SessionError(
                    "the program has ended" if self.state is State.ENDED else "the program is running"
                )
            try:
                yield self.halt
            except AgentError as error:
                raise SessionError(str(error)) from error
            except Disconnected as error:
                self.halt = None
                self.turn.notify_all()
                raise SessionError("the program has ended") from error

    def move(self, motion: Motion, frame: Frame | None = None) -> None:
        with self.stopped() as halt:
            anchor = halt.activations[halt.frame(frame).index]
            if motion is Motion.FINISH and anchor.level is None:
                raise SessionError("uplevel or a coroutine hides this frame: finish the one above it")
            halt.departure = (motion, anchor)
            self.state = State.RUNNING
            self.session.settle(None)
            self.session.emit(Resumed())
            self.turn.notify_all()

    def pause(self) -> None:
        if self.state is not State.STOPPED:
            self._pause_asked_at = self._pause_asked_at or time.monotonic()
        if self._connection and self.state is not State.ENDED:
            (self._connection.cancel if self.state is State.STOPPED else self._connection.knock)()

    def apply_changes(self) -> None:
        """Breakpoints, watches or options have changed."""
        self._has_changes = True
        if self.state is State.STOPPED:
            with suppress(SessionError), self.stopped() as halt:
                self.sync(lambda: halt.activations)
                self.watcher.refresh(halt.stop.frames[0])
                return
        if self._connection and self.state is State.RUNNING:
            self._connection.knock()

    # From the agent's calls

    def sync(self, read_stack: Callable[[], list[Activation]], tidy: bool = False) -> None:
        self._has_changes, self._is_tidy = False, tidy
        if self.session.options.post_mortem_only:
            return
        self.watcher.sync()
        self.planter.sync(read_stack, tidy)
        for target in self.targets.values():
            target.tell("stopOnRaised", self.session.options.stop_on_raised or "")
            target.tell("followIndexes", self.session.breakpoints.may_be_in_index())
        self.log_calls()

    def log_calls(self) -> None:
        if self.session.options.traced_procs or self.main.sent.get("logCalls"):
            self.main.sent["logCalls"] = self.main.ask("logCalls", self.session.options.traced_procs)

    def poll(self, target: Target, depth: int, level: int) -> bool:
        """Whether to stop right here."""
        if self.halt:
            return False
        if self._has_changes:
            stack = self.stack_reader.read(target, depth, level, chooser=lambda _: (None, False))
            self.sync(lambda: stack)
            self.stepper.engage(stack)
        if self._pause_asked_at is None:
            return False
        if self.stepper.plan.motion is not Motion.PAUSE:
            self._pause_asked_at = time.monotonic()
            self.stepper.pause()
        elif time.monotonic() - self._pause_asked_at > _PAUSE_PATIENCE:
            return True
        target.connection.knock()
        return False

    def hold(self, halt: Halt) -> object:
        """Keeps the program at a stop until the user moves on. Returns what the agent's `halt` returns."""
        session = self.session
        self.halt, self._pause_asked_at = halt, None
        if self._has_changes or session.breakpoints.destination:
            session.breakpoints.destination = None
            self.sync(lambda: halt.activations)
        self.watcher.refresh(halt.stop.frames[0])
        self.state = State.STOPPED
        session.settle(halt.stop)
        session.emit(halt.stop)
        while not self.turn.wait_for(lambda: halt.departure or self._is_closing or self.halt is None, 0.2):
            if self.process and self.process.has_ended:
                break
        if halt.departure is None:
            self.halt = None
            raise Disconnected("the program ended while it was stopped")
        motion, anchor = halt.departure
        self.seen = halt.seen or self.seen
        # Redefining a proc now would cost a `finish` its result, so unused probes stay until the next run.
        if self._has_changes or (motion is Motion.RUN and not self._is_tidy):
            self.sync(lambda: halt.activations, tidy=motion is Motion.RUN)
        self.halt = None
        if not session.options.post_mortem_only:
            self.stepper.begin(motion, halt.activations, anchor, halt.arrival)
        return halt.substitution_to_repeat()

    def collect_hits(self) -> None:
        if self.session.options.post_mortem_only:
            return
        counts: dict[str, int] = {}
        for target in list(self.targets.values()):
            try:
                pairs = target.ask_list("hitCounts")
            except AgentError:
                # The program has deleted this child interpreter.
                del self.targets[target.path]
                continue
            for number, hits in zip(pairs[::2], pairs[1::2], strict=True):
                counts[number] = counts.get(number, 0) + int(hits)
        changed = [each for each in self.session.breakpoints if counts.get(str(each.id), 0) > each.hits]
        for breakpoint in changed:
            breakpoint.hits, breakpoint.active = counts[str(breakpoint.id)], True
        if changed:
            self.session.emit(BreakpointsChanged())

    def _serve(self) -> None:
        problem = ""
        try:
            self._connection = self._connect()
            if self._connection:
                self._connection.handlers = self.session.handlers(self, self._connection).table()
                if self._pause_asked_at:
                    self._connection.knock()
                self._connection.serve()
        except (StartError, GarbledMessage) as error:
            problem = str(error)
        except Disconnected:
            pass
        self._end(problem)

    def _connect(self) -> Connection | None:
        if self.process:
            return self.process.connect()
        assert isinstance(self.session.target, Listener)
        return self.session.target.accept(
            in_place=True, launched=False, keep_waiting=lambda: not self._is_closing
        )

    def _end(self, problem: str) -> None:
        ended = Ended(
            None, problem or ("detached" if self._is_closing else "the host has gone"), bool(problem)
        )
        if self.process:
            if not problem:
                # The socket closes a moment before the process ends.
                with suppress(subprocess.TimeoutExpired):
                    self.process.wait(_EXIT_PATIENCE)
            self.process.close()
            code = self.process.wait()
            if not problem:
                ended = (
                    Ended(None, "was quit")
                    if self._is_closing and code < 0
                    else Ended(code, _describe_exit(code))
                )
        if self._connection:
            self._connection.close()
        if not (problem or self._is_closing):
            for message in (*self.session.breakpoints.never_active(), *self.watcher.never_active()):
                self.session.notice(message)
        with self.turn:
            self.state, self.halt = State.ENDED, None
        self.session.settle(ended)
        self.session.emit(ended)


def _launch(program: Program, stdio: Stdio) -> TclProcess:
    try:
        return TclProcess(
            tclsh=program.tclsh,
            host=program.host,
            arguments=[program.script, *program.arguments],
            cwd=program.cwd,
            env=program.env,
            stdio=stdio,
            name=os.path.basename(program.script),
        )
    except StartError as error:
        raise SessionError(str(error)) from error


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    try:
        return f"was killed by {signal.Signals(-code).name} ({signal.strsignal(-code)})"
    except ValueError:
        return f"was killed by signal {-code}"
