"""A jsonl trace on disk. Opening it reads only how its events nest; each is parsed when it is looked at."""

import json
import os
import re
import stat
from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from io import BytesIO
from itertools import accumulate

from tcldbg.errors import SessionError

from .events import Event
from .phrases import duration, place, plain
from .trace_formats import FORMAT_NAME, FORMAT_VERSION

TOP = -1
"""Stands for a call, to what is inside none."""

_CHUNK_BYTES = 1 << 19
_LONGEST_LINE = 1 << 26
_SEARCH_STRIDE = 20_000
_HEAD = re.compile(
    rb'\n\{"event":"([a-z]++)","parent":([0-9]++)'
    rb'(?:,"id":([0-9]++)|,"scope":([0-9]++),"name":("(?:[^"\\\n]|\\.)*+"))?'
)
_ENDINGS = (b"return", b"error", b"abandon")
_UNREADABLE: Event = {"event": "(an unreadable event)"}

Head = tuple[bytes, ...]
"""An event's kind, parent, id, scope and variable name, as they are written; empty where it has none."""


class SavedTrace:
    """Events are known by their index, in the order in which they happened."""

    def __init__(self, path: str) -> None:
        self.start: Event = {}
        self.end: Event | None = None
        """None if the file was cut short."""
        self.skipped_lines = 0
        self.owners = array("i")
        """For each event, the call that it is inside or that it ends."""
        self._path = path
        self._offsets = array("q")
        self._size = 0
        self._ends: dict[int, int] = {}
        self._open_calls: dict[bytes, int] = {}
        self._errors = array("i")
        self._changes: defaultdict[int, defaultdict[bytes, list[int]]] = defaultdict(
            lambda: defaultdict(list)
        )
        self.event = lru_cache(maxsize=4096)(self._read_event)
        try:
            if not stat.S_ISREG(os.stat(path).st_mode):
                raise SessionError(f"{path} is not a regular file")
            self._descriptor = os.open(path, os.O_RDONLY)
        except OSError as error:
            raise SessionError(f"cannot read {path}: {(error.strerror or '').lower()}") from error
        try:
            self._index()
        except BaseException:
            self.close()
            raise

    def __len__(self) -> int:
        return len(self.owners)

    def close(self) -> None:
        os.close(self._descriptor)

    def ending(self, call: int) -> int | None:
        return self._ends.get(call)

    def children(self, call: int) -> Sequence[int]:
        """What happened directly inside a call, and then its end."""
        stop = self._ends.get(call, len(self) - 1) + 1
        owners = self.owners[call + 1 : stop]
        return array("i", [index for index, owner in enumerate(owners, call + 1) if owner == call])

    def stack(self, index: int) -> list[int]:
        """The calls that were under way, innermost first."""
        calls = [index] if self.event(index)["event"] == "call" else []
        while (index := self.owners[index]) != TOP:
            calls.append(index)
        return calls

    def last_changes(self, index: int, scope: int) -> list[int]:
        """For each traced variable of a call, or of TOP, the write or unset that was in force at `index`."""
        latest = {
            name: changes[count - 1]
            for name, changes in self._changes.get(scope, {}).items()
            if (count := bisect_right(changes, index))
        }
        # Unsetting an array takes its elements along.
        return [
            change
            for name, change in latest.items()
            if change >= latest.get(name.partition(b"(")[0] + b'"', 0)
        ]

    @property
    def has_errors(self) -> bool:
        return bool(self._errors)

    def next_error(self, start: int, *, forward: bool = True) -> int | None:
        """Going round the end, the next call that fails other than by passing its callee's error on."""
        errors = self._errors
        first = bisect_right(errors, start) if forward else bisect_right(errors, start - 1) - 1
        for step in range(len(errors)):
            position = (first + (step if forward else -step)) % len(errors)
            if not (position and self._is_passed_on(errors[position - 1], errors[position])):
                return errors[position]
        return None

    def find(self, text: str, start: int, *, forward: bool = True) -> int | None:
        """The next event that shows `text`, going round the end. Case counts only if it has capitals."""
        fold = str.lower if text == text.lower() else str
        pattern = _as_in_the_file(text)
        before, after = range(start + forward), range(start + forward, len(self))
        for part in (after, before) if forward else (before, after):
            for first in part[::_SEARCH_STRIDE][:: 1 if forward else -1]:
                found = self._mentions(pattern, first, min(first + _SEARCH_STRIDE, part.stop))
                for index in found if forward else reversed(list(found)):
                    if text in fold(plain(self.event(index))):
                        return index
        return None

    def _is_passed_on(self, earlier: int, error: int) -> bool:
        inner, outer = self.event(earlier), self.event(error)
        return (inner.get("parent"), inner.get("message")) == (outer.get("id"), outer.get("message"))

    def _mentions(self, pattern: re.Pattern[bytes], first: int, stop: int) -> Iterator[int]:
        offset = self._offsets[first]
        data = os.pread(self._descriptor, self._offset(stop) - offset, offset).lower()
        position = 0
        while match := pattern.search(data, position):
            index = bisect_right(self._offsets, offset + match.start()) - 1
            yield index
            if index + 1 >= stop:
                return
            position = self._offsets[index + 1] - offset

    def _offset(self, index: int) -> int:
        return self._offsets[index] if index < len(self) else self._size

    def _read_event(self, index: int) -> Event:
        offset = self._offsets[index]
        data = os.pread(self._descriptor, min(self._offset(index + 1) - offset, _LONGEST_LINE), offset)
        # Any program may have written the file. What can be put into words is safe to show.
        with suppress(ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
            event: Event = json.loads(data.partition(b"\n")[0])
            plain(event), duration(event.get("duration", 0)), duration(event.get("time", 0))
            if not place(event.get("file"), event.get("line")) or isinstance(event["line"], int):
                return event
        return _UNREADABLE

    def _index(self) -> None:
        rest = b""
        while chunk := os.read(self._descriptor, _CHUNK_BYTES):
            whole, newline, rest = (rest + chunk).rpartition(b"\n")
            if newline:
                self._index_lines(whole + newline)
            if len(rest) > _LONGEST_LINE or not (self.start or len(self)):
                break
        # A line that was cut may well end in a brace, but not with as many as it has opened.
        if rest.endswith(b"}") and rest.count(b"{") == rest.count(b"}") and len(rest) <= _LONGEST_LINE:
            self._index_lines(rest)
        if not (self.start or len(self)):
            raise SessionError(
                f"{self._path} is not a trace: make one with tcldbg trace --format jsonl -o FILE"
            )

    def _index_lines(self, data: bytes) -> None:
        offsets = list(accumulate(map(len, BytesIO(data)), initial=self._size))
        self._size = offsets.pop()
        heads: list[Head] = _HEAD.findall(b"\n" + data)
        if len(heads) < len(offsets):
            parsed = [self._head_of(line) for line in BytesIO(data)]
            offsets = [offset for offset, head in zip(offsets, parsed, strict=True) if head]
            heads = [head for head in parsed if head]
        self._offsets.extend(offsets)
        self._nest(heads)

    def _nest(self, heads: list[Head]) -> None:
        calls, add_owner, ends = self._open_calls, self.owners.append, self._ends
        for index, (kind, parent, number, scope, name) in enumerate(heads, len(self)):
            if kind in _ENDINGS:
                owner = calls.pop(number, TOP)
                if owner != TOP:
                    ends[owner] = index
                if kind == b"error":
                    self._errors.append(index)
            else:
                owner = calls.get(parent, TOP)
                if kind == b"call":
                    calls[number] = index
                elif name:
                    self._changes[calls.get(scope, TOP)][name].append(index)
            add_owner(owner)

    def _head_of(self, line: bytes) -> Head | None:
        if match := _HEAD.match(b"\n" + line):
            return match.groups(b"")
        # The first or the last line, or one that another program has written out again.
        try:
            event = json.loads(line)
            kind = event["event"]
        except (ValueError, LookupError, TypeError, RecursionError):
            self.skipped_lines += 1
            return None
        if kind == "start":
            self._check_version(event)
            self.start = event
        elif kind == "end":
            self.end = event
        else:
            numbers = (str(event.get(key, "")).encode() for key in ("parent", "id", "scope"))
            name = json.dumps(event.get("name")) if kind in ("write", "unset") else ""
            return (str(kind).encode(errors="replace"), *numbers, name.encode())
        return None

    def _check_version(self, start: Event) -> None:
        if start.get("format") != FORMAT_NAME:
            raise SessionError(f"{self._path} is not a trace of tcldbg's")
        if start.get("version") != FORMAT_VERSION:
            raise SessionError(
                f"{self._path} has version {start.get('version')} of the trace format, "
                f"and this tcldbg reads version {FORMAT_VERSION}"
            )


def _as_in_the_file(text: str) -> re.Pattern[bytes]:
    """A part of a text on the screen that its line of JSON must have, in lower case."""
    words = re.findall(r"\w+(?:=\w+)?", text.lower().replace("failed", "error"), re.A)
    longest = max(words, key=len) if words else json.dumps(text.strip())[1:-1].lower()
    not_a_json_number = r'(?![0-9]*(?:,"[a-z]|\}\n))'
    return re.compile(('(?:=|": ?")'.join(map(re.escape, longest.split("="))) + not_a_json_number).encode())
