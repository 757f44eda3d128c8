"""Loops that go through lists. Tcl tells neither which list a running one has, nor how far it is."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from tcldbg.interp.protocol import AGENT, WALKING
from tcldbg.interp.syntax import Command, Role
from tcldbg.interp.syntax.words import Word

from .flow import has_loop

_SHORTEST = 20
_PLAIN_NAMES = re.compile(r"\s*\w+(?:\s+\w+)*\s*")


class Walk(NamedTuple):
    names: list[str]
    values: Word
    is_dict: bool
    shortest: int
    """A list with fewer items is not worth keeping: its loop is soon over, however slow."""

    @property
    def probe(self) -> str:
        """It goes around the word, and keeps the list for as long as its frame lasts."""
        return f"{WALKING}{self.values.start} {int(self.is_dict)} {self.shortest} "

    @property
    def counter(self) -> str:
        """The probe at the start of each round."""
        return f"{AGENT}debug::countRound {self.values.start};"


def walks_of(loop: Command) -> list[Walk]:
    """Those of a `foreach` or `dict for`, if all their variables are plain names."""
    is_dict = [each.literal for each in loop.words[:2]] == ["dict", "for"]
    words = loop.words[1 + is_dict : -1]
    if not (is_dict or loop.name == "foreach") or len(words) % 2 or any(each.expanded for each in words):
        return []
    names = [loop.source_of(each) for each in words[::2]]
    if not all(map(_PLAIN_NAMES.fullmatch, names)):
        return []
    shortest = 0 if any(map(has_loop, loop.bodies[-1:])) else _SHORTEST
    return [
        Walk(each.split(), values, is_dict, shortest) for each, values in zip(names, words[1::2], strict=True)
    ]


def walks_around(statement: Command) -> Iterator[tuple[Command, list[Walk]]]:
    """Only in a proc does Tcl compile these loops inline, and so only there can one be left stale."""
    scope = statement.script.scope
    for script in takewhile(
        lambda each: each is not scope and each.is_own_code, statement.script.enclosing()
    ):
        loop = script.owner
        if loop and script.role is Role.LOOP and scope.role is Role.DEFINITION and (walks := walks_of(loop)):
            yield loop, walks


def runs_in_each_round(statement: Command, loop: Command) -> bool:
    """Whether there are only loops between the two."""
    between = takewhile(lambda each: each is not loop.script, statement.script.enclosing())
    return all(each.role is Role.LOOP for each in between)
