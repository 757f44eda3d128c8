"""The oracle reports what it should. These programs look for the debugger, so no engine can agree with them."""

import re
import subprocess

import pytest

from machine import TCLDBG

DEBUGGED = "set debugged [namespace exists ::tcldbg]\n"
COUNT = DEBUGGED + "if {!$debugged} {\n    set only bare\n}\n"


def test_a_miss_is_reported_with_a_command_that_shows_it(oracle):
    result = oracle(
        "main.tcl", files={"main.tcl": DEBUGGED + "foreach n [lrange {1 2 3} $debugged end] {\n set x $n\n}"}
    )

    assert result.returncode == 1
    miss = r"MISS main.tcl:3 \(count\) expected 3, seen 2, silent\n +\| set x \$n\n +(.*)"
    command = re.search(miss, result.stdout)[1].replace("&& tcldbg", f"&& {TCLDBG}")
    assert (
        subprocess.run(command, shell=True, capture_output=True, text=True).stdout.count(":3: level 0") == 2
    )
    assert "breakpoints: 2/3 agree (66.66%)" in result.stdout


@pytest.mark.parametrize(
    ("text", "findings"),
    [
        ("if {$debugged} {\n set x 1\n}", ["FALSE HIT main.tcl:3", "COVER main.tcl:3 hit"]),
        ("if {!$debugged} {\n set x 1\n}", ["MISS main.tcl:3", "COVER main.tcl:3 missed"]),
        (
            "proc 0 {} {\n list\n}\nproc 1 {} {\n list\n}\n$debugged; [expr {!$debugged}]",
            ["main.tcl:3 (order"],
        ),
        (
            "proc f {} {\n list\n}\nif {$debugged} {apply {{} f}} else f",
            ["main.tcl:3 (level: 2 in place of 1)"],
        ),
        (
            "puts $debugged",
            ["CHANGED: stdout line 1 is '1', bare '0'", "CHANGED under cover", "breakpoints 0/2"],
        ),
        ("puts [pid]; puts [lindex {a b} $debugged]", ["CHANGED: stdout line 2", "output varies bare"]),
        ("exit $debugged", ["CHANGED: exit code 1, bare 0"]),
    ],
    ids=["false hit", "cover", "order", "level", "output", "varying output", "exit code"],
)
def test_each_kind_of_disagreement_is_found(oracle, text, findings):
    result = oracle("main.tcl", files={"main.tcl": DEBUGGED + text})

    assert result.returncode == 1
    for finding in findings:
        assert finding in result.stdout


def test_a_run_that_does_not_end_is_ended(oracle):
    result = oracle(
        "main.tcl", "--grace=0", "--no-cover", files={"main.tcl": DEBUGGED + "while {$debugged} {after 50}"}
    )

    assert "CHANGED: not ended after" in result.stdout


def test_a_miss_that_the_debugger_names_is_announced(oracle):
    files = {"main.tcl": DEBUGGED + "if {!$debugged} {source part.tcl}", "part.tcl": "set x 1"}

    assert re.search(r"MISS part.tcl:1 .* announced: breakpoint \d", oracle("main.tcl", files=files).stdout)


def test_a_marker_in_data_disqualifies_its_line_alone(oracle):
    text = """array set on {
        open {
            set state opened
        }
    }
    set words {
        one two
    }
    switch [llength $words] {
        2 { eval $on(open) }
    }
    interp create -safe child
    child eval {
        set x 1
    }
    puts $state
    """
    result = oracle("main.tcl", "--bare-only", files={"main.tcl": text})

    assert "lines: 9 qualify; 2 changed by a marker\n" in result.stdout


def test_chance_and_lines_that_run_in_part_are_no_misses(oracle):
    text = """puts [clock microseconds]
    if {[pid] == 0} {puts never}
    foreach each [lrepeat [expr {[pid] % 1000 + 1}] x] {
        set x $each
    }
    """
    result = oracle("main.tcl", files={"main.tcl": text})

    assert result.returncode == 0, result.stdout
    assert "breakpoints 3/3; cover 2/2" in result.stdout
    assert "1 not deterministic" in result.stdout


def test_a_rerun_takes_the_cached_sample_of_what_missed(oracle, tmp_path):
    log = tmp_path / "runs"
    counted = f"set log [open {log} a]; puts $log run; close $log\n"
    files = {"bad.tcl": counted + COUNT, "other.tcl": "set x 1"}
    oracle("bad.tcl", "--no-cover", files=files)
    oracle("other.tcl", "--bare-only")
    log.write_text("")

    result = oracle("*.tcl", "--no-cover", "--missed")

    assert "MISS bad.tcl:4" in result.stdout
    assert "other.tcl" not in result.stdout
    assert log.read_text().count("run") == 3, "bare for its time, debugged, and marked to confirm the miss"
    assert oracle("bad.tcl", files={"bad.tcl": "set edited 1"}).stdout.startswith("bad.tcl: breakpoints 1/1")


def test_the_original_is_left_alone_and_each_run_starts_afresh(oracle):
    text = "puts [lsort [glob *]]\nfile mkdir made/inner\nfile delete data\n"

    result = oracle("main.tcl", files={"main.tcl": text, "data": ""})

    assert result.stdout.startswith("main.tcl: breakpoints 3/3")
    assert "varies" not in result.stdout
    assert {path.name: path.read_text() for path in oracle.code.iterdir()} == {"main.tcl": text, "data": ""}
