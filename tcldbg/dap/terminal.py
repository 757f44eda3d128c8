"""The program's standard streams when they are the editor's terminal.

The editor starts `terminal_holder` there, which lends us its descriptors. The program stays our own child,
so nothing secret passes through the editor or a command line.
"""

import json
import os
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from tcldbg.session import SessionError, Stdio

from .channel import Channel, Json

_PATIENCE = 60


class Terminal:
    def __init__(self, channel: Channel, request: Json, given_up: threading.Event) -> None:
        """`request` has the arguments of runInTerminal, but for the command."""
        try:
            self._holder = _start_holder(channel, request, given_up)
        except OSError as error:
            raise SessionError(f"cannot reach the editor's terminal: {error}") from error
        _, self._descriptors, _, _ = socket.recv_fds(self._holder, 1, 3)
        self._lines = self._holder.makefile("rb")
        self._is_closed = False
        for descriptor in self._descriptors:
            os.set_inheritable(descriptor, False)
        environment = self._lines.readline()
        if len(self._descriptors) != 3 or not environment.endswith(b"\n"):
            self.close()
            raise SessionError("the editor's terminal closed before the program started")
        self.environment: dict[str, str] = json.loads(environment)
        stdin, stdout, stderr = self._descriptors
        self.stdio = Stdio(stdin, stdout, stderr)

    def follow(self, on_interrupt: Callable[[], None], on_hangup: Callable[[], None]) -> None:
        def listen() -> None:
            with suppress(OSError), self._lines:
                for _ in self._lines:
                    on_interrupt()
            if not self._is_closed:
                on_hangup()

        threading.Thread(target=listen, name="tcldbg-terminal", daemon=True).start()

    def flush(self, *, final: bool = False) -> None:
        """The program's output does not pass through us."""

    def close(self) -> None:
        self._is_closed = True
        with suppress(OSError), self._holder:
            self._holder.shutdown(socket.SHUT_RDWR)
        for descriptor in self._descriptors:
            os.close(descriptor)


def _start_holder(channel: Channel, request: Json, given_up: threading.Event) -> socket.socket:
    with tempfile.TemporaryDirectory(prefix="tcldbg-") as folder, socket.socket(socket.AF_UNIX) as server:
        address = os.path.join(folder, "terminal")
        server.bind(address)
        server.listen()
        server.settimeout(0.05)
        refusals: list[str] = []
        command = [sys.executable, "-P", "-m", f"{__package__}.terminal_holder", address]
        channel.ask("runInTerminal", request | {"args": command}, refusals.append)
        deadline = time.monotonic() + _PATIENCE
        while not (refusals or given_up.is_set()) and time.monotonic() < deadline:
            with suppress(TimeoutError):
                return server.accept()[0]
    raise SessionError(f"the editor opened no terminal{f': {refusals[0]}' if refusals else ''}")
