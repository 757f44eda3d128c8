"""Running the installed command, and looking at the processes that it leaves."""

import os
import subprocess
from pathlib import Path

from machine import TCLDBG, TCLSH, TIMEOUT


def command(front, *arguments):
    return [TCLDBG, *([front] if front else []), "--tclsh", TCLSH, *map(os.fsdecode, map(_text, arguments))]


def _text(value):
    return value if isinstance(value, bytes | os.PathLike) else str(value)


def tcldbg(front, *arguments, input="", **options):
    done = subprocess.run(
        command(front, *arguments), input=input.encode(), capture_output=True, timeout=TIMEOUT, **options
    )
    done.stdout, done.stderr = (data.decode(errors="replace") for data in (done.stdout, done.stderr))
    assert "Traceback (most recent call last):" not in done.stderr
    assert "internal error" not in done.stdout + done.stderr
    return done


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def read_until(stream, text):
    while text not in (line := stream.readline()):
        assert line, f"the output ended before {text}"
    return line
