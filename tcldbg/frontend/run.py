"""`tcldbg run`: nothing stops the program but an uncaught error, which gets a traceback. And `tcldbg record`."""

from typing import Any

from tcldbg.messages import warn
from tcldbg.runtime.unattended import await_end
from tcldbg.session import Ended, Logged, Options, Program, Session, Stop


def run(program: Program) -> int:
    """Returns the program's exit status, as a shell reports it."""

    def wait() -> Ended:
        while isinstance(outcome := session.wait(), Stop):
            from .traceback import print_traceback

            print_traceback(session, outcome)
            session.resume()
        return outcome

    with Session(program, Options(post_mortem_only=True, print_uncaught=False)) as session:
        session.subscribe(lambda event: warn(event.text) if isinstance(event, Logged) else None)
        session.start(stop_on_entry=False)
        return await_end(wait, session.interrupt)


def record(program: Program, path: str, **limits: Any) -> int:
    """Returns the program's exit status. The program prints its own uncaught error, as it does without us."""
    with Session(program, Options(record=True, record_to=path, **limits)) as session:

        def end() -> Ended:
            # Each stop leaves a mark in the recording.
            while isinstance(outcome := session.wait(), Stop):
                session.resume()
            return outcome

        session.subscribe(lambda event: warn(event.text) if isinstance(event, Logged) else None)
        session.start(stop_on_entry=False)
        return await_end(end, session.interrupt)
