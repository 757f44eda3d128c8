"""The threads and processes of one run, and which of them the user is looking at.

Each has a `Run` of its own, and stops and moves by itself. The fronts are shown one, the *selected* one. A stop of
another waits its turn: it is shown when the selected one runs on, or when the user asks for it.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from tcldbg.code.instrument import doubtful_word
from tcldbg.code.names import last_name
from tcldbg.code.needles import needles_of
from tcldbg.code.sources import Sources
from tcldbg.errors import SessionError
from tcldbg.interp.listener import Listener
from tcldbg.interp.native import library_path
from tcldbg.interp.process import Stdio
from tcldbg.runtime.process import MAIN_THREAD, Ended, Kind, Offspring, Program

from .control import Control
from .events import Events
from .model import BreakpointsChanged, Event, Frame, State, Stop, ThreadInfo, ThreadsChanged
from .run import Run
from .stepping.plan import Motion
from .watcher import Watcher
from .wishes import Wishes

# A step keeps the user in its thread for this long. After that it may be waiting for one that is stopped.
_STEP_SECONDS = 0.5
_PAUSE_SECONDS = 2.0
_ANSWER_SECONDS = 2.0
# A process does not exit under a thread that is being stepped through.
_EXIT_SECONDS = 0.5
_AGENTS_FOR_ERRORS = 10


class _ThreadEvents(Events):
    def __init__(self, on_settled: Callable[[], None], is_selected: Callable[[], bool]) -> None:
        super().__init__()
        self.settled_at = time.monotonic()
        self._on_settled, self._is_selected = on_settled, is_selected

    def settle(self, outcome: Stop | Ended | None) -> None:
        self.settled_at = time.monotonic()
        super().settle(outcome)
        self._on_settled()

    def is_shown(self) -> bool:
        return self._is_selected()


class Threads:
    def __init__(
        self,
        target: Program | Listener,
        sources: Sources,
        wishes: Wishes,
        events: Events,
        make_main: Callable[[Events], Run] | None = None,
    ) -> None:
        """`make_main` makes the main thread's run, if that is not a plain one."""
        self._make_main = make_main
        self.selected = MAIN_THREAD
        self._sources, self._wishes, self._events = sources, wishes, events
        self._lock = threading.RLock()
        self._runs: dict[int, Run] = {}
        self._latches: dict[int, _ThreadEvents] = {}
        self._to_pause: set[int] = set()
        """Those that the user wants stopped, and that have no agent yet."""
        self._unanswered: Run | None = None
        """The user has paused it in vain, and any busy thread will do in its place."""
        self._keeps_selection_until = 0.0
        self._agents_for_errors = _AGENTS_FOR_ERRORS
        self._armed: object = None
        self.main = self._new_run(MAIN_THREAD, target, sources, None)
        self._family = self.main.runtime.family
        self._family.keeper = self
        self._family.lookouts_library = library_path()

    # For the session

    def run(self, number: int | None = None) -> Run:
        with self._lock:
            run = self._runs.get(self.selected if number is None else number)
        if run is None:
            is_known = any(each.number == number for each in self._family.members)
            raise SessionError(f"thread {number} is running" if is_known else f"there is no thread {number}")
        return run

    def watching(self, frame: Frame | None) -> tuple[Control, Watcher]:
        run = self.run(frame.thread if frame else None)
        return run.control, run.watcher

    def describe(self) -> list[ThreadInfo]:
        if self.main.control.state is State.ENDED:
            return []
        names = {MAIN_THREAD: "main"} | {each.number: each.name for each in self._family.members}
        return [
            ThreadInfo(number, name, self.stop_of(number), number == self.selected)
            for number, name in names.items()
        ]

    def stop_of(self, number: int) -> Stop | None:
        latch = self._latches.get(number)
        outcome = latch.outcome if latch else None
        return outcome if isinstance(outcome, Stop) else None

    def select(self, number: int) -> None:
        """One that is running is paused first."""
        if not self.stop_of(number):
            self._pause_only(number)
            deadline = time.monotonic() + _PAUSE_SECONDS
            while not self.stop_of(number) and time.monotonic() < deadline:
                time.sleep(0.005)
        with self._lock:
            if is_stopped := self.stop_of(number) is not None:
                is_new, self.selected = self.selected != number, number
        if not is_stopped:
            self._to_pause.discard(number)
            with suppress(SessionError):
                self.run(number).control.withdraw_pause()
            raise SessionError(f"thread {number} cannot be paused now: it is busy, or blocked in a command")
        self._show(is_new)

    def pause(self, number: int | None = None) -> None:
        """Without a number, the selected one. If it does not answer, one that it may be waiting for is paused."""
        run = self._pause_only(number)
        if run and self._family.members and run.control.state is State.RUNNING:
            _later(_STEP_SECONDS, lambda: self._pause_another(run))

    def _pause_only(self, number: int | None) -> Run | None:
        with self._lock:
            member = next((each for each in self._family.members if each.number == number), None)
            if member and member.connection and member.number not in self._runs:
                self._to_pause.add(member.number)
                member.connection.request_poll()
                return None
            run = self.run(number)
        if run.control.state is State.RUNNING:
            _later(_ANSWER_SECONDS, lambda: self._explain_pause(run))
        elif run.control.is_evaluating_blindly:
            self._events.notice(
                "without the C library, an evaluation cannot be interrupted in a thread or a host: "
                "if it never ends, end the program"
            )
        run.control.pause()
        return run

    def _explain_pause(self, run: Run) -> None:
        if run.control.state is State.RUNNING and run.control.has_waited(_ANSWER_SECONDS / 2):
            self._events.notice(
                "not paused yet: the program is in a call that must return first, such as gets or exec"
                if run.runtime.thread.main.has_ticks
                else "not paused yet: without the C library, a busy thread or host pauses at its next event or "
                "breakpoint"
            )

    def apply_changes(self) -> None:
        for run in self._all():
            run.control.apply_changes()
        self._family.wake()
        if self._family.members:
            _later(_ANSWER_SECONDS, self._warn_of_busy_threads)

    def _warn_of_busy_threads(self) -> None:
        """A pool's worker is left out: it is most often idle, and takes changes in with its next job."""
        for each in self._family.members:
            run = self._runs.get(each.number)
            if each.kind is Kind.THREAD and (run.control.is_behind if run else each.is_woken):
                self._family.say_once(
                    f"thread {each.number} is busy: changes to breakpoints and watches have not reached it yet"
                )

    # For the family

    def needs_agent(self, thread: Offspring) -> bool:
        options, placements = self._wishes.options, self.main.placements
        if thread.reason == "error" and self._agents_for_errors > 0:
            self._agents_for_errors -= 1
            return True
        if thread.reason == "busy" and self._takes_over_pause():
            self._to_pause.add(thread.number)
        sources = thread.parent.sources
        statements = [statement for _, statement in placements.armed()]
        return (
            thread.number in self._to_pause
            or options.stop_on_raised is not None
            or bool(options.traced_procs)
            or any(each.is_variable and each.enabled and not each.frame_name for each in self._wishes.watches)
            # A word that may be data can get there by ways that we do not see, such as a shared variable.
            or any(map(doubtful_word, statements))
            or (bool(statements) and not options.probes)
            or placements.may_be_in_index()
            or any(self._concerns(sources, path) for path in thread.sourced)
        )

    def needles(self) -> list[str]:
        placements = self.main.placements
        needles = needles_of(statement for _, statement in placements.armed())
        parts = (max(template, key=len) for template in needles.templates)
        names = map(last_name, placements.proc_names())
        return sorted({*needles.pieces, *needles.starts, *parts, *names} - {""})

    def adopt(self, offspring: Offspring) -> None:
        with self._lock:
            run = self._new_run(offspring.number, offspring, offspring.sources(), self.main)
        if offspring.number in self._to_pause:
            self._to_pause.discard(offspring.number)
            run.control.pause()
        run.start(Stdio, stop_on_entry=False)

    def on_family_changed(self) -> None:
        self._forward(ThreadsChanged())

    def _concerns(self, sources: Sources, path: str) -> bool:
        placements, path = self.main.placements, sources.resolve(path)
        if sources.is_library(path) and not placements.may_be_in_library(path):
            return False
        try:
            source = sources.open(path)
        except SessionError:
            return False
        sources.mark_loaded(source, by_host=False)
        return placements.concern(source)

    # The runs

    def _all(self) -> list[Run]:
        with self._lock:
            return [*self._runs.values()]

    def _new_run(
        self, number: int, target: Program | Listener | Offspring, sources: Sources, main: Run | None
    ) -> Run:
        latch = self._latches[number] = _ThreadEvents(
            lambda: self._on_settled(number), lambda: number == self.selected
        )
        latch.listeners.append(self._forward if main is None else self._forward_from_offspring)
        make = None if main else self._make_main
        run = self._runs[number] = make(latch) if make else Run(target, sources, self._wishes, latch, main)
        run.is_exit_held = lambda: self._holds_exit(run)
        return run

    def _forward(self, event: Event) -> None:
        if isinstance(event, BreakpointsChanged) and len(self._runs) + len(self._family.members) > 1:
            self._pass_on_placements()
        self._events.emit(event)

    def _forward_from_offspring(self, event: Event) -> None:
        if not (isinstance(event, Ended) or self.main.runtime.process.is_closing):
            self._forward(event)

    def _pass_on_placements(self) -> None:
        """A breakpoint may find its statement in a file that one thread loads, and another runs."""
        armed = set(self.main.placements.armed())
        if armed != self._armed:
            self._armed = armed
            self.on_spent()

    def on_spent(self) -> None:
        """One thread has changed what all must stop at. It may hold any lock, so this waits for none of them."""
        if members := self._family.members:
            for run in [*self._runs.values()]:
                run.control.note_changes()
            if not all(each.has_agent for each in members):
                self._family.wake()

    def _on_settled(self, number: int) -> None:
        with self._lock:
            before, outcome = self.selected, self._latches[number].outcome
            if number != MAIN_THREAD and isinstance(outcome, Ended):
                del self._runs[number], self._latches[number]
            elif number == before and outcome is None and self._family.members:
                halt = self._runs[number].control.halt
                if halt and halt.departure and halt.departure[0] is not Motion.RUN:
                    self._keeps_selection_until = time.monotonic() + _STEP_SECONDS
                else:
                    self._keeps_selection_until = 0
        if number == MAIN_THREAD or not self.main.runtime.process.is_closing:
            self._review()

    def _review(self) -> None:
        with self._lock:
            before = self.selected
            waiting = [each for each in self._latches if self.stop_of(each)]
            if self.main.control.state is State.ENDED:
                self.selected = MAIN_THREAD
            elif waiting and before not in waiting:
                patience = self._keeps_selection_until - time.monotonic()
                if patience > 0 and before in self._runs:
                    _later(patience, self._review_if_open)
                else:
                    self.selected = min(waiting, key=lambda each: self._latches[each].settled_at)
            elif before not in self._runs:
                self.selected = MAIN_THREAD
            is_new = self.selected != before
        self._show(is_new)

    def _review_if_open(self) -> None:
        if not self.main.runtime.process.is_closing:
            self._review()

    def _show(self, is_new: bool) -> None:
        if is_new:
            with suppress(SessionError):
                if (control := self.run().control).state is State.STOPPED:
                    with control.stopped() as halt:
                        control.refresh_watches(halt)
        with self._lock:
            latch = self._latches.get(self.selected)
            self._events.settle(latch.outcome if latch else None)
        if is_new:
            self._events.emit(ThreadsChanged())

    def _pause_another(self, asked: Run) -> None:
        if not asked.control.is_pausing:
            return
        others = [each for each in self._all() if each is not asked and each.control.state is State.RUNNING]
        origins = [(each, each.runtime.origin) for each in others]
        processes = [run for run, origin in origins if origin and not origin.is_thread]
        if processes and processes[-1].runtime.home > asked.runtime.home:
            asked.control.withdraw_pause()
            processes[-1].control.pause()
            return
        self._unanswered = asked
        for run in others:
            run.control.pause_if_busy(self._takes_over_pause)
        self._family.wake()

    def _takes_over_pause(self) -> bool:
        with self._lock:
            asked, self._unanswered = self._unanswered, None
        if asked is None or not asked.control.is_pausing:
            return False
        asked.control.withdraw_pause()
        return True

    def _holds_exit(self, exiting: Run) -> bool:
        with self._lock:
            return any(
                self.stop_of(number)
                or (
                    run.control.is_stepping
                    and time.monotonic() - self._latches[number].settled_at < _EXIT_SECONDS
                )
                for number, run in self._runs.items()
                if run is not exiting and run.runtime.home == exiting.runtime.home
            )


def _later(seconds: float, job: Callable[[], None]) -> None:
    timer = threading.Timer(seconds, job)
    timer.daemon = True
    timer.start()
