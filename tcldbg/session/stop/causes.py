"""What each of the agent's stops means: its stack, and what to tell the user."""

from collections.abc import Callable
from typing import Concatenate, ParamSpec

from tcldbg.code.access import Chooser
from tcldbg.code.instrument import StatementNumbers
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import Access, Calls, ErrorRecord, Substitution
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.runtime.locator import Locator
from tcldbg.runtime.stack import Activation, StackReader
from tcldbg.runtime.thread import Interpreter, Thread
from tcldbg.runtime.unwinding import ErrorDetails, Unwinder

from ..model import Breakpoint, Frame, Reason, Stop, Watch
from ..skipping import Skipping
from ..stepping.plan import Arrival
from ..stepping.stepper import Stepper
from ..watcher import Watcher, describe_change
from ..wishes import Wishes
from .browser import Browser
from .halt import Halt

P = ParamSpec("P")


class Causes:
    def __init__(
        self,
        thread: Thread,
        sources: Sources,
        locator: Locator,
        reader: StackReader,
        unwinder: Unwinder,
        numbers: StatementNumbers,
        wishes: Wishes,
        watcher: Watcher,
        stepper: Stepper,
        skipping: Skipping,
    ) -> None:
        self._thread, self._sources, self._locator, self._reader = thread, sources, locator, reader
        self._unwinder, self._numbers, self._wishes = unwinder, numbers, wishes
        self._watcher, self._stepper, self._skipping = watcher, stepper, skipping
        thread.on(Calls.wants_raised, self._wants_raised)
        thread.on(
            Calls.wants_uncaught,
            lambda _: wishes.options.stop_on_uncaught and not wishes.options.post_mortem_only,
        )

    def answer_stops(
        self,
        is_free: Callable[[], bool],
        prepare: Callable[[Interpreter], None],
        hold: Callable[[Halt], Substitution],
    ) -> None:
        def on(
            call: Callable[Concatenate[Calls, P], Substitution],
            explain: Callable[Concatenate[Interpreter, P], Halt],
        ) -> None:
            def stop(interp: Interpreter, /, *details: P.args, **keywords: P.kwargs) -> Substitution:
                if not is_free() or self._wishes.options.post_mortem_only:
                    return None
                prepare(interp)
                return hold(explain(interp, *details, **keywords))

            self._thread.on(call, stop)

        on(Calls.stop_at_step, self._at_step)
        on(Calls.stop_at_breakpoint, self._at_breakpoint)
        on(Calls.stop_at_request, self._at_request)
        on(Calls.stop_at_pause, self._at_pause)
        on(Calls.stop_at_watch, self._at_watch)
        on(Calls.stop_at_raised_error, self._at_raised_error)
        on(Calls.stop_at_hosts_error, self._at_hosts_error)
        on(Calls.stop_at_background_error, self._at_background_error)

    def at_entry(self, interp: Interpreter, first: Command | None, description: str) -> Halt:
        """Before the main script is sourced, so that the breakpoints set now can be probes."""
        activation = Activation(interp, "", first, first.script if first else None, 0, depth=1)
        return self._halt([activation], Arrival(Reason.ENTRY, description))

    def after_error(self, interp: Interpreter, error: ErrorDetails) -> Halt:
        kind = "background error" if error.in_background else "uncaught error"
        arrival = Arrival(Reason.UNCAUGHT, f"{kind}: {error.message[:2000]}")
        return self._halt(self._unwinder.stack(interp, error), arrival, error=error)

    def _at_step(self, interp: Interpreter, depth: int, level: int) -> Halt:
        step, arrival = self._stepper.step, self._stepper.arrival
        known = step.command if step else None
        if known and arrival.reason in (Reason.STEP, Reason.PAUSE):
            known = known.statement
        return self._halt(self._stack(interp, depth, level, known), arrival)

    def _at_breakpoint(
        self, interp: Interpreter, depth: int, level: int, statement: int, problems: dict[int, str]
    ) -> Halt:
        stack = self._stack(interp, depth, level, self._numbers.statement(statement))
        reached = tuple(each for each in self._wishes.breakpoints if each.id in problems)
        if not reached:
            return self._halt(stack, Arrival(Reason.STEP, "reached the line"))
        notes = ("; ".join(filter(None, [f"breakpoint {each.id}", problems[each.id]])) for each in reached)
        halt = self._halt(stack, Arrival(Reason.BREAKPOINT, ", ".join(notes)), breakpoints=reached)
        if spent := [each for each in reached if each.once and not problems[each.id]]:
            self._wishes.breakpoints.discard(spent)
            halt.has_spent_breakpoints = True
        return halt

    def _at_request(self, interp: Interpreter, depth: int, level: int) -> Halt:
        return self._halt(self._stack(interp, depth, level), Arrival(Reason.BREAKPOINT, "tcldbg::breakpoint"))

    def _at_pause(self, interp: Interpreter, depth: int, level: int) -> Halt:
        return self._halt(
            self._stack(interp, depth, level, chooser=_idle_loop), Arrival(Reason.PAUSE, "paused")
        )

    def _at_watch(self, interp: Interpreter, depth: int, level: int, access: Access, problem: str) -> Halt:
        watch, change = self._watcher.count_hit(interp, access)
        arrival = Arrival(Reason.WATCHPOINT, "; ".join(filter(None, [describe_change(change), problem])))
        stack = self._stack(interp, depth, level, chooser=self._watcher.chooser(access))
        return self._halt(stack, arrival, watch=watch)

    def _at_raised_error(
        self, interp: Interpreter, depth: int, level: int, record: ErrorRecord, code: str, info: str
    ) -> Halt:
        message = info.partition("\n    while executing\n")[0].partition("\n    invoked from within\n")[0]
        stack = self._stack(interp, depth, level, chooser=self._unwinder.chooser(interp, record))
        error = ErrorDetails(message, code, info, "")
        return self._halt(stack, Arrival(Reason.RAISED, f"error raised: {message}"), error=error)

    def _at_hosts_error(
        self, interp: Interpreter, depth: int, level: int, message: str, options: dict[str, str]
    ) -> Halt:
        return self.after_error(interp, self._unwinder.details(interp, message, options))

    def _at_background_error(
        self, interp: Interpreter, depth: int, level: int, message: str, options: dict[str, str]
    ) -> Halt:
        return self.after_error(interp, self._unwinder.details(interp, message, options, in_background=True))

    def _wants_raised(self, interp: Interpreter, record: ErrorRecord) -> bool:
        """Tcl's own library raises and handles errors as a matter of course."""
        command = self._unwinder.locate(interp, record)
        is_library = command is not None and self._sources.of_command(command).is_library
        return self._wishes.options.step_into_library or not is_library

    def _stack(
        self,
        interp: Interpreter,
        depth: int,
        level: int,
        known: Command | None = None,
        chooser: Chooser | None = None,
    ) -> list[Activation]:
        """With the frames of the interpreters that are waiting for this one."""
        stack = self._reader.read(interp, depth, level, known=known, chooser=chooser)
        parents = [each for each in self._thread if each.is_ancestor_of(interp)]
        return stack + [
            each for parent in reversed(parents) for each in self._reader.read(parent, None, None)
        ]

    def _halt(
        self,
        stack: list[Activation],
        arrival: Arrival,
        *,
        breakpoints: tuple[Breakpoint, ...] = (),
        watch: Watch | None = None,
        error: ErrorDetails | None = None,
    ) -> Halt:
        frames, folded = [], self._skipping.folded([each.command for each in stack])
        for index, each in enumerate(stack):
            location = self._reader.location(each, index > 0 or arrival.reason is not Reason.COMMAND)
            frames.append(
                Frame(
                    index, each.label, location, each.level, each.interp.path, folded[index], bool(each.gone)
                )
            )
        stop = Stop(
            arrival.reason, arrival.description, tuple(frames), breakpoints, watch, error, arrival.result
        )
        return Halt(stop, stack, arrival, Browser(stack[0].interp, self._sources, self._locator))


def _idle_loop(part: Script | Command) -> tuple[Command | None, bool]:
    """A program that runs without reaching a statement is in a loop that has none."""
    loops = [
        command
        for command in part.commands()
        if any(body.role is Role.LOOP for body in command.bodies) and not command.bodies[-1].statements
    ]
    return (loops[0] if loops else None), len(loops) == 1
