"""Bits of text by which the agent knows, without asking, that a script may hold a statement that matters."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from tcldbg.interp.syntax import Command, Script, collapse_continuations

from .templates import fixed_parts, guessed_keys, is_key_in, pieces

_NUMBER = re.compile(r"#?\d+")
_MOST_SEARCHED = 100
_TELLING = 12
_SHORTEST_START = 7
_SHORTEST_TEMPLATE = 3
_MOST_LOOKED_AT = 4000


class Needles(NamedTuple):
    pieces: frozenset[str] = frozenset()
    """Each is all that stands between two line ends, braces or semicolons."""
    templates: frozenset[tuple[str, ...]] = frozenset()
    """For text that gets filled in: parts that follow each other. They cost more."""
    starts: frozenset[str] = frozenset()
    """What is replaced need not look like a placeholder, but is seldom the start of a statement. For bodies only."""


def needles_of(statements: Iterable[Command]) -> Needles:
    found = Needles(
        *(frozenset().union(*kind) for kind in zip(Needles(), *map(_needles, statements), strict=True))
    )
    # The `1` that a table starts with is no command, and would be found in every `uplevel 1`.
    return found._replace(pieces=frozenset(each for each in found.pieces if not _NUMBER.fullmatch(each)))


@lru_cache(maxsize=8192)
def _needles(statement: Command) -> Needles:
    unit = next(each for each in statement.script.enclosing() if each.scope is each or not each.is_own_code)
    own = _pieces(statement.text)
    whole = {max(own, key=len, default="")}
    if unit.is_code and not unit.is_written_definition:
        return Needles(frozenset(whole))
    # If this statement gets filled in, another of the same word may not.
    fixed = _telling_pieces(unit)
    is_sure = len(fixed) > 1 and len(fixed[-1]) >= _TELLING
    if unit.is_written_definition and is_sure:
        # A body arrives whole, and its longest pieces are rarer than a `return`.
        return Needles(frozenset(fixed))
    if statement in unit.statements[-1:] and "\n" not in unit.text.partition("{")[0]:
        # It may pass for a call that `list` has built, of which the agent only looks at the start.
        whole.update(own[:1])
    if is_sure or unit.is_code or not own:
        return Needles(frozenset([*whole, *fixed]))
    templates = (
        [*filter(None, map(str.strip, fixed_parts(each, unit)))] for each in own if each not in fixed
    )
    template = max(templates, key=lambda parts: len("".join(parts)), default=[])
    keys = guessed_keys(unit)
    if keys and not any(is_key_in(unit.document.text, each) for each in keys if len(each) > 1):
        template = []
    if len("".join(template)) < _SHORTEST_TEMPLATE:
        # That little would be found in every text, so it must be followed by the rest of the statement.
        parts = (part.strip() for each in own for part in fixed_parts(each, unit))
        template = [*filter(None, parts)] if template else []
    start = " ".join(fixed_parts(own[0], unit)[0].split(" ")[:2])
    return Needles(
        frozenset([*whole, *fixed]),
        frozenset([tuple(template)] if template and (template[0] not in own or template[1:]) else []),
        frozenset([start] if len(start) >= _SHORTEST_START else []),
    )


@lru_cache(maxsize=1024)
def _telling_pieces(unit: Script) -> list[str]:
    found = _pieces(unit.document.text[unit.start : min(unit.end, unit.start + _MOST_LOOKED_AT + 1)])
    fixed = {each for each in found if each[0] != "#" and (unit.is_code or len(fixed_parts(each, unit)) == 1)}
    return sorted(sorted(fixed), key=len)[-2:]


def with_needles_of(needles: Needles, statements: Iterable[Command]) -> Needles:
    return merged(needles, needles_of(statements))


def merged(needles: Needles, more: Needles) -> Needles:
    pieces, templates, starts = needles
    return Needles(
        pieces | more.pieces,
        templates.union(sorted(more.templates - templates)[: _MOST_SEARCHED - len(templates)]),
        starts.union(sorted(more.starts - starts)[: _MOST_SEARCHED - len(starts)]),
    )


def _pieces(text: str) -> list[str]:
    found = [piece for _, piece in pieces(collapse_continuations(text[:_MOST_LOOKED_AT]))]
    return found[:-1] if len(text) > _MOST_LOOKED_AT and len(found) > 1 else found
