"""What the program has written, as lines. Only colours and movement within a line are obeyed."""

import codecs
import re
from collections import deque
from functools import lru_cache
from itertools import groupby

from rich.ansi import AnsiDecoder
from rich.segment import Segment
from rich.style import Style

from .painting import Row, span

SCROLLBACK_LINES = 10_000
_LONGEST_LINE = 2000
_TAB = 8
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,60}m")
_CONTROL = re.compile(
    r"\x1b\[(?P<arguments>[0-?]*)[ -/]*(?P<final>[@-~]|$)"
    r"|\x1b[]P^_][^\a\x1b]*(?:\a|\x1b\\)?"
    r"|\x1b[ -/]*[0-~]?"
    r"|[\0-\x1f\x7f]"
)


class TerminalText:
    """Lines are kept raw with the style that they start in, and interpreted only when they are shown."""

    def __init__(self) -> None:
        self._decode = codecs.getincrementaldecoder("utf-8")("replace").decode
        self._finished: deque[tuple[Style, str]] = deque(maxlen=SCROLLBACK_LINES)
        self._count = 0
        self._style = Style()
        self._open = ""

    def numbers(self, *, with_cursor: bool) -> range:
        """The numbers of the lines that are kept. The last line counts if it has text or the cursor."""
        return range(self._count - len(self._finished), self._count + bool(self._open or with_cursor))

    def feed(self, data: bytes) -> None:
        *lines, rest = (self._open + self._decode(data)).rsplit("\n", SCROLLBACK_LINES + 1)
        if len(lines) > SCROLLBACK_LINES:
            del lines[0]
        for line in lines:
            self._finish(line if len(line) <= _LONGEST_LINE else self._shorten(line))
        self._open = self._shorten(rest)

    def line(self, number: int, cursor: Style | None = None) -> Row:
        if number == self._count:
            return _interpret(self._style, self._open, cursor)
        return _interpret(*self._finished[number - self._count], None)

    def _finish(self, line: str) -> None:
        self._finished.append((self._style, line))
        self._count += 1
        self._pass_over(line)

    def _pass_over(self, text: str) -> None:
        if "\x1b" in text:
            for sequence in _COLOUR.findall(text):
                self._style = _restyled(self._style, sequence)

    def _shorten(self, line: str) -> str:
        """Drop what a progress bar has overwritten, and break what is simply long."""
        if len(line) > _LONGEST_LINE and (cut := line.rfind("\r", 0, len(line) - _LONGEST_LINE // 2)) > 0:
            self._pass_over(line[:cut])
            line = line[cut:]
        start = 0
        while len(line) - start > _LONGEST_LINE:
            end = start + _LONGEST_LINE
            if (escape := line.rfind("\x1b", end - 30, end)) > 0:
                end = escape
            self._finish(line[start:end])
            start = end
        return line[start:]


@lru_cache(maxsize=1024)
def _restyled(style: Style, sequence: str) -> Style:
    decoder = AnsiDecoder()
    decoder.style = style
    decoder.decode_line(sequence)
    return decoder.style


@lru_cache(maxsize=256)
def _interpret(style: Style, raw: str, cursor: Style | None) -> Row:
    cells: list[tuple[str, Style]] = []
    blank = (" ", Style())
    column = position = 0
    for control in (*_CONTROL.finditer(raw), None):
        if text := raw[position : control.start() if control else None]:
            cells += [blank] * (column - len(cells))
            cells[column : column + len(text)] = [(character, style) for character in text]
            column += len(text)
        if control is None:
            break
        position = control.end()
        if _COLOUR.fullmatch(control[0]):
            style = _restyled(style, control[0])
        elif control["final"] == "K":
            end = column + 1 if control["arguments"] == "1" else len(cells)
            start = 0 if control["arguments"] in ("1", "2") else column
            cells[start:end] = [blank] * len(cells[start:end]) if end < len(cells) else []
        else:
            column = _moved(column, control)
    if cursor:
        cells += [blank] * (column + 1 - len(cells))
        cells[column] = (cells[column][0], cursor)
    runs = groupby(cells, key=lambda cell: cell[1])
    return [span("".join(character for character, _ in run), style) for style, run in runs] or [Segment("")]


def _moved(column: int, control: re.Match[str]) -> int:
    arguments = control["arguments"] or ""
    count = max(1, int(arguments)) if arguments.isdigit() and len(arguments) < 5 else 1
    targets = {
        "\r": 0,
        "\b": column - 1,
        "\t": column + _TAB - column % _TAB,
        "C": column + count,
        "D": column - count,
        "G": count - 1,
    }
    return max(0, min(targets.get(control["final"] or control[0], column), _LONGEST_LINE))
