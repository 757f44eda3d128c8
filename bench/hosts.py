"""Programs that are busy in a host, where the C library gets in, and one that only waits."""

import shutil
import tempfile
import time
from pathlib import Path

from tcldbg.interp.native import library_path
from tcldbg.session import Program, Reason, Session

from .markdown import print_heading, print_row
from .programs import FOLDER
from .running import OURS, expect, run
from .spread import estimate

HOSTS = {"OpenSTA": "sta -no_splash -no_init -exit {}", "Yosys": "yosys -q -c {}"}
ROUNDS = 5
_WAIT_SECONDS = 3


def milliseconds_to_pause(host: str, script: Path) -> float:
    """The loop has no command to stop at, which is the slowest case."""
    script.write_text("proc spin {} {while 1 {}}\nspin\n")
    with Session(Program(str(script), host=host)) as session:
        session.start()
        session.wait()
        session.resume()
        time.sleep(0.2)
        started = time.perf_counter()
        session.pause()
        stop = session.wait(10)
        seconds = time.perf_counter() - started
        expect(stop.reason is Reason.PAUSE and stop.frames[0].name == "spin", f"{host}: {stop.description}")
    return seconds * 1000


def less_start_up(command: list[object], script: Path, text: str) -> float:
    script.write_text("")
    idle = run(command, "cpu").cost
    script.write_text(text)
    return run(command, "cpu").cost - idle


def profiled(script: Path, text: str, stack: str, *options: str) -> float:
    report = script.with_name("report")
    command = [OURS.tcldbg, "profile", "--format=folded", "-o", report, *options, script]
    cost = less_start_up(command, script, text)
    expect(stack in report.read_text(), f"no sample of {stack}")
    return cost


def profile_against_bare(host: str, script: Path) -> float:
    text = "set argc 1; set argv 31\n" + (FOLDER / "calls.tcl").read_text()
    bare = less_start_up([word.format(script) for word in host.split()], script, text)
    return profiled(script, text, "main;fib", "--host", host) / bare


def percent_of_a_core(wait: str, script: Path) -> float:
    return 100 * profiled(script, f"proc idle {{}} {{{wait}}}\nidle\n", ";idle") / _WAIT_SECONDS


def main() -> None:
    rows = [
        (f"`profile` of a program in `{name}`, percent of a core", 5, percent_of_a_core, wait)
        for name, wait in (
            ("after", f"after {_WAIT_SECONDS}000"),
            ("vwait", f"after {_WAIT_SECONDS}000 set ::done 1; vwait ::done"),
        )
    ]
    for name, host in HOSTS.items():
        if library_path() and shutil.which(host.split()[0]):
            rows.append((f"pause in {name}, in ms", 200, milliseconds_to_pause, host))
            rows.append((f"`profile --host` in {name}, times bare", 1.15, profile_against_bare, host))
    print_heading(["waiting programs and busy hosts", "target", "measured"])
    with tempfile.TemporaryDirectory() as folder:
        for label, target, measure, subject in rows:
            figure = estimate([measure(subject, Path(folder, "main.tcl")) for _ in range(ROUNDS)])
            print_row([label, target, f"**{figure}**" if figure.median > target else figure])
