"""A text to read: the help, or a whole value."""

from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar

from tcldbg.frontend.report import Line, Tone

from ..keys import keymap_of, reference
from ..widgets.scrollback import Transcript
from .dialog import Dialog


class Reader(Dialog):
    KEYS: ClassVar[Mapping[str, str]] = dict.fromkeys(keymap_of("cancel", "quit", "help", "submit"), "cancel")

    def __init__(self, title: str, lines: Iterable[Line]) -> None:
        text = Transcript(lines)
        super().__init__(title, "↑↓ PgDn scroll · Esc closes", [text], text)


def help_lines() -> Iterator[Line]:
    for title, entries in reference():
        yield Line(title, Tone.HEADING)
        yield from (Line(f"  {' '.join(keys):<13}{summary}") for keys, summary in entries)
        yield Line("")
    yield Line("Click the gutter for a breakpoint. Hold Shift to select text.", Tone.QUIET)
