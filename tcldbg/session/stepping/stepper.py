"""Carrying out a plan with the agents: when their step trace is on, and what its reports mean."""

import time
from collections.abc import Callable, Iterable

from tcldbg.code.flow import is_all_inline
from tcldbg.code.instrument import StatementNumbers
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import Calls, Step, StepPlan, StepResult, Verdict
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.runtime.children import Children
from tcldbg.runtime.locator import Locator
from tcldbg.runtime.stack import Activation, StackReader
from tcldbg.runtime.thread import Interpreter, Thread

from ..model import Reason
from ..probing import Probing
from ..running_frames import SteppedFrames, can_wait_at_exits, last_exit_before
from ..skipping import Skipping
from .calls import looping_callees
from .lasting_loops import LastingLoops
from .plan import Arrival, EnclosingStatement, Motion, Plan
from .probed_loops import ProbedLoops
from .quiet_pause import QuietPause
from .reentries import Reentries
from .results import Outcome, describe_return, returned_by
from .rules import StepRules
from .slow_loops import SlowLoops
from .steps import LocatedStep, StepLocator

# Under the step trace nearly every tick falls in the agent, so a long stretch of Tcl's library would never end a pause.
_SECONDS_IN_LIBRARY = 0.5
_ANCHOR_TOKEN = "anchor"


class Stepper:
    def __init__(
        self,
        thread: Thread,
        sources: Sources,
        locator: Locator,
        reader: StackReader,
        numbers: StatementNumbers,
        probing: Probing,
        frames: SteppedFrames,
        skipping: Skipping,
        children: Children,
        notice: Callable[[str], None],
    ) -> None:
        self.plan = Plan()
        self.frames = frames
        self.enclosing: list[EnclosingStatement] = []
        self.arrival = Arrival()
        """Why the agent stops when it does so at our word, and at which `step`."""
        self.step: LocatedStep | None = None
        self.suspects_next_stack = False
        """The agent has come to frames that were under way, which leaves them stale as a switch does."""
        self._rules = StepRules(frames, skipping, probing.is_only_marked)
        self._thread, self._reader, self._numbers, self._probing = thread, reader, numbers, probing
        self._skipping, self._children = skipping, children
        self._locator, self._sources, self._notice = locator, sources, notice
        self._entries: dict[Command, Script] = {}
        self._has_run: set[Command] = set()
        """Those of the enclosing statements that have been seen to run their script at once."""
        self._reentries = Reentries(sources, reader, probing)
        self._slow_loops = SlowLoops(reader, frames, self._reentries, LastingLoops(sources, notice))
        self._probed_loops = ProbedLoops(thread, numbers, probing, frames)
        self.quiet_pause = QuietPause(thread, sources, reader, skipping)
        self._step_locator = StepLocator(sources, locator, reader)
        thread.on(Calls.command_starts, self._on_command)
        thread.on(Calls.command_ended, self._on_left)
        thread.on(Calls.frame_ended, self._on_frame_ended)
        thread.on(Calls.enclosing_starts, self._on_enclosing)

    def prepare_entries(self, frame: Activation | None) -> bool:
        """Before a step from this frame, or another motion. Returns whether the probes have to change for it.

        A proc that Tcl compiles under the step trace finds the variables of its loops by name for as long as the call
        lasts, which is several times slower. So the trace is off until an exit probe at its first statement.
        """
        callees = looping_callees(frame, self._locator) if frame else {}
        self._entries = {
            call: body for call, body in callees.items() if not self._skipping.hides(body.statements[0])
        }
        had_entries, self._probing.entered = bool(self._probing.entered), {*self._entries.values()}
        return had_entries or bool(self._entries)

    def note_edits(self, names: Iterable[str]) -> None:
        self._reentries.edited.update(names)

    def begin(self, motion: Motion, stack: list[Activation], anchor: Activation, previous: Arrival) -> None:
        """Sets out from a stop, at which the agents have dropped all that they were waiting for."""
        self._probing.catch_up(stack)
        here = stack[0].command.statement if stack[0].command else None
        has_dead_probe = previous.reason is Reason.BREAKPOINT and here not in self._probing.actions
        self._slow_loops.leave_stop(stack, self.plan.entries.values(), has_dead_probe)
        if motion is not Motion.RUN and previous.reason is not Reason.ENTRY:
            self._slow_loops.note_switch()
        self.plan = plan = Plan(motion, previous, entries=self._entries)
        if previous.reason is Reason.ENTRY and anchor.command and motion is not Motion.RUN:
            plan.main = anchor.command.script.document
        self._skipping.start = stack[0].command
        if motion in (Motion.STEP, Motion.COMMAND):
            self._children.adopt_all()
        if motion is not Motion.COMMAND:
            self._rules.forget_commands()
        for frame in self.frames:
            frame.has_sentinel = False
        self._set_out_from(motion, stack[0], previous)
        if motion in (Motion.NEXT, Motion.FINISH) and not anchor.gone:
            plan.anchor = anchor
            parents = (each for each in reversed(stack) if each.interp is not anchor.interp)
            plan.parent_depths = {each.interp: each.depth for each in parents}
            plan.has_sentinel = _has_locals(anchor) and _await_end(anchor.interp, anchor.level, _ANCHOR_TOKEN)
            may_tail_call = anchor.scope is not None and "tailcall" in anchor.scope.text
            if motion is Motion.FINISH and plan.has_sentinel and not may_tail_call:
                plan.tcl_reports_result = anchor.interp.debug.will_report_result(anchor.level or 0)
        self.engage(stack)
        if plan.main:
            # Tk has yet to be loaded. The agent switches on by itself as the main script starts.
            self._thread.main.steps.switch_off()

    def _set_out_from(self, motion: Motion, top: Activation, previous: Arrival) -> None:
        landmark = self.quiet_pause.reached
        self.quiet_pause.forget()
        self._step_locator.start_from(top, landmark.starts if landmark else previous.is_before_its_command)
        if landmark and landmark.starts:
            # The step trace has yet to report this statement, and must not stop there again.
            frame = self.frames.covering(top)
            if motion in (Motion.STEP, Motion.NEXT) or (frame and landmark.command in frame.statements):
                top.interp.debug.begin_at(self._numbers.number(landmark.command))

    def on_poll(self, interp: Interpreter, depth: int, level: int) -> None:
        if self._may_speed_up() and self._slow_loops.look(interp, depth, level):
            self.engage([])

    def _may_speed_up(self) -> bool:
        return self.plan.motion is Motion.RUN and not (self.enclosing or self._probing.steps_everywhere())

    def pause(self) -> None:
        self._slow_loops.note_switch()
        self.plan = Plan(Motion.PAUSE, deadline=time.monotonic() + _SECONDS_IN_LIBRARY)
        self.engage([])

    def engage(self, stack: list[Activation]) -> None:
        """Tells each agent what the plan needs of it now. With a stack, the step trace may get to rest."""
        if stack and not stack[0].gone:
            self.frames.prune(self._probing.actions, stack)
            self._warn_if_unsteppable(stack[0])
            if any(self.frames) or self.suspects_next_stack:
                self._slow_loops.suspect(stack)
                self.suspects_next_stack = False
            if self._may_speed_up():
                self._slow_loops.look_soon(stack)
                stack = [] if self._slow_loops.awaited else stack
        for interp in self._thread:
            self.engage_one(interp, [each for each in stack if each.interp is interp and not each.gone])

    def _warn_if_unsteppable(self, top: Activation) -> None:
        """In an interpreter without a parent, Tcl never checks whether a call of such a proc has gone stale."""
        is_wanted = self.plan.motion in (Motion.STEP, Motion.NEXT, Motion.COMMAND) or self.frames.covering(
            top
        )
        is_unprobed = self.plan.previous.reason is Reason.PAUSE or self.plan.motion is Motion.RUN
        is_in_host = self._sources.host_came_first and not top.interp.path
        if (
            is_wanted
            and is_unprobed
            and is_in_host
            and not top.raw
            and top.scope
            and is_all_inline(top.scope)
        ):
            self._notice(
                f"this call of {top.label} calls no other command, and so Tcl runs it to its end without a step or "
                "a new breakpoint. A watch still stops in it"
            )

    def engage_one(self, interp: Interpreter, stack: list[Activation]) -> None:
        if "debug" not in interp.parts:
            return
        plan = self.plan
        stays_on = bool(self.enclosing) or self._probing.steps_everywhere()
        is_wanted = stays_on or self._needs_steps(interp)
        rests = is_wanted and not stays_on and self._arrange_rest(interp, stack)
        self._slow_loops.note_rest(rests)
        finishing = plan.anchor if plan.motion is Motion.FINISH else None
        result_level = finishing.level or 0 if finishing and finishing.interp is interp else -1
        reports_leaves = plan.motion is Motion.COMMAND or plan.finished is not None
        interp.debug.follow(
            StepPlan(is_wanted, rests, stays_on, reports_leaves, result_level, *self._shortcuts(interp))
        )

    def _on_enclosing(self, interp: Interpreter, number: int, may_keep_script: bool, depth: int) -> None:
        statement = self._numbers.statement(number)
        if statement:
            self.enclosing.append(EnclosingStatement(interp, statement, depth, may_keep_script))
            if may_keep_script:
                self._probing.warn_of_stepping(statement)
            self.engage([])

    def _on_command(self, interp: Interpreter, report: Step) -> Verdict:
        self.step = step = self._step_locator.locate(interp, report)
        self._slow_loops.note_rest(False)
        self._review(step)
        if self._slow_loops.awaited:
            is_replaced = self._slow_loops.reenter(step)
            if not self._slow_loops.awaited:
                self.engage([])
                if not is_replaced and step.command and self.frames.of(interp):
                    self.engage_one(
                        interp, self._reader.read(interp, step.depth, step.level, known=step.command)
                    )
            if is_replaced and step.command:
                return Verdict(False, self._numbers.number(step.command.statement), 0, "reenter")
        arrival, action = self._rules.on_entering(self.plan, step)
        if (awaited := self._slow_loops.awaited) and step.level == awaited.level and _has_body(step.command):
            action = ("pass", 0) if self._slow_loops.looks_inside(step) else action
        command = step.command
        if self._may_speed_up() and (loop := self._probed_loops.starting(step)):
            action = ("probe", loop)
        self.arrival = arrival or self.arrival
        number = (
            self._numbers.number(command.statement)
            if command and step.starts_statement and not self.plan.main
            else 0
        )
        stops = 1 + arrival.is_entering if arrival else 0
        return Verdict(step.lasts and not stops, number, stops, *action)

    def _on_left(self, interp: Interpreter, outcome: StepResult) -> bool:
        """Whether to stop after a command."""
        report, code, result = outcome
        step = self._step_locator.locate(interp, report, is_leaving=True)
        arrival: Arrival | None
        if finished := self.plan.finished:
            arrival = Arrival(Reason.FINISH, *describe_return(finished, (code, result)))
        else:
            arrival = self._rules.on_leaving(step, str(code), result)
        self.arrival, self.step = arrival or self.arrival, step if step.is_as_written else None
        return arrival is not None

    def _on_frame_ended(self, interp: Interpreter, token: str) -> bool:
        """Whether to stop at once."""
        plan, anchor = self.plan, self.plan.anchor
        if token != _ANCHOR_TOKEN:
            for frame in self.frames.of(interp):
                if token == str(id(frame)):
                    self.frames.drop(frame)
        elif anchor and plan.motion is Motion.FINISH and not plan.tcl_reports_result:
            self.step = None
            self.arrival = Arrival(Reason.FINISH, *describe_return(anchor, self._last_result(anchor)))
            return True
        else:
            plan.anchor, plan.finished = None, anchor if plan.motion is Motion.FINISH else None
        self.engage([])
        return False

    def _last_result(self, anchor: Activation) -> Outcome | None:
        if last := anchor.interp.debug.last_leave():
            report, code, result = last
            # The frame is gone, so only a place that Tcl itself gave can be trusted.
            command = self._step_locator.last.get((report.coroutine, report.level))
            if any(frame.file for frame in report.frames):
                command = self._step_locator.locate(anchor.interp, report, is_leaving=True).command
            return returned_by(command, code, result)
        previous = self.plan.previous
        if previous.reason is Reason.FINISH and previous.result is not None:
            return returned_by(anchor.command, 0, previous.result)
        return None

    def _shortcuts(self, interp: Interpreter) -> tuple[object, list[int]]:
        """While only breakpoints can stop the program: the words that lead to one, and the stepped levels."""
        frames = self.frames.of(interp)
        is_awaiting = self.frames.unvisited or self._slow_loops.awaited
        if self.plan.motion is not Motion.RUN or self.enclosing or is_awaiting:
            return "*", []
        commands = [statement.first_to_run for statement in self._probing.actions]
        commands += [outer for frame in frames for each in frame.statements for outer in each.with_outer()]
        words = {command.words[0].literal for command in commands}
        # A statement may be in a `namespace eval`, whose level is above that of its frame.
        levels = [frame.level for frame in frames if len(frame.scopes) == 1 and frame.level is not None]
        return "*" if None in words else words, levels

    def _needs_steps(self, interp: Interpreter) -> bool:
        plan = self.plan
        if self.frames.of(interp) or self.frames.coroutines(interp) or self._slow_loops.awaited:
            return True
        if plan.anchor:
            return interp is plan.anchor.interp or interp in plan.parent_depths
        return plan.motion is not Motion.RUN

    def _arrange_rest(self, interp: Interpreter, stack: list[Activation]) -> bool:
        """Whether the step trace can start off, because something will switch it on in time."""
        plan, frames = self.plan, self.frames.of(interp)
        coroutine = stack[0].coroutine if stack else ""
        if suspended := self.frames.coroutines(interp) - {coroutine}:
            interp.steps.await_coroutines(suspended)
        if not stack or (plan.anchor is None and plan.motion is not Motion.RUN):
            return False
        for frame in frames:
            if (
                frame.coroutine == coroutine
                and frame.scope.role is Role.DEFINITION
                and not frame.has_sentinel
            ):
                frame.has_sentinel = _await_end(interp, frame.level, id(frame))
        nearest = next((each for each in stack if self.frames.covering(each) or plan.is_anchor(each)), None)
        if nearest is None:
            return plan.anchor is None and all(frame.coroutine for frame in frames)
        own_frame = self.frames.covering(nearest)
        if plan.tcl_reports_result and not own_frame:
            return True
        if nearest.level is None or nearest.coroutine != coroutine:
            return False
        if plan.anchor is None and own_frame and self._probed_loops.await_end(nearest, own_frame):
            return True
        if nearest is not stack[0]:
            return nearest.level < (stack[0].level or 0) and _await_end(interp, nearest.level + 1, "")
        if plan.anchor is None and own_frame and (exit := last_exit_before(nearest, own_frame)):
            interp.debug.await_exit(nearest.level, exit.start)
            return True
        can_wait = plan.anchor is None or (plan.motion is Motion.FINISH and plan.has_sentinel)
        if can_wait and can_wait_at_exits(nearest, own_frame.statements if own_frame else ()):
            interp.debug.await_exit(nearest.level, 0)
            return True
        return False

    def _review(self, step: LocatedStep) -> None:
        """Notices what this command shows to be over."""
        plan, interp = self.plan, step.interp
        before = (len(self.frames.of(interp)), len(self.enclosing), plan.anchor)
        if plan.has_left_anchor(step):
            plan.anchor = None
        for outer in list(self.enclosing):
            if (
                step.command
                and step.command.statement is not outer.statement
                and outer.statement.contains(step.command)
            ):
                self._has_run.add(outer.statement)
                self._probing.bind_inside(outer.statement)
            elif outer.is_over(step):
                self.enclosing.remove(outer)
                if outer.may_keep_script and outer.statement not in self._has_run:
                    self._probing.step_everywhere_after(outer.statement)
        self.frames.review(interp, step.command, step.depth, step.level, step.coroutine)
        if fresh := self.frames.unvisited.pop((interp, step.coroutine), None):
            stack = self._reader.read(interp, step.depth, step.level, known=step.command)
            self.frames.cover_stack(fresh, [each for each in stack if each.coroutine], {})
            self.engage(stack)
        elif before != (len(self.frames.of(interp)), len(self.enclosing), plan.anchor):
            self.engage([])


def _await_end(interp: Interpreter, level: int | None, token: object) -> bool:
    return bool(level) and interp.steps.await_frame_end(level or 0, str(token))


def _has_body(command: Command | None) -> bool:
    return command is not None and any(body.is_own_code for body in command.bodies)


def _has_locals(activation: Activation) -> bool:
    """False for a file or a `namespace eval` that runs at a proc's level, and ends before the proc does."""
    command, scope = activation.command, activation.scope
    return not (command and scope and command.script.is_code and scope.role is not Role.DEFINITION)
