"""The framing of a recording's file. docs/backward.md has the format.

The agent appends the frames that hold Tcl lists, and we append those that hold JSON. Each writes while the other
waits for it.
"""

import json
import os
import re
import stat
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from tcldbg.errors import SessionError

VERSION = 1
_TITLE = b"tcldbg recording "
_HEAD = re.compile(rb"([a-z]+) (\d{1,18}) (\d{1,18}) (\d{1,10})\n")


class Frame(NamedTuple):
    kind: str
    moment: int
    data: bytes
    end: int
    """Its offset in the file."""

    @property
    def text(self) -> str:
        return self.data.decode("utf-8", "surrogatepass")

    @property
    def fields(self) -> Any:
        return json.loads(self.data)


def create(path: str) -> None:
    """An old file is replaced and not reused, so that nobody who could read that can read this."""
    try:
        if os.path.lexists(path):
            if not stat.S_ISREG(os.lstat(path).st_mode):
                raise SessionError(f"cannot record to {path}: it is not a regular file")
            with open(path, "rb") as old:
                if old.read(len(_TITLE)) not in (_TITLE, b""):
                    raise SessionError(f"{path} exists and is not a recording: choose another name")
            os.remove(path)
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(b"%b%d\n" % (_TITLE, VERSION))
    except OSError as error:
        raise SessionError(f"cannot write to {path}: {(error.strerror or '').lower()}") from error


def framed(kind: str, moment: int, fields: object) -> bytes:
    data = json.dumps(fields, separators=(",", ":")).encode()
    return b"%b %d %d %d\n%b\n" % (kind.encode(), moment, len(data), zlib.crc32(data), data)


def read_frames(path: str, offset: int = 0) -> Iterator[Frame]:
    """Up to the first that is cut short or damaged."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise SessionError(f"{path} is not a recording")
        with open(path, "rb") as file:
            _check_title(path, file.readline(40))
            size = os.fstat(file.fileno()).st_size
            file.seek(offset or file.tell())
            while (head := _HEAD.fullmatch(file.readline(100))) and int(head[3]) < size:
                data = file.read(int(head[3]))
                if file.read(1) != b"\n" or zlib.crc32(data) != int(head[4]):
                    return
                yield Frame(head[1].decode(), int(head[2]), data, file.tell())
    except OSError as error:
        raise SessionError(f"cannot read {path}: {(error.strerror or '').lower()}") from error


def _check_title(path: str, line: bytes) -> None:
    version = line.removeprefix(_TITLE).strip()
    if not (line.startswith(_TITLE) and version.isdigit()):
        raise SessionError(f"{path} is not a recording: `tcldbg record -o FILE SCRIPT` makes one")
    if int(version) != VERSION:
        raise SessionError(
            f"{path} is a recording of version {int(version)}, and this tcldbg reads version {VERSION}"
        )
