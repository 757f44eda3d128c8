"""The Tcl of the debugger's probes. Each is whole commands on one line, ending in a semicolon."""

import re

from tcldbg.code.marks import mark_probe
from tcldbg.interp import lists
from tcldbg.interp.protocol import AT_STATEMENT, Actions
from tcldbg.interp.syntax import Command


def probe(statement: int, actions: Actions) -> str:
    if not (actions.breakpoints or actions.receiver):
        return (
            "".join(f"::tcldbg::variables::watchLocal {id} [::tcl::info::level];" for id in actions.watches)
            + mark_probe(statement) * actions.is_marked
        )
    match actions:
        case Actions([only], [], False, ()) if _can_stand_inline(only.condition):
            return _conditional(statement, only.id, only.condition)
    return f"{AT_STATEMENT}{statement};"


def exit_probe(statement: Command) -> str:
    """Dormant until a frame that runs a loop at full speed needs the step trace after it."""
    return f"::tcldbg::if {{$::tcldbg::debug::awaitsExit}} {{::tcldbg::debug::atExit {statement.start}}};"


def _can_stand_inline(condition: str) -> bool:
    """Text that could add a line, unbalance a body, or be taken for one of Tk's % codes stays out of the file."""
    is_balanced = lists.closing_brace(condition + "}", 0) == len(condition)
    return bool(condition) and is_balanced and not re.search(r"[\n\x1a]|%[^ ]", condition)


def _conditional(statement: int, breakpoint: int, condition: str) -> str:
    """Tcl compiles the condition with the code around it, so a false one costs next to nothing."""
    if "[" in condition:
        # The step trace would step into its commands. While that is on, it checks the condition itself.
        condition = f"!$::tcldbg::steps::isSwitchedOn && ({condition})"
    attempt = f"::tcldbg::if {{{condition}}} {{{AT_STATEMENT}{statement} {breakpoint}}}"
    on_failure = f"::tcldbg::debug::passCancelOn;{AT_STATEMENT}{statement}"
    return f"::tcldbg::if {{[::tcldbg::catch {{{attempt}}}]}} {{{on_failure}}};"
