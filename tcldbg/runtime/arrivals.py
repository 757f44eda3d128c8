"""Putting probes into text at the moment it becomes code: as a body is defined, or a script is evaluated.

The word that the text was written as may also be data, and stays as it is.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Protocol

from tcldbg.code import receivers
from tcldbg.code.instrument import Probes, code_in, instrument, is_added_binding, lambda_quote
from tcldbg.code.origins import Copy, Evidence
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import AGENT, Calls, Definition, Evaluation
from tcldbg.interp.syntax import Command, Role, Script

from .children import Children
from .locator import Locator
from .rewriter import Rewriter
from .stack import StackReader
from .thread import Interpreter, Thread


class Prober(Protocol):
    """The debugger, or `cover`."""

    def matters(self, written: Script) -> bool:
        """Whether this may hold a statement that gets a probe."""

    @property
    def awaited_words(self) -> Collection[Script] | None:
        """Those that matter and may be data. None if they are too many to try."""

    def probes_for(self, interp: Interpreter, commands: dict[Command, list[Command]]) -> Probes:
        """These commands are about to become code. Each has those that it may have been written as."""

    def on_read(self, interp: Interpreter, source: Source) -> None:
        """The program is evaluating a file that it has read itself."""


class Arrivals:
    def __init__(
        self,
        thread: Thread,
        sources: Sources,
        locator: Locator,
        reader: StackReader,
        rewriter: Rewriter,
        children: Children,
    ) -> None:
        self.prober: Prober
        self._sources, self._locator, self._reader = sources, locator, reader
        self._rewriter, self._children = rewriter, children
        thread.on(Calls.evaluating, self.evaluate)
        thread.on(Calls.replaced, lambda _, /, builtin: locator.origins.evaluating_builtins.add(builtin))

    def probe_definition(
        self, interp: Interpreter, definition: Definition, has_probes: bool, depth: int = 0, level: int = 0
    ) -> list[Command]:
        """Gives a live body the probes that it should have. Returns the statements of those that it cannot be given."""
        body = self._locator.live_body(interp, definition, self._evidence(interp, depth, level))
        # A body that is just as it was written need only be parsed where it matters.
        inside = code_in(body.script, enters=(lambda _: True) if body.copy else self.prober.matters)
        commands = {each: _alike(each, body.originals(each)) for each in inside}
        probes = dict(self.prober.probes_for(interp, commands))
        if not (probes or (has_probes and body.word)):
            return []
        rewriting = self._rewriter.rewriting(definition, body.script, probes)
        if probes:
            self._rewriter.hide_in(interp, rewriting.body, probes.copy)
        if interp.rewrite.redefine(definition.holder, rewriting):
            return []
        return [original for each in probes for original in commands[each]]

    def evaluate(
        self,
        interp: Interpreter,
        kind: str,
        words: list[str],
        depth: int,
        level: int,
        placed: dict[Command, tuple[str, ...]] | None = None,
    ) -> Evaluation:
        """`placed` gets the probes that go in."""
        changed, lasts = list(words), True
        for start, end, role, child in reversed([*receivers.script_words(kind, words)]):
            text = receivers.joined(words[start:end])
            if AGENT in text:
                continue
            document, scripts = receivers.parse(text, role)
            copy = self._locator.origins.copy(document, self._evidence(interp, depth, level))
            # A body gets its probes when it is defined, where its name helps to find it.
            commands = {
                each: _alike(each, copy.originals(each))
                for script in scripts
                for each in code_in(script, lambda inner: not inner.name)
            }
            commands = {
                each: written for each, written in commands.items() if written and not is_added_binding(each)
            }
            self._learn(interp, copy, scripts, commands)
            lasts &= not copy.depends_on_moment
            if not any(self.prober.matters(each.script) for written in commands.values() for each in written):
                continue
            runner = self._children.with_agent(interp, child)
            if runner and (probes := dict(self.prober.probes_for(runner, commands))):
                changed[start:end] = [probed := instrument(document.root, probes)]
                if placed is not None:
                    placed |= probes
                quotes = lambda_quote(probed, text) if role is Role.LAMBDA else {}
                for each in {interp, runner}:
                    self._rewriter.hide_in(each, probed, probes.copy, quotes)
        return Evaluation(lasts, changed if changed != words else [])

    def _learn(
        self,
        interp: Interpreter,
        copy: Copy,
        scripts: Sequence[Script],
        commands: dict[Command, list[Command]],
    ) -> None:
        for script in scripts:
            written = commands.get(script.statements[-1], []) if script.statements else []
            if script.role is Role.DEFINITION and len(written) == 1:
                written[0].script.learn(Role.DEFINITION, "")
        for match in copy.words(copy.document.root):
            source = self._sources.of(match.written.document)
            if match.is_whole:
                self._locator.origins.note_run_whole(match.written)
            if match.written.owner is None and not self._sources.is_loaded(source):
                self._sources.mark_loaded(source, by_host=True)
                self.prober.on_read(interp, source)

    def _evidence(self, interp: Interpreter, depth: int, level: int) -> Evidence:
        def call_words() -> list[str]:
            return interp.stack.call_words(level) if level else []

        running = partial(self._reader.commands, interp, depth, level)
        just_read = partial(self._locator.just_read, interp)
        return Evidence("", running, call_words, just_read, self.prober.matters, self.prober.awaited_words)


def _alike(command: Command, written: list[Command]) -> list[Command]:
    """The brackets of a statement that was rewritten stand for the statement, but must not get its probe."""
    return [each for each in written if command.is_statement or not each.is_statement]
