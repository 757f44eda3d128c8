"""The UI's speed as a user meets it: the installed command on a real pseudo-terminal.

Each figure runs from the launch, or from a key, until the bytes that paint its result have arrived.
"""

import os
import re
import select
import statistics
import subprocess
import tempfile
import termios
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .markdown import print_heading, print_row
from .running import ENVIRONMENT, OURS, TCLSH, expect

SAMPLE = Path(__file__).parent.parent / "samples" / "invoice.tcl"
SIZE = (48, 160)
LAUNCHES = 7
PRESSES = 40
CONSOLE_TARGET_MS = 250
START_TARGET_MS = 800
KEY_TARGET_MS = 50
DEPTH = 500

_ESCAPE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
_DOWN, _PAGE_DOWN = "\x1b[B", "\x1b[6~"
_PAUSE_SECONDS = 0.083
_PATIENCE_SECONDS = 30


class Terminal:
    def __init__(self, master: int) -> None:
        self._master = master

    def wait_for(self, pattern: str) -> None:
        seen = b""
        while not re.search(pattern, _ESCAPE.sub("", seen.decode(errors="replace"))):
            if not select.select([self._master], [], [], _PATIENCE_SECONDS)[0]:
                raise SystemExit(f"the UI never showed {pattern!r}")
            seen += os.read(self._master, 1 << 16)

    def press(self, keys: str, pattern: str) -> float:
        """The seconds until `pattern` is painted."""
        while select.select([self._master], [], [], _PAUSE_SECONDS)[0]:
            os.read(self._master, 1 << 16)
        start = time.perf_counter()
        os.write(self._master, keys.encode())
        self.wait_for(pattern)
        return time.perf_counter() - start


@contextmanager
def debugging(script: Path, folder: Path) -> Iterator[Terminal]:
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, SIZE)
    # As when installed from a wheel, the modules are compiled once.
    ignored = ("PYTHONDONTWRITEBYTECODE", "LINES", "COLUMNS", "NO_COLOR")
    env = {name: value for name, value in os.environ.items() if name not in ignored} | {
        "TERM": "xterm-256color",
        "COLORTERM": "truecolor",
        "XDG_STATE_HOME": tempfile.mkdtemp(dir=folder),
        "PYTHONPYCACHEPREFIX": str(folder / "compiled"),
    }
    command = [OURS.tcldbg, "--tclsh", TCLSH, script]
    process = subprocess.Popen(command, stdin=slave, stdout=slave, stderr=slave, env=env)
    try:
        yield Terminal(master)
    finally:
        process.kill()
        process.wait()
        os.close(master)
        os.close(slave)


def time_launch(folder: Path) -> float:
    start = time.perf_counter()
    with debugging(SAMPLE, folder) as terminal:
        terminal.wait_for(r"(?s)\A(?=.*STOPPED)(?=.*▶ set prices)(?=.*Globals)")
        return time.perf_counter() - start


def time_console() -> float:
    start = time.perf_counter()
    command = [OURS.tcldbg, "console", "--tclsh", TCLSH, SAMPLE]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=ENVIRONMENT, **pipes) as console:
        first = console.stdout.readline()
        seconds = time.perf_counter() - start
        console.communicate("quit\n")
    expect(first == "Stopped: entry\n", "the console did not stop at the entry")
    return seconds


def long_file(folder: Path) -> Iterator[tuple[str, list[float]]]:
    """20,000 lines of small procs, with the statements to step over in the middle."""
    procs = [f"proc p{n} {{a}} {{\n    set b [expr {{$a + {n}}}]\n    return $b\n}}\n" for n in range(4975)]
    steps = [f"set v [p{n} {1000 * n}]\n" for n in range(100)]
    script = folder / "long.tcl"
    script.write_text("".join([*procs[:2500], *steps, *procs[2500:]]))
    first = 10_001
    with debugging(script, folder) as terminal:
        terminal.wait_for("STOPPED")
        terminal.press(f"g{first}\rt", f"{first} ▶")
        presses = range(PRESSES)
        yield "next", [terminal.press("n", rf"v\* = {1001 * n}\b") for n in presses]
        yield "cursor down", [terminal.press(_DOWN, f"{first + PRESSES + n + 1} ›") for n in presses]
        yield "page down", [terminal.press(_PAGE_DOWN, r"\d ›") for _ in presses]


def deep_stack(folder: Path) -> Iterator[tuple[str, list[float]]]:
    script = folder / "deep.tcl"
    steps = "    incr count\n" * (PRESSES + 1)
    descent = f"    if {{$n < {DEPTH}}} {{return [dive [expr {{$n + 1}}]]}}\n"
    script.write_text(f"proc dive {{n}} {{\n{descent}{steps}}}\ndive 1\n")
    with debugging(script, folder) as terminal:
        terminal.wait_for("STOPPED")
        terminal.press("g3\rt", f"n = {DEPTH}")
        yield "next", [terminal.press("n", rf"count\* = {n + 1}\b") for n in range(PRESSES)]
        yield "up a frame", [terminal.press("u", rf"n\*? = {DEPTH - n - 1}\b") for n in range(PRESSES)]


def report(name: str, seconds: Iterable[float], target: int) -> None:
    times = [1000 * each for each in seconds]
    figures = (statistics.median(times), max(times))
    cells = (f"**{each:.0f} ms**" if each > target else f"{each:.0f} ms" for each in figures)
    print_row([name, f"{target} ms", *cells])


def main() -> None:
    print_heading(["from, to", "target", "median", "worst"])
    report("start to the console's first stop", (time_console() for _ in range(LAUNCHES)), CONSOLE_TARGET_MS)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        time_launch(folder)
        report(
            "start to the UI's first stop", (time_launch(folder) for _ in range(LAUNCHES)), START_TARGET_MS
        )
        for title, scenario in (("in a 20,000-line file", long_file), (f"{DEPTH} frames deep", deep_stack)):
            for key, seconds in scenario(folder):
                report(f"{key}, {title}", seconds, KEY_TARGET_MS)
