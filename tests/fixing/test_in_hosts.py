"""Going on after an error in a tool that embeds Tcl. The oracle is what the tool prints for the fixed flow."""

import shlex
import subprocess
from contextlib import closing

import pytest

from tcldbg.session import Listener, Session, SessionError

from machine import TIMEOUT, Process, need_program
from scenario import Files

STA = "sta -no_splash -no_init -exit {}"
DESIGN = {
    "cells.lib": """
        library (cells) {
          time_unit : "1ns";
          input_threshold_pct_rise : 50; input_threshold_pct_fall : 50;
          output_threshold_pct_rise : 50; output_threshold_pct_fall : 50;
          slew_lower_threshold_pct_rise : 10; slew_lower_threshold_pct_fall : 10;
          slew_upper_threshold_pct_rise : 90; slew_upper_threshold_pct_fall : 90;
          delay_model : table_lookup;
          cell (BUF) {
            pin (A) { direction : input; capacitance : 1; }
            pin (Z) { direction : output; function : "A";
              timing () { related_pin : "A"; timing_sense : positive_unate;
                cell_rise (scalar) { values ("1.5"); } cell_fall (scalar) { values ("1.5"); }
                rise_transition (scalar) { values ("0.1"); } fall_transition (scalar) { values ("0.1"); } } } }
        }
    """,
    "top.v": "module top (clk, a, y);\n input clk, a;\n output y;\n BUF b (.A(a), .Z(y));\nendmodule\n",
    "top.sdc": """
        set period 10
        create_clock -name clk -period $period [get_ports clk]
        set_input_delay -clock clk [expr {$period / 10}] [get_ports a]  ;# @constraint
        set_output_delay -clock clk 2 [get_ports y]                     ;# @output
    """,
    "load.tcl": "puts loading\nread_liberty cells.lib\nread_verilog top.v\nlink_design top\n",
    "report.tcl": """
        read_sdc top.sdc
        puts constrained
        report_checks -digits 3     ;# @report
        puts reported
    """,
}
FLOW = "source load.tcl\nsource report.tcl\nputs done\n"


def is_as_if_never_broken(program, host):
    words = shlex.split(host.replace("{}", "main.tcl"))
    options = {"cwd": program.files.folder, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    bare = subprocess.run(words, text=True, timeout=TIMEOUT, **options)
    assert (program.output, program.exit_code) == (bare.stdout, bare.returncode)
    return True


@pytest.fixture
def flow(debug):
    need_program("sta", "opensta")

    def start(name, right, wrong, main=FLOW, **options):
        program = debug(main, files=DESIGN, start=False, tclsh=None, host=STA, **options)
        program.files.edit(name, right, wrong)
        program.start()
        return program

    return start


@pytest.mark.parametrize("is_debugged", [True, False], ids=["debugger", "debug-on-error"])
def test_opensta_reports_after_a_fix_without_loading_the_design_again(flow, is_debugged):
    program = flow("report.tcl", "report_checks", "report_chekcs", post_mortem_only=not is_debugged)
    assert program.here == "report"
    if not is_debugged:
        program.session.start_debugging()
    program.files.edit("report.tcl", "report_chekcs", "# The typo is gone.\nreport_checks")
    assert program.retry() == "end"
    assert program.output.count("loading") == 1
    assert "5.500   slack (MET)" in program.output
    assert is_as_if_never_broken(program, STA)


def test_a_fix_in_an_sdc_file_and_edits_to_the_files_that_are_waiting_for_it(flow):
    program = flow("top.sdc", "$period / 10", "$perod / 10")
    assert program.here == "constraint"
    program.break_at("output")
    program.files.edit("top.sdc", "$perod", "$period")
    program.files.edit("top.sdc", "set period", "# A new first line.\nset period")
    program.files.edit("report.tcl", "read_sdc top.sdc", "# Constraints\nread_sdc top.sdc\nputs added")
    program.files.edit("main.tcl", "source load.tcl", "# The flow\nsource load.tcl")
    program.files.edit("main.tcl", "puts done", "puts finished")
    assert [program.retry(), program.resume()] == ["output", "end"]
    assert is_as_if_never_broken(program, STA)


def test_jump_in_opensta_and_the_line_that_it_names_for_a_later_error(flow):
    program = flow("report.tcl", "puts constrained", "error first\nputs passed\nerror second ;# @second")
    assert program.jump("second") == "second"
    assert program.resume() == "end"
    assert program.output.startswith("loading\nError: report.tcl, 4 second\n")


def test_steps_after_a_jump_end_with_the_flow(flow):
    program = flow("main.tcl", "puts done", "error first\nputs done ;# @done")
    program.session.jump(stops=True)
    assert [program.wait(), program.next()] == ["done", "end"]


def test_a_file_that_opensta_has_closed_is_retried_from_its_caller(flow):
    program = flow("report.tcl", "puts reported", "if {1} {\nputs reported")
    program.files.edit("report.tcl", "puts reported", "puts reported\n}")
    with pytest.raises(SessionError, match="select frame 1"):
        program.retry()
    program.session.retry(program.stop.frames[1])
    assert program.wait() == "end"
    assert program.output.endswith("reported\ndone\n")


def test_a_data_file_that_has_changed_is_no_obstacle(flow):
    main = "set f [open top.v]; read $f; close $f\nputs done\n"
    program = flow("main.tcl", "puts", "putz", main)
    program.files.write("top.v", '"{ not Tcl')
    program.files.edit("main.tcl", "putz", "puts")
    assert (program.retry(), program.output, len(program.log)) == ("end", "done\n", 1)


def test_a_proc_that_opensta_has_read_is_reloaded(flow):
    main = (
        'proc show {} {\n puts "[llength [all_clocks]] clocks"\n}\nsource load.tcl\nread_sdc top.sdc\nshow\n'
    )
    program = flow("main.tcl", "all_clocks", "all_clocs", main)
    program.files.edit("main.tcl", "clocs", "clocks")
    assert program.retry() == "end"
    assert is_as_if_never_broken(program, STA)


def test_yosys_keeps_its_design(debug):
    need_program("yosys", "yosys")
    host = "yosys -q -c {}"
    files = {
        "top.v": "module top (input a, output y); assign y = ~a; endmodule\n",
        "write.tcl": "yosys proc\nyosys write_verilog -noattr $otu ;# @fails\nputs [exec cat $out]\n",
    }
    main = "puts loading\nyosys read_verilog top.v\nset out out.v\nsource write.tcl\nputs done\n"
    program = debug(main, files=files, start=False, tclsh=None, host=host)
    assert program.start() == "fails"
    program.files.edit("write.tcl", "$otu", "$out")
    assert program.retry() == "end"
    assert "= ~ a;" in program.output
    assert is_as_if_never_broken(program, host)


@pytest.mark.parametrize(
    "shell", [{"tclsh": "wish"}, {"tclsh": None, "host": "wish {}"}], ids=["tclsh", "host"]
)
def test_wish_goes_on_to_its_event_loop(fail, display, shell):
    need_program("wish", "tk")
    program = fail(
        "label .l -text a\nafter 0 {puts [.l cget -text]; destroy .}\n.l cofigure -text b ;# @fails\n",
        env=display,
        **shell,
    )
    program.files.edit("main.tcl", "cofigure", "configure")
    assert (program.retry(), program.output, program.exit_code) == ("end", "b\n", 0)


def test_expect_keeps_its_spawned_process(fail):
    need_program("expect", "expect")
    text = 'log_user 0\nspawn -noecho cat\nsned "hi\\r" ;# @fails\nexpect hi {puts heard}\n'
    program = fail(text, tclsh="expect")
    program.files.edit("main.tcl", "sned", "send")
    assert (program.retry(), program.output, program.exit_code) == ("end", "heard\n", 0)


def test_an_opensta_that_we_have_attached_to(tmp_path):
    need_program("sta", "opensta")
    files = Files(tmp_path, "puts first\nputz second\nputs third\n")
    with closing(Listener()) as listener, Session(listener) as session:
        session.start(stop_on_entry=False)
        files.write("attach.tcl", f"{listener.connect_script()}\nsource main.tcl\n")
        words = shlex.split(STA.replace("{}", "attach.tcl"))
        with Process(words, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as host:
            assert session.wait(TIMEOUT).location.line == 2
            files.edit("main.tcl", "putz", "puts")
            session.retry()
            assert host.communicate(timeout=TIMEOUT)[0] == "first\nsecond\nthird\n"
