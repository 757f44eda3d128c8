"""The protocol writes a log message's expressions in braces; the session takes Tcl's substitutions."""

import re

from tcldbg.code.names import variable_name
from tcldbg.interp import lists

_SIGNIFICANT = re.compile(r"\\.|\$\{[^}]*\}|[][{}]", re.DOTALL)


def with_substitutions(message: str) -> str:
    """Each `{name}` or `{expression}` becomes a substitution. Those that the message has already are kept."""
    pieces = []
    copied = opened = brackets = braces = 0
    for match in _SIGNIFICANT.finditer(message):
        mark = match[0]
        if mark in ("[", "]") and not braces:
            brackets = brackets + 1 if mark == "[" else max(brackets - 1, 0)
        elif mark == "{" and not brackets:
            opened = opened if braces else match.start()
            braces += 1
        elif mark == "}" and braces:
            braces -= 1
            if not braces and (inside := message[opened + 1 : match.start()].strip()):
                name = variable_name(inside)
                pieces += [
                    message[copied:opened],
                    f"[{lists.join(['set', name] if name else ['expr', inside])}]",
                ]
                copied = match.end()
    return "".join(pieces) + message[copied:]
