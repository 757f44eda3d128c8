"""What the debugger costs, in each scenario of docs/performance.md."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from . import peers
from .programs import Size
from .rows import Bench, Row
from .running import TCLSH, Result, Trial, bare, expect, run

_DRIVER = Path(__file__).with_name("scenarios.py")
_LOOPS_IN_MAIN = dict.fromkeys(("loop", "objects", "bigdata", "library"), 4)
_PRINT_PEAK = "puts [read [open /proc/self/status]]\n"


def debugged(scenario: str, trial: Trial, is_proof: bool = False, prefix: Sequence[str] = ()) -> Result:
    workload = trial.workload
    lines = {mark: workload.line(f"# {mark}") for mark in ("HOT", "LAST", "DONE")}
    request = {
        "name": scenario,
        "script": str(trial.script()),
        "argument": str(trial.argument),
        "tclsh": TCLSH,
        "lines": lines | {"CALL": workload.line("main ["), "FIRST": workload.line("proc main ") + 1},
        "false_at_hot": workload.false_at_hot,
        "watched": workload.watched,
        "is_proof": is_proof,
    }
    result = run([*prefix, trial.install.python, "-P", _DRIVER, json.dumps(request)])
    return replace(result, cost=json.loads(result.errors)[trial.clock])


def stopping(label: str, scenario: str, target: float, **fields: object) -> Row:
    return Row(label, partial(debugged, scenario), target, **fields)


def conditional(label: str, scenario: str, **fields: object) -> Row:
    return stopping(label, scenario, 1.5, proof=partial(debugged, scenario, is_proof=True), **fields)


def unattended(trial: Trial) -> Result:
    return trial.less_start_up(trial.tcldbg("run"))


def fail_at_last(trial: Trial) -> None:
    script = trial.script(trial.workload.text.replace(";# LAST", "; set local kept; error proof"))
    errors = run([*trial.tcldbg("run"), script, trial.argument], status=1).errors
    pattern = rf"\.tcl:{trial.workload.line('# LAST')} in main.* local += kept"
    expect(re.search(pattern, errors, re.S), f"no traceback with locals: {errors}")


def peak_memory(command: Sequence[object], trial: Trial) -> Result:
    result = trial.whole(command, trial.workload.text + _PRINT_PEAK)
    return replace(result, cost=int(re.search(r"VmHWM:\s+(\d+)", result.output)[1]))


def memory_under_debugger(trial: Trial) -> Result:
    hot, last = trial.workload.line("# HOT"), trial.workload.line("# LAST")
    breakpoints = ("-b", f"{hot} if {trial.workload.false_at_hot}", "-b", last)
    result = peak_memory(trial.tcldbg("console", "--batch", *breakpoints), trial)
    stops = re.findall(r"^#0 .*:(\d+)$", result.output, re.M)
    expect(stops[1:] == [str(last)] and "never became active" not in result.output, f"stops at {stops}")
    return result


_OWN_LOOP = {"other_targets": _LOOPS_IN_MAIN, "remark": "; 4 in its own loop"}
_LARGE = {"size": Size.LARGE, "is_slow": True}
ROWS = (
    Row("bare `tclsh`, in seconds", bare, baseline=None, is_slow=True, is_ours=False),
    stopping(
        "run to `# LAST`",
        "to_last",
        1.15,
        quick="calls loop objects bigdata library",
        other_targets={"objects": 1.1},
        remark="; 1.1 on objects",
    ),
    Row(
        "run to `# LAST`, without the C library",
        partial(debugged, "to_last", prefix=("env", "TCLDBG_C_LIBRARY=")),
        1.15,
        quick="objects",
        other_targets={"objects": 1.35},
        remark="; 1.35 on objects",
    ),
    Row("`tcldbg run`", unattended, 1.15, fail_at_last, quick="objects library"),
    conditional("a false condition on `# HOT`", "false_condition", quick="calls loop objects bigdata"),
    conditional(
        "a false condition added after its proc was defined", "condition_added_later", quick="calls objects"
    ),
    stopping("`next` over `main`", "next_over_main", 1.3, quick="calls loop library"),
    stopping("`finish` out of `main`", "finish_main", 1.3, quick="loop bigdata"),
    stopping(
        "`# LAST` added at a breakpoint on `main`", "last_added_in_main", 1.5, quick="calls loop", **_OWN_LOOP
    ),
    stopping(
        "`# LAST` added after a step into `main`",
        "last_added_after_a_step",
        1.5,
        quick="calls bigdata",
        is_slow=True,
        **_OWN_LOOP,
    ),
    stopping(
        "after removing all breakpoints",
        "all_removed",
        1.15,
        quick="calls bigdata",
        other_targets={"loop": math.inf},
        remark=", a running loop aside",
    ),
    conditional(
        "a conditional watchpoint, against a plain Tcl trace, smaller sizes",
        "watchpoint",
        baseline=peers.plain_trace,
        size=Size.MEDIUM,
        quick="calls loop library",
    ),
    conditional("three times the size: a false condition", "false_condition", **_LARGE),
    Row(
        "the program's memory, with a false condition",
        memory_under_debugger,
        1.2,
        baseline=partial(peak_memory, [TCLSH]),
        is_slow=True,
    ),
    *peers.DEBUGGERS,
)


def main(bench: Bench) -> None:
    bench.table("the debugger, times bare `tclsh`", ROWS)
