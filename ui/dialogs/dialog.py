"""A box over the screen, which Esc closes."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widget import Widget

from tcldbg.messages import printable

from ..keys import keymap_of


class Dialog(ModalScreen[None]):
    KEYS: ClassVar[Mapping[str, str]] = keymap_of("cancel")

    def __init__(self, title: str, hint: str, widgets: Iterable[Widget], first: Widget) -> None:
        super().__init__()
        self._box = Vertical(*widgets, classes="box")
        self._box.border_title = Text(printable(title))
        self._box.border_subtitle = Text(hint)
        self._first = first

    def compose(self) -> ComposeResult:
        yield self._box

    def on_mount(self) -> None:
        self.set_focus(self._first, scroll_visible=False)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self:
            self.action_cancel()

    def action_cancel(self) -> None:
        if self.app.screen is self:
            self.app.pop_screen()
