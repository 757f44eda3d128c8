"""Where a movement ends, and where the step trace can be off on the way there."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role

from .guards import Guard, Guards, can_wait_at_gates
from .model import Reason, SessionError
from .names import last_name
from .results import describe_return, returned_by
from .sighting import LEAVES, Sighting, Spotter
from .stack import Activation
from .target import Target

if TYPE_CHECKING:
    from .run import Run

_LOADERS = {"auto_load", "auto_import", "auto_execok", "auto_load_index", "package"}
_BEFORE_A_STATEMENT = (Reason.ENTRY, Reason.STEP, Reason.BREAKPOINT, Reason.PAUSE)
_PASS, _SKIP = ("pass",), ("skip",)
_GOES_ON, _STOPS_ONCE, _STOPS_ALWAYS = 0, 1, 2

Action = tuple[object, ...]
"""pass: stay on. skip: off until this command ends. rest N: off until the frame at level N ends."""


class Motion(Enum):
    RUN = auto()
    STEP = auto()
    NEXT = auto()
    FINISH = auto()
    COMMAND = auto()
    PAUSE = auto()


@dataclass
class Arrival:
    """What to tell the user when the agent stops at our word."""

    reason: Reason = Reason.STEP
    description: str = "step"
    result: str | None = None
    is_entering: bool = False


@dataclass
class _Plan:
    motion: Motion = Motion.RUN
    anchor: Activation | None = None
    """The frame that `next` stays in or `finish` leaves. None once it has ended."""
    has_sentinel: bool = False
    tcl_reports_result: bool = False
    finished: Activation | None = None
    outer_depths: dict[Target, int] = field(default_factory=dict)
    previous: Arrival = field(default_factory=Arrival)


class Stepper:
    def __init__(self, run: Run) -> None:
        self.guards = Guards()
        self.arrival = Arrival()
        self.sighting: Sighting | None = None
        self._run = run
        self._spotter = Spotter(run)
        self._plan = _Plan()
        self._carriers: list[tuple[Target, Command, int]] = []
        self._open_commands: list[tuple[int, Command | None, bool]] = []

    @property
    def motion(self) -> Motion:
        return self._plan.motion

    @staticmethod
    def check(motion: Motion, activation: Activation) -> None:
        if motion is Motion.FINISH and activation.level is None:
            raise SessionError("uplevel or a coroutine hides this frame: finish the one above it")

    def begin(self, motion: Motion, stack: list[Activation], anchor: Activation, previous: Arrival) -> None:
        """Sets out from a stop."""
        self._plan = plan = _Plan(motion, previous=previous)
        if motion is not Motion.COMMAND:
            self._open_commands.clear()
        for guard in self.guards:
            guard.has_sentinel = False
        is_pending = previous.is_entering or previous.reason in _BEFORE_A_STATEMENT
        self._spotter.start_from(stack[0], is_pending)
        if motion in (Motion.NEXT, Motion.FINISH) and not anchor.gone:
            plan.anchor = anchor
            plan.outer_depths = {
                each.target: each.depth for each in reversed(stack) if each.target is not anchor.target
            }
            if _has_locals(anchor):
                plan.has_sentinel = anchor.target.ask("awaitFrameEnd", anchor.level, "anchor") == "1"
            if (
                motion is Motion.FINISH
                and plan.has_sentinel
                and not (anchor.scope and "tailcall" in anchor.scope.text)
            ):
                plan.tcl_reports_result = anchor.target.ask("willReportResult", anchor.level) == "1"
        self.engage(stack)

    def pause(self) -> None:
        self._plan = _Plan(Motion.PAUSE)
        self.engage([])

    def roam_during(self, target: Target, carrier: Command, depth: int) -> None:
        self._carriers.append((target, carrier, depth))

    def engage(self, stack: list[Activation]) -> None:
        """Tells each agent what the plan needs of it now. With a stack, lets the step trace rest if it can."""
        plan = self._plan
        if stack and not stack[0].gone:
            self.guards.prune(self._run.planter.tasks, stack)
        for target in list(self._run.targets.values()):
            roams = self._roams(target)
            is_wanted = roams or self._needs_steps(target)
            own = [activation for activation in stack if activation.target is target]
            rests = is_wanted and not roams and self._arrange_rest(target, own)
            is_finishing = plan.motion is Motion.FINISH and plan.anchor and plan.anchor.target is target
            result_level = plan.anchor.level if is_finishing and plan.anchor else -1
            reports_leaves = plan.motion is Motion.COMMAND or plan.finished is not None
            target.ask("follow", is_wanted, rests, roams, reports_leaves, result_level, self._wanted_words())

    def engage_newcomer(self, target: Target) -> None:
        roams = self._roams(target)
        is_wanted = roams or self._needs_steps(target)
        target.ask("follow", is_wanted, False, roams, self._plan.motion is Motion.COMMAND, -1)

    def on_command(self, target: Target, report: Sequence[str]) -> object:
        """The verdict on a command that is about to run: whether it lasts, its site, whether to stop, an action."""
        self.sighting = sighting = self._spotter.locate(target, report)
        self._review(sighting)
        stops, action = self._judge(sighting)
        command = sighting.command
        site = self._run.sites.number(command.statement) if command and sighting.starts_statement else 0
        return [sighting.lasts and not stops, site, stops, *action]

    def on_left(self, target: Target, report: Sequence[str]) -> bool:
        """Whether to stop after a command."""
        *_, code, result = report
        finished = self._plan.finished
        sighting = self._spotter.locate(target, report, is_leaving=True)
        if finished:
            self.sighting = sighting if sighting.is_as_written else None
            self.arrival = Arrival(Reason.FINISH, *describe_return(finished, (int(code), result)))
            return True
        is_shown = self._shows_command(sighting)
        if self._open_commands and self._open_commands[-1][:2] == (sighting.depth, sighting.command):
            is_shown = self._open_commands.pop()[2]
        if is_shown:
            self.sighting = sighting
            text = f"leavestep: {_command_text(sighting)} -> code {code}, result {lists.quote(result)}"
            self.arrival = Arrival(Reason.COMMAND, text, result)
        return is_shown

    def on_frame_ended(self, target: Target, token: str) -> bool:
        """Whether to stop at once."""
        plan, anchor = self._plan, self._plan.anchor
        if token != "anchor":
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

    def _last_result(self, anchor: Activation) -> tuple[int, str] | None:
        if report := anchor.target.ask_list("lastLeave"):
            _, level, coroutine, _, frames, _, code, result = report
            # The frame is gone, so only a place that Tcl itself gave can be trusted.
            command = self._spotter.last.get((coroutine, int(level)))
            if any(lists.split(frame)[2] for frame in lists.split(frames)):
                command = self._spotter.locate(anchor.target, report, is_leaving=True).command
            return returned_by(command, int(code), result)
        previous = self._plan.previous
        if previous.reason is Reason.FINISH and previous.result is not None:
            return returned_by(anchor.command, 0, previous.result)
        return None

    def _wanted_words(self) -> object:
        """While only breakpoints can stop the program, only the commands that start theirs need a look."""
        if self._plan.motion is not Motion.RUN or self._carriers or any(self.guards) or self.guards.unvisited:
            return "*"
        words = {statement.first_to_run.words[0].literal for statement in self._run.planter.tasks}
        return "*" if None in words else words

    def _roams(self, target: Target) -> bool:
        return bool(self._carriers) or self._run.planter.roams(target)

    def _needs_steps(self, target: Target) -> bool:
        plan = self._plan
        if self.guards.of(target) or any(key[0] is target for key in self.guards.unvisited):
            return True
        if plan.anchor:
            return target is plan.anchor.target or target in plan.outer_depths
        return plan.motion is not Motion.RUN

    def _arrange_rest(self, target: Target, stack: list[Activation]) -> bool:
        """Whether the step trace can start off, because something will switch it on in time."""
        plan, guards = self._plan, self.guards.of(target)
        coroutine = stack[0].coroutine if stack else ""
        suspended = {guard.coroutine for guard in guards} | {
            key[1] for key in self.guards.unvisited if key[0] is target
        }
        if suspended := suspended - {"", coroutine}:
            target.ask("awaitCoroutines", suspended)
        if not stack or stack[0].gone or (plan.anchor is None and plan.motion is not Motion.RUN):
            return False
        for guard in guards:
            if (
                guard.coroutine == coroutine
                and guard.level
                and guard.scope.role is Role.DEFINITION
                and not guard.has_sentinel
            ):
                guard.has_sentinel = target.ask("awaitFrameEnd", guard.level, id(guard)) == "1"
        watched = [
            each
            for each in stack
            if any(each.scope in guard.scopes for guard in guards) or self._is_anchor(each)
        ]
        if plan.anchor and not watched:
            return False
        if plan.anchor and plan.tcl_reports_result:
            watched = (
                [each for each in watched[: watched.index(plan.anchor) + 1] if self._guard_of(each)]
                if plan.anchor in watched
                else watched
            )
            if not watched:
                return True
        if not watched:
            return not any(guard.coroutine == "" for guard in guards)
        nearest = watched[0]
        if nearest.level is None or nearest.coroutine != coroutine:
            return False
        if nearest is not stack[0]:
            return (
                nearest.level < (stack[0].level or 0)
                and target.ask("awaitFrameEnd", nearest.level + 1, "") == "1"
            )
        guard = self._guard_of(nearest)
        is_finishing = plan.motion is Motion.FINISH and plan.has_sentinel
        if (plan.anchor is None or is_finishing) and can_wait_at_gates(
            nearest, guard.statements if guard else ()
        ):
            target.ask("awaitGate", nearest.level)
            return True
        return False

    def _guard_of(self, activation: Activation) -> Guard | None:
        return next(
            (guard for guard in self.guards.of(activation.target) if activation.scope in guard.scopes), None
        )

    def _is_anchor(self, place: Activation | Sighting) -> bool:
        anchor = self._plan.anchor
        if anchor is None or (place.target, place.level) != (anchor.target, anchor.level):
            return False
        if isinstance(place, Activation):
            return place.scope is anchor.scope
        scope = place.command.script.scope if place.command else None
        return (place.coroutine == anchor.coroutine or not place.level) and anchor.scope in (scope, None)

    def _review(self, sighting: Sighting) -> None:
        """Notices what this command shows to be over."""
        plan, target, command = self._plan, sighting.target, sighting.command
        before = (len(list(self.guards)), len(self._carriers), plan.anchor)
        if plan.anchor and not self._is_anchor(sighting):
            if target is plan.anchor.target:
                is_outside = not plan.has_sentinel and sighting.depth <= plan.anchor.depth
            else:
                is_outside = (
                    sighting.depth <= plan.outer_depths.get(target, 0) + 1 and sighting.starts_statement
                )
            if is_outside:
                plan.anchor = None
        self._carriers = [
            (where, carrier, depth)
            for where, carrier, depth in self._carriers
            if where is not target or not _has_left(sighting, carrier, depth)
        ]
        for guard in self.guards.of(target):
            if command and command.script.scope in guard.scopes:
                defined = {body for body in guard.awaited if body.end < command.start}
                guard.awaited -= defined
                self._run.planter.plant_awaited(target, defined)
                if (
                    sighting.level == guard.level
                    and command.script.scope is guard.scope
                    and guard.is_past(command)
                ):
                    self.guards.drop(guard)
            elif (
                not (guard.has_sentinel or guard.coroutine or sighting.coroutine)
                and sighting.depth < guard.depth
            ):
                self._run.planter.plant_awaited(target, guard.awaited)
                self.guards.drop(guard)
        if fresh := self.guards.unvisited.pop((target, sighting.coroutine), None):
            stack = self._run.stack_reader.read(target, sighting.depth, sighting.level, known=command)
            self.guards.cover_stack(fresh, [each for each in stack if each.coroutine], {})
            self.engage(stack)
        elif before != (len(list(self.guards)), len(self._carriers), plan.anchor):
            self.engage([])

    def _judge(self, sighting: Sighting) -> tuple[int, Action]:
        plan = self._plan
        if plan.motion is Motion.COMMAND:
            return self._judge_command(sighting), self._enter(sighting)
        is_for_user = sighting.starts_statement and not (self._is_hidden(sighting) or sighting.is_noise)
        self.arrival = {
            Motion.PAUSE: Arrival(Reason.PAUSE, "paused"),
            Motion.FINISH: Arrival(Reason.FINISH, *describe_return(plan.finished, None)),
        }.get(plan.motion, Arrival())
        if plan.motion in (Motion.STEP, Motion.PAUSE):
            return is_for_user, self._enter(sighting)
        if plan.motion is not Motion.RUN and plan.anchor is None:
            is_handler = self._is_hidden(sighting) or sighting.is_noise or sighting.command is None
            return is_for_user, self._enter(sighting) if is_handler else self._step_over(sighting)
        if plan.motion is Motion.NEXT and self._is_anchor(sighting):
            return sighting.starts_statement and not self._is_tail_call(sighting), self._step_over(sighting)
        if plan.motion is Motion.NEXT and plan.anchor and sighting.target is plan.anchor.target:
            return _GOES_ON, self._pass_through(sighting)
        return _GOES_ON, self._run_through(sighting)

    def _judge_command(self, sighting: Sighting) -> int:
        sighting.lasts = False
        if self._plan.previous.is_entering:
            # The agent asks again about the command that it has just stopped at.
            self._plan.previous = Arrival()
            return _GOES_ON
        is_repeat = bool(self._open_commands) and self._open_commands[-1][:2] == (
            sighting.depth,
            sighting.command,
        )
        is_shown = self._shows_command(sighting) and not is_repeat
        if self._enter(sighting) == _PASS or is_shown:
            self._open_commands.append((sighting.depth, sighting.command, is_shown))
        self.arrival = Arrival(Reason.COMMAND, f"enterstep: {_command_text(sighting)}", is_entering=True)
        return _STOPS_ALWAYS if is_shown else _GOES_ON

    def _shows_command(self, sighting: Sighting) -> bool:
        return sighting.is_as_written and not self._is_hidden(sighting)

    def _is_hidden(self, sighting: Sighting) -> bool:
        return sighting.is_library and not self._run.session.options.step_into_library

    def _is_tail_call(self, sighting: Sighting) -> bool:
        """Tcl reports the target of `tailcall` at the caller's statement, as if that ran again."""
        origin = self._plan.anchor.command if self._plan.anchor else None
        if not (origin and sighting.command and origin.statement is sighting.command.statement):
            return False
        return not any(script.role in (Role.LOOP, Role.UNKNOWN) for script in origin.script.enclosing())

    def _enter(self, sighting: Sighting) -> Action:
        """Into everything but Tcl's own library, and through those parts of it that run the user's code."""
        if self._run.session.options.step_into_library:
            return _PASS
        if last_name(sighting.words[0]) in _LOADERS and (
            sighting.is_library or sighting.words[0] == "package"
        ):
            return _SKIP
        scope = sighting.command.script.scope if sighting.command else None
        if sighting.is_library and scope and scope.role is Role.DEFINITION and "uplevel" not in scope.text:
            return ("rest", sighting.level)
        return _PASS

    def _step_over(self, sighting: Sighting) -> Action:
        command = sighting.command
        if command is None or command.name in LEAVES and sighting.words[0] != "::unknown":
            return _PASS
        own_bodies = [body for body in command.bodies if body.scope is command.script.scope]
        if any(body.role is not Role.UNKNOWN for body in own_bodies) or self._leads_to_guarded(sighting):
            return _PASS
        return _PASS if own_bodies and self._uses_uplevel(sighting) != "0" else _SKIP

    def _pass_through(self, sighting: Sighting) -> Action:
        """In a callee of the frame that `next` stays in, which may be a control proc running that frame's code."""
        scope = sighting.command.script.scope if sighting.command else None
        anchor = self._plan.anchor
        is_deeper = (
            anchor
            and sighting.level > (anchor.level or 0)
            or anchor
            and sighting.coroutine != anchor.coroutine
        )
        if is_deeper and scope and scope.role is Role.DEFINITION and "uplevel" not in scope.text:
            return ("rest", sighting.level)
        return _SKIP if self._uses_uplevel(sighting) == "0" else _PASS

    def _run_through(self, sighting: Sighting) -> Action:
        """Nothing stops here but a breakpoint, so look only at the frames that are guarded or being finished."""
        command, anchor = sighting.command, self._plan.anchor
        guards = self.guards.of(sighting.target)
        is_guarded = command is not None and any(command.script.scope in guard.scopes for guard in guards)
        if command and (is_guarded or self._is_anchor(sighting)):
            if self._leads_to_guarded(sighting):
                return _PASS
            is_loop = any(body.role is Role.LOOP for body in command.bodies)
            is_branch = any(body.role is Role.BRANCH for body in command.bodies)
            return _SKIP if is_loop or not (is_branch or command.name in LEAVES) else _PASS
        watched = [*guards, *([anchor] if anchor and anchor.target is sighting.target else [])]
        levels = [
            each.level for each in watched if each.coroutine == sighting.coroutine and each.level is not None
        ]
        if levels and max(levels) < sighting.level:
            return ("rest", max(levels) + 1)
        return _PASS if sighting.words[0] in LEAVES else _SKIP

    def _leads_to_guarded(self, sighting: Sighting) -> bool:
        command, tasks = sighting.command, self._run.planter.tasks
        if command is None:
            return False
        for guard in self.guards.of(sighting.target):
            inside = [statement for statement in guard.inside(command) if statement is not command]
            # A single write inside needs no mark to be told from another.
            if len(inside) > 1 or any(tasks.get(statement) != [("mark",)] for statement in inside):
                return True
            if any(command.start < body.start < command.end for body in guard.awaited):
                return any(body.role is Role.NAMESPACE for body in command.bodies)
        return False

    def _uses_uplevel(self, sighting: Sighting) -> str:
        return sighting.target.ask("usesUplevel", sighting.level, sighting.words[0])


def _has_locals(activation: Activation) -> bool:
    command, scope = activation.command, activation.scope
    is_other_code = command and scope and command.script.is_code and scope.role is not Role.DEFINITION
    return bool(activation.level) and not is_other_code


def _has_left(sighting: Sighting, carrier: Command, depth: int) -> bool:
    command = sighting.command
    if command and carrier.contains(command):
        return False
    is_sibling = command is not None and command.script.scope is carrier.script.scope
    return sighting.depth <= depth + 1 and is_sibling or sighting.depth < depth - 1


def _command_text(sighting: Sighting) -> str:
    text = lists.join(sighting.words)
    return text if len(text) <= 500 else f"{text[:499]}…"
