"""Getting the program to call us at the statements that matter, at the least cost.

A file that is about to be sourced gets a shadow copy with probes. A proc or method that exists is redefined
with them. Code that is already running gets a guard, which keeps the step trace on in its frame alone. What
is left makes the step trace roam: it stays on everywhere.
"""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role, Script, collapse_continuations

from . import probes
from .breakpoints import hit_test
from .names import definition_matches, last_name
from .plan import Carrier
from .probes import Probes
from .source import Source
from .stack import Activation
from .target import Target

if TYPE_CHECKING:
    from .run import Run

_SHADOW_PATH = re.compile(r"/tcldbg-[^/]*/([0-9a-f]{8})-(\d+)\.tcl$")
_RUN_THEIR_BODIES_AT_ONCE = {"test", "expect", "interact"}

Task = tuple[object, ...]
"""What the agent does at a site; see visitSite in probes.tcl."""


@dataclass(frozen=True)
class Shadow:
    source: Source
    probes: Probes


class Planter:
    def __init__(self, run: Run) -> None:
        self.tasks: dict[Command, list[Task]] = {}
        self.read_by_host: set[Source] = set()
        """Files that ran without passing through Tcl's own `source`."""
        self._run = run
        self._session = run.session
        self._shadows: list[Shadow] = []
        self._prefix = os.urandom(4).hex()
        self._wanted: dict[Command, tuple[str, ...]] = {}
        self._roaming: set[Command] = set()
        self._unplanted: set[Script] = set()

    def shadow(self, path: str) -> Shadow | None:
        match = _SHADOW_PATH.search(path)
        return self._shadows[int(match[2])] if match and match[1] == self._prefix else None

    def is_foreign_shadow(self, path: str) -> bool:
        """One of an earlier debugger of this host."""
        return _SHADOW_PATH.search(path) is not None and self.shadow(path) is None

    def roams(self, target: Target) -> bool:
        if not self._session.options.probes:
            return bool(self.tasks)
        # Nothing tells us what a safe interpreter is given to run.
        unseen = (not self._is_loaded(statement) for statement in self.tasks if target.is_safe)
        return bool(self._roaming & self.tasks.keys()) or any(unseen)

    def load(self, target: Target, source: Source, invocation: str | None) -> None:
        """The program is about to run this file: through Tcl's `source` if there is an `invocation`."""
        self._gather()
        self._send_tables()
        wanted = {
            statement: text for statement, text in self._wanted.items() if self._source(statement) is source
        }
        if not wanted:
            return
        if invocation is not None:
            self._add_masks(target, wanted)
            text = probes.instrument(source.document.root, wanted)
            if target.ask("divertSource", invocation, self._new_shadow(source, wanted), text) == "1":
                target.probes |= wanted
                for body in {body for statement in wanted for body in _definitions_around(statement)}:
                    target.bodies[body] = probes.instrument(body, wanted)
                return
        self.read_by_host.add(source)
        for statement in wanted:
            body = statement.script.scope
            if _is_plain_proc(body):
                self._unplanted.add(body)
            else:
                self._roaming.add(statement)
        target.probes |= wanted
        self._send_tables()

    def sync(self, read_stack: Callable[[], list[Activation]], tidy: bool = False) -> None:
        """Brings loaded code in line with the breakpoints. With `tidy`, also takes out probes that are unused."""
        for name in self._session.breakpoints.unresolved_proc_names() if self._run.has_loaded_code else ():
            self.resolve_proc(name)
        self._gather()
        for target in list(self._run.targets.values()):
            fresh = [
                statement
                for statement, text in self._wanted.items()
                if not set(text) <= set(target.probes.get(statement, ())) and self._may_be_live(statement)
            ]
            needed = {body for statement in fresh for body in _definitions_around(statement)}
            for body in needed | (set(target.bodies) if tidy else set()):
                self._replant(target, body, body in needed)
            target.probes |= {statement: self._wanted[statement] for statement in fresh}
            if fresh := [statement for statement in fresh if statement in self.tasks]:
                self._cover_running_code(target, fresh, read_stack())
        self._send_tables()

    def resolve_proc(self, name: str) -> None:
        """Looks among the live procs and methods for one that no file defines by that name."""
        for target in self._run.targets.values():
            for holder, found, text in target.ask_rows("holdersNamed", name, last_name(name)):
                if definition_matches(found.lstrip(":"), name):
                    self._place(name, found, self._run.locator.body(target, found, holder, text))

    def on_defined(self, target: Target, name: str) -> None:
        """A proc that we were waiting for exists now."""
        for wanted in self._session.breakpoints.proc_names():
            if definition_matches(name.lstrip(":"), wanted):
                holder = lists.join(["proc", name, ""])
                body = self._run.locator.body(target, name, holder, target.ask("originalBody", holder))
                self._place(wanted, name, body)
        self._gather()
        text = target.ask("originalBody", ["proc", name, ""])
        for body in {body for statement in self._wanted for body in _definitions_around(statement)}:
            if body.value == text:
                target.bodies.pop(body, None)
                self._replant(target, body, True)
        self.sync(list)

    def plant_awaited(self, target: Target, bodies: set[Script]) -> None:
        """The statements that define these bodies have now run."""
        for body in bodies:
            if not self._replant(target, body, True):
                self._roaming |= {statement for statement in self.tasks if statement.script.scope is body}

    def on_armed(self, target: Target, carrier: Command, depth: int, level: int) -> None:
        """The program has reached a statement with a breakpoint inside a word that may be data."""
        inside = [
            each for each in self.tasks if not probes.can_hold_probe(each) and _carrier(each) is carrier
        ]
        if all(self._runs_at_once(target, statement, level) for statement in inside):
            self._run.stepper.carriers.append(Carrier(target, carrier, depth))
        else:
            self._roaming.update(inside)

    def _place(self, wanted: str, found: str, body: Script) -> None:
        """`add` does not mean ::tcl::clock::add: Tcl's own procs must be named in full."""
        if not self._session.sources.of(body.document).is_library or wanted.lstrip(":") == found.lstrip(":"):
            self._session.breakpoints.place_on_definition(wanted, body)

    def _gather(self) -> None:
        sites = self._run.sites
        tasks: dict[Command, list[Task]] = defaultdict(list)
        for breakpoint, statement in self._session.breakpoints.armed():
            if breakpoint.id < 0:
                tasks[self._run.watcher.attachment_point(-breakpoint.id, statement)].append(
                    ("watch", -breakpoint.id)
                )
            else:
                test = hit_test(breakpoint.hit_condition)
                tasks[statement].append(
                    ("break", breakpoint.id, breakpoint.condition, test, breakpoint.log_message)
                )
        for statement in self._run.watcher.statements_to_mark():
            tasks[statement].append(("mark",))
        for statement in [each for each in tasks if not probes.can_hold_probe(each)]:
            if (carrier := _carrier(statement)) and ("arm",) not in tasks[carrier]:
                tasks[carrier].append(("arm",))
        self.tasks = dict(tasks)
        self._wanted = {}
        if not self._session.options.probes:
            return
        for statement, todo in self.tasks.items():
            if probes.can_hold_probe(statement):
                self._wanted[statement] = (_probe(sites.number(statement), todo),)
        for statement in filter(probes.can_hold_probe, self._gated_statements()):
            self._wanted[statement] = (probes.gate_probe(statement), *self._wanted.get(statement, ()))

    def _gated_statements(self) -> set[Command]:
        """A frame that has stopped is the likeliest to be finished, or to get another breakpoint further down."""
        stops = [statement for statement in self._wanted if self.tasks[statement] != [("mark",)]]
        loops = {probes.outermost_loop(statement) for statement in stops}
        scopes = {each.script.scope for each in stops if any(task[0] == "break" for task in self.tasks[each])}
        return {
            *(statement for loop in loops if loop for statement in probes.exits_of(loop)),
            *(each for body in filter(_is_named, scopes) for each in probes.statements_after_loops(body)),
        }

    def _send_tables(self) -> None:
        table = {self._run.sites.number(statement): todo for statement, todo in self.tasks.items()}
        self._unplanted &= {statement.script.scope for statement in self.tasks}
        names = [*self._session.breakpoints.proc_names(), *self._session.options.traced_procs]
        names += [body.name if re.fullmatch(r"[\w:]+", body.name) else "*" for body in self._unplanted]
        for target in self._run.targets.values():
            target.tell("setSites", table)
            target.tell("wantProcs", sorted({last_name(name) for name in names}))

    def _replant(self, target: Target, body: Script, is_needed: bool) -> bool:
        inside = {
            statement: text
            for statement, text in self._wanted.items()
            if statement.script.document is body.document and body.start <= statement.start < body.end
        }
        written = probes.instrument(body, inside)
        if written == target.bodies.get(body, body.text):
            return True
        source = self._session.sources.of(body.document)
        holders = self._holders(target, body, source)
        if holders and inside:
            self._add_masks(target, inside)
        probed = collapse_continuations(written) if body.owner else written
        done = [
            target.ask(
                "redefine", holder, body.value, probed, written, origin, self._new_shadow(source, inside)
            )
            for holder, origin in holders
        ]
        if done and "0" not in done and inside:
            target.bodies[body] = written
            self._unplanted.discard(body)
            self._session.breakpoints.mark_active(source)
        else:
            target.bodies.pop(body, None)
            if "0" in done:
                self._roaming.update(inside)
            elif is_needed and _is_plain_proc(body):
                self._unplanted.add(body)
        for statement in [each for each in target.probes if each.script.scope is body and each not in inside]:
            del target.probes[statement]
        return bool(done)

    def _holders(self, target: Target, body: Script, source: Source) -> list[tuple[str, list[str]]]:
        """The live procs and methods that came from this very definition, not merely from the same text."""
        line = body.document.line_of(body.start)
        rows = [
            (holder, name, lists.split(origin))
            for holder, name, origin in target.ask_rows("holdersOf", body.value)
        ]
        found = []
        for holder, name, origin in rows:
            if source.path is None:
                fits, origin = name.lstrip(":") == source.label, []
            elif origin:
                fits = (
                    int(origin[1]) == line and self._run.locator.source_of_file(target, origin[0]) is source
                )
            else:
                wanted = last_name(body.name)
                fits = last_name(name).endswith(wanted) or len(rows) == 1 or "$" in wanted
            if fits:
                found.append((holder, origin))
        return found

    def _cover_running_code(self, target: Target, fresh: list[Command], stack: list[Activation]) -> None:
        stack = [activation for activation in stack if activation.target is target]
        guarded = self._run.stepper.guards.cover(target, fresh, stack, self._wanted)
        for statement in fresh:
            scope = statement.script.scope
            is_planted = any(body in target.bodies for body in _definitions_around(statement))
            if not self._is_loaded(statement):
                continue
            if ("arm",) in self.tasks[statement]:
                inside = [each for each in self.tasks if each is not statement and statement.contains(each)]
                is_running = any(each.command and statement.contains(each.command) for each in stack)
                if is_running or not all(self._runs_at_once(target, each, 0) for each in inside):
                    self._roaming.update(each for each in inside if not probes.can_hold_probe(each))
            if scope.role is Role.DEFINITION and _is_named(scope):
                is_out_of_reach = not (is_planted or statement in guarded or _is_plain_proc(scope))
            elif scope.role is Role.DEFINITION:
                # A lambda's text may be held by a running frame, or by a variable.
                is_out_of_reach = statement in guarded or not is_planted
            else:
                is_out_of_reach = scope.role is Role.DEFERRED
            if is_out_of_reach:
                self._roaming.add(statement)

    def _runs_at_once(self, target: Target, statement: Command, level: int) -> bool:
        """Whether the doubtful word is over when its command is, as against being kept for later."""
        owners = [script.owner for script in statement.script.enclosing() if script.role is Role.UNKNOWN]
        if any(
            script.role is Role.DEFINITION and not script.is_code for script in statement.script.enclosing()
        ):
            return False
        if not owners:
            return statement.script.scope.role is not Role.DEFERRED
        name = owners[-1].name if owners[-1] else ""
        return last_name(name) in _RUN_THEIR_BODIES_AT_ONCE or target.ask("usesUplevel", level, name) == "1"

    def _add_masks(self, target: Target, wanted: Probes) -> None:
        target.ask(
            "addMasks", {text for texts in wanted.values() for text in texts}, probes.error_masks(wanted)
        )

    def _new_shadow(self, source: Source, planted: Probes) -> str:
        self._shadows.append(Shadow(source, planted))
        return f"{self._prefix}-{len(self._shadows) - 1}"

    def _source(self, statement: Command) -> Source:
        return self._session.sources.of(statement.script.document)

    def _is_loaded(self, statement: Command) -> bool:
        return self._session.sources.is_loaded(self._source(statement))

    def _may_be_live(self, statement: Command) -> bool:
        """A host, and Tcl itself, have loaded files before we came."""
        return self._is_loaded(statement) or self._run.in_place or self._source(statement).is_library


def _probe(site: int, tasks: list[Task]) -> str:
    if all(task[0] in ("mark", "watch") for task in tasks):
        return "".join(
            probes.watch_probe(task[1]) if task[0] == "watch" else probes.mark_probe(site) for task in tasks
        )
    if len(tasks) == 1 and tasks[0][0] == "break" and tasks[0][2]:
        return probes.conditional_probe(site, int(str(tasks[0][1])), str(tasks[0][2]))
    return probes.call_probe(site)


def _is_named(body: Script) -> bool:
    return body.role is Role.DEFINITION and (body.owner is None or bool(body.name))


def _is_plain_proc(body: Script) -> bool:
    return _is_named(body) and " " not in body.name


def _definitions_around(statement: Command) -> list[Script]:
    return [script for script in statement.script.enclosing() if _is_named(script)]


def _carrier(statement: Command) -> Command | None:
    """The nearest statement around this one that can hold a probe."""
    owners = (script.owner.statement for script in statement.script.enclosing() if script.owner)
    return next((owner for owner in owners if probes.can_hold_probe(owner)), None)
