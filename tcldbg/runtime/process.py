"""The life of one program: launching it or waiting for it to attach, and how it ended."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import TYPE_CHECKING, NoReturn, Protocol

from tcldbg.errors import SessionError
from tcldbg.interp.header import shell_in_header, shields_arguments
from tcldbg.interp.listener import Listener, StartError
from tcldbg.interp.process import Stdio, TclProcess
from tcldbg.interp.wire import Connection, Disconnected, GarbledMessage

from .thread import Thread

if TYPE_CHECKING:
    from tcldbg.code.sources import Sources
    from tcldbg.interp.protocol import RawFrame

MAIN_THREAD = 1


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
    follow: bool = False
    """The Tcl shells that it starts are taken in too."""


class Kind(StrEnum):
    THREAD = auto()
    WORKER = auto()
    """A thread of a pool."""
    PROCESS = auto()
    FORK = auto()


class Parent(Protocol):
    """The Runtime that has started a thread or a process."""

    home: int
    sources: Sources
    process: Process


@dataclass(eq=False)
class Offspring:
    """A thread or a process that the program has started."""

    kind: Kind
    parent: Parent
    program: Program | None
    parts: set[str]
    frames: list[RawFrame]
    """These two are the parent's, for a fork."""
    connection: Connection | None = None
    number: int = 0
    home: int = 0
    """The number of the first thread of its process."""
    tcl_id: str = ""
    """Empty for a pool's worker."""
    has_agent: bool = False
    has_started: bool = False
    """A thread has its lookout or its agent, and has been let go."""
    reason: str = ""
    """Why a thread's lookout has last asked for the agent."""
    sourced: list[str] = field(default_factory=list)
    """The files that a thread has sourced without it."""
    is_woken: bool = False
    """Its lookout has been told to ask again, and has yet to."""
    cancellation: list[str] = field(default_factory=list)
    """The arguments of a `thread::cancel` that it is to carry out itself."""
    process: Process | None = None

    @property
    def is_thread(self) -> bool:
        return self.kind in (Kind.THREAD, Kind.WORKER)

    @property
    def name(self) -> str:
        if self.is_thread:
            return f"{self.kind} {self.tcl_id}".rstrip()
        script = os.path.basename(self.program.script) if self.program else ""
        return f"{self.kind} {script}".rstrip()

    def sources(self) -> Sources:
        if self.kind is Kind.PROCESS and self.program:
            return self.parent.sources.for_process(self.program.cwd)
        return self.parent.sources.for_thread()

    def hang_up(self) -> None:
        if self.process:
            self.process.is_closing = True
        if self.connection:
            self.connection.hang_up()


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
    def __init__(
        self, target: Program | Listener | Offspring, thread: Thread, notice: Callable[[str], None]
    ) -> None:
        self.program = target if isinstance(target, Program) else None
        self.on_gone: Callable[[], None] = lambda: None
        """Called once the conversation is over, while the folder is still there."""
        if isinstance(target, Offspring):
            self.program, target.process = target.program, self
        self.is_closing = False
        self._problem = ""
        self._target = target
        self._thread = thread
        self._notice = notice
        self._launched: TclProcess | None = None
        self._server: threading.Thread | None = None

    @property
    def folder(self) -> str:
        """A private one, which goes with a launched program."""
        if isinstance(self._target, Offspring):
            return self._target.parent.process.folder
        return self._launched.folder if self._launched else ""

    @property
    def has_died(self) -> bool:
        if isinstance(self._target, Offspring) and self._thread.connection:
            return self._thread.connection.has_ended
        return self._launched is not None and self._launched.has_ended

    def start(self, stdio: Callable[[], Stdio], on_end: Callable[[Ended], None]) -> None:
        if isinstance(self._target, Program):
            self._launched = _launch(self._target, stdio(), self._notice)
        self._server = threading.Thread(target=lambda: on_end(self._serve()), name="tcldbg-run", daemon=True)
        self._server.start()

    def interrupt(self) -> None:
        """Passes a Ctrl-C on."""
        self.send_signal(signal.SIGINT)

    def send_signal(self, number: int) -> None:
        if self._launched and not self._launched.has_ended:
            with suppress(ProcessLookupError):
                os.kill(self._launched.pid, number)

    def refuse(self, problem: str) -> NoReturn:
        """From a handler: ends the run as one that the debugger could not carry out."""
        self._problem = problem
        raise Disconnected(problem)

    def let_go(self) -> None:
        """From here on a launched program is like a host that we have attached to."""
        if self._launched and (connection := self._thread.connection):
            launched, self._launched = self._launched, None
            with suppress(Disconnected):
                connection.send("leave")
            launched.let_go()
        self.close()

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
                target = self._target
                if isinstance(target, Offspring) and target.kind is Kind.FORK:
                    self._thread.serve(connection, target.parts, target.frames)
                else:
                    self._thread.serve(connection)
        except (StartError, GarbledMessage) as error:
            problem = str(error)
        except Disconnected:
            problem = self._problem
        ended = Ended(None, "detached" if self.is_closing else "the host has gone")
        if self._launched:
            if not problem:
                # The socket closes long before the end if the process has become another program, as by `overlay`.
                self._launched.wait()
            self.is_closing |= bool(problem)
            self.on_gone()
            self._launched.close()
            code = self._launched.wait()
            ended = (
                Ended(None, "was quit") if self.is_closing and code < 0 else Ended(code, _describe_exit(code))
            )
        if self._thread.connection:
            self._thread.connection.close()
        if isinstance(self._target, Offspring):
            self.on_gone()
        return Ended(None, problem, failed=True) if problem else ended

    def _connect(self) -> Connection | None:
        if self._launched:
            return self._launched.connect()
        if isinstance(self._target, Offspring):
            return self._target.connection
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
