"""The workloads, and timing that interleaves each contestant with bare tclsh."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

FOLDER = Path(__file__).parent / "workloads"
TCLDBG = str(Path(sys.executable).with_name("tcldbg"))
TCLSH = os.environ.get("TCLDBG_TEST_TCLSH", "tclsh")


@dataclass(frozen=True)
class Workload:
    name: str
    size: int
    small: int
    """For the debuggers that hook every command."""
    tenfold: int
    false_at_hot: str
    watched: str
    """PROC:LOCAL, written often and never negative."""

    @property
    def path(self) -> Path:
        return FOLDER / f"{self.name}.tcl"

    def line(self, text: str) -> int:
        """The number of the last line that holds `text`."""
        return max(n for n, line in enumerate(self.path.read_text().split("\n"), 1) if text in line)

    def sized(self, size: int) -> "Workload":
        return replace(self, size=size)

    @property
    def medium(self) -> "Workload":
        """Long enough to time bare, and short enough for what sees every call or write."""
        return self.sized(25 if self.name == "calls" else self.size // 6)


WORKLOADS = (
    Workload("calls", 29, 20, 34, "$n < 0", "fib:a"),
    Workload("loop", 5_000_000, 50_000, 50_000_000, "$n < 0", "main:total"),
    Workload("objects", 600_000, 10_000, 6_000_000, "$amount > 100", "main:i"),
    Workload("bigdata", 400_000, 2_000, 4_000_000, '$key eq ""', "main:fanout"),
    Workload("library", 1000, 30, 10_000, "$i < 0", "main:sum"),
)


@dataclass(frozen=True)
class Timing:
    seconds: float
    output: str
    start_up: float = 0.0
    """The part of `seconds` that does not count, from a run of its own."""


Contestant = Callable[[Workload], Timing]


def clock() -> float:
    """Wall time; or, with BENCH_CLOCK=cpu on a busy machine, our and our ended children's processor time."""
    if os.environ.get("BENCH_CLOCK") != "cpu":
        return time.perf_counter()
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(command: Sequence[object], stdin: str = "") -> Timing:
    started = clock()
    done = subprocess.run([*map(str, command)], input=stdin, capture_output=True, text=True, check=True)
    return Timing(clock() - started, done.stdout)


def without_start_up(*command: object, with_loading: bool = False) -> Contestant:
    """Runs `command SCRIPT SIZE`. Start-up is its time on an empty script; `with_loading`, at size 1."""

    def run(workload: Workload) -> Timing:
        whole = timed([*command, workload.path, workload.size])
        idle = [workload.path, 1] if with_loading else [os.devnull]
        return replace(whole, start_up=timed([*command, *idle]).seconds)

    return run


bare = without_start_up(TCLSH)


def best(timings: Sequence[Timing]) -> float:
    """A shared machine only ever adds time, so the quickest run is the steadiest figure."""
    return min(each.seconds for each in timings) - min(each.start_up for each in timings)


def ratio(contestant: Contestant, workload: Workload, rounds: int, baseline: Contestant = bare) -> float:
    """Each round runs the baseline and then the contestant, whose output must agree."""
    pairs = [(baseline(workload), contestant(workload)) for _ in range(rounds)]
    for expected, measured in pairs:
        if not expected.output or expected.output.strip() not in measured.output:
            raise SystemExit(f"{workload.name}: expected {expected.output!r}, got {measured.output[-300:]!r}")
    return best([measured for _, measured in pairs]) / best([expected for expected, _ in pairs])


def print_row(cells: Iterable[object]) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(cells: Sequence[str]) -> None:
    print()
    print_row(cells)
    print_row(["---"] * len(cells))
