"""Keeping `dict with` from setting a watched variable inline, which crashes Tcl."""

from collections.abc import Callable, Iterable

from tcldbg.code.access import may_expand_dict_into
from tcldbg.interp.syntax import Document

from .thread import Interpreter


def guard_dict_with(
    interp: Interpreter, name: str, documents: Iterable[Document], notice: Callable[[str], None]
) -> None:
    """`name` is the last part of a watched variable's."""
    is_needed = any(may_expand_dict_into(each, name) for each in documents)
    if is_needed and interp.tell(interp.variables.guard_dict_with, True):
        notice(f"a `dict with` may set {name}, so each runs more slowly now, and shows in errorInfo")
