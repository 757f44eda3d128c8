"""`tcldbg profile`: the agent's samples, added up by stack."""

import re
from collections import Counter
from typing import NamedTuple

from tcldbg.code.source import Source
from tcldbg.interp import lists
from tcldbg.interp.protocol import AGENT, Calls, Definition, RawFrame, Running
from tcldbg.runtime.cancelling import OBEY_CANCEL
from tcldbg.runtime.native import load_library
from tcldbg.runtime.process import Program
from tcldbg.runtime.thread import Interpreter

from .filters import Filter
from .recorder import Recorder

_LEFT_OUT = 0

# As the wrapper of calls.py. It is for threads, which nothing can interrupt.
_BEFORE = "::tcldbg::catch ::tcldbg::record::entered;::tcldbg::catch {" + OBEY_CANCEL
_AFTER = (
    "} { result} { options};::tcldbg::catch ::tcldbg::record::leaving;"
    "::tcldbg::return -options ${ options} ${ result}"
)


class Frame(NamedTuple):
    name: str
    file: str | None = None
    line: int | None = None


Stack = tuple[Frame, ...]
"""Outermost first."""

COROUTINES = Frame("(coroutines)")
"""From inside a coroutine, Tcl does not show who resumed it."""


class Line(NamedTuple):
    file: str
    number: int


class Profile:
    def __init__(self, script: Frame, with_lines: bool) -> None:
        self.root = script
        self.with_lines = with_lines
        self.timelines: dict[str, list[tuple[Stack, int]]] = {}
        """For each thread, its stacks in the order of time, each with how long it lasted."""
        self.lines: Counter[Line] = Counter()
        """The time in which a command of that line was under way."""
        self.innermost_lines: Counter[Line] = Counter()
        self.sources: dict[str, Source] = {}
        self.microseconds: Counter[Stack] = Counter()
        self.samples = 0
        self.why_impossible = ""

    def by_frame(self) -> tuple[Counter[Frame], Counter[Frame]]:
        """The time of each alone, and with what it has called."""
        own: Counter[Frame] = Counter()
        total: Counter[Frame] = Counter()
        for stack, microseconds in self.microseconds.items():
            own[stack[-1]] += microseconds
            total.update(dict.fromkeys(stack, microseconds))
        return own, total


class SampleRecorder(Recorder):
    def __init__(self, program: Program, profile: Profile, wanted: Filter, milliseconds: int) -> None:
        super().__init__(program)
        self._profile = profile
        self._wanted = wanted
        self._milliseconds = milliseconds
        self._frames = {"coroutine": COROUTINES}
        self._numbers: dict[Frame, int] = {}
        self._outermost: Stack = (profile.root,)
        self._thread_name = profile.root.name
        self._stacks: dict[Stack, Stack] = {}
        self._lines: list[list[Line]] = [[]]
        """By number, the lines under way, outermost first."""

    def listen(self) -> None:
        if origin := self._runtime.origin:
            self._outermost = (
                self._profile.root,
                Frame("(threads)" if origin.is_thread else f"({origin.name})"),
            )
            self._thread_name = f"{origin.name} (thread {origin.number})"
        self._runtime.thread.on(Calls.lines_sampled, self._on_lines)
        self._runtime.thread.on(Calls.frame_sampled, self._on_frame)
        self._runtime.thread.on(Calls.defined, self._on_defined)
        self._runtime.thread.on(Calls.hosts_command_sampled, self._on_hosts_command)

    def begin(self, interp: Interpreter) -> None:
        is_host = self._sources.host_came_first and not self._runtime.is_further_thread
        why = load_library(interp) if is_host else ""
        if self._profile.with_lines:
            interp.record.sample_lines()
        if interp.record.start_recording(self._milliseconds, False):
            interp.record.start_sampling(self._milliseconds)
        elif self._runtime.origin:
            self._runtime.rewriter.pattern = re.sub("[{}$]", r"\\\g<0>", f"{_BEFORE}|{_AFTER}")
            self._runtime.rewriter.hide(interp, {})
            interp.record.start_sampling_at_calls(self._milliseconds)
            interp.rewrite.await_text(["*"], ((), (), ()), False, (), 0)
        else:
            self._profile.why_impossible = why or "it cannot start its thread"
            self._runtime.process.close()

    def _on_defined(
        self,
        interp: Interpreter,
        definition: Definition,
        is_wrapped: bool,
        script: str,
        depth: int,
        level: int,
    ) -> None:
        if is_wrapped or not lists.fits_in_braces(definition.body) or self._sources.is_library(script):
            return
        _, written = self._runtime.locator.origin(interp, definition.name, definition.body, definition.origin)
        rewriting = self._runtime.rewriter.rewriting(
            definition, written, {}, lambda text: _BEFORE + text + _AFTER
        )
        interp.record.wrap_for_samples(definition.holder, rewriting)

    def take(self, words: list[str]) -> None:
        profile = self._profile
        for weight, numbers, place in zip(words[::3], words[1::3], words[2::3], strict=True):
            microseconds, lines = max(0, int(weight)), self._lines[int(place)]
            stack = (*self._outermost, *filter(None, map(self._frames.get, numbers.split())))
            stack = self._stacks.setdefault(stack, stack)
            profile.microseconds[stack] += microseconds
            profile.samples += 1
            profile.lines.update(dict.fromkeys(lines, microseconds))
            profile.innermost_lines.update(dict.fromkeys(lines[-1:], microseconds))
            timeline = profile.timelines.setdefault(self._thread_name, [])
            so_far = timeline.pop()[1] if timeline and timeline[-1][0] is stack else 0
            timeline.append((stack, so_far + microseconds))

    def _on_lines(self, interp: Interpreter, frames: list[RawFrame], depth: int, level: int) -> int:
        lines = []
        for activation in self._runtime.stack_reader.gather(interp, frames, depth, level):
            if activation.command and activation.exact:
                source = self._sources.of_command(activation.command)
                if source.path and self._wanted.admits(activation.name, source.path, source.is_library):
                    self._profile.sources[source.path] = source
                    lines.append(Line(source.path, activation.command.line))
        self._lines.append(lines)
        return len(self._lines) - 1

    def _on_frame(self, interp: Interpreter, running: Running, is_call: bool) -> int:
        """The time of a frame that is left out goes to its caller."""
        name, holder, body = running
        if not is_call or name.startswith(AGENT):
            return _LEFT_OUT
        place, _ = self._runtime.locator.origin(
            interp, name, body, holder and interp.rewrite.origin_of(holder)
        )
        frame = Frame(name.lstrip(":"), place.source.path, place.line) if place else Frame(name.lstrip(":"))
        if not self._wanted.admits(name, frame.file, bool(place and place.source.is_library)):
            return _LEFT_OUT
        if place and place.source.path:
            self._profile.sources[place.source.path] = place.source
        return self._number(frame)

    def _on_hosts_command(self, interp: Interpreter, name: str) -> int:
        return self._number(Frame(name.lstrip(":"))) if self._wanted.admits(name, None, False) else _LEFT_OUT

    def _number(self, frame: Frame) -> int:
        number = self._numbers.setdefault(frame, len(self._numbers) + 1)
        self._frames[str(number)] = frame
        return number
