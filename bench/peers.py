"""Other ways to do the same jobs. Each runs an edited copy of the workload, and shows that it was at work."""

import re
import shutil

from .programs import Size
from .rows import Contestant, Row
from .running import TCLSH, Result, Trial, expect


def _before_main(trial: Trial, script: str) -> str:
    return trial.workload.text.replace("\nmain [", f"\n{script}\nmain [")


def plain_trace(trial: Trial) -> Result:
    """One more call, up to its first write, shows that the trace was there."""
    proc, name = trial.workload.watched.split(":")
    text = re.sub(
        rf"(?m)^proc {proc} .*", rf"\g<0> trace add variable {name} write check", trial.workload.text
    )
    check = "proc check {name element operation} {upvar 1 $name new; if {$new < 0} {error negative}}\n"
    again = f'proc check args {{puts "traced"; exit}}\n{proc} {trial.workload.argument(Size.LEAST)}\n'
    result = trial.less_start_up([TCLSH], check + text + again)
    expect("traced" in result.output, "the plain trace never fired")
    return result


def step_trace(trial: Trial) -> Result:
    text = _before_main(
        trial, "proc ignore {command operation} {}\ntrace add execution main enterstep ignore"
    )
    again = f'proc ignore args {{puts "traced"; exit}}\nmain {trial.workload.argument(Size.LEAST)}\n'
    result = trial.less_start_up([TCLSH], text + again)
    expect("traced" in result.output, "the step trace never fired")
    return result


def expects_debugger(trial: Trial) -> Result:
    """It has no breakpoints on lines, so the last statement is found by a glob pattern. It ends there."""
    commands = "b -g {set finished *}\nc\n"
    result = trial.less_start_up(["expect", "-f"], _before_main(trial, "debug 1"), commands)
    stops = re.findall(r"breakpoint 0: .*\n\d+: (\w+ \w+)", result.output)
    expect(stops == ["set finished"], f"Expect's debugger stopped at {stops}")
    return result


def tcllibs_profiler(trial: Trial) -> Result:
    report = 'puts "calls of main: [dict get [profiler::dump ::main] ::main callCount]"\n'
    text = f"package require profiler\nprofiler::init\n{trial.workload.text}{report}"
    result = trial.less_start_up([TCLSH], text)
    expect("calls of main: 1\n" in result.output, "tcllib's profiler did not see main")
    return result


def peer(label: str, contestant: Contestant, size: Size = Size.SMALL) -> Row:
    return Row(label, contestant, size=size, is_slow=True, is_ours=False)


DEBUGGERS = [peer("an empty `enterstep` trace, small sizes", step_trace)]
if shutil.which("expect"):
    DEBUGGERS.append(peer("Expect's debugger, with one breakpoint, small sizes", expects_debugger))
PROFILER = peer("tcllib's profiler, which misses methods, smaller sizes", tcllibs_profiler, Size.TRACED)
