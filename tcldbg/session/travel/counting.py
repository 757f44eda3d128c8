"""Probing while a run is recorded. Every statement gets the same probe, whatever the breakpoints are.

So nothing is ever defined anew for a breakpoint's sake, and the count of statements stays one that a replay can
repeat. A probe calls the debugger only at the statements that have actions.
"""

import os

from tcldbg.code.instrument import (
    Probes,
    can_hold_probe,
    code_in,
    doubtful_word,
    evaluating_commands,
    has_computed_scripts,
    is_added_binding,
)
from tcldbg.code.names import last_name
from tcldbg.code.needles import Needles, with_needles_of
from tcldbg.code.source import Source
from tcldbg.code.statements import first_statements, looks_like_code, statements_in
from tcldbg.interp.protocol import AT_RECORDED, Definition
from tcldbg.interp.syntax import Command, Script, collapse_continuations
from tcldbg.runtime.runtime import Loading
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.thread import Interpreter

from ..probing import Probing
from .ticks import text_key, tick_probes
from .writer import Writer

_MOST_OPENED = 200
_TELLING = 10


class CountingProbing(Probing):
    writer: Writer

    def start(self, writer: Writer) -> None:
        self.writer = writer
        self.counted: dict[Command, Command] = {}
        """For each statement that has had a probe, the one whose number that bears. Twins share one."""
        self._statements: set[Command] = set()
        self._in_files: dict[Source, list[Command]] = {}
        self._code_words: set[Script] = set()
        self._opened: set[Source] = set()
        self._needles = Needles()
        self._defining: tuple[dict[Command, list[Command]], list[Command]] | None = None
        self._is_defining = False

    def configure(self, uses_probes: bool, logged_procs: object) -> None:
        assert isinstance(logged_procs, frozenset)
        super().configure(False, logged_procs)

    def steps_everywhere(self) -> bool:
        """For a breakpoint where no probe goes: in Tcl's library, or in a child interpreter."""
        return bool(self.actions) and (
            len(self._thread.interpreters) > 1 or any(map(self._lacks_probe, self.actions))
        )

    def may_rewrite(self, source: Source) -> bool:
        return not source.is_library

    def probes_in(self, runner: Interpreter, source: Source) -> Probes:
        """Only for what goes on after the recording has ended."""
        return self._probes(*self._of_file(source))

    def probes_to_go_on_with(self, loop: Command) -> Probes:
        scope = loop.script.scope
        inside = [*code_in(scope, lambda _: True)]
        counted = {each: [self.counted[each]] for each in inside if each in self.counted}
        return self._probes(counted, [*filter(has_computed_scripts, inside)])

    def load(self, interp: Interpreter, loading: Loading) -> None:
        source = loading.source
        if interp.path or loading.child or source.is_library:
            self._children.with_agent(interp, loading.child)
        elif interp.journal.is_imaging():
            self._in_files[source] = []
        elif loading.is_standard:
            originals, evaluating = self._of_file(source)
            shadow = self._rewriter.shadow_of(interp, source, self._probes(originals, evaluating))
            if interp.rewrite.divert_source(loading.invocation, *shadow):
                self._write(
                    interp, text_key("file", source.text), source.document.root, originals, evaluating
                )
            else:
                interp.journal.give_up(f"no copy of {source.name} can be written")
        else:
            self.on_opened(source)
        self._gather()
        self._send_tables()

    def on_opened(self, source: Source) -> None:
        if source not in self._opened and len(self._opened) < _MOST_OPENED and not source.is_library:
            self._opened.add(source)
            if self._sources.is_loaded(source) or looks_like_code(source.document.root):
                statements = [each for each, _ in statements_in(source.document.root, "", [])]
                self._needles = with_needles_of(self._needles, statements)

    def on_defined(
        self, interp: Interpreter, definition: Definition, has_probes: bool, depth: int, level: int
    ) -> None:
        if not has_probes and not interp.path:
            self._is_defining, self._defining = True, None
            try:
                refused = self._arrivals.probe_definition(interp, definition, False, depth, level)
            finally:
                self._is_defining = False
            if self._defining and not refused:
                key = text_key("body", definition.body, definition.name)
                self._write(interp, key, self._locator.live_body(interp, definition).script, *self._defining)
        super().on_defined(interp, definition, has_probes, depth, level)

    def matters(self, written: Script) -> bool:
        source = self._sources.of(written.document)
        return source.path is not None and not source.is_library

    def on_read(self, interp: Interpreter, source: Source) -> None:
        self._of_file(source)
        super().on_read(interp, source)

    def probes_for(self, interp: Interpreter, commands: dict[Command, list[Command]]) -> Probes:
        if interp.path:
            return {}
        known = {each: [*filter(self._is_in_file, written)] for each, written in commands.items()}
        for one in {one for written in known.values() for one in written}:
            self._count(self._sources.of_command(one).document.root)
            if word := doubtful_word(one):
                self._count(word)
        originals = {
            each: own
            for each, written in known.items()
            if (own := [*filter(self._statements.__contains__, written)])
        }
        evaluating = [each for each, written in known.items() if written and has_computed_scripts(each)]
        if not (probes := self._probes(originals, evaluating)):
            return {}
        if self._is_defining:
            self._defining = originals, evaluating
        else:
            root = next(iter(probes)).script.document.root
            self._write(interp, text_key("script", root.text), root, originals, evaluating)
        written = {one for each in originals.values() for one in each}
        self._placements.settle(written)
        self._placements.bind(written & self.actions.keys())
        self._gather()
        self._send_tables()
        return probes

    def _lacks_probe(self, statement: Command) -> bool:
        source = self._sources.of_command(statement)
        is_passed_over = (
            source in self._in_files and statement.script.is_code and statement not in self._statements
        )
        return source.is_library or source.path is None or is_passed_over

    def _is_in_file(self, statement: Command) -> bool:
        return self.matters(statement.script)

    def _of_file(self, source: Source) -> tuple[dict[Command, list[Command]], list[Command]]:
        if source not in self._in_files:
            self._in_files[source] = [*filter(can_hold_probe, self._count(source.document.root))]
        evaluating = [each for each in evaluating_commands(source.document) if each.script.is_code]
        return {each: [each] for each in self._in_files[source]}, evaluating

    def _count(self, script: Script) -> list[Command]:
        """The statements that are code now that this script is. It starts to wait for the words that may be."""
        is_file = script.owner is None
        if script in self._code_words and not (
            is_file and self._sources.of(script.document) not in self._in_files
        ):
            return []
        self._code_words.add(script)
        words: list[tuple[Script, str]] = []
        statements = [
            each for each, _ in statements_in(script, "", words, True) if not is_added_binding(each)
        ]
        self._statements.update(statements)
        if is_file:
            self._in_files[self._sources.of(script.document)] = [*filter(can_hold_probe, statements)]
            self._await(
                self._sources.of(script.document), [word for word, _ in words if looks_like_code(word)]
            )
        return statements

    def _await(self, source: Source, words: list[Script]) -> None:
        grown = with_needles_of(self._needles, first_statements(words))
        if (source.path or "").startswith(os.path.dirname(self._sources.main_path)):
            self._needles = grown
        else:
            # A needle that says little costs a round trip at many an `eval`. That is too much for a package's sake.
            telling = {each for each in grown.pieces if len(each) >= _TELLING}
            self._needles = self._needles._replace(pieces=self._needles.pieces | telling)

    def _probes(self, originals: dict[Command, list[Command]], evaluating: list[Command]) -> Probes:
        for written in originals.values():
            self.counted |= dict.fromkeys(written, written[0])
        numbers = {each: self._numbers.number(written[0]) for each, written in originals.items()}
        return tick_probes(AT_RECORDED, numbers, evaluating)

    def _write(
        self,
        interp: Interpreter,
        key: str,
        script: Script,
        originals: dict[Command, list[Command]],
        evaluating: list[Command],
    ) -> None:
        text = script.document.text
        # Tcl has joined the continuation lines of a body.
        is_collapsed = script.owner is not None and "\\\n" in script.text

        def offset(command: Command) -> int:
            before = command.start - script.start
            return len(collapse_continuations(text[script.start : command.start])) if is_collapsed else before

        by_offset = {offset(each): written for each, written in originals.items()}
        self.writer.write_probes(key, interp.outside.now(), by_offset, [*map(offset, evaluating)])

    def _bring_in_line(self, interp: Interpreter, stack: list[Activation], tidy: bool) -> None:
        self._placements.bind([each for each in self.actions if each in self.counted])

    def _send_tables(self) -> None:
        table = {self._numbers.number(each): todo for each, todo in self.actions.items()}
        for statement, todo in self.actions.items():
            table.setdefault(self._numbers.number(self.counted.get(statement, statement)), todo)
        self._needles = with_needles_of(
            self._needles, filter(doubtful_word, self.actions.keys() - self.counted.keys())
        )
        names = sorted({last_name(name) for name in (*self._placements.proc_names(), *self._logged_procs)})
        for interp in self._thread:
            interp.tell(interp.debug.set_actions, table)
        main, foreign = self._thread.main, self._sources.library_patterns
        main.tell(main.journal.want_statements, [*table], self._watcher.has_conditions())
        main.tell(main.rewrite.follow_opens, ["*"])
        main.tell(main.rewrite.await_text, names, self._needles, bool(self._needles.pieces), foreign, 0)
