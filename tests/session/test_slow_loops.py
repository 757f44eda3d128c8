"""A loop that was running during a step or a pause is compiled anew, and nothing else changes."""

import textwrap

import pytest

from machine import bare, need_program, need_recording, need_tcl86, wait_until

PROGRAM = """
    proc main {{}} {{
        for {{set k 0}} {{$k < 60000}} {{incr k}} {{lappend numbers $k; dict set table k$k $k}}
        set sum 0
        set rounds 0
        {loop}
        lappend log $sum $rounds ;# @after
        return $log
    }}
    set seen [main] ;# @call
    puts $seen
"""
BODY = """
            incr sum $i ;# @first
            if {$i % 7 == 3} {incr rounds} ;# @second
            incr sum 0
            incr sum 0 ;# @twin
            if {$i == 59000} {
                lappend log late ;# @late
            }
"""
LOOPS = {
    "for": "for {set i 0} {$i < 60000} {incr i} {BODY}",
    "for with a call": "proc size {} {return 60000}; for {set i 0} {$i < [size]} {incr i} {BODY}",
    "for with a comment": "for {set i 0 ;# start\n} {$i < 60000} {incr i} {BODY}",
    "while": "set i -1; while {[incr i] < 60000} {BODY}",
    "foreach": "foreach i $numbers {BODY}",
    "dict for": "dict for {key i} $table {BODY}",
    "computed list": "foreach i [lrange [set ::all $numbers] 0 end] {BODY}",
    "computed dict": "dict for {key i} [dict merge $table {}] {BODY}",
    "two lists": "foreach i $numbers {word other} {a b c} {BODY; if {$word ne {}} {incr rounds}}",
    "list that changes": "foreach i $numbers {BODY; set numbers {}; set i 0}",
    "nested lists": """
        foreach j [lrange $numbers 0 599] {
            foreach i [lrange $numbers [expr {$j * 100}] [expr {$j * 100 + 99}]] {BODY}
        }""",
    "nested": """
        foreach word {a} {lappend log $word}
        for {set j 0} {$j < 600} {incr j} {
            incr rounds
            if {$j < 0} {error never} elseif {$j > 700} {error never} else {
                incr sum 2
                for {set i [expr {$j * 100}]} {$i < $j * 100 + 100} {incr i} {BODY}
                incr sum 3
            }
            if {$j % 2} continue
            incr rounds 5
        }""",
    "nested while": """
        for {set j 0} {$j < 600} {incr j} {
            set i [expr {$j * 100}]
            while {$i < $j * 100 + 100} {BODY; incr i}
        }""",
    "nested in try": """
        try {
            for {set j 0} {$j < 15000} {incr j} {
                for {set i [expr {$j * 4}]} {$i < $j * 4 + 4} {incr i} {BODY}
                foreach word {a b} {incr rounds}
            }
        } finally {incr rounds}""",
    "in catch": "catch {for {set i 0} {$i < 60000} {incr i} {BODY}}",
}


def step_then_run_until_a_notice(program):
    program.next()
    program.let_run()
    wait_until(lambda: program.log)
    (program.files.folder / "done").touch()


@pytest.fixture
def reentries(tmp_path, monkeypatch):
    log = tmp_path / "conversation"
    monkeypatch.setenv("TCLDBG_LOG", str(log))
    return lambda: log.read_text().count(" reenter 0}")


def start(debug, kind, body=BODY):
    text = PROGRAM.format(loop=LOOPS[kind].replace("BODY", body))
    program = debug(text, stop_at="first")
    assert (program.next(), program.next()) == ("second", f"main.tcl:{program.files.marks['twin'][1] - 1}")
    return program


@pytest.mark.parametrize("kind", LOOPS)
def test_it_goes_on_where_it_was_with_its_breakpoints_and_lines(debug, reentries, kind):
    program = start(debug, kind)
    program.break_at("late")
    program.break_at("after")
    program.break_at("first", log_message="round $i", condition="$i % 10000 == 9999")
    assert (program.resume(), program.value("i")) == ("late", "59000")
    assert reentries()
    assert program.stack == [("main", "late"), ("(top level)", "call")]
    program.break_at("twin", once=True)
    assert (program.resume(), program.value("i")) == ("twin", "59001")
    assert program.walk(program.resume) == ["after"]
    assert program.log == [f"round {each}" for each in range(9999, 60000, 10000)]
    assert program.output == bare(program.files.main).stdout


@pytest.mark.parametrize("kind", ["for", "foreach", "dict for"])
def test_an_error_in_the_new_text_has_its_line(debug, reentries, kind):
    body = BODY + "if {$i == 59500} {set step x} {set step 0}\nincr sum 0\nincr sum $step ;# @error\n"
    program = start(debug, kind, body)
    assert program.resume() == "error"
    assert reentries()
    assert (program.stack, program.value("i")) == ([("main", "error"), ("(top level)", "call")], "59500")
    assert program.resume() == "end"
    assert "expected integer" in program.output and "tcldbg" not in program.output


def test_a_step_in_the_new_text_has_its_line_whatever_command_was_replaced(debug, reentries):
    program = debug(
        """
        for {set i 0} {$i < 60000} {incr i} {
            if {$i >= 0} {
                incr sum ;# @first
                if {$i == 59000} {
                    incr sum ;# @late
                    incr sum ;# @one
                    incr sum ;# @two
                }
            }
        }
        """,
        stop_at="first",
    )
    program.next()
    program.break_at("late")
    assert (program.resume(), reentries() > 0) == ("late", True)
    assert [program.next(), program.next(), program.stack] == ["one", "two", [("(top level)", "two")]]


def test_a_twin_is_not_taken_for_a_statement_of_the_new_text(debug, reentries):
    """Counted from the start of the loop, the line of the one is that of the other."""
    program = debug(
        """
        proc main {} {
            set sum 0
            for {set i 0} {$i < 60000} {incr i} {
                if {$i >= 0} {
                    if {$i == 59000} {
                        incr sum 2 ;# @late
                        incr sum ;# @one
                        incr sum 3
                        incr sum
                    }
                    incr rounds ;# @first
                }
            }
        }
        main
        """,
        stop_at="first",
    )
    program.next()
    program.break_at("late")
    assert (program.resume(), reentries() > 0, program.next()) == ("late", True, "one")


@pytest.mark.parametrize("ending", ["", " else {\nincr rounds\n}"])
def test_twins_in_a_branch_that_runs_as_a_command(debug, ending):
    program = debug(
        """
        proc main {} {
            set sum 0 ;# @start
            if 1 {
                if {$sum == 0} { ;# @branch
                    incr sum ;# @one
                    incr sum ;# @two
                    incr sum ;# @three
                }ENDING
            }
        }
        main
        """.replace("ENDING", ending),
        stop_at="start",
    )
    program.next()
    assert [program.next() for _ in range(4)] == ["branch", "one", "two", "three"]


@pytest.mark.parametrize("outer", ["foreach word {a b c}", "foreach word [list a a a]", "catch"])
@pytest.mark.parametrize(
    "start", ["same [incr calls]", "same [same [incr calls]]", "set last [incr calls]", "tick"]
)
def test_any_command_may_start_the_round(debug, outer, start):
    program = debug(
        f"""
        proc same {{x}} {{return $x}}
        proc tick {{}} {{incr ::ticks}}
        proc main {{}} {{
            set calls 0
            {outer} {{
                set word changed
                for {{set i 0}} {{$i < 10000}} {{incr i}} {{
                    {start} ;# @first
                    incr rounds
                }}
            }}
            puts "$calls $rounds [tick]"
        }}
        main
        """,
        stop_at="first",
    )
    program.next()
    assert (program.resume(), program.output) == ("end", bare(program.files.main).stdout)


@pytest.mark.parametrize(
    "change", ["set other changed", "upvar 0 other alias; set alias changed", "set none 0"]
)
def test_the_variables_of_an_outer_loop_keep_their_values(debug, change):
    program = debug(
        f"""
        proc main {{}} {{
            foreach {{word other}} {{a 1 b 2 c 3}} {{
                {change}
                for {{set i 0}} {{$i < 10000}} {{incr i}} {{
                    incr rounds ;# @first
                }}
                puts "$word $other"
            }}
        }}
        main
        """,
        stop_at="first",
    )
    program.evaluate("set word c" if "none" in change else "set none 0")
    program.next()
    assert program.resume() == "end"
    expected = bare(program.files.main).stdout
    assert program.output == (expected.replace("a", "c") if "none" in change else expected)


def test_a_trace_on_a_loops_variable_fires_once_in_each_round(debug):
    program = debug(
        """
        proc main {} {
            trace add variable item write {apply {args {incr ::writes}}}
            foreach item [lrepeat 20000 1] {
                incr sum ;# @first
            }
            puts $::writes
        }
        main
        """,
        stop_at="first",
    )
    program.next()
    assert (program.resume(), program.output) == ("end", "20000\n")


def test_a_watch_in_the_new_text_has_its_line(debug, reentries):
    program = start(debug, "for")
    program.watch("log")
    assert program.resume() == "late"
    assert reentries()


def test_a_loop_loses_the_probe_of_a_breakpoint_that_is_gone(debug, reentries):
    program = debug(PROGRAM.format(loop=LOOPS["for"].replace("BODY", BODY)), stop_at="first")
    assert (program.resume(), program.output) == ("end", bare(program.files.main).stdout)
    assert reentries()


EQUAL_ITEMS = """
    proc main {} {
        foreach group {a a a} {
            foreach item [lrepeat 20000 1 2] {
                incr sum $item ;# @first
                incr rounds
            }
            lappend sums $sum
        }
        puts "$sums $rounds"
    }
    main
"""


@pytest.mark.parametrize("hit", [1, 40007])
def test_a_list_with_equal_items_has_its_rounds_counted(debug, reentries, hit):
    program = debug(EQUAL_ITEMS)
    program.break_at("first", hit_condition=str(hit))
    assert program.resume() == "first"
    program.next()
    program.remove_breakpoints()
    assert (program.resume(), program.output) == ("end", bare(program.files.main).stdout)
    assert reentries()


def test_a_list_with_equal_items_and_no_count_is_left_as_it_is(debug):
    program = debug(EQUAL_ITEMS.replace("20000", "5000"))
    program.break_at("first", condition="[info exists rounds] && $rounds == 7")
    assert program.resume() == "first"
    program.next()
    assert (program.resume(), program.output) == ("end", bare(program.files.main).stdout)


def test_the_loop_around_one_inside_try_has_its_turn(debug, reentries):
    program = start(debug, "nested in try")
    assert (program.resume(), program.output) == ("end", bare(program.files.main).stdout)
    assert 1 <= reentries() <= 4


@pytest.mark.parametrize("stop", ["start", "loop"])
@pytest.mark.parametrize("is_in_proc", [True, False])
@pytest.mark.parametrize(
    "head",
    [
        "foreach item $items",
        "foreach item [lreverse $items]",
        "lmap item $items",
        "for {set item 0} {$item < 1200} {incr item}",
        "dict for {item _} $items",
    ],
)
def test_a_loop_that_has_yet_to_start_gets_a_new_breakpoints_probe(
    debug, tmp_path, monkeypatch, head, is_in_proc, stop
):
    monkeypatch.setenv("TCLDBG_LOG", str(log := tmp_path / "conversation"))
    text = f"""
        set sum 0 ;# @start
        for {{set k 0}} {{$k < 1200}} {{incr k}} {{lappend items $k $k}}
        {head} {{ ;# @loop
            incr sum [add $item] ;# @add
            incr sum 0 ;# @second
        }}
        puts $sum ;# @after
    """
    text = f"proc main {{}} {{{text}}}\nmain" if is_in_proc else text
    program = debug(f"proc add {{n}} {{return $n}}\n{text}", stop_at="start")
    if stop == "loop":
        assert program.run_to("loop") == "loop"
    program.break_at("add", condition="$item == 1000", once=True)
    program.break_at("after")
    assert (program.resume(), program.value("item"), program.next()) == ("add", "1000", "second")
    assert "loopStarts" in log.read_text()
    later = "950" if "lreverse" in head else "1050"
    program.break_at("second", condition=f"$item == {later}", once=True)
    assert (program.resume(), program.value("item")) == ("second", later)
    assert (program.resume(), program.resume()) == ("after", "end")
    assert program.output == bare(program.files.main).stdout


@pytest.mark.parametrize("items", ['[split [join $numbers ""] ""]', "[concat 1 1 1 2 1 1 $numbers]"])
def test_a_list_whose_items_repeat_is_followed_until_its_place_is_certain(debug, reentries, items):
    program = debug(
        f"""
        proc main {{}} {{
            for {{set k 0}} {{$k < 20000}} {{incr k}} {{lappend numbers [expr {{$k ** 3 % 99991}}]}}
            set hash 0
            foreach item {items} {{
                set hash [expr {{($hash * 31 + $item) % 1000003}}] ;# @first
                incr rounds
            }}
            puts "$hash $rounds"
        }}
        main
        """,
    )
    # A condition leaves the rounds uncounted.
    program.break_at("first", condition="1", once=True)
    assert program.resume() == "first"
    program.next()
    assert (program.resume(), program.output) == ("end", bare(program.files.main).stdout)
    assert reentries()


def test_a_list_is_kept_for_its_own_call(debug, reentries):
    program = debug("""
        proc walk {depth} {
            set sum 0
            for {set k 0} {$k < ($depth ? 30 : 50000)} {incr k} {lappend numbers [expr {$k + $depth}]}
            foreach item [lreverse $numbers] {
                incr sum $item ;# @first
                if {!$depth && $item > 49995} {incr sum [walk 1]}
            }
            return "$sum"
        }
        puts [walk 0]
    """)
    program.break_at("first", condition="$item == 49990")
    assert program.resume() == "first"
    program.next()
    assert (program.resume(), program.output) == ("end", bare(program.files.main).stdout)
    assert reentries()


def test_the_probe_around_a_list_does_not_show(debug):
    program = debug("""
        proc walk {name} {
            foreach item [if {$name eq "call"} {error oops} {lrepeat 30 x}] other $name {
                if {$item eq ""} {
                    puts never ;# @never
                }
            }
            puts [lsort [info vars]]
            dict for {key value} $missing {
                puts never ;# @neither
            }
        }
        foreach name [list call "a \\{" fine] {
            catch {walk $name}
            puts $errorInfo
        }
        puts [info body walk]
    """)
    program.break_at("never")
    program.break_at("neither")
    assert (program.resume(), program.output) == ("end", bare(program.files.main).stdout)


@pytest.mark.parametrize(
    ("before", "change"),
    [("", "spoil"), ("upvar 0 items alias", "lset alias end 0"), ("set name items", "spoil $name")],
)
@pytest.mark.parametrize("stop", ["start", "first"])
def test_a_list_that_changes_by_another_name_is_gone_through_as_it_was(debug, before, change, stop):
    helper = "{name} {upvar 1 $name list" if "$name" in change else "{} {upvar 1 items list"
    program = debug(
        f"""
        proc spoil {helper}; lset list end 0}}
        proc main {{}} {{
            for {{set k 0}} {{$k < 20000}} {{incr k}} {{lappend items $k}}
            {before}
            set sum 0 ;# @start
            foreach item $items {{
                incr sum $item ;# @first
                {change} ;# @second
            }}
            puts $item
        }}
        main
        """,
        stop_at=stop,
    )
    while program.next() != "second":
        pass
    assert (program.resume(), program.output) == ("end", "19999\n")


def test_a_step_after_a_pause_in_a_loop_of_the_file(debug, reentries):
    program = debug("""
        while 1 {
            while {![file exists done]} {
                incr rounds ;# @round
                if {$rounds == 1} {puts started; flush stdout}
            }
            break
        }
        puts ended
    """)
    program.let_run()
    wait_until(lambda: program.output)
    for count in (1, 2):
        program.pause()
        program.next()
        program.let_run()
        wait_until(lambda count=count: reentries() >= count)
    (program.files.folder / "done").touch()
    assert (program.wait(), program.output) == ("end", "started\nended\n")


def test_a_host_without_the_c_library(debug, reentries, monkeypatch):
    need_program("sta", "opensta")
    monkeypatch.setenv("TCLDBG_C_LIBRARY", "")
    text = PROGRAM.format(loop=LOOPS["for"].replace("BODY", BODY))
    program = debug(text, stop_at="first", host="sta -no_splash -exit {}")
    assert (program.next(), program.resume()) == ("second", "end")
    assert reentries()
    assert program.output == bare(program.files.main).stdout


ENTERED = """
    proc count {n} {
        set sum 0 ;# @first
        for {set i 0} {$i < $n} {incr i} {incr sum $i} ;# @loop
        return $sum ;# @last
    }
    set n 60000
    CALL ;# @call
    puts done ;# @after
"""


@pytest.mark.parametrize("call", ["count $n", "count [expr {$n}]", "set sum [count $n]"])
def test_a_loop_that_starts_after_a_step_into_its_proc_is_never_slow(debug, reentries, call):
    program = debug(ENTERED.replace("CALL", call), stop_at="call")
    assert program.step() == "first"
    program.break_at("last")
    assert (program.resume(), program.value("sum"), reentries()) == ("last", "1799970000", 0)
    assert program.finish() == "call"
    assert program.stop.result == "1799970000"


def test_a_step_into_a_proc_with_a_loop_goes_on_if_the_call_is_refused(debug):
    program = debug(ENTERED.replace("CALL", "catch {\n count ;# @inner\n}"), stop_at="inner")
    assert program.step() == "after"


FAILING = """
    proc fail {n} {
        set first 1 ;# @first
        set sum \\
            0
        while {$sum < $n} {incr sum}
        STATEMENT
    }
    catch {
        fail 3 ;# @call
    }
    puts [regexp -inline {procedure "fail" line \\d+} $errorInfo][regexp -inline {(?:body|script) line \\d+} $errorInfo]
"""


@pytest.mark.parametrize("how", ["step", "breakpoint"])
@pytest.mark.parametrize(
    "statement",
    [
        "error oops",
        "if {$n} {\n set a 1\n error oops\n}",
        "puts [\nlist [error oops]]",
        "eval {\n error oops\n}",
    ],
)
def test_error_info_has_the_true_line_of_a_proc_that_was_running_at_a_step(debug, how, statement):
    program = debug(
        textwrap.dedent(FAILING).replace("STATEMENT", statement), stop_at="call" if how == "step" else "first"
    )
    program.step()
    program.next()
    program.resume()
    assert program.output == bare(program.files.main).stdout


@pytest.mark.parametrize("command", ["dict filter {k v} script {k v}", "while $n"])
def test_a_step_elsewhere_leaves_the_line_of_a_script_that_tcl_evaluates_alone(debug, command):
    statement = f"{command} {{\n error oops\n}}"
    program = debug("set start 1\nset start 2" + textwrap.dedent(FAILING).replace("STATEMENT", statement))
    program.next()
    program.resume()
    assert program.output == bare(program.files.main).stdout


def test_the_loop_of_a_coroutine_that_was_suspended_at_a_step(debug, reentries):
    program = debug(
        """
        proc work {} {
            while {![file exists done]} {
                incr rounds
                if {$rounds == 5} yield
            }
            puts ended
        }
        coroutine worker work
        set a 1 ;# @first
        worker
        """,
        stop_at="first",
    )
    program.next()
    program.let_run()
    wait_until(reentries)
    (program.files.folder / "done").touch()
    assert (program.wait(), program.output, program.log) == ("end", "ended\n", [])


def test_a_loop_that_stays_slow_is_announced(debug):
    need_tcl86()
    program = debug(
        """
        proc main {} {
            lmap item [lrepeat 20000000 1] { ;# @loop
                incr rounds ;# @first
                if {$rounds % 1000 == 0 && [file exists done]} break
            }
            puts ended
        }
        main
        """,
        stop_at="first",
    )
    step_then_run_until_a_notice(program)
    assert (program.wait(), program.output) == ("end", "ended\n")
    [notice] = program.log
    assert notice.startswith("the loop at ")
    assert f"main.tcl:{program.files.marks['loop'][1]} runs many times slower" in notice


@pytest.mark.parametrize("kind", ["for", "while", "foreach", "nested", "nested while", "in catch"])
def test_a_recorded_loop_goes_on_counting_its_statements(debug, reentries, kind):
    need_recording()
    text = PROGRAM.format(loop=LOOPS[kind].replace("BODY", BODY))
    program = debug(text, stop_at="first", record=True)
    program.next()
    program.break_at("late")
    program.break_at("first", log_message="round $i", condition="$i % 30000 == 9999")
    assert (program.resume(), program.value("i"), program.log) == (
        "late",
        "59000",
        ["round 9999", "round 39999"],
    )
    assert reentries()
    program.session.reverse_step()
    assert (program.wait(), program.value("i")) == (f"main.tcl:{program.files.marks['late'][1] - 1}", "59000")


def test_a_generator_that_stays_slow_is_announced(debug):
    program = debug(
        """
        proc main {} {
            coroutine numbers apply {{} {yield; for {set i 0} 1 {incr i} {yield $i}}}
            while {[set i [numbers]] % 1000 || ![file exists done]} {
                incr sum $i ;# @first
            }
        }
        main
        """,
        stop_at="first",
    )
    step_then_run_until_a_notice(program)
    assert (program.wait(), "runs many times slower" in program.log[0]) == ("end", True)


def test_a_loop_that_has_got_its_probes_is_not_stepped_after_a_stop_in_it(debug):
    program = debug(
        """
        set stepped 0 ;# @start
        foreach item [lrepeat 3000 1] {
            incr rounds ;# @round
            if {[llength [::tcldbg::trace info execution ::set]]} {incr stepped}
        }
        puts $stepped
        """,
        stop_at="start",
    )
    program.break_at("round", hit_condition="==5")
    assert (program.resume(), program.resume()) == ("round", "end")
    assert int(program.output) < 200
