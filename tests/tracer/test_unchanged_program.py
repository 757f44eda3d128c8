"""Under every recording command the program does what it does under bare tclsh."""

import pytest

from differential.oracle import ARGUMENTS, INPUT, under_tclsh
from machine import ROOT, need_tcl86, need_tcl_package

PROGRAMS = ROOT / "tests" / "differential" / "programs"
COMMANDS = ["trace", "profile", "cover"]

CALLS = r"""
    proc show {script} {
        set code [catch {uplevel 1 $script} result options]
        dict unset options -errorstack
        puts [list $code $result [lsort -stride 2 $options]]
    }
    proc locals {a} {set b 1; list [lsort [info locals]] [lsort [info vars]] [info level] [info level 0]}
    proc tail {} {tailcall locals 1}
    proc far {} {return -level 2 far}
    proc near {} {far; return near}
    proc stray {} {break}
    proc custom {} {return -code 7 -mine yes seven}
    proc informed {} {error message "my info" {MY CODE}}
    proc rethrow {} {catch informed m o; return -options $o $m}
    proc broken {} {set a 1; set b "unclosed}
    proc commented {} {set a 1 ;# to the end}
    proc where {} {
        list a \
            b
        dict filter [info frame 0] key line type proc file
    }
    proc wipe {} {set a 1; unset {*}[info locals]; return wiped}
    proc vanish {} {rename vanish {}; return gone}
    proc again {} {proc again {} {return second}; return first}
    proc unbraced {} "error \"\{\""
    oo::class create A {
        constructor {} {}
        method m {{x 1}} {error $x}
        method Private {} {}
        export Private
    }
    foreach script {
        {locals 1} locals tail near stray custom informed rethrow broken commented where wipe
        vanish again again unbraced {info body where} {info body commented}
        {info class definition A m} {info class constructor A}
        {[A new] m} {lsort [info class methods A]} {apply {{} {error lambda}}} {apply {a b c d}} {apply "\{"}
        {trace info command tail} {trace info execution puts} {trace info execution apply}
        {proc} {gets nothing} {oo::define A method} {apply {{{}} {}}}
    } {show $script}
    namespace eval outer {
        proc inside {} {
            foreach x {1} {
                error "at the end"
            }
        }
        inside
    }
"""


def outcome(tracer, command, path, *options):
    settings = {"arguments": ARGUMENTS, "cwd": path.parent, "input": INPUT}
    done = tracer.run(command, path.relative_to(path.parent), "-o", tracer.report, *options, **settings)
    assert tracer.report.stat().st_size
    return done.stdout, done.stderr, done.returncode


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("name", ["introspection", "frames", "errors", "control", "tcllib"])
def test_the_debuggers_programs(tracer, command, name):
    if name == "tcllib":
        need_tcl_package("snit", "tcllib")
    elif name in ("introspection", "control"):
        need_tcl86()
    path = PROGRAMS / f"{name}.tcl"
    assert outcome(tracer, command, path) == under_tclsh(path)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_way_out_of_a_call(tracer, command):
    path = tracer.write(CALLS)
    assert outcome(tracer, command, path) == under_tclsh(path)


def test_with_variables_traced(tracer):
    path = tracer.write(CALLS)
    assert outcome(tracer, "trace", path, "--var", "a", "--var", "script") == under_tclsh(path)


def test_with_commands_traced(tracer):
    """Tcl compiles nothing inline under a step trace, which shows in errorInfo, but not in results."""
    path = PROGRAMS / "control.tcl"
    assert outcome(tracer, "trace", path, "--commands") == under_tclsh(path)


@pytest.mark.parametrize("command", COMMANDS)
def test_recursion_ends_at_nearly_the_same_depth(tracer, command):
    path = tracer.write(
        "proc down {n} {set ::n $n; down [incr n]}\ncatch {down 1} m\nputs $n$m\nproc f {} {}\nf"
    )
    (depth, message), (output, errors, code) = (
        under_tclsh(path)[0].split("too"),
        outcome(tracer, command, path),
    )
    # Starting the program, and each file with probes, take a few levels.
    assert output in [f"{int(depth) - less}too{message}" for less in range(5)]
    assert (errors, code) == ("", 0)
    if command == "trace":
        assert tracer.report.read_text().splitlines()[-2] == "-> f  main.tcl:4"
