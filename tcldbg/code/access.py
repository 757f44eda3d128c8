"""Which statement touched a variable. Tcl keeps no frame for a command that it has compiled inline."""

import re
from collections.abc import Callable

from tcldbg.interp.syntax import Command, Script
from tcldbg.interp.syntax.variables import command_reads, command_writes

from .names import last_name

_LINKER = r"(?<![-$\w])(?:upvar|global|variable)\s"
_LINKS_FOR_CALLER = re.compile(rf"uplevel\b.*{_LINKER}")

Chooser = Callable[[Script | Command], tuple[Command | None, bool]]
"""Picks, inside some code, the command that Tcl kept no frame for; and says whether it is sure."""


def access_chooser(
    name: str,
    operation: str,
    marked: Command | None = None,
    is_first: bool = False,
    is_repeated: bool = False,
) -> Chooser:
    """`marked` is the last statement that a mark probe passed. The flags are those of its Mark."""
    name = last_name(name.partition("(")[0])

    def choose(part: Script | Command) -> tuple[Command | None, bool]:
        document = part.document if isinstance(part, Script) else part.script.document
        mentions = re.compile(re.escape(name)).finditer(document.text, part.start, part.end)
        near = dict.fromkeys(
            each for match in mentions for each in part.commands(match.start(), match.start())
        )
        found = [command for command in near if accesses(command, name, operation)]
        if not found and operation != "read":
            # As in `incr $name`.
            found = [each for each in part.commands() if writes_computed_name(each, operation)]
        statements = {command.statement for command in found}
        if len(statements) > 1 and marked:
            # Such as a `foreach` that sets its variable for the next round, or a `catch` its result.
            around = [each for each in marked.with_outer() if each in statements and each is not marked]
            own = [each for each in found if each.statement is marked]
            is_spent = is_repeated and len(own) == 1 and not marked.bodies
            if own and not (around and is_spent):
                return marked, not around or (is_first and own[0] is marked)
            if around:
                return around[0], len(around) == 1
        return (found[0] if found else None), len(statements) == 1

    return choose


def accesses(command: Command, name: str, operation: str) -> bool:
    if (command.name == "unset") != (operation == "unset") and command.name != "array":
        return False
    mentions = [*command_writes(command), *(command_reads(command) if operation in ("read", "array") else ())]
    if operation == "read" and command.name == "set" and len(command.words) > 2:
        mentions = list(command_reads(command))
    return any(last_name(mentioned) == name for _, mentioned in mentions)


def writes_computed_name(command: Command, operation: str) -> bool:
    names = ("unset",) if operation == "unset" else ("set", "incr", "append", "lappend", "lset")
    words = command.words
    is_write = command.name in names and len(words) > 1 + (command.name == "set")
    return is_write and command.source_of(words[1]).startswith(("$", "["))


def link_declaration(body: Script, name: str | None) -> Command | None:
    """The command that makes this local a link. For None, one that links a name which substitution decides.

    Tcl refuses to make a link of a local that has a trace.
    """
    for command in body.commands():
        if any((each and last_name(each)) == name for each in _linked_names(command)):
            return command
    return None


def links_computed_name(command: Command) -> bool:
    return None in _linked_names(command)


def hides_links(body: Script) -> bool:
    """Whether this code may make a link whose name the text does not show."""
    is_spelled_out = sum(
        bool(names) and None not in names for names in map(_linked_names, body.commands())
    ) == len(re.findall(_LINKER, body.text))
    return not is_spelled_out or any(each.name in ("eval", "source") for each in body.commands())


def links_for_callers(text: str) -> bool:
    return "uplevel" in text and _LINKS_FOR_CALLER.search(text) is not None


def _linked_names(command: Command) -> list[str | None]:
    words = [word.literal for word in command.words]
    if command.name == "upvar" or words[:2] == ["namespace", "upvar"]:
        return words[:1:-2]
    if command.name == "variable":
        return words[1::2]
    if words[:2] == ["my", "variable"]:
        return words[2:]
    return words[1:] if command.name == "global" else []
