"""An event in words, for the text format and the viewer."""

import os
from collections.abc import Collection
from enum import Enum
from functools import lru_cache

from tcldbg.interp import lists

from .events import Event

_CODES = {2: "return", 3: "break", 4: "continue"}
_LONGEST_PATH = 30


class Part(Enum):
    """What a piece of a phrase is. The value is its colour in a terminal."""

    PLAIN = ""
    QUIET = "2"
    NAME = "1;34"
    RESULT = "32"
    ERROR = "31"
    VARIABLE = "36"


Phrase = list[tuple[str, Part]]


def phrase(event: Event) -> Phrase:
    match event["event"]:
        case "call":
            return [("-> ", Part.QUIET), *call_phrase(event)]
        case "return" | "error" | "abandon":
            return [(f"<- {event['name']}", Part.QUIET), *outcome_phrase(event)]
        case "command":
            return [("+ ", Part.QUIET), (" ".join(map(quoted, event["words"])), Part.PLAIN)]
        case "result":
            return [(f"  {event['name']}", Part.QUIET), *outcome_phrase(event)]
        case "write" | "unset":
            old, new = (
                "(unset)" if value is None else quoted(value) for value in (event["old"], event.get("new"))
            )
            return [(event["name"], Part.VARIABLE), (f": {old} -> ", Part.QUIET), (new, Part.PLAIN)]
        case "rename":
            return [(f"{event['name']} is renamed to {event['to']}", Part.QUIET)]
        case "delete":
            return [(f"{event['name']} is deleted", Part.QUIET)]
    return [(event["event"], Part.QUIET)]


def plain(event: Event) -> str:
    """The text of its phrase. Nearly all events are calls and returns, so those take a short cut."""
    kind = event["event"]
    if kind == "call":
        text: str = "-> " + event["name"]
        for name, value in event["args"].items():
            text += f" {name}={quoted(value)}"
        return text
    if kind == "return" and "code" not in event:
        result = event["result"]
        return f"<- {event['name']} = {quoted(result)}" if result else f"<- {event['name']}"
    return "".join([text for text, _ in phrase(event)])


def call_phrase(event: Event) -> Phrase:
    parts = [(event["name"], Part.NAME)]
    for name, value in event["args"].items():
        parts += [(f" {name}=", Part.QUIET), (quoted(value), Part.PLAIN)]
    return parts


def outcome_phrase(event: Event) -> Phrase:
    if event["event"] == "abandon":
        return [(" ends with its coroutine", Part.QUIET)]
    code, result = event.get("code", 0), event.get("result", "")
    if event["event"] == "error" or code == 1:
        return [(f" failed: {event.get('message', result)}", Part.ERROR)]
    parts = [(" = ", Part.QUIET), (quoted(result), Part.RESULT)] if result else []
    return [*parts, (f" ({_CODES.get(code, f'code {code}')})", Part.QUIET)] if code else parts


@lru_cache(maxsize=4096)
def quoted(value: str) -> str:
    """A clipped value is shown in braces even where they would not balance."""
    return value if value.isalnum() or lists.quote(value) == value else f"{{{value}}}"


@lru_cache(maxsize=4096)
def duration(microseconds: float) -> str:
    if microseconds < 1000:
        return f"{microseconds:.0f} us"
    return f"{microseconds / 1000:.1f} ms" if microseconds < 999_950 else f"{microseconds / 1e6:.2f} s"


@lru_cache(maxsize=4096)
def place(file: str | None, line: int | None) -> str:
    return f"{short_path(file)}:{line}" if file and line else ""


@lru_cache(maxsize=1024)
def short_path(path: str) -> str:
    """Relative to the working folder, where it lies below it."""
    try:
        return path.removeprefix(os.path.join(os.getcwd(), ""))
    except OSError:
        return path


def tails_of(paths: Collection[str]) -> dict[str, str]:
    """A name for each that fits in a table. A long path keeps as much of its end as tells it from the others."""

    def tail(path: str) -> str:
        short = short_path(path)
        parts = short.split(os.sep)
        for kept in range(1, len(parts) if len(short) > _LONGEST_PATH else 0):
            end = os.path.join(os.sep, *parts[-kept:])
            is_longest = len(end) + len(parts[-kept - 1]) + 2 > _LONGEST_PATH
            if (
                is_longest
                and end != short
                and not any(other != path and other.endswith(end) for other in paths)
            ):
                return "…" + end
        return short

    return {path: tail(path) for path in paths}
