"""A breakpoint on each `@stop` line stops as often, and in the same order, as a `puts` there would print."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from machine import TCLDBG, TCLSH, TIMEOUT, need_program, need_tcl86, need_tcl_package

FOLDER = Path(__file__).parent / "programs"
PROGRAMS = sorted(path.name for path in FOLDER.iterdir() if path.suffix in (".tcl", ".exp", ".tk", ".sta"))
PACKAGES = {"snit": "tcllib", "Itcl": "tcl-itcl4", "nx": "nsf", "XOTcl": "nsf"}
STA = "sta -no_splash -exit {}"
# A key of a table, or a pattern of Expect's, stands before the statement.
STATEMENT = re.compile(r"^\s*(?:(?:eof|up) +\{ )?")
# To a file, because snit closes stdout where it reads a type. With no $ or bracket, for bodies in quotes.
MARKER = "::exec echo %s >>marks"
SAFE_CHILD = re.compile(r"set (\w+) \[(?:safe::interpCreate|interp create -safe).*")
LEND_FILES = r"foreach each exec {interp alias $\1 $each {} $each}"


class Program:
    def __init__(self, name, folder):
        self.name, self.folder = name, folder
        shutil.copytree(FOLDER, folder)
        text = (folder / name).read_text()
        need_tcl86(text)
        self.files = [name, *(each.name for each in folder.iterdir() if each.name in text)]
        self.marks = [
            f"{file}:{number}"
            for file in self.files
            for number, line in enumerate((folder / file).read_text().split("\n"), 1)
            if "@stop" in line
        ]
        for package, debian_package in PACKAGES.items():
            if f"require {package}" in text:
                need_tcl_package(package, debian_package)
        self.prefix, self.shell, self.options = [], [TCLSH], ["--tclsh", TCLSH]
        match Path(name).suffix:
            case ".exp":
                self.shell = [need_program("expect", "expect")]
                self.options = ["--tclsh", "expect"]
            case ".tk":
                self.prefix = [need_program("xvfb-run", "xvfb"), "-a"]
                self.shell = [need_program("wish", "tk")]
                self.options = ["--tclsh", "wish"]
            case ".sta":
                self.shell = [need_program("sta", "opensta"), "-no_splash", "-exit"]
                self.options = ["--host", STA]

    def run(self, *words, folder=None, input=""):
        command = [*self.prefix, *words, self.name]
        done = subprocess.run(
            command, cwd=folder or self.folder, input=input, capture_output=True, text=True, timeout=TIMEOUT
        )
        assert "internal error" not in done.stdout + done.stderr
        return done

    def printed(self):
        """The marks, as a `puts` on each prints them. A safe interpreter is given a way to."""
        marked = self.folder.with_name("marked")
        shutil.copytree(self.folder, marked)
        for file in self.files:
            lines = (marked / file).read_text().split("\n")
            for index, line in enumerate(lines):
                if "@stop" in line:
                    lines[index] = STATEMENT.sub(rf"\g<0>{MARKER % f'{file}:{index + 1}'};", line)
            (marked / file).write_text(SAFE_CHILD.sub(rf"\g<0>; {LEND_FILES}", "\n".join(lines)))
        self.run(*self.shell, folder=marked)
        return (marked / "marks").read_text().split()

    def debug(self, *words, input=""):
        return self.run(TCLDBG, "console", *self.options, *words, input=input).stdout


@pytest.fixture(params=PROGRAMS)
def program(request, tmp_path):
    return Program(request.param, tmp_path / "programs")


def stops(text, reason=""):
    return re.findall(rf"^Stopped: {reason}.*\n#0 .* at (\S+:\d+)", text, re.M)


def own_output(text):
    return [
        line
        for line in text.split("\n")
        if not re.match(r"Stopped|#0 | -> |\(tcldbg\)|The program|breakpoint \d", line)
    ]


def test_breakpoints(program):
    expected = program.printed()
    text = program.debug("--batch", *(word for mark in program.marks for word in ("-b", mark)))
    assert expected
    assert stops(text, "breakpoint") == expected
    assert own_output(text) == own_output(program.run(*program.shell).stdout)
    assert "slow" not in text or "nx" in program.name


def test_steps(program):
    steps = stops(program.debug(input="step\n" * 400))
    # Tcl runs a signal's handler inside whatever runs then, which during a step is the agent.
    expected = [each for each in program.printed() if each != "trap.exp:2"]
    assert [each for each in steps if each in program.marks] == expected
    assert [each for each in steps if each.startswith("<")] == []


def test_cover(program):
    done = program.run(TCLDBG, "cover", *program.options, "--format", "lcov", "-o", "report")
    hit = set()
    for record in (program.folder / "report").read_text().split("SF:")[1:]:
        hit |= {f"{Path(record.split()[0]).name}:{line}" for line in re.findall(r"^DA:(\d+),1", record, re.M)}
    assert hit & set(program.marks) == set(program.printed())
    assert done.stdout == program.run(*program.shell).stdout
