"""The workloads: what each is measured with, and where its marked lines are."""

from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path

FOLDER = Path(__file__).parent / "workloads"
_ENDING = "set finished 1 ;# DONE\n"


class Size(StrEnum):
    LEAST = auto()
    """Just enough to reach every marked line."""
    SMALL = auto()
    """For what hooks every command."""
    TRACED = auto()
    """For what sees every call. tcllib's profiler is quadratic on bigdata."""
    MEDIUM = auto()
    """For what sees every write."""
    QUICK = auto()
    FULL = auto()
    LARGE = auto()
    """About three times the work of FULL."""


@dataclass(frozen=True)
class Workload:
    name: str
    sizes: tuple[int, ...]
    """In the order of `Size`."""
    false_at_hot: str
    watched: str
    """PROC:LOCAL, written often and never negative."""

    @property
    def text(self) -> str:
        """With a statement after the call of `main`, for a step over it to stop at."""
        return (FOLDER / f"{self.name}.tcl").read_text() + _ENDING

    def line(self, mark: str) -> int:
        """The number of the last line that holds `mark`."""
        return max(number for number, line in enumerate(self.text.split("\n"), 1) if mark in line)

    def argument(self, size: Size) -> int:
        return self.sizes[list(Size).index(size)]


WORKLOADS = (
    Workload("calls", (3, 20, 24, 24, 27, 29, 31), "$n < 0", "fib:a"),
    Workload(
        "loop", (3, 50_000, 1_500_000, 600_000, 1_500_000, 5_000_000, 15_000_000), "$n < 0", "main:total"
    ),
    Workload("objects", (3, 10_000, 80_000, 80_000, 200_000, 600_000, 1_800_000), "$amount > 100", "main:i"),
    Workload("bigdata", (3, 2_000, 3_000, 60_000, 140_000, 400_000, 1_200_000), '$key eq ""', "main:fanout"),
    Workload("library", (3, 30, 150, 150, 200, 1_000, 3_000), "$i < 0", "main:sum"),
)
