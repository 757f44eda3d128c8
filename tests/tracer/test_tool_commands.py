"""`trace --tool-commands`."""

import re
import subprocess

from machine import TCLDBG, TIMEOUT, need_program


def traced(folder, text, *options):
    (folder / "flow.tcl").write_text(text)
    command = [TCLDBG, "trace", "--tool-commands", "-o", "log", *options, "flow.tcl"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=TIMEOUT)
    return result, re.sub(r" *\d+\.\d{3} s  ", "", (folder / "log").read_text()).splitlines()


def test_only_what_the_script_asks_of_opensta_is_shown(tmp_path):
    need_program("sta", "opensta")
    flow = "proc units {unit} {\n    set_cmd_units -time $unit\n}\nunits n[string index s 0]\ncatch {link_design top}\n"
    _, lines = traced(tmp_path, flow, "--host", "sta -no_splash -exit {}")
    assert lines[0] == "flow.tcl:2  set_cmd_units -time ns"
    assert [line.partition("  failed")[0] for line in lines[1:]] == ["flow.tcl:5  link_design top"]


def test_an_imported_pass_of_yosys_is_shown_where_the_script_calls_it(tmp_path):
    need_program("yosys", "yosys")
    _, lines = traced(
        tmp_path, "yosys -import\nforeach word {a} {\n    log $word\n}\n", "--host", "yosys -q -c {}"
    )
    assert lines == ["flow.tcl:1  yosys -import", "flow.tcl:3  yosys log a"]


def test_a_script_without_a_tool_is_told_so(tmp_path):
    result, lines = traced(tmp_path, "puts [file exists flow.tcl]\n")
    assert (result.stdout, lines) == ("1\n", [])
    assert "no command of a host" in result.stderr


def test_the_commands_of_a_constraints_file_are_shown(tmp_path):
    need_program("sta", "opensta")
    (tmp_path / "c.sdc").write_text("set_cmd_units -time ns\n")
    _, lines = traced(tmp_path, "read_sdc c.sdc\n", "--host", "sta -no_splash -exit {}")
    assert lines == ["c.sdc:1  set_cmd_units -time ns", "flow.tcl:1  read_sdc c.sdc"]
