"""A tree that is fetched as it is opened, a page at a time, and stays open from stop to stop."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from rich.segment import Segment

from tcldbg.session import SessionError

from ..engine import Engine
from ..painting import Row, span
from .rows import ItemRows

Item = TypeVar("Item")
Key = tuple[str, ...]

PAGE = 100


@dataclass(frozen=True)
class Node(Generic[Item]):
    """A row. One without an item is a remark, or turns its parent to the page that starts at `page`."""

    key: Key
    item: Item | None
    is_branch: bool = False
    is_open: bool = False
    remark: str = ""
    page: int | None = None


class Tree(ItemRows[Node[Item]]):
    """`roots` and `page_of` run on the worker, and may call the session."""

    def __init__(self, engine: Engine, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.engine = engine
        self._opened: dict[Key, bool] = {}
        self._pages: dict[Key, int] = {}
        self._fetched: dict[tuple[Key, int], tuple[Sequence[Item], int]] = {}

    def roots(self) -> Sequence[Item]:
        raise NotImplementedError

    def page_of(self, item: Item, start: int) -> tuple[Sequence[Item], int]:
        """Up to PAGE children from `start` on, and how many there are in all."""
        raise NotImplementedError

    def name_of(self, item: Item, *, is_first_root: bool) -> str:
        """What the item is known by at the next stop."""
        raise NotImplementedError

    def has_children(self, item: Item) -> bool:
        raise NotImplementedError

    def starts_open(self, key: Key) -> bool:
        return False

    def describe_item(self, item: Item, width: int) -> Row:
        raise NotImplementedError

    @property
    def selected_item(self) -> Item | None:
        return self.selected.item if self.selected else None

    def fetch(self) -> list[Node[Item]]:
        """Every row afresh, on the worker."""
        self._fetched = {}
        return self._fetch_missing()

    def show_nodes(self, nodes: list[Node[Item]], at: Key | None = None) -> None:
        """The cursor goes to `at`, or stays with its item."""
        wanted = at or (self.selected.key if self.selected else None)
        cursor = next((index for index, node in enumerate(nodes) if node.key == wanted), 0)
        self.show_items(nodes, cursor if at or cursor != self.cursor or not cursor else None)

    def clear(self, reason: str) -> None:
        self.placeholder = reason
        self.show_items(())

    def reload(self) -> None:
        self.engine.run(self.fetch, self.show_nodes)

    def turn_page(self, parent: Key, start: int) -> None:
        def show(nodes: list[Node[Item]]) -> None:
            children = (node.key for node in nodes if node.key[:-1] == parent and node.item)
            self.show_nodes(nodes, next(children, parent))

        self._opened[parent], self._pages[parent] = True, start
        self.engine.run(self._fetch_missing, show)

    def toggle(self) -> bool:
        """Open or close the cursor's branch, or turn the page. False on a leaf."""
        node = self.selected
        if node and node.page is not None:
            self.turn_page(node.key[:-1], node.page)
        elif node and node.is_branch:
            self._set_open(node, not self._is_open(node.key))
        return node is not None and (node.is_branch or node.item is None)

    def describe(self, item: Node[Item], width: int) -> Row:
        indent = " " + "  " * (len(item.key) - 1)
        if item.item is None:
            return [span(f"{indent}{item.remark}", self.palette.aside)]
        sign = ("▾ " if item.is_open else "▸ ") if item.is_branch else "  "
        lead = Segment(indent + sign, self.palette.muted)
        return [lead, *self.describe_item(item.item, width - lead.cell_length)]

    def click_row(self, x: int, y: int, *, double: bool) -> None:
        super().click_row(x, y, double=False)
        if self.selected and self.top + y == self.cursor:
            if x <= 2 * len(self.selected.key):
                self.toggle()
            elif double:
                self.activate()

    def action_right(self) -> None:
        if (node := self.selected) and node.is_branch and not node.is_open:
            self._set_open(node, True)
        else:
            self.action_cursor_down()

    def action_left(self) -> None:
        if (node := self.selected) and node.is_open:
            self._set_open(node, False)
        elif node and len(node.key) > 1:
            self.show_nodes(list(self.items), node.key[:-1])

    def _is_open(self, key: Key) -> bool:
        return self._opened.get(key, self.starts_open(key))

    def _set_open(self, node: Node[Item], is_open: bool) -> None:
        def show(nodes: list[Node[Item]]) -> None:
            self.show_nodes(nodes)
            inside = sum(other.key[: len(node.key)] == node.key for other in nodes)
            self.top = min(self.cursor, max(self.top, self.cursor + inside - self.size.height))
            self.redraw()

        self._opened[node.key] = is_open
        self.engine.run(self._fetch_missing, show)

    def _fetch_missing(self) -> list[Node[Item]]:
        try:
            return list(self._rows((), self.roots()))
        except SessionError as error:
            return [Node(("",), None, remark=str(error))]

    def _rows(self, parent: Key, items: Sequence[Item]) -> Iterator[Node[Item]]:
        for index, item in enumerate(items):
            key = (*parent, self.name_of(item, is_first_root=not parent and not index))
            is_branch = self.has_children(item)
            is_open = is_branch and self._is_open(key)
            yield Node(key, item, is_branch, is_open)
            if is_open:
                yield from self._rows_inside(key, item)

    def _page(self, key: Key, item: Item, start: int) -> tuple[Sequence[Item], int]:
        if (key, start) not in self._fetched:
            self._fetched[key, start] = self.page_of(item, start)
        return self._fetched[key, start]

    def _rows_inside(self, key: Key, item: Item) -> Iterator[Node[Item]]:
        start = self._pages.get(key, 0)
        try:
            children, total = self._page(key, item, start)
            if start and not children:
                start = 0
                children, total = self._page(key, item, start)
        except SessionError as error:
            yield Node((*key, "\0problem"), None, remark=str(error))
            return
        if start:
            yield Node((*key, "\0before"), None, remark=f"↑ {start:,} before", page=max(0, start - PAGE))
        yield from self._rows(key, children)
        if children and (rest := total - start - PAGE) > 0:
            yield Node((*key, "\0after"), None, remark=f"↓ {rest:,} more", page=start + PAGE)
