"""Keeps the panes in step with the session."""

import time
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from textual import on

from tcldbg.frontend.report import argument_list
from tcldbg.session import (
    BreakpointsChanged,
    Ended,
    Entry,
    Frame,
    LogKind,
    SessionError,
    Source,
    Stop,
    Variable,
    WatchesChanged,
)

from .actions import ACTIONS, When
from .engine import Engine
from .keys import key_name
from .margin import margin_values
from .panes.breakpoints import BreakpointsPane
from .panes.browser import BrowserPane
from .panes.console import ConsolePane
from .panes.error import ErrorPane
from .panes.log import LogPane
from .panes.output import OutputPane
from .panes.source_pane import SourcePane
from .panes.stack import StackPane
from .panes.threads import ThreadsPane
from .panes.variables import VariablesPane
from .panes.waiting import WaitingPane
from .panes.watches import WatchesPane
from .pseudo_terminal import PseudoTerminal
from .status import footer_of, moment, status_of
from .widgets.dock import Dock
from .widgets.footer import Hint
from .widgets.pane import Pane
from .widgets.prompt import Prompt
from .widgets.question import QuestionPrompt
from .widgets.source_view import Mark
from .widgets.tree import Node
from .workspace import Workspace

if TYPE_CHECKING:
    from .base import BaseApp

_TICK_SECONDS = 0.05
_BRIEF_SECONDS = 0.12
"""A state that lasts no longer is not drawn, so that stepping does not flicker."""
_BUSY_SECONDS = 0.4


class Look(NamedTuple):
    """What the panes show of one frame, fetched at once so that it is painted at once."""

    number: int
    stop: Stop
    frame: Frame
    variables: list[Node[Variable]]
    values: dict[int, list[Variable]]
    arguments: dict[Frame, str]
    entries: list[Node[Entry]] | None


class SessionScreen(Workspace):
    if TYPE_CHECKING:

        @property
        def app(self) -> BaseApp: ...  # type: ignore[override]

    def __init__(self, engine: Engine, terminal: PseudoTerminal, banner: str) -> None:
        self.engine = engine
        self.session = engine.session
        prompt = QuestionPrompt(engine)
        self.source = SourcePane(engine, prompt)
        self.waiting = WaitingPane(engine.session, banner)
        self.variables = VariablesPane(engine, prompt, self.look)
        self.browser = BrowserPane(engine)
        self.stack = StackPane(self.select_frame)
        self.threads = ThreadsPane(self.select_thread)
        self.output = OutputPane(terminal)
        self.console = ConsolePane(engine, self._after_command)
        self.trace_log = LogPane()
        self.error = ErrorPane()
        self.watches = WatchesPane(engine)
        self.breakpoints = BreakpointsPane(engine)
        docks = [
            Dock(self.source, self.waiting, id="code"),
            Dock(self.variables, self.browser, id="data"),
            Dock(self.stack, self.threads, id="frames"),
            Dock(self.output, self.console, self.trace_log, self.error, id="talk"),
            Dock(self.watches, self.breakpoints, id="stops"),
        ]
        super().__init__(docks, prompt)
        self._terminal = terminal
        self._moment = When.RUNNING
        self._outcome: Stop | Ended | None = None
        """The stop or end that has been seen. The panes follow once it has been looked into."""
        self._outcome_seen_at = 0.0
        self._shown: tuple[Stop, Frame] | None = None
        self._is_settled = False
        self._looks_wanted = 0
        self._watched_frame: tuple[Stop, Frame] | None = None
        self._wants_input = False
        self._input_took_focus = False

    def on_mount(self) -> None:
        self.engine.deliver = self.app.call_later
        self.engine.on_problem = partial(self.app.say, problem=True)
        self.engine.on_stop = partial(self.app.call_later, self._catch_up)
        self.go_to(self.source)
        if not self.session.program:
            self.output.placeholder = "A host keeps its own terminal"
        self.breakpoints.show_items(list(self.session.breakpoints))
        self.watches.reload()
        if len(self.session.breakpoints) > len(self.session.watches):
            self.bring_forward(self.breakpoints)
        if self.session.program:
            self.engine.run(self.session.main_source, self._show_script, lambda _: None)
        self._catch_up()
        self.set_interval(_TICK_SECONDS, partial(self.app.call_later, self._catch_up))

    def look(self) -> None:
        """Fetch the selected frame's values again, and show them."""
        self._looks_wanted += 1
        self.engine.run(partial(self._fetch, self._looks_wanted), self._show_look)

    def select_frame(self, index: int) -> None:
        self.engine.run(partial(self.engine.commands.select_frame, index))
        self.look()

    def select_thread(self, number: int) -> None:
        self.engine.run(partial(self.session.select_thread, number))

    def show_line(self, source: Source, line: int) -> None:
        self.source.show(source, line)
        self.go_to(self.source)

    def focus_moved(self) -> None:
        self._show_footer()

    @on(Pane.Jump)
    def _jump(self, event: Pane.Jump) -> None:
        # A class in the browser opens as well, and the next key is for its methods.
        if self.pane is self.browser and self.docks[0].display:
            self.source.show(event.source, event.line)
        else:
            self.show_line(event.source, event.line)

    def _catch_up(self) -> None:
        """Events only say that something has changed. The session says what holds now, however many came."""
        self._follow_events()
        self._follow_threads()
        timeline = self.session.timeline
        self.timeline_bar.show(timeline)
        self.output.show_past(timeline if timeline and timeline.is_past else None)
        self.output.catch_up()
        self.source.check_disk()
        outcome = self.session.stop or self.session.ended
        if outcome is not self._outcome:
            self._outcome, self._outcome_seen_at, self._is_settled = outcome, time.monotonic(), False
            if isinstance(outcome, Stop):
                self.look()
        is_overdue = time.monotonic() - self._outcome_seen_at > _BRIEF_SECONDS
        if not self._is_settled and (is_overdue or isinstance(outcome, Ended)):
            self._show_without_values()
        if self._is_settled:
            self._follow_input()
            self._show_state()

    def _follow_events(self) -> None:
        kinds, logged = self.engine.take_events()
        if logged:
            self.trace_log.add(logged)
            if notices := [entry.text for entry in logged if entry.kind is LogKind.NOTICE]:
                self.app.say(notices[-1] + (f" (and {len(notices) - 1} more in Log)" if notices[1:] else ""))
        if BreakpointsChanged in kinds:
            breakpoints = list(self.session.breakpoints)
            if len(breakpoints) > len(self.breakpoints.items) and not self.watches.items:
                self.bring_forward(self.breakpoints)
            self.breakpoints.show_items(breakpoints)
            self.source.redraw()
            self.browser.redraw()
        if WatchesChanged in kinds:
            known = {row.watch for row in self.watches.items}
            if any(watch not in known for watch in self.session.watches):
                self.bring_forward(self.watches)
            self.watches.reload()

    def _follow_threads(self) -> None:
        threads = self.session.threads()
        if (threads[1:] or self.threads.is_offered) and threads != self.threads.items:
            self.threads.is_offered = True
            self.threads.show_items(threads)
            self.dock_of(self.threads).retitle()

    def _follow_input(self) -> None:
        """Keys go to a program that waits for them. Otherwise typing `quit` at its prompt would quit us."""
        wants_input = self._outcome is None and self._terminal.is_being_read
        if wants_input and not self._wants_input and self.focused is self.source and self.is_active:
            self._input_took_focus = True
            self.go_to(self.output)
        elif self._outcome and self._input_took_focus:
            self._input_took_focus = False
            if self.focused is self.output:
                self.go_to(self.source)
        self._wants_input = wants_input

    def _fetch(self, number: int) -> Look | None:
        stop, frame = self.session.stop, self.engine.commands.frame
        if number != self._looks_wanted or not (stop and frame):
            return None
        values, arguments, variables = {}, {}, self.variables.fetch()
        own = [node.item for node in variables if node.item and node.key[:-1] == variables[0].key]
        # The program may have been moved on by a key that was typed ahead.
        with suppress(SessionError):
            if self._watched_frame and self._watched_frame[0] is stop and self._watched_frame[1] is not frame:
                self.session.watches.refresh(frame)
            self._watched_frame = (stop, frame)
            values = margin_values(self.session, frame, own)
            # Only the rows that can be in view.
            rows = self.stack.size.height or 1
            near = stop.frames[max(0, frame.index - rows) : frame.index + rows]
            arguments = {each: argument_list(self.session.arguments(each)) for each in near}
        entries = self.browser.fetch() if self.browser.display else None
        return Look(number, stop, frame, variables, values, arguments, entries)

    def _show_look(self, look: Look | None) -> None:
        if look is None or look.stop is not self.session.stop or look.number != self._looks_wanted:
            return
        self.source.values = look.values
        self.stack.arguments = look.arguments
        self.stack.redraw()
        self._show_frame(look.stop, look.frame)
        self.variables.show_nodes(look.variables)
        if look.entries is not None:
            self.browser.show_nodes(look.entries)
        self._is_settled = look.stop is self._outcome
        self._catch_up()

    def _show_frame(self, stop: Stop, frame: Frame) -> None:
        is_new_stop = self._shown is None or self._shown[0] is not stop
        if is_new_stop or (self._shown and self._shown[1] is not frame):
            self._shown = (stop, frame)
            self.stack.show_items(stop.frames, frame.index)
            self.dock_of(self.stack).retitle()
            self.source.show_mark(_mark(stop, frame))
        else:
            self.source.redraw()
        if is_new_stop:
            self._show_error(stop)
        self.watches.reload()
        self.breakpoints.redraw()

    def _show_error(self, stop: Stop | None) -> None:
        if stop and stop.error:
            self.error.show(stop.error)
            self.bring_forward(self.error)
            self.dock_of(self.error).retitle()
        elif self.error.is_offered:
            self.withdraw(self.error)

    def _show_without_values(self) -> None:
        """The program runs or has ended, or the values of its stop are slow to come."""
        self._is_settled = True
        self.source.values = {}
        outcome = self._outcome
        if isinstance(outcome, Stop):
            reason = "Fetching…"
            if outcome.frames:
                self._show_frame(outcome, outcome.frames[0])
        else:
            reason = "The program has ended" if outcome else "The program is not stopped"
            self._shown = self.source.mark = None
            self.stack.placeholder = reason
            self.stack.show_items(())
            self.dock_of(self.stack).retitle()
            self._show_error(None)
            self.source.redraw()
            self.watches.reload()
            self.breakpoints.redraw()
        for tree in (self.variables, self.browser):
            tree.clear(reason)

    def _show_state(self) -> None:
        if (self.session.stop or self.session.ended) is not self._outcome:
            return
        is_busy = self.engine.busy_for > _BUSY_SECONDS
        self.status_bar.show(status_of(self.session, is_busy=is_busy, wants_input=self._wants_input))
        now = When.RUNNING if is_busy and self.session.stop else moment(self.session)
        if now is not self._moment:
            self._moment = self.output.moment = self.source.moment = now
            self.dock_of(self.source).retitle()
            self.favour_output(now is When.ENDED)
            if now is When.WAITING:
                self.waiting.is_offered = True
                self.go_to(self.waiting)
            elif self.waiting.is_offered:
                self.withdraw(self.waiting)
            self.output.redraw()
            self._show_footer()

    def _show_footer(self) -> None:
        prompt = self.focused.parent if self.focused else None
        is_typing = isinstance(prompt, Prompt) or self.output.takes_input
        own = prompt.HINTS if isinstance(prompt, Prompt) else self.pane.HINTS
        back = () if self.pane in self.docks[0].panes or isinstance(prompt, Prompt) else ("show_source",)
        keys = reversed(self.app.keys_in_force(self).items())
        first = {action: key for key, action in keys if len(key) > 1 or not is_typing}

        def hints(*actions: str) -> list[Hint]:
            return [
                Hint(key_name(first[action]), ACTIONS[action].label, action)
                for action in dict.fromkeys(actions)
                if action in first and self._moment in ACTIONS[action].when
            ]

        self.footer.show(hints(*own, *back, *footer_of(self.session, self._moment)), hints("help", "quit"))

    def _show_script(self, source: Source | None) -> None:
        if source and self.source.source is None:
            self.source.show(source, 1)

    def _after_command(self) -> None:
        if self.engine.commands.wants_to_quit:
            self.app.call_later(self.app.perform, "quit")
        self.look()


def _mark(stop: Stop, frame: Frame) -> Mark | None:
    if frame.location is None:
        return None
    if frame.index:
        return Mark(frame.location, "success", "▷")
    return Mark(frame.location, "error", message=stop.error.message) if stop.error else Mark(frame.location)
