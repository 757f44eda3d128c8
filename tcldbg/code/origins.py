"""Which span of which file is this script?"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tcldbg.interp.syntax import Script

from .names import definition_matches, last_name
from .quotes import Quote
from .source import Source
from .sources import Sources

_SNIT_PREFIX = re.compile(r"Snit_(?:h?(?:type)?method)?")


class Place(NamedTuple):
    """Where Tcl remembers a body to start. That beats any match."""

    source: Source
    line: int


class Origins:
    def __init__(self, sources: Sources) -> None:
        self._sources = sources

    def body(self, name: str, text: str, place: Place | None = None) -> Script | None:
        """The word that a live proc's, method's or lambda's body was written as."""
        if place:
            document = place.source.document
            start, end = document.line_span(place.line)
            bodies = (body for command in document.commands(start, end) for body in command.bodies)
            if found := [body for body in bodies if start <= body.start <= end and body.value == text]:
                return _best_named(found, name)
        return _best_named(self.candidates(name, text), name)

    def candidates(self, name: str, text: str) -> list[Script]:
        if "::Snit_" in name:
            return [body for body in self._definitions(name) if body.value.strip() and body.value in text]
        pattern = Quote(text.strip(), False).pattern
        found = (
            body
            for source in self._sources.searchable
            if pattern and source.path
            for offset in source.document.offsets_of(pattern)
            for command in source.document.commands(offset, offset)
            for body in command.bodies
            if body.start <= offset < body.end and body.end - body.start >= len(text) and body.value == text
        )
        return list(dict.fromkeys(found))

    def named(self, name: str) -> Script | None:
        """For a method whose body Tcl does not tell."""
        named = [found for found in self._definitions(name) if last_name(found.name) == last_name(name)]
        return min(named, key=lambda found: not definition_matches(found.name, name), default=None)

    def _definitions(self, name: str) -> Iterator[Script]:
        word = _SNIT_PREFIX.sub("", last_name(name))
        for source in self._sources.searchable:
            if word and source.path:
                yield from source.document.definitions_mentioning(word)


def _best_named(bodies: list[Script], name: str) -> Script | None:
    return min(bodies, key=lambda body: not definition_matches(name.lstrip(":"), body.name), default=None)
