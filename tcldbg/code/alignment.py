"""Pairing the statements of a script that Tcl was given with those of a script in a file."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

from tcldbg.interp.syntax import Command, Script

from .templates import fits_template, is_placeholder, squeezed, template_of

_TOKEN = re.compile(r"(?:[^\s\\]++|\\[^\n]?(?<![\\ \t])|\\(?!\n))++")
_MOST_TEMPLATE_TRIES = 50_000


class Match(NamedTuple):
    written: Script
    pairs: dict[Command, Command]
    """From each statement that was recognised to the written one."""
    size: int
    """How many characters were recognised. One that was filled in counts for less."""
    is_whole: bool
    """Most of the written script is there. Otherwise the given one is a run of its statements."""
    is_verbatim: bool
    """White space and comments agree too."""


@lru_cache(maxsize=65536)
def key(statement: Command) -> str:
    return squeezed(statement.text)


def match_whole(given: list[Command], written: Script, is_expected: bool) -> Match | None:
    """`is_expected`: there is other reason to think that this script is here, so likeness is enough."""
    if not 0 < len(written.statements) <= 3 * len(given) + 1:
        return None
    (statements, written_keys, templates), given_keys = _prepared(written), _keys(tuple(given))
    if not statements or len(statements) > 3 * len(given):
        return None
    if not is_expected and _most_pairs(given_keys, written_keys, templates) * 2 <= len(statements):
        return None
    pairs: dict[Command, Command] = {}
    size, gaps = 0, []
    for kind, a, a_end, b, b_end in _differences(given_keys, written_keys):
        if kind == "equal":
            pairs.update(zip(given[a:a_end], statements[b:b_end], strict=True))
            size += 2 * sum(map(len, written_keys[b:b_end]))
        elif kind == "replace":
            filled = _pair_templates(given[a:a_end], statements[b:b_end])
            size += sum(min(len(key(one)), len(key(other))) for one, other in filled.items())
            pairs |= filled
            gaps.append((given[a:a_end], statements[b:b_end], not b))
    if not is_expected and len(pairs) * 2 <= len(statements):
        return None
    is_anchored = bool(pairs) and size > 0 and (is_expected or len(pairs) > 1)
    for ones, others, at_start in gaps:
        by_line = _pair_lines(ones, others) if is_anchored else {}
        if by_line:
            for one in ones:
                pairs.pop(one, None)
            pairs |= by_line
        else:
            # A template may have been filled in several times. The other copies are matched on their own.
            taken = set(pairs.values())
            alike = _pair_alike(ones, others, at_start).items()
            pairs = {one: other for one, other in alike if other not in taken} | pairs
    if not pairs or (not is_expected and len(pairs) * 4 < len(statements) * 3):
        return None
    text = given[0].script.text
    is_verbatim = written.value.removeprefix("+") in text or written.text.removeprefix("+") in text
    return Match(written, pairs, size, True, is_verbatim)


@lru_cache(maxsize=16384)
def _prepared(written: Script) -> tuple[list[Command], list[str], list[Command]]:
    """Its statements, their keys, and those of them that may get filled in."""
    # A binding that starts with + is added to the existing one.
    statements = [each for each in written.statements if each.end - each.start > 1 or each.text != "+"]
    return statements, [*map(key, statements)], [*filter(template_of, statements)]


@lru_cache(maxsize=16)
def _keys(given: tuple[Command, ...]) -> list[str]:
    return [*map(key, given)]


def _most_pairs(given: list[str], written: list[str], templates: list[Command]) -> int:
    """A bound that rules most scripts out, at a fraction of the cost of aligning them."""
    filled = (any(fits_template(each, one) for one in given) for each in templates)
    return sum(map(set(given).__contains__, written)) + (sum(filled) if templates else 0)


def _differences(ones: list[str], others: list[str]) -> Sequence[tuple[str, int, int, int, int]]:
    if ones == others:
        return [("equal", 0, len(ones), 0, len(others))]
    from difflib import SequenceMatcher

    return SequenceMatcher(None, ones, others, False).get_opcodes()


def match_run(given: list[Command], written: Script, offset: int) -> Match | None:
    """Where the given statements are consecutive ones of the script, one of which holds `offset`."""
    statements = written.statements
    held = bisect_right(statements, offset, key=lambda statement: statement.start) - 1
    given_keys = _keys(tuple(given))
    if held < 0 or len(given) > len(statements) or (held_key := key(statements[held])) not in given_keys:
        return None
    for position, given_key in enumerate(given_keys[: held + 1]):
        run = statements[held - position : held - position + len(given)]
        if given_key == held_key and [*map(key, run)] == given_keys:
            is_verbatim = all(one.text == other.text for one, other in zip(given, run, strict=True))
            return Match(
                written,
                dict(zip(given, run, strict=True)),
                2 * sum(map(len, map(key, run))),
                False,
                is_verbatim,
            )
    return None


def same_place(offset: int, given: Command, written: Command) -> int:
    """For two statements with the same key: the offset in the written one of what is at `offset` in the given."""
    if given.end - given.start == written.end - written.start and given.text == written.text:
        return written.start + offset - given.start
    starts = _token_starts(given)
    index = bisect_right(starts, offset) - 1
    return _token_starts(written)[min(index, len(_token_starts(written)) - 1)] + offset - starts[index]


@lru_cache(maxsize=64)
def _token_starts(statement: Command) -> list[int]:
    text = statement.script.document.text
    return [match.start() for match in _TOKEN.finditer(text, statement.start, statement.end)]


def _pair_templates(given: list[Command], written: list[Command]) -> dict[Command, Command]:
    pairs, position = {}, 0
    for statement in (
        filter(template_of, written) if len(given) * len(written) <= _MOST_TEMPLATE_TRIES else ()
    ):
        found = next(
            (i for i in range(position, len(given)) if fits_template(statement, key(given[i]))), None
        )
        if found is not None:
            pairs[given[found]], position = statement, found + 1
    return pairs


def _pair_lines(given: list[Command], written: list[Command]) -> dict[Command, Command]:
    """Macros rewrite a line beyond recognition, but leave one line for each."""
    if len(given) == len(written):
        return dict(zip(given, written, strict=True))
    ones, others = ([[*line] for _, line in groupby(each, lambda one: one.line)] for each in (given, written))
    if len(ones) != len(others):
        return {given[0]: written[0]} if len(written) == 1 and is_placeholder(written[0]) else {}
    pairs: dict[Command, Command] = {}
    for one, other in zip(ones, others, strict=True):
        pairs.update(zip(one, other if len(one) == len(other) else other[:1], strict=False))
    return pairs


def _pair_alike(given: list[Command], written: list[Command], at_start: bool) -> dict[Command, Command]:
    """Statements in the same position, in which something was replaced that does not look like a placeholder."""
    if len(given) < len(written):
        return {}
    # Text is put before a body, or after it.
    given = given[len(given) - len(written) :] if at_start else given
    return {one: other for one, other in zip(given, written, strict=False) if _are_alike(one, other)}


def _are_alike(one: Command, other: Command) -> bool:
    """More than half of their characters are in words or signs that both have."""
    ones, others = _bits(one), _bits(other)
    return 4 * sum(map(len, ones & others)) > sum(map(len, ones)) + sum(map(len, others))


@lru_cache(maxsize=8192)
def _bits(statement: Command) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W_]+|\S", key(statement)[:300]))
