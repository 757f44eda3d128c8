"""The one object that a front drives."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterable
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from tcldbg.code.source import Location, Source
from tcldbg.code.sources import Sources
from tcldbg.errors import SessionError
from tcldbg.interp.listener import Listener
from tcldbg.interp.process import Stdio
from tcldbg.runtime.process import Ended, Program

from .breakpoints import Breakpoints
from .control import Control
from .events import Events
from .fixing.reloader import summary
from .fixing.resumer import Choice, jumping, retrying
from .model import (
    BreakpointsChanged,
    Entry,
    Evaluation,
    Event,
    Frame,
    Options,
    Replay,
    State,
    Stop,
    ThreadInfo,
    Timeline,
    Variable,
    WatchesChanged,
)
from .run import Run
from .stepping.calls import Call
from .stepping.plan import Motion
from .threads import Threads
from .watches import Watches
from .wishes import Wishes

if TYPE_CHECKING:
    from .travel.history import History

PAGE_SIZE = 100


class Session:
    """A program under the debugger, through any number of restarts.

    Every method may be called from any thread, and raises SessionError for what cannot be done now.
    Movements return at once; what comes of them arrives as events, on a thread of the session's. Methods that
    look into the program need it stopped, and block for as long as Tcl takes. `pause` and `close` never
    wait for those.
    """

    def __init__(
        self,
        target: Program | Listener,
        options: Options | None = None,
        *,
        stdio: Callable[[], Stdio] = Stdio,
    ) -> None:
        """`target` is a program to launch, or a listener for a host to attach to.

        `stdio` is called for each launch. The descriptors it names stay the caller's to close.
        """
        self.target = target
        self.moves_breakpoints = True
        """Whether line breakpoints follow their statements when an edit is taken in. An editor sees to that itself."""
        self._stdio = stdio
        self._events = Events()
        self._save: Callable[[], None] = lambda: None
        of_breakpoints, of_watches = BreakpointsChanged(), WatchesChanged()
        self.breakpoints = Breakpoints(
            isinstance(target, Program),
            partial(self._on_edit, of_breakpoints),
            partial(self._on_spent, of_breakpoints),
        )
        self.watches = Watches(partial(self._on_edit, of_watches), partial(self._on_spent, of_watches))
        self._wishes = Wishes(options or Options(), self.breakpoints, self.watches)
        self._is_started = self._was_started = False
        self._history: History | None = None
        self._new_run(Sources(target.cwd if isinstance(target, Program) else None))

    def __enter__(self) -> Session:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def subscribe(self, listener: Callable[[Event], None]) -> None:
        """A listener must not block, nor wait for a thread that is calling the session."""
        self._events.listeners.append(listener)

    def persist(self) -> None:
        """Bring back this script's saved breakpoints and watches, and save each change from now on."""
        from .store import Store

        if isinstance(self.target, Program) and not self.is_replay:
            store = Store(
                self.sources.resolve(self.target.script), self.breakpoints, self.watches, self._events.notice
            )
            store.restore()
            self._save = store.save

    # Life cycle

    @property
    def program(self) -> Program | None:
        return self.target if isinstance(self.target, Program) else None

    @property
    def is_replay(self) -> bool:
        return isinstance(self.target, Replay)

    @property
    def timeline(self) -> Timeline | None:
        """None unless the run is recorded."""
        return self._history.timeline if self._history else None

    @property
    def options(self) -> Options:
        return self._wishes.options

    @property
    def state(self) -> State:
        return (self._past or self._threads.run().control).state

    @property
    def stop(self) -> Stop | None:
        """The present stop of the selected thread."""
        return self._events.outcome if isinstance(self._events.outcome, Stop) else None

    @property
    def ended(self) -> Ended | None:
        return self._events.outcome if isinstance(self._events.outcome, Ended) else None

    @property
    def tcl_version(self) -> str:
        return self._run.runtime.tcl_version

    def main_source(self) -> Source | None:
        """The script that is launched. None for a host that attaches."""
        return (
            self.sources.open(self.sources.main_path if self.is_replay else self.program.script)
            if self.program
            else None
        )

    def start(self, *, stop_on_entry: bool = True) -> None:
        """Launch the program, or start waiting for a host. Raises if the script or Tcl cannot be used."""
        if self.program and not self.is_replay:
            self.sources.check_script(self.program.script, self.program.encoding)
        self.close()
        self._events.settle(None)
        self._new_run(self.sources.for_next_run())
        self._is_started = True
        if self._history and self.is_replay:
            self._history.open(at_error=not self._was_started)
        else:
            self._run.start(self._stdio, stop_on_entry)
        self._was_started = True

    def restart(self) -> None:
        """Start over at the entry, with the files as they are now. For a host: wait for it to attach again."""
        self.start()

    def close(self) -> None:
        """End a launched program, or detach from a host and let it run on."""
        if self._history:
            self._history.close()
        self._run.runtime.process.close()

    def terminate(self, patience: float) -> None:
        """Ask the program to end, and wait that many seconds for it. It may take longer, or refuse.

        A launched one gets SIGTERM, and a host is made to call `exit`.
        """
        if self._past or self.is_replay or self.state in (State.STARTING, State.ENDED):
            self.close()
            return
        has_ended = threading.Event()
        self.subscribe(lambda event: has_ended.set() if isinstance(event, Ended) else None)
        with suppress(SessionError, TimeoutError):
            if self.program:
                self._run.runtime.process.send_signal(signal.SIGTERM)
                if self.stop:
                    # Tcl runs a signal's handler between two commands.
                    self.resume()
            else:
                if not self.stop:
                    self.pause()
                self.wait(patience)
                self.evaluate("exit")
        has_ended.wait(patience)

    def let_go(self) -> None:
        """Take the debugger out of a launched program, which runs on."""
        if self._history or self._run.runtime.family.members:
            raise SessionError(
                "a program that is recorded, or has threads or followed processes, cannot be let go"
            )
        self._run.runtime.process.let_go()

    def interrupt(self) -> None:
        """Pass a Ctrl-C on to a launched program."""
        self._run.runtime.process.interrupt()

    def wait(self, timeout: float | None = None) -> Stop | Ended:
        """The stop or the end that the program is at, or comes to next. Raises TimeoutError."""
        return self._events.wait(timeout)

    def configure(self, **changes: Any) -> None:
        """Change fields of `options`."""
        self._wishes.options = replace(self.options, **changes)
        self._threads.apply_changes()

    def start_debugging(self) -> None:
        """At a stop of a run that is `post_mortem_only`: from here on, all the rest works too."""
        with self._live().stopped():
            self._run.start_debugging()
            self.configure(post_mortem_only=False)

    # Threads, and processes that are followed. Movements are of the selected one, and a frame knows its own.

    def threads(self) -> list[ThreadInfo]:
        return self._threads.describe()

    def select_thread(self, number: int) -> None:
        """One that is running is paused first. Raises if it does not stop soon."""
        self._live()
        self._threads.select(number)

    # Movement

    def step(self) -> None:
        self._live().move(Motion.STEP)

    def calls(self) -> list[Call]:
        """Those of the present statement, for `step_into`. In the past there are none."""
        return self._live().calls()

    def step_into(self, call: Call) -> None:
        """Step over the statement's earlier calls, and into this one."""
        self._live().step_into(call)

    def next(self) -> None:
        self._live().move(Motion.NEXT)

    def finish(self, frame: Frame | None = None) -> None:
        self._live().move(Motion.FINISH, frame)

    def step_command(self) -> None:
        self._live().move(Motion.COMMAND)

    def resume(self) -> None:
        self._live().move(Motion.RUN)

    def run_to(self, path: str, line: int) -> None:
        """Continue, and stop at that line if nothing stops the program sooner."""
        control = self._live()
        with control.stopped():
            self.breakpoints.set_destination(path, line)
            self._threads.apply_changes()
            control.move(Motion.RUN, has_destination=True)

    def pause(self, thread: int | None = None) -> None:
        """Stop a running program, or interrupt an evaluation."""
        self._live()
        if self._past:
            self._past.pause()
        else:
            self._threads.pause(thread)

    # Going back, in a run that is recorded

    def reverse_step(self) -> None:
        self._recorded().travel.reverse(Motion.STEP)

    def reverse_next(self) -> None:
        self._recorded().travel.reverse(Motion.NEXT)

    def reverse_finish(self, frame: Frame | None = None) -> None:
        self._recorded().travel.reverse(Motion.FINISH, frame)

    def reverse_resume(self) -> None:
        self._recorded().travel.reverse(Motion.RUN)

    def origin(self, name: str = "", frame: Frame | None = None) -> None:
        """Go to the statement that last wrote a variable. Without a name, further back for the same one."""
        self._recorded().travel.origin(name, frame)

    def go_to(self, moment: int) -> None:
        self._recorded().travel.go_to(moment)

    # Going on after a fix. A `frame` chooses the file: its own, or the nearest around it.

    def reload(self) -> list[str]:
        """Define again the procs and methods that have changed on disk. Returns a line about each."""
        control, reloader = self._fixable(), self._run.reloader
        with control.stopped() as halt:
            if self._history:
                self._history.give_up("code was reloaded")
            alive = [each for each in halt.activations if not each.gone]
            notes = reloader.apply(reloader.read(), alive, self.moves_breakpoints)
            self._on_edit(BreakpointsChanged())
        return summary(notes, {})

    def retry(self, frame: Frame | None = None, *, stops: bool = False) -> None:
        """After an uncaught error: reload, and go on from the failed top-level statement as it now reads.

        Notices say what will run. With `stops`, the program stops before it does.
        """
        self._go_on(frame, retrying, stops)

    def jump(
        self,
        line: int | None = None,
        frame: Frame | None = None,
        *,
        shown: Source | None = None,
        stops: bool = False,
    ) -> None:
        """Like `retry`, from the statement after the failed one or from that of `line`.

        That is a line of the file as it now reads, or else of the version `shown`.
        """
        self._go_on(frame, jumping(line, shown), stops)

    def jump_target(self, line: int, frame: Frame, *, shown: Source | None = None) -> Location:
        """Where `jump` would go on. Raises if it would."""
        with self._fixable().stopped() as halt:
            return self._run.resumer.target(halt, halt.frame(frame), jumping(line, shown))

    def frame_in_file(self, path: str) -> Frame:
        """The innermost frame that is at the top level of this file, for `jump`."""
        with self._fixable().stopped() as halt:
            return self._run.resumer.frame_in_file(halt, self.sources.resolve(path))

    def _go_on(self, frame: Frame | None, choice: Choice, stops: bool) -> None:
        control = self._fixable()
        with control.stopped() as halt:
            if self.options.post_mortem_only:
                raise SessionError("a program that runs without debugging cannot go on after an error")
            notices, alive = self._run.resumer.go_on(halt, halt.frame(frame), choice, self.moves_breakpoints)
            if self._history:
                self._history.give_up("the program goes on after its error")
            self._save()
            for text in notices:
                self._events.notice(text)
            control.move_anew(Motion.STEP if stops else Motion.RUN, alive)

    # Looking into a stopped program. Without a frame, these use the innermost.

    def scopes(self, frame: Frame | None = None, *, folded: bool = False) -> list[Variable]:
        """Those of Locals, Object, Links, Namespace and Globals that the frame has, in this order.

        With `folded`, the globals that were there before the script move to a last one, Predefined.
        """
        with self._live(frame).stopped() as halt:
            return halt.inspector.scopes(halt.frame(frame), folded)

    def arguments(self, frame: Frame) -> list[Variable]:
        """As they are now. Empty if the frame's variables cannot be reached."""
        with self._live(frame).stopped() as halt:
            return halt.inspector.arguments(halt.frame(frame))

    def children(self, variable: Variable, start: int = 0, count: int = PAGE_SIZE) -> list[Variable]:
        with self._live(variable.frame).stopped() as halt:
            return halt.inspector.children(variable, start, count)

    def variables(self, names: Iterable[str], frame: Frame | None = None) -> dict[str, Variable]:
        """Those of the named variables that exist. It fires no traces, so it suits hovers and margins."""
        with self._live(frame).stopped() as halt:
            return halt.inspector.variables(list(names), halt.frame(frame))

    def full_value(self, variable: Variable) -> str:
        """The whole text, for editing. Raises if it is too long for that."""
        with self._live(variable.frame).stopped() as halt:
            return halt.inspector.full_value(variable)

    def set_value(self, variable: Variable, text: str) -> Variable:
        """Make `text`, taken as it is, the value of a variable or of an element inside one."""
        with self._live(variable.frame).stopped() as halt:
            updated = halt.inspector.set_value(variable, text)
            if self._history:
                self._history.on_value_set(halt, variable)
            halt.program_was_touched(dict(variable.path).get("variable", ""))
            self._live(variable.frame).refresh_watches(halt)
            return updated

    def evaluate(self, script: str, frame: Frame | None = None) -> Evaluation:
        with self._live(frame).stopped() as halt:
            with (
                self._history.evaluating(halt, halt.frame(frame), script) if self._history else nullcontext()
            ):
                evaluation = halt.inspector.evaluate(script, halt.frame(frame))
            halt.program_was_touched(script)
            self._live(frame).refresh_watches(halt)
            return evaluation

    def evaluate_expression(
        self, text: str, frame: Frame | None = None, seconds: float | None = None
    ) -> Evaluation:
        """A variable's name, with or without `$`, or else an expression, which is given up after `seconds`."""
        with self._live(frame).stopped() as halt:
            return halt.inspector.evaluate_expression(text, halt.frame(frame), seconds)

    def complete(self, text: str, frame: Frame | None = None) -> tuple[int, list[str]]:
        """Where the last word of `text` starts, and the commands or variables that could stand there."""
        with self._live(frame).stopped() as halt:
            return halt.inspector.complete(text, halt.frame(frame))

    def browse(self, entry: Entry | None = None) -> list[Entry]:
        """The live interpreter as a tree: the groups at its top, or what is inside an entry."""
        with self._live().stopped() as halt:
            return halt.browser.children(entry)

    def definition(self, entry: Entry) -> Location | None:
        with self._live().stopped() as halt:
            return halt.browser.definition(entry)

    def _live(self, frame: Frame | None = None) -> Control:
        if not self._is_started:
            raise SessionError("the program has not been started")
        return self._past or self._threads.run(frame.thread if frame else None).control

    @property
    def _past(self) -> Control | None:
        return self._history.past if self._history else None

    def _fixable(self) -> Control:
        if self._past:
            raise SessionError(
                "the past cannot be changed" + ("" if self.is_replay else ": continue to the present first")
            )
        if self._live() is not self._run.control:
            raise SessionError("only the main thread can take in a fix: select thread 1, or restart")
        return self._run.control

    def _recorded(self) -> History:
        self._live()
        if self._history is None:
            raise SessionError("going back needs a recording: start tcldbg with --record")
        return self._history

    def _new_run(self, sources: Sources) -> None:
        """There is one before the start too, in which breakpoints find their places."""
        is_recorded = self.options.record or self.is_replay
        make_main = partial(self._new_history, sources) if is_recorded else None
        self._threads = Threads(self.target, sources, self._wishes, self._events, make_main)
        self._run = run = self._threads.main
        self.sources = run.placements.sources
        self.breakpoints.use(run.placements)
        self.watches.use(run.watcher, self._threads.watching)

    def _new_history(self, sources: Sources, events: Events) -> Run:
        from .travel.history import History

        self._history = self.watches.past = History(self.target, sources, self._wishes, events)
        return self._history.run

    def _on_edit(self, event: Event) -> None:
        self._threads.apply_changes()
        if self._past:
            self._past.apply_changes()
        self._save()
        self._events.emit(event)

    def _on_spent(self, event: Event) -> None:
        """The program is waiting for this thread, and should not wait for the disk too."""
        threading.Thread(target=self._save, name="tcldbg-save").start()
        self._threads.on_spent()
        self._events.emit(event)
