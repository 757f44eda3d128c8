"""However a run ends, what was recorded is kept; and files as people save them."""

import json
import os
import re
import signal
from pathlib import Path

import pytest

from machine import TIMEOUT, bare, wait_until
from tracer.running import UNTIL_SAMPLED, parse_lcov, pick

FORMATS = {"trace": "jsonl", "profile": "folded", "cover": "lcov"}
WORK_THEN = """
    proc work {} {
        %s
    }
    proc last {} {
        puts [pid]; flush stdout
        %s
    }
    work
    last
    set never 1
"""


def work_then(command, ending):
    return WORK_THEN % (UNTIL_SAMPLED if command == "profile" else "set worked 1", ending)


def assert_work_is_kept(tracer, command):
    report = tracer.report.read_text()
    if command == "trace":
        events = [json.loads(line) for line in report.splitlines()]
        assert pick(events, "call", "name") == [("work",), ("last",)]
        assert events[-1]["event"] == "end"
    elif command == "profile":
        assert "main.tcl;work " in report
    else:
        ran, missed = parse_lcov(report)["main.tcl"]
        assert {2, 9} < set(ran) and missed[-1] == 10


def options(tracer, command):
    return "-o", tracer.report, "--format", FORMATS[command]


@pytest.mark.parametrize("command", FORMATS)
@pytest.mark.parametrize(
    ("ending", "status", "message"),
    [
        ("exit 7", 7, ""),
        ("error boom", 1, "boom\n    while executing"),
        ("exec kill -SEGV [pid]; vwait forever", 139, "tcldbg: the program was killed by SIGSEGV"),
    ],
)
def test_the_program_ends(tracer, command, ending, status, message):
    done = tracer.run(command, work_then(command, ending), *options(tracer, command))
    assert done.returncode == status and done.stderr.startswith(message)
    assert_work_is_kept(tracer, command)


@pytest.mark.parametrize("command", FORMATS)
@pytest.mark.parametrize(
    ("doing", "send", "number"),
    [
        ("while 1 {}", os.killpg, signal.SIGINT),
        ("gets stdin", os.kill, signal.SIGINT),
        ("gets stdin", os.kill, signal.SIGTERM),
    ],
)
def test_a_signal(tracer, command, doing, send, number):
    with tracer.started(command, work_then(command, doing), *options(tracer, command)) as process:
        send(process.pid, number)
        assert process.wait(TIMEOUT) == 128 + number
        assert process.stderr.read() == ""
    assert not Path(f"/proc/{int(process.first_line)}").exists()
    assert_work_is_kept(tracer, command)


def test_the_program_does_not_outlive_a_killed_tracer(tracer):
    with tracer.started("trace", work_then("trace", "gets stdin")) as process:
        process.kill()
        assert process.stdout.read() == ""


def test_a_reader_that_leaves_ends_an_endless_program(tracer):
    with tracer.started("trace", "proc f {} {}\nwhile 1 f", "-o", "-") as process:
        process.stdout.close()
        assert process.wait(TIMEOUT) == 128 + signal.SIGPIPE
        assert process.stderr.read() == ""


@pytest.mark.parametrize("command", FORMATS)
def test_a_full_disk_does_not_stop_the_program(tracer, command):
    done = tracer.run(command, "proc f {} {}\ntime f 3000\nputs finished", "-o", "/dev/full")
    assert (done.stdout, done.returncode) == ("finished\n", 2)
    assert (
        done.stderr
        == "tcldbg: cannot write to /dev/full: no space left on device; the report is incomplete\n"
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "nowhere/report"], "cannot write to nowhere/report: no such file or directory"),
        (["-o", "./main.tcl"], "-o ./main.tcl would overwrite the script"),
        (["--depth", "0"], "argument --depth: '0' is not a whole number"),
        (["--format", "lcov"], "argument --format: invalid choice"),
        (["--tclsh", "no-such-tcl", "-o", "report"], "the Tcl shell no-such-tcl was not found"),
        (["-o", "report", "missing.tcl"], "cannot read missing.tcl"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_lost(tracer, arguments, message):
    tracer.report.write_text("earlier")
    done = tracer.run("trace", "puts ran", *arguments)
    assert (done.stdout, done.returncode) == ("", 2) and done.stderr.startswith(f"tcldbg: {message}")
    assert (tracer.report.read_text(), (tracer.folder / "main.tcl").read_text()) == ("earlier", "puts ran")


def peak_kilobytes(pid):
    """Not `ru_maxrss`, which starts from the peak of the process that forked, and pytest's is the larger."""
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def test_memory_does_not_grow_with_the_events(tracer):
    def peak(count):
        program = f"""
            proc f {{n}} {{return $n}}
            for {{set i 0}} {{$i < {count}}} {{incr i}} {{f $i}}
            puts [pid]; flush stdout; gets stdin
        """
        with tracer.started("trace", program, *options(tracer, "trace")) as process:
            kilobytes = peak_kilobytes(process.pid) + peak_kilobytes(int(process.first_line))
            process.communicate(timeout=TIMEOUT)
        assert tracer.report.read_text().count("\n") == 2 * count + 2
        return kilobytes

    assert peak(100_000) - peak(5_000) < 5_000


@pytest.mark.parametrize("command", ["trace", "cover"])
def test_a_killed_program_leaves_no_private_folder_behind(tracer, command):
    (temporary := tracer.folder / "temporary").mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    with tracer.started(command, work_then(command, "gets stdin"), env=environment) as process:
        assert list(temporary.iterdir())
        os.kill(int(process.first_line), signal.SIGKILL)
        assert process.wait(TIMEOUT) == 128 + signal.SIGKILL
    wait_until(lambda: not list(temporary.iterdir()), "the private folder to go")


LINES = ["proc f {} {", "\tputs [string length \\", '"é"]', "  error no", "  set never 1", "}", "catch f", ""]


@pytest.mark.parametrize(
    ("data", "encoding"),
    [
        (b"\xef\xbb\xbf" + "\r\n".join(LINES).encode(), "utf-8"),
        ("\r".join(LINES).encode("cp1252"), "cp1252"),
        ("\n".join(LINES).encode() + b"\x1a\x00\xff{", "utf-8"),
    ],
)
def test_files_as_people_save_them(tracer, data, encoding):
    path = tracer.folder / "a [b] $c é"
    path.write_bytes(data)
    expected = bare("-encoding", encoding, path).stdout
    settings = {"env": os.environ | {"LC_ALL": "C.UTF-8"}}
    events = tracer.events(path, "--encoding", encoding, "--only", path.name, **settings)
    assert pick(events, "error", "file", "line") == [(str(path), 4)] and tracer.done.stdout == expected
    assert tracer.coverage(path, "--encoding", encoding, **settings) == {path.name: ([1, 2, 4, 7], [5])}
    assert tracer.done.stdout == expected
