"""Reading a jsonl trace back."""

import json
from contextlib import closing

import pytest

from tcldbg.session import SessionError
from tcldbg.tracer.phrases import plain
from tcldbg.tracer.saved import TOP, SavedTrace

PROGRAM = """
    proc fail {} {error "no luck"}
    proc pass {} {fail}
    proc fill {key} {set ::table($key) é$key}
    catch pass
    fill a; fill b
    unset table
    catch fail
"""


@pytest.fixture
def lines(tracer):
    return tracer.reported("trace", PROGRAM, "--format", "jsonl", "--var", "table").splitlines(keepends=True)


@pytest.fixture
def reopen(tmp_path):
    opened = []

    def write_and_open(lines):
        path = tmp_path / f"{len(opened)}.jsonl"
        path.write_text("".join(lines))
        opened.append(SavedTrace(str(path)))
        return opened[-1]

    yield write_and_open
    for trace in opened:
        trace.close()


def shown(trace, indexes):
    return [plain(trace.event(index)) for index in indexes]


@pytest.mark.parametrize("rewrite", [str, lambda line: json.dumps(json.loads(line), sort_keys=True) + "\r\n"])
def test_nesting_errors_and_variables(lines, reopen, rewrite):
    trace = reopen(map(rewrite, lines))
    assert shown(trace, trace.children(TOP)) == [
        "-> pass", "-> fill key=a", "-> fill key=b", "::table: (unset) -> (unset)", "-> fail"
    ]  # fmt: skip
    assert shown(trace, trace.children(0)) == ["-> fail", "<- pass failed: no luck"]
    assert trace.stack(2) == [1, 0]
    assert [trace.next_error(start) for start in (0, 2, 12)] == [2, 12, 2]
    assert [trace.next_error(start, forward=False) for start in (12, 2)] == [2, 12]
    assert [sorted(trace.last_changes(index, TOP)) for index in (4, 5, 9, 10)] == [[], [5], [5, 8], [10]]


def test_search_looks_at_what_is_shown(lines, reopen):
    trace = reopen(lines)
    assert [trace.find(text, 0) for text in ("key=b", "luck", "éa", "failed", "LUCK", "depth")] == [
        7, 2, 5, 2, None, None
    ]  # fmt: skip
    assert (trace.find("fill", 9), trace.find("fill", 4, forward=False)) == (4, 9)


def test_a_file_cut_anywhere_opens_as_far_as_it_goes(lines, reopen):
    text = "".join(lines[:4])
    for size in range(len(lines[0]), len(text), 7):
        trace = reopen(text[:size])
        whole = text[: size + 1].count("\n") - 1
        assert shown(trace, range(len(trace))) == ["-> pass", "-> fail", "<- fail failed: no luck"][:whole]
        assert trace.end is None


def test_foreign_and_damaged_lines(lines, reopen):
    damaged = '{"event":"call","parent":0,"id":99,"name":5}\n'
    trace = reopen([*lines[:2], "the program's output\n", "[1]\n", damaged, *lines[2:]])
    assert trace.skipped_lines == 2
    assert shown(trace, range(3)) == ["-> pass", "(an unreadable event)", "-> fail"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is not a trace: make one"),
        ("-> main  main.tcl:1\n", "is not a trace: make one"),
        ('{"event":"start","format":"tcldbg-trace","version":2}\n', "has version 2 of the trace format"),
    ],
)
def test_what_is_not_a_trace(reopen, text, message):
    with pytest.raises(SessionError, match=message):
        reopen(text)


def test_a_folder_and_a_missing_file(tmp_path):
    for path, message in ((tmp_path, "not a regular file"), (tmp_path / "none", "no such file")):
        with pytest.raises(SessionError, match=message), closing(SavedTrace(str(path))):
            pass
