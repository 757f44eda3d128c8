"""Bare runs with markers written into the code, and what they tell about each spot."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from .behaviour import difference
from .spots import Place, Spot
from .workspace import Outcome, Program, Workspace

# Two plain words: they pass through `subst`, `format` and `%`, and leave a list of pairs one.
_MARKER = b"::tcl::oracle::mark %d;"
_MARKER_IN_OUTPUT = re.compile(r"oracle::mark\W{1,3}(\d+);")
_PRELUDE = Path(__file__).with_suffix(".tcl")
_SCRIPT_SUFFIXES = (".tcl", ".tm", ".test", ".tk", ".exp", ".sdc")


class Hit(NamedTuple):
    place: Place
    level: int


class Verdict(Enum):
    PRINTS = auto()
    HOT = auto()
    """It prints more often than the limit."""
    SILENT = auto()
    """Code that never runs, or data that nothing depends on."""
    DATA = auto()
    """It changes the program's behaviour without printing."""
    DISTURBS = auto()
    """It prints, and changes the program's behaviour."""


class Markers:
    def __init__(self, workspace: Workspace, program: Program, bare: list[Outcome], max_hits: int) -> None:
        self._workspace = workspace
        self._program = program
        self._bare = bare
        self._max_hits = max_hits
        self._seconds = max(each.seconds for each in bare)
        self.runs = 0

    def loaded_files(self) -> set[str] | None:
        """The scripts that the program reads from the folder. None if it cannot bear markers at all."""
        outcome, record = self._run([], "files")
        # The trace on `source` may show in errorInfo, and only this run has it.
        if self._deviates(outcome) and self._deviates(self._run([], "survey")[0]):
            return None
        rows = (line.partition(" ") for line in record)
        paths = {path for how, _, path in rows if how == "sourced" or path.endswith(_SCRIPT_SUFFIXES)}
        return {name for path in paths if (name := self._workspace.name_of(path))}

    def hits(self, spots: Sequence[Spot]) -> list[Hit] | None:
        """In order. None if the markers changed the program's behaviour."""
        outcome, record = self._run(spots, "hits")
        if self._deviates(outcome):
            return None
        return [Hit(spots[int(number)].place, int(level)) for number, level in map(str.split, record)]

    def sift(self, spots: Sequence[Spot], until_run: int) -> dict[Spot, Verdict]:
        """Tries all at once, then narrows down. What is undecided at run `until_run` is left out."""
        if not spots or self.runs >= until_run:
            return {}
        outcome, record = self._run(spots, "survey")
        counts = Counter(spots[int(line.split()[0])] for line in record)
        if not self._deviates(outcome):
            by_count = (Verdict.SILENT, Verdict.PRINTS, Verdict.HOT)
            return {spot: by_count[min(counts[spot], 2)] for spot in spots}
        if len(spots) == 1:
            return {spots[0]: Verdict.DISTURBS if counts else Verdict.DATA}
        # A marker in data tends to show in a result or an error message, which saves the search.
        numbers = set(map(int, _MARKER_IN_OUTPUT.findall(outcome.stdout + outcome.stderr)))
        shown = [spot for number, spot in enumerate(spots) if number in numbers]
        likely = [spot for spot in shown if not counts[spot]] or shown
        # A broken condition is quoted with the body that follows it on its line.
        suspects = [
            spot for spot in likely if spot == min(each for each in likely if each.place == spot.place)
        ]
        # A message also quotes the lines of code around the fault, so those get a run of their own.
        verdicts = {spot: Verdict.DATA for spot in suspects if not (spot.opens_line or counts[spot])}
        if suspects:
            groups = [[spot for spot in spots if spot not in suspects]]
            groups += [[spot] for spot in suspects if spot not in verdicts]
        elif 0 < len(counts) < len(spots):
            # Those that printed are code, and most likely all innocent.
            groups = [list(counts), [spot for spot in spots if spot not in counts]]
        else:
            groups = [list(spots[: len(spots) // 2]), list(spots[len(spots) // 2 :])]
        for group in groups:
            verdicts |= self.sift(group, until_run)
        return verdicts

    def _deviates(self, outcome: Outcome) -> bool:
        if not difference(self._bare, outcome):
            return False
        if len(self._bare) < 3:
            # Two runs can agree by chance, as in printing the time. Do not blame a marker for that.
            again = self._workspace.run(self._program, self._program.bare_command, 10 + 5 * self._seconds)
            self._bare += [again] if again.status is not None else []
        return bool(difference(self._bare, outcome))

    def _run(self, spots: Sequence[Spot], mode: str) -> tuple[Outcome, list[str]]:
        workspace, program = self._workspace, self._program
        edits = {
            file: workspace.read(file) for file in {program.driver, *(spot.place.file for spot in spots)}
        }
        for number, spot in sorted(enumerate(spots), key=lambda pair: -pair[1].start):
            data = edits[spot.place.file]
            edits[spot.place.file] = data[: spot.start] + _MARKER % number + data[spot.start :]
        # On the driver's first line, so that no line moves and the driver stays the main script.
        start = f"source {{{_PRELUDE}}};::tcl::oracle::start {{{workspace.record}}} {mode} {self._max_hits};"
        edits[program.driver] = start.encode() + edits[program.driver]
        self.runs += 1
        # A marker in data can make a loop endless, and the search then meets it several times.
        limit = (1 if mode == "survey" else 10) + 5 * self._seconds
        outcome = workspace.run(program, program.bare_command, limit, edits)
        return outcome, workspace.record.read_text(errors="replace").splitlines()
