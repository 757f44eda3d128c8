"""A place on the screen that shows one of several panes, under a bar of their tabs."""

from collections.abc import Sequence

from rich.segment import Segment
from rich.style import Style
from textual import events, on
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.message import Message
from textual.strip import Strip

from ..painting import Row, fill, span, spread, width_of
from .canvas import Canvas
from .pane import Pane


class Dock(Vertical):
    class Chosen(Message):
        """A tab was clicked."""

        def __init__(self, pane: Pane) -> None:
            super().__init__()
            self.pane = pane

    def __init__(self, *panes: Pane, id: str) -> None:
        super().__init__(id=id)
        self.panes = panes
        self.shown = panes[0]
        self._bar = TabBar(self)

    @property
    def offered(self) -> Sequence[Pane]:
        return [pane for pane in self.panes if pane.is_offered]

    def compose(self) -> ComposeResult:
        yield self._bar
        for pane in self.panes:
            for widget in pane.parts():
                widget.display = pane is self.shown
                yield widget

    def show(self, pane: Pane) -> None:
        if pane is not self.shown:
            for widget in (*self.shown.parts(), *pane.parts()):
                widget.display = widget in pane.parts()
            self.shown, pane.has_news = pane, False
            pane.uncovered()
        self._bar.redraw()

    @on(Pane.Retitled)
    @on(events.DescendantFocus)
    @on(events.DescendantBlur)
    def retitle(self) -> None:
        self._bar.redraw()


class TabBar(Canvas):
    def __init__(self, dock: Dock) -> None:
        super().__init__()
        self._dock = dock
        self._ends: list[tuple[int, Pane]] = []

    def paint(self, width: int, height: int) -> list[Strip]:
        palette, dock = self.palette, self._dock
        has_focus = self.screen.focused is dock.shown.focus_target()
        rule = Segment("─", palette.primary if has_focus else palette.rule)
        note = dock.shown.note()
        note = [Segment(" "), *note, Segment(" "), rule] if note else []
        row: Row = [Segment(self._corner(), palette.rule), rule] if dock.region.x else [rule]
        self._ends = []
        for pane in dock.offered:
            style = palette.muted
            if pane is dock.shown:
                style = palette.focused_tab if has_focus else palette.bold
            row += self._tab(pane, style, width - width_of(note) - 5)
            self._ends.append((width_of(row), pane))
        if width_of(row) + width_of(note) >= width:
            note = []
        return [fill(spread(row, note, width, rule), width, palette.base)]

    def on_click(self, event: events.Click) -> None:
        self.post_message(
            Dock.Chosen(next((pane for end, pane in self._ends if event.x < end), self._dock.shown))
        )

    def _corner(self) -> str:
        """Where this bar meets the line that divides the docks."""
        x, y = self._dock.region.offset
        others = [other.region for other in self._dock.siblings]
        if not any(other.x == x and other.y < y for other in others):
            return "┬"
        return "┼" if any(other.y == y for other in others) else "├"

    def _tab(self, pane: Pane, style: Style, room: int) -> Row:
        title = pane.tab()
        # A pane's initial is the key that goes to it.
        initial = title[0] if title == pane.TITLE else ""
        rest = title[len(initial) :]
        if not initial and len(rest) > room > 1:
            rest = "…" + rest[1 - room :]
        end = Segment("•", self.palette.warning) if pane.has_news else Segment(" ", style)
        return [Segment(" ", style), Segment(initial, style + Style(underline=True)), span(rest, style), end]
