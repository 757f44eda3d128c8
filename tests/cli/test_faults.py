"""Each fault ends in a clear message, with no process and no file left behind."""

import os
import signal
import subprocess

import pytest

from cli.shell import command, is_alive, read_until, tcldbg
from machine import TIMEOUT, Process, wait_until


@pytest.fixture
def place(tmp_path, monkeypatch):
    """Writes the script. Afterwards, the folder for our temporary files must be empty."""
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))

    def write(text):
        (tmp_path / "main.tcl").write_text(text)
        return tmp_path / "main.tcl"

    yield write
    wait_until(lambda: not list(temporary.iterdir()), "the temporary folder to be removed")


def start(*words):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return Process(command(*words), text=True, **pipes)


@pytest.mark.parametrize("front", ["run", "console"])
@pytest.mark.parametrize("name", ["SEGV", "KILL"])
def test_the_program_crashes_or_is_killed(place, front, name):
    done = tcldbg(front, place(f"exec kill -{name} [pid]\nafter 10000\n"))
    assert f"was killed by SIG{name}" in done.stdout + done.stderr
    assert done.returncode == 128 + signal.Signals[f"SIG{name}"]


def test_the_program_is_killed_while_stopped(place):
    with start("console", "-x", "pid", place("set a 1\n")) as console:
        read_until(console.stdout, "(tcldbg) pid")
        pid = int(console.stdout.readline())
        os.kill(pid, signal.SIGKILL)
        wait_until(lambda: not is_alive(pid))
        output, errors = console.communicate("print 1\n", timeout=TIMEOUT)
    assert ("was killed by SIGKILL" in output, errors) == (True, "")


def test_the_program_recurses_without_end(place):
    done = tcldbg("run", place("proc down {n} {\n    down [incr n]\n}\ndown 0\n"))
    assert "error: too many nested evaluations" in done.stderr
    assert "more frames" in done.stderr
    assert (done.returncode, done.stderr.count("\n") < 400) == (1, True)


def test_the_program_floods_its_output(place):
    done = tcldbg("console", place("for {set i 0} {$i < 20000} {incr i} {puts [string repeat x 999]}\n"))
    assert done.stdout.count("x" * 999 + "\n") == 20000


def test_a_child_that_the_program_leaves_behind_does_not_hold_us(place):
    done = tcldbg("run", place("puts [exec sleep 60 >& /dev/null &]\n"))
    assert done.returncode == 0
    # As under tclsh, it is the program's own business.
    os.kill(int(done.stdout), signal.SIGKILL)


STATES = {
    "stopped": ([], "puts [pid]"),
    "running": (["-x", "c"], "while 1 {}"),
    "waiting on stdin": (["-x", "c"], "gets stdin"),
    "waiting on a child": (["-x", "c"], "exec sh -c {echo $$; exec sleep 60} >@ stdout"),
}


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_the_debugger_gets_a_signal(place, state, number):
    commands, code = STATES[state]
    script = place(f"puts [pid]\n{code}\n")
    with start("console", "-b", "2 if 0", "-x", "next", *commands, script) as console:
        read_until(console.stdout, "(tcldbg) next")
        pids = [int(console.stdout.readline())]
        read_until(console.stdout, "(tcldbg) c" if commands else " ->")
        if state == "waiting on a child":
            pids.append(int(console.stdout.readline()))
        assert os.listdir(os.environ["TMPDIR"])
        console.send_signal(number)
        assert console.wait(TIMEOUT) == (-number if number == signal.SIGKILL else 128 + number)
        wait_until(lambda: not any(map(is_alive, pids)), "the program to end")
        assert console.stderr.read() == ""


@pytest.mark.parametrize("front", [["run"], ["console", "--batch", "-b", "1 log $i"]])
def test_our_output_goes_to_head(place, front):
    script = place("for {set i 0} {1} {incr i} {puts $i}\n")
    with start(*front, script) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(TIMEOUT) in (1, 141)
        assert "Traceback (most recent call last):" not in process.stderr.read()


def test_our_output_goes_to_a_full_disk(place):
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            command("console", "--batch", place("set a 1\n")), stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr) == (2, "tcldbg: No space left on device\n")


@pytest.mark.parametrize("bytes_sent", [r"garbage\n", r"500\nhalf a message"])
def test_garbage_from_the_agent(place, bytes_sent):
    on_the_socket = f'variable socket; puts -nonewline $socket "{bytes_sent}"; close $socket; exitProcess 0'
    script = place(f"::tcldbg::link apply {{{{}} {{{on_the_socket}}} ::tcldbg::link}}\n")
    done = tcldbg("run", script)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "the agent" in done.stderr


def test_shadow_files_are_private_and_short_lived(place):
    script = place(
        "set folder [file dirname [dict get [::tcldbg::info frame 1] file]]\n"
        "puts [file attributes $folder -permissions]\nputs [llength [glob $folder/*]]\n"
    )
    done = tcldbg("console", "--batch", "-b", "3 if 0", script)
    # Only the script that connects is there.
    assert "040700\n1\n" in done.stdout.replace("0o40700", "040700")


def test_closing_after_a_signal_left_a_request_half_done(debug):
    program = debug("set x 1\n")
    interrupted = program.session._live().stopped()
    interrupted.__enter__()
    program.session.close()
    assert program.session.ended.description == "was quit"
