"""Going back at the console and from an editor."""

from dap.client import Client
from travel.journeys import tcldbg

from machine import ROOT, TCLSH
from scenario import Files


def commands(*lines):
    return [word for line in lines for word in ("-x", line)]


def test_the_console_walks_from_a_recorded_error_to_its_cause(tmp_path):
    recorded = tcldbg(ROOT, "record", "-o", tmp_path / "r", "--tclsh", TCLSH, "samples/stock.tcl")
    assert (recorded.returncode, recorded.stderr.splitlines()[0]) == (1, 'expected integer but got "2O"')
    walk = commands("origin count", "origin stock(tea)", "p line", "rf", "moment", "retry")
    result = tcldbg(tmp_path, "replay", "--tclsh", TCLSH, "--batch", *walk, "r")
    lines = result.stdout.splitlines()
    assert lines[:2] == recorded.stdout.splitlines()
    assert lines[2] == 'Stopped: uncaught error: expected integer but got "2O"'
    assert {"Stopped: origin of stock(tea): 25 -> 2O", "tea = 2O", "the past cannot be changed"} <= {*lines}
    assert (result.returncode, lines[-1]) == (1, "The program had exited with code 1")


def test_the_commands_yield_to_the_programs_own(tmp_path):
    Files(tmp_path, "proc origin {} {return own}\nproc rs {} {return also}\nset a 1\nset b 2")
    walk = commands("until 4", "origin", "rs", "\\rs", "\\origin b")
    result = tcldbg(tmp_path, "console", "--record", "--tclsh", TCLSH, "--batch", *walk, "main.tcl")
    assert {"own", "also", "In the past, at moment 3 of 4"} <= {*result.stdout.splitlines()}


def test_an_editor_steps_back_in_a_live_program_and_in_a_recording(tmp_path, record, dialogues):
    text = "set a 1  ;# @first\nputs printed\nset a 2  ;# @second\nerror failed\n"
    recorded = record(text)
    for configuration in ({"record": True}, {"replay": str(recorded.path)}):
        dialogues.append(client := Client(in_process=True))
        client.initialize()
        client.launch(Files(tmp_path / "again", text), **configuration)
        client.break_at("first", condition="0")
        client.request("configurationDone")
        assert client.event("stopped")["reason"] == "exception"
        assert client.events("capabilities") == [{"capabilities": {"supportsStepBack": True}}]
        assert client.output("stdout") == "printed\n"
        for line in (4, 3):
            client.request("stepBack", threadId=1)
            assert "in the past" in client.event("stopped")["description"]
            assert client.frames()[0]["line"] == line
        assert client.evaluate("set a")["result"] == "1"
        client.request("reverseContinue", threadId=1)
        client.event("stopped")
        assert client.frames()[0]["line"] == 1
    assert (
        "printed"
        in client.request("source", sourceReference=client.frames()[0]["source"]["sourceReference"])[
            "content"
        ]
    )
