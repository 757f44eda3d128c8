"""The fields of `launch` and `attach` that tests/dap/ does not already send and observe.

It has program, args, cwd, env, tclsh, host, noDebug, stopOnEntry and the integrated terminal.
"""

import socket
import subprocess
from contextlib import closing

import pytest
from dap.client import Client, launching

from machine import TCLSH, TIMEOUT, Process
from scenario import Files

# Under the step trace, which takes the place of probes, errorInfo names each `if` that an error leaves.
PROGRAM = """
    proc traced {} {
        catch {if 1 {error probe}} message options
        set stepped [string match {*"if 1*} [dict get $options -errorinfo]]
        parray ::tcl_platform os  ;# @call
        return                    ;# @after
    }
    auto_load parray
"""
CHOICES = [({}, "0", "main.tcl"), ({"probes": False, "justMyCode": False}, "1", "parray.tcl")]


@pytest.fixture
def client():
    with closing(Client()) as client:
        client.initialize(supportsRunInTerminalRequest=True)
        yield client


def stepped_and_file_entered(client):
    assert client.event("stopped")["reason"] == "entry"
    client.break_at("call")
    assert client.resume()["reason"] == "breakpoint"
    stepped = client.evaluate("stepped", "hover")["result"]
    client.request("stepIn", threadId=1)
    client.event("stopped")
    return stepped, client.frames()[0]["source"]["name"].rpartition("/")[2]


@pytest.mark.parametrize(("fields", "stepped", "file"), CHOICES)
def test_launch_with_probes_and_just_my_code(client, tmp_path, fields, stepped, file):
    client.launch(Files(tmp_path, f"{PROGRAM}traced\n"), stopOnEntry=True, **fields)
    client.request("configurationDone")
    assert stepped_and_file_entered(client) == (stepped, file)


@pytest.mark.parametrize(("fields", "stepped", "file"), CHOICES)
def test_attach_with_those_and_a_port(client, tmp_path, fields, stepped, file):
    with socket.create_server(("127.0.0.1", 0)) as finder:
        port = finder.getsockname()[1]
    client.files = Files(tmp_path, PROGRAM)
    client.request("attach", port=port, stopOnEntry=True, **fields)
    client.request("configurationDone")
    said = client.take(lambda message: f"127.0.0.1 {port}" in message.get("body", {}).get("output", ""))
    line = said["body"]["output"].split("\n")[1]
    with Process([TCLSH], stdin=subprocess.PIPE, text=True) as shell:
        print(f"source {{{client.files.main}}}\n{line}\ntraced", file=shell.stdin, flush=True)
        assert stepped_and_file_entered(client) == (stepped, file)
        client.request("disconnect")
        shell.communicate(timeout=TIMEOUT)


def test_encoding(client, tmp_path):
    files = Files(tmp_path, "")
    files.main.write_bytes("puts [scan € %c]\n".encode("cp1252"))
    client.launch(files, encoding="cp1252", console="internalConsole")
    client.request("configurationDone")
    client.event("terminated")
    assert client.output() == f"{ord('€')}\n"


def test_an_external_terminal(client, tmp_path):
    client.send("launch", **launching(Files(tmp_path, ""), console="externalTerminal"))
    request = client.take(lambda message: message["type"] == "request")
    client.reply(request, success=False, message="none here", body={})
    assert (request["command"], request["arguments"]["kind"]) == ("runInTerminal", "external")
