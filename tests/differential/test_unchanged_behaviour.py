"""The program cannot tell: its output, errors and exit code are those of bare tclsh."""

import re
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tcldbg.session import Reason, Session

from differential.oracle import under_debugger, under_run, under_tclsh
from machine import need_tcl86, need_tcl_package

FOLDER = Path(__file__).parent / "programs"
# While the step trace is on, Tcl compiles nothing inline: errorInfo and `info frame` then show each `if` and
# loop that they otherwise pass over. docs/limits.md says so.
FRAME_REPORTS = re.compile(r"^TRACE .*", re.M)
NEED_TCL86 = ("introspection", "control")
WATCHED = {
    "introspection": ["sample:sum", "show:result", "levels:here"],
    "frames": ["message", "where:frames", "where:depth", "ns::inner:a"],
    "errors": ["how", "options", "failInSourced", "fail:detail", "nested:message", "report:text"],
    "control": ["number", "x", "traced", "record", "done", "generate:i", "countdown:n", "last:a"],
    "tcllib": ["message"],
}


@pytest.fixture(params=["introspection", "frames", "errors", "control", "tcllib"])
def program(request):
    if request.param == "tcllib":
        need_tcl_package("snit", "tcllib")
    if request.param in NEED_TCL86:
        need_tcl86()
    return FOLDER / f"{request.param}.tcl"


def test_run(program):
    output, _, code = under_tclsh(program)
    assert output
    assert under_run(program) == (output, code)


def test_without_breakpoints(program, tmp_path):
    assert under_debugger(program, tmp_path)[0] == under_tclsh(program)


@pytest.mark.parametrize("condition", ["", "1 > 2"])
def test_with_a_breakpoint_on_every_statement(program, tmp_path, condition):
    outcome, stops = under_debugger(
        program, tmp_path, break_in=[program, FOLDER / "sourced.inc"], condition=condition
    )
    assert outcome == under_tclsh(program)
    hits = [stop for stop in stops if stop.reason is Reason.BREAKPOINT]
    assert hits == [] if condition else len(hits) > 6


def watched_in(program):
    """On Tcl 8.5 these programs end early, at a command that came later."""
    need_tcl86(program.read_text())
    return WATCHED[program.stem]


def watches_hit(stops):
    return [stop.watch.text for stop in stops if stop.reason is Reason.WATCHPOINT]


@pytest.mark.parametrize("condition", ["", "[string length $new] >= 0", "[string length $new] < 0"])
def test_with_watches_on_globals_and_locals(program, tmp_path, condition):
    names = watched_in(program)
    outcome, stops = under_debugger(program, tmp_path, watch=names, condition=condition)
    assert outcome == under_tclsh(program)
    assert set(watches_hit(stops)) == (set() if "<" in condition else set(names))


def test_with_watches_and_a_breakpoint_on_every_statement(program, tmp_path):
    names = watched_in(program)
    outcome, stops = under_debugger(program, tmp_path, watch=names, break_in=[program])
    assert outcome == under_tclsh(program)
    assert set(watches_hit(stops)) == set(names)


@pytest.mark.parametrize("move", [Session.step, Session.next, Session.step_command])
@pytest.mark.parametrize("name", ["introspection", "errors", "control"])
def test_stepped_to_its_end(tmp_path, name, move):
    if name in NEED_TCL86:
        need_tcl86()
    program = FOLDER / f"{name}.tcl"
    (output, errors, code), stops = under_debugger(program, tmp_path, move=move)
    expected = under_tclsh(program)
    assert (FRAME_REPORTS.sub("", output), code) == (FRAME_REPORTS.sub("", expected[0]), expected[2])
    assert re.findall(r'\(procedure "\w+"', output) == re.findall(r'\(procedure "\w+"', expected[0])
    assert errors.partition("\n")[0] == expected[1].partition("\n")[0]
    assert len(stops) > 15


def test_tcllib_stepped_over(tmp_path):
    need_tcl_package("snit", "tcllib")
    program = FOLDER / "tcllib.tcl"
    assert under_debugger(program, tmp_path, move=Session.next)[0] == under_tclsh(program)


SIMPLE = st.sampled_from(
    [
        "incr n",
        'append log "$n;"',
        "set n [expr {$n * 3 % 7}]",
        "puts [list $n [info level]]",
        "lappend items [helper $n]",
        "if {$n == 2} {error boom$n}",
        "if {$n == 5} {return early}",
        "dict set table k$n \\\n $n",
        "# a comment",
        "set n [string length $log]; incr n",
    ]
)
WRAPPERS = [
    "if {$n %% 2} {\n%s\n} else {\nincr n\n}",
    "foreach i {1 2} {\n%s\n}",
    "for {set j 0} {$j < 2} {incr j} {\n%s\nbreak\n}",
    "if {[catch {\n%s\n} m]} {puts $m}",
    "try {\n%s\n} on error m {\nputs $m\n} finally {\nincr n\n}",
    "switch -- $n {\n1 - 2 {\n%s\n}\ndefault {\nincr n\n}\n}",
    "twice {\n%s\n}",
    "eval {\n%s\n}",
    "dict for {k v} {a 1} {%s\n}",
]
BLOCKS = st.recursive(
    SIMPLE,
    lambda inner: st.builds(
        lambda wrapper, body: wrapper % "\n".join(body),
        st.sampled_from(WRAPPERS),
        st.lists(inner, min_size=1, max_size=3),
    ),
    max_leaves=8,
)
TEMPLATE = """\
proc helper {x} {return [incr x]}
proc twice {body} {uplevel 1 $body; uplevel 1 $body}
proc main {n} {
set log ""
%s
return [list $n $log]
}
foreach n {0 1 2} {puts [list [catch {main $n} result] $result]}
puts [string length [info body main]]
"""
REPORTING = """\
proc report {name element operation} {
    upvar 1 $name new
    if {%s} {puts stderr "[expr {[info level] > 1 ? {main:n} : {n}}] $new"}
}
trace add variable n write report
"""


@settings(
    max_examples=15, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(st.lists(BLOCKS, min_size=1, max_size=3))
def test_generated_programs(tmp_path, blocks):
    program = tmp_path / "generated.tcl"
    program.write_text(TEMPLATE % "\n".join(blocks))
    expected = under_tclsh(program)
    with_breakpoints, hits = under_debugger(program, tmp_path, break_in=[program])
    added_late, late_hits = under_debugger(program, tmp_path, break_in=[program], late=True)
    stepped, steps = under_debugger(program, tmp_path, move=Session.step)
    assert with_breakpoints == added_late == stepped == expected
    assert len(steps) >= len(hits) == len(late_hits) > 3


@settings(
    max_examples=10, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(st.lists(BLOCKS, min_size=1, max_size=3), st.sampled_from(["", "$new % 2"]))
def test_a_watch_stops_where_tcls_own_trace_fires(tmp_path, blocks, condition):
    body = "\n".join([*blocks, "incr n"])
    program, traced = tmp_path / "generated.tcl", tmp_path / "traced.tcl"
    program.write_text(TEMPLATE % body)
    traced.write_text(REPORTING % (condition or 1) + TEMPLATE % f"trace add variable n write report\n{body}")
    outcome, stops = under_debugger(program, tmp_path, watch=["n", "main:n"], condition=condition)
    assert outcome == under_tclsh(program)
    written = [(stop.watch.text, stop.description.split()[-1]) for stop in stops if stop.watch]
    assert written == [tuple(line.split()) for line in under_tclsh(traced)[1].splitlines()] != []
