"""The top line: whether the program runs, is stopped and why, or has ended and how."""

from typing import NamedTuple

from rich.segment import Segment
from textual.strip import Strip

from ..painting import fill, span, spread, width_of
from .canvas import Canvas


class Status(NamedTuple):
    word: str
    role: str
    """The theme's colour for it."""
    text: str = ""
    switches: str = ""
    """Options that are on."""
    aside: str = ""
    """Shown if there is room."""


class StatusBar(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self.status = Status("STARTING", "primary")

    def show(self, status: Status) -> None:
        if status != self.status:
            self.status = status
            self.redraw()

    def paint(self, width: int, height: int) -> list[Strip]:
        palette, status = self.palette, self.status
        left = [Segment(f" {status.word} ", palette.badges[status.role]), span(f" {status.text}")]
        right = [span(f"{status.switches} ", palette.accent)] if status.switches else []
        aside = span(f" {status.aside} ", palette.muted)
        if width_of([*left, *right, aside]) < width:
            right.append(aside)
        return [fill(spread(left, right, width), width, palette.base + palette.bar)]
