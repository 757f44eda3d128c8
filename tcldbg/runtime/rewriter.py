"""Putting text into the program's files and bodies, where the program will not see it."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from tcldbg.code.instrument import Probes, error_quotes, instrument
from tcldbg.code.names import last_name
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import EVALUATED, Calls, Definition, FileLine, Rewriting
from tcldbg.interp.syntax import Command, Script, collapse_continuations

from .deferred_quotes import DeferredQuotes
from .files import Files
from .thread import Interpreter, Thread


class ShadowText(NamedTuple):
    name: str
    text: str


class Rewriter:
    def __init__(self, thread: Thread, sources: Sources, files: Files) -> None:
        self.pattern = ""
        """Matches all that is put in, for a user whose probes are too many to list."""
        self._deferred: DeferredQuotes | None = None
        self._thread = thread
        self._sources = sources
        self._files = files
        thread.on(Calls.quotes_wanted, self._on_quotes_wanted)

    def defer_quotes(self, interp: Interpreter) -> None:
        """For a user who puts probes everywhere, and stays until the program ends."""
        self._deferred = self._deferred or DeferredQuotes()
        interp.rewrite.ask_for_quotes()

    def shadow_of(self, interp: Interpreter, source: Source, probes: Probes) -> ShadowText:
        """What to give `divert_source`."""
        self.hide(interp, probes)
        return ShadowText(
            self._files.new_shadow(source, probes).name, instrument(source.document.root, probes)
        )

    def shadow_with(
        self, interp: Interpreter, source: Source, probed: str, probes: Callable[[], Probes]
    ) -> ShadowText:
        """The same for a text that has its probes already, and need not be parsed."""
        self.hide_in(interp, probed, probes)
        return ShadowText(self._files.new_shadow(source, {}, is_whole=False).name, probed)

    def rewriting(
        self, definition: Definition, body: Script | None, probes: Probes, wrap: Callable[[str], str] = str
    ) -> Rewriting:
        """What to give `redefine`. `body` is where the definition's was written, and has the probes."""
        if body is None or (body.owner and body.value != definition.body):
            return Rewriting(wrap(definition.body), wrap(definition.body), None, "")
        written = instrument(body, probes)
        probed = collapse_continuations(written)
        if body.owner is None:
            return Rewriting(wrap(written), "", None, "")
        source, origin = self._sources.of(body.document), definition.origin
        is_proc = definition.holder.kind == "proc" and body.owner.name == "proc"
        # Tcl 8.5 remembers where a proc was written, but does not tell.
        if (
            self._thread.main.is_tcl85
            and source.path
            and is_proc
            and _may_define(body.owner, definition.name)
        ):
            origin = FileLine(source.path, body.owner.line)
        if origin and is_proc and origin.line == body.owner.line:
            origin = origin._replace(line=body.document.line_of(body.start))
        return Rewriting(wrap(probed), wrap(written), origin, self._files.new_shadow(source, probes).name)

    def hide_in(
        self,
        interp: Interpreter,
        probed: str,
        probes: Callable[[], Probes],
        more_quotes: Mapping[str, str] = {},
    ) -> None:
        """Like `hide`, for the probes of one text."""
        if self._deferred is None:
            self.hide(interp, probes(), more_quotes)
            return
        interp.tell(interp.rewrite.hide_probes, EVALUATED, self.pattern, {}, {})
        if self._deferred.is_full:
            for each in self._thread:
                self._on_quotes_wanted(each, "")
            self._deferred = DeferredQuotes()
        self._deferred.add(probed, lambda: {**error_quotes(probes()), **more_quotes})

    def _on_quotes_wanted(self, interp: Interpreter, error_info: str) -> None:
        if self._deferred and (quotes := self._deferred.take(interp, error_info)):
            self.hide(interp, {}, quotes)

    def hide(self, interp: Interpreter, probes: Probes, more_quotes: Mapping[str, str] = {}) -> None:
        quotes: defaultdict[str, dict[str, str]] = defaultdict(dict)
        for probed, original in {**error_quotes(probes), **more_quotes}.items():
            first = re.search(self.pattern, probed)
            quotes[first[0] if first else ""][probed] = original
        listed = {
            *EVALUATED,
            *(() if self.pattern else (text for texts in probes.values() for text in texts)),
        }
        interp.rewrite.hide_probes(listed, self.pattern, quotes.pop("", {}), quotes)


def _may_define(command: Command, name: str) -> bool:
    """A generated body may happen to equal that of another proc."""
    written = command.words[1].literal
    return written is None or last_name(written) == last_name(name)
