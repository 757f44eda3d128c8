"""A pane of long lines that wrap, and that follows its end until the user scrolls away."""

from collections import deque
from collections.abc import Iterable

from rich.cells import cell_len, chop_cells
from rich.segment import Segment
from textual.strip import Strip

from tcldbg.frontend.report import Line, Tone

from ..painting import Row, fill, span
from .pane import Pane

MOST_LINES = 10_000
_LONGEST_LINE = 2000

Position = tuple[int, int]
"""A line's number, and one of the rows that it wraps to."""


class Scrollback(Pane):
    """Lines are wrapped when they come into view, so a resize reflows them at no cost."""

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._top: Position | None = None
        """None while following the end."""

    @property
    def line_numbers(self) -> range:
        """A line keeps its number when older ones are dropped."""
        raise NotImplementedError

    def line(self, number: int) -> Row:
        raise NotImplementedError

    def paint(self, width: int, height: int) -> list[Strip]:
        numbers = self.line_numbers
        if not numbers:
            return self.paint_placeholder(width)
        first, skipped = self._first_in_view()
        rows = self._wrapped(first)[skipped:]
        last = first
        while len(rows) < height and last + 1 in numbers:
            last += 1
            rows += self._wrapped(last)
        lines = [fill([Segment(" "), *row], width - 1, self.palette.base) for row in rows[:height]]
        return self.with_scroll_bar(lines, first - numbers.start, last - first + 1, len(numbers))

    def scroll_rows(self, count: int) -> None:
        if self.line_numbers:
            self._scroll_to_position(self._moved(self._first_in_view(), count))

    def scroll_to_fraction(self, fraction: float) -> None:
        if numbers := self.line_numbers:
            self._scroll_to_position((numbers[round(fraction * (len(numbers) - 1))], 0))

    def action_cursor_up(self) -> None:
        self.scroll_rows(-1)

    def action_cursor_down(self) -> None:
        self.scroll_rows(1)

    def action_page_up(self) -> None:
        self.scroll_rows(-self.size.height)

    def action_page_down(self) -> None:
        self.scroll_rows(self.size.height)

    def action_first(self) -> None:
        self._top = (0, 0)
        self.redraw()

    def action_last(self) -> None:
        self._top = None
        self.redraw()

    def _scroll_to_position(self, top: Position) -> None:
        self._top = top if top < self._last_top() else None
        self.redraw()

    def _first_in_view(self) -> Position:
        if self._top is None:
            return self._last_top()
        return min(max(self._top, (self.line_numbers.start, 0)), self._last_top())

    def _last_top(self) -> Position:
        last = self.line_numbers[-1]
        return self._moved((last, len(self._wrapped(last))), -self.size.height)

    def _moved(self, position: Position, count: int) -> Position:
        numbers = self.line_numbers
        number, row = position[0], position[1] + count
        while row < 0 and number - 1 in numbers:
            number -= 1
            row += len(self._wrapped(number))
        while number + 1 in numbers and row >= (length := len(self._wrapped(number))):
            number, row = number + 1, row - length
        return number, max(0, row)

    def _wrapped(self, number: int) -> list[Row]:
        return _wrap(self.line(number), max(2, self.size.width - 2))


class Transcript(Scrollback):
    """Lines of the debugger's own."""

    def __init__(self, lines: Iterable[Line] = (), *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._kept: deque[Line] = deque(maxlen=MOST_LINES)
        self._count = 0
        if lines:
            self.replace(lines)

    @property
    def line_numbers(self) -> range:
        return range(self._count - len(self._kept), self._count)

    def line(self, number: int) -> Row:
        text, tone = self._kept[number - self._count]
        palette = self.palette
        styles = {
            Tone.HEADING: palette.key,
            Tone.CURRENT: palette.warning,
            Tone.QUIET: palette.muted,
            Tone.ERROR: palette.error,
        }
        return [span(text.expandtabs(), styles.get(tone))]

    def add(self, lines: Iterable[Line]) -> None:
        self._append(lines)
        self.action_last()

    def replace(self, lines: Iterable[Line]) -> None:
        self._kept.clear()
        self._append(lines)
        self.action_first()

    def _append(self, lines: Iterable[Line]) -> None:
        for text, tone in lines:
            for start in range(0, len(text) or 1, _LONGEST_LINE):
                self._kept.append(Line(text[start : start + _LONGEST_LINE], tone))
                self._count += 1


def _wrap(row: Row, width: int) -> list[Row]:
    rows: list[Row] = [[]]
    room = width
    for text, style, _ in row:
        while (length := cell_len(text)) > room:
            head = chop_cells(text[: 4 * room], room)[0] if cell_len(text[0]) <= room > 0 else ""
            rows[-1].append(Segment(head, style))
            rows.append([])
            text, room = text[len(head) :], width
        rows[-1].append(Segment(text, style))
        room -= length
    return rows
