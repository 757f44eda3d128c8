"""Tcl's own library in a program that is being debugged."""

import os

import pytest

from machine import bare

PROGRAM = """
    auto_mkindex lib
    lappend auto_path [file normalize lib]
    puts [auto_qualify greet ::people]
    puts [auto_load shout]
    namespace import people::*
    puts [greet you]
    auto_reset
    puts [array exists auto_index]
    puts [file tail [auto_execok sh]]
    set env(DEMO_LIBRARY) lib
    tcl_findLibrary demo 1.0 1.0 start.inc DEMO_LIBRARY demo_library
    array set table {b 2 a 1}
    parray table
    puts [tcl_endOfWord {ab cd ef} 0][tcl_startOfNextWord {ab cd ef} 0][tcl_startOfPreviousWord {ab cd ef} 7]
    puts [tcl_wordBreakAfter {ab cd ef} 0][tcl_wordBreakBefore {ab cd ef} 7]
"""
FILES = {
    "lib/people.tcl": """
        namespace eval people {namespace export greet}
        proc people::greet {who} {
            return "hello $who" ;# @greet
        }
    """,
    "lib/shout.tcl": "proc shout {} {}\n",
    "lib/start.inc": "puts started ;# @started\n",
}


def test_stepping_passes_over_each_proc_and_into_what_they_load(debug):
    program = debug(PROGRAM, files=FILES)
    stops = program.walk(program.step)
    assert [stop for stop in stops if stop.startswith("main.tcl")] == [f"main.tcl:{n}" for n in range(2, 16)]
    assert "greet" in stops
    assert not [stop for stop in stops if stop.startswith(("init.tcl", "auto.tcl", "word.tcl", "parray.tcl"))]
    assert (program.exit_code, program.output) == (0, bare("main.tcl", cwd=program.files.folder).stdout)


def test_each_proc_works_at_a_stop(debug):
    program = debug("set ready 1 ;# @ready\n", files=FILES | {"uses.inc": PROGRAM}, stop_at="ready")
    for line in PROGRAM.strip().split("\n"):
        program.evaluate(line)
    assert program.resume() == "end"
    assert program.output == bare("uses.inc", cwd=program.files.folder).stdout
    assert "hello you\n" in program.output


@pytest.mark.parametrize("into_library", [False, True])
def test_tcl_library_and_tcllibpath_are_honoured(debug, tmp_path, into_library):
    library = tmp_path / "library"
    bare(input=f"file copy [file normalize [info library]/.] {{{library}}}")
    (library / "parray.tcl").write_text("proc parray {name} {\n    puts [info library]\n}\n")
    program = debug(
        "package require extra\nparray env ;# @parray\nextra ;# @extra\n",
        files={
            "more/pkgIndex.tcl": "package ifneeded extra 1 [list source [file join $dir extra.tcl]]\n",
            "more/extra.tcl": "package provide extra 1\nproc extra {} {\n    puts more ;# @more\n}\n",
        },
        env=os.environ | {"TCL_LIBRARY": str(library), "TCLLIBPATH": "more"},
        stop_at="parray",
        step_into_library=into_library,
    )
    program.step()
    if into_library:
        assert program.stop.location.source.path == str(library / "init.tcl")
    else:
        assert [program.here, program.step()] == ["extra", "more"]
    assert program.resume() == "end"
    assert program.output == f"{library}\nmore\n"
