"""`--follow`, and the tracer in threads and processes."""

import json
import os

import pytest

from cli.shell import is_alive, tcldbg
from machine import bare, need_program, wait_until
from scenario import Files

LIBRARY = """
    proc sign {n} {
        if {$n < 0} {
            return negative             ;# @negative
        } elseif {$n > 0} {
            return positive             ;# @positive
        }
        return zero
    }
"""
SUITE = {
    "lib.tcl": LIBRARY,
    **{
        f"{name}.test": f"""
            package require tcltest
            source lib.tcl
            tcltest::test {name} {{}} -body {{
                sign {number}
            }} -result {name}
            tcltest::cleanupTests
        """
        for name, number in (("negative", -1), ("positive", 1))
    },
}
ALL = "package require tcltest\ntcltest::runAllTests\n"
FORKING = """
    proc work {who} {
        return $who                     ;# @work
    }
    if {[fork] == 0} {
        work child
        close [open done w]
        exit
    }
    while {![file exists done]} {after 5}
    work parent
"""


def test_each_file_of_a_test_suite_stops_in_its_own_process(debug):
    run = debug(ALL, files=SUITE, follow=True)
    run.break_at("negative")
    entered = run.break_on("sign", hit_condition="==2")
    assert (run.resume(), run.value("n")) == ("negative", "-1")
    assert [each.name for each in run.session.threads()] == ["main", "process negative.test"]
    run.resume()
    assert (run.stop.breakpoints, run.next()) == ((entered,), "positive")
    assert run.resume() == "end"
    assert "Total\t2\tPassed\t2" in run.output
    assert run.log == []


def test_a_missed_breakpoint_mentions_follow(debug):
    run = debug(ALL, files=SUITE)
    run.break_at("negative")
    assert run.resume() == "end"
    assert "--follow" in run.log[-1]


def test_cover_gives_one_report_for_a_suite(tmp_path):
    main = Files(tmp_path, ALL, SUITE).main
    report = tcldbg("cover", "--follow", "--only", "lib.tcl", main, cwd=tmp_path).stderr
    assert report.splitlines()[1].split() == ["lib.tcl", "5", "1", "80.0%", "7"]


def test_pipelines_behave_as_under_tclsh_and_carry_no_token(tmp_path):
    files = Files(
        tmp_path,
        """
        set shell [info nameofexecutable]
        puts [exec echo in | $shell child.tcl {a b} | tr a-z A-Z 2>@1]
        puts [exec -ignorestderr -- env MARK=1 $shell -encoding utf-8 child.tcl << text > out.txt]
        puts [exec cat out.txt]
        puts [exec ./child.tcl direct <<x]
        set pipe [open |[list $shell child.tcl piped] r+]
        puts $pipe line; flush $pipe
        puts [read $pipe]; close $pipe
        puts [exec $shell << {puts "from stdin"}]
        puts [catch {exec $shell 2>@1 child.tcl <<x} message]$message
        foreach script {fails.tcl missing.tcl} {
            catch {exec $shell $script} message options
            puts "[dict get $options -errorinfo] [lreplace [dict get $options -errorcode] 1 1]"
        }
        """,
        {
            "child.tcl": """
                #!/usr/bin/env tclsh
                proc show {} {
                    puts "$::argv0 $::argv [gets stdin] [lsort [array names ::env]]"
                    puts [regexp {[0-9a-f]{32}} [exec ps -o args= -p [pid]]]
                }
                show
            """,
            "fails.tcl": "proc p {} {error broken}\np\n",
        },
    )
    (tmp_path / "child.tcl").chmod(0o755)
    traced = tcldbg("trace", "--follow", files.main, cwd=tmp_path)
    assert traced.stdout == bare(files.main, cwd=tmp_path).stdout
    assert traced.stderr.count("-> show") == 4
    assert "no existing file is not followed" in traced.stderr


@pytest.mark.parametrize(
    "start",
    [
        "env -u HOME $shell",
        "env -i $shell",
        "env -C .. $shell [file tail [pwd]]/",
        "nice -n 1 timeout 60 $shell",
    ],
)
def test_a_shell_behind_a_wrapper(debug, start):
    text = (
        f"set shell [info nameofexecutable]\nputs [exec {start}{'' if start.endswith('/') else ' '}child.tcl]"
    )
    run = debug(text, files={"child.tcl": "puts $argv0 ;# @child"}, follow=True)
    run.break_at("child")
    assert run.walk(run.resume) == ["child"]
    assert run.output == bare(run.files.main, cwd=run.files.folder).stdout


def test_a_shell_that_cannot_be_followed_is_named(debug):
    need_program("expect", "expect")
    text = 'puts [exec expect -f child.tcl -c {puts first} b]\nputs [exec sh -c "tclsh child.tcl c"]'
    run = debug(text, files={"child.tcl": "puts $argv"}, follow=True)
    assert (run.resume(), run.output) == ("end", "first\nb\nc\n")
    assert run.log == [
        "a Tcl shell with the option -c is not followed",
        "a Tcl shell behind `sh` is not followed",
    ]


@pytest.mark.parametrize("start", ["exec tclsh child.tcl", "close [open {|tclsh child.tcl}]"])
@pytest.mark.parametrize("follow", [True, False])
def test_a_shell_that_a_thread_starts(debug, start, follow):
    text = f"package require Thread\nthread::send [thread::create] {{{start}}}"
    run = debug(text, files={"child.tcl": "set a 1 ;# @child"}, follow=follow)
    run.break_at("child")
    assert run.walk(run.resume) == ["child"] * follow
    assert any("--follow" in each for each in run.log) != follow


def test_a_process_that_outlives_the_program_is_waited_for(debug):
    run = debug(
        "exec [info nameofexecutable] late.tcl &", files={"late.tcl": "set a 1 ;# @late"}, follow=True
    )
    run.break_at("late")
    assert run.walk(run.resume) == ["late"]


def test_quitting_ends_a_stopped_process(debug):
    run = debug(ALL, files=SUITE, follow=True, stop_at="negative")
    pid = run.evaluate("pid")
    run.session.close()
    wait_until(lambda: not is_alive(pid))


def test_a_forked_process_is_debugged_and_traced(debug, tmp_path):
    expect = need_program("expect", "expect")
    run = debug(FORKING, tclsh=expect, follow=True)
    breakpoint = run.break_at("work")
    assert (run.resume(), run.stop.thread, run.value("who")) == ("work", 2, "child")
    assert run.stack == [("work", "work"), ("(top level)", "main.tcl:5")]
    assert (run.resume(), run.stop.thread, run.value("who")) == ("work", 1, "parent")
    assert (run.resume(), breakpoint.hits) == ("end", 2)
    trace = tcldbg("trace", "--tclsh", expect, "--follow", run.files.main, cwd=tmp_path).stderr
    assert "-> work who=child" in trace
    assert trace.count("-> work") == 2


THREADED = """
    package require Thread
    set id [thread::create]
    thread::send $id {
        proc spin {} {
            for {set i 0} {$i < 500000} {incr i} {}
        }
        proc unused {} {
            return never
        }
    }
    proc ask {id} {thread::send $id spin}
    ask $id
"""


@pytest.fixture
def threaded(tmp_path):
    return Files(tmp_path, THREADED).main


def test_a_trace_names_the_thread_of_each_call(threaded):
    lines = tcldbg("trace", "--format", "jsonl", "-o", "-", threaded).stdout.splitlines()
    calls = [each for each in map(json.loads, lines) if each["event"] == "call"]
    assert {(each["name"], each.get("thread"), each["depth"], each["line"]) for each in calls} == {
        ("ask", None, 1, 11),
        ("spin", 2, 1, 4),
    }
    chrome = json.loads(tcldbg("trace", "--format", "chrome", "-o", "-", threaded).stdout)["traceEvents"]
    assert {each["name"]: each["tid"] for each in chrome if each["ph"] == "B"} == {"ask": 1, "spin": 2}


def test_profile_and_cover_include_threads(threaded):
    assert "main.tcl;(threads);spin " in tcldbg("profile", "--format", "folded", threaded).stderr
    row = tcldbg("cover", threaded, cwd=os.path.dirname(threaded)).stderr.splitlines()[1].split()
    assert (row[2], row[-1]) == ("1", "8")
