"""The way into the terminal UI. Tcl is started first, and gets going while Textual is imported."""

import gc
import sys
import termios
from collections.abc import Callable
from contextlib import closing

from tcldbg.frontend import first_error
from tcldbg.session import Program, Session, Stdio

from .engine import Engine
from .pseudo_terminal import PseudoTerminal

_THREAD_TURN_SECONDS = 0.001
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def run_ui(make_session: Callable[[Callable[[], Stdio]], Session], *, banner: str = "") -> int:
    """Debug until the user quits. Returns the program's exit code, or 0 if it did not run to its end.

    A SessionError from making or starting the session is raised before the screen is taken over.
    `banner` is the line that attaches a host, for a session that listens.
    """
    with closing(PseudoTerminal()) as terminal, closing(Engine(make_session(terminal.open))) as engine:
        engine.session.persist()
        engine.session.start()
        return _show(engine, terminal, banner)


def run_ui_on_error(program: Program) -> int:
    """The program has the user's terminal, by way of one that the UI can take over at an uncaught error."""
    from .relay import printed_afterwards, relayed

    with closing(PseudoTerminal()) as terminal, first_error.session_for(program, terminal.open) as session:
        terminal.resize(*termios.tcgetwinsize(1))
        with relayed(terminal):
            session.start(stop_on_entry=False)
            session.wait()
        if (status := first_error.begin_debugging(session)) is not None:
            return status
        with printed_afterwards(terminal), closing(Engine(session)) as engine:
            return _show(engine, terminal, "") or first_error.status_after_debugging(session)


def _show(engine: Engine, terminal: PseudoTerminal, banner: str) -> int:
    # An answer from Tcl passes through several threads, each of which would wait 5 ms for its turn.
    sys.setswitchinterval(_THREAD_TURN_SECONDS)
    # Importing makes no garbage, and the collector would walk all of it again and again.
    gc.disable()
    from .debugger import Debugger

    app = Debugger(engine, terminal, banner)
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    status = app.run()
    return (app.return_code or 0) if status is None else status
