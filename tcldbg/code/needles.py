"""Bits of text by which the agent knows, without asking, that a script may hold a statement that matters."""

from collections.abc import Iterable
from typing import NamedTuple

from tcldbg.interp.syntax import Command, Script, collapse_continuations

from .instrument import doubtful_word
from .templates import fixed_parts, pieces

_TELLING = 12
_MOST_LOOKED_AT = 4000


class Needles(NamedTuple):
    pieces: frozenset[str] = frozenset()
    """Each is all that stands between two line ends, braces or semicolons."""
    parts: frozenset[str] = frozenset()
    """Each may stand anywhere. They cost more, and are for text that may get filled in."""


def needles_of(statements: Iterable[Command]) -> Needles:
    whole: set[str] = set()
    parts: set[str] = set()
    for statement in statements:
        script = doubtful_word(statement) or statement.script
        own = _pieces(statement.text)
        whole.add(max(own, key=len, default=""))
        if script.is_code:
            continue
        if statement in script.statements[-1:] and "\n" not in script.text.partition("{")[0]:
            # It may pass for a call that `list` has built, of which the agent only looks at the start.
            whole.update(own[:1])
        # If this statement gets filled in, another of the same word may not.
        around = _pieces(script.document.text[script.start : min(script.end, script.start + _MOST_LOOKED_AT)])
        fixed = {each for each in (*own, *around) if len(fixed_parts(each, script)) == 1 and each[0] != "#"}
        whole.update(sorted(sorted(fixed), key=len)[-2:])
        if len(fixed) < 2 or max(map(len, fixed)) < _TELLING:
            parts.update(_parts(own, script))
    return Needles(frozenset(whole), frozenset(parts))


def _pieces(text: str) -> list[str]:
    return [piece for _, piece in pieces(collapse_continuations(text[:_MOST_LOOKED_AT]))]


def _parts(own: list[str], script: Script) -> set[str]:
    longest = max((part.strip() for piece in own for part in fixed_parts(piece, script)), key=len, default="")
    # What is replaced need not look like a placeholder, but it is seldom the start of a statement.
    start = " ".join(fixed_parts(own[0], script)[0].split(" ")[:2]) if own else ""
    return {part for part in (longest, start) if len(part) > 3} or {longest} - {""}
