"""Telling the user of a stale loop that cannot be made fast again, once it is seen to hold the program up."""

import time
from collections import Counter
from collections.abc import Callable

from tcldbg.code.sources import Sources
from tcldbg.interp.syntax import Command
from tcldbg.runtime.thread import Interpreter

_PATIENCE_SECONDS = 1.0
_FEWEST_SIGHTINGS = 3
# A loop that runs fewer spends its time in `exec` or a tool's command, and loses nothing.
_FEWEST_COMMANDS_A_SECOND = 20_000


class LastingLoops:
    def __init__(self, sources: Sources, notice: Callable[[str], None]) -> None:
        self._sources, self._notice = sources, notice
        self._sightings: Counter[Command] = Counter()
        self._first_seen: dict[Command, tuple[float, int]] = {}
        """When, and after how many commands."""
        self._told: set[Command] = set()

    def forget(self) -> None:
        """Time at a stop is not the loop's."""
        self._sightings, self._first_seen = Counter(), {}

    def note_elsewhere(self) -> None:
        self._sightings -= Counter(self._sightings.keys())

    def note_in(self, interp: Interpreter, loop: Command) -> None:
        if loop in self._told:
            return
        now, commands = time.monotonic(), interp.core.commands_run()
        if not self._sightings[loop]:
            self._first_seen[loop] = now, commands
        self._sightings[loop] += 1
        since, before = self._first_seen[loop]
        # The count wraps around in Tcl 8.
        is_busy = (commands - before) % 2**32 > (now - since) * _FEWEST_COMMANDS_A_SECOND
        if is_busy and now - since > _PATIENCE_SECONDS and self._sightings[loop] >= _FEWEST_SIGHTINGS:
            self._told.add(loop)
            self._notice(
                f"the loop at {self._sources.location(loop)} runs many times slower, as it was under way at a "
                "step or a new breakpoint, and cannot be compiled again. That lasts until it ends, or until `restart`"
            )
