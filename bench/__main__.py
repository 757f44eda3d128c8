"""The benchmark's command line."""

import argparse
import os
import platform
import sys
import tempfile
import time
from pathlib import Path

from . import backward, debugger, frameworks, hosts, limits, loops, tcllib, tracer, traces, ui
from .programs import WORKLOADS
from .rows import Bench
from .running import OURS, TCLSH, CheckFailed, Install, run

RATIOS = {"debugger": debugger.main, "loops": loops.main, "tracer": tracer.main, "recording": backward.ratios}
FIGURES = {
    "traces": traces.main,
    "ui": ui.main,
    "limits": limits.main,
    "frameworks": frameworks.main,
    "hosts": hosts.main,
    "backward": backward.figures,
}


def install_at(text: str) -> Install:
    for environment in (Path(text), Path(text, ".venv")):
        if (environment / "bin" / "tcldbg").is_file():
            return Install(environment.absolute() / "bin" / "python")
    raise argparse.ArgumentTypeError(f"{text} has neither bin/tcldbg nor .venv/bin/tcldbg")


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description="Prints Markdown tables.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(RATIOS | FIGURES)}")
    parser.add_argument("--quick", action="store_true", help="the main rows, smaller, by processor time")
    parser.add_argument("--rounds", type=int, help="default: 5, or 3 with --quick")
    parser.add_argument(
        "--clock", choices=("wall", "cpu"), help="default: wall; cpu with --quick or --against"
    )
    parser.add_argument("--only", default="", metavar="TEXT", help="the rows whose label contains this")
    parser.add_argument("--workload", action="append", choices=[each.name for each in WORKLOADS])
    parser.add_argument(
        "--against",
        type=install_at,
        metavar="FOLDER",
        help="compare with this checkout or virtual environment",
    )
    parser.add_argument(
        "--tcllib", type=Path, metavar="FOLDER", help="only run test files, from tcllib's `modules` folder"
    )
    arguments = parser.parse_args()
    is_narrowed = arguments.quick or arguments.against or arguments.only or arguments.workload
    possible = RATIOS if is_narrowed else RATIOS | FIGURES
    if unknown := [part for part in arguments.parts if part not in possible]:
        parser.error(f"{unknown[0]} is not one of {', '.join(possible)}")
    if arguments.rounds is not None and arguments.rounds < 2:
        parser.error("a spread needs at least two rounds")
    arguments.parts = arguments.parts or list(possible)
    arguments.rounds = arguments.rounds or (3 if arguments.quick else 5)
    arguments.clock = arguments.clock or ("cpu" if arguments.quick or arguments.against else "wall")
    return arguments


def measure(arguments: argparse.Namespace, folder: Path) -> None:
    workloads = [each for each in WORKLOADS if each.name in (arguments.workload or [each.name])]
    bench = Bench(
        workloads,
        arguments.rounds,
        arguments.clock,
        folder,
        arguments.only,
        arguments.quick,
        arguments.against,
    )
    tcl = run([TCLSH], stdin="puts [info patchlevel]").output.strip()
    print(f"Tcl {tcl}, Python {platform.python_version()}, {bench.clock} time, {bench.rounds} rounds.")
    if bench.other:
        print(f"This install is {OURS.location()}, and the other is {bench.other.location()}.")
    for part in arguments.parts:
        if part in RATIOS:
            RATIOS[part](bench)
        else:
            FIGURES[part]()
    if RATIOS.keys() & arguments.parts and not bench.rows_measured:
        sys.exit("no row fits these options")
    if bench.regressions:
        sys.exit("\n".join(["\nWorse by more than the noise:", *bench.regressions]))


def main() -> None:
    arguments, started = parse(), time.monotonic()
    try:
        with tempfile.TemporaryDirectory() as folder:
            # `cover` starts with an empty cache, and leaves the user's alone.
            os.environ["XDG_CACHE_HOME"] = os.path.join(folder, "cache")
            if arguments.tcllib:
                tcllib.main(arguments.tcllib.resolve(), Path(folder).resolve(), arguments.only)
            else:
                measure(arguments, Path(folder).resolve())
    except CheckFailed as error:
        sys.exit(f"a check failed: {error}")
    print(f"\nThis took {time.monotonic() - started:.0f} s.")


main()
