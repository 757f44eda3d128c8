"""The session's objects as lines of text."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import StrEnum, auto
from typing import NamedTuple

from tcldbg.interp import lists
from tcldbg.interp.errors import parse_stack
from tcldbg.session import (
    Breakpoint,
    Change,
    ErrorDetails,
    Frame,
    Kind,
    Location,
    Source,
    Stop,
    ThreadInfo,
    Timeline,
    Variable,
    Watch,
)

_LONGEST_SOURCE_LINE = 300
_LONGEST_MESSAGE = 2000
_LONGEST_ARGUMENT = 20
_MOST_FRAMES_OF_CAUSE = 10


class Tone(StrEnum):
    PLAIN = auto()
    HEADING = auto()
    CURRENT = auto()
    QUIET = auto()
    ERROR = auto()


class Line(NamedTuple):
    text: str
    tone: Tone = Tone.PLAIN


def place(location: Location | None) -> str:
    if location is None:
        return "an unknown place"
    doubt = "" if location.exact else " (likely)"
    return f"{location}{doubt}{' (changed on disk)' if location.source.has_changed else ''}"


def frame_line(frame: Frame) -> str:
    where = f" at {place(frame.location)}" if frame.location else ""
    return f"#{frame.index} {frame.name}{where}{f' in interp {frame.interp}' if frame.interp else ''}"


def thread_line(thread: ThreadInfo) -> str:
    stop = thread.stop
    state = f"stopped at {place(stop.location)} ({stop.description[:100]})" if stop else "running"
    return f"{thread.number} {thread.name}: {state}"


def source_line(source: Source, number: int, marks: str = "") -> str:
    return f"{marks:>3}{number:>5}  {source.line(number)[:_LONGEST_SOURCE_LINE]}"


def frame_lines(frame: Frame) -> Iterator[Line]:
    yield Line(frame_line(frame))
    if location := frame.location:
        yield Line(source_line(location.source, location.line, "->"), Tone.CURRENT)


def stop_lines(stop: Stop) -> Iterator[Line]:
    where = f" in thread {stop.thread}" if stop.thread > 1 else ""
    yield Line(f"Stopped{where}: {stop.description}", Tone.ERROR if stop.error else Tone.HEADING)
    yield from frame_lines(stop.frames[0])
    if stop.error:
        yield from advice_lines(stop.error)


def moment_line(timeline: Timeline) -> str:
    tense = "In the past" if timeline.is_past else "In the present"
    return f"{tense}, at moment {timeline.moment:,} of {timeline.length:,}"


def advice_lines(error: ErrorDetails) -> Iterator[Line]:
    """What we can tell of an error beyond what Tcl does."""
    for text, location in error.notes:
        yield Line(f"note: {text}", Tone.HEADING)
        if location:
            yield Line(source_line(location.source, location.line))
    for cause in error.causes:
        yield Line(f"caused by: {cause.message[:_LONGEST_MESSAGE]}", Tone.HEADING)
        for name, location in cause.frames[:_MOST_FRAMES_OF_CAUSE]:
            yield Line(f"  {name} at {place(location)}")


def error_lines(error: ErrorDetails) -> Iterator[Line]:
    yield Line(f"errorCode: {error.code}")
    if calls := [*_calls_in(error.stack)]:
        yield Line("errorstack:")
        yield from (Line(f"  {call}") for call in calls)
    yield Line("errorInfo:")
    yield from (Line(f"  {line}") for line in error.info.split("\n"))


def _calls_in(error_stack: str) -> Iterator[str]:
    """Each with the arguments that it got. INNER names an instruction of Tcl's bytecode, which helps nobody."""
    with suppress(ValueError):
        for kind, value in parse_stack(error_stack):
            if kind == "CALL" and isinstance(value, list):
                yield f"in {' '.join(lists.join(value).splitlines())}"[:_LONGEST_SOURCE_LINE]
            elif kind == "UP":
                yield f"through uplevel {value}"


def argument_list(arguments: Iterable[Variable]) -> str:
    def shown(value: str) -> str:
        text = " ".join(value.split())
        text = text if len(text) <= _LONGEST_ARGUMENT else f"{text[: _LONGEST_ARGUMENT - 1]}…"
        return f"{{{text}}}" if " " in text or not text else text

    return " ".join(f"{each.name}={shown(each.value)}" for each in arguments)


def breakpoint_line(breakpoint: Breakpoint) -> str:
    location = breakpoint.location
    moved = location and breakpoint.line and location.line != breakpoint.line
    notes = [
        breakpoint.proc and location and f"at {location}",
        moved and f"(moved from line {breakpoint.line})",
        not location and "(pending)",
        location and breakpoint.unbound and f"(unbound: {breakpoint.unbound})",
        breakpoint.caveat and f"({breakpoint.caveat})",
        breakpoint.hit_condition and f"hit {breakpoint.hit_condition}",
        breakpoint.condition and f"if {breakpoint.condition}",
        breakpoint.log_message and f"log {breakpoint.log_message}",
        breakpoint.once and "(once)",
        not breakpoint.enabled and "(disabled)",
        breakpoint.hits and f"[hits: {breakpoint.hits}]",
    ]
    return " ".join(
        [f"Breakpoint {breakpoint.id}: {breakpoint.target}", *(str(note) for note in notes if note)]
    )


def watch_line(watch: Watch) -> str:
    value = f"= {watch.value}" if watch.value is not None else watch.problem and f"({watch.problem})"
    notes = [
        watch.frame_name and f"in {watch.frame_name}",
        watch.stops and f"on {','.join(watch.operations)}",
        watch.condition and f"if {watch.condition}",
        not watch.enabled and "(disabled)",
        value,
    ]
    return " ".join([f"Watch w{watch.id}: {watch.text}", *(str(note) for note in notes if note)])


def change_line(change: Change) -> str:
    value = "(unset)" if change.new is None else change.new
    return f"{change.name} = {value}  at {place(change.location)}"


def variable_line(variable: Variable) -> str:
    kind = f" (array of {variable.size})" if variable.kind is Kind.ARRAY else ""
    traces = "".join(f"  [trace {trace}]" for trace in variable.traces)
    return f"{variable.name}{kind} = {variable.value}{traces}"


def kind_line(variable: Variable) -> str:
    """What `whatis` says. To Tcl any value is text, so this is how it reads."""
    counted = {Kind.LIST: "items", Kind.DICT: "keys", Kind.ARRAY: "elements", Kind.OBJECT: "variables"}
    if variable.kind in counted:
        return f"{variable.kind} of {variable.size:,} {counted[variable.kind].removesuffix('s' * (variable.size == 1))}"
    if re.fullmatch(r"[-+]?(\d+|0[xX][\da-fA-F]+)", variable.value):
        return "integer"
    return "number" if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", variable.value) else "text"
