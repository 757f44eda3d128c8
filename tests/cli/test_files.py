"""Files as people save them: whatever tclsh runs, we run the same, with the right lines and columns."""

import os

import pytest

from tcldbg.session import Program, Session, Stdio

from cli.shell import tcldbg
from machine import TCLSH, bare, is_tcl9

TEXT = (
    'proc show {word} {\n\tset n 1; puts "$word [string length $word]"\n}\n\nshow café\nputs [info script]\n'
)
UTF8 = TEXT.encode()
FILES = {
    "byte-order mark": b"\xef\xbb\xbf" + UTF8,
    "CRLF": UTF8.replace(b"\n", b"\r\n"),
    "CR": UTF8.replace(b"\n", b"\r"),
    "mixed line ends": UTF8.replace(b"\n", b"\r\n", 1).replace(b"}\n\n", b"}\r\r"),
    "form feed": UTF8.replace(b"}\n\n", b"}\n\f\n"),
    "wide characters": TEXT.replace("café", "日本語😀").encode(),
    "payload after Ctrl-Z": UTF8 + b"\x1a\x00\xff{{binary",
    "a NUL in a comment": UTF8.replace(b"{\n", b"{ # \0\n", 1),
    "no final newline": UTF8.rstrip(),
    "a 1 MB line": UTF8 + b"set data {" + b"word " * 200_000 + b"}\n",
    "Latin-1": TEXT.encode("latin-1"),
    "cp1252": TEXT.replace("café", "€uro").encode("cp1252"),
}


def program_output(done):
    lines = done.stdout.splitlines(keepends=True)
    return "".join(line for line in lines if not line.startswith(("Stopped", "#0", " ->", "The program")))


def check(path, *options, cwd=None, env=None, line=2):
    """Runs it bare, under `run`, and to a breakpoint in `show`."""
    expected = bare(
        *(option.replace("--", "-") for option in options), path, cwd=cwd, env=env, errors="replace"
    )
    assert expected.returncode == 0
    assert tcldbg("run", *options, path, cwd=cwd, env=env).stdout == expected.stdout
    done = tcldbg("console", "--batch", *options, "-b", f"{path}:{line}", path, cwd=cwd, env=env)
    assert f":{line}\n ->{line:>5}  \tset n 1;" in done.stdout
    assert program_output(done) == expected.stdout


@pytest.mark.parametrize("name", FILES)
def test_contents(tmp_path, name):
    (tmp_path / "main.tcl").write_bytes(FILES[name])
    encoding = {"Latin-1": "iso8859-1", "cp1252": "cp1252"}.get(name)
    if encoding:
        check("main.tcl", "--encoding", encoding, cwd=tmp_path)
    if not (encoding and is_tcl9()):
        check("main.tcl", cwd=tmp_path)


@pytest.mark.parametrize("name", ["byte-order mark", "CR", "wide characters"])
def test_columns(tmp_path, name):
    (tmp_path / "main.tcl").write_bytes(FILES[name].replace(b"set n 1", "set n 日😀".encode()))
    with (
        open(os.devnull, "w") as sink,
        Session(
            Program(str(tmp_path / "main.tcl"), tclsh=TCLSH), stdio=lambda: Stdio(stdout=sink.fileno())
        ) as session,
    ):
        session.breakpoints.add_proc("show")
        session.start(stop_on_entry=False)
        session.wait()
        session.next()
        location = session.wait().location
        assert location.source.line(location.line)[location.column - 1 :].startswith("puts")


def test_the_exec_tclsh_header_without_an_extension(tmp_path):
    (tmp_path / "tool").write_bytes(b'#!/bin/sh\n# \\\nexec tclsh "$0" "$@"\n' + UTF8)
    check("tool", cwd=tmp_path, line=5)


@pytest.mark.parametrize("name", ["a b/c [d] $e {f.tcl", "dossier é/été.tcl", 'x;y/"q"#.tcl'])
def test_odd_paths(tmp_path, name):
    (tmp_path / name).parent.mkdir()
    (tmp_path / name).write_bytes(UTF8)
    check(name, cwd=tmp_path)


def test_symlinks_and_relative_paths_after_cd(tmp_path):
    (tmp_path / "real").mkdir()
    (tmp_path / "real" / "lib.tcl").write_bytes(UTF8)
    (tmp_path / "folder").symlink_to("real")
    (tmp_path / "real" / "link.tcl").symlink_to("lib.tcl")
    (tmp_path / "main.tcl").write_text("cd folder\nsource link.tcl\ncd ..\nshow again\n")
    check("folder/link.tcl", cwd=tmp_path)
    done = tcldbg("console", "--batch", "-b", "real/lib.tcl:2", "main.tcl", cwd=tmp_path)
    assert done.stdout.count("Stopped: breakpoint 1") == 2
    assert program_output(done) == bare("main.tcl", cwd=tmp_path).stdout


def test_nothing_is_written_beside_the_script(tmp_path):
    (tmp_path / "main.tcl").write_bytes(UTF8)
    # Even a file that is made and removed again changes the folder's time.
    os.utime(tmp_path, ns=(0, 0))
    check("main.tcl", cwd=tmp_path)
    assert tmp_path.stat().st_mtime_ns == 0


def test_the_c_locale_and_the_environment(tmp_path):
    (tmp_path / "main.tcl").write_bytes(UTF8 + b"puts [encoding system]\nputs [lsort [array names env]]\n")
    check("main.tcl", cwd=tmp_path, env={"PATH": os.environ["PATH"], "LANG": "C"})


def test_a_script_from_a_pipe():
    assert tcldbg("run", "/dev/stdin", input="puts piped\n").stdout == "piped\n"


@pytest.mark.parametrize("front", ["run", "console", "trace", "profile", "cover"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT.encode("utf-16"), "is UTF-16"),
        (TEXT.encode("utf-16-be"), "is UTF-16"),
        (b"\x7fELF\x02\x01\x01\0\0\0", "is a binary file"),
        ("folder", "is a folder"),
        (None, "no such file"),
    ],
    ids=["UTF-16", "UTF-16 without a mark", "binary", "folder", "missing"],
)
def test_a_file_that_tcl_cannot_run_gets_one_line(tmp_path, front, content, cause):
    if content == "folder":
        (tmp_path / "main.tcl").mkdir()
    elif content:
        (tmp_path / "main.tcl").write_bytes(content)
    done = tcldbg(front, "main.tcl", cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr


def test_an_unknown_encoding_is_named(tmp_path):
    (tmp_path / "main.tcl").write_bytes(UTF8)
    done = tcldbg("run", "--encoding", "klingon", "main.tcl", cwd=tmp_path)
    assert 'unknown encoding "klingon"' in done.stderr
    assert done.returncode == 1
