"""Colours, from the same parse that finds statements."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from enum import StrEnum, auto
from typing import NamedTuple

from .roles import Role
from .tree import Command, Document, Script
from .variables import command_reads, command_writes
from .words import Word

_KEYWORDS = {
    "apply", "break", "catch", "constructor", "continue", "coroutine", "destructor", "error", "eval",
    "expr", "for", "foreach", "global", "if", "lmap", "method", "my", "namespace", "next", "package",
    "proc", "return", "source", "switch", "tailcall", "throw", "try", "uplevel", "upvar", "variable",
    "while", "yield", "yieldto",
}  # fmt: skip
_CLAUSES = {"if": {"then", "else", "elseif"}, "try": {"on", "trap", "finally"}}
_NUMBER = re.compile(r"(?<![\w.$])[-+]?(?:0[xX][0-9a-fA-F]+|\d+\.?\d*(?:[eE][-+]?\d+)?)(?![\w.])")
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')


class TokenKind(StrEnum):
    PLAIN = auto()
    COMMENT = auto()
    KEYWORD = auto()
    COMMAND = auto()
    DEFINITION = auto()
    VARIABLE = auto()
    STRING = auto()
    NUMBER = auto()
    OPTION = auto()


class Token(NamedTuple):
    """Offsets within the line, from 0. Paint in order: a later token lies over an earlier one."""

    start: int
    end: int
    kind: TokenKind


def line_tokens(document: Document, line: int, width: int = 2000) -> list[Token]:
    """The colours of the first `width` characters of a line."""
    start, end = document.line_span(line)
    end = min(end, start + width)
    return [
        Token(max(token.start, start) - start, min(token.end, end) - start, token.kind)
        for token in _script_tokens(document.root, start, end)
        if token.start < end and token.end > start
    ]


def line_variables(document: Document, line: int, width: int = 2000) -> list[str]:
    """The variables that a line reads or assigns, each once, without array indexes."""
    start, end = document.line_span(line)
    end = min(end, start + width)
    found = [
        (offset, name)
        for command in document.commands(start, end)
        for offset, name in (*command_reads(command), *command_writes(command))
        if start <= offset < end and name
    ]
    return list(dict.fromkeys(name for _, name in sorted(found)))


def _script_tokens(script: Script, start: int, end: int) -> Iterator[Token]:
    for command in script.overlapping(start, end):
        yield from _command_tokens(command, start, end)
    first = bisect_right(script.comments, start, key=lambda comment: comment[1])
    yield from (Token(*comment, TokenKind.COMMENT) for comment in script.comments[first : first + 1])


def _command_tokens(command: Command, start: int, end: int) -> Iterator[Token]:
    text = command.script.document.text
    if command.parent:
        yield Token(command.start - 1, command.end + 1, TokenKind.PLAIN)
    for index, word in enumerate(command.words):
        if word.end > start and word.start < end and (kind := _word_kind(command, index, word)):
            yield Token(word.start, word.end, kind)
    for expression in command.expressions:
        for pattern, kind in ((_NUMBER, TokenKind.NUMBER), (_STRING, TokenKind.STRING)):
            matches = pattern.finditer(text, max(start, expression.start), min(end, expression.end))
            yield from (Token(*match.span(), kind) for match in matches)
    for word in (*command.words, *command.expressions):
        yield from (Token(first, last, TokenKind.VARIABLE) for first, last, _ in word.variables)
        yield from (Token(*comment, TokenKind.COMMENT) for comment in word.comments)
    for child in command.children:
        if child.end <= start or child.start >= end:
            continue
        if isinstance(child, Script):
            if text[child.start - 1] != '"' or child.role is not Role.UNKNOWN:
                yield from _script_tokens(child, start, end)
        else:
            yield from _command_tokens(child, start, end)


def _word_kind(command: Command, index: int, word: Word) -> TokenKind | None:
    literal = word.literal
    if command.script.document.text[word.start] == '"':
        return TokenKind.STRING
    if not literal:
        return None
    if _NUMBER.fullmatch(literal):
        return TokenKind.NUMBER
    if index == 0 and _looks_like_code(command.script):
        return TokenKind.KEYWORD if command.name in _KEYWORDS else TokenKind.COMMAND
    if literal in _CLAUSES.get(command.name, ()):
        return TokenKind.KEYWORD
    if index == 1 and command.name in ("proc", "method"):
        return TokenKind.DEFINITION
    return TokenKind.OPTION if literal[0] == "-" and literal[1:2].isalpha() else None


def _looks_like_code(script: Script) -> bool:
    return script.role is not Role.UNKNOWN or script.document.text.startswith("\n", script.start)
