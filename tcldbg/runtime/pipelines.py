"""Finding the Tcl shells in a pipeline of `exec` or `open`."""

import os
import re
import shutil
from collections.abc import Callable, Sequence
from itertools import dropwhile, groupby, pairwise

from tcldbg.interp.header import is_usable_shell, passes_script_as_option, shell_of_executable

from .process import Program

_REDIRECTION = re.compile(r"<<|<@|<|2>@1$|2>>|2>@|2>|>>&|>>|>&@|>@|>&|>")
_SEPARATORS = ("|", "|&")

# Each runs the rest of its arguments as a command, after some of its own.
_WRAPPERS = ("env", "nice", "nohup", "setsid", "stdbuf", "time", "timeout", "xvfb-run")
_SHELL_IN_TEXT = re.compile(r"(?:^|[\s/;&|(])(?:tclsh|wish|expect)[\d.]*\s+\S")

Starter = Callable[[Program | str], Sequence[str] | None]
"""The words to run in place of a shell and its script. It gets a description of a shell that cannot be followed."""


def may_start_shell(words: Sequence[str]) -> bool:
    return _SHELL_IN_TEXT.search(" ".join(words).replace("|", " ")) is not None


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
    # Tcl refuses this anywhere but at the very end, where we would put it.
    if not arguments or ("2>@1" in command[:-1] and "2>@1" in redirections):
        return command
    is_wrapped = os.path.basename(arguments[0]) in _WRAPPERS
    for index in range(len(arguments) if is_wrapped else 1):
        before = arguments[:index]
        if program := _program(arguments[index:], *_place_after(before, folder, path)):
            started = start(program)
            return [*before, *started, *redirections] if started else command
        if index and _is_other_program(arguments[index], path):
            break
    if os.path.basename(arguments[0]) in ("sh", "bash", *_WRAPPERS) and may_start_shell(arguments[1:]):
        start(f"a Tcl shell behind `{os.path.basename(arguments[0])}`")
    return command


def _is_other_program(word: str, path: str) -> bool:
    return (
        os.path.basename(word) not in _WRAPPERS and "\0" not in word and bool(shutil.which(word, path=path))
    )


def _place_after(words: list[str], folder: str, path: str) -> tuple[str, str]:
    """The working directory and PATH that `env` leaves, if it is among these words."""
    options = [*dropwhile(lambda word: os.path.basename(word) != "env", words)]
    for previous, word in pairwise(options):
        if word.startswith("PATH="):
            path = word.partition("=")[2]
        elif word in ("-", "-i", "--ignore-environment", "--unset=PATH") or (previous, word) == (
            "-u",
            "PATH",
        ):
            path = os.defpath
        elif previous in ("-C", "--chdir") or word.startswith("--chdir="):
            folder = os.path.join(folder, word.removeprefix("--chdir="))
    return folder, path


def _program(command: list[str], folder: str, path: str) -> Program | str | None:
    name, *words = command
    if "\0" in name or not (
        found := shutil.which(os.path.join(folder, name) if "/" in name else name, path=path)
    ):
        return None
    if is_usable_shell(name):
        shell = name
    elif shell := shell_of_executable(found, path):
        words = [*["-f"] * passes_script_as_option(found), name if "/" in name else found, *words]
    else:
        return None
    encoding = None
    if os.path.basename(shell).startswith("expect") and words[:1] == ["-f"]:
        words = words[1:]
        # Expect goes on to look for options of its own, which it would not after our script.
        if words[1:] and words[1].startswith("-") and words[1] != "--":
            return f"a Tcl shell with the option {words[1]}"
    elif words[:1] == ["-encoding"] and words[2:]:
        encoding, words = words[1], words[2:]
    if words and words[0].startswith("-"):
        return f"a Tcl shell with the option {words[0]}"
    if not words or not os.path.isfile(os.path.join(folder, words[0])):
        return "a Tcl shell whose script is no existing file"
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
