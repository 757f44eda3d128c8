"""The text behind each path that the program names."""

import os
import re
import threading
from bisect import bisect_left, bisect_right
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate

from tcldbg.code.instrument import Probes
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources, read_script
from tcldbg.errors import SessionError
from tcldbg.interp.syntax import Command
from tcldbg.interp.wire import AgentError

from .thread import Interpreter

_LARGEST_OPENED = 5_000_000
_NUMBERING = threading.Lock()
_SHADOW_PATH = re.compile(r"/tcldbg-[^/]*/([0-9a-f]{8})-(\d+)\.tcl$")


@dataclass(frozen=True, eq=False)
class Shadow:
    name: str
    source: Source
    probes: Probes


class Files:
    def __init__(self, sources: Sources, is_local: bool) -> None:
        """`is_local`: we have launched the program, so it sees the files that we do."""
        self._sources = sources
        self._is_local = is_local
        self._prefix = os.urandom(4).hex()
        self._shadows: list[Shadow] = []
        self._opened: dict[str, Source | None] = {}
        self._read_in_part: set[Source] = set()
        self._read_alike: dict[tuple[str, str], str] = {}
        """By path and encoding, the text that Tcl and Python have both read."""
        self._plain_shadows: dict[Source, Shadow] = {}

    def share_shadows(self, other: "Files") -> None:
        """Threads and processes write theirs into one folder, and a forked one runs its parent's."""
        self._prefix, self._shadows = other._prefix, other._shadows

    def new_shadow(self, source: Source, probes: Probes, is_whole: bool = True) -> Shadow:
        if is_whole and not probes and source in self._plain_shadows:
            return self._plain_shadows[source]
        with _NUMBERING:
            self._shadows.append(shadow := Shadow(f"{self._prefix}-{len(self._shadows)}", source, probes))
        if is_whole and not probes:
            self._plain_shadows[source] = shadow
        return shadow

    def shadow(self, path: str) -> Shadow | None:
        match = _SHADOW_PATH.search(path)
        return self._shadows[int(match[2])] if match and match[1] == self._prefix else None

    def source(self, interp: Interpreter, path: str) -> Source | None:
        """For a path that Tcl has reported, which may be a shadow, or on the host's disk alone."""
        if shadow := self.shadow(path):
            return shadow.source
        if _SHADOW_PATH.search(path):
            # One of an earlier debugger of this host.
            path = interp.rewrite.original_path(path)
        if known := self._sources.known(path):
            return known
        with suppress(SessionError):
            return self._sources.open(path)
        return self._read_there(interp, path, self._sources.default_encoding)

    def read(self, interp: Interpreter, path: str, encoding: str, exactly: bool) -> Source | None:
        """As it is now. Python's decoding is good enough to show, but what goes into a shadow must be Tcl's own."""
        if self._is_local:
            with suppress(SessionError):
                text = read_script(path, encoding)
                if not exactly or self._is_read_alike(interp, path, encoding, text):
                    return self._sources.add(path, text)
        # Reading a pipe would take its text away from the program.
        if not os.path.isfile(path) and (self._is_local or os.path.exists(path)) and "zipfs:" not in path:
            return None
        return self._read_there(interp, path, encoding)

    def note_opened(self, interp: Interpreter, path: str) -> Source | None:
        """The program has read this file, and may evaluate it. Most are data, so a large one is passed over."""
        path = self._sources.from_tcl(path)
        if path not in self._opened:
            self._opened[path] = None
            is_small = not os.path.exists(path) or (
                os.path.isfile(path) and os.path.getsize(path) < _LARGEST_OPENED
            )
            if not self._sources.is_library(path) and (is_small or self._sources.known(path)):
                self._opened[path] = self.source(interp, path)
        if (source := self._opened[path]) and source.has_changed:
            source = self._opened[path] = self.read(
                interp, source.path or path, self._sources.default_encoding, False
            )
        if source and "\0" not in source.text[:1000]:
            self._sources.opened.add(source)
        return source

    def just_read(self, interp: Interpreter) -> list[Command]:
        """For each file that the program is part of the way through, the last statement that it has. Newest first."""
        found = []
        # A parent may read the file that its child runs.
        readers = [each for each in dict.fromkeys([interp, interp.main]) if not each.is_safe]
        for path, position in (entry for each in readers for entry in each.rewrite.read_positions()):
            known = self._sources.known(path)
            if position == 0 and known and self._sources.is_loaded(known):
                continue
            if (source := self.note_opened(interp.main, path)) and position > 0:
                document = source.document
                end = document.line_span(bisect_left(_line_ends(source), position) + 1)[1]
                statements = document.root.statements
                index = bisect_right(statements, end, key=lambda each: each.end)
                # A file that was read in one go says nothing of which statement runs.
                is_all_read = index == len(statements) and source not in self._read_in_part
                if index and not is_all_read:
                    self._read_in_part.add(source)
                    found.append(statements[index - 1])
        return found

    def _is_read_alike(self, interp: Interpreter, path: str, encoding: str, text: str) -> bool:
        from zlib import crc32

        if self._read_alike.get((path, encoding)) == text:
            return True
        if interp.is_tcl85:
            return False
        with suppress(AgentError):
            checksum = crc32(text.encode("utf-8", "surrogatepass"))
            if interp.rewrite.source_matches(self._sources.to_tcl(path), encoding, checksum):
                self._read_alike[path, encoding] = text
                return True
        return False

    def _read_there(self, interp: Interpreter, path: str, encoding: str) -> Source | None:
        try:
            return self._sources.add(path, interp.rewrite.read_source(self._sources.to_tcl(path), encoding))
        except AgentError:
            return None


@lru_cache(maxsize=16)
def _line_ends(source: Source) -> list[int]:
    """In bytes, as a channel counts."""
    try:
        with open(source.path or "", "rb") as file:
            return list(accumulate(map(len, file)))
    except OSError:
        return list(accumulate(len(line.encode(errors="replace")) + 1 for line in source.text.split("\n")))
