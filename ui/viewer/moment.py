"""The stack and the variables, as they were at the cursor's event."""

from collections.abc import Callable, Mapping
from typing import ClassVar

from rich.segment import Segment

from tcldbg.tracer.events import Event
from tcldbg.tracer.phrases import call_phrase, quoted
from tcldbg.tracer.saved import TOP, SavedTrace

from ..keys import keymap
from ..painting import Row, short_place, span, spread
from ..widgets.rows import ItemRows
from .call_tree import painted

_MOST_VARIABLES = 2000

Value = tuple[str, str | None, bool]
"""A name, its value if it is set, and whether the cursor's event changed it."""


class CallStack(ItemRows[int]):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move", "places")

    def __init__(self, trace: SavedTrace, go_to: Callable[[int], None]) -> None:
        super().__init__()
        self.placeholder = "Outside any call"
        self._trace = trace
        self._go_to = go_to

    def tab(self) -> str:
        return "Stack"

    def describe(self, item: int, width: int) -> Row:
        event = self._trace.event(item)
        if event["event"] != "call":
            return [span(f" {event['event']}", self.palette.muted)]
        where = short_place(event["file"], event["line"]) if event.get("file") and event.get("line") else ""
        row = [Segment(" "), *painted(call_phrase(event), self.palette)]
        return spread(row, [span(where, self.palette.muted)], width)

    def activate(self) -> None:
        if self.selected is not None:
            self._go_to(self.selected)

    def action_go_to_place(self) -> None:
        self.activate()


class Variables(ItemRows[Value]):
    def __init__(self) -> None:
        super().__init__()
        self.placeholder = "Trace with --var NAME to see values here"

    def tab(self) -> str:
        return "Variables"

    def describe(self, item: Value, width: int) -> Row:
        palette, (name, value, has_changed) = self.palette, item
        if value is None:
            return [span(f" {name}", palette.name), Segment(" (unset)", palette.aside)]
        shown = span(quoted(value), palette.changed if has_changed else None)
        return [span(f" {name}", palette.name), Segment(" = ", palette.muted), shown]


def values_at(trace: SavedTrace, index: int) -> list[Value]:
    """The innermost call's arguments and traced locals, then those of its callers, then the globals."""
    values: dict[str, Value] = {}
    stack = trace.stack(index)
    for name, value in trace.event(stack[0]).get("args", {}).items() if stack else ():
        values[name] = (name, str(value), False)
    for scope in [*stack, TOP]:
        is_caller = scope not in (TOP, *stack[:1])
        prefix = f"{trace.event(scope).get('name')}:" if is_caller else ""
        # Of a huge array, the elements that changed last.
        changes = sorted(trace.last_changes(index, scope))[-_MOST_VARIABLES:]
        events: list[tuple[Event, int]] = [(trace.event(change), change) for change in changes]
        for event, change in sorted(events, key=lambda pair: str(pair[0].get("name"))):
            name = f"{prefix}{event.get('name')}"
            if "old" in event and not (is_caller and name in values):
                values[name] = (name, event.get("new"), change == index)
    return list(values.values())
