"""`tcldbg profile`. Programs spend a set time, so that a busy machine can only add to it."""

import json
import re

import pytest

SPIN = "set end [expr {[clock milliseconds] + 150}]; while {[clock milliseconds] < $end} {}"
MOST_OF_IT = 75_000
KINDS = f"""
    proc leaf {{}} {{{SPIN}}}
    oo::class create Worker {{
        method work {{}} {{{SPIN}}}
    }}
    proc generate {{}} {{yield; leaf}}
    proc main {{}} {{
        leaf
        [Worker new] work
        apply {{{{}} {{{SPIN}}}}}
        coroutine later generate
        later
    }}
    main
"""


def heavy_stacks(tracer, program, *options):
    lines = tracer.reported("profile", program, "--format", "folded", *options).splitlines()
    weights = (line.rpartition(" ") for line in lines)
    return {stack.removeprefix("main.tcl;") for stack, _, weight in weights if int(weight) > MOST_OF_IT} - {
        "main.tcl"
    }


def test_procs_methods_lambdas_and_coroutines(tracer):
    assert heavy_stacks(tracer, KINDS) == {
        "main;leaf",
        "main;Worker work",
        "main;apply",
        "(coroutines);generate;leaf",
    }


def test_a_frame_that_is_left_out_gives_its_time_to_its_caller(tracer):
    stacks = heavy_stacks(tracer, KINDS, "--skip", "leaf", "--skip", "Worker")
    assert stacks == {"main", "main;apply", "(coroutines);generate"}


@pytest.mark.parametrize(
    "wait", ["after 300", "exec sleep 0.3", "gets [open {|sleep 0.3}]", "after 300 {set ::go 1}; vwait ::go"]
)
def test_a_wait_goes_to_the_proc_that_waits(tracer, wait):
    program = (
        f"proc busy {{}} {{{SPIN}}}\nproc wait {{}} {{{wait}}}\nproc idle {{}} {{}}\nbusy; wait; idle; idle"
    )
    assert heavy_stacks(tracer, program) == {"busy", "wait"}


def test_a_slow_command_goes_to_its_own_proc(tracer):
    program = """
        proc sort {} {lsort $::items; return}
        proc idle {} {}
        set items [split [string repeat qwertyuiop 20000] ""]
        set end [expr {[clock milliseconds] + 600}]
        while {[clock milliseconds] < $end} {sort; idle; idle; idle}
    """
    assert heavy_stacks(tracer, program) == {"sort"}


def test_the_text_has_a_table_and_a_tree(tracer):
    program = (
        f"proc down {{n}} {{if {{$n}} {{down [incr n -1]}} else {{{SPIN}}}}}\nproc main {{}} {{down 5}}\nmain"
    )
    _, table, tree = tracer.run("profile", program).stderr.split("\n\n")
    rows = {
        row.split()[6]: [float(share) for share in re.findall(r"([\d.]+)%", row)]
        for row in table.split("\n")[1:]
    }
    assert rows["down"][0] > 50 and rows["main"][0] < 25 and rows["down"][1] <= rows["main"][1] <= 100
    assert [row[18:] for row in tree.splitlines()[1:]] == [
        "main.tcl",
        "| main  main.tcl:2",
        "| | down  main.tcl:1",
    ]


def test_speedscope(tracer):
    file = json.loads(
        tracer.reported("profile", f"proc {{a;b}} {{}} {{{SPIN}}}\n{{a;b}}", "--format", "speedscope")
    )
    (profile,) = file["profiles"]
    assert profile["type"] == "sampled" and profile["endValue"] == sum(profile["weights"])
    _, heaviest = max(zip(profile["weights"], profile["samples"], strict=True))
    assert [file["shared"]["frames"][number] for number in heaviest] == [
        {"name": "main.tcl", "file": str(tracer.folder / "main.tcl")},
        {"name": "a;b", "file": str(tracer.folder / "main.tcl"), "line": 1},
    ]


def test_a_name_cannot_break_the_folded_format(tracer):
    assert heavy_stacks(tracer, f'proc "a;b\\nc" {{}} {{{SPIN}}}\n"a;b\\nc"') == {r"a\x3bb\nc"}


def test_a_child_interpreter_outlives_our_time_limit(tracer):
    assert tracer.run("profile", f"interp create child\nchild eval {{{SPIN}}}\nputs done").stdout == "done\n"
