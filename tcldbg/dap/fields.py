"""Reading a request's arguments, with an error that names the one that is wrong."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from tcldbg.session import SessionError

from .channel import Json

T = TypeVar("T")
_KINDS = {str: "a string", int: "a whole number", bool: "true or false", list: "a list", dict: "an object"}


class Fields:
    """A JSON object. A field that is null counts as absent."""

    def __init__(self, values: Json) -> None:
        self.values = values

    def need(self, name: str, kind: type[T]) -> T:
        value = self.values.get(name)
        if value is None:
            raise SessionError(f'"{name}" is missing')
        # Lua and Lisp have one empty value for lists and objects, and editors are configured in those.
        if kind in (list, dict) and (value is False or value in ([], {})):
            return kind()
        if type(value) is not kind:
            raise SessionError(f'"{name}" must be {_KINDS[kind]}')
        return value

    def get(self, name: str, default: T) -> T:
        return default if self.values.get(name) is None else self.need(name, type(default))

    def count(self, name: str) -> int:
        number = self.get(name, 0)
        if not 0 <= number < 2**31:
            raise SessionError(f'"{name}" is out of range')
        return number

    def part(self, name: str) -> Fields:
        return Fields(self.get(name, {}))

    def items(self, name: str, kind: type[T]) -> list[T]:
        items: list[T] = self.get(name, [])
        if any(type(item) is not kind for item in items):
            raise SessionError(f'each item of "{name}" must be {_KINDS[kind]}')
        return items

    def parts(self, name: str) -> list[Fields]:
        return [Fields(item) for item in self.items(name, dict)]


Handler = Callable[[Fields], Json | None]
"""Answers one kind of request with its response's body, or raises SessionError."""
