"""Attaching to a waiting `tcldbg listen` from a Python program, or from another machine."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tkinter import Misc


def attach(tk: Misc, line: str) -> None:
    """Attach a tkinter interpreter. `line` is what `tcldbg listen` printed, or its PORT:TOKEN.

    Returns when the debugger lets the program go on. Raises tkinter.TclError if none is listening there.
    """
    from .interp.listener import connect_script

    match = re.fullmatch(r"(\d+):(\w+)", line.strip()) or re.search(r'127\.0\.0\.1 (\d+)\].*? "(\w+) ', line)
    if match is None:
        raise ValueError("expected the line that `tcldbg listen` printed, or PORT:TOKEN")
    tk.tk.eval(connect_script(match[1], match[2]))


def standalone_script() -> str:
    """The agent itself comes over the connection, so the file to copy stays small and never goes out of date."""
    from .interp.listener import connect_script

    return f"""\
# Attaches this Tcl to `tcldbg listen`, whose port has been forwarded here with `ssh -R`:
#     source tcldbg.tcl
#     tcldbg::attach PORT TOKEN
namespace eval ::tcldbg {{}}
proc ::tcldbg::attach {{port token}} {{
    uplevel #0 [string map [list @PORT $port @TOKEN $token] {{{connect_script("@PORT", "@TOKEN")}}}]
}}
"""
