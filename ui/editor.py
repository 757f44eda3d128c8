"""Lending the terminal to the user's editor."""

import asyncio
import os
import shlex
import shutil
import signal

from textual.app import App, SuspendNotSupported

from tcldbg.code.edits import line_in
from tcldbg.code.sources import read_script
from tcldbg.interp.syntax import Document
from tcldbg.session import SessionError, Source

_GOTO = ("--goto", "{path}:{line}")
_JOINED = ("{path}:{line}",)
_PLACE_WORDS = {"code": _GOTO, "codium": _GOTO, "subl": _JOINED, "zed": _JOINED, "hx": _JOINED}
"""For the editors that do not take `+LINE FILE`."""


async def edit(app: App[int], source: Source, line: int, encoding: str) -> None:
    """`line` is one of the text as it is shown. Raises if the editor cannot be run."""
    if source.path is None or not source.is_on_disk:
        raise SessionError("this code has no file to edit")
    if source.has_changed:
        line = line_in(Document(read_script(source.path, encoding)), source.document, line)
    command = _command(source.path, line)
    # Ctrl-C is the editor's now. It must not end the program that is being saved.
    usual = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        with app.batch_update(), app.suspend():
            problem = await _run(command)
    except SuspendNotSupported:
        problem = "this terminal cannot be left for a moment"
    finally:
        signal.signal(signal.SIGINT, usual)
    app.refresh(layout=True)
    if problem:
        raise SessionError(problem)


async def _run(command: list[str]) -> str:
    """Returns what went wrong: Textual does not take the terminal back after an exception."""
    try:
        status = await (await asyncio.create_subprocess_exec(*command)).wait()
    except OSError as error:
        return f"cannot run {command[0]}: {error.strerror}"
    return f"{command[0]} ended with status {status}" if status else ""


def _command(path: str, line: int) -> list[str]:
    named = os.environ.get("VISUAL", "").strip() or os.environ.get("EDITOR", "").strip() or "vi"
    try:
        words = shlex.split(named)
    except ValueError as error:
        raise SessionError(f"cannot read the editor's command {named!r}: {error}") from None
    if not shutil.which(words[0]):
        raise SessionError(f"the editor {words[0]} was not found: name one in VISUAL or EDITOR")
    place = _PLACE_WORDS.get(os.path.basename(words[0]), ("+{line}", "{path}"))
    return [*words, *(word.format(path=path, line=line) for word in place)]
