"""What the program is on its way to, and which frames must be looked at until it gets there."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from tcldbg.interp.syntax import Command, Document, Script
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
    deadline: float = math.inf
    """When a pause gives up waiting for the user's own code, by `time.monotonic`."""
    main: Document | None = None
    """For a step from the entry, the main script until it has started."""
    call_to_enter: Command | None = None
    """Where `next` turns into `step`."""
    entries: Mapping[Command, Script] = field(default_factory=dict)
    """The calls whose proc starts with an exit probe, and its body."""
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
        # A frame goes on with its own text after it has evaluated a word that was written elsewhere.
        is_evaluator = (
            bool(anchor.command and not anchor.command.script.is_code)
            and step.depth < anchor.depth
            and not step.is_library
        )
        return is_same_stack and (anchor.scope in (step.scope, None) or is_evaluator)

    def has_left_anchor(self, step: LocatedStep) -> bool:
        if self.anchor is None or self.is_in_anchor(step):
            return False
        if step.interp is self.anchor.interp:
            # A host's reader and a framework come back to the anchor's text.
            return not (self.has_sentinel or self.main or step.is_library) and step.depth <= self.anchor.depth
        # A statement of stale bytecode is one frame deeper.
        return step.starts_statement and step.depth <= self.parent_depths.get(step.interp, 0) + 1


class EnclosingStatement(NamedTuple):
    """A command of C that is given a word with a breakpoint in it. All is stepped while it runs."""

    interp: Interpreter
    statement: Command
    depth: int
    may_keep_script: bool

    def is_over(self, step: LocatedStep) -> bool:
        command = step.command
        if step.interp is not self.interp or (command and self.statement.contains(command)):
            return False
        is_sibling = step.scope is self.statement.script.scope and step.depth <= self.depth + 1
        return is_sibling or step.depth < self.depth - 1
