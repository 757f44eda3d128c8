"""The terminal that the program runs on: a new pseudo-terminal for each launch."""

import os
import select
import signal
import termios
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from tcldbg.session import Stdio

_MOST_UNREAD_BYTES = 1 << 20
_RESTARTED = "\x1b[0;2m── restarted ──\x1b[0m\n".encode()


class PseudoTerminal:
    """Output is read as fast as it comes, so the program never waits for the screen. The oldest gives way."""

    def __init__(self) -> None:
        self.copy: Callable[[bytes], object] | None = None
        """Gets all output too. The program waits for it."""
        self._reading = threading.Lock()
        self._lock = threading.Lock()
        self._unread: deque[bytes] = deque()
        self._unread_bytes = 0
        self._last_byte = b""
        self._size = (24, 80)
        self._master = self._slave = self._probe = -1

    def open(self) -> Stdio:
        self.close()
        if self._last_byte:
            self._keep(b"\n" * (self._last_byte != b"\n") + _RESTARTED)
        master, slave = os.openpty()
        os.set_blocking(master, False)
        with self._lock:
            self._master, self._slave = master, slave
            self._probe = os.open(os.ttyname(slave), os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        self.resize(*self._size)
        _erase_whole_characters(slave)
        threading.Thread(target=self._read, args=(master,), name="tcldbg-output", daemon=True).start()
        return Stdio(slave, slave, slave, own_session=True)

    def close(self) -> None:
        """The reader closes the master once the program's side has no more users."""
        with self._lock:
            if self._slave >= 0:
                os.close(self._slave)
                os.close(self._probe)
            self._master = self._slave = self._probe = -1

    def take(self) -> bytes:
        """What the program has written since the last call."""
        with self._lock:
            chunks, self._unread, self._unread_bytes = self._unread, deque(), 0
        return b"".join(chunks)

    def drain(self) -> None:
        """Returns once all that the program has written so far has been read."""
        with self._reading, suppress(OSError):
            # A child that it has left running may never stop writing, but a terminal holds no more than this.
            for _ in range(64):
                self._read_once(self._master)

    def suspends(self, keys: bytes) -> bool:
        """Whether the program's terminal takes this for Ctrl-Z."""
        with self._lock, suppress(termios.error, ValueError):
            attributes = termios.tcgetattr(self._slave)
            return bool(attributes[3] & termios.ISIG) and keys == attributes[6][termios.VSUSP]
        return False

    @contextmanager
    def program_held(self) -> Iterator[None]:
        """Ctrl-Z itself does nothing to a program that has no shell on its terminal."""
        self._signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._signal(signal.SIGCONT)

    def send(self, data: bytes) -> bool:
        """Whether the terminal took all of it."""
        with self._lock, suppress(OSError):
            return os.write(self._master, data) == len(data)
        return False

    def resize(self, rows: int, columns: int) -> None:
        self._size = (rows, columns)
        with self._lock, suppress(termios.error, ValueError):
            termios.tcsetwinsize(self._slave, self._size)

    @property
    def is_open(self) -> bool:
        """False for a host that has attached, which keeps its own terminal."""
        return self._slave >= 0

    @property
    def is_being_read(self) -> bool:
        """Whether the program waits for a line. Linux then refuses another reader, even of no bytes.

        Other systems do not, and there this is always False.
        """
        with self._lock:
            try:
                os.read(self._probe, 0)
            except OSError as error:
                return isinstance(error, BlockingIOError)
        return False

    def _signal(self, number: int) -> None:
        with self._lock, suppress(OSError):
            if (group := os.tcgetpgrp(self._master)) > 0:
                os.killpg(group, number)

    def _read(self, master: int) -> None:
        # Not `poll`, which on macOS does not support devices.
        with suppress(OSError):
            while select.select([master], [], [])[0]:
                with self._reading, suppress(BlockingIOError):
                    if not self._read_once(master):
                        break
        with self._reading, self._lock:
            if self._master == master:
                self._master = -1
            os.close(master)

    def _read_once(self, master: int) -> bool:
        if chunk := os.read(master, 1 << 16):
            self._keep(chunk)
            if copy := self.copy:
                with suppress(OSError):
                    copy(chunk)
        return bool(chunk)

    def _keep(self, chunk: bytes) -> None:
        with self._lock:
            self._last_byte = chunk[-1:]
            self._unread.append(chunk)
            self._unread_bytes += len(chunk)
            while self._unread_bytes > _MOST_UNREAD_BYTES:
                self._unread_bytes -= len(self._unread.popleft())


def _erase_whole_characters(slave: int) -> None:
    """Without IUTF8, which Python's termios does not name, Backspace takes one byte of an accented letter."""
    attributes = termios.tcgetattr(slave)
    attributes[0] |= 0x4000
    termios.tcsetattr(slave, termios.TCSANOW, attributes)
