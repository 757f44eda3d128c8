"""A run's state is its own, it loads only what it uses, and its conversation can be logged."""

import os
import re
import subprocess
import threading

import pytest

from machine import TCLDBG, TCLSH, TIMEOUT, Process, bare

COUNTING = """
    proc count {n} {
        for {set i 0} {$i < $n} {incr i} {
            incr ::total ;# @loop
        }
    }
    count [lindex $argv 0]
    puts $total
"""


def test_two_programs_at_once(debug):
    short, long = (debug(COUNTING, arguments=[rounds]) for rounds in ("2", "30"))
    breakpoints = [program.break_at("loop") for program in (short, long)]
    watches = [program.watch("total", stops=False) for program in (short, long)]
    assert (short.resume(), long.resume(), long.resume()) == ("loop",) * 3
    assert (short.value("i"), long.value("i")) == ("0", "1")

    threads = [threading.Thread(target=program.walk, args=[program.resume]) for program in (short, long)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(TIMEOUT)
    assert (short.output, long.output) == ("2\n", "30\n")
    assert [each.hits for each in breakpoints] == [2, 30]
    assert [len(each.history) for each in watches] == [2, 30]


def test_a_restart_leaves_the_facts_of_the_earlier_run_alone(debug):
    program = debug(COUNTING, arguments=["3"])
    breakpoint = program.break_at("loop")
    program.resume(), program.resume()
    status, sources = breakpoint.status, program.session.sources
    program.restart()
    assert (status.hits, len(sources.loaded)) == (2, 1)
    assert (breakpoint.hits, program.session.sources.loaded) == (0, [])


def tcldbg(folder, *words, **environment):
    (folder / "main.tcl").write_text(
        "foreach each [namespace children ::tcldbg] {puts [namespace tail $each]}"
    )
    command = [TCLDBG, words[0], "--tclsh", TCLSH, *words[1:], "main.tcl"]
    return subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True, timeout=TIMEOUT
    )


@pytest.mark.parametrize(
    ("command", "left_out"),
    [
        ("run", {"debug", "inspect", "record"}),
        ("profile", {"debug", "errors", "inspect"}),
        ("cover", {"debug"}),
    ],
)
def test_a_run_loads_only_the_parts_that_it_uses(tmp_path, command, left_out):
    loaded = set(tcldbg(tmp_path, command).stdout.split())
    assert "rewrite" in loaded
    assert not loaded & left_out


def test_the_log_has_both_directions_and_no_token(tmp_path):
    log = tmp_path / "wire.log"
    command = [TCLDBG, "listen", "--console", "--batch", "-x", "p 6*7"]
    environment = os.environ | {"TCLDBG_LOG": str(log)}
    with Process(command, stdout=subprocess.PIPE, text=True, env=environment) as debugger:
        debugger.stdout.readline()
        line = debugger.stdout.readline()
        assert bare(input=f"{line}puts done\n").stdout == "done\n"
    text = log.read_text()
    assert re.search(r"< \{\} call ready", text)
    assert re.search(r"> run \{inspect::evaluate", text)
    assert re.search(r'"([0-9a-f]{32}) ', line)[1] not in text
    assert log.stat().st_mode & 0o777 == 0o600


def test_a_log_that_cannot_be_written_is_refused(tmp_path):
    done = tcldbg(tmp_path, "run", TCLDBG_LOG=str(tmp_path / "no" / "log"))
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("tcldbg: cannot write to TCLDBG_LOG")
