"""Putting a loop's new text in the place of the command that starts a round. See code/reentry.py."""

from enum import Enum, auto

from tcldbg.code.reentry import can_reenter, may_change_unseen, reentry
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import Reentry
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.runtime.locator import quote_of
from tcldbg.runtime.stack import StackReader

from ..probing import Probing
from .steps import LocatedStep

_MOST_ROUNDS = 100


class Attempt(Enum):
    WHOLE_FRAME = auto()
    """The new text runs all that is left of the proc."""
    LOOP_ALONE = auto()
    LATER = auto()
    """The next round may tell how far the loop is."""
    REFUSED = auto()


class Reentries:
    def __init__(self, sources: Sources, reader: StackReader, probing: Probing) -> None:
        self.edited: set[str] = set()
        """The variables that the user may have changed at a stop."""
        self._sources, self._reader, self._probing = sources, reader, probing
        self._narrowed: Command | None = None
        """The loop whose rounds are being followed, because its items repeat."""
        self._round = self._rounds_seen = 0

    def start_afresh(self) -> None:
        """Rounds have gone by unseen."""
        self._narrowed, self._rounds_seen = None, 0

    def note_running(self, command: Command) -> None:
        """Each command of the frame is told, as a loop that has been left may start again with another list."""
        if self._narrowed and self._narrowed.bodies[-1] not in command.script.enclosing():
            self._narrowed = None

    def attempt(self, step: LocatedStep, loop: Command) -> Attempt:
        scope, interp = loop.script.scope, step.interp
        is_proc = scope.role is Role.DEFINITION
        # A definer may have added to the body, or changed it.
        if not can_reenter(loop) or (is_proc and interp.stack.describe_level(step.level).body != scope.value):
            return Attempt.REFUSED
        self._count_round(loop)
        for to_the_end in [True] * is_proc + [False] * _may_break(step):
            new = reentry(loop, self._probing.probes_to_go_on_with(loop), to_the_end)
            if not (new and (text := self._with_true_lists(new.reentry, scope))):
                continue
            self._probing.hide_quotes(interp, new.quotes)
            match interp.debug.reenter(step.level, text, self._round):
                case "done":
                    self._reader.reentered.add(loop.bodies[-1].statements[0])
                    return Attempt.WHOLE_FRAME if to_the_end else Attempt.LOOP_ALONE
                case "later":
                    return Attempt.LATER if self._rounds_seen <= _MOST_ROUNDS else Attempt.REFUSED
        return Attempt.REFUSED

    def _count_round(self, loop: Command) -> None:
        """Two rounds get consecutive numbers only if none can have been missed between them."""
        body = loop.bodies[-1]
        follows = loop is self._narrowed and body.text.count(body.statements[0].text) == 1
        self._round += 1 if follows else 2
        self._rounds_seen += 1
        self._narrowed = loop

    def _with_true_lists(self, text: Reentry, scope: Script) -> Reentry | None:
        """Tcl goes through a copy of a list, so a variable tells of the loop only if nothing has changed it."""
        documents = [each.document for each in self._sources.loaded]

        def may_change(name: str) -> bool:
            return bool(name) and (name in self.edited or may_change_unseen(scope, name, documents))

        loops = []
        for loop in text.loops:
            if not loop.is_innermost and any(map(may_change, loop.names)):
                return None
            lists = [each._replace(variable="") if may_change(each.variable) else each for each in loop.lists]
            loops.append(loop._replace(lists=lists))
        return text._replace(loops=loops)


def _may_break(step: LocatedStep) -> bool:
    """Whether `break` may stand for this command.

    Stale bytecode evaluates an inline command in brackets as text, while the words before it lie on Tcl's stack. A
    `break` there leaves them lying, and Tcl crashes. The frame outside the command's own then names that unit of text.
    """
    if step.command is None or step.command.is_statement:
        return True
    brackets = [each for each in step.command.with_outer() if each.statement is step.command.statement][:-1]
    frames = step.interp.stack.frames(step.depth, step.level, False)
    return bool(frames) and not any(
        quote_of(outer).matches(each) for outer in frames[1:2] for each in brackets
    )
