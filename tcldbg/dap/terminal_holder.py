"""Runs in the editor's terminal. It lends that to the adapter, and keeps the shell from reading it."""

import json
import signal
import socket
import sys
from contextlib import suppress

from tcldbg.interp.process import users_environment


def hold(address: str) -> None:
    """Sends our streams, our environment as one line, then an empty line for each Ctrl-C."""
    with socket.socket(socket.AF_UNIX) as adapter:
        try:
            adapter.connect(address)
        except OSError:
            sys.exit("tcldbg: the debugger that asked for this terminal has gone")
        # Ctrl-Z would give the terminal back to the shell while the program still reads it.
        signal.signal(signal.SIGTSTP, signal.SIG_IGN)
        signal.signal(signal.SIGINT, lambda *_: adapter.sendall(b"\n"))
        with suppress(OSError):
            socket.send_fds(adapter, [b"\0"], [0, 1, 2])
            adapter.sendall(json.dumps(users_environment()).encode() + b"\n")
            adapter.recv(1)


if __name__ == "__main__":
    hold(sys.argv[1])
