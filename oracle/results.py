"""What the comparisons found."""

from collections import Counter
from dataclasses import dataclass, field

from .sample import Sample
from .spots import Place
from .workspace import Program


def target_seconds(bare: float) -> float:
    return 3 * bare + 0.5


@dataclass
class Line:
    place: Place
    expected: int
    """How often its marker printed."""
    seen: int
    fault: str = ""
    """Empty if the debugger agreed with the marker."""
    announcement: str = ""
    """What the debugger said about this line's breakpoint."""


@dataclass
class Run:
    """One run under the debugger."""

    seconds: float
    fault: str
    """How the program behaved differently. Then no line of the run counts as agreeing."""
    lines: list[Line] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def misses(self) -> list[Line]:
        return [line for line in self.lines if line.expected and (line.fault or self.fault)]

    def false_hits(self) -> list[Line]:
        return [line for line in self.lines if not line.expected and line.fault]


@dataclass
class Result:
    program: Program
    sample: Sample
    bare_seconds: float = 0
    batches: list[Run] = field(default_factory=list)
    cover: Run | None = None

    def slow_batches(self) -> list[Run]:
        return [run for run in self.batches if run.seconds > target_seconds(self.bare_seconds)]

    @property
    def has_failed(self) -> bool:
        """A breakpoint on data may move to a statement that runs, as long as the user is told."""
        return any(
            run.fault or run.misses() or any(not line.announcement for line in run.false_hits())
            for run in (*self.batches, *filter(None, [self.cover]))
        )


def tally(runs: list[Run]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for run in runs:
        counts.update("live" if line.expected else "idle" for line in run.lines)
        counts.update("announced misses" if line.announcement else "silent misses" for line in run.misses())
        counts.update("announced false" if line.announcement else "silent false" for line in run.false_hits())
    return counts
