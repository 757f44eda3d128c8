"""`tcldbg run`: the program as under tclsh, and a traceback if an error ends it."""

import signal
import sys

from tcldbg.session import Event, Logged, Options, Program, Session, Stop

from .prompt import exit_status
from .report import printable


def run_unattended(program: Program) -> int:
    """Returns the program's exit code."""
    with Session(program, Options(post_mortem_only=True, print_uncaught=False)) as session:
        session.subscribe(_print_notice)
        session.start(stop_on_entry=False)
        # The terminal sends Ctrl-C to the program too, and it is the program's to act on.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        while isinstance(outcome := session.wait(), Stop):
            from .traceback import print_traceback

            print_traceback(session, outcome)
            session.resume()
    if (outcome.exit_code or 0) < 0 and outcome.exit_code not in (-signal.SIGINT, -signal.SIGPIPE):
        print(f"tcldbg: the program {outcome.description}", file=sys.stderr)
    return exit_status(outcome)


def _print_notice(event: Event) -> None:
    if isinstance(event, Logged):
        print(f"tcldbg: {printable(event.text)}", file=sys.stderr)
