"""Programs that look at their own code, or take Tcl apart, print and end as they do bare."""

import re
import subprocess
from pathlib import Path

import pytest

from machine import TCLDBG, TCLSH, TIMEOUT, need_c_library, need_program, need_tcl86, need_tcl_package

FOLDER = Path(__file__).parent / "watchful"
PACKAGES = {"snit": "tcllib", "Itcl": "tcl-itcl4", "Thread": "tcl-thread", "nx": "nsf"}
OURS = re.compile(
    r"^(?:Stopped|#\d+ | -> |\(tcldbg\)|The program|breakpoint \d|watch w\d|a `dict with`|tcldbg: ).*\n", re.M
)


class Program:
    def __init__(self, path):
        self.path, self.prefix, self.shell = path, [], TCLSH
        need_tcl86(path.read_text())
        for package, debian_package in PACKAGES.items():
            if f"require {package}" in path.read_text():
                need_tcl_package(package, debian_package)
        if path.suffix == ".tk":
            self.prefix, self.shell = [need_program("xvfb-run", "xvfb"), "-a"], need_program("wish", "tk")

    def run(self, *words, input=""):
        command = [*self.prefix, *map(str, words), self.path.name]
        done = subprocess.run(
            command, cwd=self.path.parent, input=input, capture_output=True, text=True, timeout=TIMEOUT
        )
        assert "internal error" not in done.stdout + done.stderr
        return done

    def assert_unchanged(self, command, *options, input=""):
        done, bare = (
            self.run(TCLDBG, command, "--tclsh", self.shell, *options, input=input),
            self.run(self.shell),
        )
        assert (OURS.sub("", done.stdout), done.returncode) == (bare.stdout, 0)
        return done.stdout

    def lines(self, mark):
        return [number for number, line in enumerate(self.path.read_text().split("\n"), 1) if mark in line]


@pytest.fixture(params=sorted(path.name for path in FOLDER.iterdir()))
def program(request):
    return Program(FOLDER / request.param)


def test_with_breakpoints(program):
    marks = [*program.lines("@stop"), *program.lines("@never")]
    said = program.assert_unchanged("console", "--batch", *(f"-b{line}" for line in marks))
    stops = {int(line) for line in re.findall(r"^Stopped: breakpoint.*\n#0 .*:(\d+)\b", said, re.M)}
    assert stops == set(program.lines("@stop"))


def test_with_a_watch(program):
    program.assert_unchanged("console", "--batch", "-w", "bump:x", "-w", "copy")


@pytest.mark.parametrize("command", ["trace", "cover", "profile"])
def test_recorded(program, command, tmp_path):
    program.assert_unchanged(command, "-o", tmp_path / "report", *["--var", "x"] * (command == "trace"))


def test_stepping_through_a_handler_of_stdout():
    done = Program(FOLDER / "stdout_tee.tcl").run(TCLDBG, "console", input="step\n" * 40)
    assert " write " in done.stdout or "tee::write" in done.stdout
    assert OURS.sub("", done.stdout) == "hello\nhello\n"


@pytest.mark.parametrize("name", ["x", "bump:x"])
def test_a_watch_follows_a_link_whose_name_is_computed(name):
    said = Program(FOLDER / "computed_links.tcl").assert_unchanged("console", "--batch", "-w", name)
    changes = re.findall(r"x: (\S+ -> \d+)\n#0 bump.*:(\d+)", said)
    assert changes[:3] == [("1 -> 2", "9"), ("2 -> 3", "9"), ("3 -> 4", "9")]


def test_a_step_trace_of_the_programs_finds_its_frames_and_its_own_error(tmp_path):
    need_c_library()
    (tmp_path / "main.tcl").write_text("""
        proc note {args} {
            puts "[info frame] [dict get [info frame -1] cmd] [dict get [info frame -2] line]"
            error refused
        }
        proc watched {} {list a}
        trace add execution watched enterstep note
        catch watched
        puts $errorInfo
    """)
    Program(tmp_path / "main.tcl").assert_unchanged("run")
