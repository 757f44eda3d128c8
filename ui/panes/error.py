"""The details of the error that the program has stopped at."""

from tcldbg.frontend.report import Line, Tone, error_lines
from tcldbg.session import ErrorDetails

from ..widgets.scrollback import Transcript


class ErrorPane(Transcript):
    TITLE = "Error"

    def __init__(self) -> None:
        super().__init__()
        self.is_offered = False

    def show(self, error: ErrorDetails) -> None:
        self.is_offered = True
        self.replace([*(Line(text, Tone.ERROR) for text in error.message.split("\n")), *error_lines(error)])
