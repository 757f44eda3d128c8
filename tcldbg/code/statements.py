"""All the statements of a text, for those who put a probe before each."""

import re

from tcldbg.interp.syntax import Command, Role, Script
from tcldbg.interp.syntax.roles import CORE_COMMANDS

_MAY_HAVE_BODY = re.compile(r"\{[^{}]*[\s${\[]|\{[a-z:]|\"[^\"]*\n")
_COMMANDS = "|".join(sorted(CORE_COMMANDS | {"break", "continue", "incr", "exit", "my", "close", "source"}))
_LIKE_CODE = re.compile(
    rf"(?:^|[;{{\[])[ \t]*(?:(?:{_COMMANDS})(?:[ \t]+\S|[ \t]*$)|[A-Za-z_:.$%][\w:.%()$]*[ \t][^\n]*[$\[])"
    r"|\A\s*\n[ \t]*[A-Za-z_:.$][\w:.]*(?:[ \t]|$)",
    re.M,
)


def looks_like_code(script: Script) -> bool:
    """Whether a text has a line that starts as a command would, with something that only a command has."""
    return _LIKE_CODE.search(script.text[:100_000]) is not None


def statements_in(
    script: Script, name: str, words: list[tuple[Script, str]], with_clauses: bool = False
) -> list[tuple[Command, str]]:
    """Those that are code if this is, each with the name of the proc or method around it.

    `words` gets the words that may be data. `with_clauses` adds the start and the step of each `for`.
    """
    found: list[tuple[Command, str]] = []
    text = script.document.text

    def enter_script(script: Script, name: str) -> None:
        name = script.name or name
        for statement in script.statements:
            found.append((statement, name))
            enter_command(statement, name)

    def enter_command(command: Command, name: str) -> None:
        # Most commands of a generated file have no body, and their words need never be read.
        if not _MAY_HAVE_BODY.search(text, command.start, command.end):
            return
        # The first and third words of a `for` are part of its statement.
        for child in command.bodies[-1:] if command.name == "for" and not with_clauses else command.children:
            if isinstance(child, Command):
                enter_command(child, name)
            elif child.is_own_code:
                enter_script(child, name)
            # In `if {$done} break` there is no room for a probe.
            elif child.role not in (Role.BRANCH, Role.LOOP):
                words.append((child, child.name or name))

    enter_script(script, name)
    return found


def first_statements(words: list[Script]) -> list[Command]:
    """Those by which each of these words, and each word or named body inside one, can be told when it becomes code."""
    inner = (body for word in words for each in word.commands(enter_frames=True) for body in each.bodies)
    return [
        each.statements[0]
        for each in (*words, *inner)
        if each.statements and (each.name or not each.is_own_code)
    ]
