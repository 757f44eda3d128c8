"""Version 1 of the saved breakpoints: where the file lies, what it means, and what is written."""

import hashlib
import json
import os
from pathlib import Path

from tcldbg.session import Logged, LogKind, Program, Session, Stop

from machine import TCLSH, TIMEOUT, wait_until


def saved_file_of(script):
    digest = hashlib.sha256(os.fsencode(script)).hexdigest()[:24]
    return Path(os.environ["XDG_STATE_HOME"], "tcldbg", "scripts", f"{digest}.json")


def test_a_released_file_stops_the_program_as_it_did(program, released):
    saved_file_of(program).parent.mkdir(parents=True)
    saved_file_of(program).write_text(released("breakpoints.json").read_text())
    events, stops = [], []
    with Session(Program(str(program), tclsh=TCLSH)) as session:
        session.subscribe(events.append)
        session.persist()
        session.start(stop_on_entry=False)
        while isinstance(stop := session.wait(TIMEOUT), Stop):
            shown = next(watch.value for watch in session.watches if not watch.stops)
            stops.append((stop.reason, stop.location.line, shown))
            session.resume()
    assert stops == [
        ("watchpoint", 2, None),
        ("breakpoint", 11, "10"),
        ("breakpoint", 3, "10"),
        ("watchpoint", 22, None),
    ]
    logged = [each for each in events if isinstance(each, Logged) and each.kind is not LogKind.TRACE]
    assert [each.text for each in logged] == ["n is 8"]


def test_the_same_choices_are_saved_as_the_release_saved_them(program, released):
    expected, path = json.loads(released("breakpoints.json").read_text()), saved_file_of(program)
    with Session(Program(str(program), tclsh=TCLSH)) as session:
        session.persist()
        session.breakpoints.add_line(str(program), 3, condition="$n < 9")
        session.breakpoints.add_line(str(program), 2, log_message="n is $n", hit_condition="%2")
        session.breakpoints.add_line(str(program), 21, enabled=False)
        session.breakpoints.add_proc("Box size", once=True)
        session.watches.add("total", operations=["unset"])
        session.watches.add("half:result", condition="$new == 5")
        session.watches.add("$::total * 2", stops=False)
    wait_until(lambda: path.exists() and "$::total * 2" in path.read_text(), "the last watch to be saved")
    assert json.loads(path.read_text()) == expected
