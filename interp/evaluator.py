"""Evaluating scripts in a Tcl process while serving its callbacks: nesting, threads, Ctrl-C and death."""

import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from . import lists
from .binding import Agent
from .errors import ERROR, InterpEnded, Outcome, TclError, outcome_of, read_outcome, value_of
from .listener import StartError
from .process import Stdio, TclProcess
from .protocol import MAIN_INTERP
from .wire import AgentError, Disconnected

AGENT = "::tcldbg::library::"
_EXIT_SECONDS = 2.0
_CANCEL_SECONDS = 0.05
_WIRE_FRAMES = 50


class Callback(NamedTuple):
    function: Callable[..., object]
    where: str
    """How errorInfo names it."""
    levels: int = 1
    """How many levels the agent's `return` must rise to leave no mark in errorInfo."""


class _Caller(NamedTuple):
    """The Tcl code that is waiting for a callback: its level, and its depths in `info frame`."""

    level: int
    frames: range


@dataclass
class _Job:
    """One outermost evaluation, with everything nested in it."""

    abort: BaseException | None = None
    """Why it is being abandoned."""
    unwound: bool = False
    finished: bool = False
    cancelling: threading.Lock = field(default_factory=threading.Lock)
    raised: deque[tuple[str, Exception]] = field(default_factory=lambda: deque(maxlen=64))
    """The latest exceptions of callbacks, each with the errorInfo that it began."""


class _Unwound(BaseException):
    """Tcl has dropped every nested call and is idle again."""


class _Waiting(threading.local):
    evaluator: "Evaluator | None" = None
    """Whose wire this thread is on. An exception there would cut a message in two."""


_waiting = _Waiting()


def _on_ctrl_c(*_: object) -> None:
    if _waiting.evaluator is None:
        raise KeyboardInterrupt
    _waiting.evaluator.interrupt(KeyboardInterrupt())


@contextmanager
def _on_wire_of(evaluator: "Evaluator | None") -> Iterator[None]:
    outer = _waiting.evaluator
    takes_signal = (
        evaluator is not None
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    try:
        if takes_signal:
            signal.signal(signal.SIGINT, _on_ctrl_c)
        _waiting.evaluator = evaluator
        yield
    finally:
        _waiting.evaluator = outer
        if takes_signal and signal.getsignal(signal.SIGINT) is _on_ctrl_c:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class Evaluator:
    """Owns the process. Threads take turns, and a callback runs in the thread whose script caused it."""

    def __init__(self, tclsh: str | None, cwd: str | None, env: Mapping[str, str] | None) -> None:
        self.callbacks: dict[int, Callback] = {}
        self.turn = threading.RLock()
        self.ended: InterpEnded | None = None
        self._ids = count(1)
        self._callers: list[_Caller] = []
        self._job: _Job | None = None
        self._ending = threading.RLock()
        self._process = TclProcess(tclsh=tclsh, cwd=cwd, env=env, stdio=Stdio(ignore_interrupt=True))
        self.pid = self._process.pid
        try:
            self._start()
        except BaseException:
            self._process.close()
            raise

    def _start(self) -> None:
        self._connection = connection = self._process.connect()
        try:
            self.version = connection.wait_for_call("ready")[0]
            Agent(connection, MAIN_INTERP).load("library")
            connection.send("return", "")
            connection.wait_for_call("idle")
        except (Disconnected, AgentError) as error:
            connection.close()
            raise StartError(f"Tcl did not start: {error}") from error
        connection.handlers |= {"callback": self._serve, "idle": self._on_unwound}

    def add_callback(self, callback: Callback) -> int:
        number = next(self._ids)
        self.callbacks[number] = callback
        return number

    def frame_depths(self) -> list[int]:
        """The `info frame` depths of the running commands that are not the agent's, outermost first."""
        return [depth for caller in self._callers for depth in caller.frames]

    def call(self, *words: object) -> str:
        return self.eval(lists.join(words))

    def eval(self, script: str) -> str:
        outcome, cause = self._evaluate(script)
        try:
            return value_of(outcome)
        except TclError as error:
            raise error from cause

    def catch(self, script: str) -> Outcome:
        return self._evaluate(script)[0]

    def interrupt(self, reason: BaseException) -> None:
        """Abandon the evaluation under way, which raises `reason`. A second Ctrl-C kills the process."""
        if (job := self._job) is None:
            return
        if isinstance(job.abort, KeyboardInterrupt) and isinstance(reason, KeyboardInterrupt):
            self._process.kill()
        elif job.abort is None:
            job.abort = reason
            # In a thread, because a signal handler may have cut into a message that is being sent.
            threading.Thread(target=self._keep_cancelling, args=[job], daemon=True).start()

    def close(self) -> None:
        self._end(on_purpose=True)

    def _keep_cancelling(self, job: _Job) -> None:
        """The agent drops a cancellation that arrives while it waits for Python."""
        pause = threading.Event()
        while True:
            with job.cancelling:
                if job.finished:
                    return
                self._connection.cancel()
            pause.wait(_CANCEL_SECONDS)

    def _evaluate(self, script: str) -> tuple[Outcome, Exception | None]:
        """The outcome, and the Python exception that it began as."""
        _keep_stack_for_wire()
        script = (
            f"{AGENT}end [::tcldbg::catch [{AGENT}begin {lists.quote(script)}] {AGENT}result {AGENT}options]"
        )
        with self.turn, _on_wire_of(self):
            if self.ended:
                raise InterpEnded(str(self.ended), self.ended.status)
            job = self._job or _Job()
            try:
                words = self._run_nested(job, script) if self._callers else self._run_outermost(job, script)
            except Disconnected as error:
                ended = self._end(on_purpose=False)
                raise job.abort or InterpEnded(str(ended), ended.status) from error
            except BaseException:
                # Someone else's signal handler has raised, perhaps in the middle of a message.
                self._process.kill()
                self._end(on_purpose=False)
                raise
        if job.abort:
            raise job.abort
        outcome = read_outcome(*words)
        info = outcome.options.get("-errorinfo", "")
        return outcome, next((cause for start, cause in reversed(job.raised) if info.startswith(start)), None)

    def _run_outermost(self, job: _Job, script: str) -> list[str]:
        self._job = job
        try:
            self._connection.send("run", script)
            return self._connection.wait_for_call("idle")
        except _Unwound as unwound:
            return list(unwound.args)
        finally:
            self._job = None
            with job.cancelling:
                job.finished = True

    def _run_nested(self, job: _Job, script: str) -> list[str]:
        if not (job.abort or job.unwound):
            with suppress(_Unwound):
                reply = self._connection.run(f"{AGENT}evaluateAt", self._callers[-1].level, script)
                return [str(ERROR), reply.result, ""] if reply.code else lists.split(reply.result)
        return _UNWOUND

    def _on_unwound(self, *_: str) -> None:
        assert self._job is not None
        self._job.unwound = True
        raise _Unwound

    def _serve(self, number: str, level: str, first: str, last: str, *arguments: str) -> object:
        """Runs a callback. Returns the words for the agent's `return`."""
        job = self._job
        assert job is not None
        answer: list[object] = [""]
        if not job.abort and (callback := self.callbacks.get(int(number))):
            self._callers.append(_Caller(int(level), range(int(first), int(last) + 1)))
            try:
                answer = _run_callback(job, callback, arguments)
            except BaseException as exception:
                job.abort = job.abort or exception
            finally:
                self._callers.pop()
        if job.unwound:
            raise _Unwound(*_UNWOUND)
        return "unwind" if job.abort else answer

    def _end(self, *, on_purpose: bool) -> InterpEnded:
        with self._ending:
            if self.ended is None:
                # An agent that loses its socket exits in good order, which flushes the open channels.
                self._connection.close()
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_EXIT_SECONDS)
                self._process.close()
                self.callbacks.clear()
                self.ended = _ending(None if on_purpose else self._process.wait())
            return self.ended


_UNWOUND = [str(ERROR), "eval unwound", "-errorcode {TCL CANCEL}"]


def _run_callback(job: _Job, callback: Callback, arguments: tuple[str, ...]) -> list[object]:
    try:
        with _on_wire_of(None):
            outcome = callback.function(*arguments)
            if not isinstance(outcome, Outcome):
                return [lists.to_tcl(outcome)]
    except Exception as exception:
        outcome = outcome_of(exception, callback.where)
        if "-errorinfo" in outcome.options:
            job.raised.append((outcome.options["-errorinfo"], exception))
    level = outcome.options["-level"]
    options = outcome.options | {"-level": int(level) + callback.levels if level.isdecimal() else level}
    return ["-options", options, outcome.result]


def _keep_stack_for_wire() -> None:
    """Runaway recursion between Python and Tcl must fail here, and not in the middle of a message."""
    with suppress(ValueError):
        sys._getframe(sys.getrecursionlimit() - _WIRE_FRAMES)
        raise RecursionError("too many nested calls between Python and Tcl")


def _ending(status: int | None) -> InterpEnded:
    if status is None:
        return InterpEnded("the interpreter is closed")
    if status < 0:
        return InterpEnded(f"Tcl was ended by signal {-status} ({signal.strsignal(-status)})", status)
    return InterpEnded(f"Tcl exited with status {status}", status)
