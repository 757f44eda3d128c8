"""A breakpoint is bound to code or visibly not, and says so when it is slow or has moved."""

import pytest

from machine import need_tcl_package
from tracer.running import Tracer

TABLE = """
    set table {
        first {
            set a 1 ;# @run
        }
        second {
            set b 2 ;# @data
        }
    }
    set ready 1 ;# @ready
    eval [dict get $table first]
"""


def test_one_in_a_word_is_unbound_until_that_runs_as_code(debug):
    program = debug(TABLE)
    run, data = program.break_at("run"), program.break_at("data")
    assert run.unbound and data.unbound
    assert program.resume() == "run"
    assert (run.unbound, bool(data.unbound)) == ("", True)
    assert program.resume() == "end"
    assert program.log == [
        "breakpoint 2 ("
        + data.target
        + ") never became active: it is in a word that was never seen to run as code"
    ]


def test_one_that_moves_out_of_data_says_so(debug):
    program = debug("puts {\n    text ;# @inside\n}\n")
    assert "stops at the statement around" in program.break_at("inside").caveat
    assert program.resume() == "end"
    assert ["stops at the statement around" in each for each in program.log] == [True]


LATE = {
    "table": TABLE,
    "lambda": """
        set f {{} {
            set a 1 ;# @run
        }}
        apply $f
        set ready 1 ;# @ready
        apply $f
    """,
    "catch in a proc": """
        proc attempt {script} {catch $script}
        set s {
            set a 1 ;# @run
        }
        attempt $s
        set ready 1 ;# @ready
        attempt $s
    """,
    "catch in the running file": """
        set s {
            set a 1 ;# @run
        }
        set ready 1 ;# @ready
        catch $s
    """,
    "timer": """
        after 0 {
            set done 1 ;# @run
        }
        set ready 1 ;# @ready
        vwait done
    """,
    "trace": """
        trace add variable x write {
            set a 1 ;# @run
        list}
        set ready 1 ;# @ready
        set x 1
    """,
    "child": """
        interp create child
        child eval {
            proc f {} {
                set a 1 ;# @run
            }
        }
        set ready 1 ;# @ready
        child eval f
    """,
    "control proc in a proc": """
        proc twice {body} {uplevel 1 $body}
        proc main {} {
            set ready 1 ;# @ready
            twice {
                set a 1 ;# @run
            }
        }
        main
    """,
}


@pytest.mark.parametrize("kind", LATE)
def test_one_that_is_added_later_stops_too(debug, kind):
    program = debug(LATE[kind], stop_at="ready")
    breakpoint = program.break_at("run")
    is_slow = kind in ("timer", "trace", "catch in the running file")
    assert ("slow" in breakpoint.caveat, "restart makes it fast" in breakpoint.caveat) == (is_slow, is_slow)
    assert program.walk(program.resume) == ["run"]


def test_a_command_of_c_that_runs_scripts_is_named_as_slow(debug):
    need_tcl_package("sqlite3", "libsqlite3-tcl")
    program = debug("""
        package require sqlite3
        sqlite3 db :memory:
        db eval {select 1 as n union select 2} {
            incr total $n ;# @row
        }
        db commit_hook {
            set a 0 ;# @kept
        }
        db eval {create table t(n)}
    """)
    row, _ = program.break_at("row"), program.break_at("kept")
    assert program.walk(program.resume) == ["row", "row", "kept"]
    assert "moving the code into a proc makes it fast" in row.caveat


def test_cover_lists_the_words_that_it_cannot_tell_from_data(tmp_path):
    report = Tracer(tmp_path).reported("cover", TABLE)
    assert "100.0%" not in report
    assert report.rstrip().endswith("main.tcl: 5")
