"""`tcldbg profile`: the agent's samples, added up by stack."""

from collections import Counter
from typing import NamedTuple

from tcldbg.interp.protocol import AGENT, Calls, Running
from tcldbg.runtime.native import load_library
from tcldbg.runtime.process import Program
from tcldbg.runtime.thread import Interpreter

from .filters import Filter
from .recorder import Recorder

_LEFT_OUT = 0


class Frame(NamedTuple):
    name: str
    file: str | None = None
    line: int | None = None


Stack = tuple[Frame, ...]
"""Outermost first."""

COROUTINES = Frame("(coroutines)")
"""From inside a coroutine, Tcl does not show who resumed it."""


class Profile:
    def __init__(self, script: Frame) -> None:
        self.root = script
        self.microseconds: Counter[Stack] = Counter()
        self.samples = 0
        self.why_impossible = ""


class SampleRecorder(Recorder):
    def __init__(self, program: Program, profile: Profile, wanted: Filter, milliseconds: int) -> None:
        super().__init__(program)
        self._profile = profile
        self._wanted = wanted
        self._milliseconds = milliseconds
        self._frames = {"coroutine": COROUTINES}
        self._numbers: dict[Frame, int] = {}
        self._runtime.thread.on(Calls.frame_sampled, self._on_frame)
        self._runtime.thread.on(Calls.hosts_command_sampled, self._on_hosts_command)

    def begin(self, interp: Interpreter) -> None:
        why = load_library(interp) if self._sources.host_came_first else ""
        if interp.record.start_recording(self._milliseconds, False):
            interp.record.start_sampling(self._milliseconds)
        else:
            self._profile.why_impossible = why or "it cannot start its thread"
            self._runtime.process.close()

    def take(self, words: list[str]) -> None:
        profile = self._profile
        for microseconds, numbers in zip(words[::2], words[1::2], strict=True):
            frames = filter(None, map(self._frames.get, numbers.split()))
            profile.microseconds[(profile.root, *frames)] += max(0, int(microseconds))
            profile.samples += 1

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
        return self._number(frame)

    def _on_hosts_command(self, interp: Interpreter, name: str) -> int:
        return self._number(Frame(name.lstrip(":"))) if self._wanted.admits(name, None, False) else _LEFT_OUT

    def _number(self, frame: Frame) -> int:
        number = self._numbers.setdefault(frame, len(self._numbers) + 1)
        self._frames[str(number)] = frame
        return number
