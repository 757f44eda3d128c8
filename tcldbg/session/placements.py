"""The statements that breakpoints and proc names mean in one run."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping

from tcldbg.code.names import definition_matches, did_you_mean, last_name
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.syntax import Command, Script

from .model import Breakpoint, BreakpointsChanged, BreakpointStatus, Event


class Placements:
    """A front's thread places a breakpoint as it adds one, even while the program runs. So this has a lock."""

    def __init__(
        self, sources: Sources, breakpoints: Iterable[Breakpoint], emit: Callable[[Event], None]
    ) -> None:
        self.sources = sources
        self.destination: Breakpoint | None = None
        """Where `run_to` is heading."""
        self.watched_procs: Iterable[str] = ()
        """Those in whose every call a local is watched."""
        self.twins: Callable[[Command], Iterable[Command]] = lambda _: ()
        """What a statement was in older texts of its file, where those can still run."""
        self._breakpoints = breakpoints
        self._emit = emit
        self._lock = threading.RLock()
        self._statuses: dict[Breakpoint, BreakpointStatus] = {}
        self._statements: dict[Breakpoint | str, list[Command]] = {}
        """By line breakpoint, and by the name of a proc."""
        self._looked_up: set[str] = set()

    def add(self, breakpoint: Breakpoint, source: Source | None = None) -> bool:
        """Whether it has a statement yet. `source` is the file of a line breakpoint."""
        with self._lock:
            status = breakpoint.status = self._statuses[breakpoint] = BreakpointStatus()
            if breakpoint.proc:
                self.entries(breakpoint.proc)
            elif source:
                self._place(breakpoint, source)
            statements = self._statements.get(_key(breakpoint), [])
            status.location = self.sources.location(statements[-1]) if statements else None
            status.active = any(self.sources.is_loaded(self.sources.of_command(each)) for each in statements)
            return bool(statements)

    def armed(self) -> list[tuple[Breakpoint, Command]]:
        """Each enabled breakpoint with each statement that it is on."""
        with self._lock:
            enabled = (each for each in self._all() if each.enabled)
            return [
                (each, twin)
                for each in enabled
                for statement in self._statements.get(_key(each), ())
                for twin in (statement, *self.twins(statement))
            ]

    def entries(self, proc: str) -> list[Command]:
        """The first statement of each proc or method of this name."""
        with self._lock:
            if proc not in self._statements:
                self._statements[proc] = []
                for source in filter(
                    None, [*self.sources.loaded, self.sources.known(self.sources.main_path)]
                ):
                    self._place(proc, source)
            return self._statements[proc]

    def proc_names(self) -> list[str]:
        return [*(each.proc for each in self._all() if each.proc and each.enabled), *self.watched_procs]

    def unresolved_proc_names(self) -> set[str]:
        """Each name once, for as long as it is wanted: later definitions announce themselves."""
        known, self._looked_up = self._looked_up, set(self.proc_names())
        return self._looked_up - known

    def may_be_in_library(self, path: str) -> bool:
        return any(_is_in(each, path) for each in self._all())

    def may_be_in_index(self) -> bool:
        return any(os.path.basename(each.path or "") == "pkgIndex.tcl" for each in self._all())

    def concern(self, source: Source) -> bool:
        """Whether any breakpoint may be in this file. It parses nothing."""
        return any(_is_in(each, source.path) for each in self._all()) or any(
            last_name(name) in source.text for name in self.proc_names()
        )

    def place_in(self, source: Source) -> None:
        """Find the statements in a file that the program is about to run."""
        with self._lock:
            keys = {*map(_key, self._all()), *self.watched_procs}
            self._activate({key for key in keys if self._place(key, source)})

    def place_on_definition(self, proc: str, body: Script) -> None:
        """A live proc or method of this name turned out to have this body."""
        with self._lock:
            if body.statements and body.statements[0] not in self.entries(proc):
                self._statements[proc] = [*self.entries(proc), body.statements[0]]
                self._activate({proc})

    def mark_active(self, source: Source) -> None:
        """Code of this file turned out to be loaded."""
        with self._lock:
            self._activate({each for each in self._all() if _is_in(each, source.path) and not each.active})

    def count_hits(self, counts: Mapping[int, int]) -> None:
        changed = [each for each in self._breakpoints if counts.get(each.id, 0) > self._statuses[each].hits]
        for breakpoint in changed:
            self._statuses[breakpoint].hits, self._statuses[breakpoint].active = counts[breakpoint.id], True
        if changed:
            self._emit(BreakpointsChanged())

    def never_active(self) -> Iterator[str]:
        """A message for each breakpoint whose code was never loaded."""
        sources = [source for source in self.sources.loaded if not source.is_library]
        for breakpoint in self._breakpoints:
            if self._statuses[breakpoint].active or not breakpoint.enabled:
                continue
            if breakpoint.proc:
                names = (name for source in sources for name, _ in source.definitions)
                cause = f"no proc or method of that name was loaded{did_you_mean(breakpoint.proc, names)}"
            elif any(_is_in(breakpoint, source.path) for source in sources):
                cause = "there is no statement at or after that line"
            else:
                name = os.path.basename(breakpoint.path or "")
                others = {os.path.basename(source.name) for source in sources}
                cause = f"that file was never sourced{did_you_mean(name, others)}"
            yield f"breakpoint {breakpoint.id} ({breakpoint.target}) never became active: {cause}"

    def _all(self) -> list[Breakpoint]:
        return [*self._breakpoints, *filter(None, [self.destination])]

    def _activate(self, keys: set[Breakpoint | str]) -> None:
        changed = [each for each in self._all() if _key(each) in keys]
        for breakpoint in changed:
            status, statements = self._statuses[breakpoint], self._statements.get(_key(breakpoint))
            status.active = True
            status.location = self.sources.location(statements[-1]) if statements else None
        if changed:
            self._emit(BreakpointsChanged())

    def _place(self, key: Breakpoint | str, source: Source) -> bool:
        if isinstance(key, str):
            bodies = source.document.definitions_mentioning(last_name(key))
            found = [
                body.statements[0]
                for body in bodies
                if definition_matches(body.name, key) and body.statements
            ]
        elif _is_in(key, source.path):
            found = [*filter(None, [source.document.statement_for_line(key.line or 1)])]
        else:
            return False
        if found:
            known = self.entries(key) if isinstance(key, str) else self._statements.get(key, [])
            others = (each for each in known if not self.sources.of_command(each).is_version_of(source))
            self._statements[key] = [*others, *found]
        return bool(found)


def _key(breakpoint: Breakpoint) -> Breakpoint | str:
    return breakpoint.proc or breakpoint


def _is_in(breakpoint: Breakpoint, path: str | None) -> bool:
    return bool(
        breakpoint.path and path and (path == breakpoint.path or path.endswith(os.sep + breakpoint.path))
    )
