"""The bottom line: as many of the keys that matter now as fit. Each can be clicked."""

from collections.abc import Sequence
from typing import NamedTuple

from rich.segment import Segment
from textual import events
from textual.strip import Strip

from ..painting import Row, fill, spread, width_of
from .canvas import Canvas


class Hint(NamedTuple):
    key: str
    label: str
    action: str


class Footer(Canvas):
    def __init__(self) -> None:
        super().__init__()
        self._hints: tuple[Sequence[Hint], Sequence[Hint]] = ((), ())
        self._places: list[tuple[range, str]] = []

    def show(self, hints: Sequence[Hint], always: Sequence[Hint]) -> None:
        """`hints` come most needed first. `always` keeps its place at the right."""
        if (hints, always) != self._hints:
            self._hints = (hints, always)
            self.redraw()

    def paint(self, width: int, height: int) -> list[Strip]:
        hints, always = self._hints
        self._places = []
        right_start = width - sum(width_of(self._entry(hint)) for hint in always)
        left, right = self._lay_out(hints, 0, right_start), self._lay_out(always, right_start, width)
        row = spread(left, right, width) if width_of(left) < right_start else [*left, *right]
        return [fill(row, width, self.palette.base + self.palette.bar)]

    def on_click(self, event: events.Click) -> None:
        for place, action in self._places:
            if event.x in place:
                self.app.call_later(self.app.perform, action)

    def _lay_out(self, hints: Sequence[Hint], start: int, end: int) -> Row:
        row: Row = []
        for hint in hints:
            entry = self._entry(hint)
            if start + width_of(entry) > end:
                break
            self._places.append((range(start, start + width_of(entry)), hint.action))
            row += entry
            start += width_of(entry)
        return row

    def _entry(self, hint: Hint) -> Row:
        return [Segment(f" {hint.key}", self.palette.key), Segment(f" {hint.label} ")]
