"""The user's watches and watchpoints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import count
from typing import TYPE_CHECKING, Any

from .model import Frame, SessionError, State, Watch, WatchesChanged
from .names import check_expression, variable_name

if TYPE_CHECKING:
    from .session import Session

OPERATIONS = ("read", "write", "unset", "array")
_EDITABLE = {"stops", "condition", "enabled"}


def split_local(text: str) -> tuple[str, str]:
    """`proc:name` as its two parts; the first is empty for any other text."""
    head, parenthesis, index = text.partition("(")
    proc, colon, name = head.rpartition(":")
    if colon and proc and name and not proc.endswith(":") and variable_name(name) and "?" not in proc:
        return proc, name + parenthesis + index
    return "", text


class Watches:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._ids = count(1)
        # Replaced, never changed in place, because the run's thread reads it.
        self._all: tuple[Watch, ...] = ()

    def __iter__(self) -> Iterator[Watch]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def get(self, number: int) -> Watch:
        for watch in self._all:
            if watch.id == number:
                return watch
        raise SessionError(f"there is no watch {number}")

    def add(
        self,
        text: str,
        frame: Frame | None = None,
        *,
        stops: bool = True,
        operations: Iterable[str] = ("write",),
        condition: str = "",
        enabled: bool = True,
    ) -> Watch:
        """Watch a variable or, without `stops`, an expression.

        A name means what it means in `frame`, by default the innermost; it is global while the program is
        not stopped. `proc:name` is that local in every call of the proc.
        """
        proc, rest = split_local(text.strip())
        name = variable_name(rest)
        operations = tuple(dict.fromkeys(operations))
        if not text.strip():
            raise SessionError("name a variable to watch")
        if name is None and stops:
            raise SessionError(f"{text} is not a variable's name: only a variable can be a watchpoint")
        if not operations or set(operations) - set(OPERATIONS):
            raise SessionError(f"a watch is on {', '.join(OPERATIONS)}, not on {','.join(operations)!r}")
        check_expression(condition if name else text)
        shown = f"{proc}:{name}" if proc else name or text.strip()
        watch = Watch(next(self._ids), shown, name is not None, stops, operations, condition.strip(), enabled)
        run = self._session.run
        if run and run.state is State.STOPPED and name and not proc:
            with run.stopped() as halt:
                run.watcher.bind(watch, halt.frame(frame))
        self._all += (watch,)
        self._changed()
        return watch

    def update(self, watch: Watch, **fields: Any) -> None:
        """Change `stops`, `condition` or `enabled`."""
        if unknown := fields.keys() - _EDITABLE:
            raise TypeError(f"a watch has no editable field {unknown.pop()}")
        if fields.get("stops") and not watch.is_variable:
            raise SessionError(f"{watch.text} is not a variable's name: only a variable can be a watchpoint")
        check_expression(fields.get("condition", ""))
        for name, value in fields.items():
            setattr(watch, name, value)
        self._changed()

    def remove(self, *watches: Watch) -> None:
        self._all = tuple(other for other in self._all if other not in watches)
        self._changed()

    def refresh(self, frame: Frame) -> None:
        """Evaluate the expressions in another frame of this stop."""
        if run := self._session.run:
            with run.stopped():
                run.watcher.refresh(frame)

    def reset(self) -> None:
        """For a new run. A watch on a local of a named proc goes on as a watch on every call."""
        for watch in self._all:
            if watch.frame_name:
                watch.text, watch.frame_name = f"{watch.frame_name}:{watch.text}", ""
            watch.hits, watch.value, watch.problem, watch.changed = 0, None, "", False
            watch.history.clear()

    def _changed(self) -> None:
        self._session.apply_changes()
        self._session.emit(WatchesChanged())
