"""The program's terminal. With the focus here, what is typed goes to the program."""

from collections.abc import Mapping
from typing import ClassVar

from rich.style import Style
from textual import events

from ..keys import keymap
from ..painting import Row
from ..pseudo_terminal import PseudoTerminal
from ..terminal_text import TerminalText
from .scrollback import Scrollback

_CURSOR = Style(reverse=True)
_SENT_AS = {"enter": "\r", "backspace": "\x7f", "ctrl+d": "\x04", "ctrl+u": "\x15", "ctrl+w": "\x17"}


class OutputPane(Scrollback):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move")
    TITLE = "Output"

    def __init__(self, terminal: PseudoTerminal) -> None:
        super().__init__()
        self.placeholder = "The program has printed nothing yet"
        self.takes_input = True
        """False once there is no program to read it."""
        self._terminal = terminal
        self._text = TerminalText()

    @property
    def line_numbers(self) -> range:
        return self._text.numbers(with_cursor=self.has_focus and self.takes_input)

    def line(self, number: int) -> Row:
        return self._text.line(number, _CURSOR if self.has_focus and self.takes_input else None)

    def catch_up(self) -> None:
        if data := self._terminal.take():
            self._text.feed(data)
            self.announce()
            self.redraw()

    def mark_restart(self) -> None:
        self.catch_up()
        if self._text.numbers(with_cursor=False):
            self._text.add_note("── restarted ──")
            self.action_last()

    def type_key(self, event: events.Key) -> bool:
        text = event.character if event.is_printable else _SENT_AS.get(event.key)
        if text and self.takes_input:
            self._send(text)
        return bool(text and self.takes_input)

    def on_paste(self, event: events.Paste) -> None:
        if self.takes_input:
            self._send(event.text)

    def on_resize(self) -> None:
        if self.size.width > 2 and self.size.height:
            self._terminal.resize(self.size.height, self.size.width - 2)

    def _send(self, text: str) -> None:
        if not self._terminal.send(text.encode(errors="replace")):
            self.app.say(
                "the program's terminal is full: it has not read what was typed before", problem=True
            )
        self.action_last()
