"""`skip`, and breakpoints that are not bound to code, at the console and in an editor."""

import pytest
from dap.conftest import editor, launch  # noqa: F401

from cli.shell import tcldbg
from scenario import Files

LIBRARY = {"lib.tcl": "proc twice {command} {\n    $command\n    $command\n}\n"}
CALLS_BACK = """
    source lib.tcl
    proc greet {} {
        puts hello
    }
    twice greet     ;# @call
"""
WORDS = """
    set never {
        puts never
    }
    set later {
        puts later
    }
    eval $later
    regexp -expanded {
        a b
    } ab
"""


def console(folder, text, lines, *options):
    Files(folder, text, LIBRARY)
    return tcldbg("console", *options, "main.tcl", input="\n".join([*lines, ""]), cwd=folder).stdout


@pytest.mark.parametrize(
    ("options", "lines", "reached"),
    [
        (["--skip", "twice"], [], "greet at main.tcl:3"),
        (["--skip", "l*.tcl"], [], "greet at main.tcl:3"),
        ([], ["skip tw*"], "greet at main.tcl:3"),
        (["--skip", "twice"], ["skip twice"], "twice at lib.tcl:2"),
    ],
    ids=["proc", "file", "command", "taken back"],
)
def test_a_step_passes_over_what_is_skipped_into_what_that_calls(tmp_path, options, lines, reached):
    said = console(tmp_path, CALLS_BACK, [*lines, "until 5", "step"], *options)
    assert f"(tcldbg) step\nStopped: step\n#0 {reached}\n" in said


def test_skip_in_an_editor(launch):  # noqa: F811
    client = launch(CALLS_BACK, "call", LIBRARY, skip=["lib.tcl"])
    client.request("stepIn", threadId=1)
    client.event("stopped")
    frames = [(frame["name"], frame["presentationHint"]) for frame in client.frames()]
    assert frames == [("greet", "normal"), ("twice", "subtle"), ("(top level)", "normal")]


def test_the_console_marks_what_is_not_bound(tmp_path):
    said = console(tmp_path, WORDS, ["b 2", "b 5", "b 9", "list", "c", "list", "c", "c"])
    _, before, after = said.split("(tcldbg) list")
    assert "Breakpoint 1: main.tcl:2 (unbound: " in said
    assert "Breakpoint 3: main.tcl:8 (moved from line 9) (line 9 is in data" in said
    assert [line.split()[:2] for line in before.split("\n") if "puts" in line][:2] == [["?", "2"], ["?", "5"]]
    assert [line.split()[:2] for line in after.split("\n") if "puts" in line] == [["?", "2"], ["B->", "5"]]
    assert "breakpoint 1 (main.tcl:2) never became active" in after


def test_an_editor_is_told_what_is_not_bound(launch):  # noqa: F811
    client = launch(WORDS, stopOnEntry=True)
    lines = [{"line": line} for line in (2, 5, 9)]
    never, later, moved = client.set_breakpoints({"path": str(client.files.main)}, *lines)
    assert [each["verified"] for each in (never, later, moved)] == [False, False, True]
    assert "not been run as code" in never["message"]
    assert (moved["line"], moved["message"][:17]) == (8, "line 9 is in data")
    assert client.resume()["hitBreakpointIds"] == [later["id"]]
    assert [client.breakpoints[each["id"]]["verified"] for each in (never, later)] == [False, True]
    assert "message" not in client.breakpoints[later["id"]]
