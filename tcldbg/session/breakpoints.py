"""Adding, changing and removing the user's breakpoints."""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from tcldbg.code.edits import line_in
from tcldbg.code.names import check_expression, did_you_mean
from tcldbg.code.source import Source
from tcldbg.code.sources import ZIPFS
from tcldbg.errors import SessionError

from .model import DESTINATION_ID, Breakpoint, hit_test
from .placements import Placements
from .wishes import Numbered

_EDITABLE = {"condition", "hit_condition", "log_message", "once", "enabled"}


class Breakpoints(Numbered[Breakpoint]):
    """The keyword arguments of the methods that add and update are the editable fields of Breakpoint."""

    def __init__(
        self, are_files_local: bool, on_edit: Callable[[], None], on_spent: Callable[[], None]
    ) -> None:
        super().__init__("breakpoint", on_spent)
        self._are_files_local = are_files_local
        self._on_edit = on_edit
        self._placements: Placements

    def use(self, placements: Placements) -> None:
        """Those of a new run, in which files may have changed."""
        self._placements = placements
        for breakpoint in self:
            source = None
            if breakpoint.path and os.path.isfile(breakpoint.path):
                with suppress(SessionError):
                    source = placements.sources.open(breakpoint.path)
            placements.add(breakpoint, source)

    def in_source(self, source: Source) -> dict[int, Breakpoint]:
        """By the line that each one went to."""
        placed = ((breakpoint.location, breakpoint) for breakpoint in self)
        return {
            line_in(source.document, place.source.document, place.line): breakpoint
            for place, breakpoint in placed
            if place and place.source.is_version_of(source)
        }

    def present_line(self, source: Source, line: int) -> int:
        """Breakpoints count the lines of a file's latest text, and a call under way may show an older one."""
        latest = self._placements.sources.known(source.path or "") or source
        return line_in(latest.document, source.document, line)

    def add(self, target: str, default_source: Source | None = None, **fields: Any) -> Breakpoint:
        """`FILE:LINE`, a `LINE` of `default_source`, a proc, or `Class method`."""
        path, colon, line = target.strip().rpartition(":")
        if line.isascii() and line.isdigit() and not path.endswith(":"):
            if not colon and not (default_source and default_source.path):
                raise SessionError(f"name the file of line {line}, as in script.tcl:{line}")
            return self.add_line(path or (default_source and default_source.path) or "", int(line), **fields)
        if (colon and not path.endswith(":") and "." in path) or target.endswith((".tcl", ".tm")):
            raise SessionError(f"{target} needs a line number, as in {path or target}:12")
        return self.add_proc(target, **fields)

    def add_line(self, path: str, line: int, **fields: Any) -> Breakpoint:
        """A bare file name that is not found stays pending, for a file of that name in any folder."""
        return self._add(self._line_breakpoint(next(self.ids), path, line), fields)

    def add_proc(self, name: str, **fields: Any) -> Breakpoint:
        """Stops at the first statement. It stays pending until a proc or method of that name is loaded."""
        if not name.strip():
            raise SessionError("name a proc, or give FILE:LINE")
        breakpoint = Breakpoint(next(self.ids), proc=" ".join(name.split()))
        self._placements.add(breakpoint)
        return self._add(breakpoint, fields)

    def toggle(self, source: Source, line: int) -> Breakpoint | None:
        """Remove the breakpoint that `line` has or would move to; if there is none, add and return one."""
        statement = source.document.statement_for_line(line)
        present = self.in_source(source)
        if existing := present.get(line) or (statement and present.get(statement.line)):
            self.remove(existing)
            return None
        if source.path is None:
            raise SessionError("this code has no file: break on its proc by name")
        return self.add_line(source.path, self.present_line(source, line))

    def update(self, breakpoint: Breakpoint, **fields: Any) -> None:
        _assign(breakpoint, fields)
        self._on_edit()

    def remove(self, *breakpoints: Breakpoint) -> None:
        self._remove(breakpoints)
        self._on_edit()

    def set_destination(self, path: str, line: int) -> None:
        self._placements.destination = self._line_breakpoint(DESTINATION_ID, path, line)

    def _line_breakpoint(self, number: int, path: str, line: int) -> Breakpoint:
        sources = self._placements.sources
        if line < 1:
            raise SessionError("lines count from 1")
        try:
            source = sources.find(path)
        except SessionError as error:
            if self._may_turn_up(path):
                self._placements.add(pending := Breakpoint(number, path, line))
                return pending
            near = did_you_mean(path, _neighbours(sources.resolve(path), path))
            advice = ". For a file that is loaded later, give its folder's name too"
            raise SessionError(f"{error}{near}{advice if near and os.sep not in path else ''}") from None
        breakpoint = Breakpoint(number, source.path, line)
        if line > source.line_count:
            raise SessionError(f"{source.name} ends at line {source.line_count}")
        if not self._placements.add(breakpoint, source):
            raise SessionError(f"{source.name} has no statement at or after line {line}")
        return breakpoint

    def _may_turn_up(self, path: str) -> bool:
        """A package's file is known by name long before its folder is; a remote one is never on this disk."""
        resolved = self._placements.sources.resolve(path)
        if os.path.exists(resolved):
            return False
        if not self._are_files_local or path.startswith(ZIPFS):
            return True
        # A slip of the finger adds or drops one letter at most. crc32.tcl is not one for crc.tcl.
        alike = [each for each in _neighbours(resolved, path) if abs(len(each) - len(path)) <= 1]
        return not os.path.isabs(path) and not did_you_mean(path, alike, cutoff=0.85)

    def _add(self, breakpoint: Breakpoint, fields: dict[str, Any]) -> Breakpoint:
        _assign(breakpoint, fields)
        self._insert(breakpoint)
        self._on_edit()
        return breakpoint


def _assign(breakpoint: Breakpoint, fields: dict[str, Any]) -> None:
    if unknown := fields.keys() - _EDITABLE:
        raise TypeError(f"a breakpoint has no editable field {unknown.pop()}")
    hit_test(fields.get("hit_condition", ""))
    check_expression(fields.get("condition", ""))
    for name, value in fields.items():
        setattr(breakpoint, name, value.strip() if isinstance(value, str) else value)


def _neighbours(resolved: str, path: str) -> list[str]:
    try:
        return [os.path.join(os.path.dirname(path), name) for name in os.listdir(os.path.dirname(resolved))]
    except (OSError, ValueError):
        return []
