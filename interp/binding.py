"""Carries the calls of `protocol.py` over a connection, by their names and type annotations."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

from . import lists, protocol
from .agent import USES, agent_source
from .wire import Connection

T = TypeVar("T")
Reader = Callable[[str], Any]


def tcl_name(name: str) -> str:
    return re.sub("_(.)", lambda match: match[1].upper(), name)


def read_as(kind: type[T], text: str) -> T:
    """Raises ValueError if the text is no such value."""
    return cast(T, _reader(cast(Any, kind))(text))


@cache
def _reader(kind: Any) -> Reader:
    if kind in (str, object, NoneType):
        return str
    if kind is bool:
        return "1".__eq__
    if kind is int:
        # Tcl has no line for some frames.
        return lambda text: int(text or 1)
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        read = _reader(parts[0])
        return lambda text: read(text) if text else None
    if origin is dict:
        read_key, read_value = map(_reader, parts)
        return lambda text: {
            read_key(key): read_value(value) for key, value in lists.split_dict(text).items()
        }
    if origin is tuple:
        readers = [*map(_reader, parts)]
        return lambda text: tuple(_read_each(readers, lists.split(text)))
    if origin:
        read = _reader(parts[0])
        return lists.split if read is str else lambda text: [*map(read, lists.split(text))]
    readers = [*map(_reader, get_type_hints(kind).values())]
    return lambda text: kind(*_read_each(readers, lists.split(text)))


def _read_each(readers: Sequence[Reader], words: Sequence[str]) -> list[Any]:
    return [read(word) for read, word in zip(readers, words, strict=False)]


@cache
def _argument_readers(call: Callable[..., object]) -> list[Reader]:
    return [_reader(kind) for name, kind in get_type_hints(call).items() if name != "return"]


def read_arguments(call: Callable[..., object], words: Sequence[str]) -> list[Any]:
    """The arguments of one of `protocol.Calls`."""
    return _read_each(_argument_readers(call), words)


@cache
def _request(part: type, method: str) -> tuple[str, Reader]:
    namespace = "" if part is protocol.Core else f"{part.__name__.lower()}::"
    return namespace + tcl_name(method), _reader(get_type_hints(getattr(part, method))["return"])


class _Remote:
    def __init__(
        self, part: type, connection: Connection, interp: str, prepare: Callable[[str], None]
    ) -> None:
        self._part, self._connection, self._interp, self._prepare = part, connection, interp, prepare

    def __getattr__(self, method: str) -> Callable[..., object]:
        name, read = _request(self._part, method)

        def ask(*arguments: object) -> object:
            return read(self._connection.ask(name, *arguments, interp=self._interp))

        self._prepare(self._part.__name__.lower())
        setattr(self, method, ask)
        return ask


class Agent:
    """The agent of one interpreter. A part is sent when it is first used. A proc that fails raises AgentError."""

    def __init__(self, connection: Connection, path: str) -> None:
        self.connection = connection
        self.path = path
        """Empty for the main interpreter."""
        self.parts = {"core"}
        """Those that it has."""

        def remote(part: type) -> Any:
            return _Remote(part, connection, path, self.load)

        self.core: protocol.Core = remote(protocol.Core)
        self.rewrite: protocol.Rewrite = remote(protocol.Rewrite)
        self.stack: protocol.Stack = remote(protocol.Stack)
        self.steps: protocol.Steps = remote(protocol.Steps)
        self.variables: protocol.Variables = remote(protocol.Variables)
        self.errors: protocol.Errors = remote(protocol.Errors)
        self.inspect: protocol.Inspect = remote(protocol.Inspect)
        self.debug: protocol.Debug = remote(protocol.Debug)
        self.record: protocol.Record = remote(protocol.Record)
        self.offspring: protocol.Offspring = remote(protocol.Offspring)
        self.tools: protocol.Tools = remote(protocol.Tools)
        self.outside: protocol.Outside = remote(protocol.Outside)
        self.journal: protocol.Journal = remote(protocol.Journal)
        self.replay: protocol.Replay = remote(protocol.Replay)
        self.fix: protocol.Fix = remote(protocol.Fix)

    def load(self, part: str) -> None:
        if part not in self.parts:
            for used in USES[part]:
                self.load(used)
            self.core.load_part(part, agent_source(part))
            self.parts.add(part)
