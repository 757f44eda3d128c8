"""The user's breakpoints: what was asked for, and the statement that each one means."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from typing import TYPE_CHECKING, Any

from tcldbg.interp.syntax import Command, Script

from .model import Breakpoint, BreakpointsChanged, SessionError
from .names import check_expression, definition_matches, did_you_mean, last_name
from .source import Source

if TYPE_CHECKING:
    from .session import Session

_HIT_CONDITION = re.compile(r"\s*(>=|<=|==|=|>|<|%)?\s*(\d{1,18})\s*")
_EDITABLE = {"condition", "hit_condition", "log_message", "once", "enabled"}
_DESTINATION_ID = 0


def hit_test(hit_condition: str) -> str:
    """The Tcl expression, over `$hits`, for a hit condition."""
    if not hit_condition.strip():
        return "1"
    match = _HIT_CONDITION.fullmatch(hit_condition)
    if not match or (match[1] == "%" and not int(match[2])):
        raise SessionError(f"{hit_condition!r} is not a hit count: use 5, ==5, >5, <5 or %5")
    operator = {None: ">=", "=": "=="}.get(match[1], match[1])
    return f"$hits {operator} {int(match[2])}" + (" == 0" if operator == "%" else "")


class Breakpoints:
    """The keyword arguments of the methods that add and update are the editable fields of Breakpoint."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._ids = count(1)
        # Replaced, never changed in place, because the run's thread reads it.
        self._all: tuple[Breakpoint, ...] = ()
        self._statements: dict[Breakpoint, list[Command]] = {}
        self.destination: Breakpoint | None = None
        """Where `run_to` is heading."""
        self._entry_points: dict[int, Breakpoint] = {}
        self._looked_up: set[Breakpoint] = set()

    def __iter__(self) -> Iterator[Breakpoint]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def get(self, number: int) -> Breakpoint:
        for breakpoint in self._all:
            if breakpoint.id == number:
                return breakpoint
        raise SessionError(f"there is no breakpoint {number}")

    def in_source(self, source: Source) -> dict[int, Breakpoint]:
        """By the line that each one went to."""
        placed = ((breakpoint.location, breakpoint) for breakpoint in self._all)
        return {
            place.line: breakpoint for place, breakpoint in placed if place and _same(place.source, source)
        }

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
        return self._add(self._line_breakpoint(next(self._ids), path, line), fields)

    def add_proc(self, name: str, **fields: Any) -> Breakpoint:
        """Stops at the first statement. It stays pending until a proc or method of that name is loaded."""
        if not name.strip():
            raise SessionError("name a proc, or give FILE:LINE")
        return self._add(Breakpoint(next(self._ids), proc=" ".join(name.split())), fields)

    def toggle(self, source: Source, line: int) -> Breakpoint | None:
        """Remove the breakpoint that `line` has or would move to; if there is none, add and return one."""
        statement = source.document.statement_for_line(line)
        present = self.in_source(source)
        if existing := present.get(line) or (statement and present.get(statement.line)):
            self.remove(existing)
            return None
        if source.path is None:
            raise SessionError("this code has no file: break on its proc by name")
        return self.add_line(source.path, line)

    def update(self, breakpoint: Breakpoint, **fields: Any) -> None:
        _assign(breakpoint, fields)
        self._changed()

    def remove(self, *breakpoints: Breakpoint) -> None:
        self._all = tuple(other for other in self._all if other not in breakpoints)
        self._changed()

    def set_destination(self, path: str, line: int) -> None:
        self.destination = self._line_breakpoint(_DESTINATION_ID, path, line)
        self._session.apply_changes()

    def reset(self) -> None:
        """For a new run, in which files may have changed."""
        self.destination = None
        self._statements, self._entry_points, self._looked_up = {}, {}, set()
        for breakpoint in self._all:
            breakpoint.hits, breakpoint.active, breakpoint.location = 0, False, None
            if breakpoint.path and os.path.isfile(breakpoint.path):
                with suppress(SessionError):
                    self._place(breakpoint, self._session.sources.open(breakpoint.path))

    # For the run

    def armed(self) -> list[tuple[Breakpoint, Command]]:
        """Each enabled breakpoint with each statement that it is on."""
        return [
            (breakpoint, statement)
            for breakpoint in self._candidates()
            if breakpoint.enabled
            for statement in self._statements.get(breakpoint, ())
        ]

    def proc_names(self) -> list[str]:
        return [each.proc for each in self._candidates() if each.proc and each.enabled]

    def unresolved_proc_names(self) -> list[str]:
        """Each name once: later definitions announce themselves."""
        unresolved = [each for each in self._candidates() if each.proc and each not in self._looked_up]
        self._looked_up.update(unresolved)
        return [each.proc for each in unresolved if each.proc]

    def set_entry_points(self, procs: dict[int, str]) -> None:
        """Unlisted breakpoints, numbered minus their watch, at which a watch on a local of that proc starts."""
        self._entry_points = {
            number: self._entry_points.get(number) or self._placed(Breakpoint(-number, proc=proc))
            for number, proc in procs.items()
        }

    def may_be_in_library(self, path: str) -> bool:
        """Whether one of Tcl's own files is worth reading."""
        named = (each.path for each in self._candidates() if each.path)
        return any(path == wanted or path.endswith(os.sep + wanted) for wanted in named)

    def may_be_in_index(self) -> bool:
        return any(os.path.basename(each.path or "") == "pkgIndex.tcl" for each in self._candidates())

    def concern(self, source: Source) -> bool:
        """Whether any breakpoint may be in this file. It parses nothing."""
        names = (last_name(name) for name in self.proc_names())
        return any(_is_in(breakpoint, source) for breakpoint in self._candidates()) or any(
            name in source.text for name in names
        )

    def place_in(self, source: Source) -> None:
        """Find the statements in a file that the program is about to run."""
        for breakpoint in self._candidates():
            if self._place(breakpoint, source):
                breakpoint.active = True
                self._session.emit(BreakpointsChanged())

    def place_on_definition(self, name: str, body: Script) -> None:
        """The live proc or method `name` turned out to have this body."""
        for breakpoint in self._candidates():
            known = self._statements.get(breakpoint, [])
            if breakpoint.proc == name and body.statements and body.statements[0] not in known:
                self._set_statements(breakpoint, [*known, body.statements[0]])
                breakpoint.active = True
                self._session.emit(BreakpointsChanged())

    def mark_active(self, source: Source) -> None:
        """Code of this file turned out to be loaded."""
        for breakpoint in self._all:
            if not breakpoint.active and _is_in(breakpoint, source):
                breakpoint.active = True
                self._session.emit(BreakpointsChanged())

    def never_active(self) -> Iterator[str]:
        """A message for each breakpoint whose code was never loaded."""
        sources = [source for source in self._session.sources.loaded if not source.is_library]
        for breakpoint in self._all:
            if breakpoint.active or not breakpoint.enabled:
                continue
            if breakpoint.proc:
                names = (name for source in sources for name, _ in source.definitions)
                cause = f"no proc or method of that name was loaded{did_you_mean(breakpoint.proc, names)}"
            elif any(_is_in(breakpoint, source) for source in sources):
                cause = "there is no statement at or after that line"
            else:
                name = os.path.basename(breakpoint.path or "")
                others = {os.path.basename(source.name) for source in sources}
                cause = f"that file was never sourced{did_you_mean(name, others)}"
            yield f"breakpoint {breakpoint.id} ({breakpoint.target}) never became active: {cause}"

    def _candidates(self) -> Iterable[Breakpoint]:
        return (*self._all, *self._entry_points.values(), *filter(None, [self.destination]))

    def _placed(self, breakpoint: Breakpoint) -> Breakpoint:
        for source in self._session.sources.loaded if breakpoint.proc else ():
            breakpoint.active |= self._place(breakpoint, source)
        program = self._session.program
        if breakpoint.proc and program and (main := self._session.sources.known(program.script)):
            self._place(breakpoint, main)
        return breakpoint

    def _line_breakpoint(self, number: int, path: str, line: int) -> Breakpoint:
        sources = self._session.sources
        if line < 1:
            raise SessionError("lines count from 1")
        try:
            source = sources.find(path)
        except SessionError as error:
            if self._may_turn_up(path):
                return Breakpoint(number, path, line)
            raise SessionError(
                f"{error}{did_you_mean(path, _neighbours(sources.resolve(path), path))}"
            ) from None
        breakpoint = Breakpoint(number, source.path, line)
        if line > source.line_count:
            raise SessionError(f"{source.name} ends at line {source.line_count}")
        if not self._place(breakpoint, source):
            raise SessionError(f"{source.name} has no statement at or after line {line}")
        breakpoint.active = sources.is_loaded(source)
        return breakpoint

    def _may_turn_up(self, path: str) -> bool:
        """A package's file is known by name long before its folder is; a remote one is never on this disk."""
        resolved = self._session.sources.resolve(path)
        if os.path.exists(resolved):
            return False
        if self._session.program is None:
            return True
        return not os.path.isabs(path) and not did_you_mean(path, _neighbours(resolved, path), cutoff=0.85)

    def _add(self, breakpoint: Breakpoint, fields: dict[str, Any]) -> Breakpoint:
        _assign(breakpoint, fields)
        self._all += (self._placed(breakpoint),)
        self._changed()
        return breakpoint

    def _place(self, breakpoint: Breakpoint, source: Source) -> bool:
        if breakpoint.proc:
            bodies = source.document.definitions_mentioning(last_name(breakpoint.proc))
            named = (body for body in bodies if definition_matches(body.name, breakpoint.proc))
            found = [body.statements[0] for body in named if body.statements]
        elif _is_in(breakpoint, source):
            statement = source.document.statement_for_line(breakpoint.line or 1)
            found = [statement] if statement else []
        else:
            return False
        if found:
            others = [
                statement
                for statement in self._statements.get(breakpoint, ())
                if not _same(self._session.sources.of(statement.script.document), source)
            ]
            self._set_statements(breakpoint, [*others, *found])
        return bool(found)

    def _set_statements(self, breakpoint: Breakpoint, statements: list[Command]) -> None:
        self._statements[breakpoint] = statements
        breakpoint.location = self._session.sources.location(statements[-1])

    def _changed(self) -> None:
        self._session.apply_changes()
        self._session.emit(BreakpointsChanged())


def _assign(breakpoint: Breakpoint, fields: dict[str, Any]) -> None:
    if unknown := fields.keys() - _EDITABLE:
        raise TypeError(f"a breakpoint has no editable field {unknown.pop()}")
    hit_test(fields.get("hit_condition", ""))
    check_expression(fields.get("condition", ""))
    for name, value in fields.items():
        setattr(breakpoint, name, value.strip() if isinstance(value, str) else value)


def _is_in(breakpoint: Breakpoint, source: Source) -> bool:
    if not (breakpoint.path and source.path):
        return False
    return source.path == breakpoint.path or source.path.endswith(os.sep + breakpoint.path)


def _same(one: Source, other: Source) -> bool:
    return one is other or (one.path is not None and one.path == other.path)


def _neighbours(resolved: str, path: str) -> list[str]:
    try:
        return [os.path.join(os.path.dirname(path), name) for name in os.listdir(os.path.dirname(resolved))]
    except (OSError, ValueError):
        return []
