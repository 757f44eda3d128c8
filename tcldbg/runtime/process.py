"""The life of one program: launching it or waiting for it to attach, and how it ended."""

import os
import signal
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from tcldbg.errors import SessionError
from tcldbg.interp.header import shell_in_header, shields_arguments
from tcldbg.interp.listener import Listener, StartError
from tcldbg.interp.process import Stdio, TclProcess
from tcldbg.interp.wire import Connection, Disconnected, GarbledMessage

from .thread import Thread


@dataclass(frozen=True)
class Program:
    """What to run, and on which Tcl."""

    script: str
    arguments: tuple[str, ...] = ()
    tclsh: str | None = None
    """None leaves the choice to the script's header."""
    host: str | None = None
    """A command line in which `{}` stands for the script, for a tool that embeds Tcl."""
    encoding: str | None = None
    cwd: str | None = None
    env: Mapping[str, str] | None = None
    """The whole environment. None passes ours on."""


@dataclass(frozen=True)
class Ended:
    """Event: the program has ended, could not start, or was detached from."""

    exit_code: int | None
    """Minus the signal that killed it; None if it never ran or runs on without us."""
    description: str
    failed: bool = False
    """The debugger, not the program, is why it ended."""


def exit_status(ended: Ended) -> int:
    """As a shell reports it. Raises if the debugger was why the program ended."""
    if ended.failed:
        raise SessionError(ended.description)
    code = ended.exit_code or 0
    return code if code >= 0 else 128 - code


class Process:
    def __init__(self, target: Program | Listener, thread: Thread, notice: Callable[[str], None]) -> None:
        self.program = target if isinstance(target, Program) else None
        self.is_closing = False
        self._target = target
        self._thread = thread
        self._notice = notice
        self._launched: TclProcess | None = None
        self._server: threading.Thread | None = None

    @property
    def folder(self) -> str:
        """A private one, which goes with a launched program."""
        return self._launched.folder if self._launched else ""

    @property
    def has_died(self) -> bool:
        return self._launched is not None and self._launched.has_ended

    def start(self, stdio: Callable[[], Stdio], on_end: Callable[[Ended], None]) -> None:
        if self.program:
            self._launched = _launch(self.program, stdio(), self._notice)
        self._server = threading.Thread(target=lambda: on_end(self._serve()), name="tcldbg-run", daemon=True)
        self._server.start()

    def interrupt(self) -> None:
        """Passes a Ctrl-C on."""
        if self._launched and not self._launched.has_ended:
            with suppress(ProcessLookupError):
                os.kill(self._launched.pid, signal.SIGINT)

    def close(self) -> None:
        self.is_closing = True
        if self._launched:
            self._launched.kill()
        elif self._thread.connection:
            # The agent takes its hooks out when it finds the connection closed.
            self._thread.connection.close()
        turn, server = self._thread.turn, self._server
        with turn:
            turn.notify_all()
            # A signal's exception may have left this thread holding the turn. `wait` lets go of it; `join` would not.
            while server and server.is_alive() and server is not threading.current_thread():
                turn.wait(0.002)

    def _serve(self) -> Ended:
        problem = ""
        try:
            if connection := self._connect():
                self._thread.serve(connection)
        except (StartError, GarbledMessage) as error:
            problem = str(error)
        except Disconnected:
            pass
        ended = Ended(None, "detached" if self.is_closing else "the host has gone")
        if self._launched:
            if not problem:
                # The socket closes long before the end if the process has become another program, as by `overlay`.
                self._launched.wait()
            self._launched.close()
            code = self._launched.wait()
            ended = (
                Ended(None, "was quit") if self.is_closing and code < 0 else Ended(code, _describe_exit(code))
            )
        if self._thread.connection:
            self._thread.connection.close()
        return Ended(None, problem, failed=True) if problem else ended

    def _connect(self) -> Connection | None:
        if self._launched:
            return self._launched.connect()
        assert isinstance(self._target, Listener)
        return self._target.accept(in_place=True, launched=False, keep_waiting=lambda: not self.is_closing)


def _launch(program: Program, stdio: Stdio, notice: Callable[[str], None]) -> TclProcess:
    tclsh, arguments = program.tclsh, program.arguments
    if tclsh is None and program.host is None:
        path = os.path.join(program.cwd or "", program.script)
        tclsh = shell_in_header(path, notice)
        if tclsh and shields_arguments(path):
            arguments = ("--", *arguments)
    try:
        return TclProcess(
            tclsh=tclsh,
            host=program.host,
            arguments=[program.script, *arguments],
            cwd=program.cwd,
            env=program.env,
            stdio=stdio,
            name=os.path.basename(program.script),
        )
    except StartError as error:
        raise SessionError(str(error)) from error


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    try:
        return f"was killed by {signal.Signals(-code).name} ({signal.strsignal(-code)})"
    except ValueError:
        return f"was killed by signal {-code}"
