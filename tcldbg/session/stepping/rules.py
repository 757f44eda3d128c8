"""For one command that the step trace reports: whether to stop, and whether the trace can be off while it runs."""

import re
import time
from collections.abc import Callable

from tcldbg.code.names import last_name
from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role
from tcldbg.runtime.stack import Activation

from ..model import Reason
from ..running_frames import SteppedFrame, SteppedFrames
from ..skipping import Skipping
from .plan import Arrival, Motion, Plan
from .results import describe_return
from .steps import LEAVES, LocatedStep

_LOADERS = {"auto_load", "auto_import", "auto_execok", "auto_load_index", "package"}
_LONGEST_COMMAND = 500

Action = tuple[str, int]
"""The action and the level of a Verdict."""
_PASS, _SKIP = ("pass", 0), ("skip", 0)


class StepRules:
    def __init__(
        self, frames: SteppedFrames, skipping: Skipping, is_only_marked: Callable[[Command], bool]
    ) -> None:
        self._skipping = skipping
        self._is_only_marked = is_only_marked
        self._frames = frames
        self._was_hidden = False
        self._open_commands: list[tuple[int, Command | None, bool]] = []
        """Under a command step: the depth and command of each that is running, and whether it was shown."""

    def forget_commands(self) -> None:
        self._open_commands.clear()

    def on_entering(self, plan: Plan, step: LocatedStep) -> tuple[Arrival | None, Action]:
        """The stop that this command is, if any, and what to do when it runs."""
        if plan.main and not (step.command and step.command.script.document is plan.main):
            # A host's reader is yet to come to the first statement.
            step.lasts = False
            return None, _PASS
        if plan.main and plan.anchor:
            plan.anchor.depth = step.depth
        plan.main = None
        if plan.call_to_enter:
            step.lasts = False
            if step.command is plan.call_to_enter and plan.is_in_anchor(step):
                plan.motion, plan.anchor, plan.call_to_enter = Motion.STEP, None, None
        if plan.motion is Motion.COMMAND:
            return self._command_step(plan, step), self._step_into(step)
        is_handler = self._is_hidden(step) or step.is_noise or step.command is None
        arrival = _arrival(plan) if step.starts_statement and not is_handler else None
        if step.starts_statement and time.monotonic() > plan.deadline:
            arrival = _arrival(plan)
        if plan.motion is Motion.STEP and step.command and step.command in plan.entries:
            return arrival, ("enter", plan.entries[step.command].statements[0].start)
        if plan.motion in (Motion.STEP, Motion.PAUSE):
            return arrival, self._step_into(step)
        if plan.motion is not Motion.RUN and plan.anchor is None:
            return arrival, self._step_into(step) if is_handler else self._step_over(step)
        if plan.motion is Motion.NEXT and plan.anchor and step.interp is plan.anchor.interp:
            if not plan.is_in_anchor(step):
                return None, self._pass_through(plan.anchor, step)
            stops = step.starts_statement and not _is_tail_call(plan.anchor, step)
            return Arrival() if stops else None, self._step_over(step)
        if plan.anchor and not plan.has_sentinel and step.is_library and step.interp is plan.anchor.interp:
            # A host's reader goes back to the file that sourced the one being finished.
            return None, self._pass_through(plan.anchor, step)
        return None, self._run_through(plan, step)

    def on_leaving(self, step: LocatedStep, code: str, result: str) -> Arrival | None:
        is_shown = self._open_commands.pop()[2] if self._is_open(step) else self._is_for_user(step)
        text = f"leavestep: {_command_text(step)} -> code {code}, result {lists.quote(result)}"
        return Arrival(Reason.COMMAND, text, result) if is_shown else None

    def _command_step(self, plan: Plan, step: LocatedStep) -> Arrival | None:
        step.lasts = False
        if plan.previous.is_entering:
            # The agent asks again about the command that it has just stopped at.
            plan.previous = Arrival()
            return None
        is_shown = self._is_for_user(step) and not self._is_open(step)
        if is_shown or self._step_into(step) == _PASS:
            self._open_commands.append((step.depth, step.command, is_shown))
        return (
            Arrival(Reason.COMMAND, f"enterstep: {_command_text(step)}", is_entering=True)
            if is_shown
            else None
        )

    def _is_open(self, step: LocatedStep) -> bool:
        return bool(self._open_commands) and self._open_commands[-1][:2] == (step.depth, step.command)

    def _is_for_user(self, step: LocatedStep) -> bool:
        return step.is_as_written and not self._is_hidden(step)

    def _is_hidden(self, step: LocatedStep) -> bool:
        """A call that hidden code has put together is hidden with it."""
        if step.command is None:
            return False
        if not step.is_built:
            self._was_hidden = self._skipping.hides(step.command)
        return self._was_hidden or self._skipping.hides(step.command)

    def _step_into(self, step: LocatedStep) -> Action:
        """Into everything but Tcl's own library, and through those parts of it that run the user's code."""
        if self._skipping.enters_library:
            return _PASS
        name = step.words[0]
        if (last_name(name) if step.is_library else name.removeprefix("::")) in _LOADERS:
            return _SKIP
        return ("rest", step.level) if step.is_library and _keeps_to_itself(step) else _PASS

    def _step_over(self, step: LocatedStep) -> Action:
        command = step.command
        if command is None or (command.name in LEAVES and not step.handler_length):
            return _PASS
        own_bodies = [body for body in command.bodies if body.scope is command.script.scope]
        if any(body.role is not Role.UNKNOWN for body in own_bodies) or self._leads_to_stepped(step):
            return _PASS
        return _PASS if own_bodies and not _calls_plain_proc(step) else _SKIP

    @staticmethod
    def _pass_through(anchor: Activation, step: LocatedStep) -> Action:
        """In a callee of the frame that `next` stays in. It may be a control proc that runs that frame's code."""
        is_deeper = step.level > (anchor.level or 0) or step.coroutine != anchor.coroutine
        if is_deeper and _keeps_to_itself(step):
            return ("rest", step.level)
        return _SKIP if _calls_plain_proc(step) else _PASS

    def _run_through(self, plan: Plan, step: LocatedStep) -> Action:
        """Only a breakpoint stops here, so look only at the frames that are stepped or being finished."""
        command, frames = step.command, self._frames.of(step.interp)
        if command and (plan.is_in_anchor(step) or any(step.scope in frame.scopes for frame in frames)):
            roles = {body.role for body in command.bodies}
            is_brief = Role.LOOP not in roles and (Role.BRANCH in roles or command.name in LEAVES)
            return _PASS if is_brief or self._leads_to_stepped(step) else _SKIP
        watched: list[SteppedFrame | Activation] = [*frames]
        if plan.anchor and plan.anchor.interp is step.interp:
            watched.append(plan.anchor)
        levels = [
            each.level for each in watched if each.coroutine == step.coroutine and each.level is not None
        ]
        if levels and max(levels) < step.level:
            return ("rest", max(levels) + 1)
        return _PASS if step.words[0] in LEAVES else _SKIP

    def _leads_to_stepped(self, step: LocatedStep) -> bool:
        command = step.command
        if command is None:
            return False
        for frame in self._frames.of(step.interp):
            inside = [statement for statement in frame.inside(command) if statement is not command]
            # A single write inside needs no mark to be told from another.
            if len(inside) > 1 or not all(map(self._is_only_marked, inside)):
                return True
        return False


def _arrival(plan: Plan) -> Arrival:
    if plan.motion is Motion.FINISH:
        return Arrival(Reason.FINISH, *describe_return(plan.finished, None))
    return Arrival(Reason.PAUSE, "paused") if plan.motion is Motion.PAUSE else Arrival()


def _keeps_to_itself(step: LocatedStep) -> bool:
    """Whether the running proc or method cannot be running code of its caller's."""
    scope = step.scope
    if scope is None or scope.role is not Role.DEFINITION or re.search("uplevel|itcl::builtin", scope.text):
        return False
    # Text that a definer has added has the user's body after it.
    return not (
        step.is_added_text or (step.owner and step.interp.rewrite.uses_uplevel(step.level, step.owner))
    )


def _calls_plain_proc(step: LocatedStep) -> bool:
    return step.interp.rewrite.uses_uplevel(step.level, step.words[0]) is False


def _is_tail_call(anchor: Activation, step: LocatedStep) -> bool:
    """Tcl reports the interp of `tailcall` at the caller's statement, as if that ran again."""
    origin = anchor.command
    if not (origin and step.command and origin.statement is step.command.statement):
        return False
    return not any(script.role in (Role.LOOP, Role.UNKNOWN) for script in origin.script.enclosing())


def _command_text(step: LocatedStep) -> str:
    text = lists.join(step.words)
    return text if len(text) <= _LONGEST_COMMAND else f"{text[: _LONGEST_COMMAND - 1]}…"
