"""What the debugger costs, in each scenario of docs/performance.md."""

import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from tcldbg.session import Ended, Program, Session, Stdio, Stop

from .harness import (
    TCLDBG,
    TCLSH,
    WORKLOADS,
    Contestant,
    Timing,
    Workload,
    bare,
    best,
    clock,
    print_heading,
    print_row,
    ratio,
    timed,
    without_start_up,
)

Scenario = Callable[[Session, Workload], None]


def debugged(scenario: Scenario) -> Contestant:
    """Times from the stop at the entry to the program's end, the scenario's own stops included."""

    def run(workload: Workload) -> Timing:
        with tempfile.TemporaryFile("w+") as output:
            program = Program(str(workload.path), (str(workload.size),), TCLSH)
            with Session(program, stdio=lambda: Stdio(stdout=output.fileno())) as session:
                session.start()
                session.wait()
                started = clock()
                scenario(session, workload)
                if not session.ended:
                    session.resume()
                if not isinstance(outcome := session.wait(), Ended):
                    raise SystemExit(f"{workload.name}: an unexpected stop: {outcome.description}")
                seconds = clock() - started
            output.seek(0)
            return Timing(seconds, output.read())

    return run


def run_to(session: Session, workload: Workload, text: str) -> None:
    line = workload.line(text)
    session.breakpoints.add_line(str(workload.path), line)
    session.resume()
    stop = session.wait()
    if not (isinstance(stop, Stop) and stop.location and stop.location.line == line):
        raise SystemExit(f"{workload.name}: did not stop at line {line}")


def run_into_main(session: Session, workload: Workload) -> None:
    session.breakpoints.add_proc("main")
    session.resume()
    session.wait()


def to_last(session: Session, workload: Workload) -> None:
    run_to(session, workload, "# LAST")


def false_condition(session: Session, workload: Workload) -> None:
    session.breakpoints.add_line(str(workload.path), workload.line("# HOT"), condition=workload.false_at_hot)


def next_over_main(session: Session, workload: Workload) -> None:
    run_to(session, workload, "main [")
    session.next()
    session.wait()


def finish_main(session: Session, workload: Workload) -> None:
    run_into_main(session, workload)
    session.finish()
    session.wait()


def last_added_in_main(session: Session, workload: Workload) -> None:
    run_into_main(session, workload)
    to_last(session, workload)


def last_added_after_a_step(session: Session, workload: Workload) -> None:
    run_to(session, workload, "main [")
    session.step()
    session.wait()
    to_last(session, workload)


def condition_added_later(session: Session, workload: Workload) -> None:
    run_to(session, workload, "main [")
    false_condition(session, workload)


def all_removed(session: Session, workload: Workload) -> None:
    run_to(session, workload, "# HOT")
    session.breakpoints.remove(*session.breakpoints)


def watchpoint(session: Session, workload: Workload) -> None:
    session.watches.add(workload.watched, condition="$new < 0")


def rewritten(edit: Callable[[Workload, str], str], *shell: str, stdin: str = "") -> Contestant:
    """Runs an edited copy of the workload, less the time that the shell takes to start."""

    def run(workload: Workload) -> Timing:
        with tempfile.NamedTemporaryFile("w", suffix=".tcl") as file:
            file.write(edit(workload, workload.path.read_text()))
            file.flush()
            whole = timed([*shell, file.name, workload.size], stdin.format(line=workload.line("# LAST")))
        return Timing(whole.seconds, whole.output, timed([shell[0], "/dev/null"]).seconds)

    return run


def with_plain_trace(workload: Workload, text: str) -> str:
    proc, name = workload.watched.split(":")
    head = next(line for line in text.split("\n") if line.startswith(f"proc {proc} "))
    check = "proc check {name element operation} {upvar 1 $name new; if {$new < 0} {error negative}}\n"
    return check + text.replace(head, f"{head} trace add variable {name} write check")


def with_step_trace(_: Workload, text: str) -> str:
    return text.replace(
        "\nmain [", "\nproc ignore {command operation} {}\ntrace add execution main enterstep ignore\nmain ["
    )


def with_expects_debugger(_: Workload, text: str) -> str:
    return text.replace("\nmain [", "\ndebug 1\nmain [")


SCENARIOS: dict[str, tuple[str, Contestant]] = {
    "run to `# LAST`": ("1.15", debugged(to_last)),
    "`tcldbg run`": ("1.15", without_start_up(TCLDBG, "run", "--tclsh", TCLSH)),
    "a false condition on `# HOT`": ("1.5", debugged(false_condition)),
    "`next` over `main`": ("1.3", debugged(next_over_main)),
    "`finish` out of `main`": ("1.3", debugged(finish_main)),
    "`# LAST` added in `main`": ("1.5; 4 in its own loop", debugged(last_added_in_main)),
    "the same, having stepped into `main`": ("1.5; 4 in its own loop", debugged(last_added_after_a_step)),
    "a false condition added after the definition": ("1.5", debugged(condition_added_later)),
    "after removing all breakpoints": ("1.15", debugged(all_removed)),
}
WATCHPOINT = "a conditional watchpoint, against a plain trace"
PEERS = {
    "always-on `enterstep`, small sizes": rewritten(with_step_trace, TCLSH),
    "Expect's debugger, small sizes": rewritten(
        with_expects_debugger, "expect", stdin="b -re {{^no such command$}}\nc\n"
    ),
}


def memory_ratio(workload: Workload) -> float:
    with tempfile.NamedTemporaryFile("w", suffix=".tcl") as file:
        report = 'regexp {VmHWM:[^\\n]*} [read [open /proc/self/status]] peak\nputs "MEMORY $peak"\n'
        file.write(workload.path.read_text() + report)
        file.flush()
        where = f"{file.name}:{workload.line('# HOT')} if {workload.false_at_hot}"
        debugger = [TCLDBG, "console", "--batch", "--tclsh", TCLSH, "-b", where]
        peaks = [
            int(timed([*shell, file.name, workload.size]).output.partition("MEMORY")[2].split()[1])
            for shell in (debugger, [TCLSH])
        ]
    return peaks[0] / peaks[1]


def seconds_to_first_stop(script: Path) -> float:
    started = time.perf_counter()
    command = [TCLDBG, "console", "--tclsh", TCLSH, str(script)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as console:
        assert console.stdout is not None
        if not console.stdout.readline().startswith("Stopped"):
            raise SystemExit("the console did not stop at the entry")
        seconds = time.perf_counter() - started
        console.communicate("quit\n")
    return seconds


def main(rounds: int, only: str, names: Sequence[str]) -> None:
    workloads = [workload for workload in WORKLOADS if not names or workload.name in names]

    def row(label: str, target: str, measure: Callable[[Workload], float]) -> None:
        if only in label:
            print_row([label, target, *(f"{measure(workload):.2f}" for workload in workloads)])

    print_heading(["scenario", "target", *(workload.name for workload in workloads)])
    row("bare tclsh, seconds", "", lambda workload: best([bare(workload) for _ in range(rounds)]))
    for label, (target, contestant) in SCENARIOS.items():
        row(label, target, lambda workload, contestant=contestant: ratio(contestant, workload, rounds))
    plain_trace = rewritten(with_plain_trace, TCLSH)
    row(WATCHPOINT, "1.5", lambda each: ratio(debugged(watchpoint), each.medium, rounds, plain_trace))
    for label in ("run to `# LAST`", "a false condition on `# HOT`"):
        target, contestant = SCENARIOS[label]
        row(
            f"ten times the size: {label}",
            target,
            lambda each, c=contestant: ratio(c, each.sized(each.tenfold), min(rounds, 3)),
        )
    row(
        "ten times the size: the program's memory", "1.2", lambda each: memory_ratio(each.sized(each.tenfold))
    )
    for label, peer in PEERS.items():
        if "Expect" not in label or shutil.which("expect"):
            row(label, "", lambda each, peer=peer: ratio(peer, each.sized(each.small), min(rounds, 3)))
    if only in "start":
        seconds = statistics.median(seconds_to_first_stop(WORKLOADS[0].path) for _ in range(9))
        print(f"\nStart to the console's first stop: {seconds:.3f} s (target 0.25)")
