"""Breakpoints, stepping, the stack and variables in each way that Tcl has of running code."""

import pytest

from machine import bare, need_tcl_package

# Each program passes `@here` once, with `x` at 1, then runs `@then`. The stack is that at `@here`.
PROGRAMS = {
    "constructor": (
        """
        oo::class create C {
            constructor {x} {
                set y $x ;# @here
                incr y ;# @then
            }
        }
        READY
        C new 1 ;# @call
        """,
        [("C constructor", "here"), ("(top level)", "call")],
    ),
    "destructor": (
        """
        oo::class create C {
            variable x
            constructor {} {set x 1}
            destructor {
                set y $x ;# @here
                incr y ;# @then
            }
        }
        C create c
        READY
        c destroy ;# @call
        """,
        [("C destructor", "here"), ("(top level)", "call")],
    ),
    "next, mixin and filter": (
        """
        oo::class create Base {
            method m {x} {
                set y $x ;# @here
                incr y ;# @then
            }
        }
        oo::class create Mixin {
            method m {x} {
                next $x ;# @mixin
            }
        }
        oo::class create C {
            superclass Base
            mixin Mixin
            filter Watch
            method Watch {args} {
                next {*}$args ;# @filter
            }
        }
        READY
        [C new] m 1 ;# @call
        """,
        [("Base m", "here"), ("Mixin m", "mixin"), ("C Watch", "filter"), ("(top level)", "call")],
    ),
    "per-object method": (
        """
        oo::object create o
        oo::objdefine o method m {x} {
            set y $x ;# @here
            incr y ;# @then
        }
        READY
        o m 1 ;# @call
        """,
        [("o m", "here"), ("(top level)", "call")],
    ),
    "itcl": (
        """
        package require Itcl
        itcl::class C {
            variable x 1
            public method m {} {
                set y $x ;# @here
                incr y ;# @then
            }
        }
        C c
        READY
        c m ;# @call
        """,
        [("C m", "here"), ("(top level)", "call")],
    ),
    "snit": (
        """
        package require snit
        snit::type T {
            variable x 1
            method m {} {
                set y $x ;# @here
                incr y ;# @then
            }
        }
        T t
        READY
        t m ;# @call
        """,
        [("T m", "here"), ("(top level)", "call")],
    ),
    "ensemble, import, rename and alias": (
        """
        namespace eval ns {
            namespace export sub
            namespace ensemble create
            proc sub {x} {
                set y $x ;# @here
                incr y ;# @then
            }
        }
        namespace eval other {
            namespace export old
            proc old {} {
                ns sub 1 ;# @old
            }
        }
        namespace import other::old
        rename old new
        interp alias {} alias {} new
        READY
        alias ;# @call
        """,
        [("ns::sub", "here"), ("other::old", "old"), ("(top level)", "call")],
    ),
    "renamed proc": (
        """
        proc old {x} {
            set y $x ;# @here
            incr y ;# @then
        }
        rename old new
        READY
        new 1 ;# @call
        """,
        [("new", "here"), ("(top level)", "call")],
    ),
    "lambda": (
        """
        proc f {} {
            apply {{x} { ;# @apply
                set y $x ;# @here
                incr y ;# @then
            }} 1
        }
        READY
        f ;# @call
        """,
        [("apply", "here"), ("f", "apply"), ("(top level)", "call")],
    ),
    "lambda in a variable that has recursed": (
        """
        set lambda {{x} {
            if {$x} {apply $::lambda 0} else return
            lsort [lrepeat 100 a]
            set y $x ;# @here
            incr y ;# @then
        }}
        READY
        apply $lambda 1 ;# @call
        """,
        [("apply", "here"), ("(top level)", "call")],
    ),
    "proc that has deleted itself": (
        """
        proc once {x} {
            rename once {}
            foreach n [lrepeat 50 a] {proc other$n {} {}}
            set y $x ;# @here
            incr y ;# @then
        }
        READY
        [string tolower ONCE] 1
        """,
        None,
    ),
    "proc that has redefined itself": (
        """
        proc once {x} {
            proc once {x} {}
            foreach n [lrepeat 50 a] {proc other$n {} {}}
            set y $x ;# @here
            incr y ;# @then
        }
        READY
        [string tolower ONCE] 1
        """,
        None,
    ),
    "hidden proc": (
        """
        proc secret {x} {
            set y $x ;# @here
            incr y ;# @then
        }
        READY
        interp hide {} secret
        interp invokehidden {} secret 1
        """,
        None,
    ),
    "tailcall": (
        """
        proc g {x} {
            set y $x ;# @here
            incr y ;# @then
        }
        proc f {} {tailcall g 1}
        READY
        f ;# @call
        """,
        [("g", "here"), ("(top level)", "call")],
    ),
    "suspended coroutine": (
        """
        proc gen {x} {
            yield
            set y $x ;# @here
            incr y ;# @then
        }
        coroutine c gen 1
        READY
        c ;# @call
        """,
        None,
    ),
    "two coroutines in one method": (
        """
        oo::class create Worker {
            method run {x} {
                yield
                if {!$x} return
                set y $x ;# @here
                incr y ;# @then
            }
        }
        Worker create worker
        coroutine first worker run 0
        coroutine second worker run 1
        first
        READY
        second
        """,
        None,
    ),
    "two coroutines in a method's uplevel": (
        """
        oo::class create Lock {
            method hold {body} {uplevel 1 $body}
        }
        Lock create lock
        proc work {x} {
            lock hold {
                yield
                if {!$x} return
                set y $x ;# @here
                incr y ;# @then
            }
        }
        coroutine first work 0
        coroutine second work 1
        first
        READY
        second
        """,
        None,
    ),
    "tcltest": (
        """
        package require tcltest
        READY
        tcltest::test one {} -setup {set x 0} -body {
            set y $x
            incr y
        } -result 1
        tcltest::test two {} -setup {set x 1} -body {
            set y $x ;# @here
            incr y ;# @then
        } -result 2
        """,
        None,
    ),
    "proc made at run time": (
        """
        proc define {name body} {proc $name x $body}
        define made {
            set y $x ;# @here
            incr y ;# @then
        }
        READY
        made 1 ;# @call
        """,
        [("made", "here"), ("(top level)", "call")],
    ),
    "redefined proc": (
        """
        proc f {x} {return old}
        f 0
        READY
        proc f {x} {
            set y $x ;# @here
            incr y ;# @then
        }
        f 1 ;# @call
        """,
        [("f", "here"), ("(top level)", "call")],
    ),
    "after": (
        """
        set x 1
        after 0 {
            set y $x ;# @here
            incr y ;# @then
            set done 1
        }
        READY
        vwait done ;# @call
        """,
        [("after 0", "here"), ("(top level)", "call")],
    ),
    "fileevent": (
        """
        lassign [chan pipe] reader writer
        proc readable {channel} {
            gets $channel x
            set y $x ;# @here
            incr y ;# @then
            set ::done 1
        }
        fileevent $reader readable [list readable $reader]
        puts $writer 1; flush $writer
        READY
        vwait done
        """,
        None,
    ),
    "child interpreter": (
        """
        interp create child
        child eval {
            proc f {x} {
                set y $x ;# @here
                incr y ;# @then
            }
        }
        READY
        child eval {f 1} ;# @call
        """,
        [("f", "here"), ("(top level)", "call"), ("(top level)", "call")],
    ),
    "safe interpreter": (
        """
        interp create -safe child
        child eval {
            proc f {x} {
                set y $x ;# @here
                incr y ;# @then
            }
        }
        READY
        child eval {f 1}
        """,
        None,
    ),
    "wrapped built-in commands": (
        """
        foreach name {source proc puts gets unknown exit} {
            rename $name real_$name
            interp alias {} $name {} real_$name
        }
        real_proc lassign {args} {error "not the usual lassign"}
        foreach channel [chan names] {close $channel}
        proc f {x} {
            set y $x ;# @here
            incr y ;# @then
        }
        READY
        f 1 ;# @call
        """,
        [("f", "here"), ("(top level)", "call")],
    ),
}
PACKAGES = {"itcl": ("Itcl", "tcl-itcl4"), "snit": ("snit", "tcllib")}


def program_text(name):
    if name in PACKAGES:
        need_tcl_package(*PACKAGES[name])
    return PROGRAMS[name][0].replace("READY", "set ready 1 ;# @ready")


@pytest.mark.parametrize("stop_at", [None, "ready"], ids=["set before loading", "set after defining"])
@pytest.mark.parametrize("name", PROGRAMS)
def test_breakpoint_stack_variables_and_next(debug, name, stop_at):
    program = debug(program_text(name), stop_at=stop_at)
    program.break_at("here")
    assert program.resume() == "here"
    assert program.evaluate("set x") == "1"
    if expected := PROGRAMS[name][1]:
        assert program.stack == expected
    assert program.next() == "then"
    assert program.evaluate("set y") == "1"
    assert (program.resume(), program.exit_code, program.output) == ("end", 0, "")


@pytest.mark.parametrize("name", PROGRAMS)
def test_step_gets_there(debug, name):
    program = debug(program_text(name), stop_at="ready")
    marks = program.walk(program.step)
    assert [mark for mark in marks if mark in ("here", "then")] == ["here", "then"]
    assert (program.exit_code, program.output) == (0, "")


def test_a_stop_in_a_method_whose_class_is_gone(debug):
    program = debug(
        """
        oo::class create C {
            method m {} {
                C destroy
                string repeat [lrepeat 1000 a] 10
                return 1 ;# @here
            }
        }
        puts [[C new] m] ;# @call
        """,
        stop_at="here",
    )
    assert program.stack == [("C m", "here"), ("(top level)", "call")]
    assert (program.resume(), program.output) == ("end", "1\n")


def test_a_file_sourced_with_an_encoding(debug):
    program = debug("source -encoding iso8859-1 lib.tcl\nputs [scan $word %c]\n", start=False)
    (program.files.folder / "lib.tcl").write_bytes(b"set word \xe9\nset after 1\n")
    program.session.breakpoints.add("lib.tcl:2")
    assert program.start() == "lib.tcl:2"
    assert (program.stop.location.source.line(1), program.value("word")) == ("set word é", "é")
    assert (program.resume(), program.output) == ("end", "233\n")


def test_a_file_that_a_child_interpreter_sources(debug):
    program = debug(
        "interp create child\nchild eval {source lib.tcl}\nset after 1 ;# @after\n",
        files={"lib.tcl": "set x 1 ;# @lib\n"},
        stop_at="lib",
    )
    assert program.stop.frames[0].interp == "child"
    assert program.next() == "after"


def test_a_child_that_outlives_our_time_limit_is_not_limited(debug):
    program = debug(
        "interp create c\nc eval {after 100; for {set i 0} {$i < 999} {incr i} {}}\nputs [interp limit c time]"
    )
    program.resume()
    assert program.output == bare("main.tcl", cwd=program.files.folder).stdout


def test_a_safe_interpreter_gains_no_power(debug):
    program = debug(
        """
        interp create -safe box
        box eval {
            if 0 {
                never ;# @inside
            }
        }
        puts [box eval {info exists ::tcldbg::attached}]
        foreach attempt {
            {::tcldbg::link exitProcess 9}
            {::tcldbg::link inProgram {} {puts escaped}}
            {::tcldbg::link dispatch {} cancellable {puts escaped}}
            {::tcldbg::rewrite::readSource main.tcl utf-8}
            {::tcldbg::call loading main.tcl utf-8 1 {}}
            {::tcldbg::call mainScript}
            {::tcldbg::call nonsense}
            {::tcldbg::link exchange {done 0 {} {}}}
            {::tcldbg::link post {}}
            {::tcldbg::link cancellable {open main.tcl}}
        } {
            catch {box eval $attempt} result
            if {[string match *attempt* $result] || [string match file* $result]} {puts "leak: $result"}
        }
        puts alive
        """
    )
    # Without a breakpoint inside, it would have no agent at all.
    program.break_at("inside")
    assert (program.resume(), program.exit_code, program.output) == ("end", 0, "1\nalive\n")


def test_threads_run_undisturbed(debug):
    need_tcl_package("Thread", "tcl-thread")
    program = debug(
        """
        package require Thread
        set worker [thread::create {
            proc sum {n} {for {set i 0} {$i <= $n} {incr i} {incr total $i}; return $total}
            thread::wait
        }]
        puts [thread::send $worker {sum 300000}] ;# @send
        thread::release -wait $worker
        """,
        stop_at="send",
    )
    program.walk(program.step)
    assert program.output == "45000150000\n"
