"""Breakpoints and watches that last from one debugging of a script to the next.

They live in the user's state folder and never beside the script: conditions are code, and a folder that
someone else made must not get to run any.
"""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from platformdirs import user_state_path

from tcldbg.errors import SessionError

from .breakpoints import Breakpoints
from .model import Breakpoint, Watch
from .watches import Watches

FORMAT_VERSION = 1
_BREAKPOINT_FIELDS = {
    "condition": str,
    "hit_condition": str,
    "log_message": str,
    "once": bool,
    "enabled": bool,
}
_WATCH_FIELDS = {"stops": bool, "operations": list, "condition": str, "enabled": bool}

Entry = dict[str, Any]


class _Unusable(Exception):
    """The file must be left as it is."""


def store_path(script: str) -> Path:
    return (
        user_state_path("tcldbg") / "scripts" / f"{hashlib.sha256(os.fsencode(script)).hexdigest()[:24]}.json"
    )


class Store:
    def __init__(
        self, script: str, breakpoints: Breakpoints, watches: Watches, notice: Callable[[str], None]
    ) -> None:
        self._breakpoints, self._watches, self._notice = breakpoints, watches, notice
        self._script = script
        self.path = store_path(script)
        self._ours: list[Entry] = []
        """The entries of the file that this session stands for. All others are kept as they are."""
        self._is_off = False
        self._saving = threading.Lock()

    def restore(self) -> None:
        with self._reporting("read"), self._locked():
            saved = self._read()
            present = self._entries()
            for entry in saved:
                if entry in present or self._restore(entry):
                    self._ours.append(entry)
        self.save()

    def save(self) -> None:
        with self._saving:
            entries = self._entries()
            if self._is_off or entries == self._ours:
                return
            with self._reporting("saved"), self._locked():
                # Another debugger may have saved meanwhile.
                others = [entry for entry in self._read() if entry not in self._ours and entry not in entries]
                self._write([*entries, *others])
                self._ours = entries

    def _entries(self) -> list[Entry]:
        return [*map(_breakpoint_entry, self._breakpoints), *map(_watch_entry, self._watches)]

    def _restore(self, entry: Entry) -> bool:
        try:
            if "watch" in entry:
                self._watches.add(_typed(entry, "watch", str), **_fields(entry, _WATCH_FIELDS))
            elif "proc" in entry:
                self._breakpoints.add_proc(_typed(entry, "proc", str), **_fields(entry, _BREAKPOINT_FIELDS))
            else:
                place = _typed(entry, "file", str), _typed(entry, "line", int)
                self._breakpoints.add_line(*place, **_fields(entry, _BREAKPOINT_FIELDS))
        except (SessionError, TypeError) as error:
            self._notice(f"a saved breakpoint or watch is not in use, and stays saved: {error}")
            return False
        return True

    def _read(self) -> list[Entry]:
        try:
            content = json.loads(self.path.read_bytes())
            if content["version"] > FORMAT_VERSION:
                raise _Unusable(f"{self.path} was written by a newer tcldbg, and is left as it is")
            return [dict(entry) for entry in content["entries"]]
        except FileNotFoundError:
            return []
        except (ValueError, KeyError, TypeError, RecursionError):
            descriptor, kept = tempfile.mkstemp(
                dir=self.path.parent, prefix=self.path.stem, suffix=".corrupt"
            )
            os.close(descriptor)
            os.replace(self.path, kept)
            self._notice(f"the saved breakpoints were corrupt, and have been moved to {kept}")
            return []

    def _write(self, entries: list[Entry]) -> None:
        descriptor, draft = tempfile.mkstemp(dir=self.path.parent, suffix=".draft")
        try:
            with open(descriptor, "w", encoding="ascii") as file:
                json.dump(
                    {"version": FORMAT_VERSION, "script": self._script, "entries": entries}, file, indent=1
                )
                file.flush()
                os.fsync(descriptor)
            os.replace(draft, self.path)
        finally:
            with suppress(FileNotFoundError):
                os.unlink(draft)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with open(self.path.parent / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    @contextmanager
    def _reporting(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (OSError, _Unusable) as error:
            self._is_off = True
            self._notice(f"breakpoints cannot be {verb}, and will not be kept this time: {error}")


def _breakpoint_entry(breakpoint: Breakpoint) -> Entry:
    place = (
        {"proc": breakpoint.proc} if breakpoint.proc else {"file": breakpoint.path, "line": breakpoint.line}
    )
    return place | {name: getattr(breakpoint, name) for name in _BREAKPOINT_FIELDS}


def _watch_entry(watch: Watch) -> Entry:
    text = f"{watch.frame_name}:{watch.text}" if watch.frame_name else watch.text
    return (
        {"watch": text}
        | {name: getattr(watch, name) for name in _WATCH_FIELDS}
        | {"operations": [*watch.operations]}
    )


def _fields(entry: Entry, types: dict[str, type]) -> dict[str, Any]:
    return {name: _typed(entry, name, kind) for name, kind in types.items() if name in entry}


def _typed(entry: Entry, name: str, kind: type) -> Any:
    if not isinstance(entry.get(name), kind):
        raise SessionError(f"its {name} is {entry.get(name)!r}")
    return entry[name]
