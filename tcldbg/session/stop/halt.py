"""One stop of the program, and the means to look into it."""

import re

from tcldbg.errors import SessionError
from tcldbg.interp.protocol import Substitution
from tcldbg.interp.syntax import Command, collapse_continuations
from tcldbg.runtime.stack import Activation

from ..inspector import Inspector
from ..model import Frame, Stop
from ..stepping.plan import Arrival, Motion
from .browser import Browser


class Halt:
    def __init__(self, stop: Stop, activations: list[Activation], arrival: Arrival, browser: Browser) -> None:
        self.stop = stop
        self.activations = activations
        self.arrival = arrival
        self.browser = browser
        self.inspector = Inspector(activations)
        self.has_spent_breakpoints = False
        self.is_unwanted = False
        """Its breakpoint went while this thread could not be told."""
        self.departure: tuple[Motion, Activation] | None = None
        """How the user has chosen to go on."""
        self.call_to_enter: Command | None = None
        self.edited: set[str] = set()
        """Words that may name a variable which the user has changed."""
        self._was_touched = False

    def frame(self, frame: Frame | None) -> Frame:
        if frame is None:
            return self.stop.frames[0]
        if frame.index >= len(self.stop.frames) or self.stop.frames[frame.index] != frame:
            raise SessionError("that frame belongs to an earlier stop")
        return frame

    def program_was_touched(self, text: str) -> None:
        """`text` is a script of the user's, or the name of a variable."""
        self.edited.update(re.findall(r"(?<![$\w])\w+", text))
        self._was_touched = True
        self.inspector.forget()

    def substitution_to_repeat(self) -> Substitution:
        command = self.activations[0].command
        if command and command.is_statement:
            command = command.first_to_run
        if not (self._was_touched and command) or command.substitutions:
            return None
        names = {name for word in command.words for _, _, name in word.variables}
        return (collapse_continuations(command.text), names) if names else None
