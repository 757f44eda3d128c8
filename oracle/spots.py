"""Where a statement might start, if every braced word were code.

The debugger's parser is not used: what it overlooked would be missing from the sample too.
"""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

_BEFORE_COMMAND = re.compile(r"(?:[\s;]|\\\r?\n|#(?:[^\n\\]|\\\r?.)*+)*+", re.S | re.A)
_BEFORE_WORD = re.compile(r"(?:[ \t\r\f\v]|\\\r?\n)*+(?:\{\*\}(?=\S))?")
_BRACE = re.compile(r"\\.|[{}]", re.S)
_BARE = re.compile(r"(?:\$\{[^}]*\}|[^\s;\[\\]|\\(?!\r?\n).?)*+", re.S | re.A)
_BARE_IN_BRACKETS = re.compile(r"(?:\$\{[^}]*\}|[^\s;\[\]\\]|\\(?!\r?\n).?)*+", re.S | re.A)
_QUOTED = re.compile(r'(?:[^"\[\\]|\\.?)*+', re.S)
_ONE_LINE_METHOD = re.compile(r"(?:\w+ +)?(?:(?:type)?method|(?:con|de)structor) .*[ \t]\{ *[^\s{}#].*\}$")
_MAX_DEPTH = 100
"""Data may nest deeper than Python's stack."""


class Place(NamedTuple):
    file: str
    """Relative to the folder under test."""
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


class Spot(NamedTuple):
    """The span of a possible statement, in bytes."""

    place: Place
    start: int
    end: int
    opens_line: bool


def spots_by_line(file: str, data: bytes) -> dict[Place, list[Spot]]:
    """Each line's spots, from left to right."""
    text = data.decode("latin-1")
    # Tcl also ends a line at a lone carriage return.
    newlines = [match.start() for match in re.finditer(r"\n|\r(?!\n)", text)]
    scanner = _Scanner(text)
    scanner.script(0, len(text), 0)
    lines = defaultdict(list)
    for start, end in sorted(scanner.statements):
        place = Place(file, bisect_left(newlines, start) + 1)
        line_start = newlines[place.line - 2] if place.line > 1 else 0
        if _ONE_LINE_METHOD.match(text, start, end):
            # A breakpoint there means the body, whose first statement is the next spot.
            continue
        opens_line = place not in lines and not text[line_start:start].strip()
        lines[place].append(Spot(place, start, end, opens_line))
    return dict(lines)


class _Scanner:
    """Each method takes where its subject starts, and returns where it ends."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.statements: list[tuple[int, int]] = []

    def script(self, position: int, end: int, depth: int, in_brackets: bool = False) -> int:
        if depth > _MAX_DEPTH:
            return end
        terminators = "\n;]" if in_brackets else "\n;"
        while (position := self._skip(_BEFORE_COMMAND, position, end)) < end:
            if in_brackets and self._text[position] == "]":
                return position + 1
            start = position
            while (position := self._skip(_BEFORE_WORD, position, end)) < end:
                if self._text[position] in terminators:
                    break
                position = self._word(position, end, depth, in_brackets)
            if not in_brackets:
                self.statements.append((start, position))
        return end

    def _word(self, position: int, end: int, depth: int, in_brackets: bool) -> int:
        if self._text[position] == "{":
            closing = next(self._closing_braces(position, end), end)
            self.script(position + 1, closing, depth + 1)
            return min(closing + 1, end)
        is_quoted = self._text[position] == '"'
        plain = _QUOTED if is_quoted else _BARE_IN_BRACKETS if in_brackets else _BARE
        position += is_quoted
        while (position := self._skip(plain, position, end)) < end and self._text[position] == "[":
            position = self.script(position + 1, end, depth + 1, in_brackets=True)
        return min(position + is_quoted, end)

    def _closing_braces(self, position: int, end: int) -> Iterator[int]:
        level = 0
        for match in _BRACE.finditer(self._text, position, end):
            level += (match[0] == "{") - (match[0] == "}")
            if level == 0:
                yield match.start()

    def _skip(self, pattern: re.Pattern[str], position: int, end: int) -> int:
        match = pattern.match(self._text, position, end)
        return match.end() if match else position
