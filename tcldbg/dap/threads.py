"""The program's threads, and the processes that are followed, as the editor's threads."""

from collections.abc import Callable

from tcldbg.errors import NotStoppedError
from tcldbg.runtime.process import MAIN_THREAD
from tcldbg.session import Session, SessionError, Stop

from .channel import Channel, Json
from .fields import Fields


def stop_of(session: Session, number: int) -> Stop | None:
    return next((each.stop for each in session.threads() if each.number == number), None)


def need_stop(session: Session, number: int) -> Stop:
    if stop := stop_of(session, number):
        return stop
    numbers = [each.number for each in session.threads()]
    if session.ended:
        raise SessionError("the program has ended")
    if number not in numbers:
        raise SessionError(f"there is no thread {number}")
    raise NotStoppedError(f"thread {number} is running" if numbers[1:] else "the program is running")


class Threads:
    def __init__(self, channel: Channel, session: Callable[[], Session]) -> None:
        self._channel, self._session = channel, session
        self._reported: set[int] = set()

    def listing(self, session: Session | None) -> Json:
        others = session.threads()[1:] if session else []
        named = [{"id": each.number, "name": each.name} for each in others]
        return {"threads": [{"id": MAIN_THREAD, "name": "Tcl"}, *named]}

    def chosen(self, fields: Fields) -> Session:
        """With the request's thread selected. It stays so until it is moved."""
        session, number = self._session(), fields.get("threadId", MAIN_THREAD)
        need_stop(session, number)
        session.select_thread(number)
        return session

    def report_changes(self) -> None:
        alive = {each.number for each in self._session().threads()} - {MAIN_THREAD}
        for number in sorted(alive ^ self._reported):
            reason = "started" if number in alive else "exited"
            self._channel.event("thread", {"reason": reason, "threadId": number})
        self._reported = alive
