"""The base of the widgets that paint their own lines."""

from typing import TYPE_CHECKING

from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ..theme import Palette

if TYPE_CHECKING:
    from ..base import BaseApp


class Canvas(Widget):
    """A subclass gives `paint`, and calls `redraw` when its content may have changed.

    A step changes a few lines of a few panes. Sending only those, with no new layout, is what keeps it quick.
    """

    if TYPE_CHECKING:

        @property
        def app(self) -> BaseApp: ...  # type: ignore[override]

    def __init__(self, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.auto_links = False
        self._painted: list[Strip] = []
        self._painted_for: tuple[int, int, Palette] | None = None

    @property
    def palette(self) -> Palette:
        return self.app.palette

    def paint(self, width: int, height: int) -> list[Strip]:
        """The lines in view, from the top. There may be fewer than `height`."""
        raise NotImplementedError

    def redraw(self) -> None:
        before, self._painted_for = self._painted, None
        if not self.is_mounted or not self.size:
            return
        after = self._lines()
        changed = [y for y, strip in enumerate(after) if y >= len(before) or strip != before[y]]
        if changed:
            self.refresh(*(Region(0, y, self.size.width, 1) for y in changed))

    def render_lines(self, crop: Region) -> list[Strip]:
        self._lines()
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        return self._painted[y] if y < len(self._painted) else Strip.blank(0)

    def on_focus(self) -> None:
        self.redraw()

    def on_blur(self) -> None:
        self.redraw()

    def _lines(self) -> list[Strip]:
        width, height = self.size
        if self._painted_for != (width, height, self.palette):
            self._painted_for = (width, height, self.palette)
            lines = self.paint(width, height) if width > 1 and height else []
            self._painted = lines + [Strip.blank(width, self.palette.base)] * (height - len(lines))
        return self._painted
