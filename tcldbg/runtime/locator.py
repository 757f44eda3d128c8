"""From what Tcl tells about running code to the command or the body in a parsed text."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from tcldbg.code.names import definition_matches, last_name
from tcldbg.code.origins import Copy, Evidence, Origins, Place, written_member
from tcldbg.code.quotes import Quote, nearest_to_line, within
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import FRAME_TEXT_LENGTH, Definition, FileLine, RawFrame, Running
from tcldbg.interp.syntax import Command, Document, Role, Script

from .files import Files
from .thread import Interpreter

_TCLS_NAMESPACES = (
    "::oo::",
    "::tcl::",
    "::tk::",
    "::tcltest::",
    "::nsf::",
    "::nx::",
    "::xotcl::",
    "::itcl::",
)
_MOST_REMEMBERED = 5000


def quote_of(frame: RawFrame) -> Quote:
    return Quote.of(frame.text, len(frame.text) >= FRAME_TEXT_LENGTH)


class LiveBody(NamedTuple):
    """The body of a proc, method or lambda."""

    script: Script
    """Its text: the word in a file if that is just what Tcl holds, or else a text of its own."""
    word: Script | None
    """What the user wrote of it."""
    copy: Copy | None = None

    def originals(self, command: Command) -> list[Command]:
        return (self.copy.originals(command) if self.copy else []) or [command]


class Locator:
    def __init__(self, sources: Sources, files: Files) -> None:
        self.hosts_procs: set[str] = set()
        """Those that a launched host had before the script started. They count as library code."""
        self.origins = Origins(sources)
        self._sources = sources
        self._files = files
        self._in_files: dict[tuple[str, int, str], Command | None] = {}
        self._bodies: dict[tuple[str, str], LiveBody] = {}
        self._words: dict[Document, Script] = {}
        """What the user wrote of each body that a definer has made."""
        self._copies: dict[Document, Copy] = {}

    def forget(self) -> None:
        """A file has been loaded, perhaps with a new text."""
        self._bodies = {key: body for key, body in self._bodies.items() if self._is_current(body)}
        self._in_files.clear()

    def in_file(self, interp: Interpreter, frame: RawFrame) -> Command | None:
        key = (frame.file, frame.line, frame.text)
        if key not in self._in_files:
            source = self._sources.as_sourced(frame.file) or self._files.source(interp, frame.file)
            if source is None:
                return None
            self._in_files[key] = nearest_to_line(source.document, quote_of(frame), frame.line)
        return self._in_files[key]

    def in_body(self, interp: Interpreter, running: Running, quote: Quote, line: int) -> Command | None:
        body = self._running_body(interp, running)
        return within(body.script, quote, line) if body else None

    def as_written(self, command: Command) -> Command:
        """For a command in a text that has no file: the one that it was made from, if a file has one."""
        document = command.script.document
        if self._sources.of(document).path:
            return command
        copy = self._copies.get(document) or self._remember(self.origins.copy(document))
        if originals := copy.originals(command):
            # What a framework has put around the user's body belongs to no frame of the framework's.
            word = self._words.get(document)
            is_added = (
                word
                and originals[0].script.document is not word.document
                and self._sources.of_command(originals[0]).is_framework
            )
            return command if is_added else originals[0]
        is_alone = len(document.root.statements) == 1 and document.root.role is not Role.DEFINITION
        return (self.origins.filled_in(command) if is_alone else None) or command

    def is_added(self, command: Command) -> bool:
        return command.script.document in self._words

    def just_read(self, interp: Interpreter) -> list[Command]:
        return self._files.just_read(interp)

    def outside_jobs(self, interp: Interpreter) -> Callable[[Command], bool]:
        """A test of whether a command is in none of the scripts that other threads have last sent to this one."""
        checksums = interp.offspring.job_checksums() if interp.gets_jobs else []

        def is_outside(command: Command) -> bool:
            words = (each for each in command.script.enclosing() if each.owner and not each.is_own_code)
            return not (checksums and any(_checksum(each) in checksums for each in words))

        return is_outside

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
        body = self._running_body(interp, running)
        if body is None:
            return running.name, None
        return running.name if running.body else body.script.name, body.word or body.script

    def body(self, interp: Interpreter, definition: Definition) -> Script:
        """Its place in a file, or else a text of its own."""
        body = self.live_body(interp, definition)
        return body.word or body.script

    def live_body(
        self, interp: Interpreter, definition: Definition, evidence: Evidence | None = None
    ) -> LiveBody:
        """With `evidence`, the program is defining it now."""
        _, name, _, text, origin = definition
        if origin or evidence or (name, text) not in self._bodies:
            body = self._find(name, text, self.place(interp, origin), evidence or Evidence(), True)
            if len(self._bodies) > _MOST_REMEMBERED:
                self._bodies.clear()
            self._bodies[name, text] = body
        return self._bodies[name, text]

    def origin(
        self,
        interp: Interpreter,
        name: str,
        text: str,
        origin: FileLine | None,
        evidence: Evidence | None = None,
    ) -> tuple[Place | None, Script | None]:
        """Where in a file a body starts, and its word there. Tcl may know the first where we cannot find the second."""
        place = self.place(interp, origin)
        if word := self._find(name, text, place, evidence or Evidence(), False).word:
            place = Place(self._sources.of(word.document), word.document.line_of(word.start))
        return place, word

    def place(self, interp: Interpreter, origin: FileLine | None) -> Place | None:
        source = self._files.source(interp, origin.file) if origin else None
        return Place(source, origin.line) if source and origin else None

    def _running_body(self, interp: Interpreter, running: Running) -> LiveBody | None:
        name, holder, text = running
        if not text:
            # itcl tells only the class and the method, and a destroyed object not even its class.
            found = min(
                self.origins.named(name),
                key=lambda each: not definition_matches(each.name, name),
                default=None,
            )
            return LiveBody(found, found) if found else None
        if (name, text) not in self._bodies:
            origin = interp.rewrite.origin_of(holder) if holder else None
            is_called = holder is not None or name == "apply"
            self._bodies[name, text] = self._find(
                name, text, self.place(interp, origin), Evidence(), is_called
            )
        return self._bodies[name, text]

    def _find(
        self, name: str, text: str, place: Place | None, evidence: Evidence, is_called: bool
    ) -> LiveBody:
        word = self.origins.at(place, text) if place else None
        copy = None
        if word is None:
            snippet = self._sources.snippet(
                text, name.lstrip(":"), Role.DEFINITION if is_called else Role.DEFERRED, is_own=True
            )
            copy = self._remember(self.origins.copy(snippet.document, replace(evidence, name=name)))
            word = self._users_word(copy, name)
            is_given = (
                name.startswith(_TCLS_NAMESPACES) or name in self.hosts_procs or "itcl::builtin" in text
            )
            snippet.is_library = bool(word) or is_given or self.origins.is_frameworks(name)
            # The program moves on, and can then no longer be asked.
            copy.evidence = Evidence(name)
            root = snippet.document.root
            if word and word.value == text and len(copy.originals(root.statements[0])) == 1:
                copy = None
            elif word:
                self._words[snippet.document] = word
        if word and is_called:
            word.learn(Role.DEFINITION, _written_name(word, name))
        if copy:
            return LiveBody(copy.document.root, word, copy)
        assert word is not None
        return LiveBody(word, word)

    def _users_word(self, copy: Copy, name: str) -> Script | None:
        """A definer may have put the word inside a command of its own, and have taken text from other words too."""
        scripts, found = [copy.document.root], []
        for script in scripts:
            matches = copy.words(script)
            found += [each for each in matches if each.is_whole and each.written.owner]
            added = (each for each in script.statements if not any(each in match.pairs for match in matches))
            if len(scripts) < 50 and not any(written_member(each.written, name) for each in found):
                scripts += [
                    body
                    for statement in added
                    for command in statement.commands()
                    for body in command.bodies
                    if command.statement is statement
                ]
        best = max(
            found,
            key=lambda each: (
                not self._sources.of(each.written.document).is_framework,
                bool(written_member(each.written, name)),
                each.size,
            ),
            default=None,
        )
        return best.written if best else None

    def _remember(self, copy: Copy) -> Copy:
        if len(self._copies) > _MOST_REMEMBERED:
            self._copies.clear()
        self._copies[copy.document] = copy
        return copy

    def _is_current(self, body: LiveBody) -> bool:
        source = self._sources.of(body.word.document) if body.word else None
        return source is not None and self._sources.known(source.path or "") is source


def _written_name(word: Script, name: str) -> str:
    """`counter bump` for snit's ::counter::Snit_methodbump."""
    member, tail = written_member(word, name), last_name(name)
    if name == "apply":
        return ""
    if member in ("", tail):
        return name.lstrip(":")
    return f"{name.removesuffix(tail).strip(': ')} {member}".lstrip()


def _checksum(word: Script) -> int:
    return zlib.crc32(word.value.encode("utf-8", "surrogatepass"))
