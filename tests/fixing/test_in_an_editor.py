"""Going on after a fix, over the Debug Adapter Protocol."""

import pytest
from dap.conftest import editor, launch  # noqa: F401

from tcldbg.session import SessionError

MAIN = "puts start\nsource step.tcl\nputs last\n"
STEP = "proc p {} {\n putz a\n}\np\nif {1} {\n puts b\n}\nputs c\n"


@pytest.fixture
def client(launch):  # noqa: F811
    client = launch(MAIN, files={"step.tcl": STEP})
    assert client.event("stopped")["reason"] == "exception"
    return client


def place(client):
    frame = client.frames()[0]
    assert "sourceReference" not in frame["source"]
    return frame["source"]["name"], frame["line"]


def test_the_capabilities(editor):  # noqa: F811
    capabilities = editor().initialize()
    assert capabilities["supportsRestartFrame"]
    assert capabilities["supportsGotoTargetsRequest"]


def test_restart_frame_stops_before_the_statement_and_takes_the_editors_breakpoints(client):
    client.files.edit("step.tcl", " putz a", " set a a\n" * 9 + " puts $a")
    source = {"path": str(client.files.folder / "step.tcl")}
    (beyond_the_old_end,) = client.set_breakpoints(source, {"line": 11})
    client.request("restartFrame", frameId=client.frames()[0]["id"])
    assert (client.event("stopped")["reason"], place(client)) == ("restart", ("step.tcl", 13))
    assert client.log[-1].endswith("step.tcl:13: p")
    assert client.resume()["hitBreakpointIds"] == [beyond_the_old_end["id"]]
    assert place(client) == ("step.tcl", 11)
    client.request("next", threadId=1)
    assert client.event("stopped")["reason"] == "step"
    assert (client.resume("exited"), client.output()) == ({"exitCode": 0}, "start\na\nb\nc\nlast\n")


def test_a_breakpoint_that_the_editor_has_moved_is_at_its_line_in_the_new_text(client):
    source = {"path": str(client.files.folder / "step.tcl")}
    client.set_breakpoints(source, {"line": 6})
    client.files.edit("step.tcl", " putz a", " puts a\n\n")
    client.set_breakpoints(source, {"line": 8})
    client.request("restartFrame", frameId=client.frames()[0]["id"])
    client.event("stopped")
    client.resume()
    assert (place(client), client.output()) == (("step.tcl", 8), "start\na\n")
    client.resume("exited")


def test_goto(client):
    def targets(name, line):
        source = {"path": str(client.files.folder / name)}
        return client.request("gotoTargets", source=source, line=line)["targets"]

    with pytest.raises(SessionError, match="line 6 is inside the statement of line 5"):
        targets("step.tcl", 6)
    with pytest.raises(SessionError, match=r"other\.tcl was not being sourced"):
        targets("other.tcl", 1)
    assert targets("main.tcl", 3)[0]["label"] == "puts last"
    client.files.edit("step.tcl", "puts c", "# comment\nputs c")
    (target,) = targets("step.tcl", 8)
    assert (target["label"], target["line"]) == ("puts c", 9)
    client.request("goto", threadId=1, targetId=target["id"])
    assert (client.event("stopped")["reason"], place(client)) == ("goto", ("step.tcl", 9))
    with pytest.raises(SessionError, match="earlier stop"):
        client.request("goto", threadId=1, targetId=target["id"])
    with pytest.raises(SessionError, match="needs a stop at an uncaught error"):
        client.request("restartFrame", frameId=client.frames()[0]["id"])
    assert (client.resume("exited"), client.output()) == ({"exitCode": 0}, "start\nc\nlast\n")


def test_reload(client):
    client.files.edit("step.tcl", "putz a", "return new")
    (note,) = client.request("reload")["notes"]
    assert note.startswith("Reloaded p")
    assert client.evaluate("p")["result"] == "new"
