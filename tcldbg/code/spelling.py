"""The names that a mistyped one may have been meant as."""

from collections.abc import Iterable

from .names import last_name

_MOST_MATCHES = 3
_LONGEST_NAME = 100


def near_matches(name: str, known: Iterable[str]) -> list[str]:
    """The nearest few. Two swapped letters are one slip, and a forgotten or a wrong namespace is less than one."""
    name = name.removeprefix("::")
    tail = last_name(name).lower()
    if not 0 < len(tail) < _LONGEST_NAME:
        return []
    allowed = 0 if len(tail) < 3 else 1 if len(tail) < 6 else 2 if len(tail) < 12 else 3
    ranks: dict[str, tuple[int, bool]] = {}
    for other in set(known) - {name}:
        other_tail = last_name(other).lower()
        is_elsewhere = other.rpartition("::")[0] != name.rpartition("::")[0]
        if abs(len(other_tail) - len(tail)) <= allowed and len(set(tail) ^ set(other_tail)) <= 2 * allowed:
            slips = _slips(tail, other_tail)
            if slips <= allowed:
                ranks[other] = (slips, is_elsewhere)
        if other not in ranks and len(tail) > 3 and other_tail.startswith(tail) and not is_elsewhere:
            ranks[other] = (allowed + 1, False)
    best = min(ranks.values(), default=None)
    return sorted(other for other, rank in ranks.items() if rank == best)[:_MOST_MATCHES]


def _slips(typed: str, meant: str) -> int:
    """How many letters were left out, added, changed, or swapped with the next."""
    rows = [list(range(len(meant) + 1))]
    for i, letter in enumerate(typed, 1):
        above, row = rows[-1], [i]
        for j, other in enumerate(meant, 1):
            row.append(min(above[j] + 1, row[-1] + 1, above[j - 1] + (letter != other)))
            if i > 1 and j > 1 and letter == meant[j - 2] and other == typed[i - 2]:
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]
