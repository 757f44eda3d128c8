"""The frames of a stop, innermost first. The cursor's frame is the selected one."""

from collections.abc import Callable, Mapping
from typing import ClassVar

from rich.segment import Segment
from rich.style import Style

from tcldbg.session import Frame

from ..keys import key_names, keymap
from ..painting import Row, clip, short_place, span, spread, width_of
from ..widgets.rows import ItemRows

_NARROWEST_ARGUMENTS = 4


class StackPane(ItemRows[Frame]):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move", "places")
    TITLE = "Stack"
    HINTS = ("go_to_place",)
    MARGIN = 1

    def __init__(self, select: Callable[[int], None]) -> None:
        super().__init__()
        self._select = select
        self.arguments: Mapping[Frame, str] = {}

    def note(self) -> Row:
        if len(self.items) < 2:
            return []
        palette = self.palette
        return [
            Segment(key_names("frame_up")[0], palette.key),
            Segment(" caller ", palette.muted),
            Segment(key_names("frame_down")[0], palette.key),
            Segment(f" callee  {self.cursor + 1}/{len(self.items)}", palette.muted),
        ]

    def cursor_style(self) -> Style:
        return self.palette.cursor if self.has_focus else self.palette.resting_cursor

    def describe(self, item: Frame, width: int) -> Row:
        palette, location = self.palette, item.location
        is_selected = item.index == self.cursor
        arrow = ("▷" if item.index else "▶") if is_selected else " "
        style = palette.bold if is_selected else palette.muted if item.is_library else None
        notes = [item.interp and f"in {item.interp}", item.is_gone and "(unwound)"]
        left = [Segment(f" {arrow} ", palette.warning), span(item.name, style)]
        place = (
            short_place(location.source.name, location.line) + "?" * (not location.exact) if location else ""
        )
        if location and width_of(left) + len(place) >= width:
            place = place[place.rindex(":") :]
        remarks = [span(f" {note}", palette.aside) for note in notes if note]
        if width_of([*left, *remarks]) + len(place) < width:
            left += remarks
        room = width - width_of(left) - len(place) - 1
        if (arguments := self.arguments.get(item)) and room > _NARROWEST_ARGUMENTS:
            left += clip([span(f" {arguments}", palette.name)], room)
        return spread(left, [span(place, palette.muted)], width)

    def cursor_moved(self) -> None:
        self._select(self.cursor)

    def activate(self) -> None:
        self.action_go_to_place()

    def action_go_to_place(self) -> None:
        if self.selected and (location := self.selected.location):
            self.post_message(self.Jump(location.source, location.line))
