"""What the UI asks of a source's syntax, kept quick where the text is huge."""

import re
from functools import lru_cache

from tcldbg.interp.syntax import Command, Token
from tcldbg.session import Source

_LONGEST_PARSED_LINE = 10_000
_LARGEST_PARSED_FILE = 300_000
_LINES_REMEMBERED = 512
_DEFINITION = re.compile(r"^[ \t]*(?:proc|method)[ \t]+(\S+)", re.M)


def tokens_on(source: Source, line: int) -> list[Token]:
    return source.tokens(line) if _is_parsed(source, line) else []


@lru_cache(maxsize=_LINES_REMEMBERED)
def variables_on(source: Source, line: int) -> list[str]:
    return source.variables_on(line) if _is_parsed(source, line) else []


@lru_cache(maxsize=_LINES_REMEMBERED)
def commands_on(source: Source, line: int) -> list[Command]:
    """Those that start on the line or span it, outer before inner."""
    document = source.document
    return list(document.commands(*document.line_span(line))) if _is_parsed(source, line) else []


def proc_at(source: Source, line: int) -> str:
    """The name of the innermost proc or method around a line, or nothing."""
    bodies = (body for command in reversed(commands_on(source, line)) for body in command.bodies)
    return next((body.name for body in bodies if body.name), "")


def definitions_in(source: Source) -> list[tuple[str, int]]:
    """Each name with its line. In a huge file the names are as written, without namespace or class."""
    if len(source.text) <= _LARGEST_PARSED_FILE:
        return source.definitions
    return [(match[1], source.document.line_of(match.start())) for match in _DEFINITION.finditer(source.text)]


def _is_parsed(source: Source, line: int) -> bool:
    start, end = source.document.line_span(line)
    return end - start <= _LONGEST_PARSED_LINE
