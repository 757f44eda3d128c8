"""The prompt that opens over the footer, or over a row, to ask for one line."""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from rich.text import Text
from textual import on
from textual.app import ComposeResult
from textual.geometry import Region
from textual.widget import Widget
from textual.widgets import Input, Static

from tcldbg.messages import printable

from ..engine import Engine
from .prompt import Prompt, new_history


@dataclass(frozen=True)
class Question:
    label: str
    accept: Callable[[str], object]
    value: str = ""
    """Selected, so that typing replaces it."""
    placeholder: str = ""
    complete_as: str = ""
    """The debugger's command whose argument this is."""
    at: Region | None = None
    typed: Callable[[str], object] | None = None
    cancelled: Callable[[], object] | None = None


class QuestionPrompt(Prompt):
    def __init__(self, engine: Engine) -> None:
        super().__init__("")
        self.display = False
        self._engine = engine
        self._keys = Static("Enter accepts · Esc cancels", classes="keys")
        self._question: Question | None = None
        self._asked_from: Widget | None = None
        self._histories = defaultdict[str, deque[str]](new_history)

    def compose(self) -> ComposeResult:
        yield from super().compose()
        yield self._keys

    def ask(self, question: Question, *, selected: bool = True) -> None:
        if self._question is None:
            self._asked_from = self.screen.focused
        self._question = question
        self.history = self._histories[question.label]
        at = question.at or Region(0, self.screen.size.height - 1, self.screen.size.width, 1)
        self.styles.offset, self.styles.width = at.offset, at.width
        self.label.update(Text(printable(question.label)))
        self._keys.display = question.at is None and (bool(question.value) or at.width > 100)
        self.input.placeholder = question.placeholder
        self.input.set_text(question.value, selected=selected)
        self.display = True
        self.screen.set_focus(self.input, scroll_visible=False)

    def ask_engine(self, question: Question, done: Callable[[], object] = lambda: None) -> None:
        """`accept` runs on the worker. If the session refuses, the question comes back as it was typed."""

        def refused(text: str, message: str) -> None:
            self.ask(replace(asked, value=text), selected=False)
            self._engine.on_problem(message)

        def accept(text: str) -> None:
            self._engine.run(partial(question.accept, text), lambda _: done(), partial(refused, text))

        asked = replace(question, accept=accept)
        self.ask(asked)

    def submit(self, text: str) -> None:
        question = self._close()
        # A value that is edited in place may well be empty.
        if question and (text.strip() or question.at):
            question.accept(text)

    def look_up(self, text: str, found: Callable[[tuple[int, list[str]]], None]) -> None:
        if self._question and (command := self._question.complete_as):
            job = partial(self._engine.commands.complete, f"{command} {text}")
            self._engine.run(job, lambda result: found((max(0, result[0] - len(command) - 1), result[1])))

    def action_cancel(self) -> None:
        if (question := self._close()) and question.cancelled:
            question.cancelled()

    def on_descendant_blur(self) -> None:
        if self.screen.focused not in (self.input, None):
            self.action_cancel()

    @on(Input.Changed)
    def _typed(self) -> None:
        if self._question and self._question.typed:
            self._question.typed(self.input.value)

    def _close(self) -> Question | None:
        question, self._question = self._question, None
        if self.screen.focused is self.input:
            self.screen.set_focus(self._asked_from, scroll_visible=False)
        self.display = False
        return question
