"""`tcldbg cover`: a probe before every statement of each file, as it is sourced."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from tcldbg.code.instrument import can_hold_probe
from tcldbg.code.source import Source
from tcldbg.interp.protocol import TICK_MILLISECONDS
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.interp.syntax.roles import TAKE_SCRIPTS
from tcldbg.messages import warn
from tcldbg.runtime.process import Program
from tcldbg.runtime.rewriter import ShadowText
from tcldbg.runtime.runtime import Loading
from tcldbg.runtime.thread import Interpreter

from .filters import Filter
from .recorder import Recorder

_PROBE_PATTERN = r"::tcldbg::(?:record::ran |llength tcldbg)\d+;"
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
    def __init__(self, program: Program, coverage: Coverage, wanted: Filter) -> None:
        super().__init__(program)
        self._coverage = coverage
        self._wanted = wanted
        self._numbers: dict[Source, dict[Command, int]] = {}
        self._shadows: dict[tuple[Interpreter, Source], ShadowText] = {}
        self._ticking: Interpreter | None = None
        self._runtime.rewriter.pattern = _PROBE_PATTERN

    def begin(self, interp: Interpreter) -> None:
        interp.errors.follow_errors(True)
        interp.rewrite.follow_imported_source()
        if interp.record.start_recording(0 if interp.path else TICK_MILLISECONDS, False):
            self._ticking = interp
        interp.record.start_covering(interp is self._ticking)

    def take(self, words: list[str]) -> None:
        self._coverage.ran.update(map(int, words))

    def adopts(self, is_safe: bool) -> bool:
        return not is_safe

    def reads(self, path: str) -> bool:
        return self._wanted.library

    def may_rewrite(self, source: Source) -> bool:
        return True

    def on_loading(self, interp: Interpreter, loading: Loading) -> None:
        source = loading.source
        if source not in self._numbers:
            self._numbers[source] = self._number_statements(source, source.path or "")
        if not self._numbers[source]:
            return
        if (interp, source) not in self._shadows:
            self._shadows[interp, source] = self._prepare_shadow(interp, source)
        if not interp.rewrite.divert_source(loading.invocation, *self._shadows[interp, source]):
            warn(f"{source.name} ran without probes, so its statements count as missed")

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

    def _prepare_shadow(self, interp: Interpreter, source: Source) -> ShadowText:
        probes, literals = {}, []
        for statement, number in self._numbers[source].items():
            if interp is self._ticking and _repeats_compiled(statement.script):
                literals.append(f"tcldbg{number}")
                probes[statement] = (f"::tcldbg::llength tcldbg{number};",)
            else:
                probes[statement] = (f"::tcldbg::record::ran {number};",)
        interp.record.hold_literals(literals)
        return self._runtime.rewriter.shadow_of(interp, source, probes)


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
