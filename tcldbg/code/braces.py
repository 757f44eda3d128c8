"""Which brace has no partner, going by the indentation.

With one brace too many, each pair around it is off by one, and Tcl blames the outermost. Leaving out the right brace
mends all of those pairs. So the culprit is the one without which the most pairs are indented alike. Code that is
indented oddly elsewhere counts the same for every candidate, and so misleads none.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from tcldbg.interp.syntax import Command, Document

_BRACE = re.compile(r"\\.|[{}]", re.S)
_INDENTATION = re.compile(r"[ \t]*")
_STATEMENTS_AROUND = 500


class Unpaired(NamedTuple):
    offset: int
    disagrees_at: int | None
    """For an opening brace, the first line that is indented as if it had been closed."""
    is_in_comment: bool


@dataclass
class _Pair:
    opener: int
    indents: set[int]
    """Those at which its closing brace would look right."""
    closer: int = -1
    inner: list["_Pair"] = field(default_factory=list)


def never_closed(document: Document, opener: int, end: int) -> Unpaired:
    """`opener` is the brace that Tcl finds no end for."""
    culprit = outermost = _pairs(document, opener, end)
    # Without a pair's opening brace, its closing one goes to the pair around it.
    best, waiting = 0.0, [(outermost, 0.0)]
    for outer, gain in waiting:
        if gain > best or (gain == best and _is_likelier(document, outer.opener, culprit.opener)):
            culprit, best = outer, gain
        for pair in outer.inner:
            change = _fit(document, outer, pair.closer) - _fit(document, pair, pair.closer)
            waiting.append((pair, gain + change))
    line = document.line_of(culprit.opener)
    is_in_comment = _is_in_comment(document, culprit.opener)
    later = (
        number
        for number in range(line + 1, document.line_of(end) + 1)
        if _is_outside(document, number, min(culprit.indents))
    )
    return Unpaired(culprit.opener, None if is_in_comment else next(later, None), is_in_comment)


def never_opened(command: Command, closer: int) -> Unpaired:
    """`closer` is a brace, in or at the start of `command`, that has nothing left to close."""
    document = command.script.document
    earlier = [*command.script.overlapping(0, closer)][-_STATEMENTS_AROUND:]
    words = (word for each in earlier for word in each.words if word.braced and word.end <= closer)
    outermost = _Pair(-1, set(), closer, [_pairs(document, word.start, word.end) for word in words])
    # Without a pair's closing brace, it gets that of the pair around it.
    culprit, best, waiting = closer, 0.0, [(outermost, 0.0)]
    for outer, gain in waiting:
        if gain > best or (gain == best and _is_likelier(document, outer.closer, culprit)):
            culprit, best = outer.closer, gain
        for pair in outer.inner:
            change = _fit(document, pair, outer.closer) - _fit(document, pair, pair.closer)
            waiting.append((pair, gain + change))
    return Unpaired(culprit, None, _is_in_comment(document, culprit))


def stray_closers(statement: Command) -> Iterator[tuple[Command, int]]:
    """The closing braces that close nothing: in this statement, or at the start of a later one."""
    script, text = statement.script, statement.script.document.text
    yield from ((statement, word.start) for word in statement.words if text[word.start] == "}")
    following = script.overlapping(statement.end, script.end)
    for each, _ in zip(following, range(_STATEMENTS_AROUND), strict=False):
        if text[each.start] == "}":
            yield each, each.start


def _pairs(document: Document, opener: int, end: int) -> _Pair:
    """The braces from `opener` on, paired as Tcl pairs them."""
    outermost = _Pair(opener, _indents(document, opener))
    open_pairs, last_closed = [outermost], None
    for match in _BRACE.finditer(document.text, opener + 1, end):
        at = match.start()
        if match[0] == "{":
            pair = _Pair(at, _indents(document, at))
            if last_closed and document.line_of(last_closed.closer) == document.line_of(at):
                # The body that follows a condition of several lines.
                pair.indents |= last_closed.indents
            open_pairs[-1].inner.append(pair)
            open_pairs.append(pair)
        elif match[0] == "}" and open_pairs:
            closed = open_pairs.pop()
            closed.closer = at
            last_closed = None if _starts_line(document, at) else closed
    return outermost


def _fit(document: Document, pair: _Pair, closer: int) -> float:
    """How well that brace would close this pair, from 0 to 1."""
    if closer < 0:
        return 0
    line = document.line_of(closer)
    if line == document.line_of(pair.opener):
        return 1
    if _starts_line(document, closer):
        return _indent(document, line) in pair.indents
    return 0 if _is_in_comment(document, closer) else 0.25


def _is_likelier(document: Document, brace: int, other: int) -> bool:
    """Of two that mend as much. Nobody means a brace in a comment to count."""
    return (
        _is_in_comment(document, brace) and not _is_in_comment(document, other) and _is_odd(document, brace)
    )


def _is_odd(document: Document, brace: int) -> bool:
    line = document.line_text(document.line_of(brace))
    return line.count("{") != line.count("}")


def _is_outside(document: Document, line: int, indent: int) -> bool:
    """Whether the line is indented as if it came after a block that opens at this indent."""
    text = document.line_text(line).lstrip()
    if text[:1] in "#" or document.line_text(line - 1).endswith("\\"):
        return False
    return _indent(document, line) < indent + (text[0] != "}")


def _indents(document: Document, opener: int) -> set[int]:
    line = first = document.line_of(opener)
    while first > 1 and document.line_text(first - 1).endswith("\\"):
        first -= 1
    return {_indent(document, line), _indent(document, first)}


def _indent(document: Document, line: int) -> int:
    match = _INDENTATION.match(document.text, document.line_span(line)[0])
    return len(match[0].expandtabs(8)) if match else 0


def _starts_line(document: Document, offset: int) -> bool:
    match = _INDENTATION.match(document.text, document.line_span(document.line_of(offset))[0])
    return match is not None and match.end() == offset


def _is_in_comment(document: Document, offset: int) -> bool:
    start = document.line_span(document.line_of(offset))[0]
    return re.search(r"(?:^|;)\s*#", document.text[max(start, offset - 300) : offset]) is not None
