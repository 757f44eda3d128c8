"""Going on after an uncaught error. The oracle is what tclsh prints for the program once it is fixed."""

import pytest

from tcldbg.session import Reason, SessionError

from cli.shell import tcldbg
from machine import bare

STEP = """
    puts "begin [info script] at level [info level] in [namespace current]"
    putz "fixed [info script]"      ;# @fails
    puts "end of step"              ;# @after
"""


def fix_step(program):
    program.files.edit("step.tcl", "putz", "puts")


def ends_as_tclsh_would(program):
    expected = bare("main.tcl", cwd=program.files.folder)
    return (program.output, program.exit_code) == (expected.stdout + expected.stderr, expected.returncode)


def test_retry_runs_the_fixed_statement_and_the_rest_of_each_file(fail):
    files = {"step.tcl": STEP, "flow.tcl": "puts flow\nsource step.tcl\nputs [info script]\n"}
    program = fail("puts start\nsource flow.tcl\nputs [info script]\nexit 4\n", files)
    fix_step(program)
    program.files.edit("flow.tcl", "puts flow\n", "# two\n# more\nputs flow\n")
    program.files.edit("main.tcl", "exit 4", "puts added\nexit 5")
    assert program.retry() == "end"
    assert ends_as_tclsh_would(program)
    assert program.log[-1].endswith('step.tcl:2: puts "fixed [info script]"')
    assert program.log[-1].startswith("Running again")


@pytest.mark.parametrize(
    "main",
    [
        "if {![info exists x]} {\n set x 1; puts a\n source step.tcl; puts b\n} else {puts no}\nputs c",
        "switch a {\n a {source step.tcl\n puts b}\n default {puts no}\n}; puts c",
        "namespace eval ns {\n variable v 1\n source step.tcl\n puts [namespace current]$v\n}\nputs c",
        "set r [source step.tcl]\nputs <$r>",
        "proc load {f} {\n global g h; set a(k) 2\n source $f\n set g $f$a(k); set h 3\n return 7\n}\n"
        "set g 0\nputs [load step.tcl]\nputs $g$h",
        "namespace eval ns {variable v 1; proc load {f} {\n variable v\n uplevel #0 [list source $f]\n incr v}}\n"
        "ns::load step.tcl\nputs $ns::v",
        "proc load {} {\n uplevel 1 {source step.tcl; puts b}\n puts c\n}\nproc outer {} {load; puts d}\nouter",
        "foreach f [list ok step ok2] {\n puts <$f\n if {$f eq {step}} {source $f.tcl; continue}\n puts $f>\n}\nputs c",
        "foreach a {1 2} {foreach {b c} {x y z w} {\n puts $a$b$c\n if {$b eq {z}} {source step.tcl}\n}}",
        "for {set i 0} {$i < 3} {incr i} {\n if {$i} {source step.tcl}\n puts $i\n}\nputs c",
        "set i 0\nwhile {[incr i] < 4} {\n source step.tcl\n if {$i == 1} break\n}\nputs $i",
        "rename source real_source\nproc source {f} {uplevel 1 [list real_source $f]}\nsource step.tcl\nputs c",
    ],
    ids=[
        "if",
        "switch",
        "namespace",
        "brackets",
        "proc",
        "uplevel",
        "control",
        "foreach",
        "nested",
        "for",
        "while",
        "wrapper",
    ],
)
def test_the_code_around_a_source_goes_on_too(fail, main):
    program = fail(main, {"step.tcl": STEP})
    assert program.retry() == "fails"
    fix_step(program)
    assert program.retry() == "end"
    assert ends_as_tclsh_would(program)


@pytest.mark.parametrize(
    ("main", "reason"),
    [
        ("try {source step.tcl} finally {puts finally}", "ended the `try`"),
        ("foreach i {1 1} {source step.tcl}", "which round"),
        ("proc p {name} {upvar $name v; source step.tcl}\nset x 1\np x", "link of `v`"),
    ],
)
def test_where_a_caller_cannot_go_on_its_own_statement_can_be_retried(fail, main, reason):
    program = fail(main, {"step.tcl": STEP})
    stop, last = program.stop, program.stop.frames[-1]
    fix_step(program)
    with pytest.raises(SessionError, match=f"{reason}.*Select frame {last.index}"):
        program.retry()
    assert program.stop is stop
    before = program.output
    program.session.retry(last)
    assert program.wait() == "end"
    assert program.output == before + bare("main.tcl", cwd=program.files.folder).stdout


def test_a_fix_in_a_proc_with_a_new_helper(fail):
    program = fail("""
        proc area {r} {
            expr {$pi * $r * $r}    ;# @fails
        }
        puts start
        puts [area 2]
        proc later {} {return old}
        puts [later]
    """)
    program.files.edit("main.tcl", "proc area {r} {", "proc pi {} {return 3}\nproc area {r {k 1}} {")
    program.files.edit("main.tcl", "$pi", "$k * [pi]")
    program.files.edit("main.tcl", "old", "new")
    assert program.retry() == "end"
    assert program.output == "start\n12\nnew\n"
    assert [line.split(" /")[0].split(" (")[0] for line in program.log] == [
        "Reloaded area",
        "Defined pi",
        "Running again",
    ]


@pytest.mark.parametrize(
    ("edited", "output"),
    [
        ("puts a\nputs a\nset x 1\nputs $x\nputs z", "1\nz\n"),
        ("puts a\nputs a\nputs z", "z\n"),
        ("puts A\nputs a\nputs x\nputs z", "x\nz\n"),
        ("puts new\n\n\nputs a; puts a; puts \\\n other\nputs z", "other\nz\n"),
        ("puts a\nputs a", ""),
    ],
    ids=["inserted before", "deleted", "changed above", "moved and rewritten", "cut short"],
)
def test_it_goes_on_after_the_last_statement_that_ran(fail, edited, output):
    program = fail("puts a\nputs a\nputs $x ;# @fails\nputs z\n")
    program.files.write("main.tcl", edited)
    assert program.retry() == "end"
    assert (program.output, program.exit_code) == ("a\na\n" + output, 0)
    is_warned = any(line.startswith("Not run:") and "main.tcl:1 " in line for line in program.log)
    assert is_warned == (not edited.startswith("puts a"))


def test_an_error_after_a_retry_has_its_line_its_stack_and_tclshs_report(fail):
    program = fail("set a 1\nsource step.tcl ;# @source\n", {"step.tcl": STEP})
    program.files.edit("step.tcl", "putz", "# moved\nproc p {} {error two ;# @second\n}\nputs")
    program.files.edit("step.tcl", 'puts "end of step"', "p")
    assert program.retry() == "second"
    assert program.stack == [("p", "second"), ("(top level)", "after"), ("(top level)", "source")]
    assert program.resume() == "end"
    assert ends_as_tclsh_would(program)


@pytest.mark.parametrize("broken", ["if {1} {", 'puts "a', "puts [list", "if {1}{puts a}"])
def test_a_syntax_error_in_the_fix_leaves_the_stop_as_it_was(fail, broken):
    program = fail("proc p {} {return old}\nputz a ;# @fails\nputs [p]\n")
    stop = program.stop
    program.files.write("main.tcl", f"proc p {{}} {{return new}}\nputs a\n{broken}\n")
    message = bare("main.tcl", cwd=program.files.folder).stderr.split("\n")[0]
    with pytest.raises(SessionError, match=f"main.tcl:3: {message}"):
        program.retry()
    assert (program.stop, program.evaluate("p")) == (stop, "old")
    program.files.edit("main.tcl", broken, "puts [p]")
    assert (program.retry(), program.output) == ("end", "a\nnew\n")


def test_retry_after_a_syntax_error(debug):
    program = debug("puts a\nproc p {} {\n if {1} {\n  puts b\n}\np\n", start=False)
    program.start()
    program.files.edit("main.tcl", "puts b\n", "puts b\n }\n")
    assert (program.retry(), program.output) == ("end", "a\nb\n")


def test_an_edit_to_a_file_that_has_run_is_named(fail):
    settings = "namespace eval ns {\n proc p {} {}\n variable a 1\n}\nset b 1\n"
    program = fail("source settings.tcl\nputs $c ;# @fails\n", {"settings.tcl": settings})
    program.files.write("settings.tcl", settings.replace("1", "2") + "set c 2\n")
    assert program.retry() == "fails"
    assert program.log[0].endswith("settings.tcl:3 has changed, and is not in a proc or method (and 2 more)")


def test_a_variable_set_at_the_stop_is_fix_enough(fail):
    program = fail("puts a\nputs $x ;# @fails\nputs z\n")
    program.evaluate("set x 5")
    assert (program.retry(), program.output, program.exit_code) == ("end", "a\n5\nz\n", 0)


@pytest.mark.parametrize("probes", [True, False])
def test_breakpoints_follow_the_edit_and_steps_lead_out_of_the_file(fail, probes):
    main = """
        proc report {} {
            puts report             ;# @report
        }
        source step.tcl             ;# @source
        report                      ;# @call
        puts last                   ;# @last
    """
    program = fail(main, {"step.tcl": STEP}, probes=probes)
    for mark in ("after", "report", "source", "last"):
        program.break_at(mark)
    program.files.edit("step.tcl", "putz", "\n\n\nputs")
    program.files.edit("main.tcl", "proc report", "# one\n# two\nproc report")
    assert program.retry() == "after"
    assert program.stack == [("(top level)", "after"), ("(top level)", "source")]
    assert [program.next(), program.step()] == ["call", "report"]
    assert program.walk(program.resume) == ["last"]


def test_retry_can_stop_before_the_statement(fail):
    program = fail("source step.tcl\nputs last ;# @last\n", {"step.tcl": STEP})
    fix_step(program)
    program.session.retry(stops=True)
    assert (program.wait(), program.stop.reason) == ("fails", Reason.STEP)
    assert "fixed" not in program.output
    assert program.walk(program.step) == ["after", "last"]


def test_jump(fail):
    program = fail("""
        puts a                  ;# @first
        error one               ;# @fails
        puts b
        if {1} {
            error two           ;# @inside
        }
        puts skipped
        # @comment
        puts last
    """)
    assert [program.jump("first"), program.jump()] == ["fails", "inside"]
    with pytest.raises(SessionError, match="line 5 is inside the statement of line 4"):
        program.jump("inside")
    with pytest.raises(SessionError, match="there is no line 99"):
        program.session.jump(99)
    assert (program.jump("comment"), program.output, program.exit_code) == ("end", "a\na\nb\nlast\n", 0)


def test_after_a_change_of_folder_and_in_another_encoding(debug):
    program = debug("source -encoding iso8859-1 step.tcl\nputs done\n", start=False)
    step = program.files.folder / "step.tcl"
    step.write_bytes(b"cd ..\nputz [string length \xc3\xa9][file exists [info script]]\n")
    assert program.start() == "step.tcl:2"
    step.write_bytes(step.read_bytes().replace(b"putz", b"puts"))
    assert (program.retry(), program.output) == ("end", "21\ndone\n")


def test_a_package_that_failed_to_load_is_required_again(fail):
    index = "package ifneeded step 1 [list source $dir/step.tcl]"
    files = {"step.tcl": STEP + "    package provide step 1\n", "pkgIndex.tcl": index}
    program = fail("lappend auto_path .\nputs [package require step]\n", files)
    fix_step(program)
    assert (program.retry(), program.output.splitlines()[-1], program.exit_code) == ("end", "1", 0)


def test_a_file_of_a_child_interpreter_is_sourced_again_by_its_parent(fail):
    program = fail("interp create child\nchild eval {source step.tcl}\nputs done\n", {"step.tcl": STEP})
    fix_step(program)
    assert program.retry() == "end"
    assert program.log[-1].endswith("main.tcl:2: child eval {source step.tcl}")
    assert program.output.endswith("end of step\ndone\n")


def test_after_a_run_without_debugging_breakpoints_and_steps_work(fail):
    main = "proc p {} {\n puts p ;# @p\n}\nsource step.tcl\np ;# @call\n"
    program = fail(main, {"step.tcl": STEP}, post_mortem_only=True)
    program.session.start_debugging()
    program.break_at("after")
    fix_step(program)
    assert [program.retry(), program.next(), program.step(), program.resume()] == [
        "after",
        "call",
        "p",
        "end",
    ]
    assert ends_as_tclsh_would(program)


def test_stops_that_have_no_statement_to_go_back_to(debug):
    program = debug("after 0 {error late}\nvwait forever\n")
    with pytest.raises(SessionError, match="needs a stop at an uncaught error"):
        program.retry()
    program.resume()
    with pytest.raises(SessionError, match="a background error"):
        program.jump()


def test_a_file_that_is_gone(fail):
    program = fail("source step.tcl\n", {"step.tcl": STEP})
    (program.files.folder / "step.tcl").unlink()
    with pytest.raises(SessionError, match=r"step\.tcl.*no such file"):
        program.retry()
    assert program.here == "fails"


@pytest.mark.parametrize("own", ["", "proc retry {args} {return own}"], ids=["ours", "the program's"])
def test_the_consoles_commands_yield_to_the_programs(tmp_path, own):
    (tmp_path / "main.tcl").write_text(f"{own}\nputs $x\nputs last\n")
    lines = "c\nset x 5\nreload\njump 9\nretry\n" + ("\\retry\n" if own else "")
    done = tcldbg("console", "main.tcl", input=lines, cwd=tmp_path)
    assert "(tcldbg) reload\nNo proc or method has changed\n" in done.stdout
    assert "(tcldbg) jump 9\nthere is no line 9" in done.stdout
    assert ("(tcldbg) retry\nown\n" in done.stdout) == bool(own)
    assert "Running again main.tcl:2: puts $x\n5\nlast\n" in done.stdout
    assert done.returncode == 0
