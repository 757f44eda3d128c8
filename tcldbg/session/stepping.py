"""Carrying out a plan with the agents: when their step trace is on, and what its reports mean."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tcldbg.interp import lists
from tcldbg.interp.syntax import Role

from .guards import Guards, can_wait_at_gates, last_gate_before
from .judge import Judge
from .model import Reason
from .plan import Arrival, Carrier, Motion, Plan
from .results import Outcome, describe_return, returned_by
from .sighting import Sighting, Spotter
from .stack import Activation
from .target import Target

if TYPE_CHECKING:
    from .run import Run

_ANCHOR_TOKEN = "anchor"


class Stepper:
    def __init__(self, run: Run) -> None:
        self.plan = Plan()
        self.guards = Guards()
        self.carriers: list[Carrier] = []
        self.arrival = Arrival()
        """Why the agent stops when it does so at our word, and at which `sighting`."""
        self.sighting: Sighting | None = None
        self._run = run
        self._spotter = Spotter(run)
        self._judge = Judge(run, self.guards)

    def begin(self, motion: Motion, stack: list[Activation], anchor: Activation, previous: Arrival) -> None:
        """Sets out from a stop, at which the agents have dropped all that they were waiting for."""
        self.plan = plan = Plan(motion, previous)
        if motion is not Motion.COMMAND:
            self._judge.forget_commands()
        for guard in self.guards:
            guard.has_sentinel = False
        self._spotter.start_from(stack[0], previous.is_before_its_command)
        if motion in (Motion.NEXT, Motion.FINISH) and not anchor.gone:
            plan.anchor = anchor
            parents = (each for each in reversed(stack) if each.target is not anchor.target)
            plan.parent_depths = {each.target: each.depth for each in parents}
            plan.has_sentinel = _has_locals(anchor) and _await_end(anchor.target, anchor.level, _ANCHOR_TOKEN)
            may_tail_call = anchor.scope is not None and "tailcall" in anchor.scope.text
            if motion is Motion.FINISH and plan.has_sentinel and not may_tail_call:
                plan.tcl_reports_result = anchor.target.ask("willReportResult", anchor.level) == "1"
        self.engage(stack)

    def pause(self) -> None:
        self.plan = Plan(Motion.PAUSE)
        self.engage([])

    def engage(self, stack: list[Activation]) -> None:
        """Tells each agent what the plan needs of it now. With a stack, the step trace may get to rest."""
        if stack and not stack[0].gone:
            self.guards.prune(self._run.planter.tasks, stack)
        for target in list(self._run.targets.values()):
            self.engage_one(target, [each for each in stack if each.target is target and not each.gone])

    def engage_one(self, target: Target, stack: list[Activation]) -> None:
        plan = self.plan
        roams = bool(self.carriers) or self._run.planter.roams(target)
        is_wanted = roams or self._needs_steps(target)
        rests = is_wanted and not roams and self._arrange_rest(target, stack)
        finishing = plan.anchor if plan.motion is Motion.FINISH else None
        result_level = finishing.level if finishing and finishing.target is target else -1
        reports_leaves = plan.motion is Motion.COMMAND or plan.finished is not None
        target.ask("follow", is_wanted, rests, roams, reports_leaves, result_level, *self._shortcuts(target))

    def on_command(self, target: Target, report: Sequence[str]) -> object:
        """The verdict on a command that is about to run; see `verdict` in stepping.tcl."""
        self.sighting = sighting = self._spotter.locate(target, report)
        self._review(sighting)
        arrival, action = self._judge.on_entering(self.plan, sighting)
        self.arrival = arrival or self.arrival
        command = sighting.command
        site = self._run.sites.number(command.statement) if command and sighting.starts_statement else 0
        stops = 1 + arrival.is_entering if arrival else 0
        return [sighting.lasts and not stops, site, stops, *action]

    def on_left(self, target: Target, report: Sequence[str]) -> bool:
        """Whether to stop after a command."""
        *_, code, result = report
        sighting = self._spotter.locate(target, report, is_leaving=True)
        arrival: Arrival | None
        if finished := self.plan.finished:
            arrival = Arrival(Reason.FINISH, *describe_return(finished, (int(code), result)))
        else:
            arrival = self._judge.on_leaving(sighting, code, result)
        self.arrival, self.sighting = arrival or self.arrival, sighting if sighting.is_as_written else None
        return arrival is not None

    def on_frame_ended(self, target: Target, token: str) -> bool:
        """Whether to stop at once."""
        plan, anchor = self.plan, self.plan.anchor
        if token != _ANCHOR_TOKEN:
            for guard in self.guards.of(target):
                if token == str(id(guard)):
                    self.guards.drop(guard)
        elif anchor and plan.motion is Motion.FINISH and not plan.tcl_reports_result:
            self.sighting = None
            self.arrival = Arrival(Reason.FINISH, *describe_return(anchor, self._last_result(anchor)))
            return True
        else:
            plan.anchor, plan.finished = None, anchor if plan.motion is Motion.FINISH else None
        self.engage([])
        return False

    def _last_result(self, anchor: Activation) -> Outcome | None:
        if report := anchor.target.ask_list("lastLeave"):
            _, level, coroutine, _, frames, *_, code, result = report
            # The frame is gone, so only a place that Tcl itself gave can be trusted.
            command = self._spotter.last.get((coroutine, int(level)))
            if any(lists.split(frame)[2] for frame in lists.split(frames)):
                command = self._spotter.locate(anchor.target, report, is_leaving=True).command
            return returned_by(command, int(code), result)
        previous = self.plan.previous
        if previous.reason is Reason.FINISH and previous.result is not None:
            return returned_by(anchor.command, 0, previous.result)
        return None

    def _shortcuts(self, target: Target) -> tuple[object, object]:
        """While only breakpoints can stop the program: the words that lead to one, and the guarded levels."""
        guards = self.guards.of(target)
        is_awaiting = self.guards.unvisited or any(guard.awaited for guard in guards)
        if self.plan.motion is not Motion.RUN or self.carriers or is_awaiting:
            return "*", ()
        commands = [statement.first_to_run for statement in self._run.planter.tasks]
        commands += [outer for guard in guards for each in guard.statements for outer in each.with_outer()]
        words = {command.words[0].literal for command in commands}
        # A guard's statement may be in a `namespace eval`, whose level is above that of the guard.
        levels = [guard.level for guard in guards if len(guard.scopes) == 1 and guard.level is not None]
        return "*" if None in words else words, levels

    def _needs_steps(self, target: Target) -> bool:
        plan = self.plan
        if self.guards.of(target) or self.guards.coroutines(target):
            return True
        if plan.anchor:
            return target is plan.anchor.target or target in plan.parent_depths
        return plan.motion is not Motion.RUN

    def _arrange_rest(self, target: Target, stack: list[Activation]) -> bool:
        """Whether the step trace can start off, because something will switch it on in time."""
        plan, guards = self.plan, self.guards.of(target)
        coroutine = stack[0].coroutine if stack else ""
        if suspended := self.guards.coroutines(target) - {coroutine}:
            target.ask("awaitCoroutines", suspended)
        if not stack or (plan.anchor is None and plan.motion is not Motion.RUN):
            return False
        for guard in guards:
            if (
                guard.coroutine == coroutine
                and guard.scope.role is Role.DEFINITION
                and not guard.has_sentinel
            ):
                guard.has_sentinel = _await_end(target, guard.level, id(guard))
        nearest = next((each for each in stack if self.guards.covering(each) or plan.is_anchor(each)), None)
        if nearest is None:
            return plan.anchor is None and all(guard.coroutine for guard in guards)
        own_guard = self.guards.covering(nearest)
        if plan.tcl_reports_result and not own_guard:
            return True
        if nearest.level is None or nearest.coroutine != coroutine:
            return False
        if nearest is not stack[0]:
            return nearest.level < (stack[0].level or 0) and _await_end(target, nearest.level + 1, "")
        if plan.anchor is None and own_guard and (gate := last_gate_before(nearest, own_guard)):
            target.ask("awaitGate", nearest.level, gate.start)
            return True
        can_wait = plan.anchor is None or (plan.motion is Motion.FINISH and plan.has_sentinel)
        if can_wait and can_wait_at_gates(nearest, own_guard.statements if own_guard else ()):
            target.ask("awaitGate", nearest.level, 0)
            return True
        return False

    def _review(self, sighting: Sighting) -> None:
        """Notices what this command shows to be over."""
        plan, target = self.plan, sighting.target
        before = (len(self.guards.of(target)), len(self.carriers), plan.anchor)
        if plan.has_left_anchor(sighting):
            plan.anchor = None
        self.carriers = [carrier for carrier in self.carriers if not carrier.is_over(sighting)]
        self._run.planter.plant_awaited(target, self.guards.review(sighting))
        if fresh := self.guards.unvisited.pop((target, sighting.coroutine), None):
            stack = self._run.stack_reader.read(
                target, sighting.depth, sighting.level, known=sighting.command
            )
            self.guards.cover_stack(fresh, [each for each in stack if each.coroutine], {})
            self.engage(stack)
        elif before != (len(self.guards.of(target)), len(self.carriers), plan.anchor):
            self.engage([])


def _await_end(target: Target, level: int | None, token: object) -> bool:
    return bool(level) and target.ask("awaitFrameEnd", level, token) == "1"


def _has_locals(activation: Activation) -> bool:
    """False for a file or a `namespace eval` that runs at a proc's level, and ends before the proc does."""
    command, scope = activation.command, activation.scope
    return not (command and scope and command.script.is_code and scope.role is not Role.DEFINITION)
