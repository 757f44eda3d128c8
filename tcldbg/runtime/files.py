"""The text behind each path that the program names."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass

from tcldbg.code.instrument import Probes
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources, read_script
from tcldbg.errors import SessionError
from tcldbg.interp.wire import AgentError

from .thread import Interpreter

_SHADOW_PATH = re.compile(r"/tcldbg-[^/]*/([0-9a-f]{8})-(\d+)(?:\.tcl|/[^/]*)$")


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
        self._plain_shadows: dict[Source, Shadow] = {}

    def new_shadow(self, source: Source, probes: Probes, is_whole: bool = True) -> Shadow:
        if is_whole and not probes and source in self._plain_shadows:
            return self._plain_shadows[source]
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
        if not exactly and self._is_local:
            with suppress(SessionError):
                return self._sources.add(path, read_script(path, encoding))
        # Reading a pipe would take its text away from the program.
        if not os.path.isfile(path) and (self._is_local or os.path.exists(path)) and "zipfs:" not in path:
            return None
        return self._read_there(interp, path, encoding)

    def _read_there(self, interp: Interpreter, path: str, encoding: str) -> Source | None:
        try:
            return self._sources.add(path, interp.rewrite.read_source(path, encoding))
        except AgentError:
            return None
