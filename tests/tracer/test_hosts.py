"""trace, profile and cover inside the programs that embed Tcl."""

import os
import subprocess

import pytest

from machine import TCLSH, TIMEOUT, need_c_library, need_program
from tracer.running import UNTIL_SAMPLED, pick

FLOW = """
    proc check {n} {
        if {$n < 0} {
            puts negative
        }
        return [expr {$n + 1}]
    }
    source lib.tcl
    puts "result [twice 1] [llength [info commands %s]]"
"""
HOSTS = {
    "tclsh": (TCLSH, "tcl", f"{TCLSH} {{}}", "puts"),
    "sta": ("sta", "opensta", "sta -no_splash -exit {}", "report_checks"),
    "yosys": ("yosys", "yosys", "yosys -Q -T -c {}", "yosys"),
    "expect": ("expect", "expect", "expect {}", "spawn"),
}


@pytest.fixture(params=HOSTS)
def hosted(request, tracer):
    program, package, command, own_command = HOSTS[request.param]
    need_program(program, package)
    tracer.write("\nproc twice {n} {\ncheck [check $n]\n}", "lib.tcl")
    return FLOW % own_command, "--host", command


def test_trace(tracer, hosted):
    events = tracer.events(*hosted)
    assert "result 3 1\n" in tracer.done.stdout
    places = [
        (name, file.rpartition("/")[2], line)
        for name, file, line in pick(events, "call", "name", "file", "line")
    ]
    assert places == [("twice", "lib.tcl", 1), ("check", "main.tcl", 1), ("check", "main.tcl", 1)]
    assert pick(events, "return", "result") == [("2",), ("3",), ("3",)]


def test_cover(tracer, hosted):
    assert tracer.coverage(*hosted) == {"main.tcl": ([1, 2, 5, 7, 8], [3]), "lib.tcl": ([1, 2], [])}
    assert "result 3 1\n" in tracer.done.stdout


def test_opensta_still_names_the_file_and_line_of_an_error(tracer):
    need_program("sta", "opensta")
    done = tracer.run("cover", "set a 1\nerror boom", "--host", "sta -no_splash -exit {}")
    assert "Error: main.tcl, 2 boom" in done.stdout


def test_profile(tracer, hosted):
    need_c_library()
    program = f"proc busy {{}} {{{UNTIL_SAMPLED}}}\nproc main {{}} busy\nmain\nputs done"
    assert "main.tcl;main;busy " in tracer.reported("profile", program, "--format", "folded", *hosted[1:])
    assert "done\n" in tracer.done.stdout


@pytest.mark.parametrize(
    ("host", "slow", "name"),
    [
        ("sta", "read_verilog wide.v", "sta::read_verilog"),
        ("yosys", "yosys read_verilog -overwrite wide.v", "yosys read_verilog"),
        ("expect", "exp_sleep 0.01", "exp_sleep"),
    ],
)
def test_a_profile_names_the_hosts_own_commands_and_not_tcls(tracer, host, slow, name):
    need_c_library()
    program, package, command, _ = HOSTS[host]
    need_program(program, package)
    tracer.write(f"module wide();\n{''.join(f'wire w{n};' for n in range(8000))}\nendmodule\n", "wide.v")
    flow = f"proc read_design {{}} {{foreach round {{1 2 3 4 5}} {{{slow}; exec sleep 0.01}}}}\nread_design"
    report = tracer.reported("profile", flow, "--format", "folded", "--interval", 1, "--host", command)
    stacks = {line.rpartition(" ")[0] for line in report.splitlines()}
    inside = {stack.removeprefix("main.tcl;") for stack in stacks if "read_design" in stack}
    assert inside == {"read_design", f"read_design;{name}"}


@pytest.mark.parametrize(("library", "why"), [("", "turns it off"), ("main.tcl", "this Tcl cannot load it")])
def test_without_the_c_library_a_host_cannot_be_profiled(tracer, library, why):
    environment = os.environ | {"TCLDBG_C_LIBRARY": library}
    done = tracer.run("profile", "puts ran", "--host", f"{TCLSH} {{}}", env=environment)
    assert (done.stdout, done.returncode, done.stderr.count("\n")) == ("", 2, 1) and why in done.stderr


def test_wish_reports_up_to_the_closing_of_its_window(tracer):
    xvfb_run, wish = need_program("xvfb-run", "xvfb"), need_program("wish", "tk")
    program = "proc leave {} {\ndestroy .\n}\nbutton .b -command leave\nafter 0 .b invoke"
    for command, expected in (("trace", "<- leave"), ("cover", "100.0%")):
        words = [xvfb_run, "-a", *tracer.command(command, program, "--tclsh", wish)]
        done = subprocess.run(words, cwd=tracer.folder, capture_output=True, text=True, timeout=TIMEOUT)
        assert expected in done.stdout + done.stderr


def test_sampling_a_host_leaves_its_caught_errors_and_new_interpreters_alone(tracer):
    need_c_library()
    program = """
        proc count {} {
            for {set round 0} {$round < 100000} {incr round} {incr caught [catch {error routine}]}
            foreach child {a b c d e f} {incr caught [[interp create $child] eval {string length x}]}
            return $caught
        }
        puts [count]
    """
    tracer.reported("profile", program, "--interval", 1, "--host", f"{TCLSH} {{}}")
    assert tracer.done.stdout == "100006\n"
