"""The numbers by which the editor refers to frames and variables."""

from typing import Generic, TypeVar

from tcldbg.session import SessionError

T = TypeVar("T")


class Handles(Generic[T]):
    """No number is used twice, so one from an earlier stop never names something else."""

    def __init__(self, noun: str) -> None:
        self._noun = noun
        self._first = 1
        self._items: list[T] = []

    def add(self, item: T) -> int:
        self._items.append(item)
        return self._first + len(self._items) - 1

    def get(self, number: int) -> T:
        if 0 < number < self._first:
            raise SessionError(f"that {self._noun} belongs to an earlier stop")
        if not 0 <= number - self._first < len(self._items):
            raise SessionError(f"there is no {self._noun} {number}")
        return self._items[number - self._first]

    def clear(self) -> None:
        self._first += len(self._items)
        self._items = []
