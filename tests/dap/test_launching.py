import os
import subprocess

import pytest
from dap.client import launching

from tcldbg.session import SessionError

from machine import TCLSH, TIMEOUT, Process, bare, wait_until
from scenario import Files


def event_names(client):
    return [message["event"] for message in client.messages if message["type"] == "event"]


def test_arguments_folder_environment_and_exit_code(launch, monkeypatch):
    monkeypatch.setenv("KEPT", "kept")
    monkeypatch.setenv("REMOVED", "removed")
    client = launch(
        "puts [list $argv0 $argv [file tail [pwd]] $env(ADDED) $env(KEPT) [info exists env(REMOVED)]]\n"
        "puts stderr [gets stdin line]\nexit 3\n",
        args=["a b", "[exit]"],
        env={"ADDED": "$x", "REMOVED": None},
    )
    client.event("terminated")
    assert client.output("stdout") == "main.tcl {{a b} {[exit]}} program {$x} kept 0\n"
    assert client.output("stderr") == "-1\n"
    assert (client.events("exited"), client.events("stopped")) == ([{"exitCode": 3}], [])


def test_a_flood_of_output_arrives_whole_before_exited(launch):
    client = launch(
        "fconfigure stdout -encoding utf-8 -buffering full\n"
        'for {set i 0} {$i < 200000} {incr i} {puts "$i \\u20ac\\u20ac\\u20ac"}\nputs -nonewline last\n'
    )
    client.event("terminated")
    assert client.output() == "".join(f"{i} €€€\n" for i in range(200000)) + "last"
    assert event_names(client)[-2:] == ["exited", "terminated"]


def test_an_endless_flood_can_be_paused(launch):
    client = launch("while 1 {puts [string repeat x 5000]}\n")
    wait_until(lambda: client.events("output"))
    client.request("pause", threadId=1)
    assert client.event("stopped")["reason"] == "pause"


def test_a_pause_right_after_the_start_is_not_lost(launch):
    client = launch("while 1 {}\n")
    client.request("pause", threadId=1)
    assert client.event("stopped")["reason"] == "pause"


def test_output_that_is_not_text_or_looks_like_a_message(launch):
    client = launch(
        "fconfigure stdout -translation binary\n"
        'puts -nonewline "Content-Length: 2\\r\\n\\r\\n{}\\0\\xff\\xe2\\x82"\n'
    )
    client.event("terminated")
    assert client.output() == "Content-Length: 2\r\n\r\n{}\0\\xff\\xe2\\x82"


def test_a_child_that_keeps_the_output_open_does_not_delay_the_end(launch):
    client = launch("puts [exec sleep 100 &]\n")
    client.event("terminated")
    os.kill(int(client.output()), 9)
    assert client.events("exited") == [{"exitCode": 0}]


def test_a_killed_program_is_reported(launch):
    client = launch("exec kill -KILL [pid]\n")
    assert client.event("exited") == {"exitCode": 137}
    assert client.log == ["The program was killed by SIGKILL (Killed)"]


def test_no_debug_never_stops(editor, tmp_path):
    files = Files(tmp_path, "puts before ;# @here\ntcldbg::breakpoint\nerror boom\n")
    client = editor()
    client.initialize()
    client.launch(files, noDebug=True, stopOnEntry=True)
    assert not client.break_at("here")["verified"]
    client.request("setExceptionBreakpoints", filters=["uncaught", "raised"])
    client.request("configurationDone")
    client.take(lambda message: message.get("event") in ("stopped", "terminated"))
    assert (client.events("stopped"), client.events("exited")) == ([], [{"exitCode": 1}])
    files.write("main.tcl", "puts before\n\nerror boom\n")
    oracle = bare("main.tcl", cwd=tmp_path)
    assert (client.output("stdout"), client.output("stderr")) == (oracle.stdout, oracle.stderr)


def test_a_host(launch):
    client = launch("set a 5\nputs $a ;# @here\n", stop_at="here", host=f"{TCLSH} {{}}")
    assert client.evaluate("a", "hover")["result"] == "5"
    assert client.resume("exited") == {"exitCode": 0}


def test_launch_may_come_after_configuration_done(editor, tmp_path):
    client = editor()
    client.initialize()
    client.files = Files(tmp_path, "# comment ;# @comment\nset a 1\n")
    breakpoint = client.break_at("comment")
    assert (breakpoint["verified"], breakpoint["reason"]) == (False, "pending")
    client.request("configurationDone")
    client.launch(client.files)
    assert client.event("stopped")["hitBreakpointIds"] == [breakpoint["id"]]
    moved = client.event("breakpoint")["breakpoint"]
    assert (moved["id"], moved["verified"], moved["line"]) == (breakpoint["id"], True, 2)


@pytest.mark.parametrize(
    ("configuration", "message"),
    [
        ({"program": None}, '"program" is missing'),
        ({"program": "{absent}.tcl"}, "cannot read {absent}.tcl: no such file"),
        ({"program": "."}, "is a folder"),
        ({"cwd": "/no/such/folder"}, '"cwd" is not a folder'),
        ({"tclsh": "no-such-tclsh"}, "no-such-tclsh was not found"),
        ({"tclsh": TCLSH, "host": "sta {}"}, "not both"),
        ({"args": "one"}, '"args" must be a list'),
        ({"args": [1]}, 'each item of "args" must be a string'),
        ({"env": {"A": 1}}, '"A" must be a string'),
        ({"console": "other"}, '"console" must be one of'),
    ],
)
def test_a_bad_launch_names_its_cause_and_can_be_tried_again(editor, tmp_path, configuration, message):
    client, files = editor(), Files(tmp_path, "puts ran\n")
    client.initialize()
    with pytest.raises(SessionError, match=message):
        client.launch(files, **configuration)
    error = client.messages[-1]["body"]["error"]
    assert message in error["format"].format(**error.get("variables", {}))
    client.launch(files)
    client.request("configurationDone")
    client.event("terminated")
    assert client.output() == "ran\n"


def test_a_host_that_cannot_start_ends_the_run(editor, tmp_path):
    client = editor()
    client.initialize()
    client.launch(Files(tmp_path, ""), host="no-such-host {}")
    with pytest.raises(SessionError, match="cannot start no-such-host"):
        client.request("configurationDone")
    client.event("terminated")


def test_a_shell_that_is_not_tcl_ends_the_run(launch):
    client = launch("", tclsh="false")
    client.event("terminated")
    assert "before it ran any Tcl" in client.log[0]


def test_terminate_ends_a_running_program(launch):
    client = launch("puts [pid]\nwhile 1 {}\n")
    pid = int(wait_until(client.output))
    client.request("terminate")
    client.event("terminated")
    client.request("disconnect")
    assert not os.path.exists(f"/proc/{pid}")
    assert event_names(client).count("terminated") == 1


def test_restart_takes_a_new_configuration_and_keeps_the_breakpoints(launch):
    client = launch("puts $argv\nset a 1 ;# @here\n", stop_at="here", args=["old"])

    def restart(**changes):
        # No restart with a configuration fits the schema: it must be one of two, and is always both.
        arguments = {"arguments": launching(client.files, **changes)}
        client.response(client.send_unchecked(command="restart", arguments=arguments))

    with pytest.raises(SessionError, match="cannot read absent"):
        restart(program="absent")
    assert client.evaluate("set argv")["result"] == "old"
    restart(args=["new"])
    assert client.event("stopped")["hitBreakpointIds"] == [1]
    assert client.output() == "old\nnew\n"
    assert "terminated" not in event_names(client)


def test_restart_after_an_edit_moves_a_breakpoint(launch):
    client = launch("set a 1\nset b 2 ;# @here\n", stop_at="here")
    client.files.write("main.tcl", "set a 1\n\n\nset b 2\n")
    client.request("restart")
    client.event("stopped")
    assert client.frames()[0]["line"] == client.breakpoints[1]["line"] == 4


def test_attach_restart_and_let_go(editor, tmp_path):
    client = editor()
    client.files = Files(tmp_path, "proc greet {who} {\n puts hello-$who ;# @greet\n}\n")
    client.initialize()
    client.request("attach")
    client.break_at("greet")
    client.request("configurationDone")
    line = client.log[0].split("\n")[1]
    with Process([TCLSH], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as shell:
        print(f"source {client.files.main}\n{line}\ngreet you\ngreet again", file=shell.stdin, flush=True)
        client.event("stopped")
        assert client.values(client.scopes()["Locals"]) == {"who": "you"}
        client.request("restart")
        print(client.log[-1].split("\n")[1] + "\ngreet last", file=shell.stdin, flush=True)
        client.event("stopped")
        assert client.values(client.scopes()["Locals"]) == {"who": "last"}
        client.request("disconnect")
        assert shell.communicate(timeout=TIMEOUT)[0] == "hello-you\nhello-again\nhello-last\n"
