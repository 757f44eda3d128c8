"""Where several statements of one frame touch a variable, so that each needs a probe to say that it runs."""

import re
from collections import defaultdict

from tcldbg.interp.syntax import Command, Document, Role, Script
from tcldbg.interp.syntax.variables import command_aliases, command_writes

from .access import accesses, link_declaration, may_access
from .instrument import can_hold_probe
from .names import last_name

MARK_PATTERN = r"::tcldbg::set ::tcldbg::variables::marks\(\[::tcl::info::level\]\) \d+;"


def mark_probe(number: int) -> str:
    return f"::tcldbg::set ::tcldbg::variables::marks([::tcl::info::level]) {number};"


def ambiguous_statements(
    document: Document, name: str, with_reads: bool, with_aliases: bool, fewest: int = 2
) -> list[Command]:
    wanted = re.escape(name) + "|upvar" * with_aliases
    scopes = {
        command.script.scope
        for offset in document.offsets_of(rf"\b(?:{wanted})\b")
        for command in document.commands_at(offset)
    }
    groups: dict[tuple[Script, str], set[Command]] = defaultdict(set)
    for scope in scopes:
        commands = list(scope.commands())
        for each in {name, *(alias for command in commands for alias in command_aliases(command))}:
            for operation in ("write", "unset", "read")[: 2 + with_reads]:
                if fewest == 1 or any(accesses(command, each, operation) for command in commands):
                    groups[scope, f"{each} {operation}"] |= {
                        command.statement for command in commands if may_access(command, each, operation)
                    }
    return [
        statement
        for group in groups.values()
        if len(group) >= fewest
        for statement in group
        if can_hold_probe(statement)
    ]


def may_reach_outside(statement: Command, name: str, is_global: bool) -> bool:
    """Whether the statement may touch a variable that is not a plain local of its frame."""
    scope = statement.script.scope
    written = {mention for command in statement.commands() for _, mention in command_writes(command)}
    if name not in map(last_name, written) and name not in statement.text:
        return True
    is_shared = scope.role is not Role.DEFINITION or " " in scope.name or f"::{name}" in statement.text
    return (is_global and is_shared) or link_declaration(scope, name) is not None
