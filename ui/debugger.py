"""The debugger's app, and the actions that work in every pane."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import ClassVar

from textual import on
from textual.app import SystemCommand
from textual.screen import Screen

from tcldbg.frontend.commands import breakpoint_clauses, watch_clauses
from tcldbg.frontend.report import Line
from tcldbg.session import SessionError

from .actions import ACTIONS
from .base import BaseApp
from .engine import Engine
from .keys import GROUPS, key_names, keymap, keymap_of
from .outline import proc_at, variables_on
from .pseudo_terminal import PseudoTerminal
from .screen import SessionScreen
from .widgets.question import Question
from .widgets.timeline import TimelineBar


class DebuggerScreen(SessionScreen):
    KEYS: ClassVar[Mapping[str, str]] = {
        key: action
        for key, action in keymap("run", "back", "fix", "inspect", "panes").items()
        if action not in ("pause", "toggle_theme", "command_palette")
    }

    def action_next(self) -> None:
        self.engine.run_when_stopped(self.session.next)

    def action_step(self) -> None:
        self.engine.run_when_stopped(self.session.step)

    def action_finish(self) -> None:
        self.engine.run_when_stopped(self.engine.commands.do_finish)

    def action_resume(self) -> None:
        self.engine.run_when_stopped(self.session.resume)

    def action_step_command(self) -> None:
        self.engine.run_when_stopped(self.session.step_command)

    def action_reverse_next(self) -> None:
        self.engine.run_when_stopped(self.session.reverse_next)

    def action_reverse_step(self) -> None:
        self.engine.run_when_stopped(self.session.reverse_step)

    def action_reverse_finish(self) -> None:
        self.engine.run_when_stopped(self.engine.commands.do_reverse_finish)

    def action_reverse_resume(self) -> None:
        self.engine.run_when_stopped(self.session.reverse_resume)

    def action_origin(self) -> None:
        """On a variable it goes at once. Elsewhere it asks, and an empty answer follows the last one further."""
        follow = self.engine.commands.do_origin
        if self.session.timeline is None or (self.pane is self.variables and self.variables.selected_name):
            self.engine.run_when_stopped(partial(follow, self._variable_at_hand()))
        else:
            self.prompt.ask_engine(Question("Origin of", follow, self._variable_at_hand(), "NAME", "origin"))

    def action_go_to_moment(self) -> None:
        def go(text: str) -> None:
            self.engine.commands.do_moment(text.strip() or "1")

        if timeline := self.session.timeline:
            self.prompt.ask_engine(Question("Go to moment", go, placeholder=f"1 to {timeline.length:,}"))
        else:
            self.engine.run(partial(go, ""))

    def action_go_to_present(self) -> None:
        timeline = self.session.timeline
        self.engine.run_when_stopped(partial(self.session.go_to, timeline.length if timeline else 1))

    @on(TimelineBar.Chosen)
    def _moment_chosen(self, event: TimelineBar.Chosen) -> None:
        self.engine.run(partial(self.session.go_to, event.moment))

    def action_restart(self) -> None:
        if self.engine.busy_for and self.session.stop:
            self.engine.pause()
        self.engine.run(self.session.restart)

    def action_quit(self) -> None:
        ended = self.session.ended
        code = ended.exit_code or 0 if ended else 0
        self.app.exit(128 - code if code < 0 else code)

    async def action_open_editor(self) -> None:
        from .editor import edit

        try:
            if source := self.source.source:
                await edit(self.app, source, self.source.line, self.session.sources.default_encoding)
        except SessionError as error:
            self.app.say(str(error), problem=True)

    def action_retry(self) -> None:
        # Not `run_when_stopped`: a key that was typed ahead must not decide about an error that nobody has seen.
        self.engine.run(self.engine.commands.do_retry)

    def action_jump(self) -> None:
        self.engine.run(partial(self.engine.commands.do_jump, ""))

    def action_reload(self) -> None:
        def show(lines: list[Line]) -> None:
            self.console.add(lines)
            self.app.say(lines[0].text + (f" (and {len(lines) - 1} more in Console)" if lines[1:] else ""))
            self.source.post_message(self.source.Retitled())
            self.look()

        self.engine.run_when_stopped(self.engine.commands.do_reload, show)

    def action_frame_up(self) -> None:
        self.engine.run_when_stopped(partial(self.engine.commands.do_up, ""), lambda _: self.look())

    def action_frame_down(self) -> None:
        self.engine.run_when_stopped(partial(self.engine.commands.do_down, ""), lambda _: self.look())

    def action_watch(self) -> None:
        def add(text: str) -> None:
            name, fields = watch_clauses(text)
            self.session.watches.add(name, self.engine.commands.frame, **fields)

        syntax = "NAME, or [-read,write,unset,array] NAME [if EXPR]"
        self.prompt.ask_engine(Question("Watch", add, self._variable_at_hand(), syntax, "watch"))

    def action_display(self) -> None:
        add = self.engine.commands.do_display
        self.prompt.ask_engine(Question("Display", add, self._variable_at_hand(), "NAME or EXPR", "display"))

    def action_add_breakpoint(self) -> None:
        source = self.source.source

        def add(text: str) -> None:
            target, fields = breakpoint_clauses(text)
            self.session.breakpoints.add(target, source, **fields)

        syntax = "[FILE:]LINE or PROC, then [hit N] [if EXPR] [log TEXT]"
        self.prompt.ask_engine(Question("Break at", add, placeholder=syntax, complete_as="break"))

    def action_trace_calls(self) -> None:
        def toggle(name: str) -> None:
            self.engine.commands.do_calls(name.strip())

        def show() -> None:
            self.browser.redraw()
            self.bring_forward(self.trace_log)
            self.app.say(
                f"logging calls of {', '.join(sorted(self.session.options.traced_procs)) or 'nothing'}"
            )

        self.prompt.ask_engine(Question("Log calls of", toggle, self._proc_at_hand(), "PROC", "calls"), show)

    def action_toggle_raised(self) -> None:
        self._switch(
            lambda: f"errors {'raised' if self.session.options.stop_on_raised is None else 'uncaught'}"
        )

    def action_toggle_library(self) -> None:
        self._switch(lambda: f"library {'off' if self.session.options.step_into_library else 'on'}")

    async def action_pick(self) -> None:
        from .dialogs.picker import Picker

        await self.app.push_screen(Picker(self.engine, self.show_line))

    async def action_help(self) -> None:
        from .dialogs.reader import Reader, help_lines

        await self.app.push_screen(Reader("Keys", help_lines()))

    def action_search(self) -> None:
        self.go_to(self.source)
        self.source.start_search()

    def action_show_current(self) -> None:
        self.go_to(self.source)
        self.source.show_mark(self.source.mark)

    def action_show_source(self) -> None:
        if self.pane is self.source:
            self.source.find("", self.source.line)
        self.unzoom()
        self.go_to(self.waiting if self.waiting.is_offered else self.source)

    def action_show_console(self) -> None:
        self.go_to(self.console)

    def action_show_output(self) -> None:
        self.output.is_addressed = True
        self.go_to(self.output)

    def action_show_variables(self) -> None:
        self.go_to(self.variables)

    def action_show_browser(self) -> None:
        self.go_to(self.browser)

    def action_show_stack(self) -> None:
        self.go_to(self.stack)

    def action_show_threads(self) -> None:
        if self.threads.is_offered:
            self.go_to(self.threads)
        else:
            self.app.say("the program has started no thread")

    def action_show_watches(self) -> None:
        self.go_to(self.watches)

    def action_show_breakpoints(self) -> None:
        self.go_to(self.breakpoints)

    def action_show_log(self) -> None:
        self.go_to(self.trace_log)

    def action_show_error(self) -> None:
        if self.error.is_offered:
            self.go_to(self.error)
        else:
            self.app.say("the program is not stopped at an error")

    def _switch(self, command: Callable[[], str]) -> None:
        self.engine.run(
            lambda: self.engine.commands.execute(command()), lambda lines: self.app.say(lines[0].text)
        )

    def _variable_at_hand(self) -> str:
        if self.pane is self.variables:
            return self.variables.selected_name
        source = self.source.source
        return next(iter(variables_on(source, self.source.line)), "") if source else ""

    def _proc_at_hand(self) -> str:
        if self.pane is self.browser and self.browser.selected_item:
            return self.browser.selected_item.break_target
        return proc_at(self.source.source, self.source.line) if self.source.source else ""


class Debugger(BaseApp):
    CSS_PATH = "debugger.tcss"
    TITLE = "tcldbg"
    KEYS: ClassVar[Mapping[str, str]] = keymap_of("pause", "toggle_theme", "command_palette")

    def __init__(self, engine: Engine, terminal: PseudoTerminal, banner: str = "") -> None:
        super().__init__()
        self._parts = (engine, terminal, banner)

    def get_default_screen(self) -> DebuggerScreen:
        self.main = DebuggerScreen(*self._parts)
        return self.main

    def get_system_commands(self, screen: Screen[object]) -> Iterable[SystemCommand]:
        offered = {*self.keys_in_force(screen).values(), *self.main.source.KEYS.values()}
        offered -= {*GROUPS["move"].keys, *GROUPS["line"].keys, "command_palette"}
        for name, action in ACTIONS.items():
            if name in offered:
                title = f"{action.label.capitalize()}: {action.summary[0].lower()}{action.summary[1:]}"
                yield SystemCommand(title, "  ".join(key_names(name)), partial(self._run, name))
        yield SystemCommand("Choose a theme", "Any of Textual's", self.action_change_theme)

    def action_pause(self) -> None:
        session = self.main.session
        if session.ended or (session.stop and not self.main.engine.busy_for):
            self.say(f"nothing is running: {key_names('quit')[0]} quits")
        else:
            self.main.engine.pause()

    async def _run(self, action: str) -> None:
        if not await self.perform(action):
            self.main.go_to(self.main.source)
            await self.perform(action)
