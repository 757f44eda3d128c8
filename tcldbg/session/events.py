"""Telling the fronts what happens."""

from collections.abc import Callable

from tcldbg.runtime.latch import Latch
from tcldbg.runtime.process import Ended

from .model import Event, Logged, LogKind, Stop


class Events(Latch[Stop | Ended]):
    def __init__(self) -> None:
        super().__init__()
        self.listeners: list[Callable[[Event], None]] = []

    def emit(self, event: Event) -> None:
        for listener in [*self.listeners]:
            listener(event)

    def is_shown(self) -> bool:
        """False for a thread while the user looks at another."""
        return True

    def notice(self, text: str) -> None:
        self.emit(Logged(LogKind.NOTICE, text))
