"""Which statement touched a variable. Tcl keeps no frame for a command that it has compiled inline."""

import re
from collections.abc import Callable
from functools import lru_cache

from tcldbg.interp.syntax import Command, Document, Role, Script
from tcldbg.interp.syntax.variables import command_reads, command_writes

from .names import last_name

_LINKER = r"(?<![-$\w])(?:upvar|global|variable)\s"
_LINKS_FOR_CALLER = re.compile(rf"uplevel\b.*{_LINKER}")
_WRITE_ONCE = ("set", "incr", "lappend", "lset")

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
        if marked and (by_mark := _at_mark(part, marked, name, operation, is_first, is_repeated)):
            return by_mark
        return (found[0] if found else None), len({command.statement for command in found}) == 1

    return choose


def _at_mark(
    part: Script | Command, marked: Command, name: str, operation: str, is_first: bool, is_repeated: bool
) -> tuple[Command, bool] | None:
    document = part.document if isinstance(part, Script) else part.script.document
    inside = [
        each
        for each in marked.with_outer()
        if each.is_statement
        and each.script.scope is marked.script.scope
        and each.script.document is document
        and each.start < part.end
        and part.start < each.end
    ]
    if marked not in inside or (isinstance(part, Script) and part.scope is not marked.script.scope):
        return None
    # Such as a `foreach` that sets its variable for the next round, or a `catch` its result.
    around = [
        each
        for each in inside[1:]
        if any(accesses(one, name, operation) for one in own_accessors(each, name, operation))
    ]
    writers = own_accessors(marked, name, operation)
    is_spent = is_repeated and operation == "write" and writers == [marked] and marked.name in _WRITE_ONCE
    if writers and not is_spent:
        is_sure = not around or (is_first and accesses(marked, name, operation))
        return (marked if writers[1:] else writers[0]), is_sure
    if around:
        return around[0], len(around) == 1
    return (marked, False) if is_spent else None


def own_accessors(statement: Command, name: str, operation: str) -> list[Command]:
    """Those of its commands that may touch the variable, without the ones in its bodies."""
    own = (each for each in statement.commands() if each.statement is statement)
    return [each for each in own if may_access(each, name, operation)]


def may_access(command: Command, name: str, operation: str) -> bool:
    return accesses(command, name, operation) or (
        operation != "read" and writes_computed_name(command, operation)
    )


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
    if _is_dict_with(command):
        return operation == "write"
    is_write = command.name in names and len(words) > 1 + (command.name == "set")
    return is_write and command.source_of(words[1]).startswith(("$", "["))


def _is_dict_with(command: Command) -> bool:
    return command.name == "dict" and len(command.words) > 3 and command.words[1].literal == "with"


@lru_cache(maxsize=1024)
def may_expand_dict_into(document: Document, name: str) -> bool:
    """Whether a `dict with` may set a variable of this name, or a link to it."""
    for offset in document.offsets_of(r"\bdict\s+with\b"):
        for command in filter(_is_dict_with, document.commands_at(offset)):
            scope = command.script.scope
            if (
                scope.role is not Role.DEFINITION
                or name in scope.text
                or "upvar" in scope.text
                or hides_links(scope)
            ):
                return True
    return False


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
