"""A text with only the statements that have yet to run, each on the line that it has in its file."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tcldbg.interp.syntax import Command, Document, Role, Script

from .instrument import Probes, probe_insertions


class Cut(NamedTuple):
    """A span that is left out, with its probes. Its line breaks stay."""

    start: int
    end: int
    replacement: str = ";"


def render(document: Document, cuts: Iterable[Cut], probes: Probes) -> str:
    text, pieces, position = document.text, [], 0
    insertions = [Cut(offset, offset, probe) for offset, probe in probe_insertions(probes)]
    # Of a cut and a probe at one place, the cut comes first and swallows it.
    for start, end, replacement in sorted([*cuts, *insertions], key=lambda cut: (cut.start, -cut.end)):
        if start >= position:
            pieces += [text[position:start], replacement, "\n" * text.count("\n", start, end)]
            position = end
    return "".join([*pieces, text[position:]])


def only(document: Document, start: int, end: int) -> list[Cut]:
    return [cut for cut in (Cut(0, start), Cut(end, len(document.text), "")) if cut.start < cut.end]


def branches_around(statement: Command) -> Iterator[Script]:
    """The bodies around it that run once in its frame, and after which their command has nothing left to do."""
    script = statement.script
    while script.role is Role.BRANCH and script.is_code and (owner := script.owner):
        if not (owner.is_statement and owner.name in ("if", "switch", "eval")):
            return
        yield script
        script = owner.script


def block_of(statement: Command) -> Script:
    """The nearest script around it that is not such a branch."""
    branches = [*branches_around(statement)]
    return branches[-1].owner.script if branches and branches[-1].owner else statement.script


def from_command(command: Command, replacement: str) -> list[Cut]:
    """Leaves what follows a command in its block. The branches that it is in have been chosen already."""
    statement, document = command.statement, command.script.document
    ends = [Cut(body.end, body.owner.end) for body in branches_around(statement) if body.owner]
    # The statement has begun, so its probe has run.
    begun = Cut(statement.start, command.end, document.text[statement.start : command.start] + replacement)
    if command is statement:
        begun = begun._replace(replacement=f"{replacement};")
    elif "\n" in begun.replacement:
        begun = Cut(command.start, command.end, replacement)
    return [*only(document, statement.start, block_of(statement).end), begun, *ends]
