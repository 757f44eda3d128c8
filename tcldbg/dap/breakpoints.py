"""The editor's breakpoints. It sends whole lists, perhaps before there is a session to put them in."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

from tcldbg.session import Breakpoint, Session, SessionError, Stop, Watch

from .channel import Channel, Json
from .fields import Fields, Handler
from .inspection import Inspection
from .log_message import with_substitutions
from .places import Places

EXCEPTION_FILTERS = [
    {"filter": "uncaught", "label": "Uncaught errors", "default": True},
    {
        "filter": "raised",
        "label": "Raised errors",
        "description": "Stop where an error is raised, even if it is handled",
        "default": False,
        "supportsCondition": True,
        "conditionDescription": "A glob pattern for the errorCode, such as POSIX *",
    },
]
_OPERATIONS = {"write": ("write",), "read": ("read",), "readWrite": ("read", "write")}


class _Line(NamedTuple):
    path: str | None
    line: int


class _Proc(NamedTuple):
    name: str


class _Data(NamedTuple):
    data_id: str
    access: str


@dataclass
class _Wish:
    """One breakpoint of the editor's, and what came of it."""

    target: _Line | _Proc | _Data
    settings: dict[str, Any]
    id: int = 0
    placed: Breakpoint | Watch | None = None
    problem: str = ""
    reported: Json = field(default_factory=dict)


class Breakpoints:
    def __init__(self, channel: Channel, places: Places, inspection: Inspection) -> None:
        self._channel = channel
        self._places = places
        self._inspection = inspection
        self._session: Session | None = None
        self._lists: dict[object, list[_Wish]] = {}
        self._error_options: dict[str, Any] = {}
        self._ids = count(1)

    def handlers(self) -> dict[str, Handler]:
        return {
            "setBreakpoints": self._set_lines,
            "setFunctionBreakpoints": self._set_procs,
            "setDataBreakpoints": self._set_data,
            "setExceptionBreakpoints": self._set_errors,
        }

    def move_to(self, session: Session) -> None:
        """Puts in what this session lacks. After an edit, that may be a breakpoint that failed before."""
        is_new = session is not self._session
        self._session = None if session.options.post_mortem_only else session
        for wish in self._wishes():
            if is_new or not wish.placed:
                wish.placed = None
                self._place(wish)
        self._apply_error_options()

    def report_changes(self) -> None:
        for wish in self._wishes():
            reported = wish.reported
            if self._report(wish) != reported:
                self._channel.event("breakpoint", {"reason": "changed", "breakpoint": wish.reported})

    def hit_by(self, stop: Stop) -> list[int]:
        causes = (*stop.breakpoints, stop.watch)
        return [wish.id for wish in self._wishes() if wish.placed and wish.placed in causes]

    def _set_lines(self, fields: Fields) -> Json:
        source = self._places.referenced(fields)
        path = source.path if source else fields.part("source").need("path", str)
        if path and not source:
            self._places.remember(path)
        items = fields.parts("breakpoints") or [Fields({"line": line}) for line in fields.items("lines", int)]
        shift = 1 - self._places.first_line
        lines = [item.need("line", int) + shift for item in items]
        if source and self._session:
            lines = [self._session.breakpoints.present_line(source, line) for line in lines]
        wishes = [_Wish(_Line(path, line), _settings(item)) for line, item in zip(lines, items, strict=True)]
        return self._replace(path or source, wishes)

    def _set_procs(self, fields: Fields) -> Json:
        items = fields.parts("breakpoints")
        return self._replace(_Proc, [_Wish(_Proc(item.need("name", str)), _settings(item)) for item in items])

    def _set_data(self, fields: Fields) -> Json:
        wishes = [
            _Wish(_Data(item.need("dataId", str), item.get("accessType", "write")), _settings(item))
            for item in fields.parts("breakpoints")
        ]
        return self._replace(_Data, wishes)

    def _set_errors(self, fields: Fields) -> Json:
        patterns = dict.fromkeys(fields.items("filters", str), "*")
        for item in fields.parts("filterOptions"):
            patterns[item.need("filterId", str)] = item.get("condition", "").strip() or "*"
        if unknown := patterns.keys() - {"uncaught", "raised"}:
            raise SessionError(f"there is no exception filter {unknown.pop()!r}: use uncaught or raised")
        self._error_options = {
            "stop_on_uncaught": "uncaught" in patterns,
            "stop_on_raised": patterns.get("raised"),
        }
        self._apply_error_options()
        asked = len(fields.items("filters", str)) + len(fields.parts("filterOptions"))
        return {"breakpoints": [{"verified": True}] * asked}

    def _apply_error_options(self) -> None:
        if self._session:
            self._session.configure(**self._error_options)

    def _wishes(self) -> list[_Wish]:
        return [wish for wishes in self._lists.values() for wish in wishes]

    def _replace(self, list_name: object, wishes: list[_Wish]) -> Json:
        """A breakpoint that is in both the old list and the new one keeps its id and its count of hits."""
        old = self._lists.get(list_name, [])
        for wish in wishes:
            if same := next((each for each in old if _is_at(each, wish.target)), None):
                old.remove(same)
                wish.id, wish.placed = same.id, same.placed
                if wish.placed and wish.settings == same.settings:
                    continue
            wish.id = wish.id or next(self._ids)
            self._place(wish)
        for wish in old:
            self._remove(wish)
        self._lists[list_name] = wishes
        return {"breakpoints": [self._report(wish) for wish in wishes]}

    def _place(self, wish: _Wish) -> None:
        wish.problem = ""
        if self._session is None:
            return
        try:
            if isinstance(wish.target, _Data):
                self._place_watch(self._session, wish, wish.target)
            elif isinstance(wish.placed, Breakpoint):
                self._session.breakpoints.update(wish.placed, **wish.settings)
            elif isinstance(wish.target, _Proc):
                wish.placed = self._session.breakpoints.add_proc(wish.target.name, **wish.settings)
            elif wish.target.path is None:
                raise SessionError("this code has no file: use a function breakpoint")
            else:
                wish.placed = self._session.breakpoints.add_line(
                    wish.target.path, wish.target.line, **wish.settings
                )
        except SessionError as error:
            self._remove(wish)
            wish.problem = str(error)

    def _place_watch(self, session: Session, wish: _Wish, target: _Data) -> None:
        condition = wish.settings["condition"]
        if wish.settings["hit_condition"]:
            raise SessionError("a data breakpoint takes a condition, but no hit count")
        if target.access not in _OPERATIONS:
            raise SessionError(f'"accessType" must be one of {", ".join(_OPERATIONS)}')
        if isinstance(wish.placed, Watch):
            session.watches.update(wish.placed, condition=condition)
        else:
            name, frame = self._inspection.variable_of(target.data_id)
            wish.placed = session.watches.add(
                name, frame, operations=_OPERATIONS[target.access], condition=condition
            )

    def _remove(self, wish: _Wish) -> None:
        if self._session and isinstance(wish.placed, Watch):
            self._session.watches.remove(wish.placed)
        elif self._session and isinstance(wish.placed, Breakpoint):
            self._session.breakpoints.remove(wish.placed)
        wish.placed = None

    def _report(self, wish: _Wish) -> Json:
        # Neovim finds its sign by the line, so one that has no place yet keeps the line that was asked for.
        asked = (
            {"line": wish.target.line - 1 + self._places.first_line} if isinstance(wish.target, _Line) else {}
        )
        wish.reported = {"id": wish.id, "verified": True} | asked | self._status(wish)
        return wish.reported

    def _status(self, wish: _Wish) -> Json:
        if wish.problem:
            return _unverified("failed", wish.problem)
        if self._session is None or wish.placed is None:
            return _unverified("pending", "no program is being debugged")
        if isinstance(wish.placed, Watch):
            return (
                {} if wish.placed in self._session.watches else _unverified("failed", "its frame has ended")
            )
        location, unbound, caveat = wish.placed.location, wish.placed.unbound, wish.placed.caveat
        if location is None:
            return _unverified("pending", unbound)
        # Given the text as it was loaded, an editor would move the breakpoint out of the user's file.
        place = self._places.line(location)
        place = {"line": place["line"]} if location.source.has_changed else place
        return place | (_unverified("pending", unbound) if unbound else {"message": caveat} if caveat else {})


def _settings(item: Fields) -> dict[str, Any]:
    return {
        "condition": item.get("condition", ""),
        "hit_condition": item.get("hitCondition", ""),
        "log_message": with_substitutions(item.get("logMessage", "")),
    }


def _is_at(wish: _Wish, target: _Line | _Proc | _Data) -> bool:
    """Editors send a moved breakpoint back with either of its lines."""
    location = wish.placed.location if isinstance(wish.placed, Breakpoint) else None
    return wish.target == target or bool(
        location and isinstance(target, _Line) and location.line == target.line
    )


def _unverified(reason: str, message: str) -> Json:
    return {"verified": False, "reason": reason, "message": message}
