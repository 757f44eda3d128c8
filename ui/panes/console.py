"""A prompt for Tcl and the debugger's commands, under what they have printed."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

from textual.widget import Widget

from tcldbg.frontend.report import Line, Tone

from ..engine import Engine
from ..keys import keymap, keymap_of
from ..widgets.prompt import Prompt
from ..widgets.scrollback import Transcript


class ConsolePane(Transcript, can_focus=False):
    TITLE = "Console"

    def __init__(self, engine: Engine, executed: Callable[[], None]) -> None:
        super().__init__()
        self.prompt = ConsolePrompt(engine, self, executed)

    def parts(self) -> list[Widget]:
        return [self, self.prompt]

    def focus_target(self) -> Widget:
        return self.prompt.input

    def click_row(self, x: int, y: int, *, double: bool) -> None:
        self.prompt.input.focus()


class ConsolePrompt(Prompt):
    KEYS: ClassVar[Mapping[str, str]] = keymap("line") | keymap_of("page_up", "page_down")

    def __init__(self, engine: Engine, transcript: Transcript, executed: Callable[[], None]) -> None:
        super().__init__("❯", "Tcl in the selected frame, or a command: try help")
        self._engine = engine
        self._transcript = transcript
        self._executed = executed

    def submit(self, text: str) -> None:
        def execute() -> list[Line]:
            # Echoed from here, a line that was typed ahead stands above its own result.
            self._engine.deliver(partial(self._transcript.add, [Line(f"❯ {text}", Tone.HEADING)]))
            return self._engine.commands.execute(text)

        def show(lines: list[Line]) -> None:
            self._transcript.add(lines)
            self._executed()

        self._engine.run_when_stopped(execute, show)

    def look_up(self, text: str, found: Callable[[tuple[int, list[str]]], None]) -> None:
        self._engine.run(partial(self._engine.commands.complete, text), found)

    def offer(self, names: str) -> None:
        self._transcript.add([Line(names, Tone.QUIET)])

    async def action_cancel(self) -> None:
        await self.run_action("screen.show_source")

    def action_page_up(self) -> None:
        self._transcript.action_page_up()

    def action_page_down(self) -> None:
        self._transcript.action_page_down()
