"""The user's watches and watchpoints."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol

from tcldbg.code.names import check_expression, split_local, variable_name
from tcldbg.errors import SessionError

from .control import Control
from .model import Frame, State, Watch
from .watcher import Watcher
from .wishes import Numbered

OPERATIONS = ("read", "write", "unset", "array")
_EDITABLE = {"stops", "condition", "enabled"}

ThreadOf = Callable[[Frame | None], tuple[Control, Watcher]]
"""For a frame's thread, or else the selected one."""


class Past(Protocol):
    @property
    def past(self) -> Control | None:
        """What has the stop that the user is at, if that is in a replay."""

    def lasting_name(self, name: str, frame: Frame | None) -> str: ...


class Watches(Numbered[Watch]):
    def __init__(self, on_edit: Callable[[], None], on_spent: Callable[[], None]) -> None:
        super().__init__("watch", on_spent)
        self._on_edit = on_edit
        self.past: Past | None = None
        self._watcher: Watcher
        self._thread_of: ThreadOf

    def use(self, watcher: Watcher, thread_of: ThreadOf) -> None:
        """Those of a new run. A watch on a local of a named proc goes on as a watch on every call."""
        self._watcher, self._thread_of = watcher, thread_of
        for watch in self:
            if watch.frame_name:
                watch.text, watch.frame_name = f"{watch.frame_name}:{watch.text}", ""
            watcher.add(watch)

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
        past = self.past.past if self.past else None
        if self.past and past and past.state is State.STOPPED and (name := variable_name(text.strip())):
            text = self.past.lasting_name(name, frame)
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
        watch = Watch(next(self.ids), shown, name is not None, stops, operations, condition.strip(), enabled)
        self._watcher.add(watch)
        control, watcher = self._thread_of(frame)
        if control.state is State.STOPPED and name and not proc and not past:
            with control.stopped() as halt:
                watcher.bind(watch, halt.activations, halt.frame(frame))
        self._insert(watch)
        self._on_edit()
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
        self._on_edit()

    def remove(self, *watches: Watch) -> None:
        self._remove(watches)
        self._on_edit()

    def refresh(self, frame: Frame) -> None:
        """Evaluate the expressions in another frame of this stop."""
        control = (self.past and self.past.past) or self._thread_of(frame)[0]
        with control.stopped() as halt:
            control.refresh_watches(halt, frame)
