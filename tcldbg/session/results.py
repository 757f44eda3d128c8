"""What a frame returned, where Tcl does not say and it must be told from the frame's last command."""

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role

from .stack import Activation

_ERROR, _RETURN = 1, 2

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
    if parent := last.parent:
        is_returned = parent.name == "return" and parent.text.split(None, 1)[1:] == [f"[{last.text}]"]
        return (0, result) if is_returned else None
    owners = [
        script
        for script in last.script.enclosing()
        if script.scope is last.script.scope and script is not script.scope
    ]
    passes_on = all(
        script.role is Role.BRANCH and script.owner and script.owner.name in ("if", "switch")
        for script in owners
    )
    return (0, result) if passes_on else None


def describe_return(frame: Activation | None, outcome: Outcome | None) -> tuple[str, str | None]:
    """A line for the user, and the returned value."""
    name = (frame.name.removeprefix("::") if frame else "") or "the frame"
    if outcome is None:
        return f"{name} returned", None
    code, result = outcome
    if code == _ERROR:
        return f"{name} raised an error: {result}", None
    return f"{name} returned {result or lists.quote(result)}", result
