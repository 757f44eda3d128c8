"""What `tcldbg listen` shows until a host attaches: the line to paste into it."""

import asyncio
import select
import sys
from collections.abc import Mapping
from typing import ClassVar

from textual.app import SuspendNotSupported

from tcldbg.frontend.report import Line, Tone
from tcldbg.session import Session, State

from ..keys import keymap
from ..widgets.scrollback import Transcript


class WaitingPane(Transcript):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move", "waiting")
    TITLE = "Attach"
    HINTS = ("copy_banner", "print_banner")

    def __init__(self, session: Session, banner: str) -> None:
        super().__init__(
            [
                Line("Paste this line into the Tcl console of the program to debug:"),
                Line(""),
                *(Line(text, Tone.CURRENT) for text in banner.split("\n")),
                Line(""),
                Line("c copies it. If your terminal does not allow that, v prints it unbroken.", Tone.QUIET),
            ]
        )
        self.is_offered = False
        self._session = session
        self._banner = banner

    def tab(self) -> str:
        return "Attach a host"

    def action_copy_banner(self) -> None:
        self.app.copy_to_clipboard(self._banner)
        self.app.say("sent to the terminal's clipboard")

    async def action_print_banner(self) -> None:
        # Only a line that the terminal itself has wrapped is selected without breaks.
        try:
            with self.app.batch_update(), self.app.suspend():
                print(
                    f"\n{self._banner}\n\nThe debugger returns when a host attaches, or on Enter.", flush=True
                )
                while self._session.state is State.STARTING and self.app.return_value is None:
                    if select.select([sys.stdin], [], [], 0)[0]:
                        sys.stdin.readline()
                        break
                    await asyncio.sleep(0.05)
        except SuspendNotSupported:
            self.app.say("this terminal cannot be left for a moment", problem=True)
