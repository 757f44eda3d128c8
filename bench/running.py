"""Running a workload under an install of tcldbg, and what that cost."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from .programs import Size, Workload

TCLSH = os.environ.get("TCLDBG_TEST_TCLSH", "tclsh")
# As when installed from a wheel, the modules are compiled once. And each install must find its own.
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if name not in ("PYTHONDONTWRITEBYTECODE", "PYTHONPATH")
}


class CheckFailed(Exception):
    """A run did not do what its row says, so its time means nothing."""


def expect(condition: object, problem: str) -> None:
    if not condition:
        raise CheckFailed(problem)


@dataclass(frozen=True)
class Install:
    """A virtual environment that has tcldbg."""

    python: Path

    @property
    def tcldbg(self) -> Path:
        return self.python.with_name("tcldbg")

    def location(self) -> str:
        """The folder that it imports tcldbg from."""
        return run([self.python, "-P", "-c", "import tcldbg; print(*tcldbg.__path__, end='')"]).output


OURS = Install(Path(sys.executable))


@dataclass(frozen=True)
class Result:
    cost: float
    output: str
    errors: str = ""


def run(
    command: Sequence[object], clock: str = "wall", stdin: str = "", status: int = 0, cwd: Path | None = None
) -> Result:
    """With the clock `cpu`, the cost is the processor time of the command and of all that it started."""
    words = [*map(str, command)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen(
            words, stdin=subprocess.PIPE, stdout=output, stderr=errors, env=ENVIRONMENT, cwd=cwd
        )
        with process.stdin:
            process.stdin.write(stdin.encode())
        # Only wait4 tells this command's time from that of one running beside it.
        _, ending, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started if clock == "wall" else usage.ru_utime + usage.ru_stime
        process.returncode = os.waitstatus_to_exitcode(ending)
        output.seek(0)
        errors.seek(0)
        result = Result(seconds, output.read(), errors.read())
    expect(
        process.returncode == status, f"{words[0]} exited with {process.returncode}: {result.errors[-1000:]}"
    )
    return result


def peak_kilobytes(pid: int | str) -> int:
    """Not `ru_maxrss`, which starts from the peak of the process that forked."""
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


@dataclass(frozen=True)
class Trial:
    """All that a contestant needs for one run."""

    install: Install
    workload: Workload
    size: Size
    clock: str
    folder: Path

    @property
    def argument(self) -> int:
        return self.workload.argument(self.size)

    def script(self, text: str | None = None) -> Path:
        """Writes the workload, or an edited text of it."""
        self.folder.mkdir(exist_ok=True)
        path = self.folder / f"{Path(self.workload.name).name}.tcl"
        path.write_text(self.workload.text if text is None else text)
        return path

    def tcldbg(self, command: str, *options: object) -> list[object]:
        return [self.install.tcldbg, command, "--tclsh", TCLSH, *options]

    def whole(self, command: Sequence[object], text: str | None = None, stdin: str = "") -> Result:
        return run([*command, self.script(text), self.argument], self.clock, stdin)

    def less_start_up(self, command: Sequence[object], text: str | None = None, stdin: str = "") -> Result:
        """Start-up is the same command on an empty script, so loading the workload's packages counts."""
        idle = self.whole(command, "").cost
        result = self.whole(command, text, stdin)
        return replace(result, cost=result.cost - idle)


def bare(trial: Trial) -> Result:
    return trial.less_start_up([TCLSH])
