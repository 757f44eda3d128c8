"""Sources and positions as the editor counts and names them."""

import os
from itertools import count

from tcldbg.session import Location, SessionError, Source

from .channel import Json
from .fields import Fields


class Places:
    def __init__(self) -> None:
        self.first_line = 1
        self.first_column = 1
        self.completes_by_bytes = False
        """nvim-dap counts a completion's place in bytes, and its start from 0 whatever it has announced."""
        self._editor_paths: dict[str, str] = {}
        self._numbers = count(1)
        self._references: dict[Source, int] = {}
        self._sources: dict[int, Source] = {}

    def remember(self, path: str) -> None:
        """The session resolves links, and an editor would open the resolved path as a second file."""
        if os.path.isabs(path) and os.path.exists(path):
            self._editor_paths[os.path.realpath(path)] = os.path.normpath(path)

    def source(self, source: Source) -> Json:
        described: Json = {"name": os.path.basename(source.path) if source.path else source.name}
        if source.path:
            described["path"] = self._editor_paths.get(source.path, source.path)
        if source.has_changed or not source.is_on_disk:
            reference = self._references.setdefault(source, next(self._numbers))
            self._sources[reference] = source
            described["sourceReference"] = reference
        if source.has_changed:
            described["origin"] = "as it was loaded: the file has changed"
        return described

    def referenced(self, fields: Fields) -> Source | None:
        reference = fields.part("source").get("sourceReference", 0) or fields.get("sourceReference", 0)
        if reference and reference not in self._sources:
            raise SessionError(f"there is no source {reference}")
        return self._sources.get(reference)

    def line(self, location: Location) -> Json:
        return {"source": self.source(location.source), "line": location.line - 1 + self.first_line}

    def span(self, location: Location) -> Json:
        span = self.line(location) | {"column": self._column(location.source, location.line, location.column)}
        if location.end_line:
            span["endLine"] = location.end_line - 1 + self.first_line
            span["endColumn"] = self._column(location.source, location.end_line, location.end_column)
        return span

    def _column(self, source: Source, line: int, column: int) -> int:
        return utf16_length(source.line(line)[: column - 1]) + self.first_column


def utf16_length(text: str) -> int:
    """The protocol counts columns in these units."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def utf16_prefix(text: str, length: int) -> str:
    return text.encode("utf-16-le", "surrogatepass")[: 2 * max(length, 0)].decode("utf-16-le", "replace")
