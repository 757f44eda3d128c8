"""The probes that count statements. A replay must count exactly those that the recorded run did."""

import hashlib
from collections import Counter
from collections.abc import Collection, Mapping

from tcldbg.code.instrument import AROUND_SCRIPTS, Probes
from tcldbg.interp.protocol import AT_RECORDED
from tcldbg.interp.syntax import Command, Role, Script

PATTERN = (
    r"::tcldbg::(?:if \{\[::tcldbg::incr [:a-zA-Z]+\]>0[^{}]*\} \{::tcldbg::[a-z]+::at \d+\}"
    r"|upvar #0 ::tcldbg::ticks tcldbgTicks|fired \d+|outside::settle);"
)
_LINK = "::tcldbg::upvar #0 ::tcldbg::ticks tcldbgTicks;"
_SETTLE = "::tcldbg::outside::settle;"


def tick_probes(prefix: str, numbers: Mapping[Command, int], evaluating: Collection[Command]) -> Probes:
    """`prefix` starts the call of the agent. `evaluating` are the commands that get a script from a variable."""
    probes: dict[Command, tuple[str, ...]] = {}
    linked = _worth_a_link(numbers)
    for command, number in numbers.items():
        scope = command.script.scope
        is_linked = command.script.is_code and scope in linked
        counter = "tcldbgTicks" if is_linked else "::tcldbg::ticks"
        link = (_LINK,) * (is_linked and command is scope.statements[0])
        test = f"[::tcldbg::incr {counter}]>0"
        if prefix == AT_RECORDED:
            # With one breakpoint set, a call at every statement would cost ten times what this does.
            test += f"&&(${counter}>>60||[::tcl::info::exists ::tcldbg::wanted({number})])"
        settle = (_SETTLE,) * (command.script.role is Role.FILE)
        probes[command] = (*link, f"::tcldbg::if {{{test}}} {{{prefix}{number}}};", *settle)
    for command in evaluating:
        probes[command] = (*probes.get(command, ()), AROUND_SCRIPTS)
    return probes


def _worth_a_link(statements: Collection[Command]) -> set[Script]:
    """The bodies that count through a local. That is cheaper than a qualified name, once the link has been paid for."""
    sizes = Counter(each.script.scope for each in statements if each.script.is_code)
    return {
        scope
        for scope, size in sizes.items()
        if scope.role is Role.DEFINITION and size > 1 and scope.statements[0] in statements
    }


def text_key(kind: str, text: str, name: str = "") -> str:
    """What a recording knows a file, a body or an evaluated script by."""
    digest = hashlib.sha256(f"{name}\0{text}".encode("utf-8", "surrogatepass")).hexdigest()
    return f"{kind}:{digest[:32]}"
