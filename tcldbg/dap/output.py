"""The program's standard streams when it has no terminal: no input, and output as events."""

import codecs
import os
import select
import subprocess
import threading
from contextlib import suppress

from tcldbg.interp.process import users_environment
from tcldbg.session import Stdio

from .channel import Channel

# The most that Linux lets a pipe hold, so one read empties it.
_PIPE_BYTES = 1 << 20


class OutputEvents:
    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._reading = threading.Lock()
        (out, out_end), (err, err_end) = os.pipe(), os.pipe()
        decoder = codecs.getincrementaldecoder("utf-8")
        self._pipes = {
            out: ("stdout", decoder("backslashreplace")),
            err: ("stderr", decoder("backslashreplace")),
        }
        self._program_ends = (os.open(os.devnull, os.O_RDONLY), out_end, err_end)
        self.stdio = Stdio(*self._program_ends, own_session=True)
        self.environment = users_environment()
        for pipe in self._pipes:
            os.set_blocking(pipe, False)
        threading.Thread(target=self._forward, name="tcldbg-output", daemon=True).start()

    def flush(self, *, final: bool = False) -> None:
        """Sends all that has been written. No end of file is awaited: the program's children may live on."""
        with self._reading:
            for pipe, (category, decoder) in list(self._pipes.items()):
                data = None
                with suppress(BlockingIOError):
                    data = os.read(pipe, _PIPE_BYTES)
                if text := decoder.decode(data or b"", final):
                    self._channel.event("output", {"category": category, "output": text})
                if data == b"":
                    del self._pipes[pipe]

    def discard_from_now_on(self) -> None:
        """For a program that outlives us. Writing to a pipe that nobody reads would be an error."""
        self.flush()
        with self._reading:
            for pipe in self._pipes:
                os.set_blocking(pipe, True)
                null = subprocess.DEVNULL
                subprocess.Popen(["cat"], stdin=pipe, stdout=null, stderr=null, start_new_session=True)
            self._pipes.clear()

    def close(self) -> None:
        for descriptor in self._program_ends:
            os.close(descriptor)

    def _forward(self) -> None:
        pipes = list(self._pipes)
        while waiting := list(self._pipes):
            select.select(waiting, [], [])
            self.flush()
        for pipe in pipes:
            os.close(pipe)
