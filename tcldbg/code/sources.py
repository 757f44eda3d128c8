"""The files that one run knows, and the code without a file that it has met."""

import codecs
import copy
import os
import re
import stat
import threading

from tcldbg.errors import SessionError
from tcldbg.interp.syntax import Command, Document, Role

from .source import Location, Source

ZIPFS = "//zipfs:"
MAX_FILE_BYTES = 200_000_000
_MOST_SNIPPETS = 200
_END_OF_SCRIPT = b"\x1a"
_BINARY_MARKS = (b"\x7fELF", b"\x89PNG", b"PK\3\4", b"\x1f\x8b", b"%PDF")


class Sources:
    source_type = Source

    def __init__(self, cwd: str | None = None) -> None:
        self._folder = os.path.abspath(cwd or ".")
        self._files: dict[str, Source] = {}
        self._all_files = self._files
        """Those of the program's other processes too. A file is one Source in all of them."""
        self._adding = threading.Lock()
        self.loaded_anywhere: set[Source] = set()
        self._loaded: dict[str, Source] = {}
        self._superseded: dict[str, list[Source]] = {}
        self._snippets: dict[str, Source] = {}
        self._by_document: dict[Document, Source] = {}
        self.library_folders: tuple[str, ...] = ()
        self.default_encoding = "utf-8"
        self.path_encoding = "utf-8"
        self.main_path = ""
        self.host_came_first = False
        """The program runs in a host, which may have loaded any file before we came."""
        self.opened: set[Source] = set()
        """Files that the program has read itself, and so may evaluate."""
        self.read_by_host: set[Source] = set()
        """Files that ran without passing through Tcl's own `source`."""

    @property
    def loaded(self) -> list[Source]:
        """The files that the program has sourced, oldest first."""
        return list(self._loaded.values())

    @property
    def searchable(self) -> list[Source]:
        """Where running code may have come from, likeliest first."""
        newest_first = [*self._files.values()][::-1]
        files = sorted(newest_first, key=lambda source: source.is_library)
        return [*files, *reversed(self._snippets.values())]

    @property
    def state(self) -> object:
        """Equal for as long as no file has been read, loaded or changed."""
        return [*self._files.values()], [*self._loaded.values()], len(self.opened), len(self._superseded)

    def resolve(self, path: str) -> str:
        if path.startswith(ZIPFS):
            return path
        return os.path.realpath(os.path.join(self._folder, self.from_tcl(path)))

    def from_tcl(self, path: str) -> str:
        """Under the C locale, Tcl takes each byte of a name for a character."""
        if path.isascii() or self.path_encoding == "utf-8":
            return path
        try:
            return path.encode(self.path_encoding).decode()
        except (LookupError, UnicodeError):
            return path

    def to_tcl(self, path: str) -> str:
        try:
            return os.fsencode(path).decode(self.path_encoding)
        except (LookupError, UnicodeError):
            return path

    def known(self, path: str) -> Source | None:
        return self._files.get(path) or self._files.get(self.resolve(path))

    def open(self, path: str) -> Source:
        """A file as the program loaded it, or else as it is on disk."""
        known = self.known(path)
        if known and (known.path in self._loaded or not known.has_changed):
            return known
        return self.add(self.resolve(path), read_script(self.resolve(path), self.default_encoding, path))

    def find(self, name: str) -> Source:
        """Like `open`, but the end of a known file's path is enough."""
        if not os.path.exists(self.resolve(name)):
            matches = [source for path, source in self._files.copy().items() if path.endswith(os.sep + name)]
            if len(matches) > 1:
                raise SessionError(f"{name} could be {' or '.join(source.name for source in matches[:4])}")
            if matches:
                return matches[0]
        return self.open(name)

    def add(self, path: str, text: str) -> Source:
        with self._adding:
            source = self._all_files.get(path)
            if source is None or source.text != text or source.has_changed:
                source = self.source_type(text, path)
                self._by_document[source.document] = source
            self._files[path] = self._all_files[path] = source
        source.is_library = self.is_library(path)
        return source

    def mark_loaded(self, source: Source, by_host: bool) -> None:
        assert source.path is not None
        if by_host:
            self.read_by_host.add(source)
            self.opened.add(source)
        self._loaded[source.path] = source
        self.loaded_anywhere.add(source)
        self._superseded.pop(source.path, None)

    def supersede(self, old: Source, text: str) -> Source:
        """Takes a file's new text for loaded, though code of the old may still be running."""
        assert old.path is not None
        new = self._loaded[old.path] = self.add(old.path, text)
        if new is not old:
            self._superseded.setdefault(old.path, []).append(old)
        if old in self.read_by_host:
            self.read_by_host.add(new)
        return new

    def superseded(self, source: Source) -> list[Source]:
        """The versions of this file that it has taken over from, oldest first."""
        return self._superseded.get(source.path or "", [])

    def as_sourced(self, path: str) -> Source | None:
        """For a superseded file, the version whose lines Tcl means when it names the file and not a shadow."""
        return self._superseded.get(self.resolve(path), [None])[0] if self._superseded else None

    def is_loaded(self, source: Source) -> bool:
        return (
            source.path is None
            or self._loaded.get(source.path) is source
            or source in self.superseded(source)
        )

    def is_library(self, path: str) -> bool:
        return path.startswith(self.library_folders) or os.path.basename(path) in ("pkgIndex.tcl", "tclIndex")

    @property
    def library_patterns(self) -> list[str]:
        """What `is_library` means, for Tcl's `string match`."""
        return [*(f"{folder}*" for folder in self.library_folders), "*/pkgIndex.tcl"]

    def snippet(self, text: str, label: str, role: Role = Role.DEFERRED, is_own: bool = False) -> Source:
        """The Source of code that has no file. With `is_own`, equal texts of other labels do not share it."""
        key = f"{label}\0{text}" if is_own else text
        source = self._snippets.pop(key, None) or Source(text, None, label, role)
        self._snippets[key] = self._by_document[source.document] = source
        if len(self._snippets) > _MOST_SNIPPETS:
            del self._snippets[next(iter(self._snippets))]
        return source

    def of(self, document: Document) -> Source:
        return self._by_document[document]

    def of_command(self, command: Command) -> Source:
        return self._by_document[command.script.document]

    def location(self, command: Command, exact: bool = True) -> Location:
        """A command with bodies ends where the first one starts."""
        document = command.script.document
        bodies = command.bodies[-1:] if command.name == "for" else command.bodies
        end = next((body.start for body in bodies if body.is_code or "\n" in body.text), command.end)
        return Location(self.of(document), *document.position(command.start), *document.position(end), exact)

    def for_next_run(self) -> "Sources":
        """It has loaded nothing, and shares the files that have not changed."""
        fresh = Sources(self._folder)
        fresh.default_encoding, fresh.library_folders = self.default_encoding, self.library_folders
        fresh._all_files = fresh._files = {
            path: source for path, source in self._files.items() if not source.has_changed
        }
        fresh._by_document = {source.document: source for source in fresh._files.values()}
        return fresh

    def for_thread(self) -> "Sources":
        """A thread can be sent text from any file of its process."""
        view = copy.copy(self)
        view._snippets = {}
        return view

    def for_process(self, cwd: str | None) -> "Sources":
        """It has loaded nothing, so the files of other processes are never taken for its own."""
        view = Sources(cwd)
        view._all_files, view._by_document = self._all_files, self._by_document
        view._adding, view.loaded_anywhere = self._adding, self.loaded_anywhere
        return view

    def check_script(self, path: str, encoding: str | None) -> None:
        """Raises, naming the cause, if Tcl cannot run this file."""
        resolved = os.path.join(self._folder, path)
        if os.path.exists(resolved) and not (os.path.isfile(resolved) or os.path.isdir(resolved)):
            return
        data = _read_bytes(resolved, path)
        if _is_wide(encoding or ""):
            return
        head = data.partition(_END_OF_SCRIPT)[0][:4096]
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or _alternates_with_nul(head):
            raise SessionError(f"{path} is UTF-16 or UTF-32 text, which tclsh cannot run: save it as UTF-8")
        # A script may hold a stray NUL, but not this many control characters.
        if len(re.findall(rb"[\0-\x08\x0e-\x19]", head)) > len(head) // 20 or head.startswith(_BINARY_MARKS):
            raise SessionError(f"{path} is a binary file, not a Tcl script")


def read_script(path: str, encoding: str, shown_as: str | None = None) -> str:
    """A file's text as `source` reads it: up to Ctrl-Z, with plain newlines and no byte-order mark."""
    data = _read_bytes(path, shown_as or path)
    try:
        text = data.decode("utf-16" if encoding == "unicode" else encoding, "tcldbg-latin-1")
    except (LookupError, UnicodeError):
        text = data.decode("utf-8", "tcldbg-latin-1")
    text = text.partition(_END_OF_SCRIPT.decode())[0].removeprefix("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: str, shown_as: str) -> bytes:
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise SessionError(f"{shown_as} is a folder, not a Tcl script")
        # Reading a pipe would take its text away from the program.
        if not stat.S_ISREG(status.st_mode):
            raise SessionError(f"{shown_as} is not a regular file")
        if status.st_size > MAX_FILE_BYTES:
            raise SessionError(
                f"{shown_as} is larger than the {MAX_FILE_BYTES // 10**6} MB that tcldbg reads"
            )
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise SessionError(f"cannot read {shown_as}: {(error.strerror or str(error)).lower()}") from error
    except ValueError as error:
        raise SessionError(f"cannot read {shown_as!r}: {error}") from error


def _is_wide(encoding: str) -> bool:
    return encoding.startswith(("unicode", "utf-16", "utf-32", "ucs-2"))


def _alternates_with_nul(head: bytes) -> bool:
    return len(head) > 3 and (not any(head[0:40:2]) or not any(head[1:40:2])) and any(head[:40])


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    """Tcl 8.6 reads a byte that its encoding does not allow as the character of that number."""
    assert isinstance(error, UnicodeDecodeError)
    return chr(error.object[error.start]), error.start + 1


codecs.register_error("tcldbg-latin-1", _as_latin_1)
