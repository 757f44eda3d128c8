"""A label and a line to type in, with history and completion."""

import os
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Input, Static

from tcldbg.messages import printable

from ..keys import keymap

_HISTORY_LENGTH = 500


class LineInput(Input):
    """Textual's Input, but each key acts before the next is read, like every other key of ours."""

    BINDINGS: ClassVar[list[BindingType]] = [
        replace(binding, priority=True) for binding in Binding.make_bindings(Input.BINDINGS)
    ]

    def __init__(self, value: str = "", placeholder: str = "") -> None:
        super().__init__(value, placeholder, compact=True, select_on_focus=False)
        self.cursor_blink = False

    def type_key(self, event: events.Key) -> bool:
        if event.is_printable and event.character:
            self.replace(event.character, *self.selection)
        return event.is_printable

    def set_text(self, text: str, *, selected: bool = False) -> None:
        self.value = text
        self.cursor_position = len(text)
        if selected:
            self.select_all()

    def _on_paste(self, event: events.Paste) -> None:
        # Input would keep only the first line.
        event.prevent_default()
        event.stop()
        lines = event.text.strip("\r\n").expandtabs().splitlines()
        self.replace(printable("; ".join(lines)), *self.selection)


class Field(Horizontal):
    def __init__(self, label: str, value: str = "", placeholder: str = "", *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.label = Static(Text(label))
        self.input = LineInput(value, placeholder)

    def compose(self) -> ComposeResult:
        yield self.label
        yield self.input


class Prompt(Field):
    """A subclass gives `submit`, and may give `look_up` for completion."""

    KEYS: ClassVar[Mapping[str, str]] = keymap("line")
    HINTS: ClassVar[tuple[str, ...]] = ("submit", "complete", "older", "cancel")

    def __init__(self, label: str, placeholder: str = "", *, id: str | None = None) -> None:
        super().__init__(label, "", placeholder, id=id)
        self.history = new_history()
        self._recalled = 0
        self._draft = ""

    def submit(self, text: str) -> None:
        raise NotImplementedError

    def look_up(self, text: str, found: Callable[[tuple[int, list[str]]], None]) -> None:
        """Call `found` with where the last word of `text` starts, and what could stand there."""

    def offer(self, names: str) -> None:
        self.notify(printable(names), markup=False)

    def action_submit(self) -> None:
        text = self.input.value
        if text.strip() and (not self.history or self.history[-1] != text):
            self.history.append(text)
        self._recalled = 0
        self.input.set_text("")
        self.submit(text)

    def action_older(self) -> None:
        self._recall(self._recalled + 1)

    def action_newer(self) -> None:
        self._recall(self._recalled - 1)

    def action_complete(self) -> None:
        text, cursor = self.input.value, self.input.cursor_position

        def found(completion: tuple[int, list[str]]) -> None:
            start, names = completion
            if self.input.value != text or not names:
                return
            shared = os.path.commonprefix(names)  # noqa: RUF071 (these are names, not paths)
            if len(shared) > cursor - start:
                self.input.replace(printable(shared), start, cursor)
            elif len(names) > 1:
                self.offer("  ".join(names[:30]) + (f"  and {len(names) - 30} more" if names[30:] else ""))

        self.look_up(text[:cursor], found)

    def _recall(self, back: int) -> None:
        if 0 <= back <= len(self.history):
            if not self._recalled:
                self._draft = self.input.value
            self._recalled = back
            self.input.set_text(self.history[-back] if back else self._draft)


def new_history() -> deque[str]:
    return deque(maxlen=_HISTORY_LENGTH)
