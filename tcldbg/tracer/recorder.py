"""Running a program to its end on the debugger's engine, with an agent that records and never stops."""

import os
import signal
from collections.abc import Callable
from contextlib import suppress

from tcldbg.console.prompt import exit_status
from tcldbg.interp.agent import agent_source
from tcldbg.interp.wire import Connection
from tcldbg.session import Ended, Event, Logged, Options, Program, Session
from tcldbg.session.handlers import Handlers
from tcldbg.session.run import Run
from tcldbg.session.target import Target

from .output import warn


class Recorder(Handlers):
    """A subclass gives `begin` and `take`."""

    def begin(self, target: Target) -> None:
        """Sets the agent up, before any of the program runs."""
        raise NotImplementedError

    def take(self, words: list[str]) -> None:
        """A batch of whole records."""
        raise NotImplementedError

    def on_ready(self, target: Target, facts_text: str) -> None:
        super().on_ready(target, facts_text)
        # `run` does without these. Here they keep `info frame` safe, and our time limit out of children.
        target.ask("hook", "coroutine", "enter", "::tcldbg::onCoroutine")
        target.ask("hook", "interp", "enter leave", "::tcldbg::onInterp")
        self.begin(target)

    def on_child(self, parent: Target, name: str) -> bool:
        return False

    def on_records(self, _: Target, separator: str, text: str) -> None:
        self.take(text.split(separator))

    @staticmethod
    def load(target: Target, *modules: str) -> None:
        target.ask("load", agent_source("recording", *modules))


def record(program: Program, recorder: Callable[[Run, Connection], Recorder]) -> int:
    """Returns the program's exit status, as a shell reports it."""
    options = Options(post_mortem_only=True, stop_on_uncaught=False)
    with Session(program, options, handlers=recorder) as session:
        session.subscribe(_show_notice)
        session.start(stop_on_entry=False)
        previous = signal.signal(signal.SIGINT, lambda *_: _pass_on_interrupt(session))
        try:
            ended = session.wait()
        finally:
            signal.signal(signal.SIGINT, previous)
    assert isinstance(ended, Ended)
    if (ended.exit_code or 0) < 0 and ended.exit_code not in (-signal.SIGINT, -signal.SIGPIPE):
        warn(f"the program {ended.description}")
    return exit_status(ended)


def _pass_on_interrupt(session: Session) -> None:
    """It is the program's to act on. From a terminal the program has had it already."""
    with suppress(OSError), open("/dev/tty", "rb", buffering=0) as terminal:
        if os.tcgetpgrp(terminal.fileno()) == os.getpgrp():
            return
    if session.run and (process := session.run.process) and not process.has_ended:
        with suppress(ProcessLookupError):
            os.kill(process.pid, signal.SIGINT)


def _show_notice(event: Event) -> None:
    if isinstance(event, Logged):
        warn(event.text)
