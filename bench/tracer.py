"""What `profile`, `cover` and `trace` cost. Each run's report is checked."""

import re
from functools import partial

from . import peers
from .programs import Size
from .rows import Bench, Row
from .running import TCLSH, Result, Trial, expect

_MAIN_RETURNED = re.compile(r'"event": ?"return".*"name": ?"main"')


def reported(trial: Trial, command: str, *options: str) -> tuple[Result, str]:
    """At the least size nothing is taken off: those rows are about start-up."""
    report = trial.folder / "report"
    measure = trial.whole if trial.size is Size.LEAST else trial.less_start_up
    return measure(trial.tcldbg(command, "-o", report, *options)), report.read_text()


def profile(trial: Trial) -> Result:
    result, report = reported(trial, "profile", "--format=folded")
    # At the least size, `main` is over before a sample is due.
    wanted = f"{trial.workload.name}.tcl" + ("" if trial.size is Size.LEAST else ";main")
    expect(wanted in report, f"no sample of {wanted}")
    return result


def cover(trial: Trial) -> Result:
    result, report = reported(trial, "cover", "--format=lcov")
    record = report.partition(f"/{trial.workload.name}.tcl\n")[2].partition("end_of_record")[0]
    for mark in ("# HOT", "# LAST"):
        expect(f"DA:{trial.workload.line(mark)},1\n" in record, f"{mark} is not covered")
    return result


def trace(trial: Trial) -> Result:
    result, report = reported(trial, "trace", "--format=jsonl")
    expect(_MAIN_RETURNED.search(report[-2000:]), "the trace does not end with the return of main")
    return result


def commands_of(pattern: str, trial: Trial) -> Result:
    result, report = reported(trial, "trace", "--format=jsonl", "--commands", "--only", pattern)
    has_last = re.search(rf'"puts".*"line": ?{trial.workload.line("# LAST")}\b', report)
    expect(bool(has_last) == (pattern == "main"), f"--only {pattern} gave: {report[-300:]}")
    return result


ROWS = (
    Row("`profile`", profile, 1.15, quick="calls loop"),
    Row("`cover`", cover, 1.5, quick="calls loop library", is_slow=True),
    Row(
        "`trace --commands`, with `--only` matching nothing",
        partial(commands_of, "nothing"),
        1,
        partial(commands_of, "main"),
        quick="calls",
        is_slow=True,
    ),
    Row(
        "`trace` to a jsonl file, smaller sizes",
        trace,
        size=Size.TRACED,
        quick="calls objects bigdata library",
        remark="below the next row on calls",
        is_slow=True,
    ),
    peers.PROFILER,
)
_whole_run = partial(Row, baseline=None, size=Size.LEAST, is_slow=True)
START_UP = (
    _whole_run("start-up of bare `tclsh`", lambda trial: trial.whole([TCLSH]), is_ours=False),
    _whole_run("start-up of `run`", lambda trial: trial.whole(trial.tcldbg("run")), quick="calls library"),
    _whole_run("start-up of `profile`", profile),
    _whole_run("start-up of `cover`", cover),
    _whole_run("start-up of `trace`", trace),
)


def main(bench: Bench) -> None:
    bench.table("the tracer, times bare `tclsh`", ROWS)
    bench.table("a whole run at the least size, in seconds", START_UP)
