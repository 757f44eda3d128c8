"""Where a recording or its replay could differ from a bare run, or a step back from a step forward."""

import pytest
from travel.journeys import tcldbg
from travel.test_boundary import hosts_need_tcl8

from machine import TCLSH, bare, need_program, need_tcl_package
from scenario import Files


@pytest.fixture
def agrees(tmp_path, record, replay):
    def check(text):
        expected = bare("main.tcl", cwd=Files(tmp_path / "bare", text).folder)
        recorded = record(text)
        assert (expected.stderr, recorded.result.stderr, recorded.result.stdout) == ("", "", expected.stdout)
        assert replay(recorded).play_out() == expected.stdout

    return check


def test_no_stand_in_shows_in_error_info(agrees):
    agrees("""
        interp create child
        foreach script {
            gets {gets no} {chan gets no} {gets a b c} {chan gets} {interp eval no x} {interp hide {}}
            {interp eval child {error a}} {interp eval {} {error b}}
        } {
            catch $script message options
            puts [dict get $options -errorinfo]
        }
    """)


ROWS = """
    package require sqlite3
    sqlite3 db :memory:
    db eval -withoutnulls {select 1 a, 3 b, 4 c, 5 e union all select 2, NULL, 4, 5} row {  ;# @query
        puts [array get row]  ;# @body
    }
    puts [db eval -withoutnulls {select 7}]
    db eval -withoutnulls {select 8 n} {puts $n}  ;# @last
"""


def test_a_null_column_is_unset(agrees):
    need_tcl_package("sqlite3", "libsqlite3-tcl")
    agrees(ROWS)


def test_origin_finds_the_write_of_each_row(live):
    need_tcl_package("sqlite3", "libsqlite3-tcl")
    journey = live(ROWS, stop_at="last")
    journey.origin("row(a)")
    assert journey.stop.description == "origin of row(a): 1 -> 2"
    assert journey.origin("row(a)") == "query"
    assert journey.stop.description.endswith("1")


def test_info_loaded(agrees):
    agrees("puts [info loaded]\ncatch {info loaded a b c d} message\nputs [string range $message 0 35]")


def test_a_batch_ends_at_a_difference(record, tmp_path):
    recorded = record("puts [info cmdcount]\nputs more")
    result = tcldbg(tmp_path, "replay", "--tclsh", TCLSH, "--batch", "-x", "c", recorded.path)
    assert result.stdout.count("the replay differs") == 1
    assert result.returncode != 0
    assert "cannot reach the end" in result.stderr


def test_a_live_step_leaves_an_event_script_for_the_program(live):
    text = "after 0 {\n    set done 1  ;# @event\n}\nvwait done  ;# @waits\nputs over  ;# @after"
    journey = live(text, stop_at="waits")
    assert [journey.step(), journey.step()] == ["event", "after"]


UNSET = "set a 1\nputs $nope  ;# @fails\n"


def test_a_failed_read_at_the_top_level_keeps_its_line(live, record, replay):
    assert live(UNSET).here == replay(record(UNSET)).here == "fails"


def test_an_error_in_yosys_shows_nothing_of_the_agent(record, replay):
    hosts_need_tcl8()
    need_program("yosys", "yosys")
    recorded = record(UNSET, "--host", "yosys -q -c {}")
    assert recorded.result.stderr.endswith('(file "main.tcl" line 2)\n')
    assert replay(recorded).here == "fails"


def test_a_replay_opens_at_an_error_that_opensta_went_on_from(record, replay):
    hosts_need_tcl8()
    need_program("sta", "opensta")
    files = {"c.sdc": "set a 1\nnonsense  ;# @fails\nputs rest\n"}
    replayed = replay(record("read_sdc c.sdc\nputs end\n", "--host", "sta -no_splash -exit {}", files=files))
    assert replayed.here == "fails"
    assert replayed.play_out().endswith("rest\nend\n")


def test_steps_in_the_past_pass_over_a_package_that_loads(live):
    text = """
        package ifneeded own 1 {source own.tcl}
        package require own  ;# @requires
        set a 1  ;# @after
        set a 2  ;# @last
    """
    own = "set b 1  ;# @first\npackage provide own 1  ;# @provides\n"
    journey = live(text, stop_at="last", files={"own.tcl": own})
    assert [journey.reverse_step(), journey.reverse_step(), journey.step()] == ["after", "requires", "after"]
    journey.break_at("provides")
    assert [journey.reverse_step(), journey.reverse_step()] == ["provides", "first"]


def test_next_in_the_past_passes_over_a_control_proc(live):
    text = """
        proc control {body} {
            uplevel 1 $body
            set over 1
        }
        proc main {} {
            control {  ;# @call
                set a 1  ;# @body
            }
            set a 2  ;# @after
            set a 3  ;# @last
        }
        main
    """
    journey = live(text, stop_at="last")
    assert [journey.reverse_next() for _ in range(3)] == ["after", "body", "call"]
    assert [journey.next(), journey.next()] == ["body", "after"]


def test_runaway_recursion_opens_at_its_deepest_call(record, replay):
    replayed = replay(record("proc deeper {n} {\n    deeper [incr n]  ;# @calls\n}\ndeeper 0\n"))
    assert "too many nested evaluations" in replayed.stop.description
    assert (replayed.here, int(replayed.value("n")) > 900) == ("calls", True)


def test_zlib_streams_and_headers(agrees):
    agrees("""
        set stream [zlib stream deflate]
        $stream put -finalize abc
        puts [zlib inflate [$stream get]]
        $stream close
        zlib gunzip [zlib gzip abc -header {comment hello}] -headerVar header
        puts [dict get $header comment][info commands $stream]
    """)
