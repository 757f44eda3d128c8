"""The program's threads, and the processes that are followed. It has a tab once there are two."""

from collections.abc import Callable, Mapping
from typing import ClassVar

from rich.segment import Segment

from tcldbg.session import ThreadInfo

from ..keys import keymap
from ..painting import Row, short_place, span, spread, width_of
from ..widgets.rows import ItemRows


class ThreadsPane(ItemRows[ThreadInfo]):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move", "threads")
    TITLE = "Threads"
    HINTS = ("select_thread",)
    MARGIN = 1

    def __init__(self, select: Callable[[int], None]) -> None:
        super().__init__()
        self.is_offered = False
        self.placeholder = "The program has ended"
        self._select = select

    def tab(self) -> str:
        return f"{self.TITLE} {sum(bool(each.stop) for each in self.items)}/{len(self.items)}"

    def describe(self, item: ThreadInfo, width: int) -> Row:
        palette, location = self.palette, item.stop.location if item.stop else None
        state = short_place(location.source.name, location.line) if location else "stopped"
        right = [span(state, palette.warning) if item.stop else span("running", palette.muted)]
        left = [
            Segment(f" {'▶' if item.is_selected else ' '} ", palette.warning),
            span(f"{item.number} ", None),
        ]
        # A thread's long id gives way before its place does.
        fits = width_of([*left, *right]) + len(item.name) < width
        name = item.name if fits else item.name.partition(" tid")[0]
        return spread([*left, span(name, palette.bold if item.is_selected else None)], right, width)

    def activate(self) -> None:
        self.action_select_thread()

    def action_select_thread(self) -> None:
        if self.selected:
            self._select(self.selected.number)
