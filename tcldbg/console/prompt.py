"""The line prompt. The program shares our terminal, and Ctrl-C pauses it."""

from __future__ import annotations

import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from tcldbg.frontend import first_error, report
from tcldbg.frontend.commands import Commands
from tcldbg.frontend.report import Line, Tone
from tcldbg.messages import printable
from tcldbg.runtime.process import MAIN_THREAD, exit_status
from tcldbg.session import (
    Ended,
    Event,
    Logged,
    LogKind,
    Program,
    Progress,
    Reason,
    Session,
    SessionError,
    Stdio,
    Stop,
)

PROMPT = "(tcldbg) "
_COLOURS = {Tone.HEADING: "1", Tone.CURRENT: "1;36", Tone.QUIET: "2", Tone.ERROR: "31"}


def run_console(
    make_session: Callable[[Callable[[], Stdio]], Session],
    first: Sequence[str],
    *,
    batch: bool,
    banner: str = "",
) -> int:
    """Returns the program's exit code."""
    with make_session(lambda: Stdio(ignore_interrupt=True)) as session:
        console = Console(session, first, batch)
        session.start()
        return console.run(banner)


def run_console_on_error(program: Program, terminal: int) -> int:
    """The program keeps our streams, wherever they lead, and the prompt uses the descriptor `terminal`."""
    # Ctrl-C at the prompt reaches the program too, and must not end it. Until then, it ends us and so the program.
    stdio = Stdio(os.dup(0), os.dup(1), ignore_interrupt=True)
    with first_error.session_for(program, lambda: stdio) as session:
        session.start(stop_on_entry=False)
        if (status := first_error.begin_debugging(session)) is not None:
            return status
        for stream in (0, 1):
            os.dup2(terminal, stream)
        Console(session, (), batch=False).run("")
        return first_error.status_after_debugging(session)


class Console:
    def __init__(self, session: Session, first: Sequence[str], batch: bool) -> None:
        self._session = session
        self._commands = Commands(session)
        self._queued = deque(first)
        self._has_input = not batch
        self._is_interactive = not batch and os.isatty(0)
        self._is_coloured = os.isatty(1) and not os.environ.get("NO_COLOR")
        self._is_at_prompt = False
        self._printed = 0
        self._shows_progress = False
        self._output_error: OSError | None = None
        session.subscribe(self._on_event)
        signal.signal(signal.SIGINT, self._on_interrupt)

    def run(self, banner: str) -> int:
        session = self._session
        if banner:
            self._show([Line("Paste this line into a Tcl shell:", Tone.HEADING), Line(banner)])
        if self._is_interactive:
            self._enable_line_editing()
        shown: Stop | Ended | None = None
        left: Stop | None = None
        while not self._commands.wants_to_quit:
            outcome = session.wait()
            if self._output_error:
                raise self._output_error
            if outcome is not shown:
                shown = outcome
                self._announce(outcome)
            if isinstance(outcome, Ended) and not (self._queued or self._is_interactive):
                break
            line = self._next_line()
            if line is not None:
                self._show(self._commands.execute(line))
            elif isinstance(outcome, Ended) or session.program is None:
                break
            elif outcome is left and session.timeline and session.timeline.is_past:
                raise SessionError("the replay cannot reach the end of the recording")
            else:
                left = outcome
                self._let_it_run()
        return exit_status(session.ended) if session.ended else 0

    def _let_it_run(self) -> None:
        """At the end of our input. Stops are still shown, but none waits."""
        self._has_input = self._is_interactive = False
        with suppress(SessionError):
            self._session.resume()

    def _announce(self, outcome: Stop | Ended) -> None:
        timeline = self._session.timeline
        if timeline and self._session.is_replay:
            self._show(map(Line, timeline.printed_since(self._printed).splitlines()))
            self._printed = timeline.printed
        if isinstance(outcome, Stop):
            self._show(report.stop_lines(outcome))
            self._show(Line(report.watch_line(watch)) for watch in self._session.watches if not watch.stops)
            if timeline and timeline.is_past:
                self._show([Line(report.moment_line(timeline), Tone.QUIET)])
            elif self._is_interactive and outcome.error and _can_be_fixed(outcome):
                how = (
                    "`reload`, then `continue`"
                    if outcome.error.in_background
                    else "`retry`, or `jump` past it"
                )
                self._show([Line(f"The program is still there: fix the file and {how}", Tone.QUIET)])
        elif outcome.failed:
            raise SessionError(outcome.description)
        else:
            subject = "The program " if self._session.program else "Over: "
            self._show([Line(f"{subject}{outcome.description}", Tone.HEADING)])

    def _next_line(self) -> str | None:
        if self._queued:
            line = self._queued.popleft()
        elif self._is_interactive:
            return self._ask()
        elif self._has_input and (piped := _read_unbuffered_line()) is not None:
            line = piped
        else:
            return None
        self._show([Line(PROMPT + line, Tone.QUIET)])
        return line

    def _ask(self) -> str | None:
        while True:
            try:
                self._is_at_prompt = True
                return input(PROMPT)
            except KeyboardInterrupt:
                print()
            except EOFError:
                print()
                return None
            finally:
                self._is_at_prompt = False

    def _on_interrupt(self, *_: object) -> None:
        if self._is_at_prompt or not (self._has_input or self._queued) or not self._session.tcl_version:
            raise KeyboardInterrupt
        self._session.pause()

    def _on_event(self, event: Event) -> None:
        if self._is_coloured and (isinstance(event, Progress) or self._shows_progress):
            self._shows_progress = isinstance(event, Progress)
            text = f"Replaying: {event.fraction:.0%} (Ctrl-C cancels)" if isinstance(event, Progress) else ""
            print(f"\r\x1b[K{text}", end="", flush=True)
        # A watched variable's changes are in its history; here they would drown the program's output.
        if isinstance(event, Logged) and not event.is_change:
            place = f"{event.location}: " if event.location else ""
            try:
                self._show(
                    [Line(place + event.text, Tone.QUIET if event.kind is LogKind.TRACE else Tone.PLAIN)]
                )
            except OSError as error:
                self._output_error = error
                self._session.close()

    def _show(self, lines: Iterable[Line]) -> None:
        for text, tone in lines:
            text = printable(text)
            print(f"\x1b[{_COLOURS[tone]}m{text}\x1b[0m" if self._is_coloured and tone in _COLOURS else text)
        sys.stdout.flush()

    def _enable_line_editing(self) -> None:
        try:
            import readline
        except ImportError:
            return
        matches: list[str] = []

        def complete(text: str, index: int) -> str | None:
            if index == 0:
                line = readline.get_line_buffer()[: readline.get_endidx()]
                start, names = self._commands.complete(line)
                matches[:] = [line[len(line) - len(text) : start] + name for name in names]
            return matches[index] if index < len(matches) else None

        readline.set_completer_delims(' \t[{"$;')
        readline.set_completer(complete)
        readline.parse_and_bind(
            "bind ^I rl_complete" if "libedit" in (readline.__doc__ or "") else "tab: complete"
        )


def _read_unbuffered_line() -> str | None:
    """A byte at a time, because what follows our line may be the program's input."""
    data = b""
    with suppress(OSError):
        while not data.endswith(b"\n") and (byte := os.read(0, 1)):
            data += byte
    return data.decode(errors="replace").rstrip("\r\n") if data else None


def _can_be_fixed(stop: Stop) -> bool:
    return stop.reason is Reason.UNCAUGHT and stop.thread == MAIN_THREAD
