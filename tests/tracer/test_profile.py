"""`tcldbg profile`. A busy machine can add time to any stack, so no test bounds a weight from above."""

import json
import re
from collections import Counter
from itertools import groupby

import pytest

from tracer.running import UNTIL_SAMPLED

KINDS = f"""
    proc leaf {{}} {{{UNTIL_SAMPLED}}}
    oo::class create Worker {{
        method work {{}} {{{UNTIL_SAMPLED}}}
    }}
    proc generate {{}} {{yield; leaf}}
    proc main {{}} {{
        leaf
        [Worker new] work
        apply {{{{}} {{{UNTIL_SAMPLED}}}}}
        coroutine later generate
        later
    }}
    main
"""
# A stall at the wrong moment gives one round's time to another proc. It cannot do so to half of the rounds.
ROUNDS = 12


def weights(tracer, program, *options):
    """Microseconds for each stack below the top level."""
    lines = tracer.reported("profile", program, "--format", "folded", *options).splitlines()
    pairs = (line.removeprefix("main.tcl;").rpartition(" ") for line in lines)
    return Counter({stack: int(weight) for stack, _, weight in pairs if stack != "main.tcl"})


def test_procs_methods_lambdas_and_coroutines(tracer):
    passed_through = {"main", "(coroutines)", "(coroutines);generate"}
    assert weights(tracer, KINDS).keys() - passed_through == {
        "main;leaf",
        "main;Worker work",
        "main;apply",
        "(coroutines);generate;leaf",
    }


def test_a_frame_that_is_left_out_gives_its_time_to_its_caller(tracer):
    stacks = weights(tracer, KINDS, "--skip", "leaf", "--skip", "Worker")
    assert stacks.keys() - {"(coroutines)"} == {"main", "main;apply", "(coroutines);generate"}
    assert stacks["(coroutines);generate"] > 0


@pytest.mark.parametrize(
    "wait", ["after 30", "exec sleep 0.03", "gets [open {|sleep 0.03}]", "after 30 {set ::go 1}; vwait ::go"]
)
def test_a_wait_goes_to_the_proc_that_waits(tracer, wait):
    program = f"proc wait {{}} {{{wait}}}\nproc idle {{}} {{}}\ntime {{wait; time idle 100}} {ROUNDS}"
    assert weights(tracer, program)["wait"] > ROUNDS * 30_000 / 2


def test_a_slow_command_goes_to_its_own_proc(tracer):
    program = f"""
        proc sort {{}} {{lsort $::items; return}}
        proc idle {{}} {{}}
        set items [split [string repeat qwertyuiop 40000] ""]
        time {{lappend times [lindex [time sort] 0]; time idle 100}} {ROUNDS}
        puts [tcl::mathfunc::min {{*}}$times]
    """
    assert weights(tracer, program)["sort"] > ROUNDS * int(tracer.done.stdout) / 2


def test_the_text_has_a_table_and_a_tree(tracer):
    program = f"""
        proc down {{n}} {{if {{$n}} {{down [incr n -1]}} else {{{UNTIL_SAMPLED}}}}}
        proc main {{}} {{down 5}}
        main
    """
    _, table, tree = tracer.run("profile", program).stderr.split("\n\n")
    own, total = {}, {}
    for row in table.split("\n")[1:]:
        name = row.split()[6]
        own[name], total[name] = map(float, re.findall(r"([\d.]+)%", row))
    assert 0 < own["down"] == total["down"] <= total["main"] <= total["main.tcl"] == 100
    assert own["main"] + own["down"] == pytest.approx(total["main"], abs=0.2)
    assert [row[18:] for row in tree.splitlines()[1:]] == [
        "main.tcl",
        "| main  main.tcl:2",
        "| | down  main.tcl:1",
    ]


def test_speedscope(tracer):
    program = f"proc {{a;b}} {{}} {{{UNTIL_SAMPLED}}}\n{{a;b}}"
    file = json.loads(tracer.reported("profile", program, "--format", "speedscope"))
    (profile,) = file["profiles"]
    assert profile["type"] == "sampled" and profile["endValue"] == sum(profile["weights"]) > 0
    assert len(profile["samples"]) == len(profile["weights"])
    assert [file["shared"]["frames"][number] for number in max(profile["samples"], key=len)] == [
        {"name": "main.tcl", "file": str(tracer.folder / "main.tcl")},
        {"name": "a;b", "file": str(tracer.folder / "main.tcl"), "line": 1},
    ]


def test_speedscope_has_the_order_of_time(tracer):
    program = f"proc a {{}} {{{UNTIL_SAMPLED}}}\nproc b {{}} {{{UNTIL_SAMPLED}}}\na; b; a"
    file = json.loads(tracer.reported("profile", program, "--format", "speedscope"))
    names = [
        file["shared"]["frames"][stack[1]]["name"] for stack in file["profiles"][0]["samples"] if stack[1:]
    ]
    assert [name for name, _ in groupby(names)] == ["a", "b", "a"]


def test_a_long_path_keeps_the_end_that_tells_it_apart(tracer):
    folder = "a-folder-with-a-long-name/and-another-one"
    for name, path in [
        ("a", "one/lib/common-utilities.tcl"),
        ("b", "two/lib/common-utilities.tcl"),
        ("c", "c.tcl"),
    ]:
        tracer.write(f"proc {name} {{}} {{{UNTIL_SAMPLED}}}\n{name}", f"{folder}/{path}")
    report = tracer.reported("profile", f"foreach f [glob {folder}/*.tcl {folder}/*/*/*] {{source $f}}")
    assert set(re.findall(r"  (\S+):1$", report, re.M)) == {
        "…/one/lib/common-utilities.tcl",
        "…/two/lib/common-utilities.tcl",
        "…/and-another-one/c.tcl",
    }


def test_a_name_cannot_break_the_folded_format(tracer):
    assert list(weights(tracer, f'proc "a;b\\nc" {{}} {{{UNTIL_SAMPLED}}}\n"a;b\\nc"')) == [r"a\x3bb\nc"]


def test_a_child_interpreter_outlives_our_time_limit(tracer):
    program = "interp create child\nchild eval {after 100; time list 1000}\nputs done"
    assert tracer.run("profile", program).stdout == "done\n"
