"""The installed command in tmux."""

import os
import re
import shlex
import signal
import subprocess
import uuid
from pathlib import Path

import pytest

from machine import ROOT, TCLDBG, TCLSH, Process, need_program, wait_until

WAITS_IN_A_LOOP = 'puts "pid [pid]."\nwhile 1 {after 10}\n'


class Tmux:
    def __init__(self, folder):
        self.folder = folder
        self.command = [
            need_program("tmux", "tmux"),
            "-u",
            "-f",
            os.devnull,
            "-L",
            f"tcldbg-{uuid.uuid4().hex}",
        ]

    def __call__(self, *arguments):
        return subprocess.run([*self.command, *arguments], capture_output=True, encoding="utf-8").stdout

    def start(self, *arguments):
        """A shell runs the debugger, then reports its status and whether the terminal is as it was."""
        debugger = shlex.join(["sh", "-c", 'echo $$ > pid; exec "$@"', "sh", TCLDBG, *map(str, arguments)])
        report = 'echo "status $?."; [ "$before" = "$(stty -g)" ] && echo restored; read _'
        script = f"unset LINES COLUMNS; before=$(stty -g); {debugger}; {report}"
        self("new-session", "-d", "-x", "80", "-y", "24", "-c", self.folder, "sh", "-c", script)

    def debug(self, text):
        (self.folder / "main.tcl").write_text(text)
        self.start("--tclsh", TCLSH, "main.tcl")
        self.sees("STOPPED")

    def sees(self, pattern):
        return wait_until(lambda: re.search(pattern, self("capture-pane", "-p", "-J")), repr(pattern))

    @property
    def pid(self):
        return int((self.folder / "pid").read_text())

    def assert_restored(self, status):
        self.sees(rf"status {status}\.\s+restored")
        assert self("display", "-p", "#{alternate_on}#{mouse_any_flag}#{cursor_flag}").strip() == "001"
        assert "Traceback" not in self("capture-pane", "-p", "-S", "-200")


@pytest.fixture
def tmux(tmp_path):
    tmux = Tmux(tmp_path)
    yield tmux
    tmux("kill-server")


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except OSError:
        return True


def test_a_session_with_a_resize_and_a_breakpoint_that_is_there_next_time(tmux):
    arguments = ("--tclsh", TCLSH, ROOT / "samples" / "invoice.tcl")
    tmux.start(*arguments)
    tmux.sees("▶ set prices")
    tmux("send-keys", "g17", "Enter", "F9", "F5", "F11")
    tmux.sees(r"▶ +if .*quantity = 12")
    tmux("resize-window", "-x", "160", "-y", "48")
    tmux.sees("invoice.tcl.*Variables")
    tmux("send-keys", "q")
    tmux.assert_restored(0)
    tmux("new-window", "-c", tmux.folder, TCLDBG, *arguments)
    tmux.sees("● 1 invoice.tcl:17")


def test_input_ctrl_c_and_the_exit_code(tmux):
    tmux.debug("set code [gets stdin]\nset go 0\nwhile {!$go} {}\nexit $code\n")
    tmux("send-keys", "c")
    tmux.sees("waiting for input")
    tmux("send-keys", "7", "Enter")
    tmux.sees(r"RUNNING +Tcl")
    tmux("send-keys", "C-c")
    tmux.sees("STOPPED")
    tmux("send-keys", "e", "set go 1", "Enter", "F5")
    tmux.sees("ENDED")
    tmux("send-keys", "C-q")
    tmux.assert_restored(7)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_restores_the_terminal_and_ends_the_program(tmux, number):
    tmux.debug(WAITS_IN_A_LOOP)
    tmux("send-keys", "c" if number == signal.SIGTERM else "n")
    program = int(tmux.sees(r"pid (\d+)\.")[1])
    os.kill(tmux.pid, number)
    tmux.assert_restored(128 + number)
    assert has_ended(program)


def test_closing_the_terminal_leaves_no_process(tmux):
    tmux.debug(WAITS_IN_A_LOOP)
    tmux("send-keys", "c")
    program = int(tmux.sees(r"pid (\d+)\.")[1])
    assert not has_ended(program)
    tmux("kill-server")
    wait_until(lambda: has_ended(tmux.pid) and has_ended(program), "both processes to end")


def test_a_script_that_cannot_run_never_takes_the_screen(tmux):
    tmux.start("missing.tcl")
    tmux.sees(r"cannot read missing.tcl.*\s+status [1-9]")


def test_the_line_for_a_host_can_be_selected_whole(tmux):
    tmux.start("listen")
    tmux.sees("WAITING")
    tmux("send-keys", "v")
    line = tmux.sees(r"(?m)^(\S.*)\n\s*The debugger returns")[1]
    with Process([TCLSH], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as host:
        print(line, file=host.stdin, flush=True)
        tmux.sees("RUNNING|STOPPED")
        tmux("send-keys", "q")
        tmux.assert_restored(0)
        assert "still here" in host.communicate("puts {still here}\n")[0]
