"""`tcldbg cover`: a probe before every statement of each file, as it is sourced."""

from dataclasses import dataclass, field
from functools import cache

from tcldbg.code.instrument import (
    AROUND_SCRIPTS,
    Probes,
    doubtful_word,
    has_computed_scripts,
    with_insertions,
)
from tcldbg.code.needles import Needles, merged, needles_of
from tcldbg.code.receivers import may_be_package_script
from tcldbg.code.source import Source
from tcldbg.code.statements import looks_like_code, statements_in
from tcldbg.interp.protocol import TICK_MILLISECONDS, Calls, Definition
from tcldbg.interp.syntax import Command, Document, Role, Script
from tcldbg.messages import warn
from tcldbg.runtime.native import load_library
from tcldbg.runtime.process import Kind, Program
from tcldbg.runtime.rewriter import ShadowText
from tcldbg.runtime.runtime import Loading
from tcldbg.runtime.thread import Interpreter

from .covered import Coverage
from .filters import Filter
from .outline import Outline, outline_of, outline_of_file, probes_around_scripts, repeats_compiled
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
        self._numbers: dict[tuple[Document, int], int] = {}
        """By the start of each statement."""
        self._files: dict[Source, Outline] = {}
        """With only the statements that count."""
        self._shadows: dict[tuple[Interpreter, Source], ShadowText] = {}
        self._admits = cache(wanted.admits)
        self._awaited = _Awaited()
        self._opened: set[Source] = set()
        self._ticking: Interpreter | None = None
        self._held: set[int] = set()
        """The statements whose literal that interpreter's agent holds."""

    def listen(self) -> None:
        origin = self._runtime.origin
        if origin and origin.kind is Kind.PROCESS:
            self._files, self._opened, self._awaited = {}, set(), _Awaited()
        self._shadows, self._ticking, self._held = {}, None, set()
        self._runtime.rewriter.pattern = _PROBE_PATTERN
        self._runtime.arrivals.prober = self
        self._runtime.thread.on(Calls.defined, self._on_defined)

    def begin(self, interp: Interpreter) -> None:
        if not (interp.path or self._runtime.is_further_thread):
            load_library(interp)
        interp.errors.follow_errors(True)
        self._runtime.rewriter.defer_quotes(interp)
        interp.rewrite.follow_opens(["*"])
        interp.rewrite.pass_over_probed()
        ticks = interp.record.start_recording(0 if interp.path else TICK_MILLISECONDS, False)
        if ticks:
            self._ticking = interp
        interp.record.start_covering(interp is self._ticking)
        self._await()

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
            self._await()
        if not (loading.is_standard and runner):
            self.on_opened(interp, source)
            return
        if not self._files[source].statements:
            return
        if (runner, source) not in self._shadows:
            self._shadows[runner, source] = self._shadow(runner, source)
        if not interp.rewrite.divert_source(loading.invocation, *self._shadows[runner, source]):
            warn(f"{source.name} ran without probes, so its statements count as missed")

    def on_job(self, interp: Interpreter) -> None:
        self._await()

    def on_opened(self, interp: Interpreter, source: Source) -> None:
        if source not in self._opened and len(self._opened) < _MOST_OPENED:
            self._opened.add(source)
            if source in self._files or looks_like_code(source.document.root):
                self._await(needles_of(each for each, _ in statements_in(source.document.root, "", [])))

    def on_read(self, interp: Interpreter, source: Source) -> None:
        if source not in self._files:
            outline = self._files[source] = self._count(source, outline_of_file(source.document))
            self._await(outline.needles)
            if outline.statements and may_be_package_script(source.document.root):
                interp.tell(interp.rewrite.follow_package_scripts, True)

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
                self._count(self._sources.of(word.document), outline_of(word))
        probes, literals = {}, set[int]()
        for command, written in known.items():
            # A text that is neither in a file nor a body may be on its way to another thread.
            stays = command in written or [*command.script.enclosing()][-1].role is Role.DEFINITION
            is_compiled = stays and repeats_compiled(command.script)
            numbers = (
                self._numbers.get((each.script.document, each.start))
                for each in reversed(written)
                if each.is_statement
            )
            texts = [self._probe(interp, each, is_compiled, literals) for each in numbers if each is not None]
            if texts := texts + [AROUND_SCRIPTS] * bool(written and has_computed_scripts(command)):
                probes[command] = tuple(texts)
        self._hold(interp, literals)
        return probes

    def _on_defined(
        self,
        interp: Interpreter,
        definition: Definition,
        has_probes: bool,
        script: str,
        depth: int,
        level: int,
    ) -> None:
        if not has_probes and (self._wanted.library or not self._sources.is_library(script)):
            self._runtime.arrivals.probe_definition(interp, definition, False, depth, level)

    def _count(self, source: Source, outline: Outline) -> Outline:
        """Numbers the statements of a script that has turned out to be code."""
        path, coverage = source.path or "", self._coverage
        counted = [each for each in outline.statements if self._admits(each.owner, path)]
        for statement in counted:
            if (source.document, statement.start) not in self._numbers:
                self._numbers[source.document, statement.start] = len(coverage.statements)
                coverage.statements.append((source, statement.start, statement.end))
        coverage.doubtful_words |= {
            (source, start): None for start, owner in outline.words if self._admits(owner, path)
        }
        return outline._replace(statements=counted)

    def _await(self, more: Needles | None = None) -> None:
        needles = self._awaited.needles = merged(self._awaited.needles, more or Needles())
        foreign = [] if self._wanted.library else self._sources.library_patterns
        # Another thread may have copied any body for this one, with `info body`.
        names = ["*"] if self._runtime.is_further_thread else []
        for interp in self._runtime.thread:
            interp.tell(interp.rewrite.await_text, names, needles, bool(needles.pieces), foreign, 0)

    def _shadow(self, interp: Interpreter, source: Source) -> ShadowText:
        outline, document, literals = self._files[source], source.document, set[int]()
        texts = {
            each.start: self._probe(interp, self._numbers[document, each.start], each.is_compiled, literals)
            for each in outline.statements
            if each.can_hold_probe
        }
        self._hold(interp, literals)

        def probes() -> Probes:
            around = probes_around_scripts(document)
            statements = (each for each, _ in statements_in(document.root, "", []) if each.start in texts)
            return {**around, **{each: (texts[each.start], *around.get(each, ())) for each in statements}}

        probed = with_insertions(document.text, [*texts.items(), *outline.insertions])
        return self._runtime.rewriter.shadow_with(interp, source, probed, probes)

    def _probe(self, interp: Interpreter, number: int, is_compiled: bool, literals: set[int]) -> str:
        # Tcl 8.5 does not tell what a literal has become.
        if is_compiled and interp is self._ticking and not interp.is_tcl85:
            literals.add(number)
            return f"::tcldbg::llength tcldbg{number};"
        return f"::tcldbg::record::ran {number};"

    def _hold(self, interp: Interpreter, numbers: set[int]) -> None:
        if new := numbers - self._held:
            self._held |= new
            interp.record.hold_literals([f"tcldbg{each}" for each in new])
