"""A pane of rows with a cursor. Only the rows in view are ever built, so their number does not matter."""

from collections.abc import Sequence
from typing import Generic, TypeVar

from rich.style import Style
from textual.strip import Strip

from ..painting import Row, fill
from .pane import Pane

Item = TypeVar("Item")

_SIDEWAYS_STEP = 8


class Rows(Pane):
    MARGIN = 0
    """Rows kept in view on each side of the cursor."""

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.cursor = 0
        self.top = 0
        self.left = 0
        self._revealed_in = 0

    @property
    def row_count(self) -> int:
        raise NotImplementedError

    def paint_row(self, index: int, width: int) -> Strip:
        raise NotImplementedError

    def activate(self) -> None:
        """A double click on the cursor's row."""

    def cursor_moved(self) -> None:
        """The user has moved the cursor."""

    def paint(self, width: int, height: int) -> list[Strip]:
        count = self.row_count
        if not count:
            return self.paint_placeholder(width)
        if self._revealed_in != height:
            self._reveal_cursor(height)
        self.top = max(0, min(self.top, count - height))
        lines = [self.paint_row(index, width - 1) for index in range(self.top, min(count, self.top + height))]
        return self.with_scroll_bar(lines, self.top, height, count)

    def place_cursor(self, index: int) -> None:
        """Put the cursor on a row, or on the nearest that exists, and bring it into view."""
        self.cursor = max(0, min(index, self.row_count - 1))
        self._revealed_in = 0
        self.redraw()

    def move_cursor(self, index: int) -> None:
        before = self.cursor
        self.place_cursor(index)
        if self.cursor != before:
            self.cursor_moved()

    def scroll_rows(self, count: int) -> None:
        self.top += count
        self.redraw()

    def scroll_to_fraction(self, fraction: float) -> None:
        self.scroll_rows(round(fraction * (self.row_count - self.size.height)) - self.top)

    def click_row(self, x: int, y: int, *, double: bool) -> None:
        if self.top + y < self.row_count:
            self.move_cursor(self.top + y)
            if double:
                self.activate()

    def action_cursor_up(self) -> None:
        self.move_cursor(self.cursor - 1)

    def action_cursor_down(self) -> None:
        self.move_cursor(self.cursor + 1)

    def action_page_up(self) -> None:
        self.top -= self.size.height
        self.move_cursor(self.cursor - self.size.height)

    def action_page_down(self) -> None:
        self.top += self.size.height
        self.move_cursor(self.cursor + self.size.height)

    def action_first(self) -> None:
        self.left = 0
        self.move_cursor(0)

    def action_last(self) -> None:
        self.move_cursor(self.row_count - 1)

    def action_left(self) -> None:
        self.left = max(0, self.left - _SIDEWAYS_STEP)
        self.redraw()

    def action_right(self) -> None:
        self.left += _SIDEWAYS_STEP
        self.redraw()

    def _reveal_cursor(self, height: int) -> None:
        self._revealed_in = height
        margin = min(self.MARGIN, (height - 1) // 4)
        if self.MARGIN and not self.top - 1 <= self.cursor <= self.top + height:
            self.top = self.cursor - height // 2
        self.top = max(self.cursor + margin + 1 - height, min(self.top, self.cursor - margin))


class ItemRows(Rows, Generic[Item]):
    """One row for each of `items`."""

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.items: Sequence[Item] = ()

    @property
    def row_count(self) -> int:
        return len(self.items)

    @property
    def selected(self) -> Item | None:
        return self.items[self.cursor] if self.cursor < len(self.items) else None

    def describe(self, item: Item, width: int) -> Row:
        raise NotImplementedError

    def show_items(self, items: Sequence[Item], cursor: int | None = None) -> None:
        self.items = items
        if cursor is None and self.cursor < len(items):
            self.redraw()
        else:
            self.place_cursor(self.cursor if cursor is None else cursor)

    def cursor_style(self) -> Style:
        return self.palette.cursor if self.has_focus else self.palette.plain

    def paint_row(self, index: int, width: int) -> Strip:
        row = self.describe(self.items[index], width + self.left)
        base = self.palette.base + (self.cursor_style() if index == self.cursor else None)
        return fill(list(Strip(row).crop(self.left)) if self.left else row, width, base)
