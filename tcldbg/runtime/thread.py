"""One thread of the program: its connection, its interpreters, and who answers their calls."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Concatenate, ParamSpec, TypeVar

from tcldbg.interp import lists
from tcldbg.interp.binding import Agent, read_arguments, tcl_name
from tcldbg.interp.protocol import MAIN_INTERP, Calls, RawFrame
from tcldbg.interp.wire import AgentError, Connection, Disconnected, Handler

P = ParamSpec("P")
R = TypeVar("R")

_NEVER_FROM_A_CHILD = (Calls.ready, Calls.main_script, Calls.entry, Calls.uncaught)


class Interpreter(Agent):
    def __init__(self, connection: Connection, path: str) -> None:
        super().__init__(connection, path)
        self.is_safe = False
        self.main = self
        self.version = ""
        """Only the main one's is set."""
        self.frames: list[RawFrame] = []
        """The stack as it was last read."""
        self._settings: dict[object, object] = {}
        self.gets_jobs = False
        """Another thread may send it scripts."""
        self.has_ticks = True
        """Whether it can be entered while it is busy."""

    @property
    def is_tcl85(self) -> bool:
        return self.main.version.startswith("8.5")

    def tell(self, request: Callable[P, object], *arguments: P.args, **keywords: P.kwargs) -> bool:
        """Sends a setting, unless the agent has it already. Returns whether it was news."""
        if self._settings.get(request) == arguments:
            return False
        request(*arguments, **keywords)
        self._settings[request] = arguments
        return True

    def is_ancestor_of(self, other: "Interpreter") -> bool:
        mine, theirs = lists.split(self.path), lists.split(other.path)
        return len(mine) < len(theirs) and theirs[: len(mine)] == mine


class Thread:
    """Iterating gives the interpreters that have an agent, parents first.

    The engine's state belongs to the Python thread that holds `turn`. That is the one in `serve`, for as long as
    it answers a call. At a stop it lets go, and a front's thread takes the turn for each request.
    """

    def __init__(self, notice: Callable[[str], None], number: int = 1) -> None:
        self.number = number
        self.turn = threading.Condition(threading.RLock())
        self.connection: Connection | None = None
        self.interpreters: dict[str, Interpreter] = {}
        self._notice = notice
        self._handlers: dict[object, Callable[..., object]] = {Calls.fault: self._on_fault}

    def __iter__(self) -> Iterator[Interpreter]:
        return iter([*self.interpreters.values()])

    @property
    def main(self) -> Interpreter:
        return self.interpreters[MAIN_INTERP]

    def on(
        self,
        call: Callable[Concatenate[Calls, P], R],
        handler: Callable[Concatenate[Interpreter, P], R | None],
    ) -> None:
        """A call that nobody answers gets the empty string."""
        assert call not in self._handlers
        self._handlers[call] = handler

    def serve(
        self, connection: Connection, parts: Iterable[str] = (), frames: Iterable[RawFrame] = ()
    ) -> None:
        """Answers calls until the program goes away, then raises Disconnected.

        `parts` and `frames` are what the agent of a forked process has from its parent.
        """
        main = self.adopt(connection)
        main.parts.update(parts)
        main.frames += frames
        connection.serve()

    def adopt(self, connection: Connection) -> Interpreter:
        self.interpreters[MAIN_INTERP] = Interpreter(connection, MAIN_INTERP)
        calls = {name: call for name, call in vars(Calls).items() if not name.startswith("_")}
        connection.handlers = {
            tcl_name(name): self._answerer(connection, call) for name, call in calls.items()
        }
        self.connection = connection
        return self.main

    def _answerer(self, connection: Connection, call: Callable[..., object]) -> Handler:
        def answer(*words: str) -> object:
            interp, handler = self.interpreters.get(connection.caller), self._handlers.get(call)
            if not (interp and handler) or (interp.path and call in _NEVER_FROM_A_CHILD):
                return ""
            with self.turn:
                try:
                    return handler(interp, *read_arguments(call, words))
                except Disconnected:
                    raise
                except Exception as error:
                    # The program must go on as if nothing had happened, whatever went wrong in here.
                    detail = error.reply.options if isinstance(error, AgentError) else _where(error)
                    self._on_fault(interp, f"{error!r} in {call.__name__} ({detail})")
                    return ""

        return answer

    def _on_fault(self, interp: Interpreter, details: str) -> None:
        if not interp.is_safe:
            self._notice(f"internal error, please report it: {details}")


def _where(error: Exception) -> str:
    from traceback import extract_tb

    frames = extract_tb(error.__traceback__)[::-1]
    return " < ".join(f"{os.path.basename(frame.filename)}:{frame.lineno}" for frame in frames)
