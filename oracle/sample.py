"""The bare side: chooses lines, and records what markers on them print. The debugger has no part in it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatch
from itertools import islice, zip_longest
from random import Random

from .markers import Hit, Markers, Verdict
from .spots import Place, Spot, spots_by_line
from .workspace import Outcome, Program, Workspace

_INDEX_FILES = ("*pkgIndex.tcl", "*tclIndex")
"""Any `package require` reads them all, so they would crowd out the code."""


@dataclass(frozen=True)
class Settings:
    seed: int
    batches: int
    size: int
    idle: int
    max_hits: int
    trials: int
    timeout: float
    files: tuple[str, ...]
    skip: tuple[str, ...]


@dataclass
class Batch:
    spots: list[Spot]
    """One a line. Those without a hit are the lines that never run."""
    hits: list[Hit]
    is_ordered: bool
    """Whether two marked runs had their hits in the same order."""


@dataclass
class Sample:
    bare: list[Outcome]
    files: list[str]
    batches: list[Batch] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    """How many lines did not qualify, for each reason."""
    problem: str = ""
    """Why there is no batch."""


def take_sample(workspace: Workspace, program: Program, settings: Settings) -> Sample:
    sample = Sample([], [program.driver])
    for _ in range(2):
        sample.bare.append(workspace.run(program, program.bare_command, settings.timeout))
        if sample.bare[-1].status is None:
            sample.problem = f"too slow bare: over {settings.timeout:g} s"
            return sample
    markers = Markers(workspace, program, sample.bare, settings.max_hits)
    loaded = markers.loaded_files()
    if loaded is None:
        sample.problem = "it behaves differently with the markers' prelude alone"
        return sample
    sample.files = _files_to_sample(workspace, settings, loaded | {program.driver})
    lines = _shuffled_lines(workspace, sample.files, Random(f"{settings.seed} {program.driver}"))
    live, idle = _qualify(markers, lines, settings, sample.left_out)
    for number in range(settings.batches):
        if spots := live[number * settings.size :][: settings.size]:
            spots += idle[number * settings.idle :][: settings.idle]
            if batch := _record(markers, spots, sample.left_out):
                sample.batches.append(batch)
    if not sample.batches:
        sample.problem = "no line qualifies"
    return sample


def _files_to_sample(workspace: Workspace, settings: Settings, loaded: set[str]) -> list[str]:
    named = {path for pattern in settings.files for path in workspace.code.glob(pattern) if path.is_file()}
    files = {str(path.relative_to(workspace.code)) for path in named} if settings.files else loaded
    skipped = settings.skip if settings.files else settings.skip + _INDEX_FILES
    return sorted(file for file in files if not any(fnmatch(file, pattern) for pattern in skipped))


def _shuffled_lines(workspace: Workspace, files: list[str], random: Random) -> Iterator[list[Spot]]:
    """The files take turns, so that one huge table does not make the whole sample."""
    piles = [list(spots_by_line(file, workspace.read(file)).values()) for file in files]
    random.shuffle(piles)
    for pile in piles:
        random.shuffle(pile)
    return (line for turn in zip_longest(*piles) for line in turn if line)


def _qualify(
    markers: Markers, lines: Iterator[list[Spot]], settings: Settings, left_out: Counter[str]
) -> tuple[list[Spot], list[Spot]]:
    """The first statements of lines that run, and of lines that never do."""
    wanted = settings.batches * settings.size
    until_run = markers.runs + settings.batches * settings.trials
    live: list[Spot] = []
    idle: list[Spot] = []
    tried = 0
    while len(live) < wanted and markers.runs < until_run:
        # As many as should fill the sample, at the rate so far.
        count = min(2 + (wanted - len(live)) * (tried + 3) // (len(live) + 2), 4 * wanted)
        if not (group := list(islice(lines, count))):
            break
        tried += len(group)
        for spot, verdict in _first_statements(markers, group, until_run):
            if verdict is Verdict.PRINTS:
                live.append(spot)
            elif verdict is Verdict.SILENT:
                idle.append(spot)
            else:
                left_out["too hot" if verdict is Verdict.HOT else "changed by a marker"] += 1
    return live, idle


def _first_statements(
    markers: Markers, lines: list[list[Spot]], until_run: int
) -> Iterator[tuple[Spot, Verdict]]:
    """A line's first spot may be a pattern or a condition, and its first statement further right."""
    verdicts = markers.sift([line[0] for line in lines], until_run)
    unclear = [line for line in lines if verdicts.get(line[0]) in (Verdict.SILENT, Verdict.DATA)]
    verdicts |= markers.sift([spot for line in unclear for spot in line[1:]], until_run)
    for line in lines:
        silent: list[Spot] = []
        for spot in line:
            if (verdict := verdicts.get(spot)) is Verdict.SILENT:
                silent.append(spot)
            elif verdict is not Verdict.DATA:
                # A silent spot that ends before this one may be the first statement, in a branch not taken.
                if verdict and all(spot.start < each.end for each in silent):
                    yield spot, verdict
                break
        else:
            yield line[0], Verdict.SILENT if len(silent) == len(line) else Verdict.DATA


def _record(markers: Markers, spots: list[Spot], left_out: Counter[str]) -> Batch | None:
    first, second = markers.hits(spots), markers.hits(spots)
    if first is None or second is None:
        left_out["not deterministic"] += len(spots)
        return None
    unsteady = unsteady_places(first, second)
    left_out.update("not deterministic" for _ in unsteady)
    first, second = ([hit for hit in hits if hit.place not in unsteady] for hits in (first, second))
    return (
        Batch([spot for spot in spots if spot.place not in unsteady], first, first == second)
        if first
        else None
    )


def unsteady_places(first: list[Hit], second: list[Hit]) -> set[Place]:
    """The lines that two runs hit a different number of times, or at different levels."""
    ones, others = Counter(first), Counter(second)
    return {hit.place for hit in (ones - others) + (others - ones)}
