"""What tclsh, wish and expect do around a script, they do under every command of ours too."""

import os
import shutil
import subprocess
import textwrap

import pytest

from machine import TCLDBG, TCLSH, TIMEOUT, Process, need_program, tcl_says

FRONTS = {
    "run": ["run"],
    "debugger": ["console", "--batch", "-b", "say if 0"],
    "watch": ["console", "--batch", "-w", "said if 0"],
    "trace": ["trace", "-o", "report"],
    "cover": ["cover", "-o", "report"],
    "profile": ["profile", "-o", "report"],
}
# The console shares the program's stdout, so a program's own lines are marked.
SAY = 'proc say {text} {\n puts "| $text"\n flush stdout\n set ::said $text\n}\n'
PACKAGES = {"tclsh": "tcl", "wish": "tk", "expect": "expect"}
PROGRAMS = {
    "tk_from_tclsh": (
        "tclsh",
        """
        package require Tk
        rename exit leave
        proc exit {status} {say "exit $status"; leave 3}
        after idle {say "up as [tk appname] with $argv"; destroy .}
        """,
    ),
    "wish_options": (
        "wish",
        """
        update
        say [list [tk appname] [winfo class .] [winfo width .] $geometry $argc $argv]
        proc exit {args} {say "wish never calls this"}
        after idle {say looping; destroy .}
        """,
    ),
    "exit_handler": (
        "expect",
        """
        exit -onexit {say "cleaned up $what"}
        set what [list $argv [fromRcFile] $auto_path [trap SIGTERM]]
        say [exit -onexit]
        """,
    ),
    "fork": (
        "expect",
        """
        lassign [chan pipe] reader writer
        if {[fork] == 0} {
            for {set i 0} {$i < 1000} {incr i} {apply {{} {catch {error x}}}}
            say child
            exit 4
        }
        _close.pre_expect $writer
        read $reader
        say parent
        """,
    ),
}
RELATIVES = {
    "tk_in_a_child": (
        "tclsh",
        "interp create c\nc alias say say\nc eval {package require Tk; after idle {say up; destroy .}}",
    ),
    "no_loop_after_an_error": ("tclsh", "package require Tk\nafter idle {say up}\nerror boom"),
    "error_in_wish": ("wish", "bind . <Destroy> {say gone}\nproc exit {args} {say exit}\nerror boom"),
    "error_in_expect": ("expect", "exit -onexit {say cleaned}\nerror boom"),
    "handler_at_exit": ("expect", "exit -onexit {say cleaned}\nproc f {} {exp_exit 6}\nf"),
    "handler_at_a_signal": ("expect", "exit -onexit {say cleaned}\nexec kill [pid]\nvwait forever"),
    "handler_without_exit": ("expect", "exit -onexit {say cleaned}\nexit -noexit\nsay on"),
    "error_in_a_fork": ("expect", "if {[fork] == 0} {error boom}\nwait -i -1\nsay parent"),
    "overlay": ("expect", "overlay sh -c {echo '| another program'; exit 7}"),
}
ARGUMENTS = {"wish": ["é", "-name", "mine", "-geometry", "123x45", "--", "-sync"], "expect": ["--", "-d"]}


def finish(command, folder, env=None):
    done = subprocess.run(command, cwd=folder, env=env, input=b"", capture_output=True, timeout=TIMEOUT)
    said = [line for line in done.stdout.decode().splitlines() if line.startswith("| ")]
    return said, done.stderr.decode(), done.returncode


@pytest.fixture
def compare(tmp_path, display):
    def compare(front, shell, text):
        need_program(shell, PACKAGES[shell])
        need_program("wish", "tk")
        (tmp_path / "main.tcl").write_text(SAY + textwrap.dedent(text))
        (tmp_path / ".expect.rc").write_text("incr reads\nproc fromRcFile {} {return $::reads}\n")
        words, env = ["main.tcl", *ARGUMENTS.get(shell, [])], display | {"DOTDIR": str(tmp_path)}
        expected = finish([shell, *words], tmp_path, env)
        assert expected[0] or expected[1]
        assert finish([TCLDBG, *FRONTS[front], "--tclsh", shell, *words], tmp_path, env) == expected

    return compare


@pytest.mark.parametrize("front", FRONTS)
@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_prints_and_ends_as_it_does_bare(compare, name, front):
    compare(front, *PROGRAMS[name])


@pytest.mark.parametrize("name", RELATIVES)
def test_other_ways_to_end(compare, name):
    compare("trace", *RELATIVES[name])


@pytest.mark.parametrize("name", ["tk_from_tclsh", "exit_handler"])
def test_what_runs_after_the_script_can_stop(debug, display, name):
    shell, _ = PROGRAMS[name]
    need_program("wish" if shell == "tclsh" else shell, "tk" if shell == "tclsh" else shell)
    later = "exit -onexit last" if shell == "expect" else "package require Tk; after idle {last; destroy .}"
    program = debug(f"proc last {{}} {{\n puts bye ;# @last\n}}\n{later}\n", "last", tclsh=shell, env=display)
    assert (program.resume(), program.output, program.exit_code) == ("end", "bye\n", 0)


def test_a_forked_daemon_does_not_keep_us_waiting(tmp_path):
    need_program("expect", "expect")
    (tmp_path / "main.tcl").write_text("package require Expect\nif {[fork] == 0} {puts [gets stdin]}\n")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with Process([TCLDBG, "run", "--tclsh", "tclsh", "main.tcl"], cwd=tmp_path, **pipes) as process:
        assert process.wait(TIMEOUT) == 0
        assert process.communicate(b"still here\n")[0] == b"still here\n"


WHICH_SHELL = 'puts "| [info nameofexecutable]"\n'


@pytest.mark.parametrize(
    ("header", "shell", "notice"),
    [
        ("#!/usr/bin/env -S LANG=C expect -f", "expect", ""),
        ("#!/no/such/folder/expect --", "expect", ""),
        ('#!/bin/sh\n# -*- tcl -*-\n\n# restart \\\nexec ${EXPECT:-expect} "$0" ${1+"$@"}', "expect", ""),
        ("#!OWN/tclsh99.1", "OWN/tclsh99.1", ""),
        ("#!/usr/bin/env wish77", "tclsh", "wish77, which is too old"),
        ("#!/usr/bin/tclsh99.2", "tclsh", "tclsh99.2, which is not installed"),
        ("#!OWN/wish99", "tclsh", "wish99, which is not installed"),
        ("#!OWN/other expect", "tclsh", ""),
        ("if 0 {\nexec expect\n}", "tclsh", ""),
    ],
)
def test_the_header_chooses_the_shell(tmp_path, header, shell, notice):
    need_program("expect", "expect")
    shutil.copy(shutil.which("tclsh"), tmp_path / "tclsh99.1")
    (tmp_path / "other").write_text("#!/bin/sh\necho '| not a Tcl shell'\n")
    (tmp_path / "other").chmod(0o755)
    (tmp_path / "wish99").symlink_to("other")
    (tmp_path / "main.tcl").write_text(f"{header}\n{WHICH_SHELL}".replace("OWN", str(tmp_path)))
    said, errors, status = finish([TCLDBG, "run", "main.tcl"], tmp_path)
    assert (said, status) == ([f"| {shutil.which(shell.replace('OWN', os.fspath(tmp_path)))}"], 0)
    assert notice in errors and errors.count("\n") == bool(notice)


def test_a_shell_that_the_user_names_beats_the_header(tmp_path):
    (tmp_path / "main.tcl").write_text(f"#!/usr/bin/env expect\n{WHICH_SHELL}")
    said = finish([TCLDBG, "run", "--tclsh", TCLSH, "main.tcl"], tmp_path)[0]
    assert said == [f"| {tcl_says('info nameofexecutable')}"]


def test_a_header_that_keeps_the_arguments_from_wish(tmp_path, display):
    need_program("wish", "tk")
    (tmp_path / "main.tcl").write_text('#!/bin/sh\n# \\\nexec wish "$0" -- "$@"\nputs "| $argv"; exit\n')
    words = ["main.tcl", "-name", "x"]
    expected = finish(["sh", *words], tmp_path, display)
    assert finish([TCLDBG, "run", *words], tmp_path, display) == expected == (["| -name x"], "", 0)
