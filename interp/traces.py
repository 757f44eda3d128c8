"""Tcl's traces with Python callbacks. Tcl itself calls each one, so the rules of `trace` hold unchanged."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Self

from . import lists, protocol
from .errors import InterpEnded
from .evaluator import AGENT, Callback, Evaluator
from .info import Frame, parse_frame

Kind = Literal["execution", "variable", "command"]


@dataclass(frozen=True)
class ExecutionEvent:
    op: str
    command: list[str]
    """The words after substitution."""
    location: Frame | None
    """None where asking Tcl could crash it."""
    code: int | None = None
    result: str | None = None


@dataclass(frozen=True)
class VariableEvent:
    op: str
    name: str
    """As the accessing code calls it, which `upvar` can make differ from the traced name."""
    index: str
    """Empty for a scalar or a whole array."""


@dataclass(frozen=True)
class CommandEvent:
    op: str
    old_name: str
    new_name: str


def _execution_event(frame: str, command: str, *rest: str) -> ExecutionEvent:
    *outcome, op = rest
    code, result = (int(outcome[0]), outcome[1]) if outcome else (None, None)
    return ExecutionEvent(op, lists.split(command), parse_frame(frame) if frame else None, code, result)


_EVENTS: dict[str, Callable[..., object]] = {
    "execution": _execution_event,
    "variable": lambda name, index, op: VariableEvent(op, name, index),
    "command": lambda old, new, op: CommandEvent(op, old, new),
}


class Trace:
    """A trace that has been set. Leaving a `with` block removes it."""

    def __init__(
        self,
        kind: Kind,
        name: str,
        ops: list[str],
        callback: Callable[[Any], object] | str,
        undo: Callable[[], object],
    ) -> None:
        self.kind = kind
        self.name = name
        self.ops = ops
        self.callback = callback
        """The Python function, or the command prefix of a trace that was set in Tcl."""
        self._undo: Callable[[], object] | None = undo

    def remove(self) -> None:
        """The callback is never called again. Harmless if it is removed already, or Tcl has ended."""
        undo, self._undo = self._undo, None
        if undo:
            with suppress(InterpEnded):
                undo()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.remove()

    def __repr__(self) -> str:
        return f"<Trace {self.kind} {self.name!r} {self.ops} {self.callback!r}>"


class Traces:
    """The traces of one interpreter."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._by_prefix: dict[str, Trace] = {}

    def add(
        self, kind: Kind, name: str, ops: str | Iterable[str], callback: Callable[[Any], object]
    ) -> Trace:
        if not callable(callback):
            raise TypeError(f"a trace callback must be callable, and {callback!r} is not")
        evaluator = self._evaluator
        ops = ops.split() if isinstance(ops, str) else list(ops)

        def deliver(*words: str) -> None:
            callback(_EVENTS[kind](*words))

        def undo() -> None:
            with evaluator.turn:
                evaluator.callbacks.pop(number, None)
                del self._by_prefix[prefix]
                evaluator.call(f"{AGENT}forget", number, kind)

        # A variable trace fails on any code but ok, so there the error can rise past the agent's prefix.
        where = f'Python callback "{getattr(callback, "__name__", type(callback).__name__)}"'
        number = evaluator.add_callback(Callback(deliver, where, levels=2 if kind == "variable" else 1))
        prefix = f"{AGENT}on{kind.title()} {number}"
        with evaluator.turn:
            try:
                evaluator.call("::trace", "add", kind, name, ops, prefix)
            except BaseException:
                evaluator.callbacks.pop(number, None)
                raise
            evaluator.call(f"{AGENT}remember", number, kind, name)
            trace = self._by_prefix[prefix] = Trace(kind, name, ops, callback, undo)
        return trace

    def on(self, kind: Kind, name: str) -> list[Trace]:
        traces = []
        for ops, prefix in map(lists.split, lists.split(self._evaluator.call("::trace", "info", kind, name))):
            if prefix in self._by_prefix:
                traces.append(self._by_prefix[prefix])
            elif not prefix.startswith(protocol.AGENT):
                traces.append(self._set_in_tcl(kind, name, lists.split(ops), prefix))
        return traces

    def _set_in_tcl(self, kind: Kind, name: str, ops: list[str], prefix: str) -> Trace:
        return Trace(
            kind,
            name,
            ops,
            prefix,
            lambda: self._evaluator.call("::trace", "remove", kind, name, ops, prefix),
        )
