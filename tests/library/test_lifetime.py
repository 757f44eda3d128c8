"""Death, interrupts, threads, and what is left behind."""

import gc
import os
import signal
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

from tcldbg.interp import Interp, InterpEnded, StartError, TclError

from machine import TCLSH, TIMEOUT, wait_until


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    """The folder in which interpreters make theirs."""
    folder = tmp_path / "temporary"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder


@pytest.fixture
def once_started(tcl, tmp_path):
    """Does something in another thread, once Tcl has run the command `started`."""
    mark = tmp_path / "started"
    tcl.call("proc", "started", "", f"close [open {mark} w]")
    with ThreadPoolExecutor(1) as pool:
        jobs = []
        yield lambda action: jobs.append(pool.submit(lambda: (wait_until(mark.exists), action())))
    # A failure in that thread shows nowhere else.
    for job in jobs:
        job.result()


def swallowing(tcl, exception):
    def evaluate(script):
        with suppress(exception):
            tcl.eval(script)

    return evaluate


def press_ctrl_c():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    """A shell starts a background job with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_close_leaves_no_process_and_no_folder(temporary):
    with Interp(TCLSH) as tcl:
        assert is_running(tcl.pid) and list(temporary.iterdir())
    assert not is_running(tcl.pid) and not list(temporary.iterdir())
    tcl.close()
    with pytest.raises(InterpEnded, match="closed"):
        tcl.eval("list")


def test_close_flushes_open_files(tmp_path):
    with Interp(TCLSH, cwd=tmp_path) as tcl:
        tcl.eval("puts -nonewline [open kept w] everything")
    assert (tmp_path / "kept").read_text() == "everything"


def test_a_forgotten_interpreter_is_closed(temporary):
    pid = Interp(TCLSH).pid
    gc.collect()
    assert not is_running(pid) and not list(temporary.iterdir())


@pytest.mark.parametrize("ending", ["pass", "os.kill(os.getpid(), 9)"])
def test_tcl_does_not_outlive_python(temporary, ending):
    script = f"import os, tcldbg.interp as t; i = t.Interp({TCLSH!r}); print(i.pid, flush=True); {ending}"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=TIMEOUT)
    assert run.stderr == ""
    wait_until(lambda: not is_running(int(run.stdout)) and not list(temporary.iterdir()))


@pytest.mark.parametrize(("shell", "message"), [("no-such-tclsh", "not found"), ("false", "status 1")])
def test_a_shell_that_does_not_start(temporary, shell, message):
    with pytest.raises(StartError, match=message):
        Interp(shell)
    assert not list(temporary.iterdir())


@pytest.mark.parametrize("script", ["exit 3", "nested {nested {exit 3}}", "swallow {exit 3}"])
def test_exit_raises_now_and_later(temporary, script):
    tcl = Interp(TCLSH)
    tcl.register("nested", tcl.eval)
    tcl.register("swallow", swallowing(tcl, InterpEnded))
    trace = tcl.trace_variable("x", "write", print)
    for attempt in (script, "list"):
        with pytest.raises(InterpEnded, match="status 3") as raised:
            tcl.eval(attempt)
        assert raised.value.status == 3
    trace.remove()
    assert not list(temporary.iterdir())


def test_a_killed_interpreter_raises(tcl, once_started):
    once_started(lambda: os.kill(tcl.pid, signal.SIGKILL))
    with pytest.raises(InterpEnded, match="signal 9") as raised:
        tcl.eval("started; vwait forever")
    assert raised.value.status == -signal.SIGKILL


def test_close_from_another_thread_ends_a_busy_script(tcl, once_started):
    once_started(tcl.close)
    with pytest.raises(InterpEnded, match="closed"):
        tcl.eval("started; while 1 {}")


def test_close_from_a_callback(tcl):
    tcl.register("quit", tcl.close)
    with pytest.raises(InterpEnded, match="closed"):
        tcl.eval("catch quit; while 1 {}")


ENDLESS = [
    "started; while 1 {}",
    "started; while 1 {catch {while 1 {}}}",
    "after 100000 list; started; vwait forever",
    "started; after 100000",
    "started; while 1 {catch {nested list}}",
    "nested {nested {started; while 1 {}}}",
    "while 1 {catch {nested {started; while 1 {catch {while 1 {}}}}}}",
    "while 1 {stubborn {started; while 1 {}}}",
    "started; spin",
]


@pytest.mark.parametrize("script", ENDLESS)
def test_ctrl_c_interrupts_and_the_interpreter_goes_on(tcl, once_started, script):
    tcl.register("nested", tcl.eval)
    tcl.register("stubborn", swallowing(tcl, KeyboardInterrupt))
    tcl.register("spin", lambda: wait_until(lambda: False))
    tcl.set("kept", 1)
    once_started(press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        tcl.eval(script)
    assert tcl.eval("after 30; nested {list $kept [info level]}") == "1 0"


def test_a_second_ctrl_c_ends_a_blocked_interpreter(tcl, once_started):
    def insist():
        press_ctrl_c()
        wait_until(lambda: any("_keep_cancelling" in thread.name for thread in threading.enumerate()))
        press_ctrl_c()

    once_started(insist)
    with pytest.raises(KeyboardInterrupt):
        tcl.eval("exec sh -c {touch $0; exec sleep 1000} [lindex [info body started] 2]")
    with pytest.raises(InterpEnded):
        tcl.eval("list")


def test_interrupt_from_another_thread(tcl, once_started):
    tcl.interrupt()
    once_started(tcl.interrupt)
    with pytest.raises(TclError, match="interrupted") as raised:
        tcl.eval("try {started; while 1 {}} finally {set cleaned 1}")
    assert raised.value.code == ["TCL", "CANCEL"]
    assert tcl.eval("info level") == "0"


def test_system_exit_in_a_callback_passes_every_catch(tcl):
    tcl.register("leave", lambda: sys.exit(4))
    with pytest.raises(SystemExit):
        tcl.eval("catch leave; set after 1")
    assert not tcl.info.exists("after")


@pytest.mark.parametrize(
    "script", ["interp cancel -unwind; after 1", "nested {interp cancel -unwind; after 1}"]
)
def test_a_script_that_unwinds_itself(tcl, script):
    tcl.register("nested", tcl.eval)
    with pytest.raises(TclError, match="unwound"):
        tcl.eval(script)
    assert tcl.call("nested", "list a") == "a"


def test_an_exception_from_another_signal_handler_ends_the_interpreter(tcl, once_started):
    def give_up(*_):
        raise ZeroDivisionError

    before = signal.signal(signal.SIGUSR1, give_up)
    once_started(lambda: signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1))
    with pytest.raises(ZeroDivisionError):
        tcl.eval("started; while 1 {}")
    signal.signal(signal.SIGUSR1, before)
    assert not is_running(tcl.pid)


def test_interpreters_are_separate_and_can_call_each_other(tcl):
    with Interp(TCLSH) as other:
        tcl.set("who", "first")
        other.set("who", "second")
        tcl.register("other", other.eval)
        other.register("other", tcl.eval)
        assert tcl.eval("other {list $who [other {set who}]}") == "second first"
        with pytest.raises(TclError, match="InterpEnded"):
            tcl.eval("other exit")
    assert tcl.get("who") == "first"


def test_threads_take_turns(tcl):
    tcl.register("whose", lambda: [threading.get_ident(), tcl.get("n")])
    tcl.eval("proc work {n} {incr ::total; whose}")

    def work(n):
        return tcl.call("work", n) == f"{threading.get_ident()} {n}"

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(work, range(200)))
    assert tcl.get("total") == "200"


def test_an_interpreter_outlives_the_thread_that_made_it():
    with ThreadPoolExecutor(3) as pool:
        interps = list(pool.map(Interp, [TCLSH] * 3))
    for tcl in interps:
        with tcl:
            assert tcl.eval("pid") == str(tcl.pid)
