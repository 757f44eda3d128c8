"""Long traces: that a call's cost and our memory do not grow, and how soon the viewer opens one."""

import os
import subprocess
import tempfile
import termios
import time
from pathlib import Path

from .markdown import print_heading, print_row
from .programs import FOLDER
from .running import ENVIRONMENT, OURS, TCLSH, expect, peak_kilobytes, run
from .spread import estimate
from .ui import SIZE, Terminal

ROUNDS = 3
# Sizes of the calls workload that make 44,000 and 1.27 million events.
FEW, MILLION = 20, 27


def tracing(report: Path) -> list[object]:
    return [OURS.tcldbg, "trace", "--tclsh", TCLSH, "--format=jsonl", "-o", report]


def count_events(report: Path) -> int:
    with report.open("rb") as file:
        return sum(1 for _ in file)


def microseconds_a_call(report: Path, entries: int) -> float:
    idle, whole = (run([*tracing(report), FOLDER / "bigdata.tcl", size]).cost for size in (0, entries))
    expect(count_events(report) > 2 * entries, "calls are missing from the trace")
    return (whole - idle) / entries * 1e6


def peak_megabytes(report: Path, size: int) -> int:
    """Of both processes, while the program waits at its end."""
    script = report.with_name("waits.tcl")
    script.write_text((FOLDER / "calls.tcl").read_text() + "puts [pid]; flush stdout; gets stdin\n")
    command = [*map(str, [*tracing(report), script, size])]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=ENVIRONMENT) as process:
        process.stdout.readline()
        kilobytes = peak_kilobytes(int(process.stdout.readline())) + peak_kilobytes(process.pid)
    expect(process.returncode == 0, f"trace exited with {process.returncode}")
    return kilobytes // 1024


def seconds_to_view(report: Path) -> float:
    """From the command line to the first call on a terminal's screen."""
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, SIZE)
    environment = ENVIRONMENT | {"TERM": "xterm-256color"}
    started = time.perf_counter()
    viewer = subprocess.Popen(
        [OURS.tcldbg, "view", report], stdin=theirs, stdout=theirs, stderr=theirs, env=environment
    )
    try:
        Terminal(ours).wait_for(r"(?s)\A(?=.*main n=)(?=.*Stack)")
        return time.perf_counter() - started
    finally:
        viewer.kill()
        viewer.wait()
        os.close(ours)
        os.close(theirs)


def main() -> None:
    print_heading(["long traces", "figure"])
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "trace.jsonl")
        for entries in (4_000, 16_000):
            figure = estimate([microseconds_a_call(report, entries) for _ in range(ROUNDS)])
            print_row([f"each call of bigdata with {entries:,} entries", f"{figure} µs"])
        for size in (FEW, MILLION):
            megabytes, events = peak_megabytes(report, size), count_events(report)
            print_row([f"memory of both processes, for {events:,} events", f"{megabytes} MB"])
        figure = estimate([seconds_to_view(report) for _ in range(ROUNDS)])
        print_row([f"`view` of {events:,} events, to the first screen (target 3 s a million)", f"{figure} s"])
