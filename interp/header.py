"""The Tcl shell that a script asks for in its `#!` line, or in an `exec` that only `sh` sees."""

import os
import re
import shutil
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise, takewhile

from .listener import OLDEST_TCL, version_numbers

_HEADER_BYTES = 16_000
_SHELL = re.compile(r"(tclsh|wish|expect)(\d[\d.]*)?")
_DEFAULT_OF_VARIABLE = re.compile(r"\$\{\w+:?[-=]([^}]*)\}")
_SHIELDING_EXEC = re.compile(r"""^\s*exec\s.*wish.*\$0"?\s+--\s""")
_EXEC = re.compile(r"(?:^|[;&|])\s*exec\s+([^;&|]*)")


def shell_in_header(script: str, notice: Callable[[str], None]) -> str | None:
    """The path of that shell. None stands for the default."""
    named = _named_shell(_header(script))
    name = os.path.basename(named)
    match = _SHELL.fullmatch(name)
    if not match or name == "tclsh":
        return None
    if _is_too_old(match):
        notice(f"the script asks for {name}, which is too old for tcldbg: using the default Tcl")
        return None
    found = named if _is_shell_binary(named) else shutil.which(name)
    if found is None:
        notice(f"the script asks for {name}, which is not installed: using the default Tcl")
    return found


def is_usable_shell(path: str) -> bool:
    """Whether this is the name of a Tcl shell, and not of one that is too old."""
    match = _SHELL.fullmatch(os.path.basename(path))
    return match is not None and not _is_too_old(match)


def shell_of_executable(script: str, search_path: str) -> str:
    """The Tcl shell that the system would end up running this file with. Empty if there is none."""
    header = _header(script)
    named = _named_shell(header) if header and header[0].startswith("#!") else ""
    return (is_usable_shell(named) and shutil.which(named, path=search_path)) or ""


def passes_script_as_option(script: str) -> bool:
    """Whether the header starts Expect with `-f`."""
    return any(re.search(r"\bexpect[\d.]*\s+-f(?:\s|$)", line) for line in _header(script)[:4])


def _is_too_old(shell: re.Match[str]) -> bool:
    # `tclsh85` is how some systems spell 8.5. Expect's version is its own.
    version = version_numbers(re.sub(r"^(\d)(\d)$", r"\1.\2", shell[2] or ""))
    return shell[1] != "expect" and bool(version) and version < OLDEST_TCL[: len(version)]


def shields_arguments(script: str) -> bool:
    """Whether the header puts `--` before the script's arguments, so that wish takes none of them for its own."""
    return any(_SHIELDING_EXEC.search(line) for line in _header(script))


def _header(script: str) -> list[str]:
    """The lines that Tcl takes for comments, before its first command."""
    text = ""
    # Reading a pipe would take its text away from the program.
    if os.path.isfile(script):
        with suppress(OSError), open(script, "rb") as file:
            text = os.fsdecode(file.read(_HEADER_BYTES))
    lines = pairwise(["", *text.splitlines()])
    comments = takewhile(lambda pair: pair[0].endswith("\\") or pair[1].lstrip()[:1] in "#", lines)
    return [line for _, line in comments]


def _named_shell(header: list[str]) -> str:
    commands = [header[0][2:]] if header and header[0].startswith("#!") else []
    for line in header:
        if not line.lstrip().startswith("#"):
            commands += _EXEC.findall(line)
    return next((each for each in map(_program, commands) if _SHELL.fullmatch(os.path.basename(each))), "")


def _program(command: str) -> str:
    """What a command line runs, looking through `env` and `${TCLSH:-tclsh}`."""
    words = (word.strip("\"'") for word in _DEFAULT_OF_VARIABLE.sub(r"\1", command).split())
    programs = (word for word in words if not (word[:1] == "-" or "=" in word))
    return next((word for word in programs if os.path.basename(word) != "env"), "")


def _is_shell_binary(path: str) -> bool:
    """A link or a script could be any program under a shell's name. Only the user's PATH may vouch for those."""
    with suppress(OSError, ValueError):
        if os.path.isabs(path) and os.path.isfile(path) and os.access(path, os.X_OK):
            with open(path, "rb") as file:
                start = file.read(64)
            return b"\0" in start and bool(_SHELL.fullmatch(os.path.basename(os.path.realpath(path))))
    return False
