"""`tcldbg profile`: the agent's samples, added up by stack."""

from collections import Counter
from typing import NamedTuple

from tcldbg.interp.wire import Connection
from tcldbg.session.run import Run
from tcldbg.session.target import Target

from .definitions import Origin, find_origin
from .filters import Filter
from .recorder import Recorder

_LEFT_OUT = "0"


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
        self.is_possible = True


class SampleRecorder(Recorder):
    def __init__(
        self, run: Run, connection: Connection, *, profile: Profile, wanted: Filter, milliseconds: int
    ) -> None:
        super().__init__(run, connection)
        self._profile = profile
        self._wanted = wanted
        self._milliseconds = milliseconds
        self._frames = {"coroutine": COROUTINES}
        self._numbers: dict[Frame, str] = {}

    def begin(self, target: Target) -> None:
        self.load(target, "sampling")
        if target.ask("startRecording", self._milliseconds, "note", "nothing") == "1":
            target.ask("startSampling", self._milliseconds)
        else:
            self._profile.is_possible = False
            self._session.close()

    def take(self, words: list[str]) -> None:
        profile = self._profile
        for microseconds, numbers in zip(words[::2], words[1::2], strict=True):
            frames = filter(None, map(self._frames.get, numbers.split()))
            profile.microseconds[(profile.root, *frames)] += max(0, int(microseconds))
            profile.samples += 1

    def on_frame(self, target: Target, name: str, holder: str, body: str, is_call: str) -> str:
        """The time of a frame that is left out goes to its caller."""
        if is_call != "1" or name.startswith("::tcldbg::"):
            return _LEFT_OUT
        origin = find_origin(self._run, target, name, holder, body) or Origin()
        if not self._wanted.admits(name, origin.path, origin.is_library):
            return _LEFT_OUT
        frame = Frame(name.lstrip(":"), origin.path, origin.line or None)
        number = self._numbers.setdefault(frame, str(len(self._numbers) + 1))
        self._frames[number] = frame
        return number
