"""Where a live proc, method or lambda was written."""

from typing import NamedTuple

from tcldbg.interp import lists
from tcldbg.interp.syntax import collapse_continuations
from tcldbg.session import Source
from tcldbg.session.run import Run
from tcldbg.session.target import Target


class Origin(NamedTuple):
    source: Source | None = None
    line: int = 0
    written: str | None = None
    """The body as the file has it, starting on `line`. None for one that the program put together."""
    is_known_to_tcl: bool = False

    @property
    def path(self) -> str | None:
        return self.source.path if self.source else None

    @property
    def is_library(self) -> bool:
        return self.source is not None and self.source.is_library


def find_origin(run: Run, target: Target, name: str, holder: str, body: str) -> Origin | None:
    """Tcl knows for most. Otherwise the text is looked for in the files that were loaded."""
    if holder and (known := target.ask_list("originOf", holder)):
        source, line = run.locator.source_of_file(target, known[0]), int(known[1])
        if source:
            return Origin(source, line, _written_on(source, line, body), True)
    found = run.locator.bodies_like(name, body)
    if not found:
        return None
    script = min(found, key=lambda each: each.name != name.lstrip(":"))
    line = script.document.line_of(script.start)
    return Origin(
        run.session.sources.of(script.document), line, script.text if script.value == body else None
    )


def _written_on(source: Source, line: int, body: str) -> str | None:
    """Tcl holds a body with its continuation lines joined."""
    text = source.text
    start, end = source.document.line_span(line)
    if text.find("{" + body + "}", start, end + len(body) + 1) >= 0:
        return body
    while (start := text.find("{", start, end) + 1) > 0:
        written = text[start : lists.closing_brace(text, start)]
        if collapse_continuations(written) == body:
            return written
    return None
