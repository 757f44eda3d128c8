"""The details of the error that the program has stopped at."""

from tcldbg.frontend.report import Line, Tone, advice_lines, error_lines
from tcldbg.session import ErrorDetails

from ..widgets.scrollback import Transcript


class ErrorPane(Transcript):
    TITLE = "Error"

    def __init__(self) -> None:
        super().__init__()
        self.is_offered = False

    def show(self, error: ErrorDetails) -> None:
        self.is_offered = True
        message = (Line(text, Tone.ERROR) for text in error.message.split("\n"))
        self.replace([*message, *advice_lines(error), *error_lines(error)])
