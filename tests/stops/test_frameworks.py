"""Names, steps and stacks in code that a framework or a host runs."""

import os

import pytest

from machine import is_tcl9, need_program, need_tcl_package
from tracer.running import Tracer

STA = "sta -no_splash -exit {}"
SYSTEMS = {
    "snit": """
        package require snit
        namespace import snit::type
        type Stack {
            option -size 3
            constructor {args} {
                $self configurelist $args ;# @configure
                set made 1 ;# @configured
            }
            method push {item} {
                set last $item ;# @body
                return $item ;# @then
            }
        }
        Stack stack -size 4 ;# @make
        stack push 1 ;# @call
        set done 1 ;# @done
    """,
    "Itcl": """
        package require Itcl
        namespace import itcl::*
        class Stack {
            method push {item}
        }
        body Stack::push {item} {
            set last $item ;# @body
            return $item ;# @then
        }
        Stack stack ;# @make
        stack push 1 ;# @call
        set done 1 ;# @done
    """,
    "nx": """
        package require nx
        nx::Class create Stack {
            :public method push {item} {
                set last $item ;# @body
                return $item ;# @then
            }
        }
        Stack create stack ;# @make
        stack push 1 ;# @call
        set done 1 ;# @done
    """,
    "XOTcl": """
        package require XOTcl
        xotcl::Class Stack
        Stack instproc push {item} {
            set last $item ;# @body
            return $item ;# @then
        }
        Stack stack ;# @make
        stack push 1 ;# @call
        set done 1 ;# @done
    """,
    "clay": """
        package require clay
        clay::define ::Stack {
            method push {item} {
                set last $item ;# @body
                return $item ;# @then
            }
        }
        Stack create stack ;# @make
        stack push 1 ;# @call
        set done 1 ;# @done
    """,
    "stooop": """
        package require stooop
        namespace import stooop::*
        class Stack {
            proc Stack {this} {}
            proc ~Stack {this} {}
            proc push {this item} {
                set last $item ;# @body
                return $item ;# @then
            }
        }
        set stack [new Stack] ;# @make
        Stack::push $stack 1 ;# @call
        set done 1 ;# @done
    """,
}
DEBIAN = {"Itcl": "tcl-itcl4", "nx": "nsf", "XOTcl": "nsf"}


@pytest.fixture(params=SYSTEMS)
def system(request):
    need_tcl_package(request.param, DEBIAN.get(request.param, "tcllib"))
    return SYSTEMS[request.param]


def shown(program):
    return [program.mark_of(frame) for frame in program.stop.frames if not frame.is_library]


@pytest.mark.parametrize("name", ["Stack::push", "Stack push"])
def test_a_method_by_the_name_that_was_written(debug, system, name):
    program = debug(system)
    breakpoint = program.break_on(name)
    assert (program.resume(), program.value("item"), breakpoint.unbound) == ("body", "1", "")
    assert program.stop.frames[0].name in ("Stack push", "Stack::push")
    assert shown(program) == ["body", "call"]
    assert (program.next(), program.next(), program.next()) == ("then", "done", "end")


@pytest.mark.parametrize("by_name", [False, True])
def test_a_breakpoint_in_a_method_that_exists_already(debug, system, by_name):
    program = debug(system, stop_at="make")
    breakpoint = program.break_on("Stack::push") if by_name else program.break_at("body")
    assert (breakpoint.unbound, breakpoint.caveat) == ("", "")
    assert (program.resume(), program.finish(), program.resume()) == ("body", "call", "end")


def test_a_step_arrives_in_the_method(debug, system):
    program = debug(system, stop_at="call")
    assert program.walk(program.step) == ["body", "then", "done"]


def test_a_proc_by_the_name_that_rename_gives_it(debug):
    program = debug("""
        proc slow_version {} {
            return 1 ;# @body
        }
        rename slow_version decode
        decode
    """)
    program.break_on("decode")
    assert program.walk(program.resume) == ["body"]


def test_next_over_snits_options(debug):
    need_tcl_package("snit", "tcllib")
    program = debug(SYSTEMS["snit"], stop_at="configure")
    assert (program.next(), program.next()) == ("configured", "call")


def test_next_goes_through_a_flow_in_opensta(debug):
    need_program("sta", "opensta")
    program = debug(
        """
        set a 1 ;# @first
        source other.tcl ;# @source
        set a 1 ;# @again
        foreach n {1 2} { ;# @loop
            incr a ;# @inside
        }
        puts $a ;# @last
        """,
        files={"other.tcl": "set b 1 ;# @other\nset b 1 ;# @twin\n"},
        host=STA,
    )
    assert program.walk(program.next) == ["source", "again", "loop", "inside", "inside", "last"]
    assert (program.restart(), program.next(), program.step()) == ("first", "source", "other")
    assert (program.next(), shown(program)) == ("twin", ["twin", "source"])
    assert not [frame.name for frame in program.stop.frames if "tcldbg" in frame.name]
    assert program.finish() in ("source", "again")


def test_next_in_the_bodies_of_tcltest_and_a_control_proc(debug):
    program = debug(
        """
        package require tcltest
        namespace import tcltest::*
        proc twice {body} {uplevel 1 $body; uplevel 1 $body}
        test one {} -setup {
            set a 1 ;# @setup
        } -body {
            twice { ;# @twice
                incr a ;# @inner
            }
            set a ;# @last
        } -result 3
        set done 1 ;# @done
        """,
        stop_at="setup",
    )
    assert program.walk(program.next) == ["twice", "inner", "inner", "last", "done"]


def test_a_lambda_run_through_uplevel_keeps_its_caller(debug):
    program = debug(
        """
        proc call {lambda} {
            uplevel 1 [list apply $lambda 1] ;# @uplevel
        }
        proc outer {} {
            call {{x} { ;# @outer
                incr x ;# @lambda
            }}
        }
        outer ;# @top
        """,
        stop_at="lambda",
    )
    assert [mark for mark in shown(program) if mark != "uplevel"] == ["lambda", "outer", "top"]
    assert program.finish() in ("uplevel", "outer")


def test_accents_in_a_path_under_the_c_locale(debug):
    program = debug(
        "source [lindex [glob */lib.tcl] 0]\nf ;# @call\n",
        files={"café/lib.tcl": "proc f {} {\n    return 1 ;# @here\n}\n"},
        env=os.environ | {"LC_ALL": "C"},
        stop_at="here",
    )
    assert program.stack == [("f", "here"), ("(top level)", "call")]


if is_tcl9():

    def test_a_file_in_a_zip_archive(debug):
        program = debug(
            """
            zipfs mkzip lib.zip lib lib
            file delete -force lib
            zipfs mount lib.zip app
            source //zipfs:/app/inner.tcl
            f
            """,
            files={"lib/inner.tcl": "proc f {} {\n    return 1\n}\n"},
        )
        program.session.breakpoints.add("//zipfs:/app/inner.tcl:2")
        assert (program.resume(), program.stop.frames[0].name) == ("inner.tcl:2", "f")


def test_steps_pass_over_what_is_skipped_and_stop_in_what_that_calls(debug):
    program = debug(
        """
        source helpers.tcl
        proc noisy {} {
            set a 1
        }
        proc mine {} {
            return 1 ;# @mine
        }
        noisy ;# @first
        call mine ;# @second
        set done 1 ;# @done
        """,
        files={
            "helpers.tcl": "proc call {name} {\n    set b 1\n    uplevel 1 [list $name]\n    set b 2\n}\n"
        },
        stop_at="first",
        skip=("nois*", "helpers.tcl"),
    )
    assert program.walk(program.step) == ["second", "mine", "done"]


def test_a_control_proc_that_is_loaded_at_its_first_call(debug):
    need_tcl_package("control", "tcllib")
    program = debug(
        """
        package require control
        proc main {} {
            control::do { ;# @do
                set a 1 ;# @body
            } while 0
        }
        main ;# @top
        """,
        stop_at="body",
    )
    frames = [(each.name, program.mark_of(each)) for each in program.stop.frames if not each.is_library]
    assert frames == [("main", "body"), ("main", "do"), ("(top level)", "top")]


def test_an_error_in_a_file_that_is_read_and_evaluated(debug):
    program = debug(
        "set channel [open rules]; set text [read $channel]; close $channel\neval $text ;# @eval\n",
        files={"rules": "set a 1\nif 1 {\n    puts $nothing ;# @error\n}\n"},
    )
    assert (program.resume(), shown(program)) == ("error", ["error", "eval"])


def test_cover_finds_a_file_that_a_reader_names_as_the_script(tmp_path):
    tracer = Tracer(tmp_path)
    tracer.write("set a [string length $argv]\nif {$a < 0} {\n    puts never\n}\n", "rules")
    assert tracer.coverage("info script rules\neval [exec cat rules]\n")["rules"] == ([1, 2], [3])


def test_an_error_below_a_body_that_was_handed_on_twice(debug):
    need_tcl_package("struct::list", "tcllib")
    program = debug("""
        package require struct::list
        proc inner {} {error boom} ;# @error
        proc main {} {
            struct::list mapfor each {1} { ;# @mapfor
                inner ;# @call
            }
        }
        main ;# @top
    """)
    assert (program.resume(), shown(program)) == ("error", ["error", "call", "mapfor", "top"])
