"""What has been worked out from a text, kept in the user's cache folder. Losing any of it costs only time."""

import json
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from typing import Any

import tcldbg.code
import tcldbg.interp.syntax

_MOST_BYTES = 50_000_000
_DIGEST_LENGTH = 32


def remembered(text: str, compute: Callable[[], object]) -> Any:
    """What `compute` gives for this text, perhaps with lists in the place of its tuples."""
    name = _digest(_code_stamp() + text.encode("utf-8", "surrogatepass"))
    path = os.path.join(_folder(), name)
    with suppress(OSError), open(path, "rb") as file:
        digest, data = file.read(_DIGEST_LENGTH), file.read()
        if digest == _digest(name.encode() + data).encode():
            with suppress(OSError):
                os.utime(path)
            return json.loads(data)
    value = compute()
    data = json.dumps(value, separators=(",", ":")).encode()
    with suppress(OSError):
        _store(path, _digest(name.encode() + data).encode() + data)
    return value


def _folder() -> str:
    given = os.environ.get("XDG_CACHE_HOME", "")
    return os.path.join(
        given if os.path.isabs(given) else os.path.expanduser("~/.cache"), "tcldbg", "outlines"
    )


def _digest(data: bytes) -> str:
    return blake2b(data, digest_size=_DIGEST_LENGTH // 2).hexdigest()


@cache
def _code_stamp() -> bytes:
    """Another release, or an edited checkout, may read the same text in another way."""
    folders = [*tcldbg.code.__path__, *tcldbg.interp.syntax.__path__, os.path.dirname(__file__)]
    modules = (each for folder in folders for each in os.scandir(folder) if each.name.endswith(".py"))
    return repr(
        sorted((each.path, each.stat().st_size, each.stat().st_mtime_ns) for each in modules)
    ).encode()


def _store(path: str, data: bytes) -> None:
    """For its owner alone, as it has bits of the program's text. Runs side by side may store the same one."""
    folder = os.path.dirname(path)
    os.makedirs(folder, 0o700, exist_ok=True)
    descriptor, temporary = tempfile.mkstemp(dir=folder)
    with open(descriptor, "wb") as file:
        file.write(data)
    os.replace(temporary, path)
    room = _MOST_BYTES
    for entry in sorted(os.scandir(folder), key=lambda each: -each.stat().st_mtime):
        if (room := room - entry.stat().st_size) < 0:
            os.remove(entry)
