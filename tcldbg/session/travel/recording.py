"""A recording as it is read. It may come from anyone, and the files that it names are never run."""

import os
from bisect import bisect_right
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from tcldbg.code.source import Source
from tcldbg.code.sources import Sources, read_script
from tcldbg.errors import SessionError
from tcldbg.interp.syntax import Command, Document

from .frames import Frame, read_frames

OVERFLOW = "too many nested evaluations (infinite loop?)"


class Header(NamedTuple):
    tcl: str
    encoding: str
    script: str
    script_encoding: str | None
    arguments: list[str]
    folder: str
    main_path: str
    library_folders: list[str]
    in_host: bool


class Marks(NamedTuple):
    """Where a text got probes from a moment on. See Writer.write_probes."""

    moment: int
    originals: dict[int, list[Command]]
    evaluating: list[int]


class RecordedSource(Source):
    @cached_property
    def is_on_disk(self) -> bool:
        """An editor may show the file in its place only if that has the same text."""
        try:
            return read_script(self.path or "", "utf-8") == self.text
        except SessionError:
            return False

    @property
    def has_changed(self) -> bool:
        return False


class RecordedSources(Sources):
    source_type = RecordedSource

    def __init__(self, header: Header) -> None:
        super().__init__(header.folder)
        self.library_folders, self.main_path = tuple(header.library_folders), header.main_path
        self.host_came_first = header.in_host
        self._script = header.script

    def resolve(self, path: str) -> str:
        return self.main_path if path == self._script else os.path.normpath(os.path.join(self._folder, path))

    def open(self, path: str) -> Source:
        if known := self.known(path):
            return known
        raise SessionError(f"the recording does not hold {path}")

    def find(self, name: str) -> Source:
        """An editor names a copy of the file, which may lie elsewhere."""
        parts = name.split(os.sep)
        for start in range(len(parts)):
            ending = os.sep + os.sep.join(filter(None, parts[start:]))
            matches = [source for path, source in self._files.items() if path.endswith(ending)]
            if len(matches) == 1 and not self.known(name):
                return matches[0]
        return self.open(name)

    def for_next_run(self) -> Sources:
        return self

    def check_script(self, path: str, encoding: str | None) -> None:
        self.open(path)


class Recording:
    header: Header
    sources: RecordedSources

    def __init__(self, path: str) -> None:
        self.path = os.path.abspath(path)
        self.image = ""
        self.length = 0
        """The last moment that a replay can reach."""
        self.changes: list[int] = []
        self.hits: list[int] = []
        self.errors: list[int] = []
        self.uncaught: int | None = None
        """The moment of the error that ended the program, or of the last one that a host went on from."""
        self.has_overflowed = False
        """That error is Tcl's recursion limit."""
        self.exit_code: int | None = None
        self.end_cause = ""
        self.counted: dict[Command, Command] = {}
        """For each statement that had a probe, the one whose number that bore."""
        self.evaluated: set[Command] = set()
        """Those that got it as their text was defined or evaluated, and not in their file."""
        self._files: list[Source] = []
        self._marks: defaultdict[str, list[Marks]] = defaultdict(list)
        self._offset = 0
        self._shown_as = path
        self.refresh()
        if not (self.image and self._files):
            raise SessionError(
                f"{path} holds nothing to replay: {self.end_cause or 'it ends before its program starts'}"
            )

    def refresh(self) -> None:
        """Takes in what a live program has added."""
        for frame in read_frames(self._shown_as, self._offset):
            try:
                self._take(frame)
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
                raise SessionError(
                    f"{self._shown_as} is damaged: a frame of {frame.kind} makes no sense"
                ) from error
            self._offset = frame.end

    @property
    def ending(self) -> str:
        if self.end_cause:
            return f"end of the recording: {self.end_cause}"
        return "end of the recording" + ("" if self.exit_code is not None else ", which is cut short")

    def marks(self, key: str, moment: int) -> tuple[Marks | None, bool]:
        """Those that hold at a moment, and whether they hold for good."""
        history = self._marks.get(key, [])
        index = bisect_right(history, moment, key=lambda each: each.moment)
        return (history[index - 1] if index else None), index == len(history)

    def counterpart(self, statement: Command, source: Source) -> Command | None:
        """Ours for a statement of the live run."""
        own = next(
            (each for each in self._files if (each.path, each.text) == (source.path, source.text)), None
        )
        return command_at(own.document, statement.start) if own else None

    def _take(self, frame: Frame) -> None:
        match frame.kind:
            case "header":
                fields = frame.fields
                self.header = header = Header(*(fields[name] for name in Header._fields))
                texts = [*header[:3], *header.arguments, *header[5:7], *header.library_folders]
                if not all(isinstance(each, str) and "\0" not in each for each in texts):
                    raise ValueError(header)
                self.sources = RecordedSources(header)
            case "image":
                self.image = frame.text
            case "calls":
                self.length = max(self.length, frame.moment)
            case "source":
                fields = frame.fields
                source = self.sources.add(fields["path"], fields["text"] + "")
                self.sources.mark_loaded(source, bool(fields["read_by_program"]))
                self._files.append(source)
            case "probes":
                self._take_probes(frame)
            case "change":
                self.changes.append(frame.moment)
            case "hit":
                self.hits.append(frame.moment)
            case "error":
                self.errors.append(frame.moment)
                if not frame.fields["in_background"]:
                    self.uncaught = frame.moment
                    self.has_overflowed = frame.fields["message"] == OVERFLOW
            case "exit":
                self.exit_code = int(frame.fields["code"])
            case "end":
                self.end_cause = str(frame.fields["cause"])

    def _take_probes(self, frame: Frame) -> None:
        fields, originals = frame.fields, {}
        for offset, *places in fields["counted"]:
            pairs = zip(places[::2], places[1::2], strict=True)
            written = [command_at(self._files[file].document, start) for file, start in pairs]
            originals[int(offset)] = written
            self.counted |= dict.fromkeys(written, written[0])
            if not fields["key"].startswith("file"):
                self.evaluated.update(written)
        self._marks[fields["key"]].append(Marks(frame.moment, originals, [*map(int, fields["evaluating"])]))


def command_at(document: Document, offset: int) -> Command:
    """Raises ValueError if none starts there."""
    for command in document.commands_at(offset):
        if command.start == offset:
            return command
    raise ValueError(f"no command starts at offset {offset}")
