"""The user's position in a recording. While that is in the past, this stands in for the live run's Control."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from tcldbg.code.names import variable_name
from tcldbg.errors import SessionError
from tcldbg.interp.listener import StartError
from tcldbg.interp.wire import AgentError, Disconnected
from tcldbg.runtime.process import Ended

from ..control import Control
from ..events import Events
from ..model import Frame, Progress, Reason, Resumed, State, Timeline, WatchesChanged
from ..stepping.plan import Arrival, Motion
from ..stop.halt import Halt
from ..wishes import Wishes
from .navigator import Destination, Navigator, Position
from .player import Cancelled, Divergence, Player
from .recorder import RecordingRun
from .recording import OVERFLOW
from .replicas import Replica
from .searches import ANY_LEVEL, Home, Horizon, Place

_EXPRESSION_SECONDS = 2.0

Journey = Callable[[], None]


class Travel(Control):
    """Each movement runs on a thread of its own, which holds the replay's turn."""

    def __init__(self, player: Player, live: RecordingRun | None, wishes: Wishes, events: Events) -> None:
        self.state, self.halt = State.STOPPED if live else State.STARTING, None
        self.is_away = live is None
        """The user is not at the live program's stop."""
        self._thread, self._events = player.runtime.thread, events
        self._player, self._live, self._wishes, self._recording = player, live, wishes, player.recording
        self._placements = (live or player).placements
        self._navigator = Navigator(player, self._placements, wishes, events.notice)
        self._replica: Replica | None = None
        self._position: Position | None = None
        self._seen = {}
        self._output: tuple[int, list[str]] = (0, [])
        self._hits: set[int] = set()
        self._last_origin: Home | None = None
        self._is_at_end = self._is_closing = False
        self._differs_at: int | None = None
        """The moment whose statement the replay cannot get through."""
        self._worker: threading.Thread | None = None
        self._progress: float | None = None
        player.on_progress = self._on_progress

    # What the session asks

    def open(self, at_error: bool) -> None:
        """For a recording without a live program."""
        self._player.replicas  # noqa: B018 (a missing tclsh is an error of the start)
        if self._recording.length == 0 and self._recording.uncaught is None:
            self.close()
            raise SessionError(f"no statement had run by the {self._recording.ending}")
        if at_error and self._recording.uncaught is not None:
            self._set_out(self._go_to_error)
        else:
            self._set_out(
                lambda: self._arrive(Destination(1, Arrival(Reason.ENTRY, "start of the recording")))
            )

    def close(self) -> None:
        self._is_closing = True
        self._player.cancel()
        if replica := self._replica:
            replica.kill()
        with self._thread.turn:
            self._leave_replica()
            self._player.close()
            self.is_away = self._live is None
            if self._live is None and self.state not in (State.ENDED, State.STARTING):
                self.end(Ended(None, "was quit"))

    def reverse(self, motion: Motion, frame: Frame | None = None) -> None:
        position, index = self._departure(frame)
        if position.horizon.statements <= 1 and position.horizon.deeper_than is None:
            raise SessionError("this is the start of the recording")
        self._set_out(lambda: self._arrive(self._navigator.backward(motion, position, index)))

    def move(self, motion: Motion, frame: Frame | None = None, has_destination: bool = False) -> None:
        if motion is Motion.COMMAND:
            raise SessionError("the past is counted in statements: use step")
        position, index = self._departure(frame)
        if position.moment != self._differs_at:
            self._set_out(lambda: self._go_forward(motion, position, index))
        elif self._live:
            self._set_out(self._return_to_present)
        else:
            raise SessionError("the replay cannot go on from here, but it can go back")

    def go_to(self, moment: int) -> None:
        self._departure(None)
        if not 1 <= moment <= self.timeline.length:
            raise SessionError(f"the recording has the moments 1 to {self.timeline.length:,}")
        if moment >= self.timeline.length:
            self._set_out(self._go_to_end)
        else:
            target = min(moment, self._recording.length)
            self._set_out(
                lambda: self._arrive(Destination(target, Arrival(Reason.STEP, f"moment {target:,}")))
            )

    def origin(self, text: str, frame: Frame | None = None) -> None:
        """Without a name, it goes on with the variable that it last followed."""
        position, index = self._departure(frame)
        name = variable_name(text.strip())
        if name is None and (text.strip() or self._last_origin is None):
            raise SessionError("origin needs a variable's name, as in `origin total` or `origin prices(tea)`")
        self._set_out(lambda: self._find_origin(name, position, index))

    def pause(self) -> None:
        if self.state is State.RUNNING:
            self._player.cancel()
        elif self._replica:
            self._replica.interp.connection.cancel()

    def apply_changes(self) -> None:
        if self.is_away and self.state is State.STOPPED:
            with suppress(SessionError), self.stopped() as halt:
                self.refresh_watches(halt)

    def refresh_watches(self, halt: Halt, frame: Frame | None = None) -> None:
        for watch in self._wishes.watches:
            proc, _, local = watch.text.rpartition(":") if "::" not in watch.text else ("", "", watch.text)
            owner, frames = (proc or watch.frame_name) if watch.is_variable else "", halt.stop.frames
            home = (
                next((each for each in frames if each.name.endswith(owner)), None)
                if owner
                else frame or frames[0]
            )
            text = (
                local if owner else f"::{watch.text.removeprefix('::')}" if watch.is_variable else watch.text
            )
            value, problem = None, "its frame is not running"
            with suppress(SessionError):
                if home:
                    evaluation = halt.inspector.evaluate_expression(text, home, _EXPRESSION_SECONDS)
                    value, problem = (None, evaluation.value) if evaluation.error else (evaluation.value, "")
            status = watch.status
            status.changed, status.value = status.value != value, value
            status.problem = "not set" if problem and home and watch.is_variable else problem
        if self._wishes.watches:
            self._events.emit(WatchesChanged())

    def lasting_name(self, name: str, frame: Frame | None) -> str:
        """A name for a variable of this stop that means it at any moment: a global's, or PROC:NAME."""
        with self.stopped() as halt:
            index = halt.frame(frame).index
            home = self._home(halt, index, name)
            if not home.level:
                return home.name.removeprefix("::") if home.name.count("::") == 1 else home.name
            return f"{next(each.label for each in halt.activations if each.level == home.level)}:{home.name}"

    @property
    def timeline(self) -> Timeline:
        recording, length = self._recording, self._live.moment if self._live else self._recording.length
        moment = self._position.moment if self.is_away and self._position else length
        marks, (count, output) = self._live or recording, self._output
        progress = self._progress if self.state is State.RUNNING else None
        hits = tuple(sorted({*marks.hits, *self._hits}))
        return Timeline(
            moment, length, self.is_away, hits, tuple(marks.errors), tuple(output), count, progress
        )

    # Journeys

    def _departure(self, frame: Frame | None) -> tuple[Position, int]:
        if self.is_away:
            with self.stopped() as halt:
                assert self._position is not None
                return self._position, halt.frame(frame).index
        assert self._live is not None
        with self._live.control.stopped() as halt, self._thread.turn:
            self._player.refresh()
            sources = self._live.placements.sources
            stack = [self._navigator.place_of(each, sources.of_command) for each in halt.activations]
            moment, length = self._live.moment, self._recording.length
            if moment > length:
                return Position(length, Horizon(length + 1, length), [None] * len(stack), True), 0
            position = _position(moment, halt, stack, not self._live.is_before_statement(halt))
            return position, halt.frame(frame).index

    def _on_progress(self, fraction: float) -> None:
        self._progress = min(1.0, fraction)
        self._events.emit(Progress(self._progress))

    def _set_out(self, journey: Journey) -> None:
        self._progress = None
        was_away, self.is_away, self.state = self.is_away, True, State.RUNNING
        self._player.is_cancelled = self._is_closing
        self._events.settle(None)
        self._events.emit(Resumed())
        self._worker = threading.Thread(
            target=self._make, args=(journey, was_away), name="tcldbg-travel", daemon=True
        )
        self._worker.start()

    def _make(self, journey: Journey, was_away: bool) -> None:
        with self._thread.turn:
            if self._is_closing:
                return
            try:
                try:
                    journey()
                except Divergence as divergence:
                    self._stop_before(divergence)
                return
            except (Cancelled, Disconnected) as error:
                problem = "cancelled" if self._player.is_cancelled else f"the replay has failed: {error}"
            except (SessionError, StartError) as error:
                problem = str(error)
            except (AgentError, OSError, ValueError, LookupError) as error:
                problem = f"the replay has failed: {error}"
            except Exception as error:
                problem = f"internal error, please report it: {error!r} in a replay"
            if not self._is_closing:
                self._stay(problem, was_away)

    def _stay(self, problem: str, was_away: bool) -> None:
        if was_away and self.halt is None:
            self.end(Ended(None, problem, failed=True))
            return
        self._events.notice(problem)
        if was_away and self.halt and self._replica:
            self._player.look_at(self._replica)
            self._announce(self.halt)
        else:
            self._return_to_present()

    def _stop_before(self, divergence: Divergence) -> None:
        """All before the first difference is true, and nothing after it can be reached."""
        if divergence.moment < 1:
            raise SessionError(str(divergence))
        self._differs_at = divergence.moment
        self._arrive(Destination(divergence.moment, Arrival(Reason.PAUSE, str(divergence))))

    def _go_forward(self, motion: Motion, position: Position, index: int) -> None:
        live, length = self._live, self._recording.length
        if self._is_at_end and live is None:
            self._finish()
            return
        present = live.control.halt if live else None
        is_exact = bool(live and present and live.moment == length and live.is_before_statement(present))
        try:
            destination = self._navigator.forward(motion, position, index, length + (not is_exact))
        finally:
            self._placements.destination = self._placements.destination if live else None
        if destination and destination.moment < length + (not is_exact):
            self._placements.destination = None
            self._arrive(destination)
        elif destination or not (live and present) or live.moment > length or present.stop.error:
            self._go_to_end()
        else:
            self._go_on_live(motion, position, index, present)

    def _go_on_live(self, motion: Motion, position: Position, index: int, present: Halt) -> None:
        """The movement reaches beyond the present, and the live program does the rest of it."""
        assert self._live is not None
        self._leave_replica()
        self.is_away, self.state = False, State.STOPPED
        place = position.stack[index]
        own = (
            each
            for each in present.stop.frames
            if place and each.level is not None and each.level <= place.level
        )
        frame = next(own, None) if motion in (Motion.NEXT, Motion.FINISH) else None
        if motion is Motion.FINISH and frame and place and frame.level != place.level:
            motion = Motion.NEXT
        self._live.control.move(motion, frame, has_destination=self._placements.destination is not None)

    def _go_to_end(self) -> None:
        recording = self._recording
        if self._live:
            self._return_to_present()
            return
        if recording.uncaught == recording.length:
            self._go_to_error()
        else:
            self._arrive(
                Destination(recording.length, Arrival(Reason.PAUSE, recording.ending)), is_at_end=True
            )

    def _go_to_error(self) -> None:
        """A host may have gone on after it."""
        recording = self._recording
        moment = min(recording.uncaught or 0, recording.length)
        is_at_end = moment == recording.length
        if recording.has_overflowed:
            # A replay has room for more calls, so it does not raise this error itself.
            arrival = Arrival(Reason.PAUSE, f"before the uncaught error: {OVERFLOW}")
            self._arrive(Destination(moment, arrival), is_at_end)
        else:
            self._settle(*self._player.error_halt(), None, is_at_end)

    def _finish(self) -> None:
        code = self._recording.exit_code
        self._output = self._player.final_output()
        self._leave_replica()
        self._player.close()
        self.end(
            Ended(
                code, f"had exited with code {code}" if code is not None else "is at the end of its recording"
            )
        )

    def _find_origin(self, name: str | None, position: Position, index: int) -> None:
        home = self._last_origin
        if name is not None:
            found = self._resolve(name, position, index)
            # The writer may know the variable by another name, or not have it in reach at all.
            is_again = (
                found is None and home is not None and home.name.removeprefix("::") == name.removeprefix("::")
            )
            if found is None and not is_again:
                raise SessionError(f"there is no variable {name} here")
            home = found or home
        assert home is not None
        self._last_origin = home
        self._arrive(self._navigator.origin(home, position))

    def _resolve(self, name: str, position: Position, index: int) -> Home | None:
        """In a replica that has this frame alive, which an error or the live program does not give us."""
        moment, place = position.moment, position.stack[index]
        if position.is_inside and place:
            moment = self._navigator.statement_start(place, position.horizon)
        elif position.is_inside:
            raise SessionError("this frame is in code that the recording does not count")
        replica = self._player.replica_at(moment)
        try:
            halt = self._player.halt(replica, Arrival())
            index = 0 if position.is_inside else min(index, len(halt.activations) - 1)
            home, frame = self._home(halt, index, name), halt.stop.frames[index]
            statement = halt.activations[index].command
            base = name.partition("(")[0]
            is_known = halt.inspector.variables([base], frame) or (
                statement and base in statement.script.scope.text
            )
            if not is_known and halt.inspector.variables([f"::{base}"], frame):
                return Home(f"::{name}")
            return home if is_known else None
        finally:
            replica.close()

    def _home(self, halt: Halt, index: int, name: str) -> Home:
        activation = halt.activations[index]
        if activation.level is None or activation.gone:
            raise SessionError("this frame's variables are out of reach here: step back into it first")
        level, name = activation.interp.variables.home_of(activation.level, name)
        owners = [each for each in halt.activations if each.level == level and each.scope]
        if not level or not owners or owners[-1].scope is None:
            return Home(name, level or 0) if not level else Home(name, ANY_LEVEL)
        return Home(name, level, [owners[-1].scope], owners[-1].coroutine)

    def _arrive(self, destination: Destination, is_at_end: bool = False) -> None:
        replica = self._player.replica_at(destination.moment)
        try:
            halt = self._player.halt(replica, destination.arrival, destination.breakpoints, destination.watch)
        except BaseException:
            replica.close()
            raise
        if destination.breakpoints or destination.watch:
            self._hits.add(destination.moment)
        self._settle(replica, halt, destination, is_at_end)

    def _settle(self, replica: Replica, halt: Halt, destination: Destination | None, is_at_end: bool) -> None:
        halt.inspector.seen_before = (self.halt.inspector.seen if self.halt else {}) or self._seen
        self._seen = halt.inspector.seen_before
        self._leave_replica()
        self._replica, self._is_at_end = replica, is_at_end
        stack = [
            self._navigator.place_of(each, self._recording.sources.of_command) for each in halt.activations
        ]
        self._position = _position(replica.moment, halt, stack, destination is None)
        if destination and destination.horizon:
            self._position.horizon = destination.horizon
        self._output = replica.interp.replay.output()
        replica.interp.replay.expect_evaluation(True)
        halt.stop = replace(halt.stop, moment=replica.moment)
        self.refresh_watches(halt)
        self._announce(halt)

    def _announce(self, halt: Halt) -> None:
        self.halt, self.state = halt, State.STOPPED
        self._events.settle(halt.stop)
        self._events.emit(halt.stop)

    def _return_to_present(self) -> None:
        assert self._live is not None
        self._leave_replica()
        self.is_away, self.state = False, State.STOPPED
        with suppress(SessionError), self._live.control.stopped() as halt:
            self._live.control.refresh_watches(halt)
            self._events.settle(halt.stop)
            self._events.emit(halt.stop)

    def _leave_replica(self) -> None:
        if self._replica:
            self._replica.close()
        self._replica = self.halt = None


def _position(moment: int, halt: Halt, stack: list[Place | None], is_inside: bool) -> Position:
    if not is_inside:
        return Position(moment, Horizon(moment, moment), stack)
    # Only a watchpoint and an error are known to come after what their statement writes itself.
    has_written = halt.stop.reason in (Reason.WATCHPOINT, Reason.UNCAUGHT)
    level = -1 if has_written else halt.activations[0].level or 0
    return Position(moment, Horizon(moment + 1, moment, level), stack, True)
