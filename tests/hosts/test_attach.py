"""`tcldbg listen`: a Tcl that is already running connects to us."""

import re
import signal
import subprocess

import pytest

from tcldbg.session import Listener, Reason, Session

from machine import TCLDBG, TCLSH, TIMEOUT, need_c_library

LIBRARY = """\
proc area {w h} {
    set result [expr {$w * $h}]
    return $result
}
oo::class create Box {
    method volume {} {
        return [area 2 3]
    }
}
"""
HOOKS = (
    "list [info body area] [namespace origin trace] [interp aliases] [interp slaves] "
    "[lmap command {source proc interp exit set area} {trace info execution $command}] "
    "[trace info variable ::errorInfo] [trace info variable ::count]"
)


class Shell:
    """A tclsh that reads commands from a pipe, as a tool's prompt does."""

    def __init__(self, folder):
        (folder / "lib.tcl").write_text(LIBRARY)
        self.library = str(folder / "lib.tcl")
        self.process = subprocess.Popen(
            [TCLSH], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=folder
        )
        self.send("source lib.tcl")

    def send(self, line):
        print(line, file=self.process.stdin, flush=True)

    def answer(self):
        return self.process.stdout.readline().strip()

    def ask(self, script):
        self.send(f"catch {{{script}}} r; puts [string map {{\\n |}} $r]")
        return self.answer()


@pytest.fixture
def shell(tmp_path):
    shell = Shell(tmp_path)
    yield shell
    shell.process.kill()
    shell.process.communicate()


def attach(shell, listener):
    session = Session(listener)
    session.start()
    shell.send(listener.connect_script())
    assert session.wait(TIMEOUT).reason is Reason.ENTRY
    return session


def test_breakpoints_in_code_loaded_earlier_then_detach_and_attach_again(shell):
    before = shell.ask(HOOKS)
    listener = Listener()
    for place in ([shell.library, 3], None):
        with attach(shell, listener) as session:
            session.breakpoints.add_line(*place) if place else session.breakpoints.add_proc("Box volume")
            session.watches.add("count")
            session.resume()
            shell.send("puts [[Box new] volume]")
            stop = session.wait(TIMEOUT)
            assert (stop.location.source.path, stop.location.line) == (shell.library, 3 if place else 7)
            session.finish()
            assert session.wait(TIMEOUT).result == "6"
        assert session.ended.description == "detached"
        assert shell.answer() == "6"
        assert shell.ask(HOOKS) == before
    assert shell.ask("tcldbg::breakpoint; area 2 2") == "4"


def test_a_breakpoint_set_while_the_host_is_idle(shell):
    with attach(shell, Listener()) as session:
        session.resume()
        shell.send("proc tick {} {after 10 tick; area 1 1}; tick; puts ticking; vwait forever")
        assert shell.answer() == "ticking"
        session.breakpoints.add_proc("area")
        assert session.wait(TIMEOUT).location.line == 2


def test_source_that_is_not_on_this_disk_comes_through_the_agent(shell):
    # Only the host can still reach this file.
    shell.send(
        "set held [open lib.tcl]; file delete lib.tcl; source /proc/self/fd/[string range $held 4 end]"
    )
    with attach(shell, Listener()) as session:
        session.breakpoints.add_proc("area")
        session.resume()
        shell.send("area 1 2")
        location = session.wait(TIMEOUT).location
        assert (location.source.text, location.line) == (LIBRARY, 2)


def listen():
    console = subprocess.Popen(
        [TCLDBG, "listen", "-b", "area"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )
    assert "Paste this line" in console.stdout.readline()
    return console, console.stdout.readline().strip()


def read_until(console, text):
    while text not in (line := console.stdout.readline()):
        assert line, f"the console ended before it said {text}"


def test_the_host_runs_on_when_the_debugger_is_killed(shell):
    before = shell.ask(HOOKS)
    console, line = listen()
    shell.send(line)
    print("continue", file=console.stdin, flush=True)
    shell.send("puts [area 6 7]")
    read_until(console, "Stopped: breakpoint 1")
    console.send_signal(signal.SIGKILL)
    console.communicate()
    assert shell.answer() == "42"
    assert shell.ask(HOOKS) == before


def test_the_file_for_another_machine(shell, tmp_path):
    agent = subprocess.run([TCLDBG, "agent"], capture_output=True, text=True, timeout=TIMEOUT).stdout
    (tmp_path / "tcldbg.tcl").write_text(agent)
    console, line = listen()
    port, token = re.search(r'127\.0\.0\.1 (\d+).*? "(\w+) ', line).groups()
    assert shell.ask(f"source tcldbg.tcl; tcldbg::attach {port} wrong") == "tcldbg refused the token"
    shell.send(f"tcldbg::attach {port} {token}")
    shell.send("puts [area 2 5]")
    output, _ = console.communicate("continue\nprint w * 1\nprint h\ndetach\n", timeout=TIMEOUT)
    assert "(tcldbg) print h\n5\n" in output
    assert shell.answer() == "10"


def test_the_harmless_form_of_a_scripted_breakpoint(shell):
    assert shell.ask('if {[namespace which ::tcldbg::breakpoint] ne ""} ::tcldbg::breakpoint') == ""


def test_pause_in_a_busy_loop_and_detach_from_there(shell):
    need_c_library()
    with attach(shell, Listener()) as session:
        session.resume()
        shell.send("proc spin {} {puts started; while {![info exists ::done]} {}}; spin")
        assert shell.answer() == "started"
        session.pause()
        assert session.wait(TIMEOUT).frames[0].name == "spin"
        session.evaluate("set ::done 1")
    assert shell.ask("after 50; list [info loaded {}] [interp slaves]") == "{} {}"


def test_frames_that_were_running_before_the_attach_have_their_lines(shell, tmp_path):
    (tmp_path / "work.tcl").write_text(
        "proc inner {line} {\n    eval $line\n    area 1 1\n    if {$line ne {}} {\n        area 1 1\n    }\n}\n"
        "proc outer {line} {\n    inner {}\n    foreach n {1} {\n        inner $line\n    }\n}\n"
    )
    listener = Listener()
    with Session(listener) as session:
        session.start()
        shell.send(f"source work.tcl; outer {{{listener.connect_script()}}}")
        session.wait(TIMEOUT)
        session.breakpoints.add_proc("area")
        for line in (3, 5):
            session.resume()
            frames = session.wait(TIMEOUT).frames
            places = [(each.name, each.location.line) for each in frames[:3] if each.location.exact]
            assert places == [("area", 2), ("inner", line), ("outer", 11)]
            assert not [each.name for each in frames if "tcldbg" in each.name]
