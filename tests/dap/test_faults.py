"""Bad input, and an adapter that is killed or abandoned."""

import os
import random
import signal
from pathlib import Path

import pytest
from dap.client import framed

from tcldbg.session import SessionError

from machine import TIMEOUT, wait_until

THREADS = framed({"seq": 500, "type": "request", "command": "threads"})
SPIN = "puts [pid]\nproc spin {} {puts spinning; while 1 {}}\nset a 1 ;# @here\nspin\n"


def refusals(client):
    return [message["message"] for message in client.messages if message.get("success") is False]


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"hello\r\n\r\n\xff\x00", "no Content-Length header"),
        (random.Random(1).randbytes(300_000), "no Content-Length header"),
        (b"Content-Length: many\r\n\r\n{}", "no Content-Length header"),
        (b"Content-Length: 99999999999\r\n\r\n", "over the limit"),
        (b'Content-Length: 5000\r\n\r\n{"seq": 1, "ty', "ended before its 5000 bytes"),
        (b'Content-Length: 20\r\n\r\n{"seq": 1, "ty', "not JSON"),
        (framed(b""), "not JSON"),
        (framed(b'{"a": "\xff"}'), "not JSON"),
        (framed(b"[" * 100_000), "not JSON"),
        (framed(b"[1]"), "not a JSON object"),
        (framed({}), '"seq" is missing'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_garbage_gets_one_error_and_the_next_request_its_answer(editor, data, message):
    client = editor()
    client.write(data + THREADS)
    assert client.response(500)["threads"]
    (refusal,) = refusals(client)
    assert message in refusal


def test_a_message_in_pieces_and_with_other_headers(editor):
    client = editor()
    for byte in b"Content-Type: application/json\r\n" + THREADS.replace(b"\r\n", b"\r\nX-Other: 1\r\n", 1):
        client.write(bytes([byte]))
    assert client.response(500)["threads"]
    assert refusals(client) == []


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"command": "disassemble"}, "does not support the request 'disassemble'"),
        ({"command": ["next"]}, '"command" must be a string'),
        ({"command": "threads", "type": "event"}, '"type" must be "request"'),
        ({"command": "next", "arguments": 5}, '"arguments" must be an object'),
        ({"command": "next"}, "no program has been launched"),
        ({"command": "setBreakpoints", "arguments": {"source": {}}}, '"path" is missing'),
        ({"command": "source", "arguments": {"sourceReference": 7}}, "there is no source 7"),
        ({"command": "initialize", "arguments": {"pathFormat": "uri"}}, "not URIs"),
    ],
)
def test_a_malformed_request_is_refused_by_name(editor, fields, message):
    client = editor()
    with pytest.raises(SessionError, match=message):
        client.response(client.send_unchecked(**fields))
    assert client.request("threads")["threads"]


def test_random_arguments_leave_a_stopped_program_as_it_was(launch):
    client = launch("set kept {1 2}\nset a 1 ;# @here\nputs $kept\n", stop_at="here")
    client.children(client.scopes()["Globals"])
    chance = random.Random(6)
    commands = [
        "stackTrace",
        "scopes",
        "variables",
        "evaluate",
        "completions",
        "exceptionInfo",
        "dataBreakpointInfo",
        "source",
        "launch",
        "cancel",
        "setBreakpoints",
        "setFunctionBreakpoints",
        "setDataBreakpoints",
        "setExceptionBreakpoints",
    ]
    numbers, texts = (
        [0, 1, 2, -1, 10**30],
        ["", "{", "[", "\0", "1 a", "²", "a:b", "\ud800", "main.tcl", "::"],
    )
    samples = dict.fromkeys(
        ["frameId", "variablesReference", "start", "count", "line", "column", "levels", "sourceReference"],
        numbers,
    )
    samples |= dict.fromkeys(
        [
            "name",
            "expression",
            "text",
            "path",
            "dataId",
            "condition",
            "hitCondition",
            "logMessage",
            "filterId",
        ],
        texts,
    )

    def arguments(depth):
        odd = [None, True, 1.5, "x", [], {}, [None]]
        made = {
            name: chance.choice(odd if chance.random() < 0.1 else values) for name, values in samples.items()
        }
        made = {name: value for name, value in made.items() if chance.random() < 0.7}
        return made | ({"source": arguments(0), "breakpoints": [arguments(0)]} if depth else {})

    for _ in range(600):
        number = client.send_unchecked(command=chance.choice(commands), arguments=arguments(1))
    client.take(lambda message: message.get("request_seq") == number)
    assert [text for text in refusals(client) if "internal error" in text] == []
    assert client.evaluate("set kept")["result"] == "1 2"


def test_half_a_message_and_then_the_end(editor):
    client = editor(in_process=False)
    client.write(THREADS + THREADS[:-9])
    client.close_input()
    assert client.process.wait(TIMEOUT) == 0
    assert client.response(500)["threads"]
    wait_until(lambda: refusals(client))


@pytest.mark.parametrize("state", ["running", "stopped", "evaluating"])
@pytest.mark.parametrize("end", ["disconnect", "closed input", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_the_adapters_end_leaves_no_process_and_no_file(editor, launch, tmp_path, end, state):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    client = editor(in_process=False, env=os.environ | {"TMPDIR": str(scratch)})
    launch(SPIN, stop_at="here", client=client)
    pid = int(client.output())
    assert list(scratch.iterdir())
    if state != "stopped":
        command = "continue" if state == "running" else "evaluate"
        client.send(command, threadId=1, expression="spin", context="repl")
        wait_until(lambda: "spinning" in client.output())
    if end == "disconnect":
        client.request("disconnect")
    elif end == "closed input":
        client.close_input()
    else:
        client.process.send_signal(signal.Signals[end])
    client.process.wait(TIMEOUT)
    wait_until(lambda: not is_running(pid) and not list(scratch.iterdir()), "the program and its files to go")


@pytest.mark.parametrize("logpoint", [False, True])
def test_an_editor_that_stops_reading_holds_a_flood_back_and_can_still_leave(editor, launch, logpoint):
    line = "set a $text" if logpoint else "puts $text"
    client = editor(in_process=False)
    launch(
        f"set text [string repeat x 999]\nwhile 1 {{\n {line} ;# @flood\n}}\n",
        client=client,
        stopOnEntry=True,
    )
    pid = client.evaluate("pid")["result"]
    if logpoint:
        client.break_at("flood", logMessage="{text}")
    client.resume("output")
    client.reading.clear()
    wait_until(lambda: client.unread_bytes() > 40_000, "the pipe to fill")
    client.close_input()
    assert client.process.wait(TIMEOUT) == 0
    wait_until(lambda: not is_running(pid))
