"""The probes that count statements. A replay must count exactly those that the recorded run did."""

import hashlib
from collections.abc import Collection, Mapping

from tcldbg.code.flow import outermost_loop
from tcldbg.code.instrument import AROUND_SCRIPTS, Probes
from tcldbg.interp.syntax import Command, Role

PATTERN = (
    r"::tcldbg::(?:if \{\[::tcldbg::incr [:a-zA-Z]+\]>0\} \{::tcldbg::[a-z]+::at \d+\}"
    r"|upvar #0 ::tcldbg::ticks tcldbgTicks|fired \d+);"
)
_LINK = "::tcldbg::upvar #0 ::tcldbg::ticks tcldbgTicks;"


def tick_probes(prefix: str, numbers: Mapping[Command, int], evaluating: Collection[Command]) -> Probes:
    """`prefix` starts the call of the agent. `evaluating` are the commands that get a script from a variable."""
    probes: dict[Command, tuple[str, ...]] = {}
    loops = set()
    for command, number in numbers.items():
        # A local costs a third of what a variable with a qualified name does, and the link what three of those do.
        is_compiled = command.script.is_code and command.script.scope.role is Role.DEFINITION
        loop = outermost_loop(command) if is_compiled else None
        counter = "::tcldbg::ticks"
        if loop and loop.statement in numbers and loop.statement is not command:
            loops.add(loop.statement)
            counter = "tcldbgTicks"
        probes[command] = (f"::tcldbg::if {{[::tcldbg::incr {counter}]>0}} {{{prefix}{number}}};",)
    for statement in loops:
        probes[statement] = (_LINK, *probes[statement])
    for command in evaluating:
        probes[command] = (*probes.get(command, ()), AROUND_SCRIPTS)
    return probes


def text_key(kind: str, text: str, name: str = "") -> str:
    """What a recording knows a file, a body or an evaluated script by."""
    digest = hashlib.sha256(f"{name}\0{text}".encode("utf-8", "surrogatepass")).hexdigest()
    return f"{kind}:{digest[:32]}"
