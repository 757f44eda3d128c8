"""Writing events as they come: as a tree to read, as jsonl, or as Trace Event JSON."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

import orjson

from tcldbg.messages import printable

from .events import Event
from .output import Output
from .phrases import Part, duration, phrase, place, plain

FORMAT_NAME = "tcldbg-trace"
FORMAT_VERSION = 1

_DEEPEST_INDENT = 30
_MOST_THREADS = 10_000
_UNPRINTABLE = re.compile("[\x7f-\x9f\ud800-\udfff]")
_DETAILS = ("args", "result", "message", "errorcode", "file", "line")


class TraceFormat(Protocol):
    def __init__(self, output: Output) -> None: ...

    def start(self, script: str, arguments: Sequence[str]) -> None: ...

    def write(self, events: list[Event]) -> None: ...

    def end(self, now: int, status: int | None) -> None:
        """There is no `status` if we were told to end before the program had."""


class Text:
    def __init__(self, output: Output) -> None:
        self._output = output

    def start(self, script: str, arguments: Sequence[str]) -> None:
        pass

    def write(self, events: list[Event]) -> None:
        # A command that has nothing to say is common, and its line would say nothing either.
        told = [each for each in events if each["event"] != "result" or each["result"] or each["code"]]
        self._output.write("".join(map(self._line, told)))

    def end(self, now: int, status: int | None) -> None:
        pass

    def _line(self, event: Event) -> str:
        depth = event["depth"] - ("id" in event)
        indent = "| " * depth if depth <= _DEEPEST_INDENT else f"{'| ' * _DEEPEST_INDENT}[{depth}] "
        notes = ""
        if "duration" in event:
            notes += "  " + duration(event["duration"])
        if event.get("line"):
            notes += "  " + place(event["file"], event["line"])
        if "coroutine" in event:
            notes += "  in " + event["coroutine"]
        if "thread" in event:
            notes += f"  in thread {event['thread']}"
        if not self._output.is_coloured:
            return printable(indent + plain(event) + notes) + "\n"
        parts = [(indent, Part.QUIET), *phrase(event), (notes, Part.QUIET)]
        return "".join([self._output.paint(printable(text), part.value) for text, part in parts]) + "\n"


class JsonLines:
    def __init__(self, output: Output) -> None:
        self._output = output

    def start(self, script: str, arguments: Sequence[str]) -> None:
        head = {"event": "start", "format": FORMAT_NAME, "version": FORMAT_VERSION}
        self.write([head | {"script": script, "args": arguments}])

    def write(self, events: list[Event]) -> None:
        # Encoding them together is quicker. No string holds this text, since its quotes are escaped.
        self._output.write(_encode(events)[1:-1].replace('},{"event":', '}\n{"event":') + "\n")

    def end(self, now: int, status: int | None) -> None:
        self.write([{"event": "end", "time": now, "status": status}])


class Chrome:
    """Each coroutine is a thread too. A name that is used again after its coroutine has ended keeps its track."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._thread_count = 1
        self._threads = {"": 1}
        self._open: dict[int, tuple[int, str]] = {}
        """The thread and name of each call that is under way."""

    def start(self, script: str, arguments: Sequence[str]) -> None:
        names = [_naming("process_name", 1, script), _naming("thread_name", 1, "main")]
        self._output.write('{"traceEvents":' + _encode_for_viewers(names)[:-1])

    def write(self, events: list[Event]) -> None:
        entries: list[Event] = []
        for event in events:
            kind, coroutine = event["event"], event.get("coroutine", "")
            home = f"thread {event['thread']} " if "thread" in event else ""
            track = home + (coroutine and f"coroutine {coroutine}")
            thread = self._open.pop(event.get("id", 0), (0, ""))[0] or self._threads.get(track)
            if thread is None:
                thread = self._threads[track] = self._thread_count = self._thread_count + 1
                entries.append(_naming("thread_name", thread, track.rstrip()))
                self._forget_old_threads()
            if kind == "rename" and event["name"] == coroutine:
                self._threads[f"{home}coroutine {event['to']}"] = self._threads.pop(track)
            if kind == "call":
                self._open[event["id"]] = thread, event["name"]
                phase, name = "B", event["name"]
            elif "id" in event:
                phase, name = "E", event["name"]
            else:
                phase, name = "i", plain(event).strip()
            details = {key: event[key] for key in _DETAILS if key in event}
            entries.append(
                {"name": name, "ph": phase, "ts": event["time"], "pid": 1, "tid": thread, "args": details}
            )
        self._append(entries)

    def end(self, now: int, status: int | None) -> None:
        unfinished = reversed(self._open.values())
        self._append(
            [
                {"name": name, "ph": "E", "ts": now, "pid": 1, "tid": tid, "args": {}}
                for tid, name in unfinished
            ]
        )
        self._output.write("]}\n")

    def _forget_old_threads(self) -> None:
        if len(self._threads) > _MOST_THREADS + 2 * len(self._open):
            busy = {1, self._thread_count, *(thread for thread, _ in self._open.values())}
            self._threads = {name: thread for name, thread in self._threads.items() if thread in busy}

    def _append(self, entries: list[Event]) -> None:
        if entries:
            self._output.write(",\n" + _encode_for_viewers(entries)[1:-1])


def _encode(entries: list[Event]) -> str:
    """In ASCII, which a terminal does not obey. orjson is many times quicker, but writes only UTF-8."""
    with suppress(orjson.JSONEncodeError):
        text = orjson.dumps(entries).decode().replace("…", "\\u2026")
        if text.isascii() and "\x7f" not in text:
            return text
    return json.dumps(entries, separators=(",", ":"))


def _encode_for_viewers(entries: list[Event]) -> str:
    """In UTF-8, since Perfetto shows a \\u escape as it is. Only what a terminal might obey keeps one."""
    try:
        text = orjson.dumps(entries).decode()
    except orjson.JSONEncodeError:
        text = json.dumps(entries, separators=(",", ":"), ensure_ascii=False)
    return _UNPRINTABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def _naming(what: str, thread: int, name: str) -> Event:
    return {"name": what, "ph": "M", "pid": 1, "tid": thread, "args": {"name": name}}


FORMATS: dict[str, type[TraceFormat]] = {"text": Text, "jsonl": JsonLines, "chrome": Chrome}
