"""Programs that embed Tcl, for real."""

import os
import subprocess

import pytest

from machine import TCLDBG, TIMEOUT, need_program

FLOW = """
    proc report {name} {
        set found [HOST_COMMAND]        ;# @inside
        return $name=$found             ;# @return
    }
    set ready 1                         ;# @ready
    puts [report design]                ;# @call
    puts $argv                          ;# @last
"""
# The host's program, its Debian package, how to call it, one of its own commands.
HOSTS = {
    "sta": ("opensta", "sta -no_splash -no_init -exit {}", "sta::thread_count"),
    "yosys": ("yosys", "yosys -q -c {}", "yosys design -reset"),
    "expect": ("expect", "expect -f {}", "exp_version"),
    "tclsh": ("tcl", "tclsh {}", "info exists tcl_version"),
}


@pytest.fixture(params=HOSTS)
def host(request):
    package, command, own_command = HOSTS[request.param]
    need_program(request.param, package)
    return command, own_command


def test_breakpoints_steps_and_the_hosts_own_commands(debug, host):
    command, own_command = host
    program = debug(FLOW.replace("HOST_COMMAND", own_command), tclsh=None, host=command, arguments=["a b"])
    program.break_at("ready")
    program.break_at("inside")
    assert [program.resume(), program.resume()] == ["ready", "inside"]
    assert program.stack[0] == ("report", "inside")
    assert ("(top level)", "call") in program.stack
    answer = program.session.evaluate(own_command)
    assert answer.error is None
    assert [program.next(), program.value("found")] == ["return", answer.value]
    assert program.walk(program.next) == ["last"]
    assert (program.exit_code, program.output) == (0, f"design={answer.value}\n{{a b}}\n")


def test_the_top_level_of_a_host_has_its_callers_and_each_step(debug, host):
    program = debug(
        """
        proc first {} {
            return 1                    ;# @first
        }
        puts [first]
        puts "sum [expr {1 + 1}]"       ;# @sum
        source other.tcl                ;# @source
        namespace eval space {          ;# @space
            set inner 1                 ;# @inner
        }
        """,
        files={"other.tcl": "set other 1 ;# @other"},
        stop_at="first",
        tclsh=None,
        host=host[0],
    )
    stacks = []
    while program.step() != "end":
        stacks.append([mark for _, mark in program.stack if mark in program.files.marks])
    assert stacks == [["sum"], ["source"], ["other", "source"], ["space"], ["inner", "space"]]


def test_an_uncaught_error_in_a_host(debug, host):
    program = debug("proc f {x} {\n error boom ;# @fail\n}\nf 7\n", tclsh=None, host=host[0])
    assert program.resume() == "fail"
    assert program.locals() == {"x": "7"}
    # OpenSTA reports the error and ends well.
    assert (program.resume(), program.exit_code) == ("end", 0 if host[0].startswith("sta") else 1)


def test_a_breakpoint_in_a_file_that_opensta_reads_itself(debug):
    need_program("sta", "opensta")
    library = "proc helper {} {\n return 1 ;# @helper\n}\nset loaded 1 ;# @loaded\n"
    program = debug("source lib.tcl\nhelper\n", files={"lib.tcl": library}, tclsh=None, host=HOSTS["sta"][1])
    program.break_at("helper")
    program.break_at("loaded")
    assert program.walk(program.resume) == ["loaded", "helper"]


@pytest.mark.parametrize(
    "shell", [{"tclsh": "expect"}, {"tclsh": None, "host": "expect -f {}"}], ids=["tclsh", "host"]
)
def test_expect_with_a_spawned_process(debug, shell):
    need_program("expect", "expect")
    program = debug(
        """
        log_user 0
        spawn -noecho cat
        send "hello 42\\r"
        expect {
            -re {hello (\\d+)} {
                set number $expect_out(1,string)   ;# @matched
            }
        }
        close
        puts "got $number"                         ;# @print
        exit 5
        """,
        stop_at="matched",
        **shell,
    )
    assert program.value("expect_out(1,string)") == "42"
    assert program.walk(program.next)[1] == "print"
    assert (program.exit_code, program.output) == (5, "got 42\n")


@pytest.mark.parametrize(
    "shell", [{"tclsh": "wish"}, {"tclsh": None, "host": "wish {}"}], ids=["tclsh", "host"]
)
def test_a_buttons_callback_in_wish(debug, display, shell):
    need_program("wish", "tk")
    program = debug(
        """
        proc pressed {times} {
            puts "pressed $times in [tk appname]"   ;# @pressed
            destroy .
        }
        button .b -text Press -command {
            incr presses                            ;# @script
            pressed $presses
        }
        pack .b
        after 20 {.b invoke}
        """,
        env=display,
        **shell,
    )
    program.break_at("script")
    program.break_at("pressed")
    assert program.resume() == "script"
    assert program.evaluate(".b cget -text") == "Press"
    assert program.resume() == "pressed"
    assert program.locals() == {"times": "1"}
    assert (program.resume(), program.exit_code) == ("end", 0)
    assert program.output == "pressed 1 in main.tcl\n"


def test_pause_in_wishs_event_loop(debug, display):
    need_program("wish", "tk")
    program = debug("set ready 1\n", env=display, tclsh="wish")
    program.session.resume()
    program.session.pause()
    program.session.wait(TIMEOUT)
    assert program.evaluate("winfo exists .") == "1"


def tcldbg(*arguments, **options):
    return subprocess.run(
        [TCLDBG, *map(str, arguments)], capture_output=True, text=True, timeout=TIMEOUT, **options
    )


def test_without_tclsh_the_tcl_in_tkinter_is_used(tmp_path):
    script = tmp_path / "main.tcl"
    script.write_text("proc f {x} {\n puts $x\n}\nf $argv\nexit 3\n")
    environment = os.environ | {"PATH": str(tmp_path)}
    done = tcldbg(
        "console", "--batch", "-b", "f", "-x", "continue", "-x", "p x", script, "arg", env=environment
    )
    assert "(tcldbg) p x\narg\n" in done.stdout
    assert (done.returncode, done.stderr) == (3, "")
    assert "from tkinter" in tcldbg("--version", env=environment).stdout


def test_without_any_tcl_the_message_says_what_to_install(tmp_path):
    script = tmp_path / "main.tcl"
    script.write_text("puts hello\n")
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['_tkinter'] = None\n")
    done = tcldbg("run", script, env=os.environ | {"PATH": str(tmp_path), "PYTHONPATH": str(tmp_path)})
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "apt install tcl" in done.stderr


def test_an_old_tcl_is_refused(tmp_path):
    shell = tmp_path / "old"
    shell.write_text(
        "#!/usr/bin/env tclsh\nproc ::tcl::info::patchlevel {} {return 8.6.1}\nsource [lindex $argv 0]\n"
    )
    shell.chmod(0o755)
    done = tcldbg("run", "--tclsh", shell, shell)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "this is Tcl 8.6.1, and tcldbg needs 8.5.19 or 8.6.6 or a later release of either" in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--host", "sta -exit"], "needs {} where the script goes"),
        (["--host", "no-such-tool {}"], "cannot start no-such-tool"),
        (["--host", "false {}"], "ended with status 1 before it ran any Tcl"),
        (["--tclsh", "no-such-tclsh"], "no-such-tclsh was not found"),
    ],
)
def test_a_tcl_that_cannot_be_started(options, message):
    done = tcldbg("run", *options, os.devnull)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert message in done.stderr


def test_breakpoints_in_callbacks_that_tk_has_stored_already(debug, display):
    program = debug(
        """
        entry .e -validate key -validatecommand {
            set typed "%P %%" ;# @validate
            expr 1
        }
        bind . <<Ping>> {set first 1}
        bind . <<Ping>> {+
            puts "appended on %W" ;# @appended
        }
        bind . <<Never>> [string map {@N three} {
            puts "@N %W" ;# @never
        }]
        update
        set ready 1 ;# @ready
        .e insert 0 x
        event generate . <<Ping>>
        exit
        """,
        stop_at="ready",
        tclsh=need_program("wish", "tk"),
        env=display,
    )
    added = [program.break_at(mark) for mark in ("validate", "appended", "never")]
    assert [each.caveat for each in added] == ["", "", ""]
    assert program.walk(program.resume) == ["validate", "appended"]
