"""Trace events, log messages of breakpoints, and the debugger's notices."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from tcldbg.session import Logged, LogKind

from ..engine import MOST_LOG_LINES
from ..keys import keymap
from ..painting import Row, short_place, span, spread
from ..widgets.rows import ItemRows


class LogPane(ItemRows[Logged]):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move", "places", "log")
    TITLE = "Log"
    HINTS = ("go_to_place", "trace_calls", "clear_log")

    def __init__(self) -> None:
        super().__init__()
        self.placeholder = "T logs the calls of a proc"

    def add(self, entries: Sequence[Logged]) -> None:
        """The view follows the end, unless the cursor has been moved away from it."""
        follows = self.cursor >= len(self.items) - 1
        items = [*self.items, *entries]
        dropped = max(0, len(items) - MOST_LOG_LINES)
        self.top, self.cursor = max(0, self.top - dropped), max(0, self.cursor - dropped)
        self.show_items(items[dropped:], len(items) if follows else None)
        self.announce()

    def describe(self, item: Logged, width: int) -> Row:
        palette, location = self.palette, item.location
        style = {LogKind.NOTICE: palette.warning, LogKind.LOGPOINT: palette.success}.get(item.kind)
        place = [span(short_place(location.source.name, location.line), palette.muted)] if location else []
        return spread([span(f" {item.text}", style)], place, width)

    def activate(self) -> None:
        self.action_go_to_place()

    def action_go_to_place(self) -> None:
        if self.selected and (location := self.selected.location):
            self.post_message(self.Jump(location.source, location.line))

    def action_clear_log(self) -> None:
        self.show_items([])
