"""A run under the debugger that is being recorded."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.errors import SessionError
from tcldbg.interp.listener import Listener, version_numbers
from tcldbg.interp.process import Stdio
from tcldbg.interp.protocol import TICK_MILLISECONDS, Calls
from tcldbg.runtime.process import Ended, Program
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.thread import Interpreter

from ..events import Events
from ..model import Event, Frame, Reason, Stop, Variable
from ..run import Run
from ..stop.halt import Halt
from ..wishes import Wishes
from . import frames
from .counting import CountingProbing
from .ticks import PATTERN
from .writer import Writer

_DEFINES = re.compile(r"\b(?:proc|rename|define|objdefine|alias|import|after|fileevent|srand|rand)\b")
_LOADS = re.compile(r"\b(?:source|load|require)\b")

# Before it, `encoding` is one command, of which a replay could not allow only a part.
_OLDEST_TCL = (8, 6, 7)


class RecordingRun(Run):
    probing_type = CountingProbing
    _probing: CountingProbing

    def __init__(self, target: Program | Listener, sources: Sources, wishes: Wishes, events: Events) -> None:
        super().__init__(target, sources, wishes, events)
        self.writer = Writer(sources, wishes.options.record_limit, events.notice)
        self.hits: list[int] = []
        self.errors: list[int] = []
        self.moment = 0
        """That of the present stop."""
        self._probing.start(self.writer)
        # Only a stop that comes after its statement's probe has a moment.
        self._stepper.quiet_pause.is_allowed = False
        self.runtime.rewriter.pattern = PATTERN
        self._thread.on(Calls.recorded_up_to, self._on_recorded)
        self._thread.on(Calls.recording_ends, self._on_recording_ends)

    def start(self, stdio: Callable[[], Stdio], stop_on_entry: bool) -> None:
        if not self._is_launched:
            raise SessionError("a program that attaches in mid-run cannot be recorded: launch it with --host")
        if path := self._wishes.options.record_to:
            frames.create(path)
            self.writer.path = os.path.abspath(path)
        # Before any front hears of a stop.
        self._events.listeners.insert(0, self._on_event)
        super().start(stdio, stop_on_entry)

    def prepare(self, interp: Interpreter) -> None:
        version = interp.main.version
        if version_numbers(version) < _OLDEST_TCL:
            self.runtime.process.refuse(f"recording needs Tcl 8.6.7 or later, and this is {version}")
        if not interp.path:
            if not self.writer.path:
                self.writer.path = os.path.join(self.runtime.process.folder, "recording")
                frames.create(self.writer.path)
            interp.journal.start_journal(self.writer.path, self.writer.limit)
        super().prepare(interp)

    def on_entry(self, interp: Interpreter, main: Source | None) -> None:
        program, sources = self.runtime.process.program, self._sources
        assert program is not None
        self.writer.write(
            "header",
            0,
            tcl=self.runtime.tcl_version,
            encoding=interp.journal.system_encoding(),
            script=program.script,
            script_encoding=program.encoding,
            arguments=program.arguments,
            folder=sources.resolve("."),
            main_path=sources.main_path,
            library_folders=sources.library_folders,
            in_host=sources.host_came_first,
        )
        if main:
            self.writer.write_source(main, 0)
        super().on_entry(interp, main)
        interp.journal.begin()

    def on_opened(self, interp: Interpreter, source: Source) -> None:
        self._probing.on_opened(source)
        super().on_opened(interp, source)

    def is_before_statement(self, halt: Halt) -> bool:
        """Whether a stop is just where a probe has counted, so that a replay can stop in the very same state."""
        arrival, command = halt.arrival, halt.activations[0].command
        is_at_start = arrival.reason in (Reason.STEP, Reason.BREAKPOINT) or (
            arrival.reason is Reason.PAUSE and arrival is self._stepper.arrival
        )
        return is_at_start and command is not None and command.statement in self._probing.counted

    @contextmanager
    def evaluating(self, halt: Halt, frame: Frame, script: str) -> Iterator[None]:
        journal, level = self._thread.main.journal, halt.activations[frame.index].level
        if not self._has_future(halt):
            yield
        elif _LOADS.search(script):
            yield
            self.give_up("code was loaded at a stop")
        elif self.is_before_statement(halt) and level is not None:
            self.writer.write("change", self.moment)
            journal.begin_change(level, script)
            yield
            journal.end_change()
        else:
            top = (
                max(each.level or 0 for each in halt.activations if not each.gone) if not frame.is_gone else 0
            )
            before = journal.fingerprint(top)
            yield
            if _DEFINES.search(script) or journal.fingerprint(top) != before:
                self.give_up("the program was changed in the middle of a statement")

    def on_value_set(self, halt: Halt, variable: Variable) -> None:
        level = halt.activations[variable.frame.index].level
        if not self._has_future(halt):
            return
        if self.is_before_statement(halt) and level is not None:
            self.writer.write("change", self.moment)
            self._thread.main.journal.note_value(level, dict(variable.path)["variable"])
        else:
            self.give_up("the program was changed in the middle of a statement")

    def give_up(self, cause: str) -> None:
        self._thread.main.journal.give_up(cause)

    def _has_future(self, halt: Halt) -> bool:
        """What is done at the entry is part of the image, and nothing is recorded after an uncaught error."""
        error = halt.stop.error
        is_over = halt.stop.reason is Reason.UNCAUGHT and error is not None and not error.in_background
        return not (is_over or self.writer.end_cause or halt.stop.reason is Reason.ENTRY)

    def _sync(self, stack: list[Activation], tidy: bool, ends_run_to: bool) -> None:
        super()._sync(stack, tidy, ends_run_to)
        # The log is written at ticks too, so that a program that is killed loses little.
        self._thread.main.core.start_ticking(TICK_MILLISECONDS, True)

    def _on_recorded(self, _: Interpreter, moment: int) -> None:
        self.moment = moment

    def _on_recording_ends(
        self, interp: Interpreter, cause: str, moment: int, depth: int, level: int
    ) -> None:
        stack = self.runtime.stack_reader.read(interp, depth, level) if depth else []
        places = (self.runtime.stack_reader.location(each) for each in stack)
        place = next(
            (each for each in places if each and each.source.path and not each.source.is_library), ""
        )
        self.writer.end(cause, moment, str(place))

    def _on_event(self, event: Event) -> None:
        halt = self.control.halt
        if isinstance(event, Stop) and halt and event is halt.stop:
            if event.error and event.reason is Reason.UNCAUGHT:
                error = event.error
                self.errors.append(self.moment)
                self.writer.write(
                    "error", self.moment, message=error.message, in_background=error.in_background
                )
            elif event.reason in (Reason.BREAKPOINT, Reason.WATCHPOINT):
                self.hits.append(self.moment)
                self.writer.write("hit", self.moment)

    def _on_end(self, ended: Ended) -> None:
        self._events.listeners.remove(self._on_event)
        if self._wishes.options.record_to and ended.exit_code is not None:
            self.writer.write("exit", 0, code=ended.exit_code)
        super()._on_end(ended)
