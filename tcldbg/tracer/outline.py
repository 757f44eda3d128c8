"""What `cover` needs to know of a text, as plain data. That of a large file is kept for the next run."""

from typing import NamedTuple

from tcldbg.code.instrument import (
    AROUND_SCRIPTS,
    Probes,
    can_hold_probe,
    evaluating_commands,
    is_added_binding,
    probe_insertions,
)
from tcldbg.code.needles import Needles, needles_of
from tcldbg.code.statements import first_statements, looks_like_code, statements_in
from tcldbg.interp.syntax import Document, Role, Script

_WORTH_KEEPING = 20_000


class Statement(NamedTuple):
    start: int
    end: int
    owner: str
    """The name of the proc or method around it."""
    can_hold_probe: bool
    is_compiled: bool


class Outline(NamedTuple):
    statements: list[Statement]
    words: list[tuple[int, str]]
    """The start and the owner of each that looks like code, and may be data."""
    needles: Needles = Needles()
    """Those of the words."""
    insertions: tuple[tuple[int, str], ...] = ()
    """The probes around scripts that come from a variable."""


def outline_of(script: Script) -> Outline:
    """One of a word has no needles or insertions: those of its file cover it."""
    words: list[tuple[Script, str]] = []
    name = next((each.name for each in script.enclosing() if each.name), "")
    found = statements_in(script, name, words)
    is_compiled = {each: repeats_compiled(each) for each in {each.script for each, _ in found}}
    statements = [
        Statement(each.start, each.end, owner, can_hold_probe(each), is_compiled[each.script])
        for each, owner in found
        if not is_added_binding(each)
    ]
    doubtful = {word: owner for word, owner in words if looks_like_code(word)}
    outline = Outline(statements, [(word.start, owner) for word, owner in doubtful.items()])
    if script.owner:
        return outline
    return outline._replace(
        needles=needles_of(first_statements([*doubtful])),
        insertions=tuple(probe_insertions(probes_around_scripts(script.document))),
    )


def outline_of_file(document: Document) -> Outline:
    if len(document.text) < _WORTH_KEEPING:
        return outline_of(document.root)
    from .cache import remembered

    def as_data() -> list[object]:
        statements, words, needles, insertions = outline_of(document.root)
        return [statements, words, [*map(sorted, needles)], insertions]  # type: ignore[arg-type]

    statements, words, (pieces, templates, starts), insertions = remembered(document.text, as_data)
    return Outline(
        [*map(Statement._make, statements)],
        [*map(tuple, words)],
        Needles(frozenset(pieces), frozenset(map(tuple, templates)), frozenset(starts)),
        tuple(map(tuple, insertions)),
    )


def probes_around_scripts(document: Document) -> Probes:
    return {each: (AROUND_SCRIPTS,) for each in evaluating_commands(document) if each.script.is_code}


def repeats_compiled(script: Script) -> bool:
    """Tcl always compiles loops and definitions. Code for another time or frame, it may not."""
    roles = (outer.role for outer in script.enclosing())
    decisive = next((role for role in roles if role in (Role.LOOP, Role.DEFINITION, Role.DEFERRED)), None)
    return decisive in (Role.LOOP, Role.DEFINITION)
