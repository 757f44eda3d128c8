"""All that a session has to do with one recording: the run that makes it or the file that holds it, and the replay."""

import os
from contextlib import AbstractContextManager, nullcontext

from tcldbg.code.sources import Sources
from tcldbg.errors import SessionError
from tcldbg.interp.listener import Listener
from tcldbg.runtime.process import Ended, Program

from ..events import Events
from ..model import Event, Frame, Replay, Timeline, Variable
from ..run import Run
from ..stop.halt import Halt
from ..wishes import Wishes
from .player import Player
from .recorder import RecordingRun
from .recording import Recording
from .travel import Travel


class History:
    def __init__(self, target: Program | Listener, sources: Sources, wishes: Wishes, events: Events) -> None:
        self._target, self._wishes, self._events = target, wishes, events
        self._travel: Travel | None = None
        self._live: RecordingRun | None = None
        self.run: Run
        if isinstance(target, Replay):
            self.run = player = Player(Recording(target.script), wishes, events, target.tclsh)
            self._travel = Travel(player, None, wishes, events)
        else:
            self.run = self._live = RecordingRun(target, sources, wishes, events)

    @property
    def past(self) -> Travel | None:
        return self._travel if self._travel and self._travel.is_away else None

    @property
    def travel(self) -> Travel:
        """A live run has no replay until the user first goes back."""
        if self._travel is None:
            live, target = self._live, self._target
            assert live is not None
            assert isinstance(target, Program)
            with live.control.stopped():
                if live.moment == 0:
                    raise SessionError(live.writer.end_cause or "this is the start of the recording")
                # A host, expect and wish are not what a replay runs on.
                is_tclsh = os.path.basename(target.tclsh or "").startswith("tclsh")
                tclsh = target.tclsh if is_tclsh else None
                player = Player(Recording(live.writer.path), self._wishes, self._events, tclsh)
            self._travel = Travel(player, live, self._wishes, self._events)
            self._events.listeners.insert(0, self._on_event)
        return self._travel

    @property
    def timeline(self) -> Timeline:
        if self._travel:
            return self._travel.timeline
        assert self._live is not None
        return Timeline(
            self._live.moment, self._live.moment, False, (*self._live.hits,), (*self._live.errors,)
        )

    def open(self, at_error: bool) -> None:
        self.travel.open(at_error)

    def close(self) -> None:
        if self._travel:
            self._travel.close()

    def lasting_name(self, name: str, frame: Frame | None) -> str:
        return self.travel.lasting_name(name, frame)

    def evaluating(self, halt: Halt, frame: Frame, script: str) -> AbstractContextManager[None]:
        return (
            self._live.evaluating(halt, frame, script)
            if self._live and halt is self._live.control.halt
            else nullcontext()
        )

    def on_value_set(self, halt: Halt, variable: Variable) -> None:
        if self._live and halt is self._live.control.halt:
            self._live.on_value_set(halt, variable)

    def give_up(self, cause: str) -> None:
        if self._live:
            self._live.give_up(cause)

    def _on_event(self, event: Event) -> None:
        """The recording goes with the live program's folder."""
        if isinstance(event, Ended):
            self.close()
