"""Text on its way to a terminal."""

import re
import sys
from contextlib import suppress

_CONTROL = "[\0-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]"


def printable(text: str) -> str:
    """One line that a terminal shows and does not obey: control characters become Tcl's escapes."""
    return text if text.isprintable() else re.sub(_CONTROL, _escape, text)


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    return {10: "\\n", 13: "\\r"}.get(code) or (f"\\x{code:02x}" if code < 256 else f"\\u{code:04x}")


def warn(message: str) -> None:
    with suppress(OSError):
        print(f"tcldbg: {printable(message)}", file=sys.stderr, flush=True)
