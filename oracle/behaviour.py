"""Whether a run behaved as the bare runs did, as far as those agree with each other."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from .workspace import Outcome

# Their numbers depend on how many files the process has open, and on addresses.
_CHANNEL = re.compile(r"\b(file|sock|exp)[0-9a-f]*\d[0-9a-f]*\b")
# With the spaces that pad it to a column.
_NUMBER = re.compile(r" *(?:0x)?[0-9a-f]*\d[0-9a-f]*(?:\.\d+)? *")


def difference(bare: Sequence[Outcome], outcome: Outcome) -> str:
    """The first one, or an empty string."""
    if outcome.status is None:
        return f"not ended after {outcome.seconds:.0f} s"
    if outcome.status not in {each.status for each in bare}:
        last_words = outcome.stderr.strip().partition("\n")[0][:200]
        return f"exit code {outcome.status}, bare {bare[0].status}: {last_words!r}"
    if found := _stream_difference([each.stdout for each in bare], outcome.stdout):
        return f"stdout {found}"
    if found := _stream_difference([each.stderr for each in bare], outcome.stderr):
        return f"stderr {found}"
    return ""


def is_steady(bare: Sequence[Outcome]) -> bool:
    return not any(difference(bare[:1], each) for each in bare[1:])


def _stream_difference(bare: list[str], text: str) -> str:
    """By the strictest test that the bare runs pass: equal, equal but for numbers, or their common lines."""
    for varying in (_CHANNEL, _NUMBER):
        *runs, seen = (varying.sub("#", each).split("\n") for each in (*bare, text))
        if all(run == runs[0] for run in runs):
            for number, (wanted, got) in enumerate(zip_longest(runs[0], seen), 1):
                if wanted != got:
                    return f"line {number} is {got!r:.200}, bare {wanted!r:.200}"
            return ""
    common = Counter(runs[0])
    for run in runs[1:]:
        common &= Counter(run)
    return next((f"lacks {line!r:.200}" for line in common - Counter(seen)), "")
