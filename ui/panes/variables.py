"""The selected frame's variables."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import ClassVar

from rich.segment import Segment
from textual.geometry import Region

from tcldbg.frontend.report import Line, Tone
from tcldbg.messages import printable
from tcldbg.session import Kind, Variable

from ..engine import Engine
from ..keys import keymap
from ..painting import Row, clip, describe_traces, span, spread
from ..widgets.question import Question, QuestionPrompt
from ..widgets.tree import PAGE, Key, Tree

_LONGEST_EDIT = 10_000
_ESCAPE = re.compile(r"\\(?:x([0-9a-f]{2})|u([0-9a-f]{4})|([nrt\\]))")


class VariablesPane(Tree[Variable]):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move", "variables")
    TITLE = "Variables"
    HINTS = ("open_variable", "edit_variable", "view_variable", "watch")

    def __init__(self, engine: Engine, prompt: QuestionPrompt, edited: Callable[[], None]) -> None:
        super().__init__(engine)
        self._prompt = prompt
        self._edited = edited

    @property
    def selected_name(self) -> str:
        """The variable or array element at the cursor, or the one that the cursor is inside."""
        key = self.selected.key if self.selected else ()
        items = {node.key: node.item for node in self.items}
        scope, variable, element = (
            items.get(key[:depth]) if key[depth - 1 :] else None for depth in (1, 2, 3)
        )
        if not (scope and variable):
            return ""
        is_outside = scope.name in ("Globals", "Predefined") and variable.frame.level != 0
        name = f"::{variable.name.lstrip(':')}" if is_outside else variable.name
        return f"{name}({element.name})" if element and variable.kind is Kind.ARRAY else name

    def roots(self) -> Sequence[Variable]:
        return self.engine.session.scopes(self.engine.commands.frame, folded=True)

    def page_of(self, item: Variable, start: int) -> tuple[Sequence[Variable], int]:
        return self.engine.session.children(item, start, PAGE), item.size

    def name_of(self, item: Variable, *, is_first_root: bool) -> str:
        # Globals is open where it is all that a frame has, and closed below a proc's own variables.
        return f"^{item.name}" if is_first_root else item.name

    def has_children(self, item: Variable) -> bool:
        return item.size > 0

    def starts_open(self, key: Key) -> bool:
        return len(key) == 1 and (key[0].startswith("^") or key[0] in ("Object", "Links"))

    def describe_item(self, item: Variable, width: int) -> Row:
        palette = self.palette
        if item.kind is Kind.SCOPE:
            return [span(item.name, palette.bold), Segment(f" {item.size:,}", palette.muted)]
        name_style = palette.changed if item.changed else palette.accent if item.is_argument else palette.name
        row = clip([span(item.name, name_style)], max(8, width // 2))
        row.append(Segment("* " if item.changed else " ", palette.changed))
        if item.kind in (Kind.LIST, Kind.DICT, Kind.ARRAY):
            row.append(Segment(f"{item.kind}[{item.size:,}] ", palette.muted))
        if item.kind is Kind.UNAVAILABLE:
            row.append(span(item.value, palette.aside))
        elif item.kind in (Kind.SCALAR, Kind.OBJECT):
            value = span(item.value, palette.changed if item.changed else None)
            row += [Segment("= ", palette.muted), value if item.value else Segment("{}", palette.muted)]
        else:
            row.append(span(item.value, palette.changed if item.changed else None))
        return spread(row, describe_traces(item.traces, palette), width) if item.traces else row

    def activate(self) -> None:
        self.action_open_variable()

    def action_open_variable(self) -> None:
        if not self.toggle():
            self.action_edit_variable()

    def action_edit_variable(self) -> None:
        variable = self._selected_value()
        if variable and variable.kind is Kind.SCALAR and "…" not in variable.value:
            # The whole value is at hand, so the editor is open before the next key is read.
            self._edit(variable, variable.value)
        elif variable:
            self.engine.run(partial(self.engine.session.full_value, variable), partial(self._edit, variable))

    def action_view_variable(self) -> None:
        from ..dialogs.reader import Reader

        def show(variable: Variable, value: str, problem: str = "") -> None:
            notes = [problem, *(f"trace {trace}" for trace in variable.traces)]
            lines = [*(Line(note, Tone.CURRENT) for note in notes if note), *map(Line, value.split("\n"))]
            self.app.push_screen(Reader(variable.name, lines))

        if variable := self._selected_value():
            job = partial(self.engine.session.full_value, variable)
            self.engine.run(job, partial(show, variable), partial(show, variable, variable.value))

    def action_go_to_item(self) -> None:
        if not (node := self.selected):
            return
        key = node.key if node.is_branch else node.key[:-1]
        parent = next((other.item for other in self.items if other.key == key), None)

        def go(text: str) -> None:
            if parent and re.fullmatch(r"\d{1,18}", text.strip()) and int(text) < parent.size:
                self.turn_page(key, int(text))
            else:
                self.app.say(f"there is no item {text}", problem=True)

        if parent:
            self._prompt.ask(Question("Go to item", go, placeholder=f"0 to {parent.size - 1}"))

    def _selected_value(self) -> Variable | None:
        variable = self.selected_item
        if variable and variable.kind in (Kind.SCOPE, Kind.ARRAY):
            self.app.say(f"{variable.name} has no value of its own: choose something inside it")
            return None
        return variable

    def _edit(self, variable: Variable, value: str) -> None:
        if len(value) > _LONGEST_EDIT:
            self.app.say(f"{variable.name} is too long to edit here: use set in the console", problem=True)
            return
        # One line cannot hold a newline, so a value that has one is edited with Tcl's escapes.
        is_escaped = printable(value) != value or "\t" in value
        if is_escaped:
            value = printable(value.replace("\\", "\\\\")).replace("\t", "\\t")

        def assign(text: str) -> None:
            self.engine.session.set_value(variable, _ESCAPE.sub(_unescape, text) if is_escaped else text)

        x, y, width, _ = self.content_region
        at = Region(x, y + self.cursor - self.top, width, 1)
        self._prompt.ask_engine(Question(f"{variable.name[:16]} =", assign, value, at=at), self._edited)


def _unescape(match: re.Match[str]) -> str:
    letters = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\"}
    return letters[match[3]] if match[3] else chr(int(match[1] or match[2], 16))
