"""An error in an event script is reported as it is bare, by Tcl's own handler or by the program's."""

import pytest

from cli.shell import tcldbg
from machine import bare, need_tcl_package
from scenario import Files

START = """
    proc fail {} {
        if 1 {
            error "in the background" {} {MY CODE} ;# @inner
        }
    }
    proc wait {} {after idle {after idle {set ::done 1}}; after 0 {}; vwait ::done}
"""
FAILING = "after 0 {foreach each 1 {\n fail ;# @outer\n}}; wait"
PROGRAMS = {
    "no handler": f'{FAILING}\nputs stderr "$errorInfo $errorCode"',
    "break": "after 0 break; wait",
    "a call of the missing handler": f"{FAILING}\ncatch {{bgerror x}}; puts stderr $errorInfo",
    "bgerror": f"proc bgerror {{message}} {{puts stderr $::errorInfo}}\n{FAILING}",
    "options": "proc mine {message options} {puts stderr [dict get $options -errorinfo]}\n"
    f"interp bgerror {{}} mine\n{FAILING}",
    "child": "[interp create] eval {after 0 {error {in a child}}}; wait",
    "thread": "package require Thread\nthread::join [thread::create -joinable {\n"
    "after 0 {error {in a thread}}; update; update}]",
}


@pytest.mark.parametrize("front", ["run", "console", "cover"])
@pytest.mark.parametrize("kind", PROGRAMS)
def test_the_report_is_unchanged(tmp_path, kind, front):
    if kind == "thread":
        need_tcl_package("Thread", "tcl-thread")
    files = Files(tmp_path, START + PROGRAMS[kind])
    options = {
        "run": [],
        "console": ["--batch", *(f"-b{line} if 0" for _, line in files.marks.values())],
        "cover": ["-o", tmp_path / "report"],
    }[front]
    expected = bare(files.main).stderr
    assert expected
    assert tcldbg(front, *options, files.main).stderr == expected
