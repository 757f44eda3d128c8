import pytest

from tcldbg.session import Reason

from machine import need_tcl_package

pytestmark = pytest.mark.every_transport

CALLS = """
    proc double {x} {
        set twice [expr {$x * 2}]   ;# @inside
        return $twice               ;# @return
    }
    set a [double [double 1]]       ;# @first
    set b [double $a]               ;# @second
    puts "$a $b"                    ;# @last
"""


def test_entry_is_the_first_statement_and_step_goes_to_the_second(debug):
    program = debug(CALLS)
    assert (program.here, program.stop.reason) == ("main.tcl:1", Reason.ENTRY)
    assert program.step() == "first"


def test_step_enters_calls_and_stops_once_for_each_statement(debug):
    program = debug(CALLS, stop_at="first")
    assert program.walk(program.step) == ["inside", "return"] * 2 + ["second", "inside", "return", "last"]
    assert program.output == "4 8\n"


def test_next_stays_in_the_frame(debug):
    program = debug(CALLS, stop_at="first")
    assert program.next() == "second"
    assert program.value("a") == "4"
    assert program.walk(program.next) == ["last"]


def test_next_leaves_a_frame_for_the_callers_next_statement(debug):
    program = debug(CALLS, stop_at="inside")
    assert program.walk(program.next) == ["return", "second", "last"]


def test_next_still_stops_at_a_breakpoint_in_the_callee(debug):
    program = debug(CALLS, stop_at="second")
    program.break_at("return")
    assert program.next() == "return"
    assert program.stop.reason is Reason.BREAKPOINT


def test_bodies_belong_to_the_frame(debug):
    program = debug(
        """
        proc main {} {
            foreach n {1 2} {           ;# @foreach
                if {$n == 1} {          ;# @if
                    set kind one        ;# @then
                } else {
                    switch $n {         ;# @switch
                        2 {
                            try {       ;# @try
                                error x ;# @error
                            } on error {} {
                                set kind two ;# @handler
                            }
                        }
                    }
                }
            }
            dict for {k v} {a 1} {      ;# @dict
                string length $k        ;# @ensemble
            }
        }
        main
        """,
        stop_at="foreach",
    )
    expected = ["if", "then", "if", "switch", "try", "error", "handler", "dict", "ensemble"]
    assert program.walk(program.next) == expected


def test_statements_on_one_line_are_told_apart_by_column(debug):
    program = debug("set a 1; set b [list $a]; while {$a < 3} {incr a}\n")
    columns = [program.stop.location.column for _ in iter(program.step, "end")]
    assert columns == [10, 27, 43, 43]


def test_next_over_recursion(debug):
    program = debug(
        """
        proc fib {n} {
            if {$n < 2} {return $n}
            set a [fib [expr {$n - 1}]]   ;# @a
            set b [fib [expr {$n - 2}]]   ;# @b
            expr {$a + $b}                ;# @sum
        }
        puts [fib 12]
        """,
        stop_at="a",
    )
    assert [program.next(), program.next()] == ["b", "sum"]
    assert program.locals() == {"n": "12", "a": "89", "b": "55"}


CONTROL = """
    proc repeat {count body} {
        for {set i 0} {$i < $count} {incr i} {
            helper
            uplevel 1 $body       ;# @uplevel
        }
    }
    proc helper {} {return}
    proc main {} {
        set n 0                   ;# @start
        repeat 2 {                ;# @repeat
            incr n                ;# @body
            helper                ;# @call
        }
        puts $n                   ;# @after
    }
    main                          ;# @main
"""


def test_next_follows_a_body_through_a_control_proc(debug):
    program = debug(CONTROL, stop_at="start")
    assert program.walk(program.next) == ["repeat", "body", "call", "body", "call", "after"]


def test_a_control_procs_body_shows_the_frame_that_wrote_it(debug):
    program = debug(CONTROL, stop_at="body")
    assert program.stack == [
        ("main", "body"),
        ("repeat", "uplevel"),
        ("main", "repeat"),
        ("(top level)", "main"),
    ]
    assert program.locals() == {"n": "0"}
    assert program.walk(program.next) == ["call", "body", "call", "after"]


def test_finish_shows_the_returned_value(debug):
    program = debug(CALLS, stop_at="inside")
    assert program.finish() == "first"
    assert (program.stop.reason, program.stop.result) == (Reason.FINISH, "2")
    assert program.stop.description == "double returned 2"
    assert program.next() == "second"


def test_finish_after_stepping_in(debug):
    program = debug(CALLS, stop_at="second")
    program.step()
    assert (program.finish(), program.stop.result) == ("second", "8")


def test_finish_up_a_stack_that_was_running_untraced(debug):
    program = debug(
        """
        oo::class create Box {
            method inner {} {
                set total 0
                foreach n {1 2 3} {
                    incr total $n     ;# @loop
                }
                expr {$total * 7}
            }
        }
        proc middle {} {
            return [[Box new] inner]  ;# @middle
        }
        proc outer {} {
            set x [middle]            ;# @outer
            if {$x} {list got $x}
        }
        outer                         ;# @top
        """,
        stop_at="loop",
    )
    stops = [(program.finish(), program.stop.result) for _ in range(3)]
    assert stops == [("middle", "42"), ("outer", "42"), ("top", "got 42")]


def test_finish_of_a_frame_that_fails(debug):
    program = debug(
        """
        proc fail {} {
            error boom     ;# @fail
        }
        catch fail         ;# @catch
        """,
        stop_at="fail",
    )
    assert program.finish() == "catch"
    assert program.stop.description == "fail raised an error: boom"


def test_run_to_a_line_after_the_running_loop(debug):
    program = debug(
        """
        proc main {} {
            for {set i 0} {$i < 50} {incr i} {
                incr total $i     ;# @hot
            }
            set half [expr {$total / 2}]
            puts $total           ;# @last
        }
        main
        """,
        stop_at="hot",
    )
    assert program.run_to("last") == "last"
    assert program.value("total") == "1225"
    assert program.resume() == "end"


def test_command_step_shows_words_then_results(debug):
    program = debug(
        """
        set word hello
        set n [string length $word]   ;# @here
        """,
        stop_at="here",
    )
    assert [program.stop.description for _ in iter(program.step_command, "end")] == [
        "enterstep: string length hello",
        "leavestep: string length hello -> code 0, result 5",
        "enterstep: set n 5",
        "leavestep: set n 5 -> code 0, result 5",
    ]


def test_command_step_from_a_step_starts_with_the_waiting_command(debug):
    program = debug("set word hi\nputs $word\n")
    program.step()
    program.step_command()
    assert program.stop.description == "enterstep: puts hi"


def test_a_variable_set_at_a_step_reaches_the_statement(debug):
    program = debug("set word old\nputs $word\n")
    program.step()
    program.evaluate("set word new")
    program.resume()
    assert program.output == "new\n"


def test_step_enters_a_sourced_file_and_next_does_not(debug):
    main = """
        source lib.tcl    ;# @one
        source lib.tcl    ;# @two
        set done 1        ;# @done
    """
    program = debug(main, files={"lib.tcl": "set a 1 ;# @a\nset b 2 ;# @b\n"})
    assert [program.next(), program.step()] == ["two", "a"]
    assert program.stack == [("(top level)", "a"), ("(top level)", "two")]
    assert program.walk(program.next) == ["b", "done"]


def test_step_enters_lambdas_and_follows_tail_calls(debug):
    program = debug(
        """
        proc target {} {
            return 1              ;# @target
        }
        proc jump {} {
            tailcall target       ;# @jump
        }
        apply {{} {               ;# @apply
            jump                  ;# @lambda
        }}
        set done 1                ;# @done
        """,
        stop_at="apply",
    )
    assert program.walk(program.step) == ["lambda", "jump", "target", "done"]


def test_next_stays_with_its_coroutine_across_yield(debug):
    program = debug(
        """
        proc count {name} {
            yield                 ;# @yield
            set seen $name        ;# @resumed
        }
        coroutine first count first
        coroutine second count second
        second
        first
        """,
        stop_at="yield",
    )
    assert program.next() == "resumed"
    assert program.value("name") == "first"


def test_a_built_script_is_shown_as_text(debug):
    program = debug(
        """
        set script "set a 1\\nset b \\[list 2\\]"
        eval $script       ;# @eval
        """,
        stop_at="eval",
    )
    assert [program.step(), program.step()] == ["no file:1", "no file:2"]
    assert program.stop.location.source.text == "set a 1\nset b [list 2]"
    assert program.step() == "end"


def test_step_goes_over_tcls_library_unless_asked(debug):
    text = """
        array set a {k v}
        parray a          ;# @parray
        set done 1        ;# @done
    """
    assert debug(text, stop_at="parray").step() == "done"
    program = debug(text, stop_at="parray", step_into_library=True)
    program.step()
    assert program.stop.frames[0].name == "unknown"
    assert program.stop.frames[0].is_library


def test_step_on_an_auto_loaded_call_lands_in_the_users_proc(debug):
    program = debug(
        """
        auto_mkindex lib
        lappend auto_path lib
        greet you         ;# @call
        """,
        files={"lib/greet.tcl": "proc greet {who} {\n    puts $who ;# @greet\n}\n"},
        stop_at="call",
    )
    assert program.step() == "greet"


# Tcl reports none of these under its own name, unless the agent sees to it.
DISGUISED = {
    "auto-loaded": ("", "tcl_endOfWord {ab cd} 0"),
    "missing": ("proc ::unknown {args} {return}", "nowhere 1"),
    "missing, with a handler of two words": ("namespace unknown {list handled}", "nowhere 1"),
    "file": ("", "file tail a/b"),
    "chan": ("", "chan eof stdin"),
    "encoding": ("", "encoding convertto utf-8 a"),
    "prefix": ("", "tcl::prefix all {ab ac} a"),
    "operator": ("", "tcl::mathop::+ $x 1"),
    "operator on the path": ("namespace path ::tcl::mathop", "eq $x 1"),
    "imported operator": ("namespace import ::tcl::mathop::*", "+ $x 1"),
}


@pytest.mark.parametrize("shape", ["%s", "set y [%s]"], ids=["alone", "in brackets"])
@pytest.mark.parametrize("name", DISGUISED)
def test_a_statement_stops_whatever_its_first_command_is(debug, name, shape):
    preparation, command = DISGUISED[name]
    text = f"""
        namespace eval inner {{
            {preparation}
            proc f {{x}} {{
                set before 1    ;# @before
                {shape % command} ;# @disguised
                set after 1     ;# @after
            }}
        }}
        inner::f 1
    """
    stepped = debug(text, stop_at="before")
    assert [stepped.next(), stepped.next()] == ["disguised", "after"]
    guarded = debug(text, stop_at="before")
    guarded.break_at("disguised")
    assert guarded.walk(guarded.resume) == ["disguised"]


def test_a_variable_set_before_an_auto_loaded_call_reaches_it(debug):
    program = debug(
        "array set a {k 1}; array set b {k 2}\nset name a ;# @set\nparray $name ;# @call\n", "set"
    )
    assert program.next() == "call"
    program.evaluate("set name b")
    assert program.resume() == "end"
    assert program.output == "b(k) = 2\n"


def test_step_into_tcllibs_json_parser_and_back_out(debug):
    need_tcl_package("json", "tcllib")
    program = debug(
        """
        package require json
        set record [json::json2dict {{"a": 1}}]   ;# @parse
        puts $record                              ;# @print
        """
    )
    assert program.step() == "parse"
    assert program.step().startswith("json_tcl.tcl:")
    assert (program.finish(), program.stop.result) == ("parse", "a 1")
    assert program.next() == "print"


def test_next_from_the_end_of_a_callback_goes_to_the_next_one(debug):
    program = debug(
        """
        proc one {} {
            set a 1           ;# @one
        }
        proc two {} {
            set ::done 1      ;# @two
        }
        after 0 one
        after 1 two
        vwait done
        set over 1            ;# @over
        """,
        stop_at="one",
    )
    assert program.walk(program.next) == ["two", "over"]


def test_a_syntax_error_further_down_leaves_the_lines_above_debuggable(debug):
    program = debug("set a 1\nset b 2 ;# @b\nif {$a {\n", stop_at="b")
    assert program.value("a") == "1"
    program.resume()
    assert program.stop.error.message == "missing close-brace"


def test_a_compound_statement_of_a_frame_that_was_compiled_before_stepping_began(debug):
    program = debug(
        """
        proc helper {} {}
        proc main {} {
            set a 1           ;# @start
            if {!$a} {        ;# @if
                incr a
            } else {
                helper        ;# @call
            }
            return $a         ;# @return
        }
        main                  ;# @main
        """,
        stop_at="start",
    )
    assert [program.next(), program.next()] == ["if", "call"]
    assert program.stack == [("main", "call"), ("(top level)", "main")]
    assert program.next() == "return"
