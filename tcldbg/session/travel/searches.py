"""What a movement through a recording looks for, and finding the nearest moment at which that is so."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from tcldbg.code.names import last_name
from tcldbg.interp.protocol import BreakpointTest, Hit, MomentTest, Search, WatchSettings
from tcldbg.interp.syntax import Command, Script
from tcldbg.runtime.dict_with import guard_dict_with

from .player import Player
from .replicas import Replica

ANY_LEVEL = -1


class Place(NamedTuple):
    """A frame of the stack, in the recording's own terms."""

    statement: Command
    level: int
    coroutine: str

    @property
    def scope(self) -> Script:
        return self.statement.script.scope

    @property
    def is_at_entry(self) -> bool:
        return self.statement is self.scope.statements[0]


class Home(NamedTuple):
    """Where a variable lives: among the globals, in one frame, or with ANY_LEVEL in every call of some procs."""

    name: str
    level: int = 0
    scopes: Sequence[Script] = ()
    coroutine: str = ""


class Horizon(NamedTuple):
    """What lies before a position: statements that start before one moment, and writes made before another."""

    statements: int
    writes: int
    deeper_than: int | None = None
    """Writes at that very moment count too, if they were made in a frame above this level."""

    def admits(self, hit: Hit) -> bool:
        if hit.statement:
            return hit.moment < self.statements
        is_just_made = self.deeper_than is not None and hit.level > self.deeper_than
        return hit.moment < self.writes + is_just_made


@dataclass
class Query:
    player: Player
    from_the_start: bool = False
    """Hits are counted, so no stretch can be searched by itself."""
    _tests: defaultdict[int, list[MomentTest]] = field(default_factory=lambda: defaultdict(list))
    _hidden: list[int] | None = None
    _shown_loads: list[int] | None = None
    _watches: list[tuple[int, WatchSettings, Home]] = field(default_factory=list)

    def want_all_but(self, is_hidden: Callable[[Command], bool]) -> None:
        self._hidden = [self._number(each) for each in self.player.recording.counted if is_hidden(each)]

    def pass_over_loads(self, moment: int) -> None:
        """As a live step does over `package require`, unless it sets out from inside, at this moment."""
        replica = self.player.replica_at(moment)
        try:
            self._shown_loads = replica.interp.replay.running_loads()
        finally:
            replica.close()

    def want(self, statements: Iterable[Command], level: int, coroutine: str) -> None:
        self._add(statements, MomentTest(level, coroutine, 0, None))

    def want_frame(self, place: Place, with_entry: bool = True) -> None:
        first = place.scope.statements[0]
        own = (each for each in self._statements_of([place.scope]) if with_entry or each is not first)
        self.want(own, place.level, place.coroutine)

    def want_level(self, level: int, coroutine: str) -> None:
        for each in range(level + 1):
            self.want(self.player.recording.counted, each, coroutine)

    def want_breakpoint(self, statement: Command, test: BreakpointTest) -> None:
        self.from_the_start |= test.hit_test != "1"
        self._add([statement], MomentTest(ANY_LEVEL, "", 0, test))

    def want_accesses(self, number: int, settings: WatchSettings, home: Home) -> None:
        self._watches.append((number, settings, home))
        self._add(self._statements_of(home.scopes), MomentTest(home.level, home.coroutine, number, None))

    def last_before(self, horizon: Horizon) -> list[Hit]:
        """The hits at the latest moment that has any."""
        player = self.player
        end = max(horizon.statements - 1, horizon.writes + (horizon.deeper_than is not None))
        if not (self._tests or self._watches or self._hidden is not None):
            return []
        # This leaves the checkpoints that make the first stretches short.
        player.replica_at(min(end, player.recording.length)).close()
        latest, report = end, player.on_progress
        while end > 0:
            start = 0 if self.from_the_start else player.replicas.start_for(end - 1)
            player.on_progress = report if start == 0 and end == latest else lambda _: None
            try:
                hits = [each for each in player.search(start, end, self._plan(False)) if horizon.admits(each)]
            finally:
                player.on_progress = report
            if hits:
                return [each for each in hits if _order(each) == _order(hits[-1])]
            report(1 - start / latest)
            end = start
        return []

    def first_after(self, moment: int, last: int) -> list[Hit]:
        """The hits at the earliest moment after this one that has any, up to the start of `last`."""
        if not (self._tests or self._watches or self._hidden is not None):
            return []
        plan = self._plan(True, moment)
        hits = self.player.search(0 if self.from_the_start else moment, last, plan)
        return [each for each in hits if _order(each) == _order(hits[0])]

    def _plan(self, stops_at_first: bool, ignored: int = 0) -> Callable[[Replica], Search]:
        documents = {each.script.document for each in self.player.recording.counted} if self._watches else ()

        def plan(replica: Replica) -> Search:
            interp = replica.interp
            if self._shown_loads is not None:
                interp.replay.show_only_loads(self._shown_loads)
            for number, settings, home in self._watches:
                name = last_name(home.name.partition("(")[0])
                # The program has run already, so there is nothing to warn of.
                guard_dict_with(interp, name, documents, lambda _: None)
                interp.variables.set_watch(number, settings, None if home.level else 0)
                for frame in self.player.stack_of(replica) if home.level and replica.moment else ():
                    if frame.level and frame.scope in home.scopes and home.level in (frame.level, ANY_LEVEL):
                        interp.replay.watch_in_frame(number, frame.level)
            return Search(stops_at_first, self._tests, self._hidden is not None, self._hidden or [], ignored)

        return plan

    def _statements_of(self, scopes: Sequence[Script]) -> list[Command]:
        return [each for each in self.player.recording.counted if each.script.scope in scopes]

    def _add(self, statements: Iterable[Command], test: MomentTest) -> None:
        for number in {self._number(each) for each in statements if each in self.player.recording.counted}:
            self._tests[number].append(test)

    def _number(self, statement: Command) -> int:
        return self.player.runtime.numbers.number(self.player.recording.counted[statement])


def _order(hit: Hit) -> tuple[int, bool]:
    return hit.moment, not hit.statement
