"""The viewer's screen. The tree's cursor is the moment that the other panes show."""

import json
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

from textual import events
from textual.app import ComposeResult
from textual.containers import Grid
from textual.screen import Screen

from tcldbg.code.sources import Sources
from tcldbg.frontend.report import Line, Tone
from tcldbg.session import Location, SessionError, Source
from tcldbg.tracer.events import Event
from tcldbg.tracer.phrases import duration
from tcldbg.tracer.saved import TOP, SavedTrace

from ..base import BaseApp
from ..dialogs.reader import Reader
from ..keys import key_name
from ..widgets.dock import Dock
from ..widgets.footer import Footer, Hint
from ..widgets.prompt import Prompt
from ..widgets.source_view import Mark, SourceView
from ..widgets.status_bar import Status, StatusBar
from .call_tree import CallTree
from .keys import ACTIONS, KEYS
from .moment import CallStack, Variables, values_at

_WIDE = 110
_ALWAYS = ("help", "quit")


class SearchPrompt(Prompt):
    def __init__(self, accept: Callable[[str], None]) -> None:
        super().__init__("Search", "a name, an argument or a result")
        self.display = False
        self._accept = accept

    def submit(self, text: str) -> None:
        self._accept(text)

    def action_cancel(self) -> None:
        self._accept("")


class ViewerScreen(Screen[None]):
    KEYS: ClassVar[Mapping[str, str]] = {key: name for key, name in KEYS.items() if name != "toggle_theme"}
    AUTO_FOCUS = "CallTree"

    if TYPE_CHECKING:

        @property
        def app(self) -> BaseApp: ...  # type: ignore[override]

    def __init__(self, trace: SavedTrace, name: str) -> None:
        super().__init__()
        self.calls = CallTree(trace, self._follow_cursor)
        self.source = SourceView()
        self.stack = CallStack(trace, self._go_to)
        self.variables = Variables()
        self.status = StatusBar()
        self._trace = trace
        self._file_name = name
        self._footer = Footer()
        self._prompt = SearchPrompt(self._accept_search)
        self._sources = Sources()
        self._wanted = ""

    def compose(self) -> ComposeResult:
        yield self.status
        panes = {"calls": self.calls, "code": self.source, "stack": self.stack, "values": self.variables}
        yield Grid(*(Dock(pane, id=name) for name, pane in panes.items()), id="moment")
        yield self._prompt
        yield self._footer

    def on_mount(self) -> None:
        hints = {
            name: Hint(key_name(each.keys.split()[0]), each.label, name) for name, each in ACTIONS.items()
        }
        if not self._trace.has_errors:
            del hints["next_error"], hints["previous_error"]
        always = [hints.pop(name) for name in _ALWAYS]
        self._footer.show(list(hints.values()), always)
        if self.calls.row_count == 1:
            self.calls.activate()
        self._follow_cursor()

    def on_resize(self, event: events.Resize) -> None:
        self.set_class(event.size.width >= _WIDE, "wide")

    def action_forward(self, step: int = 1) -> None:
        if (index := self.calls.selected) is not None and 0 <= index + step < len(self._trace):
            self._go_to(index + step)

    def action_backward(self) -> None:
        self.action_forward(-1)

    def action_over(self) -> None:
        self.calls.go_to_sibling(1)

    def action_back_over(self) -> None:
        self.calls.go_to_sibling(-1)

    def action_caller(self) -> None:
        if (index := self.calls.selected) is not None and (owner := self._trace.owners[index]) != TOP:
            self._go_to(owner)

    def action_finish(self) -> None:
        index = self.calls.selected
        ends = (self._trace.ending(call) for call in self.stack.items)
        self._go_or_say(next((end for end in ends if end != index), None), "no call ends after this")

    def action_open_or_close(self) -> None:
        self.calls.activate()

    def action_next_error(self, forward: bool = True) -> None:
        self._go_or_say(self._trace.next_error(self.calls.selected or 0, forward=forward), "no call failed")

    def action_previous_error(self) -> None:
        self.action_next_error(forward=False)

    def action_search(self) -> None:
        self._prompt.display, self._footer.display = True, False
        self.set_focus(self._prompt.input)

    def action_next_match(self, forward: bool = True) -> None:
        if not self._wanted:
            self.action_search()
        elif (index := self.calls.selected) is not None:
            self._go_or_say(
                self._trace.find(self._wanted, index, forward=forward), f"no match for {self._wanted}"
            )

    def action_previous_match(self) -> None:
        self.action_next_match(forward=False)

    async def action_inspect(self) -> None:
        if (index := self.calls.selected) is not None:
            ending = self._trace.ending(index)
            event = {**(self._trace.event(ending) if ending else {}), **self._trace.event(index)}
            await self.app.push_screen(Reader(f"Event {index + 1:,}", _fields(event)))

    def action_next_pane(self) -> None:
        self.focus_next("Pane")

    async def action_help(self) -> None:
        lines = [
            Line(f"  {' '.join(map(key_name, each.keys.split())):<17}{each.summary}")
            for each in ACTIONS.values()
        ]
        arrows = Line("  The arrows move in a pane. In the tree, → opens a call and ← closes it.", Tone.QUIET)
        await self.app.push_screen(Reader("Keys", [*lines, Line(""), arrows]))

    def action_quit(self) -> None:
        self.app.exit(0)

    def _accept_search(self, text: str) -> None:
        self._prompt.display, self._footer.display = False, True
        self.set_focus(self.calls)
        if text.strip():
            self._wanted = text
            self.action_next_match()

    def _go_or_say(self, index: int | None, otherwise: str) -> None:
        if index is None:
            self.app.say(otherwise)
        else:
            self._go_to(index)

    def _go_to(self, index: int) -> None:
        self.set_focus(self.calls)
        self.calls.go_to(index)

    def _follow_cursor(self) -> None:
        trace, index = self._trace, self.calls.selected
        where = "no events"
        if index is not None:
            event = trace.event(index)
            where = f"event {index + 1:,} of {len(trace):,}, at {duration(event.get('time', 0))}"
            self.stack.show_items(trace.stack(index), 0)
            self.variables.show_items(values_at(trace, index))
            self._show_source([event, *map(trace.event, self.stack.items[:1])])
        ending = "cut short" if trace.end is None else f"exit {trace.end.get('status')}"
        if trace.end and trace.end.get("status") is None:
            ending = "interrupted"
        skipped = f"{trace.skipped_lines:,} other lines · " if trace.skipped_lines else ""
        self.status.show(Status("TRACE", "primary", where, skipped + ending, self._file_name))

    def _show_source(self, candidates: list[Event]) -> None:
        """An event without a place of its own is shown at the call that it is inside."""
        placed = next((each for each in candidates if each.get("file") and each.get("line")), None)
        try:
            if placed is None:
                raise SessionError("this code has no file")
            source = self._sources.open(placed["file"])
        except SessionError as error:
            self.source.source, self.source.placeholder = None, str(error)
            self.source.show_mark(None)
            self.source.post_message(self.source.Retitled())
            return
        location = _whole_line(source, placed["line"])
        if placed["event"] == "error":
            self.source.show_mark(Mark(location, "error", message=placed.get("message", "")))
        else:
            self.source.show_mark(Mark(location))


class Viewer(BaseApp):
    CSS_PATH = ["../debugger.tcss", "viewer.tcss"]  # noqa: RUF012 (Textual declares it)
    TITLE = "tcldbg"
    ENABLE_COMMAND_PALETTE = False
    KEYS: ClassVar[Mapping[str, str]] = {key: name for key, name in KEYS.items() if name == "toggle_theme"}

    def __init__(self, trace: SavedTrace, name: str) -> None:
        super().__init__()
        self._parts = (trace, name)

    def get_default_screen(self) -> ViewerScreen:
        self.main = ViewerScreen(*self._parts)
        return self.main


def _whole_line(source: Source, line: int) -> Location:
    text = source.line(line)
    return Location(source, line, len(text) - len(text.lstrip()) + 1, line, len(text) + 1)


def _fields(event: Event) -> Iterator[Line]:
    for key, value in event.items():
        if isinstance(value, dict):
            yield Line(f"{key}:")
            yield from (Line(f"  {name} = {item}") for name, item in value.items())
        else:
            yield Line(f"{key}: {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}")
