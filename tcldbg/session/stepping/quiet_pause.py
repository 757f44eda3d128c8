"""Pausing in a loop without the step trace, which would leave that loop stale.

A variable trace changes nothing of compiled code. So a pause first follows what each frame with a loop writes, and
stops where that tells the place for certain.
"""

import time

from tcldbg.code.access import may_expand_dict_into
from tcldbg.code.landmarks import Landmark, Trail
from tcldbg.code.names import last_name
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import Calls
from tcldbg.interp.syntax import Script
from tcldbg.runtime.stack import Activation, StackReader
from tcldbg.runtime.thread import Interpreter, Thread

from ..skipping import Skipping

# A loop whose rounds take longer loses next to nothing by being stale.
_PATIENCE_SECONDS = 0.02
_MOST_WRITES = 25
_MOST_FRAMES = 10
# So many writes may pass in the hope of a place inside the loop's body.
_WRITES_BEFORE_SETTLING = 8


class QuietPause:
    def __init__(self, thread: Thread, sources: Sources, reader: StackReader, skipping: Skipping) -> None:
        self.is_allowed = True
        self.reached: Landmark | None = None
        """Where the program is about to stop, or has."""
        self._sources, self._reader, self._skipping = sources, reader, skipping
        self._trails: dict[int, tuple[Trail, list[Script | None]]] = {}
        """By level, with the scopes of that frame and its callers."""
        self._deadline: float | None = None
        self._writes = 0
        thread.on(Calls.landmark_passed, self._on_write)

    def is_under_way(self, interp: Interpreter, depth: int, level: int) -> bool:
        """At each poll of a pause. False once it has to be made with the step trace."""
        if self._deadline is None:
            self._begin(interp, depth, level)
        elif self._trails and time.monotonic() > self._deadline:
            self._give_up(interp)
        return bool(self._trails)

    def forget(self) -> None:
        """The agent takes its traces off at any stop, and when it is next told that none is wanted."""
        self._trails, self._deadline, self._writes, self.reached = {}, None, 0, None

    def _begin(self, interp: Interpreter, depth: int, level: int) -> None:
        # Without ticks, nothing would tell us that the time is up.
        if self.is_allowed and interp.main.has_ticks:
            self._trace(interp, self._read_stack(interp, depth, level))
        self._deadline = time.monotonic() + _PATIENCE_SECONDS

    def _trace(self, interp: Interpreter, stack: list[Activation]) -> None:
        documents = [each.document for each in self._sources.loaded]
        for index, each in enumerate(stack[:_MOST_FRAMES]):
            if not (each.scope and each.command) or each.level is None or each.level in self._trails:
                continue
            if self._skipping.hides(each.command) or not _runs_its_own_code(stack[index:]):
                continue
            trail = Trail(each.scope)
            names = [
                name
                for name in trail.names
                if not any(
                    may_expand_dict_into(one, last_name(name)) for one in (each.scope.document, *documents)
                )
            ]
            if names and interp.debug.await_landmarks(each.level, names):
                self._trails[each.level] = trail, [outer.scope for outer in stack[index:]]

    def _give_up(self, interp: Interpreter) -> None:
        self._trails = {}
        interp.debug.forget_landmarks()

    def _on_write(self, interp: Interpreter, name: str, depth: int, level: int) -> bool:
        self._writes += 1
        if self._deadline is None or level not in self._trails or self._writes > _MOST_WRITES:
            self._give_up(interp)
            return False
        started = time.monotonic()
        self._follow(interp, name, depth, level)
        self._deadline += time.monotonic() - started
        return self.reached is not None

    def _follow(self, interp: Interpreter, name: str, depth: int, level: int) -> None:
        trail, scopes = self._trails[level]
        stack = self._read_stack(interp, depth, level)
        # Another call may have come to this level.
        if [each.scope for each in stack] != scopes or not _runs_its_own_code(stack):
            return
        landmark = trail.follow(last_name(name), stack[0].command if stack[0].raw else None)
        if landmark and (landmark.starts or self._writes > _WRITES_BEFORE_SETTLING):
            self.reached = landmark

    def _read_stack(self, interp: Interpreter, depth: int, level: int) -> list[Activation]:
        return self._reader.read(interp, depth, level, chooser=lambda _: (None, False))


def _runs_its_own_code(stack: list[Activation]) -> bool:
    """A stale frame has nothing left to lose. And Tcl shows nothing of what `uplevel` or an event runs at its level."""
    frame, *callers = stack
    if frame.is_stale or frame.raw or not callers:
        return not frame.is_stale
    is_sourced = callers[0].command is not None and callers[0].command.name == "source"
    return is_sourced or (bool(frame.level) and all(each.level != frame.level for each in callers))
