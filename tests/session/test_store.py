import json
import threading

import pytest

from tcldbg.session import Logged, Program, Session
from tcldbg.session.store import store_path

# As version 1 wrote it. Every later release must go on opening this.
VERSION_1 = """{"version": 1, "script": "SCRIPT", "entries": [
 {"file": "SCRIPT", "line": 2, "condition": "$a > 1", "hit_condition": "%2", "log_message": "a=$a",
  "once": true, "enabled": false},
 {"proc": "f", "condition": "", "hit_condition": "", "log_message": "", "once": false, "enabled": true},
 {"watch": "f:n", "stops": true, "operations": ["read", "unset"], "condition": "$new", "enabled": true}]}"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "main.tcl").write_text("".join(f"set a {n}\n" for n in range(40)))
    return str(tmp_path / "main.tcl")


def opened(script):
    session, notices = Session(Program(script)), []
    session.subscribe(lambda event: isinstance(event, Logged) and notices.append(event.text))
    session.persist()
    return session, notices


def saved_file(script, text):
    path = store_path(script)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text.replace("SCRIPT", script))
    return path


def test_version_1_opens_whole_and_is_written_back_the_same(script):
    path = saved_file(script, VERSION_1)
    session, notices = opened(script)
    line, proc = session.breakpoints
    assert (line.line, line.condition, line.hit_condition, line.log_message) == (2, "$a > 1", "%2", "a=$a")
    assert (line.once, line.enabled, proc.proc, notices) == (True, False, "f", [])
    assert [(watch.text, watch.operations, watch.condition) for watch in session.watches] == [
        ("f:n", ("read", "unset"), "$new")
    ]
    session.breakpoints.remove(session.breakpoints.add_line(script, 9))
    assert json.loads(path.read_text()) == json.loads(VERSION_1.replace("SCRIPT", script))


def test_removal_is_saved_and_other_scripts_are_apart(script, tmp_path):
    session, _ = opened(script)
    session.breakpoints.remove(session.breakpoints.add_line(script, 1))
    session.breakpoints.add_line(script, 2)
    assert [each.line for each in opened(script)[0].breakpoints] == [2]
    assert not opened(str(tmp_path / "other.tcl"))[0].breakpoints
    assert sorted(each.name for each in tmp_path.iterdir()) == ["main.tcl"]


@pytest.mark.parametrize("text", ["{not json", "[]", '{"version": 1, "entries": 3}', ""])
def test_a_corrupt_file_is_set_aside(script, text):
    path = saved_file(script, text)
    session, notices = opened(script)
    session.breakpoints.add_line(script, 1)
    (kept,) = path.parent.glob("*.corrupt")
    assert (kept.read_text(), notices) == (
        text,
        [f"the saved breakpoints were corrupt, and have been moved to {kept}"],
    )
    assert len(opened(script)[0].breakpoints) == 1


def test_a_newer_file_is_left_alone(script):
    path = saved_file(script, '{"version": 99, "entries": []}')
    session, notices = opened(script)
    session.breakpoints.add_line(script, 1)
    assert path.read_text() == '{"version": 99, "entries": []}'
    assert len(notices) == 1
    assert "newer tcldbg" in notices[0]


def test_an_entry_that_no_longer_fits_stays_saved(script):
    path = saved_file(script, VERSION_1.replace('"line": 2', '"line": 200'))
    session, notices = opened(script)
    session.breakpoints.add_line(script, 1)
    assert "ends at line 40" in notices[0]
    assert '"line": 200' in path.read_text()


def test_two_debuggers_saving_at_once_lose_nothing(script):
    def add(session, lines):
        for line in lines:
            session.breakpoints.add_line(script, line)

    threads = [
        threading.Thread(target=add, args=(opened(script)[0], range(first, 21, 2))) for first in (1, 2)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(each.line for each in opened(script)[0].breakpoints) == list(range(1, 21))
