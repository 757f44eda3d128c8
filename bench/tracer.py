"""The tracer's targets: profile, cover and trace against bare tclsh and tcllib's profiler."""

import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

from .harness import (
    TCLDBG,
    TCLSH,
    WORKLOADS,
    Workload,
    best,
    print_heading,
    print_row,
    ratio,
    timed,
    without_start_up,
)

ROUNDS = 9
SLOW_ROUNDS = 3
# Sizes of the calls workload that make at least so many events.
MILLION_EVENTS = 27
TEN_MILLION_EVENTS = 32

_UNDER_PROFILER = """\
package require profiler
profiler::init
set argv [lassign $argv argv0]
set argc [llength $argv]
source $argv0
"""
_CALLS, _, _, _BIGDATA, _ = WORKLOADS

less_start_up = partial(without_start_up, with_loading=True)


def ours(command: str, report: Path, *options: str) -> list[object]:
    return [TCLDBG, command, "--tclsh", TCLSH, "-o", report, *options]


def slowdowns(folder: Path) -> None:
    bare, report = less_start_up(TCLSH), folder / "report"
    (folder / "profiler.tcl").write_text(_UNDER_PROFILER)
    rows = [
        ("profile", "1.15x", ours("profile", report), True),
        ("cover", "1.5x", ours("cover", report), True),
        (
            "trace, jsonl to a file",
            "under the next row on calls",
            ours("trace", report, "--format=jsonl"),
            False,
        ),
        ("tcllib's profiler", "", [TCLSH, folder / "profiler.tcl"], False),
        (
            "trace --commands --only nothing",
            "1x",
            ours("trace", report, "--commands", "--only=nothing"),
            True,
        ),
    ]
    print_heading(["times bare tclsh", "target", *(workload.name for workload in WORKLOADS)])
    for name, target, command, is_quick in rows:
        cells = []
        for workload in WORKLOADS:
            sized = workload if is_quick else _medium(workload)
            cells.append(
                f"{ratio(less_start_up(*command), sized, ROUNDS if is_quick else SLOW_ROUNDS, bare):.2f}x"
            )
        print_row([name, target, *cells])


def _medium(workload: Workload) -> Workload:
    """tcllib's profiler is quadratic on bigdata."""
    return workload.sized(3_000) if workload is _BIGDATA else workload.medium


def start_up(folder: Path) -> None:
    print_heading(["start-up, at size 1", *(workload.name for workload in WORKLOADS)])
    commands = {name: ours(name, folder / "report") for name in ("trace", "profile", "cover")}
    for name, command in {"tclsh": [TCLSH], **commands}.items():
        quickest = (min(timed([*command, each.path, 1]).seconds for _ in range(3)) for each in WORKLOADS)
        print_row([name, *(f"{seconds * 1000:.0f} ms" for seconds in quickest)])


def growth(folder: Path) -> None:
    trace = less_start_up(*ours("trace", folder / "report", "--format=jsonl"))
    print_heading(["trace of bigdata", "time for each call"])
    for size in (5_000, 20_000, 80_000):
        print_row([f"{size:,} entries", f"{best([trace(_BIGDATA.sized(size))]) / size * 1e6:.0f} us"])
    print_heading(["trace of calls", "events", "peak memory"])
    for size in (_CALLS.small, TEN_MILLION_EVENTS):
        events, kilobytes = _count_events(size)
        print_row([f"size {size}", f"{events:,}", f"{kilobytes / 1024:.0f} MB"])


def _count_events(size: int) -> tuple[int, int]:
    """Through a pipe, to spare the disk. The memory is that of the larger of our two processes."""
    command = [*map(str, ours("trace", Path("-"), "--format=jsonl")), str(_CALLS.path), str(size)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        descriptor, lines = process.stdout.fileno(), 0
        while chunk := os.read(descriptor, 1 << 20):
            lines += chunk.count(b"\n")
        return lines, os.wait4(process.pid, 0)[2].ru_maxrss


def viewer(folder: Path) -> None:
    """From the command line to the first call on a terminal's screen."""
    saved = folder / "saved.jsonl"
    timed([*ours("trace", saved, "--format=jsonl"), _CALLS.path, MILLION_EVENTS])
    ours_end, theirs = os.openpty()
    started, shown = time.perf_counter(), b""
    environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "120", "LINES": "40"}
    command = [TCLDBG, "view", str(saved)]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        while b"main" not in shown or b"Stack" not in shown:
            shown += os.read(ours_end, 1 << 16)
        seconds = time.perf_counter() - started
        process.kill()
    os.close(ours_end)
    with saved.open("rb") as file:
        print_heading(["view", "target", "opens in"])
        print_row([f"{sum(1 for _ in file):,} events", "3 s for a million", f"{seconds:.2f} s"])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for part in (slowdowns, start_up, growth, viewer):
            part(Path(folder))


if __name__ == "__main__":
    main()
