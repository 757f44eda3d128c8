"""The watches with their values, each opening to its history."""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar, NamedTuple

from rich.segment import Segment

from tcldbg.session import Change, Watch

from ..engine import Engine
from ..keys import keymap
from ..painting import Row, short_place, span, spread
from ..widgets.rows import ItemRows


class WatchRow(NamedTuple):
    watch: Watch
    change: Change | None = None


class WatchesPane(ItemRows[WatchRow]):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move", "items", "watches")
    TITLE = "Watches"
    HINTS = ("open_watch", "watch", "display", "toggle_stops", "remove_item", "edit_item", "toggle_item")

    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self.placeholder = "w stops when a variable changes"
        self._engine = engine
        self._watches = engine.session.watches
        self._opened: set[Watch] = set()

    def reload(self) -> None:
        rows = []
        for watch in self._watches:
            history = reversed(watch.history.copy()) if watch in self._opened else ()
            rows += [WatchRow(watch), *(WatchRow(watch, change) for change in history)]
        self.show_items(rows)

    def describe(self, item: WatchRow, width: int) -> Row:
        palette = self.palette
        watch, change = item
        if change:
            place = short_place(change.location.source.name, change.location.line) if change.location else ""
            left = [span(f"     {'' if change.name == watch.text else change.name + ' '}", palette.name)]
            left.append(span("unset", palette.aside) if change.new is None else span(change.new))
            return spread(left, [span(place, palette.muted)], width)
        sign = Segment(" ● ", palette.error) if watch.stops else Segment(" · ", palette.muted)
        left = [sign if watch.enabled else Segment(" ○ ", palette.muted), span(watch.text, palette.name)]
        if watch.value is None:
            left.append(span(f" {watch.problem or 'no value yet'}", palette.aside))
        else:
            left.append(Segment("* = " if watch.changed else " = ", palette.muted))
            left.append(span(watch.value, palette.changed if watch.changed else None))
        notes = [
            watch.operations != ("write",) and f"on {','.join(watch.operations)}",
            watch.condition and f"if {watch.condition}",
            watch.frame_name and f"in {watch.frame_name}",
            f"w{watch.id}",
        ]
        return spread(left, [span(" ".join(note for note in notes if note), palette.muted)], width)

    def activate(self) -> None:
        self.action_open_watch()

    def action_open_watch(self) -> None:
        if not self.selected:
            return
        watch, change = self.selected
        if change and change.location:
            self.post_message(self.Jump(change.location.source, change.location.line))
        elif not watch.history and watch not in self._opened:
            self.app.say(f"{watch.text} has no history yet")
        elif not change:
            self._opened ^= {watch}
            self.reload()

    async def action_edit_item(self) -> None:
        from ..dialogs.form import watch_form

        if self.selected:
            await self.app.push_screen(watch_form(self._engine, self.selected.watch))

    def action_toggle_item(self) -> None:
        if row := self.selected:
            self._engine.run(lambda: self._watches.update(row.watch, enabled=not row.watch.enabled))

    def action_toggle_stops(self) -> None:
        if row := self.selected:
            self._engine.run(lambda: self._watches.update(row.watch, stops=not row.watch.stops))

    def action_remove_item(self) -> None:
        if self.selected:
            self._engine.run(partial(self._watches.remove, self.selected.watch))
