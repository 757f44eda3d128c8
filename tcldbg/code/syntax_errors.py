"""Where Tcl's parser gives up on a command. Ours reads on, and Tcl only tells the line where the command starts."""

import re
from typing import NamedTuple

from tcldbg.interp.lists import closing_brace
from tcldbg.interp.syntax import Command
from tcldbg.interp.syntax.words import MAX_NESTING, Scanner

SYNTAX_MESSAGE = re.compile(r'missing (?:close-[^\n]*|[")])|extra characters after close-(?:brace|quote)')
UNFINISHED_FILE = "incomplete command"
"""In the message of a host's reader, which never hands Tcl a command that is not closed."""

_SPACE = re.compile(r"(?:[ \t\r\v\f]++|\\\n)*+")
_BARE = re.compile(r"(?:[^ \t\n\r\v\f;\[$\\]++|\\[^\n]|\\\Z)*+")
_BARE_IN_BRACKETS = re.compile(r"(?:[^ \t\n\r\v\f;\[\]$\\]++|\\[^\n]|\\\Z)*+")
_UP_TO = {closer: re.compile(rf"(?:[^{closer}\[$\\]++|\\.?)*+", re.S) for closer in '")'}
_VARIABLE = re.compile(r"\$(?:\{[^}]*+\}|(?:[A-Za-z0-9_]++|::++)*+)")


class Fault(NamedTuple):
    offset: int
    """Of the character that is never closed, or that should not be there."""
    word_start: int | None = None
    """For a character that touches the end of a word, the brace or quote that opens that word."""


def fault_in(command: Command) -> Fault | None:
    """In its statement, which Tcl parses as a whole."""
    try:
        _Checker(command.script.document.text, command.script.end).command(command.statement.start, 0)
    except _Rejected as rejection:
        return rejection.fault
    return None


class _Rejected(Exception):
    def __init__(self, fault: Fault | None) -> None:
        self.fault = fault


class _Checker:
    """Each method reads one thing from `at` on, and returns where it ends. `depth` counts the brackets around it."""

    def __init__(self, text: str, end: int) -> None:
        self._text, self._end = text, end

    def command(self, at: int, depth: int) -> int:
        while not self._ends_command(at := self._skip(_SPACE, at), depth):
            at = self._word(at, depth)
        return at

    def _word(self, at: int, depth: int) -> int:
        if self._text.startswith("{*}", at, self._end) and not self._ends_word(at + 3, depth):
            at += 3
        match self._text[at]:
            case "{":
                end = closing_brace(self._text, at + 1, self._end) + 1
                if not end:
                    raise _Rejected(Fault(at))
            case '"':
                end = self._enclosed(at, '"', depth)
            case _:
                return self._substitutions(at, _BARE_IN_BRACKETS if depth else _BARE, depth)
        if not self._ends_word(end, depth):
            raise _Rejected(Fault(end, at))
        return end

    def _enclosed(self, at: int, closer: str, depth: int) -> int:
        end = self._substitutions(at + 1, _UP_TO[closer], depth)
        if end >= self._end:
            raise _Rejected(Fault(at))
        return end + 1

    def _substitutions(self, at: int, plain: re.Pattern[str], depth: int) -> int:
        if depth > MAX_NESTING:
            raise _Rejected(None)
        while self._character(at := self._skip(plain, at)) in ("[", "$"):
            if self._text[at] == "[":
                at = self._brackets(at, depth + 1)
                continue
            start, at = at, self._skip(_VARIABLE, at)
            if at == start + 1 and self._character(at) == "{":
                raise _Rejected(Fault(at))
            if self._character(at) == "(" and self._text[at - 1] != "}":
                at = self._enclosed(at, ")", depth + 1)
        return at

    def _brackets(self, opener: int, depth: int) -> int:
        scanner, at = Scanner(self._text, self._end), opener + 1
        while (at := scanner.skip_to_command(at, [])) < self._end:
            if self._text[at] == "]":
                return at + 1
            at = self.command(at, depth)
        raise _Rejected(Fault(opener))

    def _ends_command(self, at: int, depth: int) -> bool:
        return self._character(at) in ("", "\n", ";", "]" if depth else "")

    def _ends_word(self, at: int, depth: int) -> bool:
        return self._ends_command(at, depth) or self._skip(_SPACE, at) > at

    def _character(self, at: int) -> str:
        return self._text[at] if at < self._end else ""

    def _skip(self, pattern: re.Pattern[str], at: int) -> int:
        match = pattern.match(self._text, at, self._end)
        return match.end() if match else at
