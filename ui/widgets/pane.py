"""A scrolling part of the screen, with a tab in its dock's title bar."""

from collections.abc import Mapping
from typing import ClassVar

from rich.segment import Segment
from textual import events
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from tcldbg.session import Source

from ..keys import keymap
from ..painting import Row, fill, span
from .canvas import Canvas

_WHEEL_ROWS = 3


class Pane(Canvas, can_focus=True):
    """The last column is the scroll bar."""

    KEYS: ClassVar[Mapping[str, str]] = keymap("move")
    TITLE = ""
    HINTS: ClassVar[tuple[str, ...]] = ()
    """Its own actions for the footer, most needed first."""

    class Retitled(Message):
        """`tab` or `note` would now give something else."""

    class Jump(Message):
        """Asks for a line of source to be shown."""

        def __init__(self, source: Source, line: int) -> None:
            super().__init__()
            self.source, self.line = source, line

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.placeholder = ""
        """What it says when it is empty."""
        self.is_offered = True
        """Whether it has a tab."""
        self.has_news = False
        """Something was added while another tab covered it."""

    def tab(self) -> str:
        return self.TITLE

    def note(self) -> Row:
        """For the right end of the title bar."""
        return []

    def parts(self) -> list[Widget]:
        """The widgets that come and go with it."""
        return [self]

    def focus_target(self) -> Widget:
        return self

    def uncovered(self) -> None:
        """Its tab has been chosen."""

    def announce(self) -> None:
        if not self.display and not self.has_news:
            self.has_news = True
            self.post_message(self.Retitled())

    def scroll_rows(self, count: int) -> None:
        raise NotImplementedError

    def scroll_to_fraction(self, fraction: float) -> None:
        raise NotImplementedError

    def action_left(self) -> None:
        """Nothing, in a pane whose lines wrap."""

    def action_right(self) -> None:
        """Nothing, in a pane whose lines wrap."""

    def click_row(self, x: int, y: int, *, double: bool) -> None:
        """A click in the content."""

    def paint_placeholder(self, width: int) -> list[Strip]:
        return [fill([span(f" {self.placeholder}", self.palette.aside)], width, self.palette.base)]

    def with_scroll_bar(self, lines: list[Strip], first: int, shown: int, total: int) -> list[Strip]:
        height, palette = len(lines), self.palette
        length = max(1, height * shown // total) if shown < total else 0
        start = round((height - length) * first / (total - shown)) if length else 0
        thumb, track = Segment("▐", palette.base + palette.rule), Segment(" ", palette.base)
        return [
            Strip([*line, thumb if start <= y < start + length else track], line.cell_length + 1)
            for y, line in enumerate(lines)
        ]

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        event.stop()
        self.scroll_rows(_WHEEL_ROWS)

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        event.stop()
        self.scroll_rows(-_WHEEL_ROWS)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if (at := event.get_content_offset(self)) and at.x == self.size.width - 1:
            self.capture_mouse()
            self._drag_thumb(event)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self.app.mouse_captured is self:
            self._drag_thumb(event)

    def on_mouse_up(self) -> None:
        self.release_mouse()

    def on_click(self, event: events.Click) -> None:
        if (at := event.get_content_offset(self)) and at.x < self.size.width - 1:
            self.click_row(at.x, at.y, double=event.chain == 2)

    def _drag_thumb(self, event: events.MouseEvent) -> None:
        y = event.get_content_offset_capture(self).y
        self.scroll_to_fraction(min(1, max(0, y / max(1, self.size.height - 1))))
