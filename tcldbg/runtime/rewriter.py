"""Putting text into the program's files and bodies, where the program will not see it."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from tcldbg.code.instrument import Probes, error_quotes, instrument
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import EVALUATED, Definition, FileLine, Rewriting
from tcldbg.interp.syntax import Script, collapse_continuations

from .files import Files
from .thread import Interpreter


class ShadowText(NamedTuple):
    name: str
    text: str


class Rewriter:
    def __init__(self, sources: Sources, files: Files) -> None:
        self.pattern = ""
        """Matches all that is put in, for a user whose probes are too many to list."""
        self.supplies_origins = False
        """Tcl 8.5 remembers where a proc was written, but does not tell."""
        self._sources = sources
        self._files = files

    def shadow_of(self, interp: Interpreter, source: Source, probes: Probes) -> ShadowText:
        """What to give `divert_source`."""
        self.hide(interp, probes)
        return ShadowText(
            self._files.new_shadow(source, probes).name, instrument(source.document.root, probes)
        )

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
        if self.supplies_origins and source.path and body.owner.name == "proc":
            origin = FileLine(source.path, body.document.line_of(body.start))
        return Rewriting(wrap(probed), wrap(written), origin, self._files.new_shadow(source, probes).name)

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
