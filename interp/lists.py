"""Tcl's list syntax: the one place where Python values become Tcl text, and back."""

import re
from collections.abc import Iterable, Mapping
from functools import reduce

_SPACE = " \t\n\r\v\f"
_NEEDS_QUOTING = re.compile(r'[ \t\n\r\v\f{}\[\]$";\\]|^#')
# It passes over pairs that are nested up to this depth, so that Python's loop sees few braces.
_PAIRS = reduce(lambda inner, _: rf"(?:[^{{}}\\]++|\\.|\{{{inner}\}})*+", range(5), r"(?:[^{}\\]++|\\.)*+")
_TO_NEXT_LONE_BRACE = re.compile(_PAIRS + "[{}]", re.S)
_ESCAPED = {char: "\\" + char for char in '\\ {}[]$";#'} | {
    char: "\\" + letter for char, letter in zip("\t\n\r\v\f", "tnrvf", strict=True)
}
_ELEMENT = re.compile(
    r"""[ \t\n\r\v\f]*+(?:
        \{([^{}\\]*+)\}
      | (\{)
      | "((?:[^"\\]++|\\.)*+)"
      | ((?!")(?:[^ \t\n\r\v\f\\]++|\\\n[ \t]*|\\.|\\\Z)++)
      | (")
    )""",
    re.S | re.X,
)
_BACKSLASH = re.compile(
    r"\\(?:x([0-9a-fA-F]{1,2})|u([0-9a-fA-F]{1,4})|U(0{0,2}10[0-9a-fA-F]{4}|0{0,3}[0-9a-fA-F]{1,5})"
    r"|([0-3][0-7]{2}|[0-7]{1,2})|(\n[ \t]*)|(.))",
    re.S,
)
_NOT_ONE_CHARACTER = re.compile(r"\\(?:[xuU0-7\n]|\Z)")
_LONG = 200
_CONTROL = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))


def to_tcl(value: object) -> str:
    """The Tcl text of a value: mappings become dicts, other iterables lists, booleans 1 and 0."""
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return join(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "1" if value else "0"
    if isinstance(value, bytes | bytearray):
        return value.decode("latin-1")
    if isinstance(value, Mapping):
        return join(part for pair in value.items() for part in pair)
    if isinstance(value, Iterable):
        return join(value)
    return str(value)


def quote(text: str) -> str:
    """One word that Tcl reads back as exactly `text`, in a list or in a command."""
    if not text:
        return "{}"
    if not _NEEDS_QUOTING.search(text):
        return text
    if fits_in_braces(text):
        return "{" + text + "}"
    # On a long text, str.translate is many times slower.
    for char, escaped in _ESCAPED.items():
        text = text.replace(char, escaped)
    return text


def fits_in_braces(text: str) -> bool:
    return not ("\\\n" in text or text.endswith("\\")) and closing_brace(text + "}", 0) == len(text)


def join(values: Iterable[object]) -> str:
    """A Tcl list, which is also a command whose words stay data."""
    return " ".join([quote(value) if isinstance(value, str) else _element(value) for value in values])


def _element(value: object) -> str:
    text = to_tcl(value)
    # What `join` has made is safe in braces, and a long message need not be searched once for each level.
    is_list = isinstance(value, list | tuple | dict | set | frozenset)
    return f"{{{text}}}" if is_list and " " in text else quote(text)


def split(text: str) -> list[str]:
    """The elements of a Tcl list. Raises ValueError if `text` is not one."""
    elements = []
    position = 0
    while match := _ELEMENT.match(text, position):
        flat, opening, quoted, bare, stray_quote = match.groups()
        position = match.end()
        if flat is not None:
            elements.append(flat)
        elif bare is not None:
            elements.append(unescape(bare))
        elif opening:
            closing = closing_brace(text, position)
            if closing < 0:
                raise ValueError("unmatched open brace in list")
            elements.append(text[position:closing])
            position = closing + 1
        elif stray_quote:
            raise ValueError("unmatched open quote in list")
        else:
            elements.append(unescape(quoted))
        if text[position : position + 1] not in _SPACE:
            raise ValueError(f"list element followed by {text[position : position + 10]!r} instead of space")
    return elements


def split_dict(text: str) -> dict[str, str]:
    """The entries of a Tcl dict. Raises ValueError if `text` is not one."""
    elements = split(text)
    if len(elements) % 2:
        raise ValueError("missing value to go with key")
    return dict(zip(elements[::2], elements[1::2], strict=True))


def closing_brace(text: str, start: int, end: int | None = None) -> int:
    """Where the brace that was opened just before `start` closes, or -1."""
    depth, end = 1, len(text) if end is None else end
    while match := _TO_NEXT_LONE_BRACE.match(text, start, end):
        start = match.end()
        depth += 1 if text[start - 1] == "{" else -1
        if not depth:
            return start - 1
    return -1


def unescape(text: str) -> str:
    """Tcl's backslash substitution."""
    if "\\" not in text:
        return text
    if len(text) < _LONG:
        return _BACKSLASH.sub(_substitute, text)
    return "\\".join(map(_unescape_piece, text.split("\\\\")))


def _unescape_piece(text: str) -> str:
    """Of a long text, which Tcl quotes with a backslash before each space. It has no two backslashes in a row."""
    if _NOT_ONE_CHARACTER.search(text):
        return _BACKSLASH.sub(_substitute, text)
    for letter, control in _CONTROL.items():
        text = text.replace("\\" + letter, control)
    return text.replace("\\", "")


def _substitute(match: re.Match[str]) -> str:
    byte, short, long, octal, continuation, other = match.groups()
    if digits := byte or short or long:
        return chr(int(digits, 16))
    if octal:
        return chr(int(octal, 8))
    return " " if continuation else _CONTROL.get(other, other)
