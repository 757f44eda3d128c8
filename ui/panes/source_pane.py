"""The debugger's source: breakpoints in the gutter, values in the margin, and the keys that act on a line."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

from rich.segment import Segment
from textual.strip import Strip

from tcldbg.session import Breakpoint, Kind, SessionError, Source, Variable

from ..actions import ACTIONS, When
from ..engine import Engine
from ..keys import key_names, keymap
from ..painting import Row, span
from ..widgets.question import Question, QuestionPrompt
from ..widgets.source_view import SourceView
from .breakpoints import breakpoint_sign

_WIDEST_VALUE = 24


class SourcePane(SourceView):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move", "source")

    def __init__(self, engine: Engine, prompt: QuestionPrompt) -> None:
        super().__init__()
        self.values: Mapping[int, Sequence[Variable]] = {}
        """For lines of the marked statement's source."""
        self.moment = When.RUNNING
        self._engine = engine
        self._prompt = prompt
        self._breakpoints = engine.session.breakpoints
        self._in_view: dict[int, Breakpoint] = {}

    def paint(self, width: int, height: int) -> list[Strip]:
        self._in_view = self._breakpoints.in_source(self.source) if self.source else {}
        return super().paint(width, height)

    def note(self) -> Row:
        session = self._engine.session
        if not (self.is_stale and self.source):
            return super().note()
        latest = session.sources.known(self.source.path or "")
        if latest and not latest.has_changed and session.sources.is_loaded(latest):
            return [span("as it was before the reload", self.palette.changed)]
        offered = {When.FAILED: ["retry"], When.STOPPED: ["reload"]}.get(self.moment, [])
        row = super().note()
        for action in [*offered, *(["restart"] if session.program else [])]:
            key = Segment(f"  {key_names(action)[0]}", self.palette.key)
            row += [key, Segment(f" {ACTIONS[action].label}", self.palette.muted)]
        return row

    def gutter_sign(self, line: int) -> Segment:
        breakpoint = self._in_view.get(line)
        return breakpoint_sign(breakpoint, self.palette) if breakpoint else Segment(" ")

    def margin(self, line: int) -> Row:
        palette, row = self.palette, []
        is_frames_source = self.mark is not None and self.mark.location.source is self.source
        for variable in self.values.get(line, ()) if is_frames_source else ():
            style = palette.aside + (palette.warning if variable.changed else None)
            value = f"array[{variable.size:,}]" if variable.kind is Kind.ARRAY else variable.value or "{}"
            shown = value if len(value) <= _WIDEST_VALUE else value[: _WIDEST_VALUE - 1] + "…"
            row.append(span(f"{variable.name} = {shown}", style))
        if (breakpoint := self._in_view.get(line)) and breakpoint.condition:
            row.append(span(f"break if {breakpoint.condition}", palette.aside + palette.error))
        if breakpoint and breakpoint.enabled and (breakpoint.unbound or breakpoint.caveat):
            said = f"unbound: {breakpoint.unbound}" if breakpoint.unbound else breakpoint.caveat
            row.append(span(said, palette.aside + palette.warning))
        return row

    def click_row(self, x: int, y: int, *, double: bool) -> None:
        if self.top + y < self.row_count:
            # The text stays where it is under the pointer.
            self.cursor = self.top + y
            self.redraw()
            if x < self.gutter_width - 1:
                self.action_toggle_breakpoint()

    def action_toggle_breakpoint(self) -> None:
        source, line = self.source, self.line

        def tell(breakpoint: Breakpoint | None) -> None:
            shown = self._breakpoints.in_source(source) if source else {}
            went_to = next((number for number, each in shown.items() if each is breakpoint), line)
            if breakpoint and (breakpoint.unbound or breakpoint.caveat):
                self.app.say(f"unbound: {breakpoint.unbound}" if breakpoint.unbound else breakpoint.caveat)
            elif went_to != line:
                self.app.say(f"the breakpoint went to the statement on line {went_to}")

        if source:
            self._engine.run(partial(self._breakpoints.toggle, source, line), tell)

    async def action_edit_line_breakpoint(self) -> None:
        from ..dialogs.form import breakpoint_form

        if source := self.source:
            line, present = self.line, self._breakpoints.in_source(source).get(self.line)

            def save(**fields: Any) -> None:
                if present:
                    self._breakpoints.update(present, **fields)
                else:
                    self._breakpoints.add_line(*self._present_place(source, line), **fields)

            await self.app.push_screen(breakpoint_form(self._engine, f"{source.name}:{line}", present, save))

    def action_run_to_cursor(self) -> None:
        if source := self.source:
            line = self.line
            self._engine.run_when_stopped(
                lambda: self._engine.session.run_to(*self._present_place(source, line))
            )

    def action_jump_to_cursor(self) -> None:
        session, source, line = self._engine.session, self.source, self.line

        def jump() -> None:
            if source is None or source.path is None:
                raise SessionError("this code has no file: choose a top-level statement of one")
            session.jump(line, session.frame_in_file(source.path), shown=source)

        self._engine.run(jump)

    def action_go_to_line(self) -> None:
        def go(text: str) -> None:
            if text.strip().isdecimal() and len(text) < 18:
                self.place_cursor(int(text) - 1)
            else:
                self.app.say(f"{text} is not a line number", problem=True)

        self._prompt.ask(Question("Go to line", go, placeholder=f"1 to {self.row_count}"))

    def start_search(self) -> None:
        start = self.line

        def accept(text: str) -> None:
            if not self.find(text, start):
                self.app.say(f"no match for {text}")

        self._prompt.ask(
            Question(
                "Search",
                accept,
                typed=lambda text: self.find(text, start),
                cancelled=lambda: self.find("", start),
            )
        )

    def action_next_match(self, forward: bool = True) -> None:
        if self.pattern is None:
            self.start_search()
        elif not self.find_again(forward=forward):
            self.app.say("no match in this file")

    def action_previous_match(self) -> None:
        self.action_next_match(forward=False)

    def _present_place(self, source: Source, line: int) -> tuple[str, int]:
        if source.path is None:
            raise SessionError("this code has no file: break on its proc by name")
        return source.path, self._breakpoints.present_line(source, line)
