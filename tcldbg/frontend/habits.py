"""What users of gdb and pdb type, as our commands."""

SHORT_NAMES = {"tb": "tbreak", "cl": "delete", "unt": "until", "pp": "print", "a": "args", "ptype": "whatis"}
"""Each yields to a command of the program's."""

# None of these is a call that Tcl's own `info` would accept.
_INFO_TOPICS = {
    "breakpoints": "break",
    "break": "break",
    "b": "break",
    "watchpoints": "watch",
    "display": "watch",
    "threads": "\\threads",
    "stack": "where",
    "args": "\\args",
}


def without_info(line: str) -> str:
    match line.split():
        case ["info", topic] if topic in _INFO_TOPICS:
            return _INFO_TOPICS[topic]
    return line
