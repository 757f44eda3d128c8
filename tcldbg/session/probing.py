"""Getting the program to call us at the statements that matter, at the least cost.

A file that is about to be sourced gets a shadow with probes. A proc or method that exists is redefined with them.
A frame that is already running is stepped through. For what is left, the step trace stays on everywhere.
"""

import re
from collections import defaultdict
from collections.abc import Collection

from tcldbg.code.flow import exits_of, outermost_loop, statements_after_loops
from tcldbg.code.instrument import StatementNumbers, can_hold_probe, instrument
from tcldbg.code.names import definition_matches, last_name
from tcldbg.interp.protocol import Actions, BreakpointTest, Definition
from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.runtime.locator import Locator
from tcldbg.runtime.rewriter import Rewriter
from tcldbg.runtime.runtime import Loading
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.thread import Interpreter, Thread

from .model import hit_test
from .placements import Placements
from .probe_texts import exit_probe, probe
from .running_frames import SteppedFrames
from .watcher import Watcher

_RUN_THEIR_BODIES_AT_ONCE = {"test", "expect", "interact"}
_ONLY_MARKED = Actions([], [], is_marked=True)


class Probing:
    def __init__(
        self,
        thread: Thread,
        locator: Locator,
        rewriter: Rewriter,
        numbers: StatementNumbers,
        placements: Placements,
        watcher: Watcher,
        frames: SteppedFrames,
    ) -> None:
        self.actions: dict[Command, Actions] = {}
        self._thread, self._locator, self._rewriter, self._numbers = thread, locator, rewriter, numbers
        self._placements, self._watcher, self._frames, self._sources = (
            placements,
            watcher,
            frames,
            placements.sources,
        )
        self._uses_probes = True
        self._logged_procs: Collection[str] = ()
        self._wanted: dict[Command, tuple[str, ...]] = {}
        self._present: defaultdict[Interpreter, dict[Command, tuple[str, ...]]] = defaultdict(dict)
        """The probes that calls made from now on will meet."""
        self._bodies = frames.probed_bodies
        self._unprobed: set[Command] = set()
        self._undefined: set[Script] = set()

    def configure(self, uses_probes: bool, logged_procs: Collection[str]) -> None:
        self._uses_probes, self._logged_procs = uses_probes, logged_procs

    def is_only_marked(self, statement: Command) -> bool:
        return self.actions.get(statement) == _ONLY_MARKED

    def steps_everywhere(self, interp: Interpreter) -> bool:
        if not self._uses_probes:
            return bool(self.actions)
        # Nothing tells us what a safe interpreter is given to run.
        unseen = (not self._is_loaded(statement) for statement in self.actions if interp.is_safe)
        return bool(self._unprobed & self.actions.keys()) or any(unseen)

    def load(self, interp: Interpreter, loading: Loading) -> None:
        source = loading.source
        self._gather()
        self._send_tables()
        wanted = {
            each: text for each, text in self._wanted.items() if each.script.document is source.document
        }
        self._present[interp] |= wanted
        if not wanted:
            return
        if loading.is_standard and interp.rewrite.divert_source(
            loading.invocation, *self._rewriter.shadow_of(interp, source, wanted)
        ):
            for body in {body for statement in wanted for body in _definitions_around(statement)}:
                self._bodies[interp][body] = instrument(body, wanted)
            return
        self._sources.read_by_host.add(source)
        for statement in wanted:
            body = statement.script.scope
            if _is_plain_proc(body):
                self._undefined.add(body)
            else:
                self._unprobed.add(statement)
        self._send_tables()

    def sync(self, stack: list[Activation], tidy: bool = False) -> None:
        """Brings loaded code in line with the breakpoints. With `tidy`, also takes out probes that are unused."""
        self._placements.watched_procs = [*self._watcher.watched_procs().values()]
        if self._sources.host_came_first or self._sources.loaded:
            for name in self._placements.unresolved_proc_names():
                for interp in self._thread:
                    for definition in interp.rewrite.holders_named(name, last_name(name)):
                        self._place(interp, name, definition)
        self._gather()
        for interp in self._thread:
            present = self._present[interp]
            fresh = [
                statement
                for statement, text in self._wanted.items()
                if not set(text) <= set(present.get(statement, ())) and self._may_be_live(statement)
            ]
            needed = {body for statement in fresh for body in _definitions_around(statement)}
            for body in needed | (set(self._bodies[interp]) if tidy else set()):
                self._redefine(interp, body, body in needed)
            present |= {statement: self._wanted[statement] for statement in fresh}
            if fresh := [statement for statement in fresh if statement in self.actions]:
                self._cover_running_code(interp, fresh, stack)
        self._send_tables()

    def on_defined(self, interp: Interpreter, definition: Definition) -> bool:
        """Whether this is a proc that we were waiting for."""
        names = self._awaited_names()
        if "*" not in names and last_name(definition.name) not in names:
            return False
        for wanted in self._placements.proc_names():
            self._place(interp, wanted, definition)
        self._gather()
        for body in {body for statement in self._wanted for body in _definitions_around(statement)}:
            if body.value == definition.body:
                self._bodies[interp].pop(body, None)
                self._redefine(interp, body, True)
        self.sync([])
        return True

    def probe_awaited(self, interp: Interpreter, bodies: set[Script]) -> None:
        """The statements that define these bodies have now run."""
        for body in bodies:
            if not self._redefine(interp, body, True):
                self._unprobed |= {statement for statement in self.actions if statement.script.scope is body}

    def runs_its_words_at_once(self, interp: Interpreter, outer: Command, level: int) -> bool:
        """For a statement with breakpoints in a word that may be data. If not, all is stepped from now on."""
        inside = [each for each in self.actions if not can_hold_probe(each) and _enclosing(each) is outer]
        if all(self._runs_at_once(interp, statement, level) for statement in inside):
            return True
        self._unprobed.update(inside)
        return False

    def _place(self, interp: Interpreter, wanted: str, definition: Definition) -> None:
        found = definition.name.lstrip(":")
        if definition_matches(found, wanted):
            body = self._locator.body(interp, definition)
            # `add` does not mean ::tcl::clock::add: Tcl's own procs must be named in full.
            if not self._sources.of(body.document).is_library or wanted.lstrip(":") == found:
                self._placements.place_on_definition(wanted, body)

    def _gather(self) -> None:
        actions: dict[Command, Actions] = defaultdict(lambda: Actions([], []))
        for each, statement in self._placements.armed():
            test = BreakpointTest(each.id, each.condition, hit_test(each.hit_condition), each.log_message)
            actions[statement].breakpoints.append(test)
        for watch, proc in self._watcher.watched_procs().items():
            for first in self._placements.entries(proc):
                actions[self._watcher.attachment_point(watch, first)].watches.append(watch.id)
        for statement in self._watcher.statements_to_mark():
            actions[statement] = actions[statement]._replace(is_marked=True)
        for statement in [each for each in actions if not can_hold_probe(each)]:
            if outer := _enclosing(statement):
                actions[outer] = actions[outer]._replace(is_enclosing=True)
        self.actions = dict(actions)
        self._wanted = {}
        if not self._uses_probes:
            return
        for statement in filter(can_hold_probe, actions):
            self._wanted[statement] = (probe(self._numbers.number(statement), actions[statement]),)
        for statement in filter(can_hold_probe, self._exit_statements()):
            self._wanted[statement] = (exit_probe(statement), *self._wanted.get(statement, ()))

    def _exit_statements(self) -> set[Command]:
        """A frame that has stopped is the likeliest to be finished, or to get another breakpoint further down."""
        stops = [statement for statement in self._wanted if not self.is_only_marked(statement)]
        loops = {outermost_loop(statement) for statement in stops}
        scopes = {each.script.scope for each in stops if self.actions[each].breakpoints}
        return {
            *(statement for loop in loops if loop for statement in exits_of(loop)),
            *(each for body in filter(_is_named, scopes) for each in statements_after_loops(body)),
        }

    def _awaited_names(self) -> list[str]:
        names = [*self._placements.proc_names(), *self._logged_procs]
        names += [body.name if re.fullmatch(r"[\w:]+", body.name) else "*" for body in self._undefined]
        return sorted({last_name(name) for name in names})

    def _send_tables(self) -> None:
        table = {self._numbers.number(statement): todo for statement, todo in self.actions.items()}
        self._undefined &= {statement.script.scope for statement in self.actions}
        names = self._awaited_names()
        for interp in self._thread:
            interp.tell(interp.debug.set_actions, table)
            if names or table:
                interp.tell(interp.rewrite.follow_definitions, names)

    def _redefine(self, interp: Interpreter, body: Script, is_needed: bool) -> bool:
        inside = {
            statement: text
            for statement, text in self._wanted.items()
            if statement.script.document is body.document and body.start <= statement.start < body.end
        }
        bodies, present = self._bodies[interp], self._present[interp]
        written = instrument(body, inside)
        if written == bodies.get(body, body.text):
            return True
        holders = [
            each for each in interp.rewrite.holders_of(body.value) if self._locator.body(interp, each) is body
        ]
        if holders and inside:
            self._rewriter.hide(interp, inside)
        done = [
            interp.rewrite.redefine(each.holder, self._rewriter.rewriting(each, body, inside))
            for each in holders
        ]
        if done and all(done) and inside:
            bodies[body] = written
            self._undefined.discard(body)
            self._placements.mark_active(self._sources.of(body.document))
        else:
            bodies.pop(body, None)
            if not all(done):
                self._unprobed.update(inside)
            elif is_needed and _is_plain_proc(body):
                self._undefined.add(body)
        for statement in [each for each in present if each.script.scope is body and each not in inside]:
            del present[statement]
        return bool(done)

    def _cover_running_code(self, interp: Interpreter, fresh: list[Command], stack: list[Activation]) -> None:
        stack = [activation for activation in stack if activation.interp is interp]
        stepped = self._frames.cover(interp, fresh, stack, self._wanted)
        for statement in fresh:
            scope = statement.script.scope
            is_probed = any(body in self._bodies[interp] for body in _definitions_around(statement))
            if not self._is_loaded(statement):
                continue
            if self.actions[statement].is_enclosing:
                inside = [each for each in self.actions if each is not statement and statement.contains(each)]
                is_running = any(each.command and statement.contains(each.command) for each in stack)
                if is_running or not all(self._runs_at_once(interp, each, 0) for each in inside):
                    self._unprobed.update(each for each in inside if not can_hold_probe(each))
            if scope.role is Role.DEFINITION and _is_named(scope):
                is_out_of_reach = not (is_probed or statement in stepped or _is_plain_proc(scope))
            elif scope.role is Role.DEFINITION:
                # A lambda's text may be held by a running frame, or by a variable.
                is_out_of_reach = statement in stepped or not is_probed
            else:
                is_out_of_reach = scope.role is Role.DEFERRED
            if is_out_of_reach:
                self._unprobed.add(statement)

    def _runs_at_once(self, interp: Interpreter, statement: Command, level: int) -> bool:
        """Whether the doubtful word is over when its command is, as against being kept for later."""
        owners = [script.owner for script in statement.script.enclosing() if script.role is Role.UNKNOWN]
        if any(
            script.role is Role.DEFINITION and not script.is_code for script in statement.script.enclosing()
        ):
            return False
        if not owners:
            return statement.script.scope.role is not Role.DEFERRED
        name = owners[-1].name if owners[-1] else ""
        return last_name(name) in _RUN_THEIR_BODIES_AT_ONCE or bool(interp.rewrite.uses_uplevel(level, name))

    def _is_loaded(self, statement: Command) -> bool:
        return self._sources.is_loaded(self._sources.of_command(statement))

    def _may_be_live(self, statement: Command) -> bool:
        """A host, and Tcl itself, have loaded files before we came."""
        return (
            self._is_loaded(statement)
            or self._sources.host_came_first
            or self._sources.of_command(statement).is_library
        )


def _is_named(body: Script) -> bool:
    return body.role is Role.DEFINITION and (body.owner is None or bool(body.name))


def _is_plain_proc(body: Script) -> bool:
    return _is_named(body) and " " not in body.name


def _definitions_around(statement: Command) -> list[Script]:
    return [script for script in statement.script.enclosing() if _is_named(script)]


def _enclosing(statement: Command) -> Command | None:
    """The nearest statement around this one that can hold a probe."""
    owners = (script.owner.statement for script in statement.script.enclosing() if script.owner)
    return next((owner for owner in owners if can_hold_probe(owner)), None)
