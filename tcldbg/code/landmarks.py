"""Telling where a frame is from the variables that it writes. Tcl keeps no place for code that is compiled inline."""

from collections import defaultdict
from typing import NamedTuple

from tcldbg.code.flow import own_loop_body
from tcldbg.interp.syntax import Command, Script
from tcldbg.interp.syntax.variables import command_writes

from .access import writes_computed_name
from .flow import can_reach, has_loop, outermost_loop
from .names import last_name

_CHOOSING = ("if", "switch")
_EDITING_DICT = ("append", "incr", "lappend", "set", "unset")


class Landmark(NamedTuple):
    command: Command
    starts: bool
    """This statement is the next to run. Otherwise it is a loop that has just ended a round."""


class Trail:
    """The writes of one frame, in their order. Each narrows down where that frame is."""

    def __init__(self, scope: Script) -> None:
        self._writers: defaultdict[str, list[Command]] = defaultdict(list)
        self._computed: list[Command] = []
        self.names: set[str] = set()
        """Those that a loop writes."""
        self._last: list[Command] | None = None
        """The commands that may have made the last write."""
        for command in scope.commands():
            for _, name in command_writes(command):
                self._writers[last_name(name)].append(command)
                self.names.update([name] if _repeats(command) else [])
            if writes_computed_name(command, "write"):
                self._computed.append(command)

    def follow(self, name: str, running: Command | None) -> Landmark | None:
        """`running` is the frame's innermost command that is not inline, if it has one."""
        writers = [
            each
            for each in (*self._writers[name], *self._computed)
            if self._last is None or any(_may_follow(last, each) for last in self._last)
        ]
        if running and own_loop_body(running):
            writers = [*filter(running.contains, writers)]
        elif running:
            # It has written the variable itself, or evaluates text that we do not know.
            return None
        self._last = writers
        return _landmark_after(writers[0], name) if len(writers) == 1 else None


def _repeats(command: Command) -> bool:
    return outermost_loop(command) is not None or has_loop(command.statement)


def _may_follow(last: Command, command: Command) -> bool:
    return can_reach(last, command) and (command is not last or _repeats(command))


def _landmark_after(writer: Command, name: str) -> Landmark | None:
    if body := own_loop_body(writer):
        *_, (_, last) = command_writes(writer)
        return Landmark(body.statements[0], True) if body.statements and last_name(last) == name else None
    statement: Command | None = writer if _ends_with_its_write(writer) else None
    while statement and statement.is_statement and statement.script.is_own_code:
        script, owner = statement.script, statement.script.owner
        if statement is not script.statements[-1]:
            return Landmark(script.statements[script.statements.index(statement) + 1], True)
        if owner and script is own_loop_body(owner):
            return Landmark(owner, False)
        statement = owner if owner and owner.name in _CHOOSING else None
    return None


def _ends_with_its_write(command: Command) -> bool:
    """`append` and `lappend` may write once for each of several values."""
    words = command.words
    if any(word.expanded for word in words):
        return False
    if command.name == "dict":
        return words[1].literal in _EDITING_DICT
    return command.name in ("set", "incr", "lset") or (
        command.name in ("append", "lappend") and len(words) == 3
    )
