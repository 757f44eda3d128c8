"""Can a body that was written for one name turn up under another, or as a plain script?

Only if the program asks Tcl for it, or renames its holder. Otherwise a text that equals it does so by chance, as a
generated `return 1` soon will.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from tcldbg.interp.syntax import Script

from .names import last_name
from .source import Source

_ANY = ""
_PLAIN_NAME = re.compile(r"(?:\w*::)*\w+")
# Each pattern starts with a literal, as only those are searched for quickly.
_READS_PROC = re.compile(r"info(?:\s+b\w*|::body)\s+(\S+?)(?=[]};\s])")
_READS_ANY = re.compile(r"info\s+(?:[$\[]|function|(?:class|object|method)\s+(?:def|body))")
_RENAMES = re.compile(r"rename(?:method)?\s+([\w:]+)\s+(?!\{\}|\"\")")
_REPLACES_PROC = re.compile(r"proc(?<=\bproc)\s+(?:\S*::)?proc\s")


def is_for_another(word: Script, name: str) -> bool:
    """`name` is that of a live holder, or empty. Frameworks and wrappers add to the name that the user wrote."""
    written, live = _names_written_for(word)[:1], last_name(name)
    return any(
        not (live.lower().endswith(each.lower()) or re.search(rf"(?<![a-z]){each}(?![a-z])", live))
        for each in written
    )


def may_be_lent(word: Script, files: Iterable[Source]) -> bool:
    """Whether one of these files may read this body, or one around it, or may give its holder another name."""
    wanted = {*_names_written_for(word), _ANY, "proc"}
    return any(wanted & _names_read(source) for source in files)


@lru_cache(maxsize=16384)
def _names_written_for(word: Script) -> tuple[str, ...]:
    """That of the proc or method whose body it is, or is made into, and then those of the holders around that."""
    command = word.owner.statement if word.owner else None
    if not (
        command and command.name in ("proc", "method") and len(command.words) == 4 and command.script.is_code
    ):
        return ()
    name = command.words[1].literal or ""
    if not _PLAIN_NAME.fullmatch(name) or word.start < command.words[3].start:
        return ()
    return last_name(name), *(last_name(each.name) for each in command.script.enclosing() if each.name)


@lru_cache(maxsize=4096)
def _names_read(source: Source) -> frozenset[str]:
    text = source.text
    if _READS_ANY.search(text) or _REPLACES_PROC.search(text):
        return frozenset([_ANY])
    words = [*_READS_PROC.findall(text), *_RENAMES.findall(text)]
    return frozenset(last_name(word) if _PLAIN_NAME.fullmatch(word) else _ANY for word in words)
