"""One stop of the program: why, where, and the means to look into it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, collapse_continuations

from .browser import Browser
from .inspector import Inspector, Seen
from .model import Breakpoint, ErrorDetails, Frame, Reason, SessionError, Stop, Watch
from .plan import Arrival, Motion
from .postmortem import Record
from .stack import Activation, idle_loop_chooser
from .target import Target
from .watcher import describe_change

if TYPE_CHECKING:
    from .run import Run


class Halt:
    def __init__(
        self,
        run: Run,
        activations: list[Activation],
        arrival: Arrival,
        *,
        breakpoints: tuple[Breakpoint, ...] = (),
        watch: Watch | None = None,
        error: ErrorDetails | None = None,
    ) -> None:
        self.activations = activations
        self.arrival = arrival
        self.inspector = Inspector(activations, run.seen)
        self.browser = Browser(run, activations[0].target)
        self.departure: tuple[Motion, Activation] | None = None
        """How the user has chosen to go on."""
        self._run = run
        self._was_touched = False
        frames = tuple(
            run.stack_reader.frame(activation, index, index > 0 or arrival.reason is not Reason.COMMAND)
            for index, activation in enumerate(activations)
        )
        self.stop = Stop(
            arrival.reason, arrival.description, frames, breakpoints, watch, error, arrival.result
        )

    @property
    def seen(self) -> Seen:
        return self.inspector.seen

    def frame(self, frame: Frame | None) -> Frame:
        if frame is None:
            return self.stop.frames[0]
        if frame.index >= len(self.stop.frames) or self.stop.frames[frame.index] != frame:
            raise SessionError("that frame belongs to an earlier stop")
        return frame

    def program_was_touched(self) -> None:
        self._was_touched = True
        self.inspector.forget()
        self._run.watcher.refresh(self.stop.frames[0])

    def substitution_to_repeat(self) -> list[object]:
        """For the agent: the text and variables of the command that is about to run, if they may have changed."""
        command = self.activations[0].command
        if command and command.is_statement:
            command = command.first_to_run
        if not (self._was_touched and command) or command.substitutions:
            return []
        names = {name for word in command.words for _, _, name in word.variables}
        return [collapse_continuations(command.text), names] if names else []


def explain(run: Run, target: Target, cause: str, depth: int, level: int, details: tuple[str, ...]) -> Halt:
    """The stop that the agent's call of `stop` means."""
    reader = run.stack_reader

    def live(known: Command | None = None, **hints: object) -> list[Activation]:
        return reader.with_parents(reader.read(target, depth, level, known=known, **hints))  # type: ignore[arg-type]

    match cause, details:
        case "step", _:
            sighting = run.stepper.sighting
            known = sighting.command if sighting else None
            if known and run.stepper.arrival.reason in (Reason.STEP, Reason.PAUSE):
                known = known.statement
            return Halt(run, live(known), run.stepper.arrival)
        case "breakpoint", (site, reached):
            return _at_breakpoint(run, live(run.sites.statement(int(site))), lists.split_dict(reached))
        case "watch", (change_text, problem):
            watch, change = run.watcher.parse_change(target, change_text)
            if watch:
                watch.hits += 1
            arrival = Arrival(Reason.WATCHPOINT, "; ".join(filter(None, [describe_change(change), problem])))
            return Halt(run, live(chooser=run.watcher.chooser(change_text)), arrival, watch=watch)
        case "pause", _:
            return Halt(run, live(chooser=idle_loop_chooser), Arrival(Reason.PAUSE, "paused"))
        case "raised", (record_text, code, info):
            message = info.partition("\n    while executing\n")[0].partition("\n    invoked from within\n")[0]
            stack = live(chooser=run.post_mortem.chooser(target, Record.parse(record_text)))
            arrival = Arrival(Reason.RAISED, f"error raised: {message}")
            return Halt(run, stack, arrival, error=ErrorDetails(message, code, info, ""))
        case "escaped", (message, options):
            return after_error(run, target, run.post_mortem.details(target, message, options))
        case "background", (message, options):
            return after_error(
                run, target, run.post_mortem.details(target, message, options, in_background=True)
            )
    return Halt(run, live(), Arrival(Reason.BREAKPOINT, "tcldbg::breakpoint"))


def after_error(run: Run, target: Target, error: ErrorDetails) -> Halt:
    kind = "background error" if error.in_background else "uncaught error"
    arrival = Arrival(Reason.UNCAUGHT, f"{kind}: {error.message[:2000]}")
    return Halt(run, run.post_mortem.stack(target, error), arrival, error=error)


def at_entry(run: Run, first: Command | None) -> Halt:
    """Before the main script is sourced, so that the breakpoints set now can be probes."""
    activation = Activation(run.main, "", first, first.script if first else None, 0, depth=1)
    return Halt(run, [activation], Arrival(Reason.ENTRY, "entry" if run.session.program else "attached"))


def _at_breakpoint(run: Run, stack: list[Activation], problems: dict[str, str]) -> Halt:
    breakpoints = tuple(each for each in run.session.breakpoints if str(each.id) in problems)
    if not breakpoints:
        return Halt(run, stack, Arrival(Reason.STEP, "reached the line"))
    notes = (
        "; ".join(filter(None, [f"breakpoint {each.id}", problems[str(each.id)]])) for each in breakpoints
    )
    halt = Halt(run, stack, Arrival(Reason.BREAKPOINT, ", ".join(notes)), breakpoints=breakpoints)
    if spent := [each for each in breakpoints if each.once and not problems[str(each.id)]]:
        run.session.breakpoints.remove(*spent)
    return halt
