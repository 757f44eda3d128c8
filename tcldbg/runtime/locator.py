"""From what Tcl tells about running code to the command or the body in a parsed text."""

from tcldbg.code.origins import Origins, Place
from tcldbg.code.quotes import Quote, nearest_to_line
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import FRAME_TEXT_LENGTH, Definition, FileLine, RawFrame, Running
from tcldbg.interp.syntax import Command, Role, Script

from .files import Files
from .thread import Interpreter

_TCLS_NAMESPACES = ("::oo::", "::tcl::", "::tk::", "::tcltest::")


def quote_of(frame: RawFrame) -> Quote:
    return Quote.of(frame.text, len(frame.text) >= FRAME_TEXT_LENGTH)


class Locator:
    def __init__(self, sources: Sources, files: Files) -> None:
        self.hosts_procs: set[str] = set()
        """Those that a launched host had before the script started. They count as library code."""
        self._sources = sources
        self._files = files
        self._origins = Origins(sources)
        self._in_files: dict[tuple[str, int, str], Command | None] = {}
        self._bodies: dict[tuple[str, str], Script] = {}

    def forget(self) -> None:
        """A file has been loaded, perhaps with a new text."""
        self._bodies.clear()
        self._in_files.clear()

    def in_file(self, interp: Interpreter, frame: RawFrame) -> Command | None:
        key = (frame.file, frame.line, frame.text)
        if key not in self._in_files:
            source = self._sources.as_sourced(frame.file) or self._files.source(interp, frame.file)
            if source is None:
                return None
            self._in_files[key] = nearest_to_line(source.document, quote_of(frame), frame.line)
        return self._in_files[key]

    def script(self, interp: Interpreter, path: str) -> Source | None:
        """For an answer of `info script`."""
        return self._files.source(interp, path) if path else None

    def scope_of_level(self, interp: Interpreter, level: int, script: str) -> tuple[str, Script | None]:
        """The name and the code of what runs at a level."""
        if level == 0:
            source = self.script(interp, script)
            return "", source.document.root if source else None
        return self.scope_of(interp, interp.stack.describe_level(level))

    def scope_of(self, interp: Interpreter, running: Running) -> tuple[str, Script | None]:
        name, holder, text = running
        if not text:
            # itcl tells only the class and the method, and a destroyed object not even its class.
            found = self._origins.named(name)
            return found.name if found else name, found
        if (name, text) not in self._bodies:
            # Tcl compiles a body to tell where it is from.
            is_in_doubt = holder and len(self._origins.candidates(name, text)) != 1
            origin = interp.rewrite.origin_of(holder) if holder and is_in_doubt else None
            self._bodies[name, text] = self._body(interp, name, text, origin)
        return name, self._bodies[name, text]

    def body(self, interp: Interpreter, definition: Definition) -> Script:
        """Its place in a file, or else a text of its own."""
        return self._body(interp, definition.name, definition.body, definition.origin)

    def origin(
        self, interp: Interpreter, name: str, text: str, origin: FileLine | None
    ) -> tuple[Place | None, Script | None]:
        """Where in a file a body starts, and its word there. Tcl may know the first where we cannot find the second."""
        place = self.place(interp, origin)
        if body := self._origins.body(name, text, place):
            place = Place(self._sources.of(body.document), body.document.line_of(body.start))
        return place, body

    def place(self, interp: Interpreter, origin: FileLine | None) -> Place | None:
        source = self._files.source(interp, origin.file) if origin else None
        return Place(source, origin.line) if source and origin else None

    def _body(self, interp: Interpreter, name: str, text: str, origin: FileLine | None) -> Script:
        if found := self.origin(interp, name, text, origin)[1]:
            return found
        snippet = self._sources.snippet(text, name.lstrip(":"), Role.DEFINITION)
        snippet.is_library = name.startswith(_TCLS_NAMESPACES) or name in self.hosts_procs
        return snippet.document.root
