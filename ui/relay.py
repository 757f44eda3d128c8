"""Joins the program's terminal to the user's own while no UI is shown, so that one can take over later."""

import os
import select
import signal
import tempfile
import termios
import threading
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from .pseudo_terminal import PseudoTerminal

_LOOK_SECONDS = 0.1


@contextmanager
def relayed(terminal: PseudoTerminal) -> Iterator[None]:
    keyboard = _Keyboard(terminal)
    terminal.copy = _write
    keyboard.start()
    try:
        yield
    finally:
        terminal.drain()
        terminal.copy = None
        keyboard.finish()


@contextmanager
def printed_afterwards(terminal: PseudoTerminal) -> Iterator[None]:
    """What the program prints under the UI would be lost with its screen."""
    with tempfile.TemporaryFile(buffering=0) as kept:
        terminal.copy = kept.write
        try:
            yield
        finally:
            terminal.drain()
            terminal.copy = None
            kept.seek(0)
            while data := kept.read(1 << 16):
                _write(data)


class _Keyboard(threading.Thread):
    """Passes on each key as it is, and the window's size. A job in the background leaves the terminal alone."""

    def __init__(self, terminal: PseudoTerminal) -> None:
        super().__init__(name="tcldbg-keyboard", daemon=True)
        self._terminal = terminal
        self._usual_mode: list[Any] | None = None
        self._finished, self._finishing = os.pipe()

    def finish(self) -> None:
        os.close(self._finishing)
        self.join()
        os.close(self._finished)

    def run(self) -> None:
        with suppress(OSError, termios.error):
            try:
                while self._pass_on():
                    pass
            finally:
                self._give_back()

    def _pass_on(self) -> bool:
        self._terminal.resize(*termios.tcgetwinsize(1))
        is_ours = self._terminal.is_open and _is_in_foreground()
        if is_ours and self._usual_mode is None:
            self._usual_mode = termios.tcgetattr(0)
            tty.setraw(0, termios.TCSANOW)
        patience = _LOOK_SECONDS if self._terminal.is_open else 0.002
        ready = select.select([self._finished, *[0] * is_ours], [], [], patience)[0]
        if self._finished in ready:
            return False
        if not ready:
            return True
        keys = os.read(0, 4096)
        if self._terminal.suspends(keys):
            with self._terminal.program_held():
                self._give_back()
                os.killpg(0, signal.SIGTSTP)
                # The signal may go to another thread, and take a moment to stop this one.
                select.select([self._finished], [], [], _LOOK_SECONDS)
        else:
            self._terminal.send(keys)
        return bool(keys)

    def _give_back(self) -> None:
        mode, self._usual_mode = self._usual_mode, None
        if mode:
            termios.tcsetattr(0, termios.TCSANOW, mode)


def _is_in_foreground() -> bool:
    try:
        return os.tcgetpgrp(0) == os.getpgrp()
    except OSError:
        # It is not our controlling terminal, so job control does not apply.
        return True


def _write(data: bytes) -> None:
    with suppress(OSError):
        while data:
            data = data[os.write(1, data) :]
