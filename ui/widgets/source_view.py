"""Tcl source with colours, a gutter and a marked statement. It needs a Source and nothing else."""

import re
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from tcldbg.messages import printable
from tcldbg.session import Location, Source

from ..outline import tokens_on
from ..painting import Row, fill, span, width_of
from ..theme import Palette
from .rows import Rows

_TAB = 8
_SHORTEST_NOTE = 16
_FAR = 2000
"""Scrolled further right than this, a character counts as one cell, so a huge line is never measured."""


class Mark(NamedTuple):
    """The statement to point at, and the theme's colour for it."""

    location: Location
    role: str = "warning"
    arrow: str = "▶"
    message: str = ""


class _Code(NamedTuple):
    """All that decides how a line's text looks."""

    source: Source
    number: int
    left: int
    width: int
    marked: tuple[int, int, str] | None
    pattern: re.Pattern[str] | None
    palette: Palette


class SourceView(Rows):
    """A subclass may give `gutter_sign` and `margin`."""

    MARGIN = 3

    def __init__(self, source: Source | None = None, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.source = source
        self.mark: Mark | None = None
        self.pattern: re.Pattern[str] | None = None
        self.is_stale = False
        """The file on disk differs from what is shown."""
        self._match = 0

    @property
    def row_count(self) -> int:
        return self.source.line_count if self.source else 0

    @property
    def line(self) -> int:
        """The cursor's line."""
        return self.cursor + 1

    @property
    def gutter_width(self) -> int:
        return max(2, len(str(self.row_count))) + 5

    def gutter_sign(self, line: int) -> Segment:
        return Segment(" ")

    def margin(self, line: int) -> Row:
        """Notes for after a line's text, one in each segment."""
        return []

    def show(self, source: Source, line: int, column: int = 1) -> None:
        if source is not self.source:
            self.source, self.top = source, -self.size.height - 2
            self.is_stale = source.has_changed
            self.post_message(self.Retitled())
        before = source.line(line)[: column - 1]
        x = len(before) if len(before) > _FAR else cell_len(printable(before).expandtabs(_TAB))
        room = (self.size.width or 80) - self.gutter_width
        self.left = 0 if x < room * 3 // 4 else x - room // 4
        self.place_cursor(line - 1)

    def show_mark(self, mark: Mark | None) -> None:
        self.mark = mark
        if mark:
            self.show(mark.location.source, mark.location.line, mark.location.column)
        else:
            self.redraw()

    def check_disk(self) -> None:
        if self.source and self.source.has_changed != self.is_stale:
            self.is_stale = not self.is_stale
            self.post_message(self.Retitled())

    def tab(self) -> str:
        return self.source.name if self.source else "Source"

    def note(self) -> Row:
        if self.is_stale:
            return [span("changed on disk", self.palette.changed)]
        return [span("Tcl's library", self.palette.muted)] if self.source and self.source.is_library else []

    def find(self, text: str, from_line: int) -> bool:
        """Mark every match and go to the first from that line on. Case counts only if `text` has capitals."""
        self.pattern = re.compile(re.escape(text), re.I if text == text.lower() else 0) if text else None
        if self.source:
            self._match = self.source.document.line_span(from_line)[0] - 1
        found = self._go_to_match(self._match, forward=True)
        if not found:
            self.place_cursor(from_line - 1)
        return found

    def find_again(self, *, forward: bool) -> bool:
        if self.source is None:
            return False
        start, end = self.source.document.line_span(self.line)
        here = self._match if start <= self._match <= end else start - forward
        return self._go_to_match(here, forward=forward)

    def paint_row(self, index: int, width: int) -> Strip:
        assert self.source is not None
        palette, line = self.palette, index + 1
        mark = self.mark if self.mark and self.mark.location.source is self.source else None
        base, number_style, arrow = palette.base, palette.muted, Segment(" ")
        if index == self.cursor:
            number_style = palette.bold
            base += palette.line_cursor if self.has_focus else palette.resting_cursor
        if mark and mark.location.line == line:
            number_style = palette.inks[mark.role] + palette.bold
            arrow = Segment(mark.arrow, number_style)
            base = palette.base + palette.marked_line[mark.role]
        elif index == self.cursor:
            arrow = Segment("›", palette.muted)
        number = Segment(f"{line:>{self.gutter_width - 4}} ", number_style)
        gutter = [self.gutter_sign(line), number, arrow, Segment(" ")]
        room = width - self.gutter_width
        marked = _marked_columns(mark, line) if mark else None
        code = _paint_code(_Code(self.source, line, self.left, room, marked, self.pattern, palette))
        notes = self.margin(line)
        if mark and mark.message and mark.location.line == line:
            notes = [span(mark.message, palette.inks[mark.role] + palette.bold), *notes]
        return fill([*gutter, *code, *_fitted(notes, room - width_of(code))], width, base)

    def _go_to_match(self, offset: int, *, forward: bool) -> bool:
        if not (self.source and self.pattern):
            return False
        text, pattern = self.source.text, self.pattern
        if forward:
            match = pattern.search(text, offset + 1) or pattern.search(text)
        else:
            match = _last_match(pattern, text, offset) or _last_match(pattern, text, len(text))
        if match:
            self._match = match.start()
            self.show(self.source, *self.source.document.position(self._match))
        return match is not None


def _fitted(notes: Row, room: int) -> Row:
    """The notes that fit whole. Only if none does is the first one cut short."""
    row = [Segment(" ")]
    for note in notes:
        if width_of(row) + 2 + note.cell_length <= room:
            row += [Segment("  "), note]
    if row[1:]:
        return row
    return [Segment("   "), notes[0]] if notes and room >= _SHORTEST_NOTE else []


def _last_match(pattern: re.Pattern[str], text: str, before: int) -> re.Match[str] | None:
    """Looks in ever larger windows, because a regular expression only searches forwards."""
    reach, end = 1000, before + len(pattern.pattern)
    while True:
        matches = [match for match in pattern.finditer(text, before - reach, end) if match.start() < before]
        if matches or reach >= before:
            return matches[-1] if matches else None
        reach *= 8


def _marked_columns(mark: Mark, line: int) -> tuple[int, int, str] | None:
    """The part of a line that is the statement. The lines of its body are statements of their own."""
    place = mark.location
    is_continued = place.line < line <= place.end_line and all(
        place.source.line(above).endswith("\\") for above in range(line - 1, place.line - 1, -1)
    )
    if line != place.line and not is_continued:
        return None
    text = place.source.line(line)
    start = place.column - 1 if line == place.line else len(text) - len(text.lstrip())
    return start, place.end_column - 1 if line == place.end_line else len(text), mark.role


@lru_cache(maxsize=512)
def _paint_code(code: _Code) -> Row:
    first = code.left if code.left > _FAR else 0
    # Twice the cells, for combining characters.
    text = code.source.line(code.number)[first : code.left + 2 * code.width]
    styles = _styles(code, text, first)
    row, position, column = [], 0, 0
    for style, run in groupby(styles):
        end = position + len(list(run))
        for part in re.split("(\t)", text[position:end]):
            shown = " " * (_TAB - column % _TAB) if part == "\t" else printable(part)
            column += cell_len(shown)
            row.append(Segment(shown, style))
        position = end
    return list(Strip(row).crop(code.left - first)) if code.left > first else row


def _styles(code: _Code, text: str, first: int) -> list[Style]:
    """One for each character of `text`, which starts at offset `first` of its line."""
    palette = code.palette
    styles = [palette.plain] * len(text)

    def within(start: int, end: int) -> slice:
        return slice(max(0, start - first), max(0, end - first))

    for start, end, kind in tokens_on(code.source, code.number):
        part = within(start, end)
        styles[part] = [palette.tokens[kind]] * len(styles[part])
    if code.marked:
        start, end, role = code.marked
        part = within(start, end)
        styles[part] = [style + palette.marked_statement[role] for style in styles[part]]
    for match in code.pattern.finditer(text) if code.pattern else ():
        styles[slice(*match.span())] = [palette.match] * len(match[0])
    return styles
