"""What the program is on its way to, and which frames must be looked at until it gets there."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from tcldbg.interp.syntax import Command

from .model import Reason
from .sighting import Sighting
from .stack import Activation
from .target import Target


class Motion(Enum):
    RUN = auto()
    STEP = auto()
    NEXT = auto()
    FINISH = auto()
    COMMAND = auto()
    PAUSE = auto()


@dataclass
class Arrival:
    """What to tell the user about a stop."""

    reason: Reason = Reason.STEP
    description: str = "step"
    result: str | None = None
    is_entering: bool = False
    """A command step has stopped before its command."""

    @property
    def is_before_its_command(self) -> bool:
        return self.is_entering or self.reason in (Reason.ENTRY, Reason.STEP, Reason.BREAKPOINT, Reason.PAUSE)


@dataclass
class Plan:
    motion: Motion = Motion.RUN
    previous: Arrival = field(default_factory=Arrival)
    """The stop that it set out from."""
    anchor: Activation | None = None
    """The frame that `next` stays in or `finish` leaves. None once it has ended."""
    has_sentinel: bool = False
    """The agent will say when the anchor ends. Otherwise that shows in the depth of the next command."""
    tcl_reports_result: bool = False
    finished: Activation | None = None
    """The frame whose result Tcl is about to report."""
    parent_depths: dict[Target, int] = field(default_factory=dict)
    """Where the interpreters that called the anchor's are waiting."""

    def is_anchor(self, activation: Activation) -> bool:
        anchor = self.anchor
        if anchor is None:
            return False
        return (activation.target, activation.level, activation.scope) == (
            anchor.target,
            anchor.level,
            anchor.scope,
        )

    def is_in_anchor(self, sighting: Sighting) -> bool:
        anchor = self.anchor
        if anchor is None or (sighting.target, sighting.level) != (anchor.target, anchor.level):
            return False
        is_same_stack = sighting.coroutine == anchor.coroutine or not sighting.level
        return is_same_stack and anchor.scope in (sighting.scope, None)

    def has_left_anchor(self, sighting: Sighting) -> bool:
        if self.anchor is None or self.is_in_anchor(sighting):
            return False
        if sighting.target is self.anchor.target:
            return not self.has_sentinel and sighting.depth <= self.anchor.depth
        # A statement of stale bytecode is one frame deeper.
        return sighting.starts_statement and sighting.depth <= self.parent_depths.get(sighting.target, 0) + 1


class Carrier(NamedTuple):
    """A running statement that has a breakpoint inside a word which may be data. The step trace roams meanwhile."""

    target: Target
    statement: Command
    depth: int

    def is_over(self, sighting: Sighting) -> bool:
        command = sighting.command
        if sighting.target is not self.target or (command and self.statement.contains(command)):
            return False
        is_sibling = sighting.scope is self.statement.script.scope and sighting.depth <= self.depth + 1
        return is_sibling or sighting.depth < self.depth - 1
