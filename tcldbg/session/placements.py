"""The statements that breakpoints and proc names mean in one run."""

import os
import threading
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping

from tcldbg.code.names import definition_matches, did_you_mean, last_name
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.syntax import Command, Script

from .model import Breakpoint, BreakpointsChanged, BreakpointStatus, Event, Logged, LogKind, SourceLoaded

_IN_DOUBT = "its word has not been run as code yet"


class Placements:
    """All threads of the program share it, and a front places a breakpoint as it adds one. So this has a lock."""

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
        self._meanings: dict[Breakpoint, list[Command]] = {}
        """Where it is not known yet which of a line's statements is code."""
        self._bound: dict[Command, str] = {}
        """The statements that have got their probe as they became code, or are stepped to. Each has its caveat."""
        self._looked_up: dict[int, set[str]] = {}
        self._has_untold_hits = False
        self._said: dict[Breakpoint, str] = {}

    def add(self, breakpoint: Breakpoint, source: Source | None = None) -> bool:
        """Whether it has a statement yet. `source` is the file of a line breakpoint."""
        with self._lock:
            status = breakpoint.status = self._statuses[breakpoint] = BreakpointStatus()
            if breakpoint.proc:
                self.entries(breakpoint.proc)
            elif source:
                self._place(breakpoint, source)
            statements = self._statements.get(_key(breakpoint), [])
            self._update(breakpoint)
            status.active = not status.doubt and any(
                self.sources.is_loaded(source) or source in self.sources.loaded_anywhere
                for source in map(self.sources.of_command, statements)
            )
            if status.active:
                # Whoever adds it shows this. Otherwise it is said as its file loads.
                self._said[breakpoint] = status.caveat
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

    def unresolved_proc_names(self, thread: int) -> set[str]:
        """Each name once, for as long as it is wanted: later definitions announce themselves."""
        known, self._looked_up[thread] = self._looked_up.get(thread, set()), set(self.proc_names())
        return self._looked_up[thread] - known

    def may_be_in_library(self, path: str) -> bool:
        return any(_is_in(each, path) for each in self._all())

    def may_be_in_index(self) -> bool:
        return any(os.path.basename(each.path or "") == "pkgIndex.tcl" for each in self._all())

    def concern(self, source: Source) -> bool:
        """Whether any breakpoint may be in this file. It parses nothing."""
        return any(_is_in(each, source.path) for each in self._all()) or any(
            last_name(name) in source.text for name in self.proc_names()
        )

    def place_in(self, source: Source, is_loading: bool = True) -> None:
        """Find the statements in a file that the program is about to run, or has only opened."""
        with self._lock:
            keys = {*map(_key, self._all()), *self.watched_procs}
            placed = {key for key in keys if self._place(key, source)}
            if is_loading:
                self._activate(placed)

    def announce(self, source: Source) -> None:
        self._emit(SourceLoaded(source))

    def place_on_definition(self, proc: str, body: Script) -> bool:
        """A live proc or method of this name turned out to have this body. Returns whether that is news."""
        with self._lock:
            is_new = bool(body.statements) and body.statements[0] not in self.entries(proc)
            if is_new:
                self._statements[proc] = [*self.entries(proc), body.statements[0]]
                self._activate({proc})
            return is_new

    def settle(self, code: Container[Command]) -> bool:
        """These statements have turned out to be code. Returns whether a line has fewer meanings now."""
        with self._lock:
            settled = False
            for breakpoint, meanings in list(self._meanings.items()):
                if chosen := next((each for each in meanings if each in code), None):
                    self._statements[breakpoint] = [
                        each
                        for each in self._statements[breakpoint]
                        if each is chosen or each not in meanings
                    ]
                    del self._meanings[breakpoint]
                    settled = True
            return settled

    def bind(self, statements: Collection[Command], caveat: str = "") -> None:
        """The program will call us at these."""
        with self._lock:
            news = {
                each for each in statements if each not in self._bound or (caveat and not self._bound[each])
            }
            self._bound |= dict.fromkeys(news, caveat)
            if news:
                self._activate({key for key, own in self._statements.items() if not news.isdisjoint(own)})

    def has_pending(self) -> bool:
        return any(each.enabled and not self._statements.get(_key(each)) for each in self._all())

    def file_names(self) -> list[str]:
        return sorted({os.path.basename(each.path) for each in self._all() if each.path})

    def count_hit(self, number: int) -> int:
        """In a program of several threads each hit comes here. Returns the count."""
        with self._lock:
            for breakpoint in self._breakpoints:
                if breakpoint.id == number:
                    status = self._statuses[breakpoint]
                    status.hits, status.active, status.doubt = status.hits + 1, True, ""
                    self._has_untold_hits = True
                    return status.hits
            return 1

    def count_hits(self, counts: Mapping[int, int]) -> None:
        changed = [each for each in self._breakpoints if counts.get(each.id, 0) > self._statuses[each].hits]
        for breakpoint in changed:
            status = self._statuses[breakpoint]
            status.hits, status.active, status.doubt = counts[breakpoint.id], True, ""
        if changed or self._has_untold_hits:
            self._has_untold_hits = False
            self._emit(BreakpointsChanged())

    def never_active(self) -> Iterator[str]:
        """A message for each breakpoint whose code was never loaded."""
        sources = [source for source in self.sources.loaded if not source.is_library]
        for breakpoint in self._breakpoints:
            if self._statuses[breakpoint].active or not breakpoint.enabled:
                continue
            if (
                breakpoint.location
                and self._statuses[breakpoint].doubt
                and self.sources.is_loaded(breakpoint.location.source)
            ):
                cause = "it is in a word that was never seen to run as code"
            elif breakpoint.proc:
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
            status, said = self._statuses[breakpoint], self._said.get(breakpoint)
            self._update(breakpoint)
            status.active = not status.doubt
            if status.caveat not in ("", said) and breakpoint is not self.destination:
                self._said[breakpoint] = status.caveat
                self._emit(
                    Logged(
                        LogKind.NOTICE, f"breakpoint {breakpoint.id} ({breakpoint.target}): {status.caveat}"
                    )
                )
        if changed:
            self._emit(BreakpointsChanged())

    def _update(self, breakpoint: Breakpoint) -> None:
        status, statements = self._statuses[breakpoint], self._statements.get(_key(breakpoint), [])
        bound = [each for each in statements if each in self._bound or each.script.is_code]
        shown = bound[-1:] or self._meanings.get(breakpoint) or statements[-1:]
        status.location = self.sources.location(shown[0]) if shown else None
        status.doubt = "" if bound else _IN_DOUBT
        status.caveat = next(filter(None, map(self._bound.get, statements)), "")
        if shown and breakpoint.line and not status.caveat and _is_moved_out(shown[0], breakpoint.line):
            status.caveat = f"line {breakpoint.line} is in data, so it stops at the statement around that"

    def _place(self, key: Breakpoint | str, source: Source) -> bool:
        if isinstance(key, str):
            bodies = source.document.definitions_mentioning(last_name(key))
            found = [
                body.statements[0]
                for body in bodies
                if definition_matches(body.name, key) and body.statements
            ]
        elif _is_in(key, source.path):
            found = _meanings(source.document.statement_for_line(key.line or 1))
            if settled := [each for each in found if each in self._bound]:
                found = settled[:1]
            elif len(found) > 1:
                self._meanings[key] = found
        else:
            return False
        if found:
            known = self.entries(key) if isinstance(key, str) else self._statements.get(key, [])
            others = (each for each in known if not self.sources.of_command(each).is_version_of(source))
            self._statements[key] = [*others, *found]
        return bool(found)


def _meanings(statement: Command | None) -> list[Command]:
    """What starts a line inside a table may be a key, with the script after it on the same line."""
    found = [statement] if statement else []
    for outer in found:
        words = (body for body in outer.bodies if not (outer.script.is_code or body.is_own_code))
        found += [
            body.statements[0] for body in words if body.statements and body.statements[0].line == outer.line
        ][-1:]
    return found


def _is_moved_out(statement: Command, line: int) -> bool:
    start = statement.script.document.line_span(line)[0]
    words = (word for command in statement.commands(start, start) for word in command.words)
    return statement.line < line and any(word.braced and word.start < start < word.end for word in words)


def _key(breakpoint: Breakpoint) -> Breakpoint | str:
    return breakpoint.proc or breakpoint


def _is_in(breakpoint: Breakpoint, path: str | None) -> bool:
    return bool(
        breakpoint.path and path and (path == breakpoint.path or path.endswith(os.sep + breakpoint.path))
    )
