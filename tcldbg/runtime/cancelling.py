"""Keeping `thread::cancel` from striking while its target runs the agent. See offspring/cancelling.tcl."""

from tcldbg.interp.protocol import Calls

from .family import Family
from .process import Offspring
from .thread import Interpreter, Thread

OBEY_CANCEL = "::tcldbg::offspring::obeyCancel;"
"""For the start of a body that a tracer has wrapped in a thread."""

# Several times the period at which `obeyCancel` asks.
_SILENCE_SECONDS = 0.05
# A logpoint in a loop keeps a thread talking for ever.
_MOST_LOOKS = 1000


class Cancelling:
    def __init__(self, thread: Thread, family: Family, home: int, own: Offspring | None) -> None:
        self._thread, self._family, self._home, self._own = thread, family, home, own
        thread.on(Calls.cancelling, self._on_cancelling)
        thread.on(Calls.cancel_wanted, self._on_cancel_wanted)

    def _on_cancelling(self, _: Interpreter, tcl_id: str, words: list[str]) -> bool:
        """Waits until the target has taken the words, or has left the agent for the program's code."""
        target = self._family.thread(self._home, tcl_id)
        if not (target and target.has_agent and (connection := target.connection)):
            return False
        with self._family.lock:
            target.cancellation = words
        patience = _MOST_LOOKS
        while patience and target.cancellation and (silence := connection.silent_seconds) < _SILENCE_SECONDS:
            # A stop may last as long as it likes.
            patience -= silence > 0
            self._thread.turn.wait(0.002)
        return not self._take(target)

    def _on_cancel_wanted(self, _: Interpreter) -> list[str]:
        return self._take(self._own) if self._own else []

    def _take(self, target: Offspring) -> list[str]:
        with self._family.lock:
            words, target.cancellation = target.cancellation, []
        return words
