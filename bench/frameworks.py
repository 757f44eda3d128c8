"""The fixed costs that a program meets in a framework, with many breakpoints, or with many interpreters."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from tcldbg.session import Program, Session

from .markdown import print_heading, print_row
from .running import TCLSH, expect, run

_ROUNDS = 5
_SNIT = """package require snit
snit::type dog {
    option -name
    constructor {args} {
        $self configurelist $args
        set made 1
    }
}
dog spot -name spot
"""
_CHILDREN = "set each [lindex [time {interp delete [interp create]} 50] 0]\nset done 1\n"


@contextmanager
def _stopped_at(line: int, text: str) -> Iterator[tuple[Session, str]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "program.tcl").resolve()
        path.write_text(text)
        with Session(Program(str(path), tclsh=TCLSH)) as session:
            session.breakpoints.add_line(str(path), line)
            session.start(stop_on_entry=False)
            expect(session.wait().location.line == line, f"no stop at line {line}")
            yield session, str(path)


def next_over_configurelist() -> float:
    with _stopped_at(5, _SNIT) as (session, _):
        started = time.perf_counter()
        session.next()
        expect(session.wait().location.line == 6, "next did not reach the next line")
        return time.perf_counter() - started


def set_breakpoints(count: int) -> float:
    """In procs that exist, up to the stop at the last of them."""
    procs = "".join(f"proc p{number} {{}} {{\n    return {number}\n}}\n" for number in range(count))
    with _stopped_at(3 * count + 1, f"{procs}set ready 1\np{count - 1}\n") as (session, path):
        started = time.perf_counter()
        for number in range(count):
            session.breakpoints.add_line(path, 3 * number + 2)
        session.resume()
        expect(session.wait().location.line == 3 * count - 1, "the last breakpoint did not stop")
        return time.perf_counter() - started


def child_interpreter() -> float:
    """Beyond what it costs bare."""
    with _stopped_at(2, _CHILDREN) as (session, _):
        under_us = float(session.evaluate("set each").value)
    return (under_us - float(run([TCLSH], stdin=f"{_CHILDREN}puts $each\n").output)) / 1e6


_ROWS: dict[str, tuple[Callable[[], float], str]] = {
    "`next` over `$self configurelist $args` in a snit constructor": (next_over_configurelist, "300 ms"),
    "setting 250 breakpoints at a stop": (partial(set_breakpoints, 250), ""),
    "setting 1,000": (partial(set_breakpoints, 1000), "four times that"),
    "a child interpreter in which nothing is watched, beyond bare": (child_interpreter, "10 ms"),
}


def main() -> None:
    print_heading(["what", "target", "median", "range"])
    for label, (measure, target) in _ROWS.items():
        times = sorted(1000 * measure() for _ in range(_ROUNDS))
        print_row([label, target, f"{statistics.median(times):.0f} ms", f"{times[0]:.0f}-{times[-1]:.0f}"])
