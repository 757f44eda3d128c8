"""The list of breakpoints."""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar

from rich.segment import Segment

from tcldbg.session import Breakpoint

from ..engine import Engine
from ..keys import keymap
from ..painting import Row, short_place, span, spread
from ..theme import Palette
from ..widgets.rows import ItemRows


def breakpoint_sign(breakpoint: Breakpoint, palette: Palette) -> Segment:
    if not breakpoint.enabled:
        return Segment("○", palette.muted)
    if breakpoint.unbound:
        return Segment("◌", palette.error)
    if breakpoint.log_message:
        return Segment("◇", palette.success)
    return Segment("◆" if breakpoint.condition or breakpoint.hit_condition else "●", palette.error)


class BreakpointsPane(ItemRows[Breakpoint]):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move", "items", "breakpoints", "places")
    TITLE = "Breakpoints"
    HINTS = ("go_to_place", "add_breakpoint", "edit_item", "toggle_item", "remove_item", "toggle_once")

    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self.placeholder = "b breaks on the cursor's line"
        self._engine = engine
        self._breakpoints = engine.session.breakpoints

    def describe(self, item: Breakpoint, width: int) -> Row:
        palette, location = self.palette, item.location
        place = short_place(location.source.name, location.line) if location else ""
        notes = [
            item.once and "once",
            item.hit_condition and f"hit {item.hit_condition}",
            item.condition and f"if {item.condition}",
            item.log_message and f"log {item.log_message}",
            not location and "pending",
            item.proc and place,
            location and item.line and location.line != item.line and f"moved from {item.line}",
            location and item.unbound and f"unbound: {item.unbound}",
            item.caveat,
        ]
        left = [
            Segment(" "),
            breakpoint_sign(item, palette),
            Segment(f" {item.id} ", palette.muted),
            span(item.proc or place or item.target, None if item.enabled else palette.muted),
            *(span(f"  {note}", palette.muted) for note in notes if note),
        ]
        return spread(left, [Segment(f"×{item.hits}", palette.muted)] if item.hits else [], width)

    def activate(self) -> None:
        self.action_go_to_place()

    def action_go_to_place(self) -> None:
        if self.selected and (location := self.selected.location):
            self.post_message(self.Jump(location.source, location.line))
        elif self.selected:
            self.app.say(f"{self.selected.target} has not been loaded yet")

    async def action_edit_item(self) -> None:
        from ..dialogs.form import breakpoint_form

        if breakpoint := self.selected:
            save = partial(self._breakpoints.update, breakpoint)
            await self.app.push_screen(breakpoint_form(self._engine, breakpoint.target, breakpoint, save))

    def action_toggle_item(self) -> None:
        if breakpoint := self.selected:
            self._engine.run(lambda: self._breakpoints.update(breakpoint, enabled=not breakpoint.enabled))

    def action_toggle_once(self) -> None:
        if breakpoint := self.selected:
            self._engine.run(lambda: self._breakpoints.update(breakpoint, once=not breakpoint.once))

    def action_remove_item(self) -> None:
        if self.selected:
            self._engine.run(partial(self._breakpoints.remove, self.selected))
