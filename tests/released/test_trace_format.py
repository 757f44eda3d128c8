"""Version 1 of the jsonl trace. A later release may add fields and kinds of event."""

import json
import os
import re
import select
import termios

import pytest

from cli.shell import tcldbg
from machine import TCLDBG, Process, wait_until

OPTIONS = {
    "calls.jsonl": ["--var", "total", "--var", "half:result"],
    "commands.jsonl": ["--commands", "--only", "half"],
}
KINDS = {
    *("start", "call", "return", "error", "abandon", "command", "result"),
    *("write", "unset", "rename", "delete", "end"),
}
ESCAPE = re.compile(rb"\x1b\[[0-?]*[ -/]*[@-~]")


def events_of(path):
    """Times differ from run to run, so only their types are kept."""
    events = [json.loads(line) for line in path.read_text(encoding="ascii").splitlines()]
    return [each | {key: type(each[key]) for key in each.keys() & {"time", "duration"}} for each in events]


def test_the_released_files_have_every_kind_of_event(released):
    assert {event["event"] for name in OPTIONS for event in events_of(released(name))} == KINDS


@pytest.mark.parametrize("name", OPTIONS)
def test_a_new_trace_says_all_that_the_released_one_does(program, released, tmp_path, name):
    options = ["--format", "jsonl", "-o", tmp_path / "new", *OPTIONS[name]]
    assert tcldbg("trace", *options, program.name, "one", "two words", cwd=tmp_path).returncode == 3
    old = events_of(released(name))
    new = [event for event in events_of(tmp_path / "new") if event["event"] in KINDS]
    for now, then in zip(new, old, strict=True):
        # A line that was not known may become known.
        promised = {key: value for key, value in then.items() if (key, value) != ("line", None)}
        assert now.keys() >= then.keys() and now.items() >= promised.items()


def test_view_opens_a_released_trace_beside_its_source(program, released):
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (40, 160))
    shown = bytearray()

    def shows(text):
        if select.select([ours], [], [], 0)[0]:
            shown.extend(os.read(ours, 1 << 16))
        return text in ESCAPE.sub(b"", shown)

    command = [TCLDBG, "view", released("calls.jsonl")]
    with Process(command, stdin=theirs, stdout=theirs, stderr=theirs) as viewer:
        for text in (b"half n=10 = 5", b"fail failed: no luck", b"::total: 5 -> 9", b"return $result"):
            wait_until(lambda text=text: shows(text), text)
        viewer.kill()
    os.close(ours)
    os.close(theirs)
