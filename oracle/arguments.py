"""The command line."""

import argparse
import shlex
import shutil
from collections.abc import Sequence
from fnmatch import fnmatch
from pathlib import Path

from .sample import Settings
from .workspace import Program


def _count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m oracle",
        usage="%(prog)s DIR [DRIVER ...] [options] [-- ARG ...]",
        description="Compares log breakpoints and `cover` with markers written into a copy of DIR. Each driver "
        "runs in its own folder, with the ARGs. The exit code is 1 if they disagree; time does not count.",
    )
    add = parser.add_argument
    add("folder", metavar="DIR", type=Path)
    add("drivers", metavar="DRIVER", nargs="*", help="a glob, at any depth of DIR (default: *.test)")
    add("--exclude", metavar="GLOB", action="append", default=[], help="drivers to leave out")
    add("--tclsh", metavar="PATH", default="tclsh", help="the shell, such as wish or expect")
    add("--host", metavar="'COMMAND {}'", help="a tool that embeds Tcl")

    add = parser.add_argument_group("the sample").add_argument
    add(
        "--files",
        metavar="GLOB",
        action="append",
        default=[],
        help="in place of the driver and what it loads",
    )
    add("--skip", metavar="GLOB", action="append", default=[], help="files not to sample")
    for name, kind, default, meaning in (
        ("--seed", int, 1, "of the sample"),
        ("--batches", _count, 3, "runs with breakpoints, for each program"),
        ("--size", _count, 12, "lines that run, in a batch"),
        ("--idle", int, 2, "further lines that never run, in a batch"),
        ("--max-hits", _count, 2000, "a line that runs more often is left out"),
        ("--trials", _count, 20, "marked runs to spend on finding a batch's lines"),
        ("--timeout", float, 30, "seconds after which a program is too slow bare"),
    ):
        add(name, metavar="N", type=kind, default=default, help=f"{meaning} (default: {default})")

    add = parser.add_argument_group("running").add_argument
    add("--jobs", metavar="N", type=_count, default=1, help="programs at once")
    add("--grace", metavar="N", type=float, default=10, help="seconds beyond twice the target, to end a run")
    add("--cache", metavar="DIR", type=Path, default=Path("build/oracle"), help="default: %(default)s")
    add("--missed", action="store_true", help="only the programs that missed or were slow last time")
    add("--no-cover", action="store_true", help="breakpoints alone")
    add("--bare-only", action="store_true", help="fill the cache, and do not run the debugger")
    return parser


def parse(words: Sequence[str]) -> tuple[argparse.Namespace, list[Program], Settings]:
    parser = _parser()
    split = words.index("--") if "--" in words else len(words)
    given = parser.parse_intermixed_args(words[:split])
    folder = given.folder = given.folder.resolve()
    shell = shlex.split(given.host)[0] if given.host else given.tclsh
    if not shutil.which(shell):
        parser.error(f"no such program: {shell}")
    # Drivers run in another folder.
    tclsh = str(Path(given.tclsh).absolute()) if "/" in given.tclsh else given.tclsh
    drivers: set[str] = set()
    for pattern in given.drivers or ["*.test"]:
        if Path(pattern).is_absolute() or not (found := list(filter(Path.is_file, folder.rglob(pattern)))):
            parser.error(f"no file in {folder} matches {pattern}")
        drivers.update(str(path.relative_to(folder)) for path in found)
    programs = [
        Program(driver, tuple(words[split + 1 :]), tclsh, given.host)
        for driver in sorted(drivers)
        if not any(fnmatch(driver, pattern) for pattern in given.exclude)
    ]
    settings = Settings(
        *(given.seed, given.batches, given.size, given.idle, given.max_hits, given.trials, given.timeout),
        files=tuple(given.files),
        skip=tuple(given.skip),
    )
    return given, programs, settings
