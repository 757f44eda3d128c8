"""What the agent may call in Python. Each `on_name` answers the agent's `call name`, with its words."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from tcldbg.interp import lists
from tcldbg.interp.agent import agent_source
from tcldbg.interp.syntax import Role
from tcldbg.interp.wire import MAIN_INTERP, AgentError, Connection, Disconnected, Handler

from . import halt
from .model import Logged, LogKind, SessionError, SourceLoaded, State
from .postmortem import Record
from .source import Source
from .sources import read_script
from .target import TICK_MILLISECONDS, Target

if TYPE_CHECKING:
    from .run import Run

_MODULES = (
    "values", "hooks", "fragile", "frames", "definitions", "shadows", "masks", "probes", "switch",
    "stepping", "waits", "errors", "postmortem", "inspect", "watches", "changes", "children", "browse",
)  # fmt: skip
_NEVER_FROM_A_CHILD = {"ready", "main", "entry", "uncaught"}


class Handlers:
    def __init__(self, run: Run, connection: Connection) -> None:
        self._run = run
        self._session = run.session
        self._sources = run.session.sources
        self._connection = connection
        self._main_source: Source | None = None

    def table(self) -> dict[str, Handler]:
        names = (name for name in dir(self) if name.startswith("on_"))
        return {
            re.sub("_(.)", lambda match: match[1].upper(), name[3:]): self._guarded(name) for name in names
        }

    def _guarded(self, name: str) -> Handler:
        method: Callable[..., object] = getattr(self, name)

        def handle(*words: str) -> object:
            path = self._connection.caller
            target = self._run.targets.get(path) or Target(self._connection, path)
            if path and (path not in self._run.targets or name[3:] in _NEVER_FROM_A_CHILD):
                return ""
            with self._run.turn:
                try:
                    return method(target, *words)
                except Disconnected:
                    raise
                except Exception as error:
                    # The program must go on as if nothing had happened, whatever went wrong in here.
                    detail = error.reply.options if isinstance(error, AgentError) else _origin(error)
                    self.on_fault(target, f"{error!r} in {name} ({detail})")
                    return ""

        return handle

    def on_fault(self, target: Target, details: str) -> None:
        if not target.is_safe:
            self._session.notice(f"internal error, please report it: {details}")

    def on_ready(self, target: Target, facts_text: str) -> None:
        run, facts = self._run, lists.split_dict(facts_text)
        run.tcl_version, run.in_place = facts["version"], facts["inPlace"] == "1"
        run.targets[MAIN_INTERP] = target
        self._sources.default_encoding = facts["encoding"] if run.tcl_version.startswith("8") else "utf-8"
        self._install(target)
        folders = target.ask_list("libraryFolders")
        self._sources.library_folders = tuple(
            f"{each}/" for path in folders for each in {path, os.path.realpath(path)}
        )
        run.state = State.RUNNING
        if self._session.options.post_mortem_only:
            target.ask("onlyWatchErrors")
            return
        target.ask("startTicking", TICK_MILLISECONDS)
        if run.in_place:
            target.ask("findEarlierCoroutines")
            if run.process:
                run.locator.hosts_procs = {name for _, name, _ in target.ask_rows("procs")}
        if self._session.program is None:
            run.sync(list)
            if run.stop_on_entry:
                run.hold(halt.at_entry(run, None))
            run.stepper.engage([])

    def on_main(self, _: Target) -> object:
        program = self._session.program
        assert program is not None
        return [program.encoding, [program.script, *program.arguments] if program.host else []]

    def on_entry(self, target: Target) -> None:
        run, program = self._run, self._session.program
        assert program is not None
        encoding = program.encoding or self._sources.default_encoding
        source = self._read(target, run.main_path, encoding, exactly=run.stop_on_entry)
        if source and _asks_where_its_bodies_are(source):
            target.ask("interp", "debug", "", "-frame", 1)
        if self._session.options.post_mortem_only:
            return
        run.sync(list)
        if run.stop_on_entry:
            statements = source.document.root.statements if source else []
            first = statements[0] if statements else None
            if source:
                self._session.breakpoints.place_in(source)
            run.hold(halt.at_entry(run, first))
            target.ask("beginAt", run.sites.number(first) if first else 0)
        else:
            run.stepper.engage([])

    def on_loading(self, target: Target, path: str, encoding: str, is_standard: str, invocation: str) -> None:
        """The program is about to source a file."""
        breakpoints, run = self._session.breakpoints, self._run
        path = os.path.realpath(path) if os.path.exists(path) else path
        if target.is_safe or (self._sources.is_library(path) and not breakpoints.may_be_in_library(path)):
            return
        source = self._read(target, path, encoding, exactly=False)
        may_get_probes = source is not None and bool(breakpoints.concern(source) or self._session.watches)
        if may_get_probes:
            source = self._read(target, path, encoding, exactly=True)
        if source is None:
            return
        self._sources.mark_loaded(source)
        if path == run.main_path:
            self._main_source = self._main_source or source
        run.locator.forget()
        if is_standard != "1":
            run.planter.read_by_host.add(source)
        if may_get_probes and not self._session.options.post_mortem_only:
            breakpoints.place_in(source)
            run.planter.load(target, source, invocation if is_standard == "1" else None)
            if run.halt is None and run.planter.roams(target):
                run.stepper.engage([])
        self._session.emit(SourceLoaded(source))

    def on_defined(self, target: Target, name: str) -> None:
        self._run.planter.on_defined(target, name)
        self._run.log_calls()
        if self._run.halt is None and self._run.planter.roams(target):
            self._run.stepper.engage([])

    def on_child(self, parent: Target, name: str) -> bool:
        """The program has created an interpreter."""
        run = self._run
        path = lists.join([*lists.split(parent.path), *lists.split(name)])
        run.main.ask("adoptChild", path, agent_source("core"))
        child = Target(self._connection, path)
        child.is_safe = child.ask("interp", "issafe") == "1"
        self._install(child)
        child.ask("leaveWhenStripped")
        run.targets[path] = child
        run.collect_hits()
        run.sync(list)
        if run.halt is None:
            run.stepper.engage_one(child, [])
        return True

    def on_hiding(self, parent: Target, name: str) -> None:
        path = lists.join([*lists.split(parent.path), *lists.split(name)])
        if path and (child := self._run.targets.pop(path, None)):
            child.ask("detach")

    def on_stripped(self, target: Target) -> None:
        if target.path:
            del self._run.targets[target.path]

    def on_poll(self, target: Target, depth: str, level: str) -> bool:
        self._run.collect_hits()
        return self._run.poll(target, int(depth), int(level))

    def on_stop(self, target: Target, cause: str, depth: str, level: str, *details: str) -> object:
        # While stopped, it is the user's own evaluation that has run into a breakpoint in another interpreter.
        if self._run.halt or self._session.options.post_mortem_only:
            return ""
        self._run.collect_hits()
        for other in self._run.targets.values():
            if other is not target:
                other.ask("publish", "stop")
        return self._run.hold(halt.explain(self._run, target, cause, int(depth), int(level), details))

    def on_command(self, target: Target, *report: str) -> object:
        return self._run.stepper.on_command(target, report)

    def on_left(self, target: Target, *report: str) -> bool:
        return self._run.stepper.on_left(target, report)

    def on_frame_ended(self, target: Target, token: str) -> bool:
        return self._run.stepper.on_frame_ended(target, token)

    def on_armed(self, target: Target, site: str, depth: str, level: str) -> None:
        if carrier := self._run.sites.statement(int(site)):
            self._run.planter.on_armed(target, carrier, int(depth), int(level))
            self._run.stepper.engage([])

    def on_logged(self, _: Target, number: str, site: str, text: str) -> None:
        statement = self._run.sites.statement(int(site))
        self._session.emit(
            Logged(LogKind.LOGPOINT, text, self._sources.location(statement) if statement else None)
        )
        breakpoints = self._session.breakpoints
        if spent := [each for each in breakpoints if each.once and each.id == int(number)]:
            breakpoints.remove(*spent)
            self._run.sync(list)

    def on_traced(self, _: Target, level: str, command: str, outcome: str) -> None:
        match lists.split(outcome):
            case [code, result]:
                text = f"<- {command} {'failed:' if code == '1' else '='} {result}"
            case _:
                text = f"-> {command}"
        self._session.emit(Logged(LogKind.TRACE, "  " * min(int(level), 20) + text))

    def on_changes(self, target: Target, changes: str) -> None:
        self._run.watcher.on_changes(target, changes)

    def on_watch_ended(self, _: Target, number: str) -> None:
        self._run.watcher.on_ended(number)

    def on_exiting(self, _: Target) -> None:
        self._run.collect_hits()

    def on_option_variables(self, target: Target, record: str) -> object:
        return self._run.post_mortem.option_variables(target, Record.parse(record))

    def on_raised(self, target: Target, record: str) -> bool:
        """Tcl's own library raises and handles errors as a matter of course."""
        command = self._run.post_mortem.locate(target, Record.parse(record))
        is_library = command is not None and self._sources.of(command.script.document).is_library
        return self._session.options.step_into_library or not is_library

    def on_wants_uncaught(self, _: Target) -> bool:
        return self._session.options.stop_on_uncaught and not self._session.options.post_mortem_only

    def on_uncaught(self, target: Target, message: str, options: str) -> str:
        """Returns what the program prints."""
        run = self._run
        error = run.post_mortem.details(target, message, options)
        main = self._main_source.document.root if self._main_source else None
        error = replace(error, info=run.post_mortem.as_tclsh_prints(error, main))
        if self._session.options.stop_on_uncaught:
            target.ask("publish", "stop")
            target.ask("catch", "chan flush stdout")
            run.collect_hits()
            run.hold(halt.after_error(run, target, error))
        return error.info if self._session.options.print_uncaught else ""

    def _install(self, target: Target) -> None:
        target.ask("load", agent_source(*_MODULES))
        target.ask("prepareMasks")
        if self._run.process:
            target.ask("useFolder", self._run.process.folder)

    def _read(self, target: Target, path: str, encoding: str, exactly: bool) -> Source | None:
        """Python's decoding is good enough to show. What goes into a shadow must be Tcl's own."""
        if not exactly and self._session.program:
            with suppress(SessionError):
                return self._sources.add(path, read_script(path, encoding))
        # Reading a pipe would take its text away from the program.
        if not os.path.isfile(path) and (self._run.process or os.path.exists(path)) and "zipfs:" not in path:
            return None
        reply = self._connection.run("readSource", path, encoding, interp=target.path)
        return None if reply.code else self._sources.add(path, reply.result)


def _asks_where_its_bodies_are(main: Source) -> bool:
    """tclsh, which does not compile its script, remembers the lines of bodies that the script hands to procs.

    `source` only does with frame debugging on, which slows calls by a fifth. So that is for a script that can tell.
    """
    bodies = (body for statement in main.document.root.statements for body in statement.bodies)
    return "info frame" in main.text and any(
        body.role is Role.UNKNOWN and "\n" in body.text for body in bodies
    )


def _origin(error: Exception) -> str:
    from traceback import extract_tb

    return " < ".join(
        f"{os.path.basename(frame.filename)}:{frame.lineno}"
        for frame in extract_tb(error.__traceback__)[::-1]
    )
