"""The order in which a frame's statements run."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from tcldbg.interp.syntax import Command, Role, Script

_INLINE = {
    "append", "break", "continue", "dict", "expr", "for", "foreach", "global", "if", "incr", "lappend", "lassign",
    "lindex", "list", "llength", "lrange", "lset", "return", "set", "string", "switch", "unset", "upvar", "variable",
    "while",
}  # fmt: skip


def in_running_order(part: Script | Command) -> Iterator[Command]:
    """The commands of one frame, each after its substitutions and before its bodies."""
    if isinstance(part, Script):
        for statement in part.statements:
            yield from in_running_order(statement)
        return
    for call in part.substitutions:
        yield from in_running_order(call)
    yield part
    for child in part.children:
        if child not in part.substitutions and (
            isinstance(child, Command) or child.scope is part.script.scope
        ):
            yield from in_running_order(child)


def next_among(position: Command, candidates: Sequence[Command]) -> Command | None:
    """The one that a frame comes to first after `position`, if each loop goes on for another round."""
    after = position.end
    for script in position.script.enclosing():
        own = [each for each in candidates if each.statement.script is script]
        later = [each for each in own if each.start >= after]
        if found := later or (own if script.role is Role.LOOP else []):
            return found[0]
        after = script.owner.end if script.owner else after
    return None


def can_reach(position: Command, statement: Command) -> bool:
    """Whether a frame that is at `position` may still come to `statement`."""
    if position.statement.start <= statement.start:
        return True
    scripts = position.script.enclosing()
    repeated = (script.owner for script in scripts if script.role in (Role.LOOP, Role.UNKNOWN))
    return any(owner and owner.contains(statement) for owner in repeated)


def loop_body(command: Command) -> Script | None:
    return command.bodies[-1] if command.bodies and command.bodies[-1].role is Role.LOOP else None


def own_loop_body(command: Command) -> Script | None:
    body = loop_body(command)
    return body if body and body.is_own_code else None


def outermost_loop(command: Command) -> Command | None:
    """The outermost loop of its frame that is running while `command` is."""
    scripts = (script for script in command.script.enclosing() if script.scope is command.script.scope)
    loops = [script.owner for script in scripts if script.role is Role.LOOP]
    return loops[-1] if loops else None


def exits_of(loop: Command) -> list[Command]:
    """The statements by which a frame goes on after this loop, or leaves from inside it."""
    exits = [command for command in loop.commands() if command.name == "return" and command.is_statement]
    statement: Command | None = loop.statement
    while statement and statement.script.scope is loop.script.scope:
        if following := next(statement.script.overlapping(statement.end, statement.script.end), None):
            return [*exits, following]
        statement = statement.script.owner.statement if statement.script.owner else None
    return exits


def statements_after_loops(body: Script) -> list[Command]:
    """Those of the body's own statements that follow one with a loop in it."""
    return [following for statement, following in pairwise(body.statements) if has_loop(statement)]


def has_loop(part: Script | Command) -> bool:
    return any(script.role is Role.LOOP for command in part.commands() for script in command.bodies)


def is_all_inline(body: Script) -> bool:
    """Whether it is that of a proc in which Tcl compiles each command inline."""
    return body.role is Role.DEFINITION and all(each.name in _INLINE for each in body.commands())
