"""The program's terminal. With the focus here, what is typed goes to the program."""

from rich.style import Style
from textual import events

from tcldbg.session import Timeline

from ..actions import When
from ..painting import Row
from ..pseudo_terminal import PseudoTerminal
from ..terminal_text import TerminalText
from ..widgets.scrollback import Scrollback

_CURSOR = Style(reverse=True)
_SENT_AS = {"enter": "\r", "backspace": "\x7f", "ctrl+d": "\x04", "ctrl+u": "\x15", "ctrl+w": "\x17"}


class OutputPane(Scrollback):
    TITLE = "Output"

    def __init__(self, terminal: PseudoTerminal) -> None:
        super().__init__()
        self.placeholder = "The program has printed nothing yet"
        self.moment = When.RUNNING
        self.is_addressed = False
        """The user came here to type. Passing through at a stop must not send `n` to the program."""
        self._terminal = terminal
        self._text = self._live_text = TerminalText()
        self._printed_in_past: int | None = None

    @property
    def takes_input(self) -> bool:
        wanted = self.moment is When.RUNNING or (self.moment is When.STOPPED and self.is_addressed)
        return (
            wanted
            and self.screen.focused is self
            and self._terminal.is_open
            and self._text is self._live_text
        )

    @property
    def line_numbers(self) -> range:
        return self._text.numbers(with_cursor=self.takes_input)

    def line(self, number: int) -> Row:
        return self._text.line(number, _CURSOR if self.takes_input else None)

    def show_past(self, timeline: Timeline | None) -> None:
        """What had been printed by then, in the place of the terminal."""
        if (printed := timeline.printed if timeline else None) != self._printed_in_past:
            self._printed_in_past, self._text = printed, TerminalText() if timeline else self._live_text
            if timeline:
                self._text.feed(timeline.printed_since(0).replace("\n", "\r\n").encode(errors="replace"))
            self.action_last()
            self.redraw()

    def catch_up(self) -> None:
        if data := self._terminal.take():
            self._live_text.feed(data)
            self.announce()
            self.redraw()

    def type_key(self, event: events.Key) -> bool:
        text = event.character if event.is_printable else _SENT_AS.get(event.key)
        if text and self.takes_input:
            self._send(text)
        return bool(text and self.takes_input)

    def on_paste(self, event: events.Paste) -> None:
        if self.takes_input:
            self._send(event.text)

    def on_blur(self) -> None:
        if self.screen.focused not in (self, None):
            self.is_addressed = False

    def on_resize(self) -> None:
        if self.size.width > 2 and self.size.height:
            self._terminal.resize(self.size.height, self.size.width - 2)

    def _send(self, text: str) -> None:
        if not self._terminal.send(text.encode(errors="replace")):
            self.app.say(
                "the program's terminal is full: it has not read what was typed before", problem=True
            )
        self.action_last()
