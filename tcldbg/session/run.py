"""One run under the debugger. This puts its parts together, and keeps them in step with what the user wants."""

from collections import Counter
from collections.abc import Callable

from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.listener import Listener
from tcldbg.interp.native import library_path
from tcldbg.interp.process import Stdio
from tcldbg.interp.protocol import TICK_MILLISECONDS, Calls, Definition
from tcldbg.interp.wire import AgentError
from tcldbg.runtime.native import load_library
from tcldbg.runtime.process import Ended, Offspring, Program
from tcldbg.runtime.runtime import Loading, Observer, Runtime
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.thread import Interpreter
from tcldbg.runtime.unwinding import ErrorDetails

from .control import Control
from .events import Events
from .fixing.reloader import Reloader
from .fixing.rests import Rests
from .fixing.resumer import Resumer
from .model import Logged, LogKind, SourceLoaded, State
from .placements import Placements
from .probing import Probing
from .running_frames import SteppedFrames
from .skipping import Skipping
from .stepping.plan import Motion
from .stepping.stepper import Stepper
from .stop.causes import Causes
from .watcher import Watcher
from .wishes import Wishes


class Run(Observer):
    probing_type = Probing

    def __init__(
        self,
        target: Program | Listener | Offspring,
        sources: Sources,
        wishes: Wishes,
        events: Events,
        main: "Run | None" = None,
    ) -> None:
        """`main` is the run of the program's first thread, if this is another's."""
        self.is_exit_held: Callable[[], bool] = lambda: False
        self._is_main = main is None
        self._shares_hits = main is not None
        self.runtime = runtime = Runtime(target, sources, events.notice)
        runtime.observer = self
        # Each costs a tenth of a second.
        runtime.children.agents_for_errors = 10
        self._thread = thread = runtime.thread
        self._wishes, self._events, self._sources = wishes, events, sources
        self._stop_on_entry = False
        self._is_launched = runtime.process.program is not None
        locator, reader, numbers = runtime.locator, runtime.stack_reader, runtime.numbers
        frames = SteppedFrames(sources)
        placements = main.placements if main else Placements(sources, wishes.breakpoints, events.emit)
        self.placements: Placements = placements
        twins = placements.twins
        self.watcher: Watcher = Watcher(thread, sources, reader, numbers, wishes.watches, events)
        self._probing = self.probing_type(
            thread,
            sources,
            locator,
            runtime.rewriter,
            runtime.arrivals,
            runtime.children,
            numbers,
            placements,
            self.watcher,
            frames,
        )
        self._skipping = Skipping(sources, placements.may_be_in_library)
        self._stepper = Stepper(
            thread,
            sources,
            locator,
            reader,
            numbers,
            self._probing,
            frames,
            self._skipping,
            runtime.children,
            events.notice,
        )
        self.control = Control(
            thread, runtime.process, reader, self._stepper, self.watcher, events, self._sync
        )
        self._causes = Causes(
            thread,
            sources,
            locator,
            reader,
            runtime.unwinder,
            numbers,
            wishes,
            self.watcher,
            self._stepper,
            self._skipping,
        )
        self.reloader = Reloader(thread, sources, locator, runtime.rewriter, placements, wishes.breakpoints)
        if main:
            # Only the first thread takes in edits.
            placements.twins = twins
            self.watcher.share_statuses(main.watcher)
        rests = Rests(sources, runtime.files, runtime.rewriter, numbers, self._probing, self.reloader)
        self.resumer = Resumer(sources, self.reloader, rests, self.control)
        self._causes.answer_stops(self.control.is_free, self._before_stop, self.control.hold)
        thread.on(Calls.poll, self._on_poll)
        thread.on(Calls.defined, self._on_defined)
        thread.on(Calls.exiting, self._on_exiting)
        thread.on(Calls.hit, lambda _, /, breakpoint: placements.count_hit(breakpoint))
        thread.on(Calls.job_is_stale, self._on_stale_job)
        thread.on(Calls.logged, self._on_logged)
        thread.on(Calls.proc_called, self._on_proc_called)

    @property
    def _debugs(self) -> bool:
        return not self._wishes.options.post_mortem_only

    def start(self, stdio: Callable[[], Stdio], stop_on_entry: bool) -> None:
        self._stop_on_entry = stop_on_entry
        self.runtime.process.start(stdio, self._on_end)

    def prepare(self, interp: Interpreter) -> None:
        if not interp.path:
            self._load_library(interp)
        interp.errors.follow_errors(False)
        if not interp.path:
            self.control.on_connected()
            if self._sources.host_came_first and self._is_launched:
                self.runtime.locator.hosts_procs = {holder.owner for holder in interp.rewrite.procs()}
        if self._debugs:
            self._equip(interp)

    def _load_library(self, interp: Interpreter) -> None:
        # Only a host loses a feature by going without.
        if (
            library_path()
            and (why := load_library(interp))
            and self._debugs
            and self._sources.host_came_first
            and not self.runtime.is_further_thread
        ):
            self._events.notice(f"a busy loop cannot be paused without the C library, and {why}")

    def start_debugging(self) -> None:
        """At a stop of a run that had only the error hook so far."""
        self._equip(self._thread.main)
        self._thread.main.core.find_earlier_coroutines()

    def _equip(self, interp: Interpreter) -> None:
        interp.load("debug")
        interp.core.follow_coroutines()
        interp.core.follow_children(True)
        # A method of nx can only be defined again if we have seen it made.
        interp.rewrite.follow_definitions()
        self.runtime.spawning.follow(interp, notices_shells=True)
        if self._shares_hits:
            interp.debug.share_hits()
        if interp.path:
            self._collect_hits()
            self.control.sync()
            if self.control.is_free():
                self._stepper.engage_one(interp, [])
            return
        interp.has_ticks = interp.core.start_ticking(TICK_MILLISECONDS, False)
        if self._sources.host_came_first:
            interp.core.find_earlier_coroutines()
        origin = self.runtime.origin
        if origin and origin.reason in ("wake", "busy", "late"):
            # It has frames under way, which only a poll shows us.
            self.control.note_changes()
            self._stepper.suspects_next_stack = True
        elif not self._is_launched:
            self.control.sync()
            if self._stop_on_entry:
                self.control.hold(self._causes.at_entry(interp, None, "attached"))
            self._stepper.engage([])

    def adopts_at_once(self) -> bool:
        is_stepping = self._stepper.plan.motion in (Motion.STEP, Motion.COMMAND, Motion.PAUSE)
        return (
            is_stepping or self._wishes.options.stop_on_raised is not None or self._probing.may_be_in_child()
        )

    def on_spawning(self) -> None:
        self._collect_hits()
        self._shares_hits = True
        for interp in self._thread:
            interp.tell(interp.debug.share_hits)

    def on_forked(self, interp: Interpreter, depth: int, level: int) -> None:
        self.control.on_connected()
        self.control.note_changes()
        self.control.poll(interp, depth, level)

    def on_opened(self, interp: Interpreter, source: Source) -> None:
        self.placements.place_in(source, is_loading=False)
        self._probing.sync([])

    def on_entry(self, interp: Interpreter, main: Source | None) -> None:
        if not self._debugs:
            return
        self.control.sync()
        if not self._stop_on_entry:
            self._stepper.engage([])
            return
        first = next(iter(main.document.root.statements), None) if main else None
        if main:
            self.placements.place_in(main)
        self.control.hold(self._causes.at_entry(interp, first, "entry"))
        interp.debug.begin_at(self.runtime.numbers.number(first) if first else 0)

    def reads(self, path: str) -> bool:
        return self.placements.may_be_in_library(path)

    def may_rewrite(self, source: Source) -> bool:
        is_shown_first = self._stop_on_entry and source.path == self._sources.main_path
        return self._debugs and (
            is_shown_first
            or bool(self._wishes.watches)
            or self.placements.concern(source)
            or self._probing.may_rewrite(source)
        )

    def on_loading(self, interp: Interpreter, loading: Loading) -> None:
        self.reloader.note(loading)
        if self.may_rewrite(loading.source):
            self.placements.place_in(loading.source)
            self._probing.load(interp, loading)
            self._step_everywhere_if_needed(interp)
        self._events.emit(SourceLoaded(loading.source))

    def on_uncaught(self, interp: Interpreter, error: ErrorDetails) -> bool:
        if self._wishes.options.stop_on_uncaught:
            interp.core.prepare_to_stop()
            self._collect_hits()
            self.control.hold(self._causes.after_error(interp, error))
        return self._wishes.options.print_uncaught

    def _sync(self, stack: list[Activation], tidy: bool, ends_run_to: bool) -> None:
        """Brings the program in line with the breakpoints, watches and options."""
        options = self._wishes.options
        if ends_run_to:
            self.placements.destination = None
        if not self._debugs:
            return
        self._skipping.configure(options.skip, options.step_into_library)
        self._probing.configure(options.probes, options.traced_procs)
        self.watcher.sync(stack if self.control.halt else [])
        self._probing.sync(stack, tidy, may_wait=self.control.state is State.STOPPED)
        for interp in self._thread:
            interp.tell(interp.errors.stop_on_raised, options.stop_on_raised or "")
            interp.tell(interp.rewrite.follow_indexes, self.placements.may_be_in_index())
        self._thread.main.tell(self._thread.main.debug.log_calls, options.traced_procs)

    def _before_stop(self, stopping: Interpreter) -> None:
        self._collect_hits()
        for interp in self._thread:
            if interp is not stopping:
                interp.core.prepare_to_stop()

    def _step_everywhere_if_needed(self, interp: Interpreter) -> None:
        if self.control.is_free() and self._probing.steps_everywhere():
            self._stepper.engage([])

    def _on_defined(
        self,
        interp: Interpreter,
        definition: Definition,
        has_probes: bool,
        script: str,
        depth: int,
        level: int,
    ) -> None:
        self._probing.on_defined(interp, definition, has_probes, depth, level)
        if self._wishes.options.traced_procs:
            self._thread.main.debug.log_calls(self._wishes.options.traced_procs)
        self._step_everywhere_if_needed(interp)

    def _on_poll(self, interp: Interpreter, depth: int, level: int) -> bool:
        self._collect_hits()
        if self.control.is_free():
            self._stepper.on_poll(interp, depth, level)
        return self.control.poll(interp, depth, level)

    def _on_stale_job(self, _: Interpreter, is_stale: bool) -> None:
        self._probing.is_job_stale = is_stale
        if self.control.is_free():
            self._stepper.engage([])

    def _on_exiting(self, _: Interpreter) -> None:
        self._collect_hits()
        while self.is_exit_held() and not (self.runtime.process.is_closing or self.runtime.process.has_died):
            self._thread.turn.wait(0.02)

    def _on_logged(self, _: Interpreter, breakpoint: int, statement: int, text: str) -> None:
        command = self.runtime.numbers.statement(statement)
        self._events.emit(
            Logged(LogKind.LOGPOINT, text, self._sources.location(command) if command else None)
        )
        if spent := [each for each in self._wishes.breakpoints if each.once and each.id == breakpoint]:
            self._wishes.breakpoints.discard(spent)
            self.control.sync()

    def _on_proc_called(self, _: Interpreter, level: int, command: str, outcome: list[str]) -> None:
        match outcome:
            case [code, result]:
                text = f"<- {command} {'failed:' if code == '1' else '='} {result}"
            case _:
                text = f"-> {command}"
        self._events.emit(Logged(LogKind.TRACE, "  " * min(level, 20) + text))

    def _collect_hits(self) -> None:
        counts: Counter[int] = Counter()
        for interp in self._thread if self._debugs else ():
            try:
                counts.update(interp.debug.hit_counts())
            except AgentError:
                # The program has deleted this child interpreter.
                del self._thread.interpreters[interp.path]
        self.placements.count_hits(counts)

    def _on_end(self, ended: Ended) -> None:
        if self._is_main and not (ended.failed or self.runtime.process.is_closing):
            for message in (*self.placements.never_active(), *self.watcher.never_active()):
                self._events.notice(message)
            missed = [str(each.id) for each in self._wishes.breakpoints if each.enabled and not each.hits]
            if missed and self.runtime.family.has_unfollowed_shells:
                self._events.notice(
                    f"breakpoint {', '.join(missed)} was never hit, and the program started another Tcl shell: "
                    '--follow ("follow" in an editor) debugs that too'
                )
        self.control.end(ended)
