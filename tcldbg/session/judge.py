"""For one command that the step trace reports: whether to stop, and whether the trace can be off while it runs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role

from .guards import Guard, Guards
from .model import Reason
from .names import last_name
from .plan import Arrival, Motion, Plan
from .results import describe_return
from .sighting import LEAVES, Sighting
from .stack import Activation

if TYPE_CHECKING:
    from .run import Run

_LOADERS = {"auto_load", "auto_import", "auto_execok", "auto_load_index", "package"}
_LONGEST_COMMAND = 500

Action = tuple[object, ...]
"""pass: stay on. skip: off until this command ends. rest N: off until the frame at level N ends."""
_PASS, _SKIP = ("pass",), ("skip",)


class Judge:
    def __init__(self, run: Run, guards: Guards) -> None:
        self._run = run
        self._guards = guards
        self._open_commands: list[tuple[int, Command | None, bool]] = []
        """Under a command step: the depth and command of each that is running, and whether it was shown."""

    def forget_commands(self) -> None:
        self._open_commands.clear()

    def on_entering(self, plan: Plan, sighting: Sighting) -> tuple[Arrival | None, Action]:
        """The stop that this command is, if any, and what to do when it runs."""
        if plan.motion is Motion.COMMAND:
            return self._command_step(plan, sighting), self._step_into(sighting)
        is_handler = self._is_hidden(sighting) or sighting.is_noise or sighting.command is None
        arrival = _arrival(plan) if sighting.starts_statement and not is_handler else None
        if plan.motion in (Motion.STEP, Motion.PAUSE):
            return arrival, self._step_into(sighting)
        if plan.motion is not Motion.RUN and plan.anchor is None:
            return arrival, self._step_into(sighting) if is_handler else self._step_over(sighting)
        if plan.motion is Motion.NEXT and plan.anchor and sighting.target is plan.anchor.target:
            if not plan.is_in_anchor(sighting):
                return None, self._pass_through(plan.anchor, sighting)
            stops = sighting.starts_statement and not _is_tail_call(plan.anchor, sighting)
            return Arrival() if stops else None, self._step_over(sighting)
        return None, self._run_through(plan, sighting)

    def on_leaving(self, sighting: Sighting, code: str, result: str) -> Arrival | None:
        is_shown = self._open_commands.pop()[2] if self._is_open(sighting) else self._is_for_user(sighting)
        text = f"leavestep: {_command_text(sighting)} -> code {code}, result {lists.quote(result)}"
        return Arrival(Reason.COMMAND, text, result) if is_shown else None

    def _command_step(self, plan: Plan, sighting: Sighting) -> Arrival | None:
        sighting.lasts = False
        if plan.previous.is_entering:
            # The agent asks again about the command that it has just stopped at.
            plan.previous = Arrival()
            return None
        is_shown = self._is_for_user(sighting) and not self._is_open(sighting)
        if is_shown or self._step_into(sighting) == _PASS:
            self._open_commands.append((sighting.depth, sighting.command, is_shown))
        return (
            Arrival(Reason.COMMAND, f"enterstep: {_command_text(sighting)}", is_entering=True)
            if is_shown
            else None
        )

    def _is_open(self, sighting: Sighting) -> bool:
        return bool(self._open_commands) and self._open_commands[-1][:2] == (sighting.depth, sighting.command)

    def _is_for_user(self, sighting: Sighting) -> bool:
        return sighting.is_as_written and not self._is_hidden(sighting)

    def _is_hidden(self, sighting: Sighting) -> bool:
        return sighting.is_library and not self._run.session.options.step_into_library

    def _step_into(self, sighting: Sighting) -> Action:
        """Into everything but Tcl's own library, and through those parts of it that run the user's code."""
        if self._run.session.options.step_into_library:
            return _PASS
        name = sighting.words[0]
        if (last_name(name) if sighting.is_library else name.removeprefix("::")) in _LOADERS:
            return _SKIP
        return ("rest", sighting.level) if sighting.is_library and _keeps_to_itself(sighting) else _PASS

    def _step_over(self, sighting: Sighting) -> Action:
        command = sighting.command
        if command is None or (command.name in LEAVES and not sighting.handler_length):
            return _PASS
        own_bodies = [body for body in command.bodies if body.scope is command.script.scope]
        if any(body.role is not Role.UNKNOWN for body in own_bodies) or self._leads_to_guarded(sighting):
            return _PASS
        return _PASS if own_bodies and not _calls_plain_proc(sighting) else _SKIP

    @staticmethod
    def _pass_through(anchor: Activation, sighting: Sighting) -> Action:
        """In a callee of the frame that `next` stays in. It may be a control proc that runs that frame's code."""
        is_deeper = sighting.level > (anchor.level or 0) or sighting.coroutine != anchor.coroutine
        if is_deeper and _keeps_to_itself(sighting):
            return ("rest", sighting.level)
        return _SKIP if _calls_plain_proc(sighting) else _PASS

    def _run_through(self, plan: Plan, sighting: Sighting) -> Action:
        """Only a breakpoint stops here, so look only at the frames that are guarded or being finished."""
        command, guards = sighting.command, self._guards.of(sighting.target)
        if command and (
            plan.is_in_anchor(sighting) or any(sighting.scope in guard.scopes for guard in guards)
        ):
            roles = {body.role for body in command.bodies}
            is_brief = Role.LOOP not in roles and (Role.BRANCH in roles or command.name in LEAVES)
            return _PASS if is_brief or self._leads_to_guarded(sighting) else _SKIP
        watched: list[Guard | Activation] = [*guards]
        if plan.anchor and plan.anchor.target is sighting.target:
            watched.append(plan.anchor)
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
        for guard in self._guards.of(sighting.target):
            inside = [statement for statement in guard.inside(command) if statement is not command]
            # A single write inside needs no mark to be told from another.
            if len(inside) > 1 or any(tasks.get(statement) != [("mark",)] for statement in inside):
                return True
            if any(command.start < body.start < command.end for body in guard.awaited):
                return any(body.role is Role.NAMESPACE for body in command.bodies)
        return False


def _arrival(plan: Plan) -> Arrival:
    if plan.motion is Motion.FINISH:
        return Arrival(Reason.FINISH, *describe_return(plan.finished, None))
    return Arrival(Reason.PAUSE, "paused") if plan.motion is Motion.PAUSE else Arrival()


def _keeps_to_itself(sighting: Sighting) -> bool:
    """Whether the running proc or method cannot be running code of its caller's."""
    scope = sighting.scope
    return scope is not None and scope.role is Role.DEFINITION and "uplevel" not in scope.text


def _calls_plain_proc(sighting: Sighting) -> bool:
    return sighting.target.ask("usesUplevel", sighting.level, sighting.words[0]) == "0"


def _is_tail_call(anchor: Activation, sighting: Sighting) -> bool:
    """Tcl reports the target of `tailcall` at the caller's statement, as if that ran again."""
    origin = anchor.command
    if not (origin and sighting.command and origin.statement is sighting.command.statement):
        return False
    return not any(script.role in (Role.LOOP, Role.UNKNOWN) for script in origin.script.enclosing())


def _command_text(sighting: Sighting) -> str:
    text = lists.join(sighting.words)
    return text if len(text) <= _LONGEST_COMMAND else f"{text[: _LONGEST_COMMAND - 1]}…"
