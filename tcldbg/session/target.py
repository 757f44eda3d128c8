"""One interpreter of the program, as Python talks to its agent."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Script
from tcldbg.interp.wire import Connection

if TYPE_CHECKING:
    from .locator import RawFrame

TICK_MILLISECONDS = 20
"""How often a running program looks whether we want something."""


@dataclass(eq=False)
class Target:
    connection: Connection
    path: str
    """Empty for the main interpreter."""
    is_safe: bool = False
    probes: dict[Command, tuple[str, ...]] = field(default_factory=dict)
    """The probes that calls made from now on will meet."""
    bodies: dict[Script, str] = field(default_factory=dict)
    """The text that each definition with probes has been given."""
    frames: list[RawFrame] = field(default_factory=list)
    """The stack as it was last read."""
    sent: dict[str, object] = field(default_factory=dict)

    def ask(self, *words: object) -> str:
        return self.connection.ask(*words, interp=self.path)

    def ask_list(self, *words: object) -> list[str]:
        return lists.split(self.ask(*words))

    def ask_rows(self, *words: object) -> list[list[str]]:
        return [lists.split(row) for row in self.ask_list(*words)]

    def tell(self, command: str, *arguments: object) -> None:
        """Sends a setting, unless the agent has it already."""
        if self.sent.get(command) != arguments:
            self.ask(command, *arguments)
            self.sent[command] = arguments

    def is_ancestor_of(self, other: Target) -> bool:
        mine, theirs = lists.split(self.path), lists.split(other.path)
        return len(mine) < len(theirs) and theirs[: len(mine)] == mine
