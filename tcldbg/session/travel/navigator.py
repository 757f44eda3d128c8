"""Where each movement through a recording leads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from tcldbg.code.access import own_accessors
from tcldbg.code.names import last_name, split_local
from tcldbg.code.source import Source
from tcldbg.errors import SessionError
from tcldbg.interp import lists
from tcldbg.interp.protocol import BreakpointTest, Hit, WatchSettings
from tcldbg.interp.syntax import Command, Role
from tcldbg.runtime.stack import Activation

from ..model import Breakpoint, Change, Reason, Watch, hit_test
from ..placements import Placements
from ..stepping.plan import Arrival, Motion
from ..watcher import describe_change, watch_settings
from ..wishes import Wishes
from .player import Player
from .searches import ANY_LEVEL, Home, Horizon, Place, Query

_ORIGIN_WATCH = 1 << 30
_DESTINATION = 1 << 30


class Direction(Enum):
    BACKWARD = auto()
    FORWARD = auto()


@dataclass
class Position:
    moment: int
    horizon: Horizon
    stack: Sequence[Place | None]
    """One for each frame. None for those in code that is not counted."""
    is_inside: bool = False
    """Its statement has begun to run."""


@dataclass
class Destination:
    moment: int
    arrival: Arrival = field(default_factory=Arrival)
    breakpoints: tuple[Breakpoint, ...] = ()
    watch: Watch | None = None
    horizon: Horizon | None = None
    """If a search from there should not start at its statement, since that has called others before it wrote."""


class Navigator:
    def __init__(
        self, player: Player, placements: Placements, wishes: Wishes, notice: Callable[[str], None]
    ) -> None:
        """`placements` are those of the live run, if there is one."""
        self._player, self._placements, self._wishes, self._notice = player, placements, wishes, notice
        self._recording = player.recording
        self._warned: set[Breakpoint] = set()

    def place_of(self, activation: Activation, source_of: Callable[[Command], Source]) -> Place | None:
        command = activation.command
        own = self._recording.counterpart(command.statement, source_of(command)) if command else None
        level = ANY_LEVEL if activation.level is None else activation.level
        return Place(own, level, activation.coroutine) if own and not activation.interp.path else None

    def backward(self, motion: Motion, position: Position, frame: int) -> Destination:
        query = self._query(motion, position, frame, Direction.BACKWARD)
        hits = query.last_before(position.horizon)
        if not hits:
            return Destination(1, Arrival(Reason.STEP, "start of the recording"))
        destination = self._destination(hits, "reverse step")
        return destination if hits[-1].statement else self._at_writer(hits[-1], destination)

    def forward(self, motion: Motion, position: Position, frame: int, last: int) -> Destination | None:
        """None if nothing up to the start of `last` is the place."""
        hits = self._query(motion, position, frame, Direction.FORWARD).first_after(position.moment, last)
        if not hits:
            return None
        destination = self._destination(hits, "step")
        # A write shows at the statement after it.
        destination.moment += not hits[0].statement
        return destination

    def statement_start(self, place: Place, horizon: Horizon) -> int:
        """The moment at which a frame began the statement that it is in."""
        query = Query(self._player)
        query.want_frame(place)
        hits = query.last_before(horizon)
        if not hits:
            raise SessionError("this frame is in code that the recording does not count")
        return hits[-1].moment

    def origin(self, home: Home, position: Position) -> Destination:
        query, base = Query(self._player), last_name(home.name.partition("(")[0])
        query.want_accesses(_ORIGIN_WATCH, WatchSettings(home.name, ["write", "unset"], True), home)
        for scope in home.scopes:
            query.want(scope.statements[:1], home.level, home.coroutine)
        horizon = position.horizon
        # The frame may have been entered at this very moment.
        hits = query.last_before(horizon._replace(statements=max(horizon.statements, position.moment + 1)))
        if not hits:
            raise SessionError(
                f"nothing has written {home.name.removeprefix('::')} since the recording began"
            )
        hit = hits[-1]
        if not hit.statement:
            arrival = Arrival(Reason.STEP, f"origin of {describe_change(_as_named(_change(hit), home))}")
            return self._at_writer(hit, Destination(hit.moment, arrival))
        owner = home.scopes[0].owner
        if not (owner and len(owner.words) > 2 and base in _argument_names(owner)):
            raise SessionError(f"nothing has written {base} in this call")
        moment = self._caller_start(hit)
        return Destination(moment, Arrival(Reason.STEP, f"origin of {base}: an argument of this call"))

    def _caller_start(self, entry: Hit) -> int:
        replica = self._player.replica_at(entry.moment)
        try:
            stack = self._player.stack_of(replica)
        finally:
            replica.close()
        query, skipping = Query(self._player), self._player.skipping
        for activation in stack[1:]:
            place = self.place_of(activation, self._recording.sources.of_command)
            if place and not skipping.hides(place.statement):
                query.want_frame(place)
        hits = query.last_before(Horizon(entry.moment, entry.moment))
        return hits[-1].moment if hits else entry.moment

    def _at_writer(self, write: Hit, destination: Destination) -> Destination:
        """Statements of callees, or of a loop's body, may have started since the one that wrote."""
        query, horizon = Query(self._player), Horizon(write.moment + 1, write.moment)
        query.want_level(write.level, write.coroutine)
        hits = query.last_before(horizon)
        last = self._player.runtime.numbers.statement(hits[-1].statement) if hits else None
        destination.moment = hits[-1].moment if hits else max(write.moment, 1)
        if last and hits[-1].level == write.level:
            writer = _writer_around(last, write.change[1], write.change[0])
            if writer is not last:
                query = Query(self._player)
                query.want([writer], write.level, write.coroutine)
                destination.moment = next(
                    (each.moment for each in query.last_before(horizon)), destination.moment
                )
        destination.horizon = horizon._replace(statements=write.moment + (destination.moment < write.moment))
        return destination

    def _query(self, motion: Motion, position: Position, frame: int, direction: Direction) -> Query:
        query, skipping, options = Query(self._player), self._player.skipping, self._wishes.options
        skipping.configure(options.skip, options.step_into_library)
        skipping.start = next((each.statement for each in position.stack if each), None)
        if motion is Motion.STEP:
            query.want_all_but(skipping.hides)
            if not skipping.enters_library:
                query.pass_over_loads(position.moment)
        elif motion is not Motion.RUN:
            stack = position.stack[frame:]
            if motion is Motion.NEXT:
                stack = _without_control_procs(stack)
            is_backward = direction is Direction.BACKWARD
            has_no_past = is_backward and not position.is_inside and bool(stack[0] and stack[0].is_at_entry)
            for place in stack[motion is Motion.FINISH or has_no_past :]:
                if place and not skipping.hides(place.statement):
                    # Going forward, a first statement belongs to another call.
                    query.want_frame(place, is_backward or place.scope.role is not Role.DEFINITION)
        self._want_breakpoints(query)
        if motion is not Motion.STEP:
            self._want_watchpoints(query, position)
        return query

    def _want_breakpoints(self, query: Query) -> None:
        placements = self._placements
        if placements.sources is self._recording.sources:
            for source in placements.sources.loaded:
                placements.place_in(source)
        for breakpoint, statement in placements.armed():
            source = placements.sources.of_command(statement)
            own = self._recording.counterpart(statement, source)
            if breakpoint.log_message:
                continue
            if own in self._recording.counted:
                assert own is not None
                test = hit_test(breakpoint.hit_condition)
                query.want_breakpoint(
                    own, BreakpointTest(breakpoint.id or _DESTINATION, breakpoint.condition, test, "")
                )
            elif (source.is_library or (own and own.script.is_code)) and breakpoint not in self._warned:
                self._warned.add(breakpoint)
                self._notice(
                    f"breakpoint {breakpoint.id} ({breakpoint.target}) cannot stop in the past: "
                    "the recording does not count that statement"
                )

    def _want_watchpoints(self, query: Query, position: Position) -> None:
        for watch in self._wishes.watches:
            if watch.is_variable and watch.stops and watch.enabled:
                proc, name = split_local(watch.text)
                if proc := proc or watch.frame_name:
                    sources = self._placements.sources
                    entries = (
                        self._recording.counterpart(each, sources.of_command(each))
                        for each in self._placements.entries(proc)
                    )
                    home = Home(name, ANY_LEVEL, [each.script.scope for each in entries if each])
                else:
                    home = Home(name if name.startswith("::") else f"::{name}")
                query.want_accesses(watch.id, watch_settings(watch, home.name, False), home)

    def _destination(self, hits: list[Hit], otherwise: str) -> Destination:
        hit = hits[-1]
        if not hit.statement:
            watch = next((each for each in self._wishes.watches if each.id == hit.id), None)
            description = "; ".join(filter(None, [describe_change(_change(hit)), hit.problem]))
            return Destination(hit.moment, Arrival(Reason.WATCHPOINT, description), watch=watch)
        problems = {each.id: each.problem for each in hits}
        reached = tuple(each for each in self._wishes.breakpoints if each.id in problems)
        if not reached:
            return Destination(hit.moment, Arrival(Reason.STEP, otherwise))
        notes = ("; ".join(filter(None, [f"breakpoint {each.id}", problems[each.id]])) for each in reached)
        return Destination(hit.moment, Arrival(Reason.BREAKPOINT, ", ".join(notes)), reached)


def _without_control_procs(stack: Sequence[Place | None]) -> Sequence[Place | None]:
    """Those that lie between a body and the frame that has handed it over, which `next` stays in."""
    if inner := stack[0]:
        for index, outer in reversed([*enumerate(stack)][1:]):
            is_same_frame = outer and (outer.level, outer.coroutine) == (inner.level, inner.coroutine)
            if (
                outer
                and is_same_frame
                and (outer.scope is inner.scope or outer.statement.contains(inner.statement))
            ):
                return [
                    inner,
                    *(each for each in stack[1:index] if each and each.level == inner.level),
                    *stack[index:],
                ]
    return stack


def _change(hit: Hit) -> Change:
    operation, name, old, new = hit.change
    return Change(operation, name.removeprefix("::"), next(iter(old), None), next(iter(new), None), None)


def _as_named(change: Change, home: Home) -> Change:
    """The writer may know the variable by a link."""
    _, parenthesis, element = (home.name if "(" in home.name else change.name).partition("(")
    return replace(change, name=home.name.removeprefix("::").partition("(")[0] + parenthesis + element)


def _writer_around(last: Command, name: str, operation: str) -> Command:
    """`foreach` and `catch` write a variable after statements of their bodies have run."""
    name = last_name(name.partition("(")[0])
    outers = [
        each for each in last.with_outer() if each.is_statement and each.script.scope is last.script.scope
    ]
    for statement in outers:
        if own_accessors(statement, name, operation):
            return statement
    return last


def _argument_names(definition: Command) -> list[str]:
    try:
        return [lists.split(each)[0] for each in lists.split(definition.source_of(definition.words[-2]))]
    except (ValueError, IndexError):
        return []
