"""What the C library adds: a way into a host that is busy."""

import os
import threading

import pytest

from machine import TCLSH, TIMEOUT, need_c_library, need_program, wait_until

HOSTS = {
    "sta": ("opensta", "sta -no_splash -no_init -exit {}"),
    "yosys": ("yosys", "yosys -q -c {}"),
    TCLSH: ("tcl", f"{TCLSH} {{}}"),
}
IN_TCLSH = {"tclsh": None, "host": HOSTS[TCLSH][1]}
SPINNING = """
    proc spin {} {
        close [open started w]
        set rounds 0
        while {![info exists ::done]} {incr rounds}   ;# @loop
        puts "finished [info exists rounds]"          ;# @after
    }
    spin                                              ;# @call
"""


@pytest.fixture(autouse=True)
def c_library():
    need_c_library()


@pytest.fixture(params=HOSTS)
def host(request):
    package, command = HOSTS[request.param]
    need_program(request.param, package)
    return {"tclsh": None, "host": command}


def spinning(debug, text=SPINNING, **options):
    program = debug(text, **options)
    program.let_run()
    wait_until((program.files.folder / "started").exists)
    return program


def interrupted(program, script):
    """The answer to an evaluation that is interrupted once it has begun."""
    begun, answers = program.files.folder / "begun", []
    begun.unlink(missing_ok=True)
    evaluation = threading.Thread(
        target=lambda: answers.append(program.session.evaluate(f"close [open begun w]; {script}")),
        daemon=True,
    )
    evaluation.start()
    wait_until(begun.exists)
    program.session.pause()
    evaluation.join(TIMEOUT)
    return answers[0]


def test_pause_then_interrupt_an_evaluation_and_go_on(debug, host):
    program = spinning(debug, **host)
    program.pause()
    assert program.stack[0][0] == "spin" and ("(top level)", "call") in program.stack
    for endless in ("while 1 {}", "while 1 {catch {while 1 {}}}", "vwait forever"):
        assert "interrupted" in interrupted(program, endless).error.message
    program.evaluate("update; set ::done 1")
    assert (program.resume(), program.exit_code, program.output) == ("end", 0, "finished 1\n")


def test_a_breakpoint_added_while_the_host_is_busy(debug, host):
    text = "proc work {} {\nreturn ;# @work\n}\nclose [open started w]\nproc spin {} {while 1 work}\nspin"
    program = spinning(debug, text, **host)
    program.break_at("work")
    assert program.wait() == "work"


def test_the_host_does_not_notice(debug):
    program = spinning(
        debug,
        SPINNING
        + """
    interp create child
    puts [list [info loaded] [dict get [interp limit child commands] -value] [interp aliases]]
    puts [catch {info loaded a b c} message]:[string range $message 0 37]
    """,
        **IN_TCLSH,
    )
    program.pause()
    program.evaluate("set ::done 1")
    assert program.resume() == "end"
    assert program.output == 'finished 1\n{} {} {}\n1:wrong # args: should be "info loaded ?\n'


def test_a_forked_host_ends_without_the_timer(debug, tmp_path):
    need_program("expect", "expect")
    os.mkfifo(tmp_path / "fifo")
    # The parent reads to the end of a pipe that only the child's exit closes.
    text = (
        "set fifo [lindex $argv 0]\nif {![fork]} {puts [open $fifo w] child; exit}\nputs [read [open $fifo]]"
    )
    program = debug(text, tclsh=None, host="expect -f {}", arguments=[str(tmp_path / "fifo")])
    assert (program.resume(), program.output) == ("end", "child\n\n")


def test_a_host_that_cannot_load_it_gets_one_line(debug, monkeypatch):
    monkeypatch.setenv("TCLDBG_C_LIBRARY", "/no/such/library.so")
    program = debug("set a 1\nputs $a ;# @last", stop_at="last", **IN_TCLSH)
    (line,) = program.log
    assert (
        line.startswith("a busy loop cannot be paused") and "/no/such/library.so" in line and "\n" not in line
    )
    assert (program.resume(), program.output) == ("end", "1\n")
