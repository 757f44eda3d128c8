"""The port that an agent connects to. Whoever is let in runs code, so it is loopback and a token."""

import os
import selectors
import socket
import time
from collections.abc import Callable, Mapping
from functools import cache

from . import lists
from .agent import agent_source
from .wire import Connection, open_log

OLDEST_TCL = (8, 5)
_OLDEST_PATCH_LEVELS: dict[tuple[int, ...], tuple[int, ...]] = {(8, 5): (8, 5, 19), (8, 6): (8, 6, 6)}
"""Earlier ones crash, or lack what the agent uses."""
_GREETING_SECONDS = 5.0
_GREETING_BYTES = 100
_MOST_STRANGERS = 64


class StartError(Exception):
    """Tcl could not be started or reached. The message is for the user."""


class Listener:
    """Accepts agents that know the token. Strangers are read without blocking, and dropped."""

    def __init__(self, port: int = 0) -> None:
        if path := os.environ.get("TCLDBG_LOG"):
            try:
                open_log(path).close()
            except OSError as error:
                raise StartError(f"cannot write to TCLDBG_LOG, {path}: {error.strerror}") from error
        try:
            self._socket = socket.create_server(("127.0.0.1", port))
        except (OSError, OverflowError) as error:
            raise StartError(f"cannot listen on 127.0.0.1:{port}: {error}") from error
        self._socket.setblocking(False)
        self.port: int = self._socket.getsockname()[1]
        self._token = os.urandom(16).hex()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._socket, selectors.EVENT_READ)
        self._strangers: dict[socket.socket, tuple[float, bytes]] = {}

    def connect_script(self, ticket: str = "") -> str:
        """One line of Tcl that connects and runs what it is sent. It holds the token."""
        return connect_script(*self.address(ticket))

    def address(self, ticket: str = "") -> list[str]:
        """The port, and what a greeting starts with."""
        return [str(self.port), f"{self._token} {ticket}".rstrip()]

    def accept(
        self,
        *,
        in_place: bool,
        launched: bool,
        keep_waiting: Callable[[], bool],
        boot: str = "boot",
        settings: Mapping[str, str] = {},
    ) -> Connection | None:
        """The next agent, about to call `ready`; None once `keep_waiting` says no. `boot` names its first code."""
        if arrival := self.accept_peer(keep_waiting):
            connection, version = arrival
            check_version(connection, version, launched)
            connection.send_text(boot_command(in_place, launched, boot, tuple(settings.items())))
            return connection
        return None

    def accept_peer(self, keep_waiting: Callable[[], bool]) -> tuple[Connection, str] | None:
        """The next peer that knows the token, and the rest of its greeting. It waits for a script."""
        while True:
            last_look = not keep_waiting()
            for key, _ in self._selector.select(0 if last_look else 0.05):
                peer = key.fileobj
                assert isinstance(peer, socket.socket)
                if peer is self._socket:
                    self._admit()
                elif peer in self._strangers and (version := self._read_greeting(peer)):
                    peer.setblocking(True)
                    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    return Connection(peer), version
            if last_look:
                return None
            for stranger, (deadline, _) in list(self._strangers.items()):
                if deadline < time.monotonic():
                    self._drop(stranger)

    def close(self) -> None:
        for stranger in list(self._strangers):
            self._drop(stranger)
        self._selector.close()
        self._socket.close()

    def _admit(self) -> None:
        try:
            peer, _ = self._socket.accept()
        except OSError:
            return
        if len(self._strangers) >= _MOST_STRANGERS:
            self._drop(next(iter(self._strangers)))
        peer.setblocking(False)
        self._strangers[peer] = (time.monotonic() + _GREETING_SECONDS, b"")
        self._selector.register(peer, selectors.EVENT_READ)

    def _read_greeting(self, peer: socket.socket) -> str | None:
        """The peer's Tcl version, once it has sent a whole line with the right token."""
        from hmac import compare_digest

        deadline, greeting = self._strangers[peer]
        try:
            more = peer.recv(_GREETING_BYTES)
        except OSError:
            more = b""
        greeting += more
        if more and not greeting.endswith(b"\n") and len(greeting) < _GREETING_BYTES:
            self._strangers[peer] = (deadline, greeting)
            return None
        token, _, version = greeting.strip().partition(b" ")
        if not (version and compare_digest(token, self._token.encode())):
            self._drop(peer)
            return None
        self._forget(peer)
        return version.decode("ascii", "replace")

    def _forget(self, peer: socket.socket) -> None:
        self._selector.unregister(peer)
        del self._strangers[peer]

    def _drop(self, peer: socket.socket) -> None:
        self._forget(peer)
        peer.close()


def connect_script(port: str, token: str) -> str:
    # A proc, not `apply`: a Tcl too old for us must get far enough to tell its version.
    return (
        f"proc ::tcldbg_connect {{}} {{set s [socket 127.0.0.1 {port}]; "
        f'fconfigure $s -translation binary; puts $s "{token} [info patchlevel]"; flush $s; '
        'if {[gets $s n] < 1} {close $s; error "tcldbg refused the token"}; '
        "eval [encoding convertfrom utf-8 [read $s $n]]}; "
        "::tcldbg_connect; rename ::tcldbg_connect {}"
    )


def check_version(connection: Connection, version: str, launched: bool) -> None:
    numbers = version_numbers(version)
    if numbers < _OLDEST_PATCH_LEVELS.get(numbers[:2], OLDEST_TCL):
        oldest = (".".join(map(str, each)) for each in _OLDEST_PATCH_LEVELS.values())
        need = f"tcldbg needs {' or '.join(oldest)} or a later release of either, or Tcl 9"
        connection.send_text("close $s; exit 2" if launched else f"close $s; error {{{need}}}")
        connection.close()
        raise StartError(f"this is Tcl {version}, and {need}: choose another with --tclsh")


@cache
def boot_command(
    in_place: bool, launched: bool, name: str = "boot", more: tuple[tuple[str, str], ...] = ()
) -> str:
    """Installs the agent, on the socket in `s`."""
    settings = {"inPlace": in_place, "launched": launched, **dict(more)}
    settings_and_code = settings | {
        each: agent_source(each) for each in ("link", "shell", "core") if name != "rejoin"
    }
    boot = lists.join(["socket settings", agent_source(name)])
    return f"apply {lists.quote(boot)} $s {lists.quote(lists.to_tcl(settings_and_code))}"


def version_numbers(patchlevel: str) -> tuple[int, ...]:
    """`8.6.13` as (8, 6, 13); `9.0b2` as (9, 0)."""
    release = patchlevel.replace("b", "a").partition("a")[0]
    return tuple(int(part) for part in release.split(".") if part.isdigit())
