"""Frames that were already running when a statement of theirs got a probe, and so will never meet it."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field

from tcldbg.interp.syntax import Command, Role, Script

from .probes import Probes, gate_probe, outermost_loop
from .sighting import Sighting
from .stack import Activation
from .target import Target


@dataclass(eq=False)
class Guard:
    target: Target
    coroutine: str
    level: int | None
    depth: int
    scope: Script
    statements: set[Command] = field(default_factory=set)
    scopes: set[Script] = field(default_factory=set)
    """Its own, and those of the `namespace eval` bodies that lead to its statements."""
    awaited: set[Script] = field(default_factory=set)
    """Methods that this frame has yet to define. They get their probes once it has."""
    has_sentinel: bool = False

    def is_past(self, command: Command) -> bool:
        """Whether none of its statements can run again once `command` does."""
        return not any(can_reach(command, statement) for statement in self.statements) and not self.awaited

    def inside(self, command: Command) -> list[Command]:
        return [statement for statement in self.statements if command.contains(statement)]


def can_reach(position: Command, statement: Command) -> bool:
    """Whether a frame that is at `position` may still come to `statement`."""
    if position.statement.start <= statement.start:
        return True
    scripts = position.script.enclosing()
    repeated = (script.owner for script in scripts if script.role in (Role.LOOP, Role.UNKNOWN))
    return any(owner and owner.contains(statement) for owner in repeated)


class Guards:
    def __init__(self) -> None:
        self._guards: list[Guard] = []
        self.unvisited: dict[tuple[Target, str], list[Command]] = {}
        """Suspended coroutines, whose frames can only be looked at once they run."""

    def __iter__(self) -> Iterator[Guard]:
        return iter(self._guards)

    def of(self, target: Target) -> list[Guard]:
        return [guard for guard in self._guards if guard.target is target]

    def covering(self, activation: Activation) -> Guard | None:
        return next((guard for guard in self.of(activation.target) if activation.scope in guard.scopes), None)

    def coroutines(self, target: Target) -> set[str]:
        """Those that have a guard, or may need one."""
        unvisited = {name for owner, name in self.unvisited if owner is target}
        return unvisited | {guard.coroutine for guard in self.of(target) if guard.coroutine}

    def review(self, sighting: Sighting) -> set[Script]:
        """Drops the guards that this command is beyond, and returns the methods that are defined by now."""
        command, defined = sighting.command, set()
        for guard in self.of(sighting.target):
            if command and sighting.scope in guard.scopes:
                defined |= {body for body in guard.awaited if body.end < command.start}
                guard.awaited -= defined
                if (sighting.level, sighting.scope) == (guard.level, guard.scope) and guard.is_past(command):
                    self.drop(guard)
            elif sighting.depth < guard.depth and not (
                guard.has_sentinel or guard.coroutine or sighting.coroutine
            ):
                defined |= guard.awaited
                self.drop(guard)
        return defined

    def cover(
        self, target: Target, fresh: list[Command], stack: list[Activation], wanted: Probes
    ) -> set[Command]:
        """Guards the frames that may reach these statements, and returns those that are now guarded."""
        current = stack[0].coroutine if stack else ""
        for name in target.ask_list("liveCoroutines")[::2]:
            if name != current:
                self.unvisited.setdefault((target, name), []).extend(fresh)
        return self.cover_stack(fresh, stack, wanted)

    def cover_stack(self, fresh: Iterable[Command], stack: list[Activation], wanted: Probes) -> set[Command]:
        guarded = set()
        for statement in fresh:
            scopes = list(dict.fromkeys(script.scope for script in statement.script.enclosing()))
            for activation in stack:
                if activation.scope is None or activation.scope not in scopes or activation.gone:
                    continue
                if activation.shadow and activation.shadow.probes.get(statement) == wanted.get(statement, ()):
                    continue
                if activation.command and activation.exact and not can_reach(activation.command, statement):
                    continue
                between = scopes[: scopes.index(activation.scope)]
                definitions = [scope for scope in between if scope.role is not Role.NAMESPACE]
                if not definitions:
                    guard = self._guard(activation, activation.scope)
                    guard.statements.add(statement)
                    guard.scopes.update(between)
                elif " " in definitions[0].name and definitions[0] not in activation.target.bodies:
                    guard = self._guard(activation, activation.scope)
                    guard.awaited.add(definitions[0])
                    guard.scopes.update(between[between.index(definitions[-1]) + 1 :])
                guarded.add(statement)
        return guarded

    def prune(self, wanted: Container[Command], stack: list[Activation]) -> None:
        """Drops the statements that no longer matter, and the guards whose frames are not on this stack."""
        target, coroutine = stack[0].target, stack[0].coroutine
        running = {activation.scope for activation in stack}
        for guard in list(self._guards):
            guard.statements = {statement for statement in guard.statements if statement in wanted}
            is_suspended = guard.target is not target or guard.coroutine not in ("", coroutine)
            is_hidden = bool(coroutine) and not guard.coroutine
            if not (guard.statements or guard.awaited) or not (
                is_suspended or is_hidden or guard.scope in running
            ):
                self.drop(guard)
        self.unvisited = {
            key: statements
            for key, statements in self.unvisited.items()
            if any(statement in wanted for statement in statements)
        }

    def drop(self, guard: Guard) -> None:
        if guard in self._guards:
            self._guards.remove(guard)

    def _guard(self, activation: Activation, scope: Script) -> Guard:
        key = (activation.target, activation.coroutine, activation.level, scope)
        for guard in self._guards:
            if (guard.target, guard.coroutine, guard.level, guard.scope) == key:
                return guard
        guard = Guard(*key[:3], activation.depth, scope, scopes={scope})
        self._guards.append(guard)
        return guard


def can_wait_at_gates(activation: Activation, statements: Iterable[Command]) -> bool:
    """Whether the frame is in a loop that holds none of the statements, and has gates at its exits."""
    loop = outermost_loop(activation.command) if activation.command else None
    if loop is None or activation.shadow is None or any(loop.contains(statement) for statement in statements):
        return False
    # Gates are planted for each loop that holds a probe which can stop.
    planted = activation.shadow.probes.items()
    return any(
        loop.contains(each) and each is not loop and "::tcldbg::at " in texts[-1] for each, texts in planted
    )


def last_gate_before(activation: Activation, guard: Guard) -> Command | None:
    """The last gate that the frame must pass on its way to any of the guard's statements."""
    position, shadow = activation.command, activation.shadow
    if not (position and shadow and activation.exact and guard.has_sentinel) or guard.awaited:
        return None
    first = min((statement.start for statement in guard.statements), default=0)
    gates = (
        statement
        for statement in reversed(guard.scope.statements)
        if position.start < statement.start <= first
        and gate_probe(statement) in shadow.probes.get(statement, ())
    )
    return next(gates, None)
