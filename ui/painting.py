"""Rows of styled text. The user's text only ever reaches the screen as a Segment, never as markup."""

from collections.abc import Iterable
from functools import lru_cache

from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from tcldbg.messages import printable

from .theme import Palette

Row = list[Segment]

_WIDEST = 2000


def span(text: str, style: Style | None = None) -> Segment:
    """Any text on one line, with its control characters spelled out."""
    return Segment(printable(text[:_WIDEST]).replace("\t", "\\t"), style)


def width_of(row: Iterable[Segment]) -> int:
    return sum(segment.cell_length for segment in row)


def clip(row: Row, width: int) -> Row:
    """At most `width` cells, ending in an ellipsis if that is not all."""
    if width_of(row) <= width:
        return row
    if width < 1:
        return []
    kept = Segment.adjust_line_length(row, width - 1, pad=False)
    return [*kept, Segment("…", kept[-1].style if kept else None)]


def spread(left: Row, right: Row, width: int, filler: Segment | None = None) -> Row:
    """One part at each edge. Where both do not fit, the left one keeps at least half."""
    right = clip(right, max(width - width_of(left) - 1, width // 2))
    left = clip(left, width - width_of(right) - bool(right))
    text, style, _ = filler or Segment(" ")
    return [*left, Segment(text * (width - width_of(left) - width_of(right)), style), *right]


def fill(row: Row, width: int, base: Style) -> Strip:
    """Exactly `width` cells, painted over `base`."""
    return _filled(tuple(row), width, base)


@lru_cache(maxsize=1024)
def _filled(segments: tuple[Segment, ...], width: int, base: Style) -> Strip:
    row = clip(list(segments), width)
    padded = [*row, Segment(" " * (width - width_of(row)))]
    return Strip([Segment(text, base + style) for text, style, _ in padded if text], width)


def short_place(name: str, line: int) -> str:
    """`file:line` without the folder, for a narrow pane."""
    return f"{name if name.startswith('<') else name.rpartition('/')[2]}:{line}"


def describe_traces(traces: Iterable[str], palette: Palette) -> Row:
    """The program's own traces on a variable or command."""
    return [span(f"↯ {trace} ", palette.accent) for trace in traces]
