"""`tcldbg run --debug-on-error`, and the user's editor, in a real terminal."""

import shlex

import pytest
from ui.test_real_terminal import has_ended, tmux  # noqa: F401

from cli.shell import tcldbg
from machine import TCLDBG, TCLSH, wait_until

FLOW = """\
puts -nonewline "name? "; flush stdout
gets stdin name
putz "hello $name"
puts "again [gets stdin]"
exit 3
"""
RUN = ("run", "--debug-on-error", "--tclsh", TCLSH, "main.tcl")


@pytest.fixture
def terminal(tmux, monkeypatch):  # noqa: F811
    (tmux.folder / "main.tcl").write_text(FLOW)
    # An editor that mends the line that it is sent to.
    monkeypatch.setenv("VISUAL", """sh -c 'sed -i "${0#+}s/putz/puts/" "$1"'""")
    return tmux


def in_shell(terminal, line):
    terminal(
        "new-session", "-d", "-x", "80", "-y", "24", "-c", terminal.folder, "env", "PS1=ready ", "sh", "-i"
    )
    terminal.sees("ready")
    terminal("send-keys", f"{shlex.join([TCLDBG, *RUN])} {line}", "Enter")


def test_edit_and_retry_in_the_ui(terminal):
    terminal.start(*RUN)
    terminal.sees(r"name\?")
    terminal("send-keys", "Ada", "Enter")
    terminal.sees("y retry")
    terminal("send-keys", "v")
    terminal.sees("changed on disk")
    terminal("send-keys", "y")
    terminal.sees("waiting for input")
    terminal("send-keys", "Bob", "Enter")
    terminal.sees("ENDED")
    terminal("send-keys", "q")
    terminal.sees(r"(?s)hello Ada.*again Bob\s+status 3\.\s+restored")


def test_giving_up_is_a_failure(terminal):
    terminal.start(*RUN)
    terminal.sees(r"name\?")
    terminal("send-keys", "Enter")
    terminal.sees("y retry")
    terminal("send-keys", "q")
    terminal.sees(r'(?s)invalid command name "putz".*status 1\.\s+restored')


def test_without_an_error_it_is_like_run(terminal):
    (terminal.folder / "main.tcl").write_text(
        "puts [exec stty size <@stdin]\nputs [string repeat x\\n 9999]end; exit 4"
    )
    terminal.start(*RUN)
    terminal.sees(r"x\nend\n")
    terminal.assert_restored(4)


def test_ctrl_z_and_ctrl_c(terminal):
    (terminal.folder / "main.tcl").write_text('puts "pid [pid]."\nputs <[gets stdin]>\nvwait forever')
    in_shell(terminal, "")
    program = int(terminal.sees(r"pid (\d+)\.")[1])
    terminal("send-keys", "C-z")
    terminal.sees("Stopped")
    terminal("send-keys", "fg", "Enter", "back", "Enter")
    terminal.sees("<back>")
    terminal("send-keys", "C-c")
    wait_until(lambda: has_ended(program))
    terminal.sees("ready\\s*$")
    terminal("send-keys", "echo status $?.", "Enter")
    terminal.sees(r"status 130\.")


def test_with_redirected_streams_the_console_opens_and_ctrl_c_loses_nothing(terminal):
    (terminal.folder / "input").write_text("Ada\nBob\n")
    in_shell(terminal, "<input >output; echo status $?.")
    terminal.sees(r"\(tcldbg\)")
    terminal("send-keys", "C-c")
    terminal.sees(r"\(tcldbg\).*\s+\(tcldbg\)")
    terminal("send-keys", "interp alias {} putz {} puts", "Enter", "retry", "Enter")
    terminal.sees("exited with code 3")
    terminal("send-keys", "quit", "Enter")
    terminal.sees(r"status 3\.")
    assert (terminal.folder / "output").read_text() == "name? hello Ada\nagain Bob\n"


def test_without_a_terminal_it_is_run(tmp_path):
    (tmp_path / "main.tcl").write_text(FLOW)
    plain, debugged = (
        tcldbg("run", *words, "main.tcl", cwd=tmp_path) for words in ([], ["--debug-on-error"])
    )
    assert (debugged.returncode, debugged.stdout, debugged.stderr) == (1, plain.stdout, plain.stderr)
