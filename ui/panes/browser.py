"""The live interpreter: namespaces, procs, classes, objects, packages and files."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import ClassVar

from rich.segment import Segment

from tcldbg.session import Breakpoint, Entry, EntryKind, Location

from ..keys import keymap
from ..painting import Row, describe_traces, span, spread
from ..widgets.tree import PAGE, Tree


class BrowserPane(Tree[Entry]):
    KEYS: ClassVar[Mapping[str, str]] = keymap("move", "browser")
    TITLE = "Interp"
    HINTS = ("open_entry", "break_at_entry", "trace_calls")

    def uncovered(self) -> None:
        if self.engine.session.stop:
            self.reload()

    def roots(self) -> Sequence[Entry]:
        return self.engine.session.browse()

    def page_of(self, item: Entry, start: int) -> tuple[Sequence[Entry], int]:
        entries = self.engine.session.browse(item)
        return entries[start : start + PAGE], len(entries)

    def name_of(self, item: Entry, *, is_first_root: bool) -> str:
        return f"{item.kind} {item.name}"

    def has_children(self, item: Entry) -> bool:
        return item.has_children

    def describe_item(self, item: Entry, width: int) -> Row:
        palette = self.palette
        styles = {
            EntryKind.GROUP: palette.bold,
            EntryKind.NAMESPACE: palette.accent,
            EntryKind.CLASS: palette.warning,
            EntryKind.OBJECT: palette.success,
            EntryKind.PROC: palette.primary,
            EntryKind.METHOD: palette.primary,
            EntryKind.VARIABLE: palette.name,
        }
        row = [span(item.name, styles.get(item.kind)), span(f" {item.detail}", palette.muted)]
        if self._breakpoints_on(item):
            row.insert(0, Segment("● ", palette.error))
        notes = describe_traces(item.traces, palette)
        if item.break_target in self.engine.session.options.traced_procs:
            notes.append(Segment("logged ", palette.success))
        return spread(row, notes, width) if notes else row

    def activate(self) -> None:
        self.action_open_entry()

    def action_open_entry(self) -> None:
        node, entry = self.selected, self.selected_item

        def go(location: Location | None) -> None:
            if location:
                self.post_message(self.Jump(location.source, location.line))
            elif entry and not entry.has_children:
                self.app.say(f"{entry.name} has no definition in Tcl to show")

        if node and (node.is_branch or entry is None):
            self.toggle()
        if node and entry and entry.kind is not EntryKind.GROUP and not node.is_open:
            self.engine.run(partial(self.engine.session.definition, entry), go)

    def action_break_at_entry(self) -> None:
        entry, breakpoints = self.selected_item, self.engine.session.breakpoints
        if not (entry and entry.break_target):
            self.app.say("choose a proc or a method to break on")
        elif present := self._breakpoints_on(entry):
            self.engine.run(partial(breakpoints.remove, *present))
        else:
            self.engine.run(partial(breakpoints.add_proc, entry.break_target))

    def _breakpoints_on(self, entry: Entry) -> list[Breakpoint]:
        return [each for each in self.engine.session.breakpoints if each.proc == entry.break_target]
