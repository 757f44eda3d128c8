"""What the program is on its way to, and which frames must be looked at until it gets there."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from tcldbg.interp.syntax import Command
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.thread import Interpreter

from ..model import Reason
from .steps import LocatedStep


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
    parent_depths: dict[Interpreter, int] = field(default_factory=dict)
    """Where the interpreters that called the anchor's are waiting."""

    def is_anchor(self, activation: Activation) -> bool:
        anchor = self.anchor
        if anchor is None:
            return False
        return (activation.interp, activation.level, activation.scope) == (
            anchor.interp,
            anchor.level,
            anchor.scope,
        )

    def is_in_anchor(self, step: LocatedStep) -> bool:
        anchor = self.anchor
        if anchor is None or (step.interp, step.level) != (anchor.interp, anchor.level):
            return False
        is_same_stack = step.coroutine == anchor.coroutine or not step.level
        return is_same_stack and anchor.scope in (step.scope, None)

    def has_left_anchor(self, step: LocatedStep) -> bool:
        if self.anchor is None or self.is_in_anchor(step):
            return False
        if step.interp is self.anchor.interp:
            return not self.has_sentinel and step.depth <= self.anchor.depth
        # A statement of stale bytecode is one frame deeper.
        return step.starts_statement and step.depth <= self.parent_depths.get(step.interp, 0) + 1


class EnclosingStatement(NamedTuple):
    """A running statement that has a breakpoint inside a word which may be data. It is stepped through."""

    interp: Interpreter
    statement: Command
    depth: int

    def is_over(self, step: LocatedStep) -> bool:
        command = step.command
        if step.interp is not self.interp or (command and self.statement.contains(command)):
            return False
        is_sibling = step.scope is self.statement.script.scope and step.depth <= self.depth + 1
        return is_sibling or step.depth < self.depth - 1
