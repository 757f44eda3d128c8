"""Compares `tcldbg cover` with what the markers printed."""

import re
import sys
from collections import Counter

from .behaviour import difference
from .markers import Markers, Verdict
from .results import Line, Run
from .sample import Sample
from .spots import Place, spots_by_line
from .workspace import Program, Workspace

_NOTICE = re.compile(r"^tcldbg: (.*)\n", re.M)


def check_cover(
    workspace: Workspace, program: Program, sample: Sample, markers: Markers, limit: float
) -> Run:
    command = [sys.executable, "-P", "-m", "tcldbg", "cover", "--format", "lcov", "-o", str(workspace.record)]
    outcome = workspace.run(program, [*command, *program.tcldbg_arguments], limit)
    counted = _read_lcov(workspace)
    fault = difference(sample.bare, outcome._replace(stderr=_NOTICE.sub("", outcome.stderr)))
    run = Run(outcome.seconds, fault, notices=_NOTICE.findall(outcome.stderr))

    printed = Counter(hit.place for batch in sample.batches for hit in batch.hits)
    spots = [spot for batch in sample.batches for spot in batch.spots]
    # lcov calls a line hit only when all its statements ran, so ask markers about the rest of the line.
    doubtful = [spot for spot in spots if printed[spot.place] and counted.get(spot.place) == 0]
    lines = {
        file: spots_by_line(file, workspace.read(file)) for file in {spot.place.file for spot in doubtful}
    }
    rest = [other for spot in doubtful for other in lines[spot.place.file][spot.place] if other > spot]
    verdicts = markers.sift(rest, markers.runs + 2 * len(rest))
    partly_run = {spot.place for spot, verdict in verdicts.items() if verdict is Verdict.SILENT}

    for place in (spot.place for spot in spots if spot.place not in partly_run):
        line = Line(place, min(printed[place], 1), min(counted.get(place, 0), 1))
        if line.expected != line.seen:
            line.fault = "hit" if line.seen else "missed" if place in counted else "not counted"
        run.lines.append(line)
    return run


def _read_lcov(workspace: Workspace) -> dict[Place, int]:
    counted, file = {}, None
    for row in workspace.record.read_text(errors="replace").splitlines():
        if row.startswith("SF:"):
            file = workspace.name_of(row[3:])
        elif file and (match := re.match(r"DA:(\d+),(\d+)", row)):
            counted[Place(file, int(match[1]))] = int(match[2])
    return counted
