"""Finds a file or a proc by some letters of its name."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import ClassVar, NamedTuple

from rich.style import Style
from textual import on
from textual.widgets import Input

from tcldbg.session import Session, Source

from ..engine import Engine
from ..keys import keymap_of
from ..outline import definitions_in
from ..painting import Row, short_place, span, spread
from ..widgets.prompt import Field
from ..widgets.rows import ItemRows
from .dialog import Dialog

_TCL_FILES = (".tcl", ".tm", ".test", ".itcl", ".exp")


class Choice(NamedTuple):
    name: str
    path: str
    line: int = 0
    """0 for a whole file."""


class Choices(ItemRows[Choice], can_focus=False):
    def cursor_style(self) -> Style:
        return self.palette.cursor

    def describe(self, item: Choice, width: int) -> Row:
        palette = self.palette
        place = short_place(item.path, item.line) if item.line else "file"
        name = span(f" {item.name}", palette.primary if item.line else None)
        return spread([name], [span(place, palette.muted)], width)

    def activate(self) -> None:
        self.app.call_later(self.app.perform, "submit")


class Picker(Dialog):
    KEYS: ClassVar[Mapping[str, str]] = keymap_of(
        "submit", "cancel", "older", "newer", "page_up", "page_down"
    )

    def __init__(self, engine: Engine, show: Callable[[Source, int], None]) -> None:
        self._query = Field("❯", placeholder="a proc, a method, a file, or FILE:LINE")
        self._list = Choices()
        self._list.placeholder = "No match: Enter opens this as a path"
        super().__init__("Open", "Enter opens · Esc cancels", [self._query, self._list], self._query.input)
        self._engine = engine
        self._show = show
        self._choices: list[Choice] = []
        self._filtered_by: str | None = None

    def on_mount(self) -> None:
        def offer(choices: list[Choice]) -> None:
            self._choices, self._filtered_by = choices, None
            self._filter()

        self._engine.run(lambda: list(_choices(self._engine.session)), offer)

    def action_submit(self) -> None:
        # Behind the job that fetches the choices, in case Enter was typed ahead.
        self._engine.run(lambda: None, lambda _: self._open())

    def action_older(self) -> None:
        self._list.action_cursor_up()

    def action_newer(self) -> None:
        self._list.action_cursor_down()

    def action_page_up(self) -> None:
        self._list.action_page_up()

    def action_page_down(self) -> None:
        self._list.action_page_down()

    @on(Input.Changed)
    def _filter(self) -> None:
        name, _ = self._name_and_line()
        if name != self._filtered_by:
            self._filtered_by = name
            self._list.show_items(_matching(self._choices, name.lower()), 0)

    def _name_and_line(self) -> tuple[str, int]:
        text = self._query.input.value.strip()
        match = re.fullmatch(r"(.+):(\d{1,18})", text)
        return (match[1], int(match[2])) if match else (text, 0)

    def _open(self) -> None:
        def show(source: Source) -> None:
            self.action_cancel()
            self._show(source, line or choice.line or 1)

        self._filter()
        name, line = self._name_and_line()
        choice = self._list.selected or Choice(name, os.path.expanduser(name))
        self._engine.run(partial(self._engine.session.sources.find, choice.path), show)


def _choices(session: Session) -> Iterator[Choice]:
    """The files that the session knows with their procs, and the script's neighbours, which it may load."""
    sources = session.sources
    files = {source.path: source for source in sources.searchable if source.path}
    own = [source for source in files.values() if not source.is_library]
    yield from (Choice(source.name, source.path or "") for source in own)
    for source in own:
        yield from (Choice(name, source.path or "", line) for name, line in definitions_in(source))
    if session.program:
        folder = os.path.dirname(sources.resolve(session.program.script))
        with suppress(OSError):
            paths = (
                os.path.join(folder, name) for name in sorted(os.listdir(folder)) if name.endswith(_TCL_FILES)
            )
            yield from (Choice(os.path.basename(path), path) for path in paths if path not in files)
    yield from (Choice(source.name, path) for path, source in files.items() if source.is_library)


def _matching(choices: list[Choice], letters: str) -> list[Choice]:
    """Those with the letters in a row, shortest first, and then those that have them in order."""
    if not letters:
        return choices
    in_order = re.compile("".join(f"[^{letter}]*+{letter}" for letter in map(re.escape, letters)))
    found = [choice for choice in choices if in_order.match(choice.name.lower())]
    return sorted(found, key=lambda choice: (letters not in choice.name.lower(), len(choice.name)))
