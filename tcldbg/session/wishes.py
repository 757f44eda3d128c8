"""What the user has asked for. It lasts from run to run."""

import threading
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Generic, TypeVar

from tcldbg.errors import SessionError

from .model import Breakpoint, Options, Watch

T = TypeVar("T", Breakpoint, Watch)


class Numbered(Generic[T]):
    """A front's thread adds and removes these, and the run's thread removes those that are spent."""

    def __init__(self, noun: str, on_spent: Callable[[], None]) -> None:
        self.ids = count(1)
        self._noun = noun
        self._on_spent = on_spent
        self._lock = threading.Lock()
        self._items: dict[int, T] = {}

    def __iter__(self) -> Iterator[T]:
        with self._lock:
            items: list[T] = list(self._items.values())
        return iter(items)

    def __len__(self) -> int:
        return len(self._items)

    def get(self, number: int) -> T:
        if (item := self._items.get(number)) is None:
            raise SessionError(f"there is no {self._noun} {number}")
        return item

    def discard(self, spent: Collection[T]) -> None:
        """For the run, which brings the program in line itself."""
        self._remove(spent)
        self._on_spent()

    def _insert(self, item: T) -> None:
        with self._lock:
            self._items[item.id] = item

    def _remove(self, items: Collection[T]) -> None:
        with self._lock:
            for item in items:
                self._items.pop(item.id, None)


@dataclass
class Wishes:
    options: Options
    breakpoints: Numbered[Breakpoint]
    watches: Numbered[Watch]
