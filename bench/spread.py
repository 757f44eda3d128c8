"""A figure from several rounds, and how far it can be trusted."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

CONFIDENCE = 0.9


class Estimate(NamedTuple):
    median: float
    low: float
    high: float

    def __str__(self) -> str:
        """To the decimal place of the spread's first digit, and at most three digits.

        >>> print(Estimate(1.083, 1.061, 1.117), Estimate(1.62, 1.44, 1.83), Estimate(843.2, 790, 902))
        1.08 (1.06-1.12) 1.6 (1.4-1.9) 840 (790-910)
        """
        half_width = max((self.high - self.low) / 2, 1e-9)
        places = min(_place_of(half_width), _place_of(max(abs(self.median), 0.1)) + 2)
        scale = 10**places
        # Outwards, so that rounding never narrows the spread.
        low, high = math.floor(round(self.low * scale, 6)), math.ceil(round(self.high * scale, 6))
        shown = (f"{each / scale:.{max(places, 0)}f}" for each in (round(self.median * scale), low, high))
        return "{} ({}-{})".format(*shown)


def _place_of(number: float) -> int:
    return -math.floor(math.log10(number))


def estimate(values: Sequence[float]) -> Estimate:
    """The median, and the narrowest pair of values that holds the true median with CONFIDENCE.

    This is the sign test, which assumes nothing about the noise. Up to seven values, it is all of them.

    >>> estimate([3, 1, 2]), estimate(range(1, 10))
    (Estimate(median=2, low=1, high=3), Estimate(median=5, low=2, high=8))
    """
    ordered, count, dropped = sorted(values), len(values), 0
    while 2 * sum(math.comb(count, below) for below in range(dropped + 2)) / 2**count <= 1 - CONFIDENCE:
        dropped += 1
    return Estimate(statistics.median(ordered), ordered[dropped], ordered[-1 - dropped])
