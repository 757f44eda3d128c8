"""A few fields to fill in. If the session refuses them, they stay, with the reason."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.widgets import Static

from tcldbg.messages import printable
from tcldbg.session import Breakpoint, Watch

from ..engine import Engine
from ..keys import keymap_of
from ..widgets.prompt import Field
from .dialog import Dialog


class Form(Dialog):
    KEYS: ClassVar[Mapping[str, str]] = keymap_of("submit", "cancel", "older", "newer")

    def __init__(
        self, engine: Engine, title: str, fields: dict[str, Field], save: Callable[..., object]
    ) -> None:
        """`save` runs on the worker, with each field's text under its name."""
        self._problem = Static(classes="problem")
        first = next(iter(fields.values())).input
        super().__init__(title, "Enter saves · Esc cancels", [*fields.values(), self._problem], first)
        self._engine = engine
        self._fields = fields
        self._save = save

    def action_submit(self) -> None:
        self._engine.run(
            partial(self._save, **{name: field.input.value for name, field in self._fields.items()}),
            lambda _: self.action_cancel(),
            lambda message: self._problem.update(Text(printable(message))),
        )

    def action_older(self) -> None:
        self.focus_previous()

    def action_newer(self) -> None:
        self.focus_next()


def breakpoint_form(engine: Engine, target: str, now: Breakpoint | None, save: Callable[..., object]) -> Form:
    fields = {
        "condition": Field("Condition", now.condition if now else "", "$count > 10"),
        "hit_condition": Field(
            "Hit count", now.hit_condition if now else "", "5 (from the fifth on), ==5 or %5"
        ),
        "log_message": Field(
            "Log message", now.log_message if now else "", "count is $count (does not stop)"
        ),
    }
    return Form(engine, f"Breakpoint at {target}", fields, save)


def watch_form(engine: Engine, watch: Watch) -> Form:
    fields = {"condition": Field("Condition", watch.condition, "$new < $old")}
    return Form(engine, f"Watch on {watch.text}", fields, partial(engine.session.watches.update, watch))
