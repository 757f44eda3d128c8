"""Finding a command that Tcl quotes.

Tcl knows a file and line only for some code. For the rest (`uplevel` bodies, event scripts, procs made at
run time, bytecode that went stale) it gives a command's text and a line within something. So commands are
matched by text, and lines choose among the matches.
"""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice, takewhile
from typing import NamedTuple

from tcldbg.interp.protocol import AGENT
from tcldbg.interp.syntax import Command, Document, Script, collapse_continuations

from .source import Source
from .sources import Sources

_MOST_MATCHES = 2000
_NO_FIT = 1000
_SPACE = re.compile(r"(?:\s|\\\n)+")
_LINE_BREAK = re.compile(r"\\.|\n", re.S)


class Quote(NamedTuple):
    """A command's text as Tcl quotes it, or the start of it."""

    text: str
    is_whole: bool
    is_from_error: bool = False
    """errorInfo's lines never count the continuations in a body."""

    @classmethod
    def of(cls, text: str, is_clipped: bool) -> Quote:
        head, probe, _ = (text, "", "") if text.startswith(f"{AGENT}breakpoint") else text.partition(AGENT)
        head = head.removesuffix("[") if probe else head
        if is_clipped and not probe:
            head = head[: -len(AGENT)].rstrip("\\")
        return cls(collapse_continuations(head).rstrip(), not (probe or is_clipped))

    def matches(self, command: Command) -> bool:
        end = command.end if self.is_whole else min(command.end, command.start + 20 * len(self.text))
        if self.is_whole and end - command.start > 20 * len(self.text):
            return False
        text = collapse_continuations(command.script.document.text[command.start : end])
        return text == self.text if self.is_whole else bool(self.text) and text.startswith(self.text)


def on_line(document: Document, quote: Quote, line: int, start: int = 0) -> Iterator[Command]:
    first, last = document.line_span(line)
    found = _search(document, quote, max(first, start), last + 20 * len(quote.text))
    return takewhile(lambda command: command.start <= last, found)


def nearest_to_line(document: Document, quote: Quote, line: int) -> Command | None:
    """Tcl's line is off in a few kinds of body, such as the cases of a `switch` after a continuation."""
    return next(on_line(document, quote, line), None) or min(
        _search(document, quote), key=lambda command: abs(command.line - line), default=None
    )


def within(part: Script | Command, quote: Quote, line: int, first_line: int = 1) -> Command | None:
    """`first_line` is the line that Tcl gives to the start of `part`."""
    document = part.document if isinstance(part, Script) else part.script.document
    candidates = _search(document, quote, part.start, part.end)
    base = (part.start, first_line)
    return min(candidates, key=lambda each: line_misfit(each, line, base, quote.is_from_error), default=None)


def twins_of(command: Command, quote: Quote) -> list[Command]:
    """The commands of its frame that the quote fits, itself among them."""
    scope = command.script.scope
    found = _search(scope.document, quote, scope.start, scope.end)
    return [each for each in found if each.script.scope is scope]


def anywhere(sources: Sources, quote: Quote) -> list[Command]:
    longest = max(_first_words(quote.text), key=len, default="")
    return [
        command
        for source in sources.searchable
        if _mentions(source, longest)
        for command in _everywhere_in(source.document, quote)
    ]


@lru_cache(maxsize=50_000)
def _mentions(source: Source, word: str) -> bool:
    return word in source.text


def likeliest(
    sources: Sources,
    quote: Quote,
    line: int,
    *,
    admits: Callable[[Command], bool],
    unlikeliness: Callable[[Command], tuple[int, ...]] = lambda _: (),
    script: Source | None = None,
    is_library: bool = False,
) -> list[Command]:
    """For a command of which nothing says what it is in: those that fit best, and equally well.

    One that is in no known text is shown alone.
    """

    def rank(command: Command) -> tuple[int, ...]:
        misfit = line_misfit(command, line, None, quote.is_from_error)
        return (*unlikeliness(command), misfit, sources.of_command(command) is not script)

    if ranks := {each: rank(each) for each in anywhere(sources, quote) if admits(each)}:
        best = min(ranks.values())
        return [each for each, own in ranks.items() if own == best]
    snippet = sources.snippet(quote.text, "eval")
    snippet.is_library = is_library
    return snippet.document.root.statements[:1]


def line_misfit(
    command: Command, line: int, base: tuple[int, int] | None = None, is_of_error: bool = False
) -> int:
    """How far out one must go, among the things that Tcl may have compiled, to count this line for it."""
    document = command.script.document
    bases = [base] if base else []
    for script in command.script.enclosing():
        bases += [(script.start, 1), (script.owner.start, 1)] if script.owner else [(script.start, 1)]
    for distance, (start, first_line) in enumerate(bases):
        counted = first_line + max(0, command.line - document.line_of(start))
        # Some of Tcl's counts leave out continuation lines.
        collapsed = counted - _continuations_between(document, start, command.start)
        if line in (((collapsed,) if start else (counted,)) if is_of_error else (counted, collapsed)):
            return distance
    return _NO_FIT


def line_in_body(body: Script, command: Command) -> int:
    """As errorInfo counts it."""
    document = body.document
    return (
        1
        + command.line
        - document.line_of(body.start)
        - _continuations_between(document, body.start, command.start)
    )


def _continuations_between(document: Document, start: int, end: int) -> int:
    offsets = _continuations(document)
    return max(0, bisect_left(offsets, end - 1) - bisect_left(offsets, start))


@lru_cache(maxsize=256)
def _continuations(document: Document) -> list[int]:
    return [*document.offsets_of(r"\\\n")]


def line_in_file(body: Script, counted: int) -> int | None:
    """For a line of a body as errorInfo counts it, which leaves out continuation lines."""
    breaks = (match.end() for match in _LINE_BREAK.finditer(body.text) if match[0] == "\n")
    start = next(islice(chain([0], breaks), counted - 1, None), None)
    return None if start is None else body.document.line_of(body.start + start)


def fits_words(command: Command, words: Sequence[str]) -> bool:
    """Whether substitution could have made these words of it."""
    if any(word.expanded for word in command.words):
        words = words[: next(index for index, word in enumerate(command.words) if word.expanded)]
    elif len(command.words) != len(words) and len(words) < 50:
        return False
    for word, actual in zip(command.words, words, strict=False):
        if word.literal is not None and word.literal[:1000] != actual[:1000]:
            return False
        written = collapse_continuations(command.source_of(word)) if word.braced else actual
        if not written.startswith(actual.partition(AGENT)[0][:100].rstrip(":…")):
            return False
    return True


def _search(document: Document, quote: Quote, start: int = 0, end: int | None = None) -> Iterator[Command]:
    for offset in islice(_offsets(document.text, quote, start, end), _MOST_MATCHES):
        for command in document.commands_at(offset):
            if command.start == offset and quote.matches(command):
                yield command


@lru_cache(maxsize=8192)
def _everywhere_in(document: Document, quote: Quote) -> list[Command]:
    return [*_search(document, quote)]


def _offsets(text: str, quote: Quote, start: int, end: int | None) -> Iterator[int]:
    """Where the quote's first words stand, with any space between them. Compiling a pattern would take longer."""
    words = _first_words(quote.text)
    while words and (start := text.find(words[0], start, end)) >= 0:
        position = start + len(words[0])
        for word in words[1:]:
            space = _SPACE.match(text, position)
            if not (space and text.startswith(word, space.end(), end)):
                break
            position = space.end() + len(word)
        else:
            yield start
        start += 1


def _first_words(text: str) -> list[str]:
    return text[:120].split()
