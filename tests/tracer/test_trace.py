"""What `tcldbg trace` records of calls, and how it writes them."""

import json
import re
from collections import Counter

import pytest

from machine import bare, need_tcl_package
from tracer.running import WORKLOADS, pick

NESTED = """
    namespace eval shop {
        proc price {item} {return [tax 10]}
        proc tax {amount} {expr {$amount * 2}}
    }
    proc order {} {shop::price tea}
    order
"""


def test_fib_of_ten_makes_177_calls(tracer):
    events = tracer.events(WORKLOADS / "calls.tcl", arguments=[10])
    assert Counter(pick(events, "call", "name")) == {("fib",): 177, ("main",): 1}
    assert pick(events, "return", "name", "result")[-2:] == [("fib", "55"), ("main", "")]
    assert tracer.done.stdout == "fib(10) = 55\n"


def test_the_text_is_a_tree_on_stderr(tracer):
    done = tracer.run("trace", NESTED)
    assert re.sub(r"[\d.]+ [mu]?s", "TIME", done.stderr).splitlines() == [
        "-> order  main.tcl:5",
        "| -> shop::price item=tea  main.tcl:2",
        "| | -> shop::tax amount=10  main.tcl:3",
        "| | <- shop::tax = 20  TIME",
        "| <- shop::price = 20  TIME",
        "<- order = 20  TIME",
    ]
    assert done.stdout == ""


def test_the_text_stays_in_step_with_the_programs_output(tracer):
    program = 'proc say {n} {puts stderr "said $n"}\nfor {set n 0} {$n < 200} {incr n} {say $n}'
    lines = tracer.run("trace", program).stderr.splitlines()
    assert [line.split("  ")[0] for line in lines] == [
        line for n in range(200) for line in (f"-> say n={n}", f"said {n}", "<- say")
    ]


def test_events_appear_while_the_program_waits(tracer):
    with tracer.started("trace", "proc ask {} {puts ready; flush stdout; gets stdin}\nask") as process:
        assert process.stderr.readline().startswith("-> ask")
        assert process.communicate("yes\n")[1].startswith("<- ask = yes")


def test_jsonl_has_a_version_and_an_end(tracer):
    lines = tracer.reported(
        "trace", "proc f {} {exit 3}\nf", "--format=jsonl", arguments=["a b"]
    ).splitlines()
    start, call, end = map(json.loads, lines)
    script = str(tracer.folder / "main.tcl")
    assert start == {
        "event": "start",
        "format": "tcldbg-trace",
        "version": 1,
        "script": script,
        "args": ["a b"],
    }
    assert (call["name"], call["file"], call["line"]) == ("f", script, 1)
    assert (end["event"], end["status"], tracer.done.returncode) == ("end", 3, 3)


def test_arguments_are_named_and_have_their_defaults(tracer):
    events = tracer.events("""
        proc f {a {b 4.50} {{odd name} 007} args} {}
        f 1
        f 1 2 3 4 {5 6}
        apply {{x {y why} args} {}} ex
    """)
    assert pick(events, "call", "args") == [
        ({"a": "1", "b": "4.50", "odd name": "007", "args": ""},),
        ({"a": "1", "b": "2", "odd name": "3", "args": "4 {5 6}"},),
        ({"x": "ex", "y": "why", "args": ""},),
    ]


def test_errors_have_their_line_and_code(tracer):
    events = tracer.events("""
        proc inner {} {
            set a [list 1 \\
                2]
            throw {MY CODE} boom
        }
        proc outer {} {
            inner
        }
        proc refuse {} {return -code error -errorcode NO refused}
        proc stop {} {return -code break}
        catch outer
        catch refuse
        catch {apply {{} {throw LAMBDA oops}}}
        while 1 {stop}
    """)
    assert pick(events, "error", "name", "message", "errorcode", "line") == [
        ("inner", "boom", "MY CODE", 4),
        ("outer", "boom", "MY CODE", 7),
        ("refuse", "refused", "NO", 9),
        ("apply", "oops", "LAMBDA", 13),
    ]
    assert pick(events, "return", "name", "code") == [("stop", 3)]


def test_methods_of_every_kind(tracer):
    events = tracer.events("""
        namespace eval zoo {
            oo::class create Animal {
                constructor {name} {list born}
                destructor {list gone}
                method speak {} {my Hidden}
                method Hidden {} {return quiet}
                self method count {} {return 1}
            }
            oo::class create Dog {superclass Animal}
            oo::define Dog method speak {} {return [next]!}
        }
        zoo::Dog create rex Rex
        oo::objdefine rex method sit {} {}
        puts [rex speak][zoo::Animal count][catch {rex Hidden}]
        rex sit
        rex destroy
    """)
    assert pick(events, "call", "name", "line", "depth") == [
        ("zoo::Animal constructor", 3, 1),
        ("zoo::Dog speak", 10, 1),
        ("zoo::Animal speak", 5, 2),
        ("zoo::Animal Hidden", 6, 3),
        ("zoo::Animal count", 7, 1),
        ("rex sit", 13, 1),
        ("zoo::Animal destructor", 4, 1),
    ]
    assert tracer.done.stdout == "quiet!11\n"


def test_code_that_the_program_puts_together(tracer):
    events = tracer.events(r"""
        foreach name {a b} {proc $name {} "return $name"}
        proc unbalanced {x} "return \"\{\$x\""
        set double {n {expr {$n * 2}}}
        a; b; unbalanced 1
        lsort -command {apply {{x y} {expr {$x - $y}}}} {2 1}
        apply $double 4
    """)
    assert pick(events, "return", "name", "result") == [
        ("a", "a"), ("b", "b"), ("unbalanced", "{1"), ("apply", "1"), ("apply", "8")
    ]  # fmt: skip
    assert [line for (line,) in pick(events, "call", "line")] == [1, 1, 2, 5, 3]


def test_snit_methods_are_found_in_their_own_file(tracer):
    need_tcl_package("snit", "tcllib")
    program = "package require snit\nsnit::type Dog {\nmethod bark {n} {return woof$n}\n}\n[Dog rex] bark 2"
    assert pick(tracer.events(program, "--only", "main.tcl"), "return", "result") == [("woof2",)]


def test_itcl_methods(tracer):
    need_tcl_package("Itcl", "tcl-itcl4")
    events = tracer.events("""
        package require Itcl
        itcl::class Counter {
            variable n 5
            method bump {by} {incr n $by}
            method later {}
        }
        itcl::body Counter::later {} {bump 2}
        puts [[Counter #auto] later]
    """, "--only", "Counter")  # fmt: skip
    assert pick(events, "return", "name", "result") == [("Counter bump", "7"), ("Counter later", "7")]


COROUTINES = """
    proc step {n} {return $n}
    proc count {} {
        yield
        foreach n {1 2} {yield [step $n]}
    }
    proc main {} {
        coroutine one count
        coroutine two count
        one; step main; two
        rename one uno
        uno; uno
        rename two {}
    }
    main
"""


def test_each_coroutine_has_its_own_stack(tracer):
    events = tracer.events(COROUTINES)
    assert pick(events, "call", "id", "parent", "name", "coroutine") == [
        (1, 0, "main", None),
        (2, 1, "count", "one"),
        (3, 1, "count", "two"),
        (4, 2, "step", "one"),
        (5, 1, "step", None),
        (6, 3, "step", "two"),
        (7, 2, "step", "uno"),
    ]
    assert pick(events, "return", "id") == [(4,), (5,), (6,), (7,), (2,), (1,)]
    assert pick(events, "abandon", "id") == [(3,)]


def test_chrome_has_a_balanced_track_for_each_coroutine(tracer):
    program = COROUTINES + "proc leave {} {exit}\nleave"
    entries = json.loads(tracer.reported("trace", program, "--format", "chrome"))["traceEvents"]
    tracks = {each["tid"]: each["args"]["name"] for each in entries if each["name"] == "thread_name"}
    phases = {
        name: "".join(each["ph"] for each in entries if each["tid"] == tid) for tid, name in tracks.items()
    }
    assert phases == {"main": "MMBBEEBE", "coroutine one": "MBBEiBEE", "coroutine two": "MBBEE"}
    times = [each["ts"] for each in entries if "ts" in each]
    assert times == sorted(times)


def test_chrome_names_the_calls_that_an_exit_ends_and_writes_letters_as_they_are(tracer):
    text = tracer.reported("trace", "proc a {} {b \\u00e9}\nproc b {x} {exit}\na", "--format", "chrome")
    assert [each["name"] for each in json.loads(text)["traceEvents"] if each["ph"] == "E"] == ["b", "a"]
    assert '"x":"é"' in text


def test_renames_and_deletions(tracer):
    events = tracer.events("proc a {} {}\nrename a b\nb\nrename b {}")
    assert [(event["event"], event["name"], event.get("to")) for event in events] == [
        ("rename", "a", "b"), ("call", "b", None), ("return", "b", None), ("delete", "b", None)
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--depth", "2"], ["order", "shop::price"]),
        (["--only", "tax"], ["shop::tax"]),
        (["--only", "shop::*"], ["shop::price", "shop::tax"]),
        (["--only", "::shop::p*", "--only", "order"], ["order", "shop::price"]),
        (["--skip", "price"], ["order", "shop::tax"]),
        (["--skip", "price", "--depth", "2"], ["order", "shop::tax"]),
        (["--only", "*.tcl", "--skip", "shop::*"], ["order"]),
        (["--skip", "./main.tcl"], []),
    ],
)
def test_filters(tracer, options, expected):
    assert tracer.calls(NESTED, *options) == expected


def test_depth_counts_through_coroutines(tracer):
    assert tracer.calls(COROUTINES, "--depth", "2") == ["main", "count", "count", "step"]


def test_a_pattern_that_matches_nothing_is_reported(tracer):
    assert (
        tracer.run("trace", NESTED, "--only", "taks").stderr
        == "tcldbg: --only taks matched no proc or file\n"
    )


def test_tcls_library_is_left_out_unless_asked_for(tracer):
    program = "array set a {}\nparray a\nclock format 0 -gmt 1\npackage require msgcat\nmsgcat::mc x"
    assert tracer.calls(program) == []
    assert {"unknown", "parray", "msgcat::mc"} <= set(tracer.calls(program, "--library"))


def test_a_proc_that_is_replaced_while_it_runs_can_define_others(tracer):
    """Asking `info frame` about such a frame can crash Tcl."""
    program = """
        proc stub {} {
            proc stub {} {return real}
            for {set n 0} {$n < 50} {incr n} {proc made$n {} "return $n"}
            stub
        }
        puts [stub][made7]
    """
    assert tracer.calls(program) == ["stub", "stub", "made7"]
    assert tracer.done.stdout == "real7\n"


def test_big_values_are_clipped_and_never_turned_into_text(tracer):
    events = tracer.events("""
        proc pass {value} {return $value}
        for {set i 0} {$i < 5000} {incr i} {dict set table key$i $i; lappend items $i}
        foreach value [list $table $items] {
            pass $value
            puts [string match {*no string rep*} [tcl::unsupported::representation $value]]
        }
        pass [string repeat x 1000000]
    """, "--width", "12")  # fmt: skip
    assert pick(events, "return", "result") == [("key0 0 key1 …",), ("0 1 2 3 4 5 …",), ("xxxxxxxxxxxx…",)]
    assert tracer.done.stdout == "1\n1\n"


ODD_TEXT = '\x1b[2J\x07 "a"\\ {\n\x00\x1f0\x1e [b] é},{"event":'
ODD_PROGRAM = "proc f {x} {return $x}\nf " + "".join(f"\\u{ord(char):04x}" for char in ODD_TEXT)


def test_values_stay_text_in_json(tracer):
    assert pick(tracer.events(ODD_PROGRAM), "return", "result") == [(ODD_TEXT,)]
    entries = json.loads(tracer.reported("trace", ODD_PROGRAM, "--format", "chrome"))["traceEvents"]
    assert entries[-1]["args"]["result"] == ODD_TEXT


def test_values_stay_text_in_a_terminal(tracer):
    lines = tracer.run("trace", ODD_PROGRAM).stderr.split("\n")
    assert len(lines) == 3 and all(line.isprintable() for line in lines)
    assert r"x={\x1b[2J\x07" in lines[0]


@pytest.mark.parametrize("size", [30, 300, 3000])
def test_a_clipped_value_is_the_start_of_its_text(tracer, size):
    program = """
        proc take {value} {}
        proc make {} {list first [list [lrepeat SIZE 7] {two words}] last}
        take [make]
        take [make]
        puts [make]
    """
    events = tracer.events(program.replace("SIZE", str(size)), "--width", 30)
    shown = [each["value"] for name, each in pick(events, "call", "name", "args") if name == "take"]
    assert shown == [tracer.done.stdout[:30] + "…"] * 2


def test_a_proc_keeps_its_lines_however_its_header_is_written(tracer):
    program = """
        proc first {a \\
                b} \\
            {
            dict get [info frame 0] line
        }
        namespace eval space {
            proc second {
                a
            } \\
            {
                list \\
                    [dict get [info frame 0] line]
            }
        }
        set body {dict get [info frame 0] type}
        proc third {} ${body}
        puts [first 1 2]/[space::second 1]/[third]
    """
    lines = pick(tracer.events(program), "call", "name", "line")
    assert lines[:2] == [("first", 3), ("space::second", 10)]
    assert tracer.done.stdout == bare(tracer.write(program)).stdout


@pytest.mark.parametrize("mistake", ['puts "a"b', "puts {a}b", 'puts "open', "puts [open", "expr {1 +}"])
def test_a_proc_with_a_syntax_error_fails_as_it_does_bare(tracer, mistake):
    program = f"proc broken {{}} {{\n    set a 1\n    {mistake}\n}}\ncatch broken\nputs $errorInfo\n"
    assert tracer.calls(program) == ["broken"]
    assert tracer.done.stdout == bare(tracer.write(program)).stdout


def test_clipping_leaves_no_half_of_a_character(tracer):
    [(arguments,)] = pick(tracer.events("proc take {x} {}\ntake b😀😀😀😀", "--width", 4), "call", "args")
    assert arguments["x"] in ("b😀…", "b😀😀😀…")


def test_a_generated_proc_is_not_placed_at_one_that_happens_to_equal_it(tracer):
    done = tracer.run(
        "trace",
        """
        proc first {} {return 1}
        proc double {x} {expr {$x * 2}}
        foreach n {1 2} {proc numbered$n {} "return $n"}
        foreach {name n} {twice 2} {proc $name {x} [string map [list @N@ $n] {expr {$x * @N@}}]}
        proc copy {x} [info body double]
        proc formatted {} [format {return %d} 3]
        numbered1; numbered2; twice 1; copy 1; formatted
        """,
    )
    assert re.findall(r"-> (\w+).*:(\d+)", done.stderr) == [
        ("numbered1", "3"),
        ("numbered2", "3"),
        ("twice", "4"),
        ("copy", "2"),
        ("formatted", "6"),
    ]
