"""What each of the agent's stops means: its stack, and what to tell the user."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Concatenate, ParamSpec

from tcldbg.code.access import Chooser
from tcldbg.code.error_info import message_of
from tcldbg.code.instrument import StatementNumbers
from tcldbg.code.sources import Sources
from tcldbg.code.syntax_errors import UNFINISHED_FILE, fault_in
from tcldbg.interp.protocol import Access, Calls, ErrorRecord, Substitution
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.runtime.locator import Locator
from tcldbg.runtime.stack import Activation, StackReader
from tcldbg.runtime.thread import Interpreter, Thread
from tcldbg.runtime.unwinding import Cause, ErrorDetails, QuotedFrame, Unwinder

from ..model import DESTINATION_ID, Breakpoint, Frame, Reason, Stop, Watch
from ..skipping import Skipping
from ..stepping.plan import Arrival
from ..stepping.stepper import Stepper
from ..watcher import Watcher, describe_change
from ..wishes import Wishes
from .browser import Browser
from .halt import Halt
from .jobs import ends_job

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
        thread.on(Calls.wants_uncaught, self._wants_uncaught)
        thread.on(Calls.ends_job, self._ends_job)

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
                is_post_mortem = call is Calls.stop_at_hosts_error
                if not is_free() or (self._wishes.options.post_mortem_only and not is_post_mortem):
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
        on(Calls.stop_at_hosts_error, self.at_hosts_error)
        on(Calls.stop_at_background_error, self._at_background_error)

    def at_entry(self, interp: Interpreter, first: Command | None, description: str) -> Halt:
        """Before the main script is sourced, so that the breakpoints set now can be probes."""
        activation = Activation(interp, "", first, first.script if first else None, 0, depth=1)
        return self._halt([activation], Arrival(Reason.ENTRY, description))

    def at_statement(
        self,
        interp: Interpreter,
        statement: int,
        depth: int,
        level: int,
        arrival: Arrival,
        breakpoints: tuple[Breakpoint, ...],
        watch: Watch | None,
    ) -> Halt:
        stack = self._stack(interp, depth, level, self._numbers.statement(statement))
        return self._halt(stack, arrival, breakpoints=breakpoints, watch=watch)

    def after_error(self, interp: Interpreter, error: ErrorDetails, alive: Sequence[Activation] = ()) -> Halt:
        """`alive` are the frames around those that the error has unwound."""
        kind = "background error" if error.in_background else "uncaught error"
        arrival = Arrival(Reason.UNCAUGHT, f"{kind}: {error.message[:2000]}")
        (_, stack), *earlier = self._unwinder.stacks_of(interp, error)
        causes = tuple(
            Cause(
                message, tuple((each.label, self._reader.location(each)) for each in self._from_user(frames))
            )
            for message, frames in earlier
            if not all(map(self._is_library, frames))
        )
        stack = [*self._unfinished_file(interp, error), *self._from_user([*stack, *alive])]
        return self._halt(stack, arrival, error=replace(error, causes=causes))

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
        reached = tuple(each for each in self._wishes.breakpoints if each.id in problems and each.enabled)
        if not reached:
            halt = self._halt(stack, Arrival(Reason.STEP, "reached the line"))
            halt.has_spent_breakpoints, halt.is_unwanted = True, DESTINATION_ID not in problems
            return halt
        notes = ("; ".join(filter(None, [f"breakpoint {each.id}", problems[each.id]])) for each in reached)
        halt = self._halt(stack, Arrival(Reason.BREAKPOINT, ", ".join(notes)), breakpoints=reached)
        if spent := [each for each in reached if each.once and not problems[each.id]]:
            self._wishes.breakpoints.discard(spent)
            halt.has_spent_breakpoints = True
        return halt

    def _at_request(self, interp: Interpreter, depth: int, level: int) -> Halt:
        return self._halt(self._stack(interp, depth, level), Arrival(Reason.BREAKPOINT, "tcldbg::breakpoint"))

    def _at_pause(self, interp: Interpreter, depth: int, level: int) -> Halt:
        landmark = self._stepper.quiet_pause.reached
        stack = self._stack(interp, depth, level, landmark.command if landmark else None, _idle_loop)
        return self._halt(stack, Arrival(Reason.PAUSE, "paused"))

    def _at_watch(self, interp: Interpreter, depth: int, level: int, access: Access, problem: str) -> Halt:
        watch, change = self._watcher.count_hit(interp, access)
        arrival = Arrival(Reason.WATCHPOINT, "; ".join(filter(None, [describe_change(change), problem])))
        stack = self._stack(interp, depth, level, chooser=self._watcher.chooser(access))
        return self._halt(stack, arrival, watch=watch)

    def _at_raised_error(
        self, interp: Interpreter, depth: int, level: int, record: ErrorRecord, code: str, info: str
    ) -> Halt:
        message = message_of(info)
        stack = self._stack(interp, depth, level, chooser=self._unwinder.chooser(interp, record))
        error = ErrorDetails(message, code, info, "")
        return self._halt(stack, Arrival(Reason.RAISED, f"error raised: {message}"), error=error)

    def at_hosts_error(
        self, interp: Interpreter, depth: int, level: int, message: str, options: dict[str, str]
    ) -> Halt:
        alive = self._stack(interp, depth, level, chooser=lambda _: (None, False))
        return self.after_error(interp, self._unwinder.details(interp, message, options), alive)

    def _at_background_error(
        self, interp: Interpreter, depth: int, level: int, message: str, options: dict[str, str]
    ) -> Halt:
        return self.after_error(interp, self._unwinder.details(interp, message, options, in_background=True))

    def _from_user(self, stack: list[Activation]) -> list[Activation]:
        """Where Tcl's library or the host refuses a call, as `unknown` does, the mistake is in the call."""
        if self._wishes.options.step_into_library:
            return stack
        start = 0
        for index, each in enumerate(stack):
            source = self._sources.of_command(each.command) if each.command else None
            if self._is_library(each):
                start = index + 1
            elif source and (source.path or source.document.root.role is Role.DEFINITION):
                return stack[start:]
        return stack

    def _is_library(self, frame: Activation) -> bool:
        """We do not know the procs of a host that we have attached to, but its `unknown` shows by the name."""
        source = self._sources.of_command(frame.command) if frame.command else None
        return source is not None and (
            source.is_library or (not source.path and frame.name.endswith("unknown"))
        )

    def _unfinished_file(self, interp: Interpreter, error: ErrorDetails) -> list[Activation]:
        """A host's reader only complains at the end of the file."""
        if UNFINISHED_FILE in error.message:
            for path, _ in interp.rewrite.read_positions():
                source = self._locator.script(interp, path)
                for last in source.document.root.statements[-1:] if source else ():
                    if fault_in(last):
                        return [Activation(interp, "", last, last.script, 0)]
        return []

    def _wants_uncaught(self, _: Interpreter, in_background: bool) -> bool:
        """A program that runs unattended reports its background errors itself."""
        options = self._wishes.options
        return options.stop_on_uncaught and not (in_background and options.post_mortem_only)

    def _ends_job(self, interp: Interpreter, depth: int, end_of_error_info: str) -> bool:
        frames = interp.stack.frames(depth + 1, 0, False)
        return self._wants_uncaught(interp, True) and ends_job(frames, end_of_error_info)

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
        if arrival.reason is Reason.FINISH:
            stack = self._reader.from_written_caller(stack)
        frames, folded = [], self._skipping.folded([each.command for each in stack])
        for index, each in enumerate(stack):
            location = self._reader.location(each, index > 0 or arrival.reason is not Reason.COMMAND)
            path = each.child if isinstance(each, QuotedFrame) else each.interp.path
            is_gone = bool(each.gone) or isinstance(each, QuotedFrame)
            frames.append(
                Frame(
                    index, each.label, location, each.level, path, folded[index], is_gone, self._thread.number
                )
            )
        if error:
            from .diagnosis import diagnose

            place, notes = diagnose(error.message, stack[0], self._sources, self._locator)
            frames[0] = replace(frames[0], location=place or frames[0].location)
            error = replace(error, notes=notes)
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
