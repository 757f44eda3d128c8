"""Giving a program the optional C library."""

from tcldbg.interp.native import library_path, why_absent

from .thread import Interpreter


def load_library(interp: Interpreter) -> str:
    """Returns why the interpreter has to do without, or nothing."""
    if not (path := library_path()):
        return why_absent()
    problem = " ".join(interp.core.load_library(path).split())
    return problem and f"this Tcl cannot load it: {problem}"
