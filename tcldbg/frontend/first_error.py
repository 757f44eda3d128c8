"""`tcldbg run --debug-on-error`, up to the moment when a front takes over."""

from collections.abc import Callable

from tcldbg.messages import warn
from tcldbg.runtime.process import exit_status
from tcldbg.runtime.unattended import await_end
from tcldbg.session import Ended, Event, Logged, Options, Program, Session, Stdio


def session_for(program: Program, stdio: Callable[[], Stdio]) -> Session:
    """It costs what `tcldbg run` does, until `begin_debugging`."""
    session = Session(program, Options(post_mortem_only=True, print_uncaught=False), stdio=stdio)

    def tell(event: Event) -> None:
        if isinstance(event, Logged) and session.options.post_mortem_only:
            warn(event.text)

    session.subscribe(tell)
    return session


def begin_debugging(session: Session) -> int | None:
    """Waits for the first uncaught error, and prints it. Returns the exit status if the program ends instead."""
    outcome = session.wait()
    if isinstance(ended := outcome, Ended):
        return await_end(lambda: ended, session.interrupt)
    from .traceback import print_traceback

    assert not isinstance(outcome, Ended)
    print_traceback(session, outcome)
    session.start_debugging()
    session.configure(print_uncaught=True)
    return None


def status_after_debugging(session: Session) -> int:
    """A program that the user has given up has failed, and whoever ran it must be able to tell."""
    return exit_status(session.ended) if session.ended else 1
