"""The requests that go on after a fix. As the protocol wants, the program stops before the statement."""

from collections.abc import Callable
from typing import NamedTuple

from tcldbg.session import Frame, Session, SessionError, Source, Stop

from .channel import Json
from .fields import Fields, Handler
from .handles import Handles
from .inspection import Inspection
from .places import Places


class _Target(NamedTuple):
    stop: Stop | None
    line: int
    frame: Frame
    shown: Source | None


class Fixing:
    def __init__(
        self,
        session: Callable[[], Session],
        places: Places,
        inspection: Inspection,
        on_reloaded: Callable[[str], None],
    ) -> None:
        """`on_reloaded` gets the reason for the stop that will follow, if one will."""
        self._session, self._places, self._inspection = session, places, inspection
        self._on_reloaded = on_reloaded
        self._targets: Handles[_Target] = Handles("target")

    def handlers(self) -> dict[str, Handler]:
        return {
            "restartFrame": self._restart_frame,
            "gotoTargets": self._goto_targets,
            "goto": self._goto,
            "reload": self._reload,
        }

    def _restart_frame(self, fields: Fields) -> None:
        self._session().retry(self._inspection.frame(fields.need("frameId", int)), stops=True)
        self._on_reloaded("restart")

    def _goto_targets(self, fields: Fields) -> Json:
        session, shown = self._session(), self._places.referenced(fields)
        path = shown.path if shown else fields.part("source").need("path", str)
        if path is None:
            raise SessionError("this code has no file: choose a top-level statement of one")
        line = fields.need("line", int) + 1 - self._places.first_line
        frame = session.frame_in_file(path)
        location = session.jump_target(line, frame, shown=shown)
        target = {
            "id": self._targets.add(_Target(session.stop, line, frame, shown)),
            "label": location.source.line(location.line).strip()[:100],
            "line": location.line - 1 + self._places.first_line,
        }
        return {"targets": [target]}

    def _goto(self, fields: Fields) -> None:
        session, target = self._session(), self._targets.get(fields.need("targetId", int))
        if target.stop is not session.stop:
            raise SessionError("that target belongs to an earlier stop")
        session.jump(target.line, target.frame, shown=target.shown, stops=True)
        self._on_reloaded("goto")

    def _reload(self, _: Fields) -> Json:
        """A request of our own: the protocol has none for this."""
        notes = self._session().reload()
        self._on_reloaded("")
        return {"notes": notes}
