"""Which variables a command names. Only the command itself counts, not those inside it."""

from collections.abc import Iterator

from .tree import Command

Mention = tuple[int, str]
"""An offset, and a variable's name without its index."""

_ALL = slice(1, None)
_TARGETS = {
    **dict.fromkeys(("append", "incr", "lappend", "ledit", "lpop", "lset", "set"), slice(1, 2)),
    **dict.fromkeys(("lassign", "catch", "gets"), slice(2, None)),
    **dict.fromkeys(("regexp", "regsub", "scan"), slice(3, None)),
    "unset": _ALL,
    "variable": slice(1, -1, 2),
}
_SUBCOMMAND_TARGETS = {
    "dict": {"append", "incr", "lappend", "set", "unset", "update", "with", "for", "map"},
    "array": {"set", "unset"},
}
_RESULT_TARGETS: dict[tuple[str, str | None], slice] = {
    ("binary", "scan"): slice(4, None),
    **dict.fromkeys([("chan", "gets"), ("file", "stat"), ("file", "lstat")], slice(3, 4)),
}
_NAMING_OPTIONS = {"try": (("on", "trap"), 2), "switch": (("-matchvar", "-indexvar"), 1)}
"""The words that are followed by variables, and at which distance."""


def command_reads(command: Command) -> Iterator[Mention]:
    for word in (*command.words, *command.expressions):
        yield from ((start, name) for start, _, name in word.variables)
    if command.name == "set" and len(command.words) == 2:
        yield from _names(command, _ALL)
    elif command.name in ("array", "info") and len(command.words) > 2:
        yield from _names(command, slice(2, 3))


def command_writes(command: Command) -> Iterator[Mention]:
    name, words = command.name, command.words
    if name in ("foreach", "lmap"):
        yield from _names(command, slice(1, -1, 2))
    elif name in _TARGETS and (name != "set" or len(words) > 2):
        yield from _names(command, _TARGETS[name])
    elif len(words) > 2 and words[1].literal in _SUBCOMMAND_TARGETS.get(name, ()):
        yield from _names(command, slice(2, 3))
        if words[1].literal == "update":
            yield from _names(command, slice(4, -1, 2))
    elif len(words) > 3 and (name, words[1].literal) in _RESULT_TARGETS:
        yield from _names(command, _RESULT_TARGETS[name, words[1].literal])
    elif name in _NAMING_OPTIONS:
        options, distance = _NAMING_OPTIONS[name]
        for index, word in enumerate(words[: -distance - 1]):
            if word.literal in options:
                yield from _names(command, slice(index + distance, index + distance + 1))


def command_aliases(command: Command) -> Iterator[str]:
    """The local names that `upvar` or `namespace upvar` makes."""
    words = command.words
    if command.name == "upvar" or (command.name == "namespace" and words[1:] and words[1].literal == "upvar"):
        yield from (name for _, name in _names(command, slice(-1, 1, -2)))


def _names(command: Command, which: slice) -> Iterator[Mention]:
    for word in command.words[which]:
        text = command.source_of(word)
        for name in text.split() if word.braced and "(" not in text else [text.partition("(")[0]]:
            if name and not any(char in name for char in '$["\\') and name[0] != "-":
                yield word.start, name
