"""`tcldbg trace`: decides what the agent wraps and follows. `events.py` reads what comes of it."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tcldbg.code.instrument import Probes
from tcldbg.code.marks import MARK_PATTERN, ambiguous_statements, mark_probe
from tcldbg.code.names import last_name
from tcldbg.code.origins import Evidence, Place
from tcldbg.code.source import Source
from tcldbg.interp import lists
from tcldbg.interp.protocol import TICK_MILLISECONDS, Calls, Definition, FileLine, RawFrame, WatchSettings
from tcldbg.interp.syntax import Command, Document, Script
from tcldbg.messages import warn
from tcldbg.runtime.cancelling import OBEY_CANCEL
from tcldbg.runtime.dict_with import guard_dict_with
from tcldbg.runtime.process import Kind, Program
from tcldbg.runtime.runtime import Loading
from tcldbg.runtime.thread import Interpreter

from .events import Event, EventReader, Recorded
from .filters import Filter
from .recorder import Recorder
from .variables import TracedVariable

LAMBDA = "apply"

# Tcl compiles this inline, so the body keeps its frame, its lines and its errorInfo. The two locals are
# unset until the body has ended. The outer catches matter only at the recursion limit.
_BEFORE = "::tcldbg::catch {::tcldbg::record::%scalled %d};::tcldbg::catch {"
_AFTER = (
    "} { result} { options};::tcldbg::catch {::tcldbg::record::%sreturned %d ${ result} ${ options}};"
    "::tcldbg::return -options ${ options} ${ result}"
)
_CAREFULLY = "carefully "
_WRAPPER_PATTERN = (
    re.sub("[{}$]", r"\\\g<0>", f"{_BEFORE}|{_AFTER}|{OBEY_CANCEL}")
    .replace("%d", r"\d+")
    .replace("%s", f"(?:{_CAREFULLY})?")
)


@dataclass(frozen=True)
class TraceSettings:
    depth: int = 0
    """The deepest call to record; 0 for all."""
    commands: bool = False
    variables: tuple[TracedVariable, ...] = ()
    width: int = 80
    """Values are clipped to this many characters."""


class CallRecorder(Recorder):
    def __init__(
        self,
        program: Program,
        settings: TraceSettings,
        wanted: Filter,
        reader: EventReader,
        write: Callable[[list[Event]], bool],
        in_step: bool,
    ) -> None:
        """`write` returns whether anyone still reads. With `in_step` the program waits for it."""
        super().__init__(program)
        self._settings = settings
        self._wanted = wanted
        self._reader = reader
        self._write = write
        self._in_step = in_step
        self._has_ticks = False
        self._has_begun = False
        self._lambdas: dict[tuple[object, ...], int] = {}
        self._all_writers: dict[Document, list[Command]] = {}
        self._names = {last_name(variable.base) for variable in settings.variables}

    def listen(self) -> None:
        origin = self._runtime.origin
        if origin and origin.kind is Kind.PROCESS:
            self._has_begun = False
        if origin:
            self._reader = self._reader.for_thread(origin.number)
        self._locator, self._rewriter = self._runtime.locator, self._runtime.rewriter
        self._rewriter.pattern = f"{_WRAPPER_PATTERN}|{MARK_PATTERN}"
        self._reader.find_source = self._sources.known
        thread = self._runtime.thread
        thread.on(Calls.main_begins, self._on_main_begins)
        thread.on(Calls.defined, self._on_defined)
        thread.on(Calls.lambda_applied, self._on_lambda)
        thread.on(Calls.shows_script, self._shows_script)
        thread.on(Calls.place_of_command, self._place_of_command)

    def begin(self, interp: Interpreter) -> None:
        settings, wanted = self._settings, self._wanted
        self._has_ticks = interp.record.start_recording(TICK_MILLISECONDS, self._in_step)
        self._rewriter.hide(interp, {})
        interp.record.trace_calls(settings.width, settings.depth, LAMBDA not in wanted.skip)
        if settings.variables:
            interp.errors.follow_errors(True)
        for number, variable in enumerate(settings.variables, 1):
            watch = WatchSettings(variable.name, ("write", "unset"), kept_length=settings.width)
            interp.variables.set_watch(number, watch, None)
            interp.variables.follow_links()
            if variable.global_name:
                interp.variables.set_watch(
                    number + len(settings.variables), watch._replace(name=variable.global_name), 0
                )
        for holder in interp.rewrite.procs() if wanted.library else ():
            self._on_defined(interp, interp.rewrite.describe_holder(holder), False, "", 0, 0)
        interp.rewrite.await_text(["*"], ((), (), ()), False, (), 0)
        if settings.commands:
            interp.record.trace_commands(wanted.admits("", self._sources.main_path), not wanted.is_selective)

    def on_entry(self, interp: Interpreter, main: Source | None) -> None:
        if not self._runtime.origin:
            self._reader.start_clock()

    def may_rewrite(self, source: Source) -> bool:
        return bool(self._writers(source.document.root))

    def on_loading(self, interp: Interpreter, loading: Loading) -> None:
        source = loading.source
        self._guard(interp, source.document)
        if loading.is_standard and not loading.child and (marks := self._marks(source.document.root)):
            interp.rewrite.divert_source(loading.invocation, *self._rewriter.shadow_of(interp, source, marks))

    def _guard(self, interp: Interpreter, document: Document) -> None:
        for name in self._names:
            guard_dict_with(interp, name, [document], warn)

    def _writers(self, scope: Script) -> list[Command]:
        """Even a single one, or a write from an `eval` would pass for its own."""
        document = scope.document
        if document not in self._all_writers:
            self._all_writers[document] = [
                each
                for name in self._names
                for each in ambiguous_statements(document, name, False, True, fewest=1)
            ]
        return [each for each in self._all_writers[document] if each.script.scope is scope]

    def _marks(self, scope: Script) -> Probes:
        marks = {each: (mark_probe(self._reader.marked.number(each)),) for each in self._writers(scope)}
        self._reader.marked_scopes.update([scope] if marks else [])
        return marks

    def take(self, words: list[str]) -> None:
        if not self._write(self._reader.read(words)):
            # As SIGPIPE would end it, had it written there itself.
            self._first.process.close()

    def _on_main_begins(self, _: Interpreter) -> None:
        self._has_begun = True

    def _on_defined(
        self,
        interp: Interpreter,
        definition: Definition,
        is_wrapped: bool,
        script: str,
        depth: int,
        level: int,
    ) -> None:
        _, name, arguments, body, origin = definition
        found = None if is_wrapped else self._find(interp, name, body, origin, script, depth, level)
        if found is None:
            return
        recorded = Recorded(name.removeprefix("::"), arguments, body, *found)
        number, settings = self._reader.add_definition(recorded), self._settings
        watches, rewriting = [], None
        if lists.fits_in_braces(body):
            watches = [
                watch
                for watch, variable in enumerate(settings.variables, 1)
                if variable.is_local_of(recorded.name, recorded.parameters, recorded.script)
            ]
            is_careful = watches or settings.commands or settings.depth or not self._has_ticks
            how = (_CAREFULLY if is_careful else "", number)
            before = _BEFORE % how + OBEY_CANCEL * self._runtime.is_further_thread
            marks = self._marks(found[1]) if found[1] and settings.variables else {}
            if settings.variables:
                self._guard(interp, recorded.script.document)
            if marks:
                self._rewriter.hide(interp, marks)
            rewriting = self._rewriter.rewriting(
                definition, found[1], marks, lambda text: before + text + _AFTER % how
            )
        interp.record.wrap(definition.holder, number, watches, settings.commands, rewriting)

    def _on_lambda(
        self, interp: Interpreter, term: str, script: str, depth: int, level: int
    ) -> tuple[int, bool] | None:
        try:
            arguments, body, *_ = lists.split(term)
            for argument in lists.split(arguments):
                lists.split(argument)[0]
        except (ValueError, IndexError):
            # `apply` is about to say what is wrong with it.
            return None
        if not (found := self._find(interp, LAMBDA, body, None, script, depth, level)):
            return None
        if (arguments, found) not in self._lambdas:
            self._lambdas[arguments, found] = self._reader.add_definition(
                Recorded(LAMBDA, arguments, body, *found)
            )
        return self._lambdas[arguments, found], self._settings.commands

    def _shows_script(self, _: Interpreter, path: str) -> bool:
        source = self._sources.known(path)
        if source is None:
            # A callback from the event loop, or a host's reader, has no script of its own.
            is_library = self._sources.is_library(os.path.realpath(path))
            return self._wanted.admits("", path if is_library else self._sources.main_path, is_library)
        return self._wanted.admits("", source.path, source.is_library)

    def _place_of_command(
        self, interp: Interpreter, frames: list[RawFrame], depth: int, level: int
    ) -> FileLine:
        stack = self._runtime.stack_reader.gather(interp, frames, depth, level)
        command = stack[-1].command if stack else None
        path = self._sources.of_command(command).path if command else None
        return FileLine(path or "", command.line if command else 0)

    def _find(
        self,
        interp: Interpreter,
        name: str,
        body: str,
        origin: FileLine | None,
        script: str,
        depth: int,
        level: int,
    ) -> tuple[Place | None, Script | None] | None:
        """Where a body was written. None if it is not to be recorded."""
        # Tk starts before the program does.
        if (not self._has_begun or self._sources.is_library(script)) and not self._wanted.library:
            return None
        evidence = Evidence(running=partial(self._runtime.stack_reader.commands, interp, depth, level))
        place, written = self._locator.origin(interp, name, body, origin, evidence)
        if place is None and (frames := interp.stack.frames(depth, level, True)) and frames[-1].file:
            # Code that the program has put together is placed at the command that defines it.
            place = self._locator.place(interp, FileLine(frames[-1].file, frames[-1].line))
        path, is_library = (place.source.path, place.source.is_library) if place else (None, False)
        return (place, written) if self._wanted.admits(name, path, is_library) else None
