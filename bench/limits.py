"""How long very large things take to show, and the debugger's memory meanwhile."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tcldbg.session import Program, Session

from .markdown import print_heading, print_row
from .running import TCLSH, expect, peak_kilobytes

# Each program stops on its last line but one, with the thing to show in `large`.
PROGRAMS = {
    "a list of 3 million items": "for {set i 0} {$i < 3000000} {incr i} {lappend large $i}\n",
    "an array of 300,000": "for {set i 0} {$i < 300000} {incr i} {set large(key$i) $i}\n",
    "a 100 MB string": "set large [string repeat abcdefghij 10000000]\n",
    "100 MB of binary data": "set large [binary format a100000000 \\xff]\n",
    "900 frames": "proc down {large} {\nif {$large} {return [down [incr large -1]]}\n",
    "a 100,000-line file": "set large [list [string length {a b}] 1]\n" * 100_000,
}


def measure(name: str) -> None:
    """Prints the seconds from asking to having the stack, the source, the variable and its last page."""
    text = PROGRAMS[name]
    ending = "set ready 1\nset done 1\n" + ("}\ndown 900\n" if "frames" in name else "")
    line = text.count("\n") + 1
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.tcl")
        path.write_text(text + ending)
        with Session(Program(str(path), tclsh=TCLSH)) as session:
            opened = time.perf_counter()
            session.breakpoints.add_line(str(path), line)
            opening = time.perf_counter() - opened
            session.start(stop_on_entry=False)
            expect(session.wait().location.line == line, f"{name}: no stop at line {line}")
            started = time.perf_counter()
            session.next()
            stop = session.wait()
            expect(stop.location.line == line + 1, f"{name}: the step did not reach line {line + 1}")
            for shown in range(max(1, line - 50), line + 1):
                stop.location.source.tokens(shown)
            variable = next(each for each in session.children(session.scopes()[0]) if each.name == "large")
            session.children(variable, max(0, variable.size - 100))
            seconds = opening + time.perf_counter() - started
    print_row([name, f"{seconds:.2f} s", f"{peak_kilobytes('self') // 1024} MB"])


def main() -> None:
    print_heading(["what is shown", "time (target 1 s)", "memory (target 300 MB)"])
    for name in PROGRAMS:
        subprocess.run([sys.executable, "-m", "bench.limits", name], check=True)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
