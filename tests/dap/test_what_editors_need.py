"""What Neovim, Emacs, Helix and VS Code were seen to rely on."""

import json
import os
import signal
import subprocess

import pytest

from tcldbg.session import SessionError

from machine import ROOT, TCLSH, TIMEOUT, Process, need_program, wait_until

CALLS = """
    proc g {} {
        return 1           ;# @g
    }
    proc f {x} {
        return $x          ;# @f
    }
    set café(k) 0
    set a [f [string length [g]]] ;# @here
    puts $a                ;# @after
"""


def answer(client, command, **arguments):
    number = client.send(command, **arguments)
    return client.take(lambda message: message.get("request_seq") == number)


def test_an_editor_restarts_by_itself_and_so_sends_its_breakpoints_again(editor):
    assert "supportsRestartRequest" not in editor().initialize()


def test_sigint_ends_the_adapter_without_a_fault(editor, launch):
    client = launch("puts [pid]\nvwait forever\n", client=editor(in_process=False))
    pid = int(wait_until(client.output))
    client.process.send_signal(signal.SIGINT)
    assert client.process.wait(TIMEOUT) == 0
    assert not os.path.exists(f"/proc/{pid}")


def test_neovim_counts_a_completion_from_zero_in_bytes(launch):
    client = launch("set total 1\nset b 2 ;# @here", stop_at="here", abilities={"clientID": "neovim"})
    text = "puts é$to"
    found = client.request("completions", text=text, column=len(text.encode()) + 1)["targets"]
    assert found == [{"label": "total", "start": len("puts é$".encode()), "length": 2}]


def test_an_unverified_breakpoint_keeps_its_line(editor, tmp_path):
    client = editor()
    client.initialize()
    (breakpoint,) = client.set_breakpoints({"path": str(tmp_path / "absent.tcl")}, {"line": 7})
    assert (breakpoint["verified"], breakpoint["line"]) == (False, 7)


def test_helix_gets_a_body_in_each_answer_and_names_no_context(launch):
    client = launch(CALLS, stop_at="after")
    assert client.request("setExceptionBreakpoints", filters=["uncaught"]) == {
        "breakpoints": [{"verified": True}]
    }
    assert "no such variable" in answer(client, "evaluate", expression="absent")["body"]["error"]["format"]
    results = [client.request("evaluate", expression=text)["result"] for text in ("a", "$a + 1", "f 5", "g")]
    assert results == ["1", "2", "5", "1"]


def test_a_request_while_it_runs_fails_with_not_stopped(launch):
    client = launch("puts started\nvwait forever\n")
    wait_until(client.output)
    for command, arguments in {"stackTrace": {"threadId": 1}, "evaluate": {"expression": "1"}}.items():
        assert answer(client, command, **arguments)["message"] == "notStopped"


@pytest.mark.parametrize(("choice", "mark"), [(0, "g"), (1, "f")])
def test_step_into_one_call_of_a_statement(launch, choice, mark):
    client = launch(CALLS, stop_at="here")
    targets = client.request("stepInTargets", frameId=client.frames()[0]["id"])["targets"]
    assert [target["label"] for target in targets] == ["g", "f [string length [g]]"]
    client.request("stepIn", threadId=1, targetId=targets[choice]["id"])
    client.event("stopped")
    assert client.frames()[0]["line"] == client.files.marks[mark][1]


def test_set_expression(launch):
    client = launch(CALLS, stop_at="after")
    assert client.request("setExpression", expression="$a", value="new")["value"] == "new"
    with pytest.raises(SessionError, match="not a variable"):
        client.request("setExpression", expression="$a + 1", value="2")
    client.resume("terminated")
    assert client.output() == "new\n"


@pytest.mark.parametrize("stop_at", [None, "wait"], ids=["running", "stopped"])
def test_terminate_lets_the_program_clean_up(launch, stop_at):
    text = "trap {puts {cleaned up}; exit 3} SIGTERM\nputs started\nvwait forever ;# @wait\n"
    client = launch(text, stop_at=stop_at, tclsh=need_program("expect", "expect"))
    wait_until(client.output)
    client.request("terminate")
    assert (client.event("exited"), client.output()) == ({"exitCode": 3}, "started\ncleaned up\n")


@pytest.mark.parametrize("stop_at", [None, "wait"], ids=["running", "stopped"])
def test_disconnect_can_leave_a_launched_program_running(editor, launch, stop_at):
    text = """
        puts started
        while {![file exists go]} {after 5} ;# @wait
        puts [string repeat x 200000]
        close [open done w]
    """
    client = launch(text, stop_at=stop_at, client=editor(in_process=False))
    wait_until(client.output)
    client.request("disconnect", terminateDebuggee=False)
    assert client.process.wait(TIMEOUT) == 0
    (client.files.folder / "go").touch()
    wait_until((client.files.folder / "done").exists)


def test_disconnect_can_end_a_host(editor):
    client = editor()
    client.initialize()
    client.request("attach")
    client.request("configurationDone")
    line = wait_until(lambda: client.log)[0].split("\n")[1]
    with Process([TCLSH], stdin=subprocess.PIPE, text=True) as shell:
        print(f"{line}\ntcldbg::breakpoint\nvwait forever", file=shell.stdin, flush=True)
        client.event("stopped")
        client.request("disconnect", terminateDebuggee=True)
        assert shell.wait(TIMEOUT) == 0


def in_node(script, **options):
    node = need_program("node", "npm")
    done = subprocess.run(
        [node, "-e", script], cwd=ROOT / "editors" / "vscode", capture_output=True, timeout=TIMEOUT, **options
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_vs_code_hovers_over_the_variable_under_the_pointer():
    cases = {
        "expr {$^n*$m}": "$n",
        "expr {$n*$^m}": "$m",
        'puts "size:$si^ze."': "$size",
        "puts $^a($k)": "$a($k)",
        "puts $a($^k)": "$k",
        "puts $^a([exit])": "$a",
        "puts ${odd ^name}": "${odd name}",
        "incr ::ns::co^unt": "$::ns::count",
        r"puts \$^n": None,
        "pu^ts $n": None,
    }
    script = f"""console.log(JSON.stringify({json.dumps(list(cases))}.map(
        (text) => require("./variables").variableAt(text.replace("^", ""), text.indexOf("^"))?.expression)))"""
    assert in_node(script) == list(cases.values())


def test_vs_code_shows_values_only_on_the_lines_of_the_frame():
    lines = ["set a 1", "proc f {x} {", "    if {$x} {", "        set y 2", "    }", "}", "f $a"]
    script = (
        f"console.log(JSON.stringify([3, 6].map((n) => require('./variables').linesOfFrame({lines}, n))))"
    )
    assert in_node(script) == [[1, 2, 3], [0, 1, 5, 6]]
