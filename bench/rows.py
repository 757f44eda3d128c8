"""Measuring a table's rows: against their baselines, or against the same rows under another install."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from .markdown import print_heading, print_row
from .programs import Size, Workload
from .running import OURS, CheckFailed, Install, Result, Trial, bare, expect
from .spread import Estimate, estimate

Contestant = Callable[[Trial], Result]

SLOW_ROUNDS = 3
# Among a hundred cells, chance makes a few look worse. Those get more rounds before they are believed.
ROUNDS_TO_CONVICT = 15
NEGLIGIBLE = 1.02


@dataclass(frozen=True)
class Row:
    label: str
    contestant: Contestant
    """Raises CheckFailed unless the run did what the label says."""
    target: float | None = None
    proof: Callable[[Trial], object] | None = None
    """For a hook that a timed run never sets off: sets it off, once and untimed."""
    baseline: Contestant | None = bare
    """None shows the cost itself, in seconds."""
    size: Size = Size.FULL
    other_targets: Mapping[str, float] = field(default_factory=dict)
    """By workload."""
    remark: str = ""
    """Follows the target."""
    is_slow: bool = False
    is_ours: bool = True
    quick: str = ""
    """The workloads that press hardest on this row's mechanism. The quick form runs only those."""


@dataclass
class Bench:
    workloads: Sequence[Workload]
    rounds: int
    clock: str
    folder: Path
    only: str = ""
    is_quick: bool = False
    other: Install | None = None
    rows_measured: int = 0
    regressions: list[str] = field(default_factory=list)

    def table(self, title: str, rows: Sequence[Row]) -> None:
        if chosen := [row for row in rows if self._wants(row)]:
            second = [] if self.other or not any(row.target or row.remark for row in chosen) else ["target"]
            title = f"{title.partition(',')[0]}, this install / the other" if self.other else title
            print_heading([title, *second, *(workload.name for workload in self.workloads)])
        for row in chosen:
            try:
                cells = self._compared(row) if self.other else self._measured(row)
            except CheckFailed as error:
                raise CheckFailed(f"{row.label}: {error}") from None
            target = [f"{row.target or ''}{row.remark}"] if second else []
            print_row([row.label, *target, *(cells.get(workload.name, "") for workload in self.workloads)])
            self.rows_measured += 1

    def _wants(self, row: Row) -> bool:
        return self.only in row.label and bool(self._workloads_of(row)) and (row.is_ours or not self.other)

    def _workloads_of(self, row: Row) -> list[Workload]:
        return [each for each in self.workloads if not self.is_quick or each.name in row.quick.split()]

    def _cells(self, row: Row) -> list["_Cell"]:
        size = Size.QUICK if self.is_quick and row.size is Size.FULL else row.size
        workloads = self._workloads_of(row)
        trials = (Trial(OURS, workload, size, self.clock, self.folder / "a") for workload in workloads)
        cells = [_Cell(row, trial, self.other) for trial in trials]
        # Round by round, so that a burst of load spoils one round of each cell and not all of one.
        for _ in range(min(self.rounds, SLOW_ROUNDS) if row.is_slow else self.rounds):
            for cell in cells:
                cell.add_round()
        return cells

    def _measured(self, row: Row) -> dict[str, str]:
        shown = {}
        for cell in self._cells(row):
            target = row.other_targets.get(cell.name, row.target or math.inf)
            shown[cell.name] = f"**{cell.figure}**" if cell.figure.median > target else str(cell.figure)
        return shown

    def _compared(self, row: Row) -> dict[str, str]:
        shown = {}
        for cell in self._cells(row):
            while cell.figure.low > 1 and len(cell.values) < ROUNDS_TO_CONVICT:
                cell.add_round()
            if is_worse := cell.figure.low > NEGLIGIBLE:
                self.regressions.append(f"{row.label}, {cell.name}: {cell.figure}")
            shown[cell.name] = f"**{cell.figure}**" if is_worse else str(cell.figure)
        return shown


class _Cell:
    """A row on one workload. Two installs share their baseline, so its time is no part of a comparison."""

    def __init__(self, row: Row, trial: Trial, other: Install | None) -> None:
        self.name = trial.workload.name
        self._trial = trial
        self._is_side_by_side = bool(other) and trial.clock == "cpu"
        self.values: list[float] = []
        trials = (
            [trial, replace(trial, install=other, folder=trial.folder.with_name("b"))] if other else [trial]
        )
        self._runs = [(row.contestant, each) for each in trials]
        if row.baseline and not other:
            self._runs.append((row.baseline, trial))
        for each in trials if row.proof else ():
            row.proof(replace(each, size=Size.LEAST))

    @property
    def figure(self) -> Estimate:
        return estimate(self.values)

    def add_round(self) -> None:
        # The two take turns to go first, so that a drift in the machine's speed favours neither.
        order = -1 if len(self.values) % 2 else 1
        run_all = _side_by_side if self._is_side_by_side else _in_turn
        results = run_all(self._runs[::order])[::order]
        expected = _bare_output(self._trial)
        for result in results:
            expect(expected in result.output, f"expected {expected!r}, got {result.output[-300:]!r}")
        # On a busy machine, start-up can take longer than a whole short run did.
        measured, *divisor = (max(result.cost, 0.001) for result in results)
        self.values.append(measured / math.prod(divisor))


def _in_turn(runs: Sequence[tuple[Contestant, Trial]]) -> list[Result]:
    return [contestant(trial) for contestant, trial in runs]


def _side_by_side(runs: Sequence[tuple[Contestant, Trial]]) -> list[Result]:
    """Load changes even processor time by a quarter. Runs that share one core meet the same load."""
    core = {max(os.sched_getaffinity(0))}
    with ThreadPoolExecutor(len(runs), initializer=os.sched_setaffinity, initargs=(0, core)) as pool:
        jobs = [pool.submit(contestant, trial) for contestant, trial in runs]
    return [job.result() for job in jobs]


@cache
def _bare_output(trial: Trial) -> str:
    output = bare(trial).output
    expect(output, f"{trial.workload.name} printed nothing")
    return output
