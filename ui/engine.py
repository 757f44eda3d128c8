"""The bridge between the screen's thread and the session, whose calls may block."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from tcldbg.frontend.commands import Commands
from tcldbg.session import Ended, Event, Logged, Session, SessionError, Stop

Result = TypeVar("Result")
Callback = Callable[[Any], object]

MOST_LOG_LINES = 5000
_TYPE_AHEAD_SECONDS = 2.0
"""How long after the last job a key waits for a stop."""


class Engine:
    """Runs jobs in order on one worker thread, and gathers events until the screen asks for them.

    It has no use for Textual, so that Tcl can start while that is imported.
    """

    def __init__(self, session: Session) -> None:
        self.session = session
        self.commands = Commands(session)
        self.on_stop: Callable[[], object] = lambda: None
        """Called on the session's thread at a stop or the end. Other events wait to be taken."""
        self.deliver: Callable[[Callable[[], object]], object] = lambda callback: None
        """Runs a callback on the screen's thread."""
        self.on_problem: Callable[[str], None] = lambda message: None
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._started_at: float | None = None
        self._succeeded_at = time.monotonic()
        self._pauses = 0
        self._logged: deque[Logged] = deque(maxlen=MOST_LOG_LINES)
        self._seen: deque[type[Event]] = deque()
        session.subscribe(self._gather)
        threading.Thread(target=self._work, name="tcldbg-ui-worker", daemon=True).start()

    @property
    def busy_for(self) -> float:
        """The seconds that the present job has taken."""
        started_at = self._started_at
        return time.monotonic() - started_at if started_at else 0

    def run(
        self,
        job: Callable[[], Result],
        done: Callable[[Result], object] | None = None,
        failed: Callable[[str], object] | None = None,
    ) -> None:
        """`done` and `failed` run on the screen's thread."""
        self._jobs.put(partial(self._attempt, job, done, failed))

    def run_when_stopped(
        self, job: Callable[[], Result], done: Callable[[Result], object] | None = None
    ) -> None:
        """For a key that may have been typed ahead of the stop that it is meant for."""
        pauses = self._pauses

        def attempt() -> None:
            with suppress(TimeoutError):
                self.session.wait(max(0, self._succeeded_at + _TYPE_AHEAD_SECONDS - time.monotonic()))
            # Ctrl-C discards what was typed ahead, as it does in a shell.
            if pauses == self._pauses:
                self._attempt(job, done, None)

        self._jobs.put(attempt)

    def pause(self) -> None:
        """Goes round the queue, where an endless evaluation may be at the front."""
        self._pauses += 1
        threading.Thread(target=self._report, args=(self.session.pause, None, None), daemon=True).start()

    def take_events(self) -> tuple[set[type[Event]], list[Logged]]:
        """The kinds of event since the last call, and the newest lines for the log."""
        kinds = {self._seen.popleft() for _ in range(len(self._seen))}
        return kinds, [self._logged.popleft() for _ in range(len(self._logged))]

    def close(self) -> None:
        self._jobs.put(None)
        self.session.close()

    def _gather(self, event: Event) -> None:
        if isinstance(event, Logged):
            self._logged.append(event)
        elif type(event) not in self._seen.copy():
            self._seen.append(type(event))
        if isinstance(event, Stop | Ended):
            self.on_stop()

    def _work(self) -> None:
        while job := self._jobs.get():
            job()

    def _attempt(self, job: Callable[[], Any], done: Callback | None, failed: Callback | None) -> None:
        self._started_at = time.monotonic()
        if self._report(job, done, failed):
            self._succeeded_at = time.monotonic()
        self._started_at = None

    def _report(self, job: Callable[[], Any], done: Callback | None, failed: Callback | None) -> bool:
        try:
            result = job()
        except SessionError as error:
            self.deliver(partial(failed or self.on_problem, str(error)))
            return False
        except Exception as error:
            # The worker must outlive a fault of ours, or the user could not even restart.
            self.deliver(partial(self.on_problem, f"internal error: {type(error).__name__}: {error}"))
            return False
        if done:
            self.deliver(partial(done, result))
        return True
