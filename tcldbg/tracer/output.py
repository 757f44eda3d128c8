"""Where a report goes. A failure to write is kept, so that it cannot disturb the program."""

import os
import select
from contextlib import suppress

from tcldbg.errors import SessionError
from tcldbg.messages import warn

_STDOUT, _STDERR = 1, 2


class Output:
    def __init__(self, path: str | None, script: str) -> None:
        """No `path` means stderr, and `-` stdout."""
        self.error: OSError | None = None
        self.is_shared = path in (None, "-")
        """Whether the program writes there too."""
        self._name = {None: "stderr", "-": "stdout"}.get(path, path)
        self._descriptor = _STDERR if path is None else _STDOUT if path == "-" else _create(path, script)
        self.is_coloured = os.isatty(self._descriptor) and not os.environ.get("NO_COLOR")

    @property
    def has_lost_its_reader(self) -> bool:
        return isinstance(self.error, BrokenPipeError)

    @property
    def columns(self) -> int | None:
        """None unless it is a terminal."""
        with suppress(OSError):
            return os.get_terminal_size(self._descriptor).columns or None
        return None

    def write(self, text: str) -> None:
        data = memoryview(text.encode("utf-8", "backslashreplace"))
        while data and not self.error:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:
                # The program has made a stream that we share non-blocking.
                select.select([], [self._descriptor], [])
            except OSError as error:
                self._fail(error)

    def close(self) -> None:
        if not self.is_shared:
            try:
                os.close(self._descriptor)
            except OSError as error:
                self._fail(error)

    def paint(self, text: str, colour: str) -> str:
        """`colour` is an SGR code."""
        return f"\x1b[{colour}m{text}\x1b[0m" if self.is_coloured and colour and text else text

    def _fail(self, error: OSError) -> None:
        self.error = error
        if not self.has_lost_its_reader:
            warn(f"cannot write to {self._name}: {_reason(error)}; the report is incomplete")


def _create(path: str, script: str) -> int:
    with suppress(OSError):
        if os.path.samefile(path, script):
            raise SessionError(f"-o {path} would overwrite the script")
    try:
        return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    except OSError as error:
        raise SessionError(f"cannot write to {path}: {_reason(error)}") from error


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
