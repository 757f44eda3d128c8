"""The debugger's screen as a layout: which panes there are, which show, and which has the focus."""

from textual import events, on
from textual.app import ComposeResult
from textual.containers import Grid
from textual.screen import Screen

from .widgets.dock import Dock
from .widgets.footer import Footer
from .widgets.pane import Pane
from .widgets.question import QuestionPrompt
from .widgets.status_bar import StatusBar
from .widgets.timeline import TimelineBar

_WIDE = 110
_SMALLEST = (50, 16)
"""In a smaller terminal only the pane with the focus is shown."""


class Workspace(Screen[None]):
    """The first dock holds the source."""

    AUTO_FOCUS = ""

    def __init__(self, docks: list[Dock], prompt: QuestionPrompt) -> None:
        super().__init__()
        self.docks = docks
        self.prompt = prompt
        self.status_bar = StatusBar()
        self.timeline_bar = TimelineBar()
        self.footer = Footer()
        self._grid = Grid(*docks, id="docks")
        self._active = docks[0]
        self._grown = docks[0]
        """Gets more rows. A click does not change it, or the row would move from under the pointer."""
        self._is_zoomed = False
        self._output_is_favoured = False

    @property
    def pane(self) -> Pane:
        """The one with the focus, or that a prompt will give it back to."""
        return self._active.shown

    def compose(self) -> ComposeResult:
        self._arrange()
        yield from (self.status_bar, self.timeline_bar, self._grid, self.footer, self.prompt)

    def dock_of(self, pane: Pane) -> Dock:
        return next(dock for dock in self.docks if pane in dock.panes)

    def go_to(self, pane: Pane) -> None:
        self._active = self._grown = self.dock_of(pane)
        self._active.show(pane)
        self._arrange()
        self.set_focus(pane.focus_target(), scroll_visible=False)
        self.focus_moved()

    def bring_forward(self, pane: Pane) -> None:
        """Show a pane, unless that would take the focus from its neighbour."""
        if self.dock_of(pane) is not self._active:
            self.dock_of(pane).show(pane)

    def withdraw(self, pane: Pane) -> None:
        """Take a pane's tab away."""
        dock, pane.is_offered = self.dock_of(pane), False
        if self.pane is pane:
            self.go_to(self.docks[0].panes[0])
        dock.show(dock.panes[0] if dock.shown is pane else dock.shown)

    def favour_output(self, is_favoured: bool) -> None:
        """Without a program, the room of the variables and the stack is better spent on what it printed."""
        self._output_is_favoured = is_favoured
        self._arrange()

    def focus_moved(self) -> None:
        pass

    def action_next_pane(self, step: int = 1) -> None:
        shown = [dock.shown for dock in self.docks]
        self.go_to(shown[(shown.index(self.pane) + step) % len(shown)])

    def action_previous_pane(self) -> None:
        self.action_next_pane(-1)

    def action_zoom(self) -> None:
        self._is_zoomed = not self._is_zoomed
        self._arrange()

    def unzoom(self) -> None:
        self._is_zoomed = False

    @on(events.ScreenResume)
    @on(events.Resize)
    def _arrange(self) -> None:
        width, height = self.app.size
        is_alone = self._is_zoomed or width < _SMALLEST[0] or height < _SMALLEST[1]
        for dock in self.docks:
            dock.display = dock is self._active or not is_alone
        layout = "alone" if is_alone else "wide" if width >= _WIDE else "narrow"
        classes = {layout, "ended" if self._output_is_favoured else f"at-{self._grown.id}"}
        if classes != self._grid.classes:
            self._grid.set_classes(classes)

    @on(Dock.Chosen)
    def _tab_chosen(self, event: Dock.Chosen) -> None:
        self.go_to(event.pane)

    @on(events.DescendantFocus)
    def _follow_focus(self) -> None:
        owners = self.focused.ancestors if self.focused else []
        self._active = next((dock for dock in self.docks if dock in owners), self._active)
        self._arrange()
        self.focus_moved()
