"""Our share of writing a recording: the sources, where probes went, and what happened to the run."""

import os
from collections.abc import Callable, Collection, Mapping

from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.syntax import Command

from .frames import framed


class Writer:
    def __init__(self, sources: Sources, limit: int, notice: Callable[[str], None]) -> None:
        self.path = ""
        self.limit = limit
        self.end_cause = ""
        """Why nothing more is recorded."""
        self._sources, self._notice = sources, notice
        self._files: dict[Source, int] = {}
        self._written: dict[str, object] = {}

    def write(self, kind: str, moment: int, **fields: object) -> None:
        if self.end_cause or not self.path:
            return
        frame = framed(kind, moment, fields)
        try:
            if os.path.getsize(self.path) + len(frame) < self.limit:
                self._append(frame)
            else:
                self.end("", 0)
        except OSError as error:
            self.end(f"it cannot be written: {(error.strerror or '').lower()}", 0)

    def end(self, cause: str, moment: int, place: str = "") -> None:
        """Without a cause, the file is full."""
        if not self.end_cause:
            self.end_cause = (
                cause or f"it has reached its limit of {self.limit / 2**20:g} MB (--record-limit)"
            )
            self._notice(
                f"the recording ends{place and f' at {place}'}: {self.end_cause}. The program runs on"
            )
            try:
                self._append(framed("end", moment, {"cause": self.end_cause}))
            except OSError:
                # It reads as one that was cut short.
                return

    def write_probes(
        self, key: str, moment: int, originals: Mapping[int, list[Command]], evaluating: Collection[int]
    ) -> None:
        """A text has become code. By offset in it: the statements that were counted, and what they were written as."""
        counted = [
            [offset, *(number for each in written for number in (self._file_of(each, moment), each.start))]
            for offset, written in originals.items()
        ]
        if self._written.get(key) != (marks := (counted, sorted(evaluating))):
            self._written[key] = marks
            self.write("probes", moment, key=key, counted=counted, evaluating=marks[1])

    def write_source(self, source: Source, moment: int) -> int:
        if source not in self._files:
            self._files[source] = len(self._files)
            is_read = source in self._sources.opened
            self.write("source", moment, path=source.path, text=source.text, read_by_program=is_read)
        return self._files[source]

    def _file_of(self, statement: Command, moment: int) -> int:
        return self.write_source(self._sources.of_command(statement), moment)

    def _append(self, frame: bytes) -> None:
        with open(self.path, "ab") as file:
            file.write(frame)
