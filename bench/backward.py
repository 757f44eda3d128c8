"""What recording costs, and how long it takes to move through a recording."""

import random
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from tcldbg.session import Options, Program, Session, Stdio, Stop

from .markdown import print_heading, print_row
from .programs import WORKLOADS, Size
from .rows import Bench, Row
from .running import OURS, TCLSH, Result, Trial, expect, run

_LINES = 1_000_000
_READER = """\
proc main {path} {
    set channel [open $path]
    set total 0
    while {[gets $channel line] >= 0} {
        incr total [string length $line]
    }
    puts $total
}
main [lindex $argv 0]
"""
_LONG_RUN_SECONDS = 20
_TRIES = 10


def recorded(trial: Trial) -> Result:
    return trial.less_start_up(trial.tcldbg("record", "-o", trial.folder / "run.rec"))


def replays(trial: Trial) -> None:
    output = trial.whole(trial.tcldbg("record", "-o", trial.folder / "run.rec")).output
    shown = run(trial.tcldbg("replay", "--batch", trial.folder / "run.rec")).output
    expect(output in shown and "had exited with code 0" in shown, f"the replay gave {shown[-300:]}")


def ratios(bench: Bench) -> None:
    bench.table(
        "recording, times bare `tclsh`", [Row("`tcldbg record`", recorded, 2, replays, quick="calls loop")]
    )


def _reading(folder: Path) -> float:
    """By processor time, less that of the same command on an empty file."""
    (script := folder / "reader.tcl").write_text(_READER)
    (folder / "empty.txt").write_text("")
    (folder / "lines.txt").write_text("".join(f"line {each} of some report\n" for each in range(_LINES)))

    def cost(*command: object) -> float:
        full, idle = (run([*command, script, folder / name], "cpu") for name in ("lines.txt", "empty.txt"))
        expect(int(full.output) > _LINES, f"the reader printed {full.output}")
        return full.cost - idle.cost

    record = (OURS.tcldbg, "record", "--tclsh", TCLSH, "-o", folder / "run.rec")
    return statistics.median(cost(*record) / cost(TCLSH) for _ in range(3))


def _seconds(session: Session, move: Callable[[], None]) -> float:
    started = time.perf_counter()
    move()
    stop = session.wait()
    expect(isinstance(stop, Stop) and stop.moment, f"a movement gave {stop.description}")
    return time.perf_counter() - started


def figures(seconds: float = _LONG_RUN_SECONDS) -> None:
    print_heading(["stepping backward", "target", "measured"])
    loop = next(each for each in WORKLOADS if each.name == "loop")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print_row(["recording a loop that reads a million lines", "5x", f"{_reading(folder):.1f}x"])
        (script := folder / "loop.tcl").write_text(loop.text)
        size = loop.argument(Size.QUICK)
        size = int(size * seconds / run([TCLSH, script, size], "cpu").cost)
        script.write_text(loop.text + "error done\n")
        program = Program(str(script), (str(size),), TCLSH)
        with (
            open(folder / "output.txt", "w") as output,
            Session(program, Options(record=True), stdio=lambda: Stdio(stdout=output.fileno())) as session,
        ):
            session.start(stop_on_entry=False)
            session.wait()
            first = _seconds(session, session.reverse_step)
            steps = [_seconds(session, session.reverse_step) for _ in range(_TRIES)]
            moments = random.Random(0).sample(range(1, session.timeline.length), _TRIES)
            jumps = [_seconds(session, lambda moment=moment: session.go_to(moment)) for moment in moments]
    print_row([f"the first reverse step in a {seconds:g} s run, which catches up", "", f"{first:.1f} s"])
    print_row(["a reverse step after that, the slowest of ten", "200 ms", f"{1000 * max(steps):.0f} ms"])
    print_row(["a jump to any moment, the slowest of ten", "2 s", f"{max(jumps):.2f} s"])
