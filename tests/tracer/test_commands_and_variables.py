"""`tcldbg trace --commands` and `--var`."""

import pytest

from machine import bare
from tracer.running import pick


def commands(events):
    return [(" ".join(words), line) for words, line in pick(events, "command", "words", "line")]


def changes(events):
    return [
        (each["name"], each["old"], each.get("new")) for each in events if each["event"] in ("write", "unset")
    ]


def test_commands_that_tcl_would_compile_inline_keep_their_names(tracer):
    events = tracer.events("proc f {} {file tail a/[tcl::mathop::+ 1 2]}\nf\n", "--commands", "--only", "f")
    assert commands(events) == [("tcl::mathop::+ 1 2", 1), ("file tail a/3", 1)]


def test_commands_have_substituted_words_a_line_and_a_result(tracer):
    events = tracer.events("""
        proc size {text} {
            set n [string length $text]
            if {$n} {incr n}
        }
        catch {error [size abc]}
    """, "--commands")  # fmt: skip
    assert commands(events)[1:] == [
        ("catch error [size abc]", 5),
        ("size abc", 5),
        ("string length abc", 2),
        ("set n 3", 2),
        ("if $n incr n", 3),
        ("incr n", 3),
        ("error 4", 5),
    ]
    assert pick(events, "result", "name", "code", "result")[1:] == [
        ("string", 0, "3"), ("set", 0, "3"), ("incr", 0, "4"), ("if", 0, "4"), ("size", 0, "4"),
        ("error", 1, "4"), ("catch", 0, "1"),
    ]  # fmt: skip


def test_outside_only_the_step_trace_is_off(tracer):
    events = tracer.events("""
        proc stepped {} {return $::tcldbg::steps::isSwitchedOn}
        oo::class create Other {method stepped {} {return $::tcldbg::steps::isSwitchedOn}}
        proc chosen {other} {
            set a [stepped]
            lappend a [$other stepped] $::tcldbg::steps::isSwitchedOn
        }
        puts [list [stepped] [chosen [Other create other]] [stepped]]
    """, "--commands", "--only", "chosen")  # fmt: skip
    assert tracer.done.stdout == "0 {0 0 1} 0\n"
    assert commands(events) == [("stepped", 4), ("set a 0", 4), ("::other stepped", 5), ("lappend a 0 1", 5)]


def test_commands_of_methods_lambdas_and_coroutines(tracer):
    events = tracer.events("""
        oo::class create Source {
            method run {} {
                yield a
                apply {{} {list b}}
            }
        }
        coroutine next [Source new] run
        set between 1
        next
        set after 1
    """, "--commands", "--only", "Source", "--only", "apply")  # fmt: skip
    assert [words for words, _ in commands(events)] == ["yield a", "apply {} {list b}", "list b"]


def test_a_control_proc_that_is_left_out_still_shows_its_body(tracer):
    events = tracer.events("""
        proc twice {body} {uplevel 1 $body; uplevel 1 $body}
        proc chosen {} {twice {incr n}}
        chosen
    """, "--commands", "--only", "chosen")  # fmt: skip
    assert [words for words, _ in commands(events)].count("incr n") == 2


def test_a_global_through_links_and_after_an_unset(tracer):
    events = tracer.events("""
        proc bump {} {
            global total
            incr total
        }
        proc clear {name} {upvar 1 $name alias; unset alias}
        set total 4.50
        set total 1
        bump
        clear total
        lappend total x
    """, "--var", "total")  # fmt: skip
    assert changes(events) == [
        ("::total", None, "4.50"), ("::total", "4.50", "1"), ("::total", "1", "2"), ("::total", "2", None),
        ("::total", None, "x"),
    ]  # fmt: skip
    assert pick(events, "write", "parent", "line")[2] == (1, 3)


def test_each_call_has_its_own_local(tracer):
    events = tracer.events("""
        proc down {n} {
            if {$n} {down [expr {$n - 1}]}
            incr n 10
        }
        proc other {n} {incr n}
        down 1; other 1
    """, "--var", "down:n")  # fmt: skip
    assert changes(events) == [("n", "0", "10"), ("n", "1", "11")]
    assert pick(events, "write", "scope", "line") == [(2, 3), (1, 3)]


def test_a_name_that_a_proc_may_link_is_left_to_be_linked(tracer):
    program = "proc f {local} {upvar 1 outer $local; set n 2}\nf n\nputs $outer"
    assert changes(tracer.events(program, "--var", "n")) == []
    assert (tracer.done.stdout, tracer.done.stderr) == ("2\n", "tcldbg: --var n saw no write\n")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cfg::a", [("(x)", None, "1"), ("(y)", None, "2"), ("(x)", "1", None), ("", None, None)]),
        ("::cfg::a(y)", [("(y)", None, "2"), ("", None, None)]),
    ],
)
def test_an_array_in_a_namespace_that_comes_later(tracer, name, expected):
    program = (
        "namespace eval cfg {variable a; set a(x) 1}\nset cfg::a(y) 2\nunset cfg::a(x)\nnamespace delete cfg"
    )
    events = tracer.events(program + "\nputs [namespace exists cfg]", "--var", name)
    assert changes(events) == [(f"::cfg::a{key}", old, new) for key, old, new in expected]
    assert tracer.done.stdout == "0\n"


def test_a_traced_list_is_not_copied(tracer):
    program = (
        "lappend items a\nputs [regexp -inline {refcount of \\d+} [tcl::unsupported::representation $items]]"
    )
    untraced = tracer.run("run", program).stdout
    assert "refcount" in untraced
    assert tracer.run("trace", program, "--var", "items").stdout == untraced


def test_a_name_that_is_no_variable_is_refused(tracer):
    done = tracer.run("trace", "puts ran", "--var", "[exit]")
    assert (done.stdout, done.returncode) == ("", 2)
    assert done.stderr.startswith("tcldbg: --var [exit]: expected NAME")


WRITERS = """
    set x 0
    foreach x {1 2} {
        set x 5
    }
    for {set x 0} {$x < 3} {incr x} {
        incr x
    }
    catch {
        set x a
    } x
"""


@pytest.mark.parametrize("around", ["%s", "proc p {} {%s}; p"])
def test_each_of_several_writers_has_its_line(tracer, around):
    events = tracer.events(around % WRITERS.lstrip(), "--var", "x")
    assert [line for (line,) in pick(events, "write", "line")] == [1, 2, 3, 2, 3, 5, 6, 5, 6, 5, 9, 8]


def test_several_writers_leave_an_error_as_it_is(tracer):
    script = tracer.write("""
        proc p {} {set x 1; if 1 {set x [error inner]}}
        catch p; puts $errorInfo; puts [info body p]
        set x 1
        if 1 {set x [p]}
    """)
    done, expected = tracer.run("trace", script, "--var", "x", "-o", tracer.report), bare(script)
    assert (done.stdout, done.stderr) == (expected.stdout, expected.stderr)


def test_writers_that_do_not_start_with_the_name(tracer):
    program = """
        proc p {} {
            set script {set v evaluated}; eval $script
            set v 0
            try {error boom} on error {v} {}
            set name v; set $name computed
            switch -regexp -matchvar v abc {b {}}
            set d {v 5}; dict update d v v {}
            dict with d {}
            binary scan a c v
            set v last
            eval $script
        }
        p
    """
    events = tracer.events(program, "--var", "v")
    assert [line for (line,) in pick(events, "write", "line")] == [None, 3, 4, 5, 6, 7, 8, 9, 10, None]
    assert tracer.done.stderr.count("a `dict with` may set v, so each runs more slowly now") == 1
