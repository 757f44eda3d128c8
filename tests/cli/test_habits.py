"""What users of gdb and pdb type at the console."""

import pytest

from cli.shell import tcldbg
from machine import TCLSH

PROGRAM = """\
proc half {n {label x}} {
    set result [expr {$n / 2}]
    return $result
}
proc ten {} {return 10}
set items {a b c}
set total [half [ten]]
puts $total
"""


@pytest.fixture
def answers(tmp_path):
    def converse(*lines, program=PROGRAM):
        (tmp_path / "p.tcl").write_text(program)
        done = tcldbg("console", "--tclsh", TCLSH, "p.tcl", cwd=tmp_path, input="\n".join([*lines, "q\n"]))
        return [each.partition("\n")[2] for each in done.stdout.split("(tcldbg) ")[1:]]

    return converse


def test_a_count_repeats_a_step_until_something_else_stops_it(answers):
    assert "p.tcl:7" in answers("n 3")[0]
    assert "breakpoint 1" in answers("b 6", "n 4")[1]


def test_step_into_a_call_by_its_name(answers):
    _, refusal, entered, _ = answers("n 3", "s third", "s half")
    assert refusal == "this statement does not call third, but ten and half\n"
    assert "#0 half at p.tcl:2" in entered


def test_looking_at_a_frame(answers):
    *_, full, arguments, source, breakpoints, _ = answers(
        "b 3", "c", "bt full 1", "args", "ll", "info breakpoints"
    )
    assert full == "> #0 half at p.tcl:3\n      n = 10\n      label = x\n      result = 5\n"
    assert arguments == "n = 10\nlabel = x\n"
    assert [line[3:8].strip() for line in source.splitlines()] == ["1", "2", "3", "4"]
    assert breakpoints.startswith("Breakpoint 1: p.tcl:3")


def test_whatis(answers):
    kinds = answers("t 8", "whatis items", "whatis total", "whatis $total / 2.0", "whatis argv0")[1:-1]
    assert kinds == ["list of 3 items\n", "integer\n", "number\n", "text\n"]


def test_the_scripts_globals_stand_apart(answers):
    _, own, everything, _ = answers("t 8", "locals", "globals all")
    assert own.splitlines()[:-1] == ["items = a b c", "total = 5"]
    assert "auto_path = " in everything


def test_a_mistyped_command_gets_a_suggestion(answers):
    _, ours, programs, _ = answers("t 8", "contineu", "halff 4")
    assert ("did you mean continue" in ours, "did you mean half" in programs) == (True, True)


@pytest.mark.parametrize("name", ["ll", "args", "whatis", "tb", "a"])
def test_a_new_name_yields_to_the_programs_command(answers, name):
    assert answers("n", name, program=f"proc {name} {{}} {{return mine}}\nset x 1\n")[1] == "mine\n"


def test_a_file_that_uplevel_has_sourced_keeps_its_variables_as_a_caller(answers, tmp_path):
    (tmp_path / "outer.tcl").write_text("set n 3\nsource inner.tcl\n")
    (tmp_path / "inner.tcl").write_text("report\n")
    program = "proc report {} {\nlist\n}\nproc run {} {set n 0; uplevel #0 source outer.tcl}\nrun\n"
    said = answers("b 2", "c", "up", "p n", "up", "p n", "up", "locals", program=program)
    assert said[3::2] == ["3\n", "3\n", "Locals: hidden by uplevel or a coroutine\n"]
