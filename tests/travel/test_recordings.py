"""What must hold of a recording and its replay, whatever the program does and whatever the file holds."""

import os
import signal
import socket
import stat
from pathlib import Path

import pytest
from travel.journeys import tcldbg

from tcldbg.session import Program, Replay, Session, SessionError, State

from machine import TCLSH, need_tcl_package, wait_until

COUNTING = """
    proc main {} {
        for {set round 0} {$round < 300} {incr round} {
            puts "$round [string repeat x 20000]"  ;# @prints
        }
    }
    main
"""
LONG = """
    proc main {} {
        for {set i 0} {$i < 400000} {incr i} {
            set square [expr {$i * $i}]  ;# @squares
        }
    }
    main
    set end 1  ;# @end
"""


def descendants(pid):
    children = [
        int(each) for task in Path(f"/proc/{pid}/task").iterdir() for each in read(task / "children").split()
    ]
    return children + [
        each for child in children if os.path.exists(f"/proc/{child}") for each in descendants(child)
    ]


def read(path):
    try:
        return Path(path).read_text()
    except OSError:
        return ""


def replicas():
    return [pid for pid in descendants(os.getpid()) if "forking_shell" in read(f"/proc/{pid}/cmdline")]


def test_a_replay_has_no_way_to_the_world(tmp_path, record, replay):
    kept, made = tmp_path / "kept", tmp_path / "made"
    kept.write_text("set ::leaked 1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        attempts = [
            f"{prefix}{command}"
            for prefix in ("::tcldbg::", "::tcldbg::real::", "::tcldbg::interp invokehidden {} ")
            for command in (
                f"open {made} w",
                f"exec touch {made}",
                f"socket 127.0.0.1 {server.getsockname()[1]}",
            )
        ]
        attempts += [
            f"::tcldbg::interp invokehidden {{}} tcl:file:delete {kept}",
            "::tcldbg::interp expose {} exec",
            f"[::tcldbg::interp create] eval {{exec touch {made}}}",
            f"::tcldbg::link exec touch {made}",
            f"[::tcldbg::link reader {kept}]",
            "::fork",
        ]
        # Only a replay has that namespace, so the recorded run does none of this.
        attempts.remove(f"::tcldbg::open {made} w")
        tried = "rename ::unknown {}\n" + "\n".join(
            f"lappend refusals [catch {{{each}}}]" for each in attempts
        )
        recorded = record(
            f"set refusals [if {{[namespace exists ::tcldbg::replay]}} [list eval {list_of(tried)}]]\nset end 1"
        )
        replayed = replay(recorded)
        replayed.next()
        assert replayed.value("refusals").split() == ["1"] * len(attempts)
        for command in (f"open {made} w", f"file delete {kept}", f"::tcl::file::mkdir {made}", "chan pipe"):
            assert "the past cannot" in replayed.evaluate(command)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert (kept.exists(), made.exists(), replayed.evaluate("info exists ::leaked")) == (True, False, "0")


def list_of(script):
    """As a word that holds no statements for the recording to count."""
    return f"[binary decode hex {script.encode().hex()}]"


@pytest.mark.parametrize(
    ("difference", "cause"),
    [
        ("puts $isReplay", "it calls `puts 1`, where the recorded run called `puts 0`"),
        ("if {$isReplay} {set extra 1}; puts same", "made that call after 4 statements and not 5"),
        ("if {$isReplay} {error other}", "it raises `other`, and the recorded run did not"),
    ],
)
def test_a_replay_stops_at_its_first_difference(record, replay, difference, cause):
    text = f"set isReplay [namespace exists ::tcldbg::replay]\nset a 1\n{difference}  ;# @differs\nset b 1\nset c 1"
    replayed = replay(record(text))
    assert replayed.resume() == "differs"
    assert replayed.stop.description.startswith("the replay differs from the recorded run")
    assert cause in replayed.stop.description
    with pytest.raises(SessionError, match="cannot go on from here"):
        replayed.resume()
    replayed.reverse_step()
    assert replayed.resume() == "differs"


def test_what_cannot_be_recorded_is_named_and_the_past_stays(live):
    need_tcl_package("Thread", "tcl-thread")
    journey = live(
        "set a 1\npackage require Thread  ;# @loads\nputs [llength [thread::names]]\nset b 2  ;# @end", "end"
    )
    assert [each.replace(f"{journey.files.folder}/", "") for each in journey.log] == [
        "the recording ends at main.tcl:2: threads cannot be recorded. The program runs on"
    ]
    assert (journey.reverse_step(), journey.reverse_step(), journey.output) == ("loads", "main.tcl:1", "1\n")
    assert (journey.resume(), journey.is_past) == ("end", False)


def test_a_child_interpreter_is_outside(record, replay):
    recorded = record("""
        proc note {text} {lappend ::notes $text}
        set child [interp create]
        interp alias $child note {} note
        $child alias twice string repeat
        $child eval {note [pid]; note [twice a 2]}
        puts [list $notes [catch {$child eval nonsense} message] $message [interp alias $child note] [interp issafe]]
        interp delete $child
        puts [info commands $child]
    """)
    assert recorded.result.stdout.endswith(' aa} 1 {invalid command name "nonsense"} note 0\n\n')
    assert replay(recorded).play_out() == recorded.result.stdout


def test_a_file_that_is_cut_short_opens_up_to_the_cut(record, replay):
    recorded = record(COUNTING.replace("20000]", "20000]; [file size main.tcl]") + "exec true\nset end 1\n")
    assert stat.S_IMODE(recorded.path.stat().st_mode) == 0o600
    whole = recorded.path.read_bytes()
    recorded.path.write_bytes(whole[: len(whole) * 3 // 4])
    replayed = replay(recorded)
    replayed.resume()
    assert replayed.stop.description == "end of the recording, which is cut short"
    assert 0 < int(replayed.value("round")) < 299
    assert (replayed.resume(), replayed.exit_code) == ("end", None)


def test_a_program_that_is_killed_leaves_its_past(record, replay):
    recorded = record("set a 1\nexec kill -KILL [pid]  ;# @kills\nset b 2")
    assert recorded.result.returncode == 128 + signal.SIGKILL
    replayed = replay(recorded)
    assert (replayed.resume(), replayed.value("a")) == ("kills", "1")


def test_the_size_has_a_cap(record, replay):
    recorded = record(COUNTING, "--record-limit", "3")
    assert "limit of 3 MB (--record-limit)" in recorded.result.stderr
    assert (recorded.result.returncode, recorded.result.stdout.count("\n")) == (0, 300)
    assert recorded.path.stat().st_size < 3 * 2**20 + 200
    replayed = replay(recorded)
    assert (replayed.resume(), "limit of 3 MB" in replayed.stop.description) == ("prints", True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"set a 1\n", "is not a recording"),
        (b"tcldbg recording 2\n", "of version 2, and this tcldbg reads version 1"),
        (b"tcldbg recording 1\n", "holds nothing to replay"),
        (b"tcldbg recording 1\nheader 0 2 2745614147\n{}\n", "is damaged"),
    ],
)
def test_a_file_that_is_no_use_says_why(tmp_path, content, message):
    (path := tmp_path / "bad.rec").write_bytes(content)
    with pytest.raises(SessionError, match=message):
        Session(Replay(str(path)))


def test_record_overwrites_nothing_but_a_recording(tmp_path):
    (script := tmp_path / "main.tcl").write_text("puts ran")
    result = tcldbg(tmp_path, "record", "-o", script, script)
    assert (result.returncode, result.stdout, script.read_text()) == (2, "", "puts ran")
    assert "exists and is not a recording" in result.stderr


def test_checkpoints_keep_to_their_budget_and_end_with_the_session(live):
    journey = live(LONG, "end", checkpoint_budget=2**20)
    journey.reverse_step()
    assert (journey.reverse_step(), journey.value("i")) == ("squares", "399999")
    # The one at the start, which is always kept, and the one that we are stopped in.
    wait_until(lambda: len(replicas()) == 2, "the other replicas to end")
    journey.session.close()
    wait_until(lambda: not replicas(), "the replicas to end")


def test_a_long_search_can_be_cancelled(live):
    journey = live(LONG, "end")
    journey.break_at("squares", condition="[string length [string repeat x 99999]] < 0")
    journey.session.reverse_resume()
    wait_until(lambda: journey.session.timeline.progress is not None, "progress")
    assert (journey.pause(), journey.log, journey.is_past) == ("end", ["cancelled"], False)
    journey.remove_breakpoints()
    assert (journey.go_to(1001), journey.value("i")) == ("squares", "498")


def test_a_run_that_is_not_recorded_has_none_of_this(tmp_path):
    (script := tmp_path / "main.tcl").write_text("set a 1")
    with Session(Program(str(script), tclsh=TCLSH)) as session:
        session.start()
        session.wait()
        assert session.state is State.STOPPED
        assert (
            session.evaluate("list [namespace exists ::tcldbg::outside] [interp alias {} ::puts]").value
            == "0 {}"
        )


def test_a_tclsh_that_cannot_fork_replays_from_the_start(record, replay, monkeypatch):
    monkeypatch.delattr(os, "pidfd_open")
    replayed = replay(record("set a 1\nincr a  ;# @writes\nset b 1\nerror $a"))
    assert (replayed.origin("a"), replayed.value("a"), replicas()) == ("writes", "1", [])
