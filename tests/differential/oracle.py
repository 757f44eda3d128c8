"""Runs a program bare and under the debugger, for comparing what it does."""

import os
import subprocess

from tcldbg.interp.syntax import Document
from tcldbg.session import Ended, Logged, Program, Session, Stdio

from machine import TCLDBG, TCLSH, TIMEOUT, bare

INPUT = "a line of input\n"
ARGUMENTS = ("one", "two words", "-b")


def under_tclsh(path):
    done = bare(path.name, *ARGUMENTS, cwd=path.parent, input=INPUT)
    return done.stdout, done.stderr, done.returncode


def under_run(path):
    command = [TCLDBG, "run", "--tclsh", TCLSH, path.name, *ARGUMENTS]
    done = subprocess.run(
        command, cwd=path.parent, input=INPUT, capture_output=True, text=True, timeout=TIMEOUT
    )
    return done.stdout, done.returncode


def under_debugger(path, scratch, *, break_in=(), watch=(), condition="", move=Session.resume, late=False):
    """Returns the outcome and the stops. At each stop, all that a front would show is fetched."""
    (scratch / "input").write_text(INPUT)
    with (
        open(scratch / "input") as stdin,
        open(scratch / "out", "w") as out,
        open(scratch / "err", "w") as err,
    ):
        stdio = Stdio(stdin.fileno(), out.fileno(), err.fileno(), own_session=True)
        program = Program(path.name, ARGUMENTS, TCLSH, cwd=os.fspath(path.parent))
        with Session(program, stdio=lambda: stdio) as session:
            faults = []
            session.subscribe(lambda event: isinstance(event, Logged) and faults.append(event.text))
            stops = []
            for name in watch:
                session.watches.add(name, condition=condition)
            if not late:
                _break_everywhere(session, break_in, condition)
            session.start()
            while not isinstance(outcome := session.wait(TIMEOUT), Ended):
                stops.append(outcome)
                if late and len(stops) == 2:
                    _break_everywhere(session, break_in, condition)
                for variable in session.children(session.scopes()[0], 0, 8):
                    session.children(variable, 0, 3)
                (Session.step if late and len(stops) == 1 else move)(session)
    assert not [text for text in faults if text.startswith("internal error")]
    return ((scratch / "out").read_text(), (scratch / "err").read_text(), outcome.exit_code), stops


def _break_everywhere(session, paths, condition):
    for path in paths:
        document = Document(path.read_text())
        lines = {document.statement_for_line(command.line) for command in document.commands()} - {None}
        for line in sorted({statement.line for statement in lines}):
            session.breakpoints.add_line(os.fspath(path), line, condition=condition)
