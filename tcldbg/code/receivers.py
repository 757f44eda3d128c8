"""The commands, written in C, through which text becomes code. Every framework ends in these.

The agent tells which kind of command has been called; this says which of its words are scripts.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from tcldbg.interp import lists
from tcldbg.interp.syntax import Document, Role, Script
from tcldbg.interp.syntax.roles import roles_of
from tcldbg.interp.syntax.words import Scanner

CALLBACK_OPTION = re.compile(r"-\w*(?:command|cmd|script)")
_TAKE_A_VALUE = {"-i", "-timeout", "-input", "-output", "-u"}
_TAKE_A_PATTERN = {"-re", "-regexp", "-gl", "-glob", "-ex", "-exact", "--"}
_LEVEL = re.compile(r"#?\d+")


class ScriptWords(NamedTuple):
    """Words from `start` to before `end`, which Tcl joins to one text."""

    start: int
    end: int
    role: Role
    child: str = ""
    """The interpreter that runs it, if that is not the caller."""


def script_words(kind: str, words: Sequence[str]) -> Iterator[ScriptWords]:
    count = len(words)

    def rest(start: int, role: Role = Role.DEFERRED, child: str = "") -> list[ScriptWords]:
        return [ScriptWords(start, count, role, child)] if start < count else []

    def one(index: int, role: Role = Role.DEFERRED) -> list[ScriptWords]:
        return [ScriptWords(index, index + 1, role)] if index < count else []

    match kind, words[1:]:
        case "eval", _:
            yield from rest(1)
        case "uplevel", [level, *_]:
            yield from rest(1 + bool(_LEVEL.fullmatch(level)))
        case ("namespace", _) | ("after", [_, *_]) if kind != "after" or words[1] not in ("info", "cancel"):
            yield from rest(2)
        case "inscope", _:
            yield from one(2)
        case "interp", ["eval", child, *_]:
            yield from rest(3, child=child)
        case "child", [child, "eval", *_]:
            yield from rest(3, child=child)
        case "control", [name, *_]:
            roles = roles_of(name, words[1:], False)
            runs = (Role.BRANCH, Role.LOOP, Role.DEFERRED)
            yield from (each for index, role in roles.items() if role in runs for each in one(index + 1))
        case "apply", _:
            yield from one(1, Role.LAMBDA)
        case "first", [_, *_]:
            yield from one(1)
        case "class", [_, _]:
            yield from one(2, Role.DECLARATION)
        case ("last", [_, _, *_]) | ("package", ["ifneeded", _, _, _]) | ("wm", ["protocol", _, _, _]):
            yield from one(count - 1)
        case ("bind", [_, _, _]) | ("trace", ["add" | "variable", _, _, _, *_]):
            yield from one(count - 1)
        case "exit", ["-onexit", _]:
            yield from one(2)
        case "widget", (["bind", _, _, _] | ["tag", "bind", _, _, _]):
            yield from one(count - 1)
        case "widget", _:
            yield from (
                each
                for index in range(1, count)
                if CALLBACK_OPTION.fullmatch(words[index])
                for each in one(index + 1)
            )
        case "expect", ([_] | ["-brace", _]):
            yield from one(count - 1, Role.CASES)
        case "expect", _:
            yield from (each for index in _actions(words[1:]) for each in one(index + 1))


def may_be_package_script(word: Script | None) -> bool:
    return word is not None and "ifneeded" in word.document.text


def joined(words: Sequence[str]) -> str:
    return words[0] if len(words) == 1 else " ".join(filter(None, (word.strip(" \t\n") for word in words)))


@lru_cache(maxsize=256)
def parse(text: str, role: Role) -> tuple[Document, list[Script]]:
    """The text, and the scripts in it that Tcl will run."""
    if role not in (Role.LAMBDA, Role.CASES):
        document = Document(text, role)
        return document, [document.root]
    document = Document(text, Role.UNKNOWN)
    if role is Role.LAMBDA:
        words, role = Scanner(text, len(text)).elements(0)[1:2], Role.DEFINITION
    else:
        # Expect reads its cases as the words of commands, so they may have brackets and comments.
        every = [word for statement in document.root.statements for word in statement.words]
        words, role = [every[index] for index in _actions([each.literal for each in every])], Role.DEFERRED
    braced = (word for word in words if word.braced and word.closed)
    return document, [Script(document, word.start + 1, word.end - 1, role, None) for word in braced]


def child_path(parent: str, name: str) -> str:
    return lists.join([*lists.split(parent), *lists.split(name)])


def _actions(words: Sequence[str | None]) -> Iterator[int]:
    """Of `expect` and `interact`: each pattern has flags before it, and an action after it."""
    index = 0
    while index < len(words):
        word = words[index] or ""
        if word in _TAKE_A_VALUE:
            index += 2
        elif word.startswith("-") and word not in _TAKE_A_PATTERN:
            index += 1
        else:
            following = words[index + 1] if index + 1 < len(words) else None
            index += 2 + (word in _TAKE_A_PATTERN or (word == "timeout" and (following or "").isdigit()))
            if index <= len(words):
                yield index - 1
