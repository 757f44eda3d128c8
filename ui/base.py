"""What every full-screen program of ours shares: themes, keys in order, and a clean way out."""

import asyncio
import os
import signal
import threading
from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar, Protocol, runtime_checkable

from rich.console import RenderableType
from rich.text import Text
from textual import constants, events
from textual.app import App
from textual.dom import DOMNode
from textual.screen import Screen

from tcldbg.messages import printable

from .theme import DARK, LIGHT, PLAIN, Palette, preferred_theme, understates_colours

_SECONDS_TO_LEAVE = 5


@runtime_checkable
class Typist(Protocol):
    """A widget that takes keys as text."""

    def type_key(self, event: events.Key) -> bool:
        """Whether it took this key."""


class BaseApp(App[int]):
    """Any node may have `KEYS`, which maps a key to the name of one of its actions."""

    KEYS: ClassVar[Mapping[str, str]] = {}
    ALLOW_SELECT = False
    NOTIFICATION_TIMEOUT = 4

    def __init__(self) -> None:
        no_color = bool(os.environ.get("NO_COLOR"))
        if understates_colours() and constants.COLOR_SYSTEM == "auto":
            constants.COLOR_SYSTEM = "256"  # type: ignore[misc]
        super().__init__(ansi_color=True if no_color else None)
        self.animation_level = "none"
        self.register_theme(DARK)
        self.register_theme(LIGHT)
        theme = PLAIN if no_color or self.console.color_system == "standard" else preferred_theme()
        if theme != DARK.name and theme in self.available_themes:
            self.theme = theme
        else:
            # Textual starts dark, so this needs none of the restyling that assigning a theme brings.
            self.set_reactive(App.theme, DARK.name)
            self.stylesheet.set_variables(self.get_css_variables())
        self._palettes: dict[str, Palette] = {}

    @property
    def palette(self) -> Palette:
        if self.theme not in self._palettes:
            self._palettes[self.theme] = Palette(self.get_css_variables())
        return self._palettes[self.theme]

    def get_theme_variable_defaults(self) -> dict[str, str]:
        # Textual's themes of the terminal's own colours leave this one out.
        return {"foreground-disabled": "ansi_bright_black"}

    def say(self, text: str, *, problem: bool = False) -> None:
        """A passing message, which the next key takes away."""
        self.clear_notifications()
        self.notify(printable(text[:1000]), severity="error" if problem else "information", markup=False)

    def on_load(self) -> None:
        if not self.is_headless:
            for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
                signal.signal(number, partial(self._leave, asyncio.get_running_loop()))

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.AppBlur):
            # Textual would drop the focus, and the panes would change while the user is in their editor.
            return
        # Textual's bindings act only once a key has bubbled up, by when the keys typed after it have gone
        # to the widget that had the focus. Acting here keeps `e`, `set x`, Enter in order however fast.
        if not (isinstance(event, events.Key) and not event.is_forwarded and await self._act_on(event)):
            await super().on_event(event)

    def keys_in_force(self, screen: Screen[Any]) -> dict[str, str]:
        """The action of each key, where the focus is on that screen."""
        in_force: dict[str, str] = {}
        for _, keys in _key_owners(screen):
            in_force |= {key: action for key, action in keys.items() if key not in in_force}
        return in_force

    async def perform(self, action: str) -> bool:
        """Run an action as its key would. False if no key for it is in force."""
        for node, keys in _key_owners(self.screen):
            if action in keys.values():
                return await self.run_action(action, node)
        return False

    def action_toggle_theme(self) -> None:
        if not self.no_color:
            self.theme = LIGHT.name if self.current_theme.dark else DARK.name

    def panic(self, *renderables: RenderableType) -> None:
        """Textual passes tracebacks, which are of no use to a user."""
        from rich.traceback import Traceback

        stacks = [stack for each in renderables if isinstance(each, Traceback) for stack in each.trace.stacks]
        causes = [_internal_error(stack.exc_type, stack.exc_value) for stack in stacks]
        super().panic(*(causes or renderables))

    def _leave(self, loop: asyncio.AbstractEventLoop, number: int, _: object) -> None:
        # Once the terminal is gone, Textual can wait for ever to write to it.
        deadline = threading.Timer(_SECONDS_TO_LEAVE, os._exit, [128 + number])
        deadline.daemon = True
        deadline.start()
        if not loop.is_closed():
            loop.call_soon_threadsafe(self.exit, 128 + number)

    async def _act_on(self, event: events.Key) -> bool:
        if not self.screen_stack:
            return True
        if self._notifications:
            self.clear_notifications()
        # A terminal sends Esc and a key that follows it at once just as it sends Alt with that key.
        if event.key.startswith("alt+") and event.is_printable:
            await self._act_on(events.Key("escape", None))
        if isinstance(self.focused, Typist) and self.focused.type_key(event):
            return True
        key = event.character if event.is_printable and event.key != "space" else event.key
        action = self.keys_in_force(self.screen).get(key or "")
        return action is not None and await self.perform(action)

    def _fatal_error(self) -> None:
        # Textual's own prints a traceback with every local.
        self.panic(_internal_error(type(self._exception).__name__, str(self._exception)))


def _internal_error(kind: str, message: str) -> Text:
    return Text(printable(f"tcldbg: internal error in the UI: {kind}: {message}"))


def _key_owners(screen: Screen[Any]) -> list[tuple[DOMNode, Mapping[str, str]]]:
    """Innermost first."""
    return [(node, getattr(node, "KEYS", {})) for node in (screen.focused or screen).ancestors_with_self]
