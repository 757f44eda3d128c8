"""`tcldbg cover`: a probe before every statement of each file, as it is sourced."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.interp.syntax.roles import TAKE_SCRIPTS
from tcldbg.interp.wire import MAIN_INTERP, Connection
from tcldbg.session import Source
from tcldbg.session.handlers import Handlers
from tcldbg.session.probes import can_hold_probe, error_masks, instrument
from tcldbg.session.run import Run
from tcldbg.session.target import TICK_MILLISECONDS, Target

from .filters import Filter
from .recorder import Recorder

_PROBE_PATTERN = r"::tcldbg::(?:ran |llength tcldbg)\d+;"
_TAKES_CODE = re.compile(rf"\b(?:{'|'.join(TAKE_SCRIPTS)})\b")


@dataclass
class FileCoverage:
    path: str
    lines: list[int] = field(default_factory=list)
    """The line of each statement."""
    missed: list[int] = field(default_factory=list)
    """The line of each statement that never ran."""


class Coverage:
    def __init__(self) -> None:
        self.statements: list[tuple[str, int, int]] = []
        """By number: the file, line and column."""
        self.ran: set[int] = set()

    def by_file(self) -> list[FileCoverage]:
        """A file that changed between two loads has the statements of both."""
        files: dict[str, FileCoverage] = {}
        reached = {self.statements[number] for number in self.ran}
        for statement in sorted(set(self.statements)):
            path, line, _ = statement
            file = files.setdefault(path, FileCoverage(path))
            file.lines.append(line)
            if statement not in reached:
                file.missed.append(line)
        return list(files.values())


class CoverageRecorder(Recorder):
    def __init__(self, run: Run, connection: Connection, *, coverage: Coverage, wanted: Filter) -> None:
        super().__init__(run, connection)
        self._coverage = coverage
        self._wanted = wanted
        self._numbers: dict[Source, dict[Command, int]] = {}
        self._shadows: dict[tuple[Target, Source], str] = {}
        self._ticking: Target | None = None
        self._load_count = 0

    def begin(self, target: Target) -> None:
        self.load(target, "coverage")
        milliseconds = TICK_MILLISECONDS if target.path == MAIN_INTERP else 0
        if target.ask("startRecording", milliseconds, "note", "masks") == "1":
            self._ticking = target
        target.ask("startCovering", _PROBE_PATTERN, target is self._ticking)

    def take(self, words: list[str]) -> None:
        self._coverage.ran.update(map(int, words))

    def on_child(self, parent: Target, name: str) -> bool:
        if parent.ask("interp", "issafe", name) == "1":
            return False
        known = set(self._run.targets.values())
        Handlers.on_child(self, parent, name)
        for child in set(self._run.targets.values()) - known:
            self.begin(child)
        return True

    def on_loading(self, target: Target, path: str, encoding: str, is_standard: str, invocation: str) -> None:
        super().on_loading(target, path, encoding, is_standard, invocation)
        path = os.path.realpath(path)
        if self._sources.is_library(path) and not self._wanted.library:
            return
        source = self._read(target, path, encoding, exactly=True)
        if source is None:
            # Either Tcl is about to say that it cannot read it, or it is a pipe.
            return
        if source not in self._numbers:
            self._numbers[source] = self._number_statements(source, path)
        if not self._numbers[source]:
            return
        if (target, source) not in self._shadows:
            self._shadows[target, source] = self._prepare_shadow(target, source)
        self._load_count += 1
        text = self._shadows[target, source]
        if is_standard == "1":
            is_diverted = target.ask("divertSource", invocation, f"covered{self._load_count}", text)
        else:
            is_diverted = target.ask("divertReader", invocation, f"covered{self._load_count}", text)
        if is_diverted != "1":
            self._session.notice(f"{source.name} ran without probes, so its statements count as missed")

    def _number_statements(self, source: Source, path: str) -> dict[Command, int]:
        known, numbers = self._coverage.statements, {}
        admitted: dict[str, bool] = {}
        for statement, name in _statements(source.document.root, ""):
            if name not in admitted:
                admitted[name] = self._wanted.admits(name, path)
            if admitted[name] and can_hold_probe(statement):
                numbers[statement] = len(known)
                known.append((path, *source.document.position(statement.start)))
        return numbers

    def _prepare_shadow(self, target: Target, source: Source) -> str:
        probes, literals = {}, []
        for statement, number in self._numbers[source].items():
            if target is self._ticking and _repeats_compiled(statement.script):
                literals.append(f"tcldbg{number}")
                probes[statement] = (f"::tcldbg::llength tcldbg{number};",)
            else:
                probes[statement] = (f"::tcldbg::ran {number};",)
        target.ask("holdLiterals", literals)
        masks: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for probed, original in error_masks(probes).items():
            first = re.search(_PROBE_PATTERN, probed)
            masks[first[0] if first else ""][probed] = original
        target.ask("addMasks", [], masks.pop("", {}))
        target.ask("array", "set", "::tcldbg::masksByProbe", masks)
        return instrument(source.document.root, probes)


def _statements(part: Script | Command, name: str) -> Iterator[tuple[Command, str]]:
    """Those in what is certainly code, each with the name of the proc or method around it."""
    if isinstance(part, Command):
        # Most commands of a generated file have no body, and their words need never be read.
        is_plain = part.script.role is not Role.DECLARATION and not _TAKES_CODE.search(part.text)
        children = [] if is_plain else part.children
        # The first and third words of a `for` are part of its statement.
        for child in part.bodies[-1:] if children and part.name == "for" else children:
            yield from _statements(child, name)
    elif part.is_code:
        name = part.name or name
        for statement in part.statements:
            yield statement, name
            yield from _statements(statement, name)


def _repeats_compiled(script: Script) -> bool:
    """Tcl always compiles loops and definitions. Code for another time or frame, it may not."""
    roles = (outer.role for outer in script.enclosing())
    decisive = next((role for role in roles if role in (Role.LOOP, Role.DEFINITION, Role.DEFERRED)), None)
    return decisive in (Role.LOOP, Role.DEFINITION)
