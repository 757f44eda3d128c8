"""Telling equal statements of a frame apart by where that frame was seen last.

On Tcl 8.5 a statement of stale bytecode is an `eval` at line 1, and no frame says where that is. Later versions give
a line, which two ways of counting may fit.
"""

from tcldbg.code.flow import next_among
from tcldbg.code.quotes import twins_of
from tcldbg.interp.protocol import RawFrame
from tcldbg.interp.syntax import Command

from .locator import quote_of
from .thread import Interpreter


class StaleTwins:
    def __init__(self) -> None:
        self._last_seen: dict[tuple[Interpreter, int | None], Command] = {}

    def note(self, interp: Interpreter, level: int | None, command: Command | None) -> None:
        if command:
            self._last_seen[interp, level] = command

    @staticmethod
    def of(interp: Interpreter, frame: RawFrame, command: Command | None) -> list[Command]:
        """Empty unless there is a choice to make."""
        is_unplaced = interp.is_tcl85 and (frame.type, frame.line) == ("eval", 1) and frame.level is not None
        twins = twins_of(command, quote_of(frame)) if command and is_unplaced else []
        return twins if len(twins) > 1 else []

    def choose(self, interp: Interpreter, level: int | None, twins: list[Command]) -> Command | None:
        last = self._last_seen.get((interp, level))
        if last is None or last.script.scope is not twins[0].script.scope:
            return None
        return next((each for each in twins if each.contains(last)), None) or next_among(last, twins)
