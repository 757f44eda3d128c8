"""Running a program to its end with nobody at a prompt, as `run` and the tracer's commands do."""

import os
import signal
import sys
from contextlib import suppress

from tcldbg.session import Event, Logged, Session, Stop

from .prompt import exit_status
from .report import printable


def run_unattended(session: Session) -> int:
    """Returns the program's exit status, as a shell reports it. A stop at an error prints a traceback."""
    with session:
        session.subscribe(_show_notice)
        session.start(stop_on_entry=False)
        previous = signal.signal(signal.SIGINT, lambda *_: _pass_on_interrupt(session))
        try:
            while isinstance(outcome := session.wait(), Stop):
                from .traceback import print_traceback

                print_traceback(session, outcome)
                session.resume()
        finally:
            signal.signal(signal.SIGINT, previous)
    if (outcome.exit_code or 0) < 0 and outcome.exit_code not in (-signal.SIGINT, -signal.SIGPIPE):
        warn(f"the program {outcome.description}")
    return exit_status(outcome)


def warn(message: str) -> None:
    with suppress(OSError):
        print(f"tcldbg: {printable(message)}", file=sys.stderr, flush=True)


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
