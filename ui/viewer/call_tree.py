"""The events as a tree. Only the calls that are open have rows for what is inside them."""

from array import array
from collections.abc import Callable

from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from tcldbg.tracer.phrases import Part, Phrase, call_phrase, duration, outcome_phrase, phrase
from tcldbg.tracer.saved import TOP, SavedTrace

from ..painting import Row, fill, span, spread
from ..theme import Palette
from ..widgets.rows import Rows

_INDENT = "│ "


def painted(words: Phrase, palette: Palette) -> Row:
    styles: dict[Part, Style | None] = {
        Part.PLAIN: None,
        Part.QUIET: palette.muted,
        Part.NAME: palette.primary,
        Part.RESULT: palette.success,
        Part.ERROR: palette.error,
        Part.VARIABLE: palette.name,
    }
    return [span(text, styles[part]) for text, part in words]


class CallTree(Rows):
    MARGIN = 2

    def __init__(self, trace: SavedTrace, moved: Callable[[], None]) -> None:
        super().__init__()
        self.placeholder = "This trace has no events"
        self._trace = trace
        self._moved = moved
        self._rows = array("i", trace.children(TOP))
        self._open: set[int] = set()
        self._hidden_levels = 0

    @property
    def row_count(self) -> int:
        return len(self._rows)

    @property
    def selected(self) -> int | None:
        return self._rows[self.cursor] if self._rows else None

    def tab(self) -> str:
        return "Calls"

    def note(self) -> Row:
        return (
            [Segment(f"{self._hidden_levels} levels in", self.palette.muted)] if self._hidden_levels else []
        )

    def go_to(self, index: int) -> None:
        """Opens the calls around an event, and puts the cursor on it."""
        position = 0
        for call in reversed(self._trace.stack(index)):
            if call != index:
                position = self._rows.index(call, position)
                self._expand(position)
        self.move_cursor(self._rows.index(index, position))

    def go_to_sibling(self, step: int) -> None:
        """From the first or last of a call's events, to the call or past it."""
        if (index := self.selected) is None:
            return
        around = {*self._trace.stack(index), TOP} - {index}
        for position in range(self.cursor + step, self.row_count if step > 0 else -1, step):
            if self._trace.owners[self._rows[position]] in around:
                self.move_cursor(position)
                return

    def cursor_moved(self) -> None:
        self._moved()

    def activate(self) -> None:
        if self.selected in self._open:
            self._collapse()
        elif self._is_closed_call():
            self._expand(self.cursor)
        self.redraw()

    def action_right(self) -> None:
        if self._is_closed_call():
            self.activate()
        else:
            self.action_cursor_down()

    def action_left(self) -> None:
        if self.selected in self._open:
            self.activate()
        elif self.selected is not None and (owner := self._trace.owners[self.selected]) != TOP:
            self.go_to(owner)

    def paint(self, width: int, height: int) -> list[Strip]:
        # Deep in a recursion, the margin would be all that there is to see.
        depth, room = self._depth(self.selected) if self.selected is not None else 0, max(2, width // 6)
        hidden = self._hidden_levels
        if depth - hidden > room or (hidden and depth - hidden < 2):
            self._hidden_levels = max(0, depth - room // 2) if depth > room else 0
            self.post_message(self.Retitled())
        return super().paint(width, height)

    def paint_row(self, index: int, width: int) -> Strip:
        trace, palette, number = self._trace, self.palette, self._rows[index]
        event = last = trace.event(number)
        if event["event"] == "call":
            words = [("▾ " if number in self._open else "▸ ", Part.QUIET), *call_phrase(event)]
            if (ending := trace.ending(number)) is None:
                words.append((" (unfinished)", Part.QUIET))
            elif "duration" in (last := trace.event(ending)):
                words += outcome_phrase(last)
        else:
            words = phrase(event)
        levels = min(width, max(0, self._depth(number) - self._hidden_levels))
        row = [Segment(" " + _INDENT * levels, palette.rule), *painted(words, palette)]
        if "coroutine" in event:
            row.append(span(f" in {event['coroutine']}", palette.aside))
        time = [Segment(duration(last["duration"]), palette.muted)] if "duration" in last else []
        cursor = palette.cursor if self.has_focus else palette.resting_cursor
        return fill(
            spread(row, time, width), width, palette.base + (cursor if index == self.cursor else None)
        )

    def _depth(self, index: int) -> int:
        depth = 0
        while (index := self._trace.owners[index]) != TOP:
            depth += 1
        return depth

    def _is_closed_call(self) -> bool:
        index = self.selected
        return index is not None and index not in self._open and self._trace.event(index)["event"] == "call"

    def _expand(self, position: int) -> None:
        call = self._rows[position]
        if call not in self._open:
            self._open.add(call)
            self._rows[position + 1 : position + 1] = array("i", self._trace.children(call))

    def _collapse(self) -> None:
        inside, stop = {self._rows[self.cursor]}, self.cursor + 1
        while stop < self.row_count and self._trace.owners[self._rows[stop]] in inside:
            if self._rows[stop] in self._open:
                inside.add(self._rows[stop])
            stop += 1
        self._open -= inside
        del self._rows[self.cursor + 1 : stop]
