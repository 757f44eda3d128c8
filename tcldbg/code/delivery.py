"""By which way a statement's text will reach Tcl, as far as its file shows."""

from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.interp.syntax.roles import CORE_COMMANDS

from .instrument import doubtful_word
from .receivers import CALLBACK_OPTION

_STORE_THEIR_SCRIPTS = {"trace", "wm", "trap", "exit", "expect_before", "expect_after", "expect_background"}
_THREAD_COMMANDS = ("thread::create", "thread::send", "thread::broadcast", "tpool::")


def is_named(body: Script) -> bool:
    return body.role is Role.DEFINITION and (body.owner is None or bool(body.name))


def runs_apart(statement: Command) -> bool:
    """Whether it is in a lambda, or in a script that is handed to another frame."""
    scope = statement.script.scope
    return scope.role is Role.DEFERRED or (scope.role is Role.DEFINITION and not is_named(scope))


def is_callback(statement: Command) -> bool:
    """Whether it is in a script that Tk, Expect or the event loop keeps, where we cannot change it."""
    script = doubtful_word(statement) or statement.script.scope
    if (
        script.owner is None
        or script.role is Role.DEFINITION
        or script.owner.name.startswith(_THREAD_COMMANDS)
    ):
        return False
    if script.is_own_code:
        return script.role is Role.DEFERRED and script.owner.name != "uplevel"
    owners = (each.owner for each in script.enclosing() if each.owner and not each.is_own_code)
    before = [word.literal or "" for word in script.owner.words if word.end < script.start]
    return (
        any(each.name in _STORE_THEIR_SCRIPTS for each in owners)
        or "bind" in before[:3]
        or bool(before and CALLBACK_OPTION.fullmatch(before[-1]))
    )


def unknown_receiver(owner: Command) -> list[str]:
    """The first words of a command that is given a doubtful word, if it may be one whose scripts we cannot see."""
    first = owner.words[0]
    is_readable = first.literal is not None or (first.variables and not first.calls)
    if owner.name in CORE_COMMANDS or owner.name.startswith(_THREAD_COMMANDS) or not is_readable:
        return []
    return [owner.script.document.text[first.start : first.end], owner.words[1].literal or ""]
