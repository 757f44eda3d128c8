"""The line under the status bar while a run is recorded: the position in it, its breakpoint hits and its errors."""

from rich.segment import Segment
from textual import events
from textual.message import Message
from textual.strip import Strip

from tcldbg.session import Timeline

from ..painting import fill
from .canvas import Canvas


class TimelineBar(Canvas):
    class Chosen(Message):
        def __init__(self, moment: int) -> None:
            super().__init__()
            self.moment = moment

    def __init__(self) -> None:
        super().__init__()
        self.display = False
        self.timeline: Timeline | None = None
        self._cells = 1

    def show(self, timeline: Timeline | None) -> None:
        if timeline != self.timeline:
            self.timeline, self.display = timeline, timeline is not None
            self.redraw()

    def paint(self, width: int, height: int) -> list[Strip]:
        timeline, palette = self.timeline, self.palette
        if timeline is None:
            return []
        total = f"{timeline.length:,}"
        label = f" {timeline.moment:>{len(total)},} of {total} "
        self._cells = max(1, width - len(label) - 1)
        here = self._cell_of(timeline.moment)
        ink = palette.accent if timeline.is_past else palette.success
        cells = [
            Segment("━", ink) if each < here else Segment("─", palette.rule) for each in range(self._cells)
        ]
        for moments, mark in (
            (timeline.hits, Segment("●", palette.warning)),
            (timeline.errors, Segment("✖", palette.error)),
        ):
            for moment in moments:
                cells[self._cell_of(moment)] = mark
        cells[here] = Segment("◆", ink + palette.bold)
        return [fill([Segment(" "), *cells, Segment(label, palette.muted)], width, palette.base)]

    def on_click(self, event: events.Click) -> None:
        if self.timeline and 1 <= event.x <= self._cells:
            marks = (*self.timeline.errors, *self.timeline.hits)
            between = 1 + round((event.x - 1) * (self.timeline.length - 1) / max(1, self._cells - 1))
            self.post_message(
                self.Chosen(next((each for each in marks if self._cell_of(each) == event.x - 1), between))
            )

    def _cell_of(self, moment: int) -> int:
        length = self.timeline.length if self.timeline else 1
        return round((self._cells - 1) * min(1, max(0, moment - 1) / max(1, length - 1)))
