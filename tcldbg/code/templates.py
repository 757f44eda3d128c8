"""Recognising a statement after the program has filled in parts of it, as `string map` or Tk's % codes do."""

import re
from collections.abc import Iterator
from functools import lru_cache

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Script, collapse_continuations

_CAPITALS = r"\b_*[A-Z][A-Z\d_]*\b"
_PLACEHOLDER = rf"@+\w+@*|%\w+%|%[-\d.$]*[%#\w]|<+\w+>+|{_CAPITALS}"
_SUBSTITUTION = r"\\.|\$\{[^}]*\}|\$[\w:]+(?:\([^)]*\))?|\[(?:[^][]|\[[^][]*\])*\]"
_PIECE = re.compile(r"(?:[^\n{};\\]++|\\\n?)++")


def squeezed(text: str) -> str:
    """With one space wherever Tcl would see any."""
    return " ".join(collapse_continuations(text).split())


def pieces(text: str, start: int = 0, end: int = 1 << 62) -> Iterator[tuple[int, str]]:
    """The stretches between line ends, braces and semicolons, with their offsets. They survive most handling."""
    for match in _PIECE.finditer(text, start, end):
        if piece := match[0].strip():
            yield match.end() - len(match[0].lstrip()), piece


def fixed_parts(text: str, script: Script) -> list[str]:
    """What is left of some text of this script without all that may get filled in."""
    return _placeholders(script).split(text)


@lru_cache(maxsize=8192)
def template_of(written: Command) -> list[str]:
    """Its fixed parts, if it has placeholders and enough besides to know it by."""
    parts = fixed_parts(squeezed(written.text), written.script)
    return parts if len(parts) > 1 and len("".join(parts).replace(" ", "")) > 2 else []


def is_placeholder(written: Command) -> bool:
    return _placeholders(written.script).fullmatch(written.text) is not None


def guessed_keys(script: Script) -> set[str]:
    """Its placeholders, if they are all words in capitals, which may as well be plain values."""
    found = set(_placeholders(script).findall(script.text))
    return found if all(re.fullmatch(_CAPITALS, each) for each in found) else set()


@lru_cache(maxsize=1024)
def is_key_in(text: str, key: str) -> bool:
    """Only a pattern that starts with a literal is searched for quickly."""
    if key not in text:
        return False
    after_word = rf"\b.*\b{key}\b"
    patterns = (rf"{key}(?<!\w{key})\S?\s+[$\[]", "map" + after_word, "regsub" + after_word)
    return any(re.search(each, text) for each in patterns)


def fits_template(written: Command, text: str) -> bool:
    """Whether filling in the written statement can give this squeezed text."""
    parts = template_of(written)
    if not (parts and text.startswith(parts[0]) and text.endswith(parts[-1])):
        return False
    first, *rest = parts
    position = len(first)
    for part in rest[:-1]:
        if (position := text.find(part.strip(), position)) < 0:
            return False
        position += len(part.strip())
    return position <= len(text) - len(rest[-1].strip())


@lru_cache(maxsize=4096)
def _placeholders(script: Script) -> re.Pattern[str]:
    """The usual spellings; and whatever the commands around the script are seen to replace."""
    patterns = [_PLACEHOLDER]
    for outer in script.enclosing():
        if outer.owner is None or outer.is_own_code:
            continue
        words = [outer.owner.source_of(word) for word in outer.owner.words]
        if words[0] == "subst" or outer.document.text[outer.start - 1] == '"':
            patterns.append(_SUBSTITUTION)
        elif words[:2] == ["string", "map"] and len(words) > 3:
            patterns[:0] = map(re.escape, filter(None, _keys(outer.owner)))
    return re.compile("|".join(patterns))


def _keys(mapping: Command) -> list[str]:
    word = mapping.words[-2]
    if word.calls:
        return [each.literal or "" for each in word.calls[0][1::2]]
    try:
        return lists.split(mapping.source_of(word))[::2]
    except ValueError:
        return []
