"""The one object that a front drives."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from tcldbg.interp.listener import Listener
from tcldbg.interp.process import Stdio
from tcldbg.interp.wire import Connection

from .breakpoints import Breakpoints
from .handlers import Handlers
from .model import (
    Ended,
    Entry,
    Evaluation,
    Event,
    Frame,
    Location,
    Logged,
    LogKind,
    Options,
    Program,
    SessionError,
    State,
    Stop,
    Variable,
)
from .plan import Motion
from .run import Run
from .source import Source
from .sources import Sources
from .watches import Watches

PAGE_SIZE = 100

_WAKE_SECONDS = 0.2


class Session:
    """A program under the debugger, through any number of restarts.

    Every method may be called from any thread, and raises SessionError for what cannot be done now.
    Movements return at once; what comes of them arrives as events, on a thread of the session's. Methods that
    look into the program need it stopped, and block for as long as Tcl takes. `pause` and `close` never
    wait for those.
    """

    def __init__(
        self,
        target: Program | Listener,
        options: Options | None = None,
        *,
        stdio: Callable[[], Stdio] = Stdio,
        handlers: Callable[[Run, Connection], Handlers] = Handlers,
    ) -> None:
        """`target` is a program to launch, or a listener for a host to attach to.

        `stdio` is called for each launch. The descriptors it names stay the caller's to close.
        `handlers` makes what answers each run's agent. The tracer gives a subclass that records.
        """
        self.target = target
        self.options = options or Options()
        self.sources = Sources(target.cwd if isinstance(target, Program) else None)
        self.breakpoints = Breakpoints(self)
        self.watches = Watches(self)
        self.run: Run | None = None
        self.handlers = handlers
        self._stdio = stdio
        self._listeners: list[Callable[[Event], None]] = []
        self._waiters: set[SimpleQueue[None]] = set()
        self._outcome: Stop | Ended | None = None

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def subscribe(self, listener: Callable[[Event], None]) -> None:
        """A listener must not block, nor wait for a thread that is calling the session."""
        self._listeners.append(listener)

    def emit(self, event: Event) -> None:
        for listener in self._listeners:
            listener(event)

    def notice(self, text: str) -> None:
        self.emit(Logged(LogKind.NOTICE, text))

    def persist(self) -> None:
        """Bring back this script's saved breakpoints and watches, and save each change from now on."""
        from .store import Store

        if isinstance(self.target, Program):
            Store(self, self.sources.resolve(self.target.script)).restore_and_follow()

    # Life cycle

    @property
    def program(self) -> Program | None:
        return self.target if isinstance(self.target, Program) else None

    @property
    def state(self) -> State:
        return self.run.state if self.run else State.STARTING

    @property
    def stop(self) -> Stop | None:
        """The present stop."""
        return self._outcome if isinstance(self._outcome, Stop) else None

    @property
    def ended(self) -> Ended | None:
        return self._outcome if isinstance(self._outcome, Ended) else None

    @property
    def tcl_version(self) -> str:
        return self.run.tcl_version if self.run else ""

    def main_source(self) -> Source | None:
        """The script that is launched. None for a host that attaches."""
        return self.sources.open(self.program.script) if self.program else None

    def start(self, *, stop_on_entry: bool = True) -> None:
        """Launch the program, or start waiting for a host. Raises if the script or Tcl cannot be used."""
        if self.program:
            self.sources.check_script(self.program.script, self.program.encoding)
        if self.run:
            self.run.close()
        self.sources.forget_loads()
        self.breakpoints.reset()
        self.watches.reset()
        self.settle(None)
        self.run = Run(self, self._stdio, stop_on_entry)
        self.run.start()

    def restart(self) -> None:
        """Start over at the entry, with the files as they are now. For a host: wait for it to attach again."""
        self.start()

    def close(self) -> None:
        """End a launched program, or detach from a host and let it run on."""
        if self.run:
            self.run.close()

    def settle(self, outcome: Stop | Ended | None) -> None:
        self._outcome = outcome
        for waiter in self._waiters.copy():
            waiter.put(None)

    def wait(self, timeout: float | None = None) -> Stop | Ended:
        """The stop or the end that the program is at, or comes to next. Raises TimeoutError."""
        # Signal handlers raise in here, which a Condition does not survive. And one whose signal comes just
        # as we block only runs once we wake.
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        waiter: SimpleQueue[None] = SimpleQueue()
        self._waiters.add(waiter)
        try:
            while (outcome := self._outcome) is None:
                if (left := deadline - time.monotonic()) <= 0:
                    raise TimeoutError("the program is still running")
                with suppress(Empty):
                    waiter.get(timeout=min(left, _WAKE_SECONDS))
            return outcome
        finally:
            self._waiters.discard(waiter)

    def configure(self, **changes: Any) -> None:
        """Change fields of `options`."""
        self.options = replace(self.options, **changes)
        self.apply_changes()

    def apply_changes(self) -> None:
        if self.run:
            self.run.apply_changes()

    # Movement

    def step(self) -> None:
        self._live().move(Motion.STEP)

    def next(self) -> None:
        self._live().move(Motion.NEXT)

    def finish(self, frame: Frame | None = None) -> None:
        self._live().move(Motion.FINISH, frame)

    def step_command(self) -> None:
        self._live().move(Motion.COMMAND)

    def resume(self) -> None:
        self._live().move(Motion.RUN)

    def run_to(self, path: str, line: int) -> None:
        """Continue, and stop at that line if nothing stops the program sooner."""
        run = self._live()
        with run.stopped():
            self.breakpoints.set_destination(path, line)
            run.move(Motion.RUN)

    def pause(self) -> None:
        """Stop a running program, or interrupt an evaluation."""
        self._live().pause()

    # Looking into a stopped program. Without a frame, these use the innermost.

    def scopes(self, frame: Frame | None = None) -> list[Variable]:
        """Those of Locals, Links, Namespace and Globals that the frame has, in this order."""
        with self._live().stopped() as halt:
            return halt.inspector.scopes(halt.frame(frame))

    def children(self, variable: Variable, start: int = 0, count: int = PAGE_SIZE) -> list[Variable]:
        with self._live().stopped() as halt:
            return halt.inspector.children(variable, start, count)

    def variables(self, names: Iterable[str], frame: Frame | None = None) -> dict[str, Variable]:
        """Those of the named variables that exist. It fires no traces, so it suits hovers and margins."""
        with self._live().stopped() as halt:
            return halt.inspector.variables(list(names), halt.frame(frame))

    def full_value(self, variable: Variable) -> str:
        """The whole text, for editing. Raises if it is too long for that."""
        with self._live().stopped() as halt:
            return halt.inspector.full_value(variable)

    def set_value(self, variable: Variable, text: str) -> Variable:
        """Make `text`, taken as it is, the value of a variable or of an element inside one."""
        with self._live().stopped() as halt:
            updated = halt.inspector.set_value(variable, text)
            halt.program_was_touched()
            return updated

    def evaluate(self, script: str, frame: Frame | None = None) -> Evaluation:
        with self._live().stopped() as halt:
            evaluation = halt.inspector.evaluate(script, halt.frame(frame))
            halt.program_was_touched()
            return evaluation

    def evaluate_expression(
        self, text: str, frame: Frame | None = None, seconds: float | None = None
    ) -> Evaluation:
        """A variable's name, with or without `$`, or else an expression, which is given up after `seconds`."""
        with self._live().stopped() as halt:
            return halt.inspector.evaluate_expression(text, halt.frame(frame), seconds)

    def complete(self, text: str, frame: Frame | None = None) -> tuple[int, list[str]]:
        """Where the last word of `text` starts, and the commands or variables that could stand there."""
        with self._live().stopped() as halt:
            return halt.inspector.complete(text, halt.frame(frame))

    def browse(self, entry: Entry | None = None) -> list[Entry]:
        """The live interpreter as a tree: the groups at its top, or what is inside an entry."""
        with self._live().stopped() as halt:
            return halt.browser.children(entry)

    def definition(self, entry: Entry) -> Location | None:
        with self._live().stopped() as halt:
            return halt.browser.definition(entry)

    def _live(self) -> Run:
        if self.run is None:
            raise SessionError("the program has not been started")
        return self.run
