"""The test plays the editor's terminal: it runs what runInTerminal names on a pseudo-terminal."""

import fcntl
import os
import stat
import subprocess
import termios
from contextlib import suppress

import pytest
from dap.client import launching

from tcldbg.session import SessionError

from machine import TIMEOUT, wait_until
from scenario import Files


class EditorTerminal:
    def __init__(self, arguments):
        self.keyboard, device = os.openpty()
        os.set_blocking(self.keyboard, False)
        self._screen = b""
        self.process = subprocess.Popen(
            arguments["args"],
            cwd=arguments["cwd"],
            env=os.environ | {"FROM_TERMINAL": "yes"},
            stdin=device,
            stdout=device,
            stderr=device,
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
        )
        os.close(device)

    def shows(self, text):
        with suppress(OSError):
            self._screen += os.read(self.keyboard, 4096)
        return text.encode() in self._screen

    def type(self, text):
        os.write(self.keyboard, text.encode())


def ask_for_terminal(client, files, **configuration):
    client.initialize(supportsRunInTerminalRequest=True)
    number = client.send("launch", **launching(files, console="integratedTerminal", **configuration))
    return number, client.take(lambda message: message["type"] == "request")


@pytest.fixture
def in_terminal(editor, tmp_path):
    terminals = []

    def start(text, **configuration):
        client = editor(in_process=False)
        number, request = ask_for_terminal(client, Files(tmp_path, text), **configuration)
        folder = os.path.dirname(request["arguments"]["args"][-1])
        assert stat.S_IMODE(os.stat(folder).st_mode) == 0o700
        terminals.append(EditorTerminal(request["arguments"]))
        client.reply(request, success=True, body={})
        client.response(number)
        assert not os.path.exists(folder)
        client.request("configurationDone")
        return client, terminals[-1]

    yield start
    for terminal in terminals:
        terminal.process.kill()
        terminal.process.wait()
        os.close(terminal.keyboard)


def test_the_program_reads_and_writes_the_terminal(in_terminal):
    client, terminal = in_terminal(
        'puts "[dict exists [fconfigure stdin] -mode] $env(FROM_TERMINAL) $env(ADDED)"\n'
        'puts "hello [gets stdin]"\n',
        env={"ADDED": "added"},
    )
    wait_until(lambda: terminal.shows("1 yes added"))
    terminal.type("you\n")
    assert client.event("exited") == {"exitCode": 0}
    wait_until(lambda: terminal.shows("hello you"))
    assert client.output() == ""
    client.request("disconnect")
    assert terminal.process.wait(TIMEOUT) == 0


def test_ctrl_c_pauses_and_a_restart_keeps_the_terminal(in_terminal):
    client, terminal = in_terminal("puts started-[pid]\nwhile 1 {}\n")
    wait_until(lambda: terminal.shows("started"))
    terminal.type("\x03")
    assert client.event("stopped")["reason"] == "pause"
    first = client.evaluate("pid")["result"]
    client.request("restart")
    client.request("pause", threadId=1)
    client.event("stopped")
    second = client.evaluate("puts again; pid")["result"]
    assert first != second
    wait_until(lambda: terminal.shows("again"))


def test_ctrl_c_ends_a_program_that_is_not_being_debugged(in_terminal):
    client, terminal = in_terminal("puts started\nwhile 1 {}\n", noDebug=True)
    wait_until(lambda: terminal.shows("started"))
    terminal.type("\x03")
    client.event("terminated")


def test_closing_the_terminal_ends_the_program(in_terminal):
    client, terminal = in_terminal("while 1 {}\n", stopOnEntry=True)
    client.event("stopped")
    pid = client.evaluate("pid")["result"]
    terminal.process.kill()
    client.event("terminated")
    assert not os.path.exists(f"/proc/{pid}")


def test_a_killed_adapter_frees_the_terminal(in_terminal):
    client, terminal = in_terminal("while 1 {}\n")
    client.process.kill()
    assert terminal.process.wait(TIMEOUT) == 0


def test_an_editor_that_refuses_fails_the_launch(editor, tmp_path):
    client = editor()
    number, request = ask_for_terminal(client, Files(tmp_path, ""))
    client.reply(request, success=False, message="no shell", body={})
    with pytest.raises(SessionError, match="the editor opened no terminal: no shell"):
        client.response(number)


def test_an_editor_without_terminals_gets_events(launch):
    client = launch("puts hello\n", console="integratedTerminal")
    client.event("terminated")
    assert (client.output(), "offers no terminal" in client.log[0]) == ("hello\n", True)
