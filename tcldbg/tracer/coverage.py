"""`tcldbg cover`: a probe before every statement of each file, as it is sourced."""

from dataclasses import dataclass, field
from functools import cache

from tcldbg.code.instrument import (
    AROUND_SCRIPTS,
    Probes,
    can_hold_probe,
    doubtful_word,
    evaluating_commands,
    has_computed_scripts,
    is_added_binding,
)
from tcldbg.code.needles import Needles, with_needles_of
from tcldbg.code.receivers import may_be_package_script
from tcldbg.code.source import Source
from tcldbg.code.statements import first_statements, looks_like_code, statements_in
from tcldbg.interp.protocol import TICK_MILLISECONDS, Calls, Definition
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.messages import warn
from tcldbg.runtime.process import Kind, Program
from tcldbg.runtime.rewriter import ShadowText
from tcldbg.runtime.runtime import Loading
from tcldbg.runtime.thread import Interpreter

from .covered import Coverage
from .filters import Filter
from .recorder import Recorder

_PROBE_PATTERN = r"::tcldbg::(?:record::ran |llength tcldbg)\d+;"
_MOST_OPENED = 200


@dataclass
class _Awaited:
    """The same for all threads of a process."""

    needles: Needles = field(default_factory=Needles)


class CoverageRecorder(Recorder):
    def __init__(self, program: Program, coverage: Coverage, wanted: Filter) -> None:
        super().__init__(program)
        self._coverage = coverage
        self._wanted = wanted
        self._numbers: dict[Command, int] = {}
        self._files: dict[Source, dict[Command, tuple[str, ...]]] = {}
        """For each, the commands that get a probe in the file itself."""
        self._shadows: dict[tuple[Interpreter, Source], ShadowText] = {}
        self._admits = cache(wanted.admits)
        self._awaited = _Awaited()
        self._opened: set[Source] = set()
        self._ticking: Interpreter | None = None

    def listen(self) -> None:
        origin = self._runtime.origin
        if origin and origin.kind is Kind.PROCESS:
            self._files, self._opened, self._awaited = {}, set(), _Awaited()
        self._shadows, self._ticking = {}, None
        self._runtime.rewriter.pattern = _PROBE_PATTERN
        self._runtime.arrivals.prober = self
        self._runtime.thread.on(Calls.defined, self._on_defined)

    def begin(self, interp: Interpreter) -> None:
        interp.errors.follow_errors(True)
        interp.rewrite.follow_opens(["*"])
        ticks = interp.record.start_recording(0 if interp.path else TICK_MILLISECONDS, False)
        if ticks:
            self._ticking = interp
        interp.record.start_covering(interp is self._ticking)
        self._await([])

    def take(self, words: list[str]) -> None:
        self._coverage.ran.update(map(int, words))

    def adopts_at_once(self) -> bool:
        return True

    def reads(self, path: str) -> bool:
        return self._wanted.library

    def may_rewrite(self, source: Source) -> bool:
        return True

    def on_loading(self, interp: Interpreter, loading: Loading) -> None:
        source, runner = loading.source, self._runtime.children.with_agent(interp, loading.child)
        self.on_read(interp, source)
        if self._runtime.family.members:
            # Another thread may have been the first to read it.
            self._await([])
        if not (loading.is_standard and runner):
            self.on_opened(interp, source)
            return
        if not self._files[source]:
            return
        if (runner, source) not in self._shadows:
            probes = self._probes(runner, {each: [each] for each in self._files[source]}, self._files[source])
            self._shadows[runner, source] = self._runtime.rewriter.shadow_of(runner, source, probes)
        if not interp.rewrite.divert_source(loading.invocation, *self._shadows[runner, source]):
            warn(f"{source.name} ran without probes, so its statements count as missed")

    def on_job(self, interp: Interpreter) -> None:
        self._await([])

    def on_opened(self, interp: Interpreter, source: Source) -> None:
        if source not in self._opened and len(self._opened) < _MOST_OPENED:
            self._opened.add(source)
            if source in self._files or looks_like_code(source.document.root):
                self._await([each for each, _ in statements_in(source.document.root, "", [])])

    def on_read(self, interp: Interpreter, source: Source) -> None:
        if source not in self._files:
            counted = self._count(source.document.root)
            if counted and may_be_package_script(source.document.root):
                interp.tell(interp.rewrite.follow_package_scripts, True)
            self._files[source] = dict.fromkeys(filter(can_hold_probe, counted), ())
            if counted:
                self._files[source] |= {
                    each: (AROUND_SCRIPTS,)
                    for each in evaluating_commands(source.document)
                    if each.script.is_code
                }

    def matters(self, written: Script) -> bool:
        return self._sources.of(written.document) in self._files or written.owner is None

    @property
    def awaited_words(self) -> None:
        return None

    def probes_for(self, interp: Interpreter, commands: dict[Command, list[Command]]) -> Probes:
        known = {
            each: [one for one in written if self.matters(one.script)] for each, written in commands.items()
        }
        for word in {doubtful_word(one) for written in known.values() for one in written}:
            if word and word not in self._coverage.code_words:
                self._coverage.code_words.add(word)
                self._count(word)
        around = {each: (AROUND_SCRIPTS,) for each, written in known.items() if written}
        return self._probes(
            interp, known, {each: texts for each, texts in around.items() if has_computed_scripts(each)}
        )

    def _on_defined(
        self,
        interp: Interpreter,
        definition: Definition,
        has_probes: bool,
        script: str,
        depth: int,
        level: int,
    ) -> None:
        if not has_probes:
            self._runtime.arrivals.probe_definition(interp, definition, False, depth, level)

    def _count(self, script: Script) -> list[Command]:
        """Numbers the statements that are code now that this script is, and waits for the words that may be."""
        source = self._sources.of(script.document)
        path = source.path or ""
        words: list[tuple[Script, str]] = []
        name = next((each.name for each in script.enclosing() if each.name), "")
        counted = [each for each, owner in statements_in(script, name, words) if self._admits(owner, path)]
        for statement in counted:
            if statement not in self._numbers and not is_added_binding(statement):
                self._numbers[statement] = len(self._coverage.statements)
                self._coverage.statements.append((source, statement))
        doubtful = [
            word
            for word, owner in words
            if (self._wanted.is_selective or self._admits(owner, path)) and looks_like_code(word)
        ]
        self._coverage.doubtful_words |= {
            word: source for word, owner in words if word in doubtful and self._admits(owner, path)
        }
        if script.owner is None:
            self._await(first_statements(doubtful))
        return counted

    def _await(self, statements: list[Command]) -> None:
        needles = self._awaited.needles = with_needles_of(self._awaited.needles, statements)
        foreign = [] if self._wanted.library else self._sources.library_patterns
        for interp in self._runtime.thread:
            interp.tell(interp.rewrite.await_text, [], needles, bool(needles.pieces), foreign, 0)

    def _probes(self, interp: Interpreter, commands: dict[Command, list[Command]], others: Probes) -> Probes:
        probes, literals = {each: texts for each, texts in others.items() if texts}, []
        for command, written in commands.items():
            for number in (self._numbers[each] for each in written if each in self._numbers):
                if (
                    interp is self._ticking
                    # Tcl 8.5 does not tell what a literal has become.
                    and not interp.is_tcl85
                    and command.script.is_code
                    and command in written
                    and _repeats_compiled(command.script)
                ):
                    literals.append(f"tcldbg{number}")
                    text = f"::tcldbg::llength tcldbg{number};"
                else:
                    text = f"::tcldbg::record::ran {number};"
                probes[command] = (text, *probes.get(command, ()))
        if literals:
            interp.record.hold_literals(literals)
        return probes


def _repeats_compiled(script: Script) -> bool:
    """Tcl always compiles loops and definitions. Code for another time or frame, it may not."""
    roles = (outer.role for outer in script.enclosing())
    decisive = next((role for role in roles if role in (Role.LOOP, Role.DEFINITION, Role.DEFERRED)), None)
    return decisive in (Role.LOOP, Role.DEFINITION)
