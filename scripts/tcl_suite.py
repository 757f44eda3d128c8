"""Runs files of Tcl's own test suite bare and under `tcldbg run`, and compares them test by test."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

# The files that test what a debugger hooks into.
FILES = (
    *("trace", "info", "error", "init", "autoMkindex", "coroutine", "oo"),
    *("uplevel", "upvar", "proc", "source", "namespace", "tailcall"),
)
TCLDBG = str(Path(sys.executable).with_name("tcldbg"))
PATIENCE_SECONDS = 300


def passing(shell: Sequence[str], file: Path) -> list[str]:
    """The names of the tests that pass. The files leave scraps behind, so each run has a folder of its own."""
    command = [*shell, str(file), "-verbose", "pass"]
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=PATIENCE_SECONDS,
        )
    if done.returncode or not re.search(rf"^{re.escape(file.name)}:\tTotal\t", done.stdout, re.M):
        raise SystemExit(f"{' '.join(command)} did not run to its end:\n{done.stderr[-2000:]}")
    return re.findall(r"^\+\+\+\+ (.+) PASSED$", done.stdout, re.M)


def compare(files: Sequence[Path], tclsh: str) -> bool:
    print("| file | pass bare | pass under `tcldbg run` | pass only bare |\n|---|---|---|---|")
    total_bare = total_debugged = total_lost = 0
    for file in files:
        bare, debugged = passing([tclsh], file), passing([TCLDBG, "run", "--tclsh", tclsh], file)
        lost = [name for name in bare if name not in debugged]
        print(f"| {file.name} | {len(bare)} | {len(debugged)} | {' '.join(lost)} |", flush=True)
        total_bare += len(bare)
        total_debugged += len(debugged)
        total_lost += len(lost)
    print(f"| total | {total_bare:,} | {total_debugged:,} | {total_lost} |")
    return total_bare > 0 and total_lost == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="tests/ of the source of the Tcl that is to run them")
    parser.add_argument("names", nargs="*", default=FILES, metavar="NAME", help="as in NAME.test")
    arguments = parser.parse_args()
    files = [arguments.folder.resolve() / f"{name}.test" for name in arguments.names]
    if absent := [file.name for file in files if not file.is_file()]:
        parser.error(f"{arguments.folder} has no {', '.join(absent)}")
    try:
        return 0 if compare(files, os.environ.get("TCLDBG_TEST_TCLSH", "tclsh")) else 1
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SystemExit(str(error)) from None


if __name__ == "__main__":
    sys.exit(main())
