import os
import re
import signal
import subprocess

import pytest

from tcldbg import __version__
from tcldbg.frontend.commands import Commands, breakpoint_clauses
from tcldbg.frontend.table import COMMANDS

from cli.shell import command, read_until, tcldbg
from machine import ROOT, TCLDBG, Process, bare, need_program

SCRIPT = """\
proc half {n} {
    set result [expr {$n / 2}]

    return $result
}
set total [half 10]
incr total [half 6]
puts "total $total"
exit 4
"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "main.tcl").write_text(SCRIPT)
    return tmp_path / "main.tcl"


def answers(script, *lines, options=()):
    """What the console says to each line."""
    done = tcldbg(
        "console", *options, script.name, input="".join(f"{line}\n" for line in lines), cwd=script.parent
    )
    return [part.partition("\n")[2] for part in done.stdout.split("(tcldbg) ")[1:]]


def test_a_session_in_gdbs_words(script):
    said = answers(
        script,
        "break 3",
        "c",
        "where",
        "p result * 1",
        "p $n + 1",
        "locals",
        "up",
        "list",
        "down",
        "finish",
        "q",
    )
    assert said[0] == "Breakpoint 1: main.tcl:4 (moved from line 3)\n"
    assert said[1] == "Stopped: breakpoint 1\n#0 half at main.tcl:4\n ->    4      return $result\n"
    assert said[2] == "> #0 half at main.tcl:4\n  #1 (top level) at main.tcl:6\n"
    assert "invalid bareword" in said[3]
    assert said[4:6] == ["11\n", "n = 10\nresult = 5\n"]
    assert "B      4      return $result\n       5  }\n ->    6  set total [half 10]\n" in said[7]
    assert said[9].startswith("Stopped: half returned 5\n")


def test_an_empty_line_repeats_a_step_and_other_lines_are_tcl(script):
    said = answers(script, "n", "", "set total 100", "!list a b", "c")
    assert "main.tcl:7" in said[1]
    assert said[2:] == ["100\n", "a b\n", "total 103\nThe program exited with code 4\n"]


def test_watches_history_and_editing_breakpoints(script):
    lines = [
        "watch total if $new > 5",
        "display $total * 2",
        "tbreak half hit 2",
        "condition 1 $n < 9",
        "b",
        "c",
    ]
    said = answers(script, *lines, "history w1", "disable w1", "delete w1 w2", "watch", "delete 7")
    assert said[4] == "Breakpoint 1: half at main.tcl:2 hit 2 if $n < 9 (once)\n"
    assert said[5].startswith("Stopped: total: 5 -> 8\n")
    assert "Watch w2: $total * 2 = 16\n" in said[5]
    assert said[6] == "total = 8  at main.tcl:7\n"
    assert "(disabled)" in said[7]
    assert said[8:10] == ["Deleted 2\n", "No watches\n"]
    assert said[10].startswith("there is no breakpoint 7\n")


def test_every_command_is_implemented_and_in_the_manual():
    manual = (ROOT / "docs" / "commands.md").read_text()
    rows = re.findall(
        r"^\| `(.+?)` \| (.*?) \| (.+) \|$", manual.partition("## Commands")[2].partition("\n## ")[0], re.M
    )
    expected = [
        (
            f"{each.name} {each.arguments}".strip().replace("|", "\\|"),
            ", ".join(f"`{alias}`" for alias in each.aliases),
            each.summary,
        )
        for each in COMMANDS
    ]
    assert rows == expected
    assert {name[3:].replace("_", "-") for name in dir(Commands) if name.startswith("do_")} == {
        each.name for each in COMMANDS
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a.tcl:3", ("a.tcl:3", {})),
        (
            "C m hit %2 if $a log at $a if so",
            ("C m", {"hit_condition": "%2", "condition": "$a", "log_message": "at $a if so"}),
        ),
        ('f if $word eq " hit 3 "', ("f", {"condition": '$word eq " hit 3 "'})),
    ],
)
def test_breakpoint_clauses(text, expected):
    assert breakpoint_clauses(text) == expected


@pytest.mark.parametrize(
    "line",
    [
        "up",
        "frame x",
        "list 99",
        "until",
        "finish 3",
        "errors some",
        "break f hit x",
        "watch 1+1",
        "help no",
        "history 9",
        "detach",
    ],
)
def test_a_bad_command_gets_one_line_and_the_console_goes_on(script, line):
    said = answers(script, line, "p 6 * 7")
    assert said[0].count("\n") == 1
    assert said[1].startswith("42\n")


def test_without_a_terminal_it_is_the_console_and_runs_to_the_end(script):
    done = tcldbg("", "-b", "half", "-w", "total", script)
    assert (done.stdout.count("Stopped: breakpoint 1"), done.stdout.count("Stopped: total:")) == (2, 2)
    assert (done.stdout.endswith("total 8\nThe program exited with code 4\n"), done.returncode) == (True, 4)


def test_batch_leaves_stdin_to_the_program(tmp_path):
    (tmp_path / "echo.tcl").write_text("set line [gets stdin]\nputs <$line>\n")
    done = tcldbg(
        "console", "--batch", "-x", "next", "-x", "print line", tmp_path / "echo.tcl", input="typed\n"
    )
    assert "(tcldbg) print line\ntyped\n<typed>\n" in done.stdout


def test_library_procs_work_at_the_prompt(script):
    said = answers(
        script,
        "array set a {k v}",
        "parray a",
        "tcl_wordBreakAfter {ab cd} 0",
        "auto_qualify x ::n",
        "auto_execok sh",
    )
    assert said[1:4] == ["a(k) = v\n", "2\n", "::n::x x\n"]
    assert said[4].startswith("/")


def test_escape_codes_in_values_stay_text(script):
    assert answers(script, r'set x "\x1b\[31m\[bold\]"', "q")[0] == "\\x1b[31m[bold]\n"


@pytest.mark.parametrize("shell", [[], ["--tclsh", "expect"]])
def test_ctrl_c_pauses(tmp_path, shell):
    if shell:
        need_program("expect", "expect")
    # The stop at the entry shows the first line, which must not be taken for its output.
    (tmp_path / "spin.tcl").write_text("puts [string reverse gninnips]\nwhile 1 {}\n")
    with Process(
        command("console", *shell, "-x", "c", tmp_path / "spin.tcl"),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        process_group=0,
    ) as console:
        read_until(console.stdout, "spinning")
        os.killpg(console.pid, signal.SIGINT)
        read_until(console.stdout, "Stopped: paused")
        console.communicate("quit\n")
    assert console.returncode == 0


def test_run_prints_a_traceback_with_source_and_locals(tmp_path):
    path = tmp_path / "fail.tcl"
    path.write_text(
        "proc f {word} {\n    set marked {[bold]x}\n    error $word {} {MY CODE}\n}\nputs before\nf oops\n"
    )
    done = tcldbg("run", path.name, cwd=tmp_path)
    assert (done.stdout, done.returncode) == (bare(path).stdout, 1)
    order = [
        "fail.tcl:6 in (top level)",
        "f oops",
        "fail.tcl:3 in f",
        "error $word",
        "word   = oops",
        "marked = [bold]x",
        "error: oops",
        "errorCode: MY CODE",
    ]
    assert re.search(".*".join(map(re.escape, order)), done.stderr, re.S)


def test_run_does_not_stop_at_a_scripted_breakpoint(tmp_path):
    (tmp_path / "ask.tcl").write_text("tcldbg::breakpoint\nputs on\n")
    done = tcldbg("run", tmp_path / "ask.tcl")
    assert (done.stdout, done.stderr) == ("on\n", "")


def test_version_names_the_tcl():
    assert tcldbg("", "--version").stdout.startswith(
        f"tcldbg {__version__}\nTcl {bare(input='puts [info patchlevel]').stdout.strip()} ("
    )


def test_help_has_examples_and_a_mistake_gets_one_line():
    assert "examples:" in subprocess.run([TCLDBG, "--help"], capture_output=True, text=True).stdout
    done = tcldbg("", "--no-such-option", "x.tcl")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_debugpy_waits_for_a_python_debugger(script):
    with Process(
        command("run", "--debugpy", "0", script), stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
    ) as waiting:
        assert re.search(
            r"127\.0\.0\.1:[1-9]\d+", read_until(waiting.stderr, "waiting for a Python debugger")
        )
        waiting.terminate()
