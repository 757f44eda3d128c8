"""The conversation with the agent.

A message is a Tcl list, sent as its length in bytes, a newline, and its UTF-8. The conversation nests like
a call stack: the agent *calls* Python and waits, and until Python returns it may *run* commands in Tcl,
which may call Python again. Only `note`, `poll` and `cancel` stand outside that order.

`protocol.py` lists the calls. With TCLDBG_LOG=FILE each message is appended to that file.
"""

import os
import re
import socket
import threading
import time
from collections.abc import Callable, Container
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from . import lists
from .protocol import MAIN_INTERP

MAX_MESSAGE_BYTES = 1 << 30
_LOGGED_BYTES = 4000
_SURROGATE = re.compile("[\ud800-\udfff]")


class Disconnected(Exception):
    """The Tcl process ended, or said something that is not a message."""


class GarbledMessage(Disconnected):
    """What arrived cannot have come from the agent."""


class AgentError(Exception):
    """A command that was not expected to fail did."""

    def __init__(self, reply: "Reply") -> None:
        super().__init__(reply.result)
        self.reply = reply


class Reply(NamedTuple):
    """How a command ended. `options` is the text of Tcl's return options, empty when `code` is 0."""

    code: int
    result: str
    options: str


Handler = Callable[..., object]


class Connection:
    """One agent's socket. Handlers get the call's words as strings; what they return goes back to Tcl."""

    def __init__(self, peer: socket.socket) -> None:
        self.handlers: dict[str, Handler] = {}
        self.caller = MAIN_INTERP
        """The path of the interpreter whose call is being handled."""
        self._open_calls = 0
        self._last_handled = 0.0
        self._socket = peer
        self._reader = peer.makefile("rb")
        self._sending = threading.Lock()
        self._turn = threading.RLock()
        self._log = _open_log(peer.fileno())

    def run(self, *words: object, interp: str | None = None) -> Reply:
        """Run a command in the agent's namespace. Only while the agent waits for a call to return."""
        with self._turn:
            if interp is None or interp == self.caller:
                self.send("run", words)
            else:
                self.send("within", interp, words)
            while True:
                message = self._receive()
                if message[1] == "done":
                    return _reply(message)
                self._dispatch(message)

    def ask(self, *words: object, interp: str | None = None) -> str:
        """The result of a command that should not fail."""
        reply = self.run(*words, interp=interp)
        if reply.code:
            raise AgentError(reply)
        return reply.result

    def serve(self) -> None:
        """Handle the agent's calls until it goes away, then raise Disconnected."""
        while True:
            self._dispatch(self._receive())

    def wait_for_call(self, name: str) -> list[str]:
        """Handle calls until `name` comes, and leave that one open: the agent waits, so `run` works."""
        return self.wait_for_any([name])[1]

    def wait_for_any(self, names: Container[str]) -> tuple[str, list[str]]:
        while True:
            message = self._receive()
            if message[1] == "call" and message[2] in names:
                return message[2], message[3:]
            self._dispatch(message)

    def request_poll(self) -> None:
        """Ask a running program to call `poll` as soon as it can. Safe from any thread."""
        with suppress(Disconnected):
            self.send("poll")

    def cancel(self) -> None:
        """Abort the script that `::tcldbg::link cancellable` is evaluating. Safe from any thread."""
        with suppress(Disconnected):
            self.send("cancel")

    def send(self, *words: object) -> None:
        self.send_text(lists.join(words))

    def send_text(self, text: str) -> None:
        data = text.encode("utf-8", "surrogatepass")
        if self._log:
            self._log(">", data)
        try:
            with self._sending:
                self._socket.sendall(b"%d\n%b" % (len(data), data))
        except OSError as error:
            raise Disconnected("the Tcl process has ended") from error

    @property
    def has_ended(self) -> bool:
        """Whether the other side has gone. Only for while the agent waits."""
        try:
            return not self._socket.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
        except OSError as error:
            return not isinstance(error, BlockingIOError)

    @property
    def silent_seconds(self) -> float:
        """For how long the agent has neither sent anything nor waited for an answer."""
        return 0.0 if self._open_calls else time.monotonic() - self._last_handled

    def hang_up(self) -> None:
        """Ends the conversation, and leaves closing to the thread that reads."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        # Shutting down first wakes a thread that is blocked in a read.
        self.hang_up()
        self._reader.close()
        self._socket.close()

    def _dispatch(self, message: list[str]) -> None:
        interp, kind, name, *arguments = message
        handler = self.handlers.get(name)
        if interp != MAIN_INTERP and (handler is None or kind not in ("call", "note")):
            # A sandbox can send what it likes, and must not be able to end the program that way.
            if kind != "note":
                self.send("return", "")
            return
        if handler is None or kind not in ("call", "note"):
            raise GarbledMessage(f"the agent sent an unknown message: {kind[:20]} {name[:40]}")
        if kind == "note":
            self._acknowledge()
        outer, self.caller = self.caller, interp
        self._open_calls += 1
        try:
            result = handler(*arguments)
        finally:
            self.caller, self._last_handled = outer, time.monotonic()
            self._open_calls -= 1
        if kind == "call":
            self.send("return", result)

    def _acknowledge(self) -> None:
        """Tcl cannot turn Nagle's algorithm off, so its next message would wait 40 ms for a delayed ACK."""
        if hasattr(socket, "TCP_QUICKACK"):
            with suppress(OSError):
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)

    def _receive(self) -> list[str]:
        try:
            header = self._reader.readline(12)
            if not header:
                raise Disconnected("the Tcl process has ended")
            if not header.rstrip(b"\n").isdigit() or int(header) > MAX_MESSAGE_BYTES:
                raise GarbledMessage(f"the agent sent {header!r} where a message should start")
            data = self._reader.read(int(header))
        except (OSError, ValueError) as error:
            raise Disconnected("the Tcl process has ended") from error
        if self._log:
            self._log("<", data)
        if len(data) < int(header):
            raise GarbledMessage("the agent's message was cut short")
        try:
            message = lists.split(_decode(data))
        except ValueError as error:
            raise GarbledMessage(f"the agent sent a malformed message: {error}") from error
        if len(message) < 3 and message and message[0] != MAIN_INTERP:
            return [*message, "", ""][:3]
        if len(message) < 3:
            raise GarbledMessage("the agent sent an incomplete message")
        return message


def _open_log(number: int) -> Callable[[str, bytes], None] | None:
    """The token is not in it: that is checked before there is a connection. The program's values are."""
    path = os.environ.get("TCLDBG_LOG")
    if not path:
        return None
    started = time.monotonic()

    def log(direction: str, data: bytes) -> None:
        shown = data[:_LOGGED_BYTES].replace(b"\n", b"\\n") + b"..." * (len(data) > _LOGGED_BYTES)
        head = f"{time.monotonic() - started:9.4f} {os.getpid()}.{number} {direction} "
        with suppress(OSError), open_log(path) as file:
            file.write(head.encode() + shown + b"\n")

    return log


def open_log(path: str) -> BinaryIO:
    return open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), "wb")


def _reply(message: list[str]) -> Reply:
    try:
        code, result, options = message[2:]
        return Reply(int(code), result, options)
    except ValueError as error:
        raise GarbledMessage("the agent sent a malformed reply") from error


def _decode(data: bytes) -> str:
    text = data.decode("utf-8", "surrogatepass")
    if not text.isascii() and _SURROGATE.search(text):
        # Older 8.6 releases send a character beyond U+FFFF as two surrogates.
        # They also clip a value between the two.
        text = re.sub("[\ud800-\udbff]…", "…", text)
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    return text
