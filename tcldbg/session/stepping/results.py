"""What a frame returned, where Tcl does not say and it must be told from the frame's last command."""

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command
from tcldbg.runtime.stack import Activation

_ERROR, _RETURN = 1, 2
_LOOPS = {"for", "foreach", "while"}
_BRANCHES = {"if", "switch"}

Outcome = tuple[int, str]
"""A return code and a result."""


def returned_by(last: Command | None, code: int, result: str) -> Outcome | None:
    """None if code that Tcl had compiled inline went on with that result, unseen."""
    if code == _ERROR:
        return code, result
    if last is None or last.name == "tailcall":
        return None
    if code == _RETURN:
        return 0, result
    if last.statement.name == "return":
        is_returned = last.statement.text.split(None, 1)[1:] == [f"[{last.text}]"]
        return (0, result) if is_returned else None
    around = [command for command in last.with_outer() if command.script.scope is last.script.scope][1:]
    names = {command.name for command in around if command.is_statement}
    if names & _LOOPS and names <= _LOOPS | _BRANCHES | {last.statement.name}:
        # Had any statement run after the loop, it would be the last.
        return 0, ""
    return (0, result) if last.is_statement and names <= _BRANCHES else None


def describe_return(frame: Activation | None, outcome: Outcome | None) -> tuple[str, str | None]:
    """A line for the user, and the returned value."""
    name = frame.label if frame else "the frame"
    if outcome is None:
        return f"{name} returned", None
    code, result = outcome
    if code == _ERROR:
        return f"{name} raised an error: {result}", None
    return f"{name} returned {result or lists.quote(result)}", result
