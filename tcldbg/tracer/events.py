"""From the agent's records to events, which are the lines of the jsonl format (see docs/tracing.md)."""

import copy
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import count, islice
from typing import Any

from tcldbg.code.access import access_chooser
from tcldbg.code.instrument import StatementNumbers
from tcldbg.code.names import last_name
from tcldbg.code.origins import Place
from tcldbg.code.quotes import line_in_file
from tcldbg.code.source import Source
from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Document, Role, Script

Event = dict[str, Any]

_ERROR = "1"
_TOP_LEVEL = "1"
"""The agent counts from inside one of its own procs."""
_MOST_OPEN_COMMANDS = 2000


class Recorded:
    """One definition of a proc, method or lambda."""

    def __init__(
        self, name: str, arguments: str, body: str, place: Place | None, written: Script | None
    ) -> None:
        self.name = name
        self.written = written
        self.file = place.source.path if place else None
        self.line = place.line if place else None
        self._body = body
        specifiers = [lists.split(each) for each in lists.split(arguments)]
        self.parameters = [each[0] for each in specifiers]
        self._defaults = {each[0]: each[1] for each in specifiers if each[1:]}

    @cached_property
    def script(self) -> Script:
        return self.written or Document(self._body, Role.DEFINITION).root

    def bind(self, words: list[str]) -> dict[str, str]:
        """The parameters' values, given the words of a call."""
        if self.parameters[-1:] == ["args"] and len(words) >= (fixed := len(self.parameters) - 1):
            words = [*words[:fixed], lists.join(words[fixed:])]
        values = self._defaults | {"args": ""} | dict(zip(self.parameters, words, strict=False))
        return {name: values[name] for name in self.parameters if name in values}

    def line_of_error(self, line_in_body: int) -> int | None:
        is_as_written = self.written and line_in_body and self.written.value == self._body
        return (self.written and is_as_written and line_in_file(self.written, line_in_body)) or self.line


@dataclass(slots=True)
class _Call:
    id: int
    parent: int
    depth: int
    frame: tuple[str, str] = ("", "")
    """Its level and the number of its definition."""
    definition: Recorded | None = None
    started: int = 0


@dataclass
class _Track:
    """The calls under way in one coroutine, or outside any. The first stands for what started it."""

    calls: list[_Call]
    commands: list[tuple[int, tuple[str, ...], str | None]] = field(default_factory=list)
    """Those under way: `info frame` depth, place, and first word if it was shown."""


class EventReader:
    """It holds the calls under way, and nothing of those that have ended."""

    def __init__(self, deepest: int) -> None:
        self.find_source: Callable[[str], Source | None] = lambda path: None
        self.written: set[str] = set()
        """The last parts of the names of variables that events have told of."""
        self.marked = StatementNumbers()
        self.marked_scopes: set[Script] = set()
        self._deepest = deepest or 1 << 60
        self.start_clock()
        self._definitions: dict[str, Recorded] = {}
        self._definition_numbers, self._call_numbers = count(1), count(1)
        self._threads = {1}
        self._thread = 1
        self._start_tracks()

    def for_thread(self, number: int) -> "EventReader":
        """It shares the clock and the numbering, and has calls of its own under way."""
        self._threads.add(number)
        reader = copy.copy(self)
        reader._thread = number
        reader._start_tracks()
        return reader

    def _start_tracks(self) -> None:
        self._main = _Track([_Call(0, 0, 0)])
        self._last_start = ("", self._main.calls[0])
        self._tracks = {"": self._main}

    @property
    def now(self) -> int:
        return time.time_ns() // 1000 - self._epoch

    def start_clock(self) -> None:
        self._epoch = time.time_ns() // 1000

    def add_definition(self, definition: Recorded) -> int:
        number = next(self._definition_numbers)
        self._definitions[str(number)] = definition
        return number

    def read(self, batch: list[str]) -> list[Event]:
        readers: dict[str, Callable[[_Track, int, Iterator[str]], Event | None]] = {
            "call": self._call,
            "invoked": self._invoked,
            "return": self._return,
            "exceptional": self._exceptional,
            "command": self._command,
            "result": self._result,
            "write": self._write,
            "unset": self._unset,
            "renamed": self._renamed,
            "starting": self._starting,
        }
        events: list[Event] = []
        words = iter(batch)
        for kind, clock, coroutine in zip(words, words, words, strict=True):
            now = int(clock) - self._epoch
            if kind == "coroutine":
                events += self._move_track(coroutine, next(words), now)
                continue
            track = self._tracks.get(coroutine) or self._new_track(coroutine)
            event = readers[kind](track, now, words)
            if event and event["depth"] <= self._deepest:
                if coroutine:
                    event["coroutine"] = coroutine[2:]
                events.append(event)
        for event in events if self._thread > 1 else ():
            event["thread"] = self._thread
        return events

    def _starting(self, track: _Track, now: int, words: Iterator[str]) -> None:
        self._last_start = (next(words), track.calls[-1])

    def _new_track(self, coroutine: str) -> _Track:
        name, starter = self._last_start
        if name != coroutine.rpartition("::")[2]:
            # It has recorded nothing until it was resumed.
            starter = self._main.calls[-1]
        track = self._tracks[coroutine] = _Track([_Call(starter.id, starter.parent, starter.depth)])
        return track

    def _move_track(self, old: str, new: str, now: int) -> Iterator[Event]:
        track = self._tracks.pop(old, None)
        if track and new:
            self._tracks[new] = track
            if track.calls[-1].depth <= self._deepest:
                yield _inside("rename", track, now) | {"name": old[2:], "to": new[2:], "coroutine": old[2:]}
        elif track:
            for call in track.calls[:0:-1]:
                if call.depth <= self._deepest:
                    yield _ending("abandon", call, now) | {"coroutine": old[2:]}

    def _call(self, track: _Track, now: int, words: Iterator[str]) -> Event:
        frame = next(words), next(words)
        definition = self._definitions[frame[1]]
        return self._enter(
            track, now, frame, definition, dict(zip(definition.parameters, words, strict=False))
        )

    def _invoked(self, track: _Track, now: int, words: Iterator[str]) -> Event:
        frame = next(words), next(words)
        definition = self._definitions[frame[1]]
        return self._enter(
            track, now, frame, definition, definition.bind(list(islice(words, int(next(words)))))
        )

    def _enter(
        self, track: _Track, now: int, frame: tuple[str, str], definition: Recorded, arguments: dict[str, str]
    ) -> Event:
        caller = track.calls[-1]
        number = next(self._call_numbers)
        track.calls.append(_Call(number, caller.id, caller.depth + 1, frame, definition, now))
        return {
            "event": "call",
            "parent": caller.id,
            "id": number,
            "depth": caller.depth + 1,
            "time": now,
            "name": definition.name,
            "args": arguments,
            "file": definition.file,
            "line": definition.line,
        }

    def _return(self, track: _Track, now: int, words: Iterator[str]) -> Event | None:
        call, result = _leave(track, next(words), next(words)), next(words)
        if call is None:
            return None
        event = _ending("return", call, now)
        event["result"] = result
        return event

    def _exceptional(self, track: _Track, now: int, words: Iterator[str]) -> Event | None:
        level, number, result, code, error_code, line = islice(words, 6)
        call = _leave(track, level, number)
        if call is None or call.definition is None:
            return None
        if code != _ERROR:
            return _ending("return", call, now) | {"result": result, "code": int(code)}
        place = {"file": call.definition.file, "line": call.definition.line_of_error(int(line))}
        return _ending("error", call, now) | {"message": result, "errorcode": error_code} | place

    def _command(self, track: _Track, now: int, words: Iterator[str]) -> Event | None:
        depth, place = int(next(words)), tuple(islice(words, 3))
        command = list(islice(words, int(next(words))))
        opened = track.commands
        # Tcl reports a command again when it dispatches it through an import, an alias or an ensemble.
        is_repeat = bool(opened) and opened[-1][:2] == (depth, place)
        while opened and not is_repeat and opened[-1][0] >= depth:
            opened.pop()
        opened.append((depth, place, None if is_repeat else "".join(command[:1])))
        del opened[:-_MOST_OPEN_COMMANDS]
        if is_repeat:
            return None
        file = place[0] or None
        return _inside("command", track, now) | {
            "words": command,
            "file": file,
            "line": file and int(place[1]),
        }

    def _result(self, track: _Track, now: int, words: Iterator[str]) -> Event | None:
        depth, code, result = int(next(words)), int(next(words)), next(words)
        opened = track.commands
        while opened and opened[-1][0] > depth:
            opened.pop()
        if not opened or opened[-1][0] < depth or (name := opened.pop()[2]) is None:
            return None
        return _inside("result", track, now) | {"name": name, "code": code, "result": result}

    def _write(self, track: _Track, now: int, words: Iterator[str], kind: str = "write") -> Event:
        level, home, name, accessed, script, was_set, old, new = islice(words, 8)
        mark = self.marked.statement(int(next(words))), next(words) == "1", next(words) == "1"
        self.written.add(last_name(name.partition("(")[0]))
        owner = next((call.id for call in reversed(track.calls) if call.frame[0] == home), 0)
        call, file, line, scope = track.calls[-1], None, None, None
        if call.definition and call.frame[0] == level and call.definition.written:
            file, scope = call.definition.file, call.definition.written
        elif level == _TOP_LEVEL and (source := self.find_source(script)):
            file, scope = source.path, source.document.root
        if scope:
            line = _line_of_access(scope, accessed, kind, scope in self.marked_scopes, *mark)
        event: Event = {"event": kind, "parent": call.id, "scope": owner, "name": name}
        event |= _inside(kind, track, now) | {"old": old if was_set == "1" else None}
        return event | ({"new": new} if kind == "write" else {}) | {"file": file, "line": line}

    def _unset(self, track: _Track, now: int, words: Iterator[str]) -> Event:
        return self._write(track, now, words, "unset")

    def _renamed(self, track: _Track, now: int, words: Iterator[str]) -> Event:
        number, new = next(words), next(words)[2:]
        # A forked process has its parent's definitions too.
        is_kept = new or len(self._threads) > 1
        definition = self._definitions[number] if is_kept else self._definitions.pop(number)
        event = _inside("rename" if new else "delete", track, now) | {"name": definition.name}
        if new:
            definition.name = event["to"] = new
        return event


def _leave(track: _Track, level: str, definition: str) -> _Call | None:
    """At the recursion limit the agent has no room to record, so a call or a return may come alone."""
    calls, wanted = track.calls, (level, definition)
    if calls[-1].frame == wanted:
        return calls.pop()
    for index in range(len(calls) - 2, 0, -1):
        if (call := calls[index]).frame == wanted:
            del calls[index:]
            return call
    return None


def _inside(kind: str, track: _Track, now: int) -> Event:
    call = track.calls[-1]
    return {"event": kind, "parent": call.id, "depth": call.depth, "time": now}


def _ending(kind: str, call: _Call, now: int) -> Event:
    assert call.definition is not None
    return {
        "event": kind,
        "parent": call.parent,
        "id": call.id,
        "depth": call.depth,
        "time": now,
        "name": call.definition.name,
        "duration": now - call.started,
    }


@lru_cache(maxsize=1024)
def _line_of_access(
    script: Script,
    name: str,
    operation: str,
    has_marks: bool,
    marked: Command | None,
    is_first: bool,
    is_repeated: bool,
) -> int | None:
    command, is_certain = access_chooser(name, operation, marked, is_first, is_repeated)(script)
    if not (command and is_certain) or (has_marks and not (marked and command.statement.contains(marked))):
        return None
    return command.line
