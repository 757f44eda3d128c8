"""Running a recording again: to a moment, or through a stretch of time in search of something."""

import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from tcldbg.code import receivers
from tcldbg.code.instrument import Probes, instrument, lambda_quote
from tcldbg.code.needles import needles_of
from tcldbg.errors import SessionError
from tcldbg.interp import lists
from tcldbg.interp.binding import read_arguments, tcl_name
from tcldbg.interp.protocol import (
    AGENT,
    AT_REPLAYED,
    MAIN_INTERP,
    Calls,
    Definition,
    Evaluation,
    Hit,
    Rewriting,
    Search,
)
from tcldbg.interp.syntax import Document, Role
from tcldbg.interp.wire import Connection
from tcldbg.runtime.process import Program
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.thread import Interpreter

from ..events import Events
from ..model import Breakpoint, Watch
from ..run import Run
from ..stepping.plan import Arrival
from ..stop.halt import Halt
from ..wishes import Wishes
from .recording import OVERFLOW, Marks, Recording, command_at
from .replicas import Replica, Replicas
from .ticks import PATTERN, text_key, tick_probes

_SLICE_SECONDS = 0.25
_NEAR = (200_000, 20_000, 2_000)
"""Whoever goes to a moment will step back from it, so checkpoints are left this many statements before."""
_EARLY_STAGES = 12
_WORTH_A_CHECKPOINT = 0.05
_HALTS = ("arrived", "logDiffers", "uncaught", "stopAtHostsError")

Plan = Callable[[Replica], Search]
"""Sets a replica up for a search."""


class Cancelled(Exception):
    pass


class Divergence(SessionError):
    """The replay has done something that the recorded run did not."""

    def __init__(self, message: str, moment: int) -> None:
        super().__init__(message)
        self.moment = moment


class Outcome(NamedTuple):
    """The call in which a replica waits."""

    call: str
    words: list[str]


class Player(Run):
    """It is never started. Its parts serve whichever replica is looked at."""

    def __init__(self, recording: Recording, wishes: Wishes, events: Events, tclsh: str | None) -> None:
        header = recording.header
        super().__init__(Program(header.script, tuple(header.arguments)), recording.sources, wishes, events)
        self.recording = recording
        self.skipping = self._skipping
        self.on_progress: Callable[[float], None] = lambda _: None
        self.is_cancelled = False
        self.runtime.tcl_version = header.tcl
        self.runtime.rewriter.pattern = PATTERN
        self._tclsh = tclsh
        self._replicas: Replicas | None = None
        self._working: Replica | None = None
        self._shadows: dict[tuple[str, str, int], tuple[str, Probes]] = {}
        self._shadow_room = 2**28 + os.path.getsize(recording.path)
        self._slice = 50_000
        self._awaits_error = False
        self._thread.on(Calls.sourcing, self._on_sourcing)

    @property
    def replicas(self) -> Replicas:
        if self._replicas is None:
            budget = self._wishes.options.checkpoint_budget
            self._replicas = Replicas(self.recording, self._tclsh, budget, self._adopt, self._prepare)
        return self._replicas

    def close(self) -> None:
        if self._replicas:
            self._replicas.close()
            self._replicas = None

    def cancel(self) -> None:
        """Safe from any thread."""
        self.is_cancelled = True
        if working := self._working:
            working.kill()

    def replica_at(self, moment: int) -> Replica:
        """For the caller to close."""
        replica = self.replicas.take(moment)
        try:
            origin = replica.moment
            near = {moment - each for each in _NEAR if moment - 2 * each > origin}
            # A few statements may take long, as `package require` does. These find the moment soon after them.
            early = {origin + 2**power for power in range(_EARLY_STAGES) if origin + 2**power < moment}
            for stage in sorted({*near, *early, moment}):
                started = time.monotonic()
                self._advance(replica, stage, None, moment, origin)
                if stage in near or time.monotonic() - started > _WORTH_A_CHECKPOINT:
                    self.replicas.keep(replica, moment)
        except BaseException:
            replica.close()
            raise
        return replica

    def search(self, start: int, end: int, plan: Plan) -> list[Hit]:
        """The hits after the start of one moment's statement, up to the start of another's or the recording's end."""
        replica = self.replicas.take(start)
        try:
            self._advance(replica, start, None, end, replica.moment)
            self.look_at(replica)
            self._advance(replica, end, plan(replica), end, start)
            return replica.interp.replay.take_hits()
        finally:
            replica.close()

    def halt(
        self,
        replica: Replica,
        arrival: Arrival,
        breakpoints: tuple[Breakpoint, ...] = (),
        watch: Watch | None = None,
    ) -> Halt:
        self.look_at(replica)
        return self._causes.at_statement(replica.interp, *replica.place, arrival, breakpoints, watch)

    def stack_of(self, replica: Replica) -> list[Activation]:
        self.look_at(replica)
        statement, depth, level = replica.place
        known = self.runtime.numbers.statement(statement)
        return self.runtime.stack_reader.read(replica.interp, depth, level, known=known)

    def error_halt(self) -> tuple[Replica, Halt]:
        """At the uncaught error that ended the recorded run, or the last one that a host reported and went on from."""
        moment = min(self.recording.length, self.recording.uncaught or 0)
        replica = self.replica_at(moment)
        self._awaits_error = True
        try:
            call, words = self._run(replica, moment + 1, None)
            interp = replica.interp
            if call == "uncaught":
                error = self.runtime.unwinder.details(interp, *read_arguments(Calls.uncaught, words))
                return replica, self._causes.after_error(interp, error)
            if call == "stopAtHostsError":
                return replica, self._causes.at_hosts_error(
                    interp, *read_arguments(Calls.stop_at_hosts_error, words)
                )
            raise self._divergence(replica, Outcome(call, words), "it does not raise the recorded error")
        except BaseException:
            replica.close()
            raise
        finally:
            self._awaits_error = False

    def final_output(self) -> tuple[int, list[str]]:
        length = self.recording.length
        replica = self.replica_at(length)
        try:
            self._advance(replica, length + 1, None, length + 1, length)
            return replica.interp.replay.output()
        finally:
            replica.close()

    def _advance(self, replica: Replica, until: int, search: Search | None, goal: int, origin: int) -> None:
        """It runs in slices, to show progress and to leave checkpoints. A search would be copied into those."""
        while replica.moment < until:
            started, before = time.monotonic(), replica.moment
            target = min(until, before + self._slice)
            outcome = self._run(replica, target, search)
            if outcome.call != "arrived":
                if until > self.recording.length and self._is_end(replica, outcome):
                    return
                raise self._divergence(replica, outcome, "it ends too soon")
            if (
                search
                and search.stops_at_first
                and (replica.moment < target or replica.interp.replay.has_hits())
            ):
                return
            if target < until:
                speed = (target - before) / max(time.monotonic() - started, 0.001)
                self._slice = max(1000, min(int(speed * _SLICE_SECONDS), 4 * self._slice))
                self.on_progress((target - origin) / (goal - origin))
                if search is None:
                    self.replicas.keep(replica, goal)

    def _run(self, replica: Replica, until: int, search: Search | None) -> Outcome:
        self.look_at(replica)
        self._working = replica
        try:
            if self.is_cancelled:
                raise Cancelled
            replica.interp.replay.travel(until, self.recording.changes, search)
            replica.interp.connection.send("return", "")
            outcome = Outcome(*replica.interp.connection.wait_for_any(_HALTS))
        finally:
            self._working = None
        if outcome.call == "arrived":
            moment, statement, depth, level = map(int, outcome.words)
            replica.moment, replica.place = moment, (statement, depth, level)
        return outcome

    def _is_end(self, replica: Replica, outcome: Outcome) -> bool:
        is_difference = outcome.call == "logDiffers" and outcome.words[4] != ""
        return not is_difference and replica.interp.outside.now() >= self.recording.length

    def _divergence(self, replica: Replica, outcome: Outcome, otherwise: str) -> Divergence:
        moment, place, cause = replica.interp.outside.now(), "", otherwise
        if outcome.call == "logDiffers":
            _, depth, level, asked, logged, logged_at = read_arguments(Calls.log_differs, outcome.words)
            reader = self.runtime.stack_reader
            stack: Iterable[Activation] = reader.read(replica.interp, depth, level)
            places = (reader.location(each) for each in stack)
            place = next((f" at {each}" for each in places if each and not each.source.is_library), "")
            cause = f"it calls `{asked}`, where the recorded run " + (
                "made no more calls"
                if not logged
                else f"called `{logged}`"
                if logged != asked
                else f"made that call after {logged_at} statements and not {moment}"
            )
        elif outcome.call != "arrived":
            message = outcome.words[0 if outcome.call == "uncaught" else 2]
            cause = f"it raises `{message[:200]}`, and the recorded run did not"
            if message == OVERFLOW:
                cause = "it reaches Tcl's recursion limit, which lies at another depth in a replay"
        return Divergence(f"the replay differs from the recorded run{place}: {cause}", moment)

    def look_at(self, replica: Replica) -> None:
        self._thread.interpreters[MAIN_INTERP] = replica.interp
        self._thread.connection = replica.interp.connection

    def _adopt(self, connection: Connection) -> Interpreter:
        """A sandbox is answered only where that reads nothing but the recording."""
        interp = self._thread.adopt(connection)
        header = self.recording.header
        kept = {name: connection.handlers[name] for name in ("sourcing", "optionVariables", "fault")}
        connection.handlers = {tcl_name(name): lambda *_: "" for name in vars(Calls)} | kept
        connection.handlers |= {
            "mainScript": lambda: (header.script_encoding, [header.script, *header.arguments]),
            "wantsUncaught": lambda background: background != "1" and self._is_at_uncaught(interp),
            "evaluating": lambda *words: self._on_evaluating(
                interp, *read_arguments(Calls.evaluating, words)[:2]
            ),
            "defined": lambda *words: self._on_replayed_definition(
                interp, read_arguments(Calls.defined, words)[0]
            ),
        }
        return interp

    def _prepare(self, interp: Interpreter) -> None:
        connection, recording = interp.connection, self.recording
        connection.wait_for_call("ready")
        interp.replay.start_replay(recording.image)
        interp.core.settle_in()
        interp.rewrite.start_rewriting("")
        interp.errors.follow_errors(False)
        interp.core.follow_coroutines()
        interp.replay.follow_program()
        interp.load("inspect")
        if recording.header.in_host:
            self.runtime.locator.hosts_procs = {holder.owner for holder in interp.rewrite.procs()}
        self._await_texts(interp)
        connection.send("return", "")
        connection.wait_for_call("entry")

    def refresh(self) -> None:
        """Takes in what a live program has added. Checkpoints that would not notice its new texts must go."""
        known = len(self.recording.evaluated)
        self.recording.refresh()
        if len(self.recording.evaluated) != known:
            self.close()

    def _await_texts(self, interp: Interpreter) -> None:
        needles = needles_of(self.recording.evaluated)
        foreign = self._sources.library_patterns
        interp.rewrite.await_text([], needles, bool(needles.pieces), foreign, 0)

    def _is_at_uncaught(self, interp: Interpreter) -> bool:
        is_wanted = self._awaits_error or self.recording.uncaught == self.recording.length
        return is_wanted and interp.outside.now() == self.recording.uncaught

    def _probes(self, document: Document, marks: Marks) -> Probes:
        number = self.runtime.numbers.number
        numbers = {
            command_at(document, offset): number(written[0]) for offset, written in marks.originals.items()
        }
        return tick_probes(AT_REPLAYED, numbers, [command_at(document, each) for each in marks.evaluating])

    def _on_sourcing(self, interp: Interpreter, path: str, given: str, text: str, moment: int) -> str:
        marks, _ = self.recording.marks(text_key("file", text), moment)
        key = (given, text, marks.moment if marks else -1)
        if key not in self._shadows or not os.path.exists(self._shadows[key][0]):
            first = next(iter(marks.originals.values()), None) if marks else None
            source = self._sources.of_command(first[0]) if first else self._sources.add(path, text)
            probes = self._probes(source.document, marks) if marks else {}
            # A file that was not made by a run could otherwise fill the disk.
            self._shadow_room -= len(text) + 4096
            if self._shadow_room < 0:
                self.cancel()
                return ""
            name = self.runtime.files.new_shadow(source, probes, is_whole=bool(probes)).name
            shadow = os.path.join(self.replicas.folder, f"{name}.tcl")
            start = lists.join([f"{AGENT}rewrite::enterShadow", given])
            with open(shadow, "w", encoding="utf-8", errors="surrogatepass", newline="") as file:
                file.write(f"{start};{instrument(source.document.root, probes) if probes else text}")
            self._shadows[key] = shadow, probes
            self.runtime.locator.forget()
        shadow, probes = self._shadows[key]
        if probes:
            self.runtime.rewriter.hide(interp, probes)
        return shadow

    def _on_evaluating(self, interp: Interpreter, kind: str, words: list[str]) -> Evaluation:
        changed, lasts, moment = list(words), True, interp.outside.now()
        for start, end, role, _ in reversed([*receivers.script_words(kind, words)]):
            text = receivers.joined(words[start:end])
            marks, is_final = self.recording.marks(text_key("script", text), moment)
            lasts &= is_final
            if marks:
                document = receivers.parse(text, role)[0]
                probes = self._probes(document, marks)
                changed[start:end] = [probed := instrument(document.root, probes)]
                quotes = lambda_quote(probed, text) if role is Role.LAMBDA else {}
                self.runtime.rewriter.hide(interp, probes, quotes)
        return Evaluation(lasts, changed if changed != words else [])

    def _on_replayed_definition(self, interp: Interpreter, definition: Definition) -> None:
        key = text_key("body", definition.body, definition.name)
        if marks := self.recording.marks(key, interp.outside.now())[0]:
            # This teaches the tree that the word is a body, and so a scope of its own.
            with suppress(SessionError):
                self.runtime.locator.live_body(interp, definition)
            document = Document(definition.body, Role.DEFINITION)
            probes = self._probes(document, marks)
            self.runtime.rewriter.hide(interp, probes)
            interp.rewrite.redefine(
                definition.holder, Rewriting(instrument(document.root, probes), "", None, "")
            )
