"""Watches in one run: their traces in the agent, their values, and the statements that changed them."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from tcldbg.code.access import (
    Chooser,
    access_chooser,
    accesses,
    hides_links,
    link_declaration,
    links_computed_name,
    links_for_callers,
)
from tcldbg.code.instrument import StatementNumbers
from tcldbg.code.marks import ambiguous_statements, may_reach_outside
from tcldbg.code.names import did_you_mean, last_name, split_local
from tcldbg.code.source import Location, Source
from tcldbg.code.sources import Sources
from tcldbg.errors import SessionError
from tcldbg.interp.binding import read_as
from tcldbg.interp.protocol import TICK_MILLISECONDS, Access, AccessClues, Calls, WatchSettings
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.interp.syntax.words import Scanner
from tcldbg.runtime.dict_with import guard_dict_with
from tcldbg.runtime.stack import Activation, StackReader
from tcldbg.runtime.thread import Interpreter, Thread

from .events import Events
from .inspector import Inspector
from .model import Change, Frame, Logged, LogKind, Watch, WatchesChanged, WatchStatus
from .wishes import Numbered

_EXPRESSION_SECONDS = 2.0


class Binding(NamedTuple):
    """Where a watched variable lives. `level` is None for a local of every call of a proc."""

    interp: Interpreter
    level: int | None
    name: str
    scope: Script | None = None
    coroutine: str = ""


class Watcher:
    def __init__(
        self,
        thread: Thread,
        sources: Sources,
        reader: StackReader,
        numbers: StatementNumbers,
        watches: Numbered[Watch],
        events: Events,
    ) -> None:
        self._thread, self._sources, self._reader, self._numbers = thread, sources, reader, numbers
        self._watches, self._events = watches, events
        self._statuses: dict[Watch, WatchStatus] = {}
        self._bindings: dict[Watch, Binding] = {}
        self._sent: dict[Watch, WatchSettings] = {}
        self._marks: dict[tuple[Source, str, bool], list[Command]] = {}
        self._locations: dict[tuple[str, str, str], Location | None] = {}
        self._seen: set[Watch] = set()
        thread.on(Calls.changes, self._on_changes)
        thread.on(Calls.watch_ended, self._on_ended)

    def share_statuses(self, main: "Watcher") -> None:
        """A watch has one count and one history for all threads."""
        self._statuses, self._seen = main._statuses, main._seen

    def add(self, watch: Watch) -> None:
        watch.status = self._statuses[watch] = WatchStatus()

    def bind(self, watch: Watch, stack: list[Activation], frame: Frame) -> None:
        """Decides which variable a name means in a frame of this stop."""
        activation = stack[frame.index]
        if activation.level is None or activation.gone:
            raise SessionError(
                "this frame's variables are out of reach: watch them in another, or as PROC:NAME"
            )
        interp, scope, name = activation.interp, activation.scope, watch.text
        base = name.partition("(")[0]
        level = activation.level
        if (
            scope
            and scope.role is Role.DEFINITION
            and "::" not in base
            and base not in interp.variables.frame_variables(level)
        ):
            # A trace on a local makes a later `global` or `upvar` of that name fail.
            declaration = link_declaration(scope, base)
            if declaration and declaration.name not in ("global", "variable"):
                raise SessionError(f"{base} becomes a link at line {declaration.line}: step past that first")
            if declaration and declaration.name == "variable":
                name = f"{interp.core.namespace_at(level).rstrip(':')}::{name}"
            elif declaration or not re.search(rf"(?<![\w:]){re.escape(base)}\b", scope.text):
                name = f"::{name}"
            self._make_way_for_links(scope)
        home, name = interp.variables.home_of(level, name)
        owner = next(
            (each for each in stack if each.level == home and each.interp is interp),
            activation,
        )
        self._bindings[watch] = Binding(interp, home, name, owner.scope if home else None, owner.coroutine)
        if home:
            watch.text, watch.frame_name = name, owner.label
        elif name.count("::") > 1 or base != last_name(name.partition("(")[0]):
            watch.text = name

    def sync(self, stack: list[Activation]) -> None:
        watches = [watch for watch in self._watches if watch.is_variable and watch.enabled]
        # One on a frame's local is for that frame's thread alone.
        watches = [watch for watch in watches if watch in self._bindings or not watch.frame_name]
        for watch in self._sent.keys() - watches:
            if self._bindings[watch].interp in self._thread:
                self._bindings[watch].interp.variables.remove_watch(watch.id)
            del self._sent[watch]
        for watch in watches:
            proc, name = split_local(watch.text)
            if watch not in self._bindings:
                full_name = name if proc or name.startswith("::") else f"::{name}"
                self._bindings[watch] = Binding(self._thread.main, None if proc else 0, full_name)
            binding = self._bindings[watch]
            settings = watch_settings(watch, binding.name, binding.level is not None)
            if self._sent.get(watch) != settings:
                binding.interp.variables.set_watch(
                    watch.id, settings, binding.level if _is_reachable(binding, stack) else None
                )
                self._sent[watch] = settings
        # Without a tick, the last changes before the program starts to wait would not be shown.
        self._thread.main.tell(self._thread.main.core.start_ticking, TICK_MILLISECONDS, bool(watches))

    def has_conditions(self) -> bool:
        return any(watch.condition for watch in self._watches)

    def watched_procs(self) -> dict[Watch, str]:
        """The proc of each watch that is on a local of every call."""
        return {
            watch: split_local(watch.text)[0] for watch in self._sent if self._bindings[watch].level is None
        }

    def attachment_point(self, watch: Watch, first: Command) -> Command:
        """In each call, a local is watched from the first statement on; a link, from where it is one."""
        self._make_way_for_links(first.script)
        declaration = link_declaration(first.script, self._bindings[watch].name.partition("(")[0])
        # No trace can be put on a method.
        declaration = declaration or next(
            (each for each in first.script.commands() if each.name == "my" and links_computed_name(each)),
            None,
        )
        if not declaration:
            return first
        return next(
            declaration.script.overlapping(declaration.end, declaration.script.end),
            first.script.statements[-1],
        )

    def statements_to_mark(self) -> Iterator[Command]:
        """Where one frame has several statements that touch a watched variable, each must say that it runs."""
        for watch in self._sent:
            binding = self._bindings[watch]
            name = last_name(binding.name.partition("(")[0])
            proc = last_name(split_local(watch.text)[0])
            for source in self._sources.loaded:
                key = (source, name, "read" in watch.operations)
                guard_dict_with(binding.interp, name, [source.document], self._events.notice)
                if key not in self._marks:
                    # A package's aliases are left alone: marks would slow down code that is not under suspicion.
                    is_near = (source.path or "").startswith(os.path.dirname(self._sources.main_path))
                    self._marks[key] = (
                        [] if source.is_library else ambiguous_statements(source.document, *key[1:], is_near)
                    )
                for statement in self._marks[key]:
                    scope = statement.script.scope
                    is_own = scope is binding.scope or (proc and last_name(scope.name) == proc)
                    if is_own or may_reach_outside(statement, name, is_global=binding.level == 0):
                        yield statement

    def count_hit(self, interp: Interpreter, access: Access) -> tuple[Watch | None, Change]:
        watch, change = self._read_change(interp, access)
        if watch:
            self._statuses[watch].hits += 1
        return watch, change

    def chooser(self, access: Access) -> Chooser:
        clues, name = read_as(AccessClues, access.clues), last_name(access.name.partition("(")[0])
        number, is_first, is_repeated = clues.mark
        by_text = access_chooser(
            name, access.operation, self._numbers.statement(number), is_first, is_repeated
        )

        def choose(part: Script | Command) -> tuple[Command | None, bool]:
            if clues.is_stepping and isinstance(part, Command) and accesses(part, name, access.operation):
                return part, True
            return by_text(part)

        return choose

    def refresh(self, stack: list[Activation], inspector: Inspector, frame: Frame) -> None:
        for watch in self._watches:
            status, binding = self._statuses[watch], self._bindings.get(watch)
            value, problem = status.value, ""
            if not watch.is_variable:
                evaluation = inspector.evaluate_expression(watch.text, frame, _EXPRESSION_SECONDS)
                value, problem = (None, evaluation.value) if evaluation.error else (evaluation.value, "")
            elif binding and (level := self._level_now(watch, binding, stack)) is not None:
                (node,) = binding.interp.inspect.describe_variables(level, [binding.name])
                value, problem = (node.preview, "") if node else (None, "not set")
                self._seen.update([watch] if node else [])
            status.changed = status.value != value or (status.changed and frame.index > 0)
            status.value, status.problem = value, problem
        if self._watches:
            self._events.emit(WatchesChanged())

    def never_active(self) -> Iterator[str]:
        for watch in self._watches:
            if watch in self._sent and watch not in self._seen and not (watch.condition or watch.hits):
                name = split_local(watch.text)[1].partition("(")[0].removeprefix("::")
                sources = (source for source in self._sources.loaded if not source.is_library)
                known = {found for source in sources for found in re.findall(r"\$([\w:]+)", source.text)}
                hint = " (for a local, write PROC:NAME)" if name in known else did_you_mean(name, known)
                yield f"watch w{watch.id} ({watch.text}) never became active: no such variable was set{hint}"

    def _make_way_for_links(self, scope: Script) -> None:
        if hides_links(scope) or any(links_for_callers(each.text) for each in self._sources.loaded):
            for interp in self._thread:
                interp.tell(interp.variables.follow_links)

    def _on_changes(self, interp: Interpreter, changes: list[Access]) -> None:
        for access in changes:
            watch, change = self._read_change(interp, access)
            if watch:
                status = self._statuses[watch]
                status.history.append(change)
                status.value, status.problem = change.new, "" if change.new is not None else "unset"
                self._seen.add(watch)
                self._events.emit(Logged(LogKind.TRACE, describe_change(change), change.location, True))
        self._events.emit(WatchesChanged())

    def _on_ended(self, _: Interpreter, number: int) -> None:
        for watch in self._watches:
            if watch.id == number:
                self._events.notice(
                    f"watch w{watch.id} on {watch.text} ended: {watch.frame_name} has returned"
                )
                self._watches.discard([watch])
                self.sync([])

    def _read_change(self, interp: Interpreter, access: Access) -> tuple[Watch | None, Change]:
        key = (last_name(access.name.partition("(")[0]), access.operation, access.clues)
        if access.clues and key not in self._locations:
            if len(self._locations) > 10_000:
                self._locations.clear()
            self._locations[key] = self._locate(interp, access)
        watch = next((watch for watch in self._watches if watch.id == access.watch), None)
        old, new = (next(iter(value), None) for value in (access.old, access.new))
        return watch, Change(access.operation, access.name, old, new, self._locations.get(key))

    def _locate(self, interp: Interpreter, access: Access) -> Location | None:
        clues = read_as(AccessClues, access.clues)
        # The program has moved on, so nothing may be asked about its levels.
        frames = [frame for frame in clues.frames if frame.type != "proc"]
        stack = self._reader.gather(interp, frames, len(frames), 0, is_live=False)
        self._reader.refine(interp, stack, clues.level, clues.script, self.chooser(access), clues.running)
        return self._reader.location(stack[-1])

    def _level_now(self, watch: Watch, binding: Binding, stack: list[Activation]) -> int | None:
        if binding.interp not in self._thread:
            return None
        if binding.level is not None:
            return binding.level if _is_reachable(binding, stack) else None
        proc = last_name(split_local(watch.text)[0])
        calls = (each for each in stack if last_name(each.label) == proc and not each.gone)
        return next((each.level for each in calls if each.interp is binding.interp), None)


def _is_reachable(binding: Binding, stack: list[Activation]) -> bool:
    return not binding.level or any(
        (each.level, each.scope, each.coroutine) == (binding.level, binding.scope, binding.coroutine)
        and not each.gone
        for each in stack
    )


def describe_change(change: Change) -> str:
    old, new = ("(unset)" if value is None else value or "{}" for value in (change.old, change.new))
    if change.operation in ("read", "array"):
        return (
            f"{change.name} is read: {new}"
            if change.operation == "read"
            else f"array {change.name} is accessed"
        )
    return f"{change.name}: {old} -> {new}"


def watch_settings(watch: Watch, name: str, ends_with_frame: bool) -> WatchSettings:
    own = last_name(name)
    variables = Scanner(watch.condition, len(watch.condition)).expression(0)
    mentioned = {each for _, _, each in variables.variables} | set(
        re.findall(r"\$(\w+)(?![\w:])", watch.condition)
    )
    plain = {each for each in mentioned if "::" not in each} - {"old", "new"}
    is_scalar = "(" not in name and f"${own}(" not in watch.condition
    reads, aliases = (plain - {own}, plain & {own}) if is_scalar else (plain, set())
    return WatchSettings(
        name,
        watch.operations,
        watch.stops,
        watch.condition,
        sorted(reads),
        sorted(aliases),
        ends_with_frame,
    )
