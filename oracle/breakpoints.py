"""Compares log breakpoints on the unmarked code with what the markers printed."""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from .behaviour import difference
from .markers import Hit, Markers
from .results import Line, Run
from .sample import Batch, unsteady_places
from .spots import Place
from .workspace import Outcome, Program, Workspace

_DEBUGGEE = Path(__file__).with_name("debuggee.py")


def check_breakpoints(
    workspace: Workspace, program: Program, bare: list[Outcome], markers: Markers, batch: Batch, limit: float
) -> Run:
    places = [spot.place for spot in batch.spots]
    command = [sys.executable, "-P", str(_DEBUGGEE), f"--record={workspace.record}"]
    command += [f"--at={workspace.code}/{place}" for place in places]
    outcome = workspace.run(program, [*command, *program.tcldbg_arguments], limit)
    seen, notices, bound_lines = _read_record(workspace.record, places)
    run = Run(outcome.seconds, difference(bare, outcome), notices=notices)

    for number, place in enumerate(places, 1):
        wanted, got = ([hit.level for hit in hits if hit.place == place] for hits in (batch.hits, seen))
        # A line without a statement, such as a pattern of `switch`, rightly stands for the next one.
        if not wanted and (bound_lines.get(place) or 0) > place.line:
            continue
        names_it = re.compile(rf"\bbreakpoint {number}\b|\b{re.escape(Path(place.file).name)}:{place.line}\b")
        announcement = next(filter(names_it.search, notices), "")
        run.lines.append(Line(place, len(wanted), len(got), _fault(wanted, got), announcement))
    if batch.is_ordered:
        sound = {line.place: line for line in run.lines if not line.fault}
        for place, other in _out_of_order(batch.hits, seen, set(sound)):
            sound[place].fault = f"order: {other} came first"

    # Two runs of a program that depends on chance may have agreed by chance.
    if not run.fault and any(line.fault for line in run.lines) and (again := markers.hits(batch.spots)):
        unsteady = unsteady_places(batch.hits, again)
        run.lines = [line for line in run.lines if line.place not in unsteady]
    return run


def _read_record(record: Path, places: list[Place]) -> tuple[list[Hit], list[str], dict[Place, int | None]]:
    hits, notices, bound_lines = [], [], {}
    # What follows the last newline was cut short.
    for kind, value in map(json.loads, record.read_text().split("\n")[:-1]):
        if kind == "lines":
            bound_lines = dict(zip(places, value, strict=True))
        elif kind == "log" and (match := re.fullmatch(r"(\d+) (\d+)", value)):
            hits.append(Hit(places[int(match[1]) - 1], int(match[2])))
        else:
            notices.append(value)
    return hits, notices, bound_lines


def _fault(wanted: list[int], got: list[int]) -> str:
    """Given the level of each hit."""
    if len(wanted) != len(got):
        return "count"
    if sorted(wanted) != sorted(got):
        level, other = next(pair for pair in zip(wanted, got, strict=True) if pair[0] != pair[1])
        return f"level: {other} in place of {level}"
    return ""


def _out_of_order(expected: list[Hit], seen: list[Hit], places: set[Place]) -> Iterator[tuple[Place, Place]]:
    """Lines without which the rest are in order, each with the line that took its turn."""
    while True:
        wanted, got = ([hit for hit in hits if hit.place in places] for hits in (expected, seen))
        pair = next((pair for pair in zip(wanted, got, strict=True) if pair[0] != pair[1]), None)
        if pair is None:
            return
        yield pair[0].place, pair[1].place
        places = places - {pair[0].place}
