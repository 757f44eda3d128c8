"""Watches in one run: their traces in the agent, their values, and the statements that changed them."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.interp.syntax.variables import command_aliases, command_writes
from tcldbg.interp.syntax.words import Scanner

from .locator import RawFrame
from .model import Change, Frame, Location, Logged, LogKind, SessionError, Watch, WatchesChanged
from .names import did_you_mean, last_name
from .probes import can_hold_probe
from .source import Source
from .stack import Chooser, access_chooser, accesses
from .target import TICK_MILLISECONDS, Target
from .watches import split_local

if TYPE_CHECKING:
    from .run import Run

_EXPRESSION_SECONDS = 2.0


class Binding(NamedTuple):
    """Where a watched variable lives. `level` is None for a local of every call of a proc."""

    target: Target
    level: int | None
    name: str
    scope: Script | None = None
    coroutine: str = ""


class Watcher:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._session = run.session
        self._bindings: dict[Watch, Binding] = {}
        self._sent: dict[Watch, dict[str, object]] = {}
        self._marks: dict[tuple[Source, str, bool], list[Command]] = {}
        self._locations: dict[tuple[str, str, str], Location | None] = {}
        self._seen: set[Watch] = set()

    def bind(self, watch: Watch, frame: Frame) -> None:
        """Decides which variable a name means in a frame of this stop."""
        assert self._run.halt is not None
        activation = self._run.halt.activations[frame.index]
        if activation.level is None or activation.gone:
            raise SessionError(
                "this frame's variables are out of reach: watch them in another, or as PROC:NAME"
            )
        target, scope, name = activation.target, activation.scope, watch.text
        base = name.partition("(")[0]
        level = activation.level
        if (
            scope
            and scope.role is Role.DEFINITION
            and "::" not in base
            and base not in target.ask_list("frameVariables", level)
        ):
            # A trace on a local makes a later `global` or `upvar` of that name fail.
            declaration = _declaration(scope, base)
            if declaration and declaration.name not in ("global", "variable"):
                raise SessionError(f"{base} becomes a link at line {declaration.line}: step past that first")
            if declaration and declaration.name == "variable":
                name = f"{target.ask('uplevel', f'#{level}', 'namespace current').rstrip(':')}::{name}"
            elif declaration or not re.search(rf"(?<![\w:]){re.escape(base)}\b", scope.text):
                name = f"::{name}"
        home, name = target.ask_list("homeOf", level, name)
        owner = next(
            (
                each
                for each in self._run.halt.activations
                if each.level == int(home) and each.target is target
            ),
            activation,
        )
        self._bindings[watch] = Binding(
            target, int(home), name, owner.scope if int(home) else None, owner.coroutine
        )
        if int(home):
            watch.text, watch.frame_name = name, owner.label
        elif name.count("::") > 1 or base != last_name(name.partition("(")[0]):
            watch.text = name

    def sync(self) -> None:
        watches = [watch for watch in self._session.watches if watch.is_variable and watch.enabled]
        for watch in self._sent.keys() - watches:
            if self._bindings[watch].target in self._run.targets.values():
                self._bindings[watch].target.ask("removeWatch", watch.id)
            del self._sent[watch]
        for watch in watches:
            proc, name = split_local(watch.text)
            if watch not in self._bindings:
                full_name = name if proc or name.startswith("::") else f"::{name}"
                self._bindings[watch] = Binding(self._run.main, None if proc else 0, full_name)
            binding = self._bindings[watch]
            settings = _settings(watch, binding)
            if self._sent.get(watch) != settings:
                is_reachable = not binding.level or self._is_on_stack(binding)
                binding.target.ask("setWatch", watch.id, settings, binding.level if is_reachable else None)
                self._sent[watch] = settings
        locals_of_procs = {
            watch.id: split_local(watch.text)[0] for watch in watches if self._bindings[watch].level is None
        }
        self._run.main.tell("tickForWatches", TICK_MILLISECONDS, bool(watches))
        self._session.breakpoints.set_entry_points(locals_of_procs)

    def attachment_point(self, watch_id: int, first: Command) -> Command:
        """In each call, a local is watched from the first statement on; a link, from where it is one."""
        watch = next((watch for watch in self._bindings if watch.id == watch_id), None)
        declaration = watch and _declaration(first.script, self._bindings[watch].name.partition("(")[0])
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
            for source in self._session.sources.loaded:
                key = (source, name, "read" in watch.operations)
                if key not in self._marks:
                    self._marks[key] = [] if source.is_library else self._ambiguous_statements(*key)
                for statement in self._marks[key]:
                    scope = statement.script.scope
                    is_own = scope is binding.scope or (proc and last_name(scope.name) == proc)
                    if is_own or _may_reach_outside(statement, name, is_global=binding.level == 0):
                        yield statement

    def on_changes(self, target: Target, changes: str) -> None:
        for text in lists.split(changes):
            watch, change = self.parse_change(target, text)
            if watch:
                watch.history.append(change)
                watch.value, watch.problem = change.new, "" if change.new is not None else "unset"
                self._seen.add(watch)
                self._session.emit(Logged(LogKind.TRACE, describe_change(change), change.location, True))
        self._session.emit(WatchesChanged())

    def parse_change(self, target: Target, text: str) -> tuple[Watch | None, Change]:
        number, operation, name, old, new, clues = lists.split(text)
        key = (last_name(name.partition("(")[0]), operation, clues)
        if clues and key not in self._locations:
            if len(self._locations) > 10_000:
                self._locations.clear()
            self._locations[key] = self._locate(target, name, operation, clues)
        watch = next((watch for watch in self._session.watches if watch.id == int(number)), None)
        values = (next(iter(lists.split(value)), None) for value in (old, new))
        return watch, Change(operation, name, next(values), next(values), self._locations.get(key))

    def chooser(self, change_text: str) -> Chooser:
        _, operation, name, _, _, clues = lists.split(change_text)
        return self._chooser(name, operation, clues)

    def on_ended(self, number: str) -> None:
        for watch in self._session.watches:
            if watch.id == int(number):
                self._session.notice(
                    f"watch w{watch.id} on {watch.text} ended: {watch.frame_name} has returned"
                )
                self._session.watches.remove(watch)

    def refresh(self, frame: Frame) -> None:
        assert self._run.halt is not None
        inspector = self._run.halt.inspector
        for watch in self._session.watches:
            value, problem = watch.value, ""
            binding = self._bindings.get(watch)
            if not watch.is_variable:
                evaluation = inspector.evaluate_expression(watch.text, frame, _EXPRESSION_SECONDS)
                value, problem = (None, evaluation.value) if evaluation.error else (evaluation.value, "")
            elif binding and (level := self._level_now(watch, binding)) is not None:
                node = binding.target.ask_list("describeVariable", level, binding.name)
                value, problem = (node[2], "") if node else (None, "not set")
                self._seen.update([watch] if node else [])
            watch.changed = watch.value != value or (watch.changed and frame.index > 0)
            watch.value, watch.problem = value, problem
        if self._session.watches:
            self._session.emit(WatchesChanged())

    def never_active(self) -> Iterator[str]:
        for watch in self._session.watches:
            if watch in self._sent and watch not in self._seen and not (watch.condition or watch.hits):
                name = split_local(watch.text)[1].partition("(")[0].removeprefix("::")
                sources = (source for source in self._session.sources.loaded if not source.is_library)
                known = {found for source in sources for found in re.findall(r"\$([\w:]+)", source.text)}
                hint = " (for a local, write PROC:NAME)" if name in known else did_you_mean(name, known)
                yield f"watch w{watch.id} ({watch.text}) never became active: no such variable was set{hint}"

    def _level_now(self, watch: Watch, binding: Binding) -> int | None:
        assert self._run.halt is not None
        if binding.target not in self._run.targets.values():
            return None
        if binding.level is not None:
            return binding.level if not binding.level or self._is_on_stack(binding) else None
        proc = last_name(split_local(watch.text)[0])
        calls = (
            each for each in self._run.halt.activations if last_name(each.label) == proc and not each.gone
        )
        return next((each.level for each in calls if each.target is binding.target), None)

    def _is_on_stack(self, binding: Binding) -> bool:
        stack = self._run.halt.activations if self._run.halt else []
        return any(
            (each.level, each.scope, each.coroutine) == (binding.level, binding.scope, binding.coroutine)
            and not each.gone
            for each in stack
        )

    def _chooser(self, name: str, operation: str, clues: str) -> Chooser:
        *_, mark, is_stepping = lists.split(clues)
        by_text = access_chooser(name, operation, self._run.sites.statement(int(mark)))

        def choose(part: Script | Command) -> tuple[Command | None, bool]:
            is_seen = (
                is_stepping == "1"
                and isinstance(part, Command)
                and accesses(part, last_name(name.partition("(")[0]), operation)
            )
            return (part, True) if is_seen and isinstance(part, Command) else by_text(part)

        return choose

    def _locate(self, target: Target, name: str, operation: str, clues: str) -> Location | None:
        level, frames_text, description, script, _, _ = lists.split(clues)
        reader = self._run.stack_reader
        # The program has moved on, so nothing may be asked about its levels.
        frames = [frame for frame in RawFrame.parse_all(frames_text) if frame.type != "proc"]
        stack = reader.gather(target, frames, len(frames), 0, is_live=False)
        reader.refine(target, stack, int(level), script, self._chooser(name, operation, clues), description)
        return reader.frame(stack[-1], 0).location

    def _ambiguous_statements(self, source: Source, name: str, with_reads: bool) -> list[Command]:
        document = source.document
        wanted = re.escape(name)
        # A package's own aliases are left alone: marks there would slow down code that is not under suspicion.
        if source.path and source.path.startswith(os.path.dirname(self._run.main_path)):
            wanted += "|upvar"
        scopes = {
            command.script.scope
            for offset in document.offsets_of(rf"\b(?:{wanted})\b")
            for command in document.commands(offset, offset)
        }
        groups: dict[tuple[Script, str], set[Command]] = defaultdict(set)
        for scope in scopes:
            commands = list(scope.commands())
            for each in {name, *(alias for command in commands for alias in command_aliases(command))}:
                for operation in ("write", "unset", "read")[: 2 + with_reads]:
                    groups[scope, f"{each} {operation}"] |= {
                        command.statement for command in commands if accesses(command, each, operation)
                    }
        return [
            statement
            for group in groups.values()
            if len(group) > 1
            for statement in group
            if can_hold_probe(statement)
        ]


def describe_change(change: Change) -> str:
    old, new = ("(unset)" if value is None else value or "{}" for value in (change.old, change.new))
    if change.operation in ("read", "array"):
        return (
            f"{change.name} is read: {new}"
            if change.operation == "read"
            else f"array {change.name} is accessed"
        )
    return f"{change.name}: {old} -> {new}"


def _settings(watch: Watch, binding: Binding) -> dict[str, object]:
    own = last_name(binding.name)
    variables = Scanner(watch.condition, len(watch.condition)).expression(0)
    mentioned = {name for _, _, name in variables.variables} | set(
        re.findall(r"\$(\w+)(?![\w:])", watch.condition)
    )
    plain = {name for name in mentioned if "::" not in name} - {"old", "new"}
    is_scalar = "(" not in binding.name and f"${own}(" not in watch.condition
    return {
        "name": binding.name,
        "operations": watch.operations,
        "stops": watch.stops,
        "condition": watch.condition,
        "reads": sorted(plain - {own} if is_scalar else plain),
        "aliases": sorted(plain & {own}) if is_scalar else [],
        "endsWithFrame": binding.level is not None,
    }


def _declaration(scope: Script, name: str) -> Command | None:
    """The command that makes this name a link."""
    for command in scope.commands():
        words = [word.literal for word in command.words]
        declares = command.name in ("global", "variable") or words[:2] == ["my", "variable"]
        if name in command_aliases(command) or (declares and name in words[1:]):
            return command
    return None


def _may_reach_outside(statement: Command, name: str, is_global: bool) -> bool:
    """Whether the statement may touch a variable that is not a plain local of its frame."""
    scope = statement.script.scope
    written = {mention for command in statement.commands() for _, mention in command_writes(command)}
    if name not in map(last_name, written) and name not in statement.text:
        return True
    is_shared = scope.role is not Role.DEFINITION or " " in scope.name or f"::{name}" in statement.text
    return (is_global and is_shared) or _declaration(scope, name) is not None
