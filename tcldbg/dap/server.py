"""The threads of the server: one reads requests, one answers them in order, and the caller's cleans up."""

from __future__ import annotations

import os
import signal
import threading
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue

from tcldbg.errors import NotStoppedError
from tcldbg.interp.listener import StartError
from tcldbg.session import SessionError

from .adapter import Adapter
from .channel import Channel, Json
from .fields import Fields

_PATIENCE = 1.0
"""How long an end waits for the requests before it, one of which may be an endless evaluation."""
_CLEANUP_PATIENCE = 3.0
_ENDING = ("terminate", "disconnect", "restart")
# Editors show any other failure in the place that asked.
_SHOWN_TO_USER = ("initialize", "launch", "attach", "restart", "configurationDone", "restartFrame", "goto")


def serve_stdio() -> int:
    # Nothing else in this process, or started by it, may touch the protocol's streams.
    incoming, outgoing = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    server = Server(incoming, outgoing)
    # Neovim ends an adapter with SIGINT, and warns of any exit code but 0.
    signal.signal(signal.SIGINT, lambda *_: server.end())
    server.serve()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    return 0


class Server:
    def __init__(self, incoming: int, outgoing: int) -> None:
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._is_over = threading.Event()
        self._leaving = threading.Event()
        self._channel = Channel(incoming, outgoing, on_broken=self._is_over.set)
        self._adapter = Adapter(self._channel, self._jobs.put, self._leaving)
        self._handlers = self._adapter.handlers() | {"cancel": lambda _: None}
        self._in_hand: Json = {}

    def serve(self) -> None:
        """Returns when the editor disconnects or goes away. The program has ended or been let go by then."""
        worker = _start(self._work)
        _start(self._read)
        try:
            self._is_over.wait()
        finally:
            self._leaving.set()
            self._jobs.put(None)
            worker.join(_PATIENCE)
            if debuggee := self._adapter.debuggee:
                # Closing joins the session's thread, which may be writing to an editor that no longer reads.
                _start(debuggee.close).join(_CLEANUP_PATIENCE)

    def end(self) -> None:
        # A signal's handler must not take the lock that the interrupted thread may hold.
        _start(self._is_over.set)

    def _read(self) -> None:
        try:
            for request in self._channel.requests():
                if isinstance(request, str):
                    self._jobs.put(partial(self._channel.refuse, {}, request))
                else:
                    self._jobs.put(partial(self._answer, request, self._make_way_for(request)))
        finally:
            self._is_over.set()

    def _make_way_for(self, request: Json) -> threading.Timer | None:
        """Some requests must not wait for an evaluation. Cancel the timer when their turn comes."""
        command, arguments = request.get("command"), request.get("arguments")
        in_hand, debuggee = self._in_hand, self._adapter.debuggee
        if command == "disconnect":
            self._leaving.set()
        if debuggee is None:
            return None
        is_cancelled = (
            command == "cancel"
            and isinstance(arguments, dict)
            and arguments.get("requestId") == in_hand.get("seq")
        )
        if in_hand.get("command") == "evaluate" and (command == "pause" or is_cancelled):
            debuggee.session.pause()
        if command not in _ENDING:
            return None
        timer = threading.Timer(_PATIENCE, self._end_evaluation)
        timer.daemon = True
        timer.start()
        return timer

    def _end_evaluation(self) -> None:
        if self._in_hand.get("command") not in _ENDING and self._adapter.debuggee:
            self._adapter.debuggee.session.pause()
            self._adapter.debuggee.session.close()

    def _work(self) -> None:
        for job in iter(self._jobs.get, None):
            try:
                job()
            except Exception as error:
                self._adapter.say(_internal(error))

    def _answer(self, request: Json, timer: threading.Timer | None) -> None:
        if timer:
            timer.cancel()
        self._in_hand = request
        try:
            body = self._handle(Fields(request))
        except Exception as error:
            problem = str(error) if isinstance(error, SessionError | StartError) else _internal(error)
            code = "notStopped" if isinstance(error, NotStoppedError) else ""
            self._channel.refuse(
                request, problem, show_user=request.get("command") in _SHOWN_TO_USER, code=code
            )
        else:
            self._channel.respond(request, body)
            if request["command"] == "disconnect":
                self._is_over.set()
        finally:
            self._in_hand = {}

    def _handle(self, request: Fields) -> Json | None:
        request.need("seq", int)
        if request.need("type", str) != "request":
            raise SessionError('"type" must be "request"')
        command = request.need("command", str)
        if command not in self._handlers:
            raise SessionError(f"tcldbg does not support the request {command!r}")
        return self._handlers[command](request.part("arguments"))


def _start(function: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=function, name="tcldbg-dap", daemon=True)
    thread.start()
    return thread


def _internal(error: Exception) -> str:
    return f"internal error, please report it: {error!r}"
