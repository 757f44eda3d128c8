"""`tcldbg view`, through Textual's pilot and on a real terminal."""

import asyncio
import os
import re
import subprocess
from contextlib import closing

import pytest

from tcldbg.tracer.saved import SavedTrace
from tcldbg.ui.keys import key_name
from tcldbg.ui.viewer.keys import ACTIONS, KEYS
from tcldbg.ui.viewer.screen import Viewer

from machine import ROOT, TCLDBG, TIMEOUT, Process

PROGRAM = """
    proc check {n} {
        if {$n > 1} {error "\\[b\\]$n\\x1b is too big"}
    }
    proc add {n} {
        incr ::total $n
        catch {check $n}
    }
    add 1
    add 2
    add 0
"""


@pytest.fixture
def saved(tracer):
    tracer.reported("trace", PROGRAM, "--format", "jsonl", "--var", "total")
    return tracer.report


def after(path, *strokes, size=(120, 30)):
    """What the panes show after each group of keys."""

    async def drive(app):
        screens = []
        async with app.run_test(size=size) as pilot:
            for keys in strokes:
                await pilot.press(*keys.split())
                await pilot.pause()
                main = app.main
                panes = {"status": main.status, "calls": main.calls, "source": main.source}
                panes |= {"stack": main.stack, "variables": main.variables}
                screens.append({name: text_of(pane) for name, pane in panes.items()})
        return screens

    with closing(SavedTrace(str(path))) as trace:
        return asyncio.run(drive(Viewer(trace, path.name)))


def text_of(pane):
    return "\n".join(pane.render_line(y).text.rstrip() for y in range(pane.size.height)).strip("\n")


def test_the_tree_opens_and_closes(saved):
    screens = after(saved, "", "down right", "down down left left")
    closed, opened, closed_again = (re.sub(r" +[\d.]+ [mu]s", "", each["calls"]) for each in screens)
    assert closed == closed_again == " ▸ add n=1 = 0\n ▸ add n=2 = 1\n ▸ add n=0 = 0"
    assert opened.split("\n")[1:5] == [
        " ▾ add n=2 = 1",
        " │ ::total: 1 -> 3",
        r" │ ▸ check n=2 failed: [b]2\x1b is too big",
        " │ <- add = 1",
    ]


def test_the_cursor_moves_through_time(saved):
    error, before, start, later = after(saved, "e", "S S S", "home", "n s r")
    assert "event 9 of 15" in error["status"] and re.search(r"2 ▶ +if", error["source"])
    assert re.findall(r"(\w+ n=\d) +main.tcl:(\d)", error["stack"]) == [("check n=2", "1"), ("add n=2", "4")]
    assert error["variables"] == " n = 2\n ::total = 3"
    assert before["variables"] == " n = 2\n ::total = 1"
    assert start["variables"] == " n = 1"
    assert "event 10 of 15" in later["status"]


def test_search(saved):
    screens = after(saved, "slash n = 0 enter", ".", ".", ",", "slash x escape .")
    assert [re.search(r"event (\d+)", each["status"])[1] for each in screens] == [
        "11",
        "13",
        "11",
        "13",
        "11",
    ]


def test_without_its_end_or_its_source(saved, tracer):
    saved.write_text("".join(saved.read_text().splitlines(keepends=True)[:3]) + '{"event":"ca')
    (tracer.folder / "main.tcl").unlink()
    (screen,) = after(saved, "", size=(80, 24))
    assert "cut short" in screen["status"] and "add n=1 (unfinished)" in screen["calls"]
    assert "cannot read" in screen["source"]


@pytest.mark.parametrize(("program", "size"), [("", (80, 24)), (PROGRAM, (12, 4))])
def test_every_key_with_no_events_or_no_room(tracer, program, size):
    tracer.reported("trace", program, "--format", "jsonl")
    keys = " ".join(f"{key} escape" for key, action in KEYS.items() if action != "quit" and len(key) != 2)
    (screen,) = after(tracer.report, keys + " left right end", size=size)
    assert "TRA" in screen["status"]


def test_on_a_terminal(saved):
    ours, theirs = os.openpty()
    with Process([TCLDBG, "view", saved], stdin=theirs, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        shown = b""
        while b"event 1 of 15" not in shown:
            shown += os.read(ours, 1 << 16)
        os.write(ours, b"q")
        while b"\x1b[?1049l" not in shown:
            shown += os.read(ours, 1 << 16)
        assert process.wait(TIMEOUT) == 0
    os.close(ours)


def test_without_a_terminal(saved):
    done = subprocess.run([TCLDBG, "view", saved], capture_output=True, text=True, timeout=TIMEOUT)
    assert (done.stderr, done.returncode) == ("tcldbg: view needs a terminal\n", 2)


def test_the_page_lists_the_keys():
    page = (ROOT / "docs" / "tracing.md").read_text(encoding="utf-8")
    rows = re.search(r"\| keys \| action \|\n.*\n((?:\|.*\n)+)", page)[1]
    listed = [(re.findall("`(.+?)`", keys), text) for keys, text in re.findall(r"\| (.*) \| (.*) \|", rows)]
    assert listed == [([*map(key_name, each.keys.split())], each.summary) for each in ACTIONS.values()]
