"""Stepping through tcllib visits the statements that a copy records when it runs under bare tclsh."""

import pytest

from tcldbg.interp.syntax import Document

from machine import bare, file_of_package, need_tcl_package

USES = {
    "csv": 'csv::join [csv::split {a,"b ""c""",d}]',
    "cmdline": "set words {-b 3 -z}\ncatch {cmdline::getoptions words {{b.arg 1 size}}}",
    "fileutil": "fileutil::writeFile t.txt a\\nb\nfileutil::foreachLine l t.txt {}\nfileutil::relative /a/b /a/c",
    "inifile": "set h [ini::open t.ini w+]\nini::set $h s k v\nini::commit $h\nini::close $h",
}


def with_recording(text):
    """The text with a command before each statement that notes its place, and those places."""
    document = Document(text)
    starts = sorted(each.start for each in document.commands() if each.is_statement and each.script.is_code)
    places = ["{}:{}".format(*document.position(start)) for start in starts]
    for start, place in reversed(list(zip(starts, places, strict=True))):
        text = f"{text[:start]}::lappend ::visited {place};{text[start:]}"
    return text, set(places)


@pytest.mark.parametrize("package", USES)
def test_steps(debug, tmp_path, package):
    need_tcl_package(package, "tcllib")
    path = file_of_package(package)
    recording, places = with_recording(path.read_text())
    main = f"source {{%s}}\nset visited {{}} ;# @start\n{USES[package]}\nputs $visited\n"
    (tmp_path / "recording.tcl").write_text(recording)
    (tmp_path / "oracle.tcl").write_text(main % "recording.tcl")
    expected = bare("oracle.tcl", cwd=tmp_path).stdout.split()

    program, stops = debug(main % path, stop_at="start"), []
    while program.step() != "end":
        if (location := program.stop.location).source.path == str(path):
            stops.append(f"{location.line}:{location.column}")
    assert len(expected) > 20
    assert [stop for stop in stops if stop in places] == expected
