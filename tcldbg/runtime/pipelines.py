"""Finding the Tcl shells in a pipeline of `exec` or `open`."""

import os
import re
import shutil
from collections.abc import Callable, Sequence
from itertools import groupby, takewhile

from tcldbg.interp.header import is_usable_shell, shell_of_executable

from .process import Program

_REDIRECTION = re.compile(r"<<|<@|<|2>@1$|2>>|2>@|2>|>>&|>>|>&@|>@|>&|>")
_SEPARATORS = ("|", "|&")

Starter = Callable[[Program | None], Sequence[str] | None]
"""The words to run in place of a shell and its script. It gets None for a shell that is given no script file."""


def with_shells_replaced(words: Sequence[str], folder: str, path: str, start: Starter) -> list[str]:
    """`folder` and `path` are the program's working directory and PATH."""
    background = words[-1:] if words and words[-1] == "&" else ()
    replaced: list[str] = []
    for is_separator, group in groupby(words[: len(words) - len(background)], _SEPARATORS.__contains__):
        command = [*group]
        replaced += command if is_separator else _replaced(command, folder, path, start)
    return [*replaced, *background]


def _replaced(command: list[str], folder: str, path: str, start: Starter) -> list[str]:
    arguments, redirections = _without_redirections(command)
    before: list[str] = []
    if arguments and os.path.basename(arguments[0]) == "env":
        before = [arguments[0], *takewhile(lambda word: "=" in word[1:], arguments[1:])]
        path = next((word[5:] for word in reversed(before) if word.startswith("PATH=")), path)
    name, *rest = arguments[len(before) :] or [""]
    if "\0" in name or not (
        found := shutil.which(os.path.join(folder, name) if "/" in name else name, path=path)
    ):
        return command
    if is_usable_shell(name):
        shell = name
    elif shell := shell_of_executable(found, path):
        rest = [name if "/" in name else found, *rest]
    else:
        return command
    # Tcl refuses this anywhere but at the very end, where we would put it.
    if "2>@1" in command[:-1] and "2>@1" in redirections:
        return command
    started = start(_program(shell, rest, folder))
    return [*before, *started, *redirections] if started else command


def _program(shell: str, words: list[str], folder: str) -> Program | None:
    encoding = None
    if os.path.basename(shell).startswith("expect"):
        words = words[words[:1] == ["-f"] :]
    elif words[:1] == ["-encoding"] and words[2:]:
        encoding, words = words[1], words[2:]
    if not words or words[0].startswith("-") or not os.path.isfile(os.path.join(folder, words[0])):
        return None
    return Program(words[0], tuple(words[1:]), shell, encoding=encoding, cwd=folder)


def _without_redirections(command: list[str]) -> tuple[list[str], list[str]]:
    arguments: list[str] = []
    redirections: list[str] = []
    is_target = False
    for word in command:
        operator = None if is_target else _REDIRECTION.match(word)
        (redirections if is_target or operator else arguments).append(word)
        is_target = operator is not None and operator[0] == word != "2>@1"
    return arguments, redirections
