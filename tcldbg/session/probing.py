"""Getting the program to call us at the statements that matter, at the least cost.

A file that is about to be sourced gets a shadow with probes. A proc or method that exists is redefined with them.
A word that may be data gets them as it becomes code. A frame that is already running is stepped through. For what
is left, the step trace stays on everywhere, and the user is told.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache

from tcldbg.code.delivery import is_callback, is_named, runs_apart, unknown_receiver
from tcldbg.code.flow import exits_of, outermost_loop, statements_after_loops
from tcldbg.code.instrument import (
    AROUND_SCRIPTS,
    Probes,
    StatementNumbers,
    can_hold_probe,
    code_in,
    doubtful_word,
    evaluating_commands,
    instrument,
    is_added_binding,
)
from tcldbg.code.names import definition_matches, last_name
from tcldbg.code.needles import needles_of
from tcldbg.code.receivers import may_be_package_script
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.code.walks import runs_in_each_round, walks_around
from tcldbg.interp.protocol import Actions, BreakpointTest, Definition
from tcldbg.interp.syntax import Command, Script, collapse_continuations
from tcldbg.runtime.arrivals import Arrivals
from tcldbg.runtime.children import Children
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

_ONLY_MARKED = Actions([], [], is_marked=True)
_MOST_SYNCED_AT_ONCE = 20
_MOST_AWAITED = 50
_SLOW = "slow, since every command is stepped: "
_RESTART = "restart makes it fast"


class Probing:
    def __init__(
        self,
        thread: Thread,
        sources: Sources,
        locator: Locator,
        rewriter: Rewriter,
        arrivals: Arrivals,
        children: Children,
        numbers: StatementNumbers,
        placements: Placements,
        watcher: Watcher,
        frames: SteppedFrames,
    ) -> None:
        self.actions: dict[Command, Actions] = {}
        self.entered: Collection[Script] = ()
        """The bodies that a step may be about to enter at full speed."""
        self.is_job_stale = False
        """The script that another thread has sent may lack probes."""
        self._thread, self._locator, self._rewriter, self._numbers = thread, locator, rewriter, numbers
        self._arrivals, self._children = arrivals, children
        self._placements, self._watcher, self._frames = placements, watcher, frames
        self._sources = sources
        self._uses_probes = True
        self._logged_procs: Collection[str] = ()
        self._wanted: dict[Command, tuple[str, ...]] = {}
        self._holding: set[Script] = set()
        """The scripts around those."""
        self._present: defaultdict[Interpreter, dict[Command, tuple[str, ...]]] = defaultdict(dict)
        """The probes that calls made from now on will meet."""
        self._late: set[Command] = set()
        """Those that got their probe when copies of their text may have been stored already."""
        self._just_probed: set[Command] = set()
        self._unprobed: set[Command] = set()
        self._is_behind = False
        self._evaluating = cache(evaluating_commands)
        arrivals.prober = self

    def configure(self, uses_probes: bool, logged_procs: Collection[str]) -> None:
        self._uses_probes, self._logged_procs = uses_probes, logged_procs

    def probes_to_go_on_with(self, loop: Command) -> Probes:
        """Those for a text that takes this loop up again. The probe at the start of the round has run already."""
        return self._wanted

    def probes_of(self, statements: Iterable[Command]) -> list[str]:
        return [text for each in statements for text in self._wanted[each]]

    def probed_body(self, interp: Interpreter, body: Script) -> str:
        probes = {each: self._wanted[each] for each in code_in(body, lambda _: True) if each in self._wanted}
        self._rewriter.hide(interp, probes)
        return collapse_continuations(instrument(body, probes))

    def is_only_marked(self, statement: Command) -> bool:
        return self.actions.get(statement) == _ONLY_MARKED

    def hide_quotes(self, interp: Interpreter, quotes: dict[str, str]) -> None:
        self._rewriter.hide(interp, {}, quotes)

    def steps_everywhere(self) -> bool:
        if self.is_job_stale and any(map(doubtful_word, self.actions)):
            return True
        return bool(self._unprobed & self.actions.keys() if self._uses_probes else self.actions)

    def may_be_in_child(self) -> bool:
        """Whether a statement that matters can get into a child interpreter by a way that we do not see."""
        unloaded = (each for each in self.actions if not self._is_loaded(each))
        is_pending = any(self._sources.of_command(each).path != self._sources.main_path for each in unloaded)
        return is_pending or self._placements.has_pending() or self.steps_everywhere()

    def may_rewrite(self, source: Source) -> bool:
        return self._follows_variables() and not source.is_library and bool(self._evaluating(source.document))

    def load(self, interp: Interpreter, loading: Loading) -> None:
        source, runner = loading.source, self._children.with_agent(interp, loading.child)
        if runner is None:
            return
        if (probes := self.probes_in(runner, source)) and loading.is_standard:
            shadow = self._rewriter.shadow_of(runner, source, probes)
            if not interp.rewrite.divert_source(loading.invocation, *shadow):
                self.step_everywhere_for(probes, "no copy of its file can be written")
        self._send_tables()

    def probes_in(self, runner: Interpreter, source: Source) -> Probes:
        """Those for a shadow of this file, which is about to run."""
        self._gather()
        own = {each: text for each, text in self._wanted.items() if each.script.document is source.document}
        self._present[runner] |= own
        return {each: text for each, text in own.items() if can_hold_probe(each)}

    def sync(self, stack: list[Activation], tidy: bool = False, may_wait: bool = False) -> None:
        """Brings loaded code in line with the breakpoints. With `tidy`, also takes out probes that are unused.

        With `may_wait` the program is stopped, and a change to one of very many can wait for `catch_up`.
        """
        self._is_behind = may_wait and len(self.actions) > _MOST_SYNCED_AT_ONCE
        if self._is_behind:
            return
        self._placements.watched_procs = [*self._watcher.watched_procs().values()]
        if self._sources.host_came_first or self._sources.loaded:
            for name in self._placements.unresolved_proc_names(self._thread.number):
                self._children.adopt_all()
                for interp in self._thread:
                    for definition in interp.rewrite.holders_named(name, last_name(name)):
                        self._place(interp, name, definition)
        self._gather()
        if self._fresh(self._thread.main):
            self._children.adopt_all()
        for interp in self._thread:
            self._bring_in_line(interp, [each for each in stack if each.interp is interp], tidy)
        self._send_tables()

    def catch_up(self, stack: list[Activation]) -> None:
        if self._is_behind:
            self.sync(stack)

    def on_defined(
        self, interp: Interpreter, definition: Definition, has_probes: bool, depth: int, level: int
    ) -> None:
        named = [name for name in self._placements.proc_names() if self._place(interp, name, definition)]
        if named:
            self._gather()
            self._send_tables()
        if self._uses_probes:
            self._probe(interp, definition, has_probes, depth, level)

    def step_everywhere_for(self, statements: Iterable[Command], cause: str, remedy: str = "") -> None:
        slow = [each for each in statements if each in self.actions and not self.is_only_marked(each)]
        self._unprobed.update(slow)
        self._placements.bind(slow, _SLOW + "; ".join(filter(None, [cause, remedy])))

    def warn_of_stepping(self, outer: Command) -> None:
        cause = f"`{outer.text.split()[0]}` runs its script where no probe can go"
        self._placements.bind(
            self._awaiting_in(outer), f"{_SLOW}{cause}; moving the code into a proc makes it fast"
        )

    def bind_inside(self, outer: Command) -> None:
        self._placements.bind(self._awaiting_in(outer))

    def step_everywhere_after(self, outer: Command) -> None:
        """It has not run its script, and so may have kept it for later."""
        self._unprobed.update(self._awaiting_in(outer))

    def _awaiting_in(self, outer: Command) -> list[Command]:
        """The statements that matter in the words of this command that may be data."""
        return [
            each
            for each in self.actions
            if (word := doubtful_word(each)) and word.owner and word.owner.statement is outer
        ]

    # As text becomes code

    def matters(self, written: Script) -> bool:
        return written in self._holding

    @property
    def awaited_words(self) -> list[Script] | None:
        words = [each for each in self._holding if not each.is_own_code]
        return sorted(words, key=lambda each: each.start) if len(words) <= _MOST_AWAITED else None

    def probes_for(self, interp: Interpreter, commands: dict[Command, list[Command]]) -> Probes:
        # Of the statements that a line may mean, the outermost that turns out to be code is the one.
        if self._placements.settle({each for written in commands.values() for each in written}):
            self._gather()
            self._send_tables()
        probes = {}
        for command, written in commands.items():
            if wanted := [each for each in written if each in self._wanted]:
                probes[command] = tuple(dict.fromkeys(text for each in wanted for text in self._wanted[each]))
                self._present[interp] |= {each: self._wanted[each] for each in wanted}
                self._just_probed.update(wanted)
                self._placements.bind(wanted, _twins_caveat(written))
        return probes

    def on_read(self, interp: Interpreter, source: Source) -> None:
        self._placements.place_in(source)
        self._placements.announce(source)
        self._gather()
        self._send_tables()

    def _probe(
        self, interp: Interpreter, definition: Definition, has_probes: bool, depth: int = 0, level: int = 0
    ) -> None:
        refused = self._arrivals.probe_definition(interp, definition, has_probes, depth, level)
        self.step_everywhere_for(refused, "its proc is running and has traces", _RESTART)

    def _place(self, interp: Interpreter, wanted: str, definition: Definition) -> bool:
        found = definition.name.lstrip(":")
        if not found.endswith(last_name(wanted)):
            return False
        body = self._locator.body(interp, definition)
        # `add` does not mean ::tcl::clock::add: Tcl's own procs must be named in full.
        is_meant = not self._sources.of(body.document).is_library or wanted.lstrip(":") == found
        is_named = definition_matches(found, wanted) or (
            bool(body.name) and definition_matches(body.name, wanted)
        )
        if is_meant and is_named:
            self._placements.place_on_definition(wanted, body)
        return is_meant and is_named

    def _fresh(self, interp: Interpreter) -> list[Command]:
        present = self._present[interp]
        return [
            statement
            for statement, texts in self._wanted.items()
            if not set(texts) <= set(present.get(statement, ())) and self._may_be_live(statement)
        ]

    def _bring_in_line(self, interp: Interpreter, stack: list[Activation], tidy: bool) -> None:
        # A child or a thread that has just got its agent meets as fresh what the main interpreter has long had.
        is_new = (bool(interp.path) or self._thread.number > 1) and interp not in self._present
        present, fresh = self._present[interp], self._fresh(interp)
        unused = [each for each in present if each not in self._wanted] if tidy else []
        for definition, has_probes in (
            interp.rewrite.holders_mentioning(needles_of([*fresh, *unused])) if fresh or unused else ()
        ):
            self._probe(interp, definition, has_probes)
        for statement in unused:
            del present[statement]
        in_no_body = [each for each in fresh if present.get(each) != self._wanted[each]]
        present |= {statement: self._wanted[statement] for statement in fresh}
        if not (
            fresh := [each for each in fresh if each in self.actions or AROUND_SCRIPTS in self._wanted[each]]
        ):
            return
        self._late.update(each for each in fresh if self._is_loaded(each) and runs_apart(each) and not is_new)
        self._frames.cover(interp, [each for each in fresh if each in self.actions], stack, self._wanted)
        if is_new:
            return
        loaded = [each for each in fresh if each in self.actions and self._is_loaded(each)]
        doubtful = [each for each in in_no_body if each in self.actions and doubtful_word(each)]
        stored = [each for each in loaded if is_callback(each)]
        if stored or doubtful:
            self._just_probed.clear()
            is_in_timer = interp.rewrite.probe_stored(needles_of([*stored, *doubtful]))
            stored = [*stored, *doubtful] if is_in_timer else [*set(stored) - self._just_probed]
        self.step_everywhere_for(stored, "its script may have been stored as a callback already", _RESTART)
        scopes = {each.scope for each in stack}
        if any(AROUND_SCRIPTS in self._wanted[each] and each.script.scope in scopes for each in fresh):
            self.step_everywhere_for(doubtful, "a running frame evaluates scripts from variables", _RESTART)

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
        for word in {doubtful_word(each) for each in actions} if self._uses_probes else ():
            if word and word.owner and not word.name and (receiver := unknown_receiver(word.owner)):
                actions[word.owner.statement] = actions[word.owner.statement]._replace(receiver=receiver)
        self.actions = dict(actions)
        wanted: dict[Command, tuple[str, ...]] = {}
        self._wanted = wanted
        if self._uses_probes:
            for statement in (each for each in actions if not is_added_binding(each)):
                wanted[statement] = (probe(self._numbers.number(statement), actions[statement]),)
            for statement in filter(can_hold_probe, self._exit_statements()):
                wanted[statement] = (exit_probe(statement), *wanted.get(statement, ()))
            for statement, text in self._probes_of_walks():
                wanted[statement] = (text, *wanted.get(statement, ()))
        for source in self._sources.loaded if self._follows_variables() else ():
            for command in () if source.is_library else self._evaluating(source.document):
                wanted[command] = (*wanted.get(command, ()), AROUND_SCRIPTS)
        self._holding = {script for each in wanted for script in each.script.enclosing()}
        self._locator.origins.forget()

    def _probes_of_walks(self) -> dict[tuple[Command, str], None]:
        """A step from a breakpoint leaves the loops around it stale. To go on anew, one needs its list and its round.

        Counting would slow a loop, unless each round calls the agent anyway.
        """
        found: dict[tuple[Command, str], None] = {}
        for statement, todo in self.actions.items():
            is_always_called = any(not each.condition for each in todo.breakpoints)
            for loop, walks in walks_around(statement) if todo.breakpoints else ():
                found |= {(loop, each.probe): None for each in walks}
                if is_always_called and runs_in_each_round(statement, loop):
                    found[loop.bodies[-1].statements[0], walks[0].counter] = None
        return found

    def _exit_statements(self) -> set[Command]:
        """A frame that has stopped is the likeliest to be finished, or to get another breakpoint further down."""
        stops = [
            each for each in self._wanted if self.actions[each].breakpoints or self.actions[each].watches
        ]
        loops = {outermost_loop(statement) for statement in stops}
        scopes = {each.script.scope for each in stops if self.actions[each].breakpoints}
        scopes.update(self.entered)
        return {
            *(body.statements[0] for body in self.entered),
            *(statement for loop in loops if loop for statement in exits_of(loop)),
            *(each for body in scopes if is_named(body) for each in statements_after_loops(body)),
        }

    def _is_evaluated(self, statement: Command) -> bool:
        """Whether it may become code other than through Tcl's `source` or a definition."""
        word, source = doubtful_word(statement), self._sources.of_command(statement)
        inner = next((each for each in statement.script.enclosing() if each is word or is_named(each)), None)
        if statement in self._late or (inner and not inner.is_own_code and not inner.is_written_definition):
            return True
        if inner:
            return False
        is_sourced = self._is_loaded(statement) or (
            source.path == self._sources.main_path and not self._sources.host_came_first
        )
        return source in self._sources.opened or not is_sourced or not can_hold_probe(statement)

    def _follows_variables(self) -> bool:
        return self._uses_probes and any(
            self._is_evaluated(each)
            and (doubtful_word(each) or self._sources.of_command(each) in self._sources.opened)
            for each in self.actions
        )

    def _send_tables(self) -> None:
        table = {self._numbers.number(statement): todo for statement, todo in self.actions.items()}
        names = sorted({last_name(name) for name in (*self._placements.proc_names(), *self._logged_procs)})
        needles = needles_of(self._wanted)
        evaluates = any(map(self._is_evaluated, self._wanted))
        is_in_package_script = any(may_be_package_script(doubtful_word(each)) for each in self.actions)
        is_in_library = any(self._sources.of_command(each).is_library for each in self.actions)
        foreign = [] if is_in_library else self._sources.library_patterns
        for interp in self._thread:
            interp.tell(interp.debug.set_actions, table)
            interp.tell(interp.rewrite.follow_package_scripts, is_in_package_script)
            interp.tell(
                interp.rewrite.follow_opens, [*map(self._sources.to_tcl, self._placements.file_names())]
            )
            interp.tell(
                interp.rewrite.await_text,
                names,
                needles,
                evaluates,
                foreign,
                hash(tuple(self._wanted.values())),
            )

    def _is_loaded(self, statement: Command) -> bool:
        return self._sources.is_loaded(self._sources.of_command(statement))

    def _may_be_live(self, statement: Command) -> bool:
        """A host, and Tcl itself, have loaded files before we came."""
        return (
            self._is_loaded(statement)
            or self._sources.host_came_first
            or self._sources.of_command(statement).is_library
        )


def _twins_caveat(written: list[Command]) -> str:
    lines = sorted({each.line for each in written})
    if len(written) < 2:
        return ""
    return f"it stops for the same text at lines {', '.join(map(str, lines[:5]))}: add a comment to tell them apart"
