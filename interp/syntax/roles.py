"""Which words of a command are code, and how that code runs."""

from collections.abc import Callable, Iterator, Sequence
from enum import Enum, auto


class Role(Enum):
    FILE = auto()
    BRANCH = auto()
    """Runs at most once, during its command and in the same frame."""
    LOOP = auto()
    """Runs any number of times, during its command and in the same frame."""
    DEFINITION = auto()
    """The body of a proc, method or lambda."""
    NAMESPACE = auto()
    DECLARATION = auto()
    """The body of a class. Its commands are those of an object system, which may run them elsewhere."""
    DEFERRED = auto()
    """Certainly code, for another frame or a later time."""
    UNKNOWN = auto()
    """A braced word that may be code or data."""
    # The rest describe words that are not scripts themselves.
    EXPRESSION = auto()
    CASES = auto()
    LAMBDA = auto()
    DATA = auto()


Words = Sequence[str | None]
"""A command's words: the value of each that is plain text, else None."""
Roles = Iterator[tuple[int, Role]]

_METHODS = {"method", "proc", "typemethod", "classmethod", "onconfigure", "oncget"}
_SPECIAL_METHODS = {"constructor", "destructor", "typeconstructor"}
_VISIBILITY = {"public", "protected", "private", "self"}
CLASS_MAKERS = {"oo::class", "oo::abstract", "oo::configurable", "oo::singleton"}
CLASS_BODIES = {"itcl::class", "snit::type", "snit::widget", "snit::widgetadaptor"}
CLASS_EDITORS = {"oo::define", "oo::objdefine"}
_BUTTONS = ("button", "checkbutton", "radiobutton")
_TAKE_ONLY_DATA = {"binary", "error", "llength", "lsearch", "puts", "regexp", "scan", "throw"}
CORE_COMMANDS = {
    "after", "append", "apply", "array", "chan", "concat", "coroutine", "dict", "eval", "foreach", "format", "interp",
    "join", "lappend", "lassign", "lindex", "linsert", "list", "lmap", "lrange", "lrepeat", "lreplace", "lreverse",
    "lset", "lsort", "namespace", "package", "regsub", "return", "set", "split", "string", "subst", "tailcall",
    "trace", "uplevel", "variable", "yield", "yieldto", "exec", "open", "file", "glob", "info", "clock", "encoding",
    "fconfigure", "unset", "upvar", "global", "switch", "expr", "ledit", "if", "while", "for", "catch", "try", "proc",
} | _TAKE_ONLY_DATA  # fmt: skip
"""Those of Tcl's own commands that are given braced words."""


def roles_of(name: str, words: Words, in_class: bool) -> dict[int, Role]:
    """Roles by word index. A braced word without an entry is UNKNOWN."""
    if in_class and (found := dict(_member(words, 0))):
        return found
    if name in _TAKE_ONLY_DATA:
        return dict.fromkeys(range(len(words)), Role.DATA)
    rule = _RULES.get(name)
    return dict(rule(words)) if rule else {}


def _last(role: Role, fewest_words: int, most_words: int = 1 << 30) -> Callable[[Words], Roles]:
    def rule(words: Words) -> Roles:
        if fewest_words <= len(words) <= most_words:
            yield from ((index, Role.DATA) for index in range(len(words) - 1))
            yield len(words) - 1, role

    return rule


def _fixed(*roles: Role) -> Callable[[Words], Roles]:
    return lambda words: enumerate(roles if len(words) == len(roles) + 1 else (), 1)


def _subcommands(**rules: Callable[[Words], Roles]) -> Callable[[Words], Roles]:
    return lambda words: rules[words[1]](words) if len(words) > 1 and words[1] in rules else iter(())


def _if(words: Words) -> Roles:
    expect_condition = True
    for index, word in enumerate(words[1:], 1):
        if word == "elseif":
            expect_condition = True
        elif word not in ("then", "else"):
            yield index, Role.EXPRESSION if expect_condition else Role.BRANCH
            expect_condition = False


def _switch(words: Words) -> Roles:
    index = 1
    while index < len(words) - 2 and (option := words[index]) and option.startswith("-"):
        index += 2 if option in ("-matchvar", "-indexvar") else 1
        if option == "--":
            break
    yield index, Role.DATA
    if len(words) == index + 2:
        yield index + 1, Role.CASES
    else:
        for offset in range(1, len(words) - index):
            yield index + offset, Role.DATA if offset % 2 else Role.BRANCH


def _try(words: Words) -> Roles:
    yield 1, Role.BRANCH
    index = 2
    while index < len(words) and words[index] in ("on", "trap"):
        yield from ((index + 1, Role.DATA), (index + 2, Role.DATA), (index + 3, Role.BRANCH))
        index += 4
    if index < len(words) and words[index] == "finally":
        yield index + 1, Role.BRANCH


def _member(words: Words, index: int) -> Roles:
    """A command of a class body, starting at `index`."""
    if index < len(words) - 1 and words[index] in _VISIBILITY:
        index += 1
        if len(words) == index + 1:
            yield index, Role.DECLARATION
    count = len(words) - index
    name = words[index] if count else None
    if (name in _METHODS and count >= 4) or (name in _SPECIAL_METHODS and count >= 2):
        yield from _last(Role.DEFINITION, 0)(words)
        if name == "constructor" and count == 4:
            # itcl runs this before the body.
            yield len(words) - 2, Role.DEFERRED
    elif name == "variable" and count == 4 and words[0] == "public":
        # itcl runs this when the variable is configured.
        yield from _last(Role.DEFERRED, 0)(words)


def _command_option(words: Words) -> Roles:
    return ((index + 1, Role.DEFERRED) for index in range(2, len(words) - 1, 2) if words[index] == "-command")


def _define(words: Words) -> Roles:
    return iter([(2, Role.DECLARATION)]) if len(words) == 3 else _member(words, 2)


_RULES: dict[str, Callable[[Words], Roles]] = {
    "if": _if,
    "switch": _switch,
    "try": _try,
    "expr": _fixed(Role.EXPRESSION),
    "while": _fixed(Role.EXPRESSION, Role.LOOP),
    "for": _fixed(Role.BRANCH, Role.EXPRESSION, Role.LOOP, Role.LOOP),
    "foreach": _last(Role.LOOP, 4),
    "lmap": _last(Role.LOOP, 4),
    "time": lambda words: iter([(1, Role.LOOP)]),
    "catch": lambda words: iter([(1, Role.BRANCH)]),
    "eval": _fixed(Role.BRANCH),
    "uplevel": lambda words: _last(Role.DEFERRED, 2, 2 + (words[1:2] != [None]))(words),
    "dict": _subcommands(
        **{"for": _last(Role.LOOP, 5, 5), "with": _last(Role.BRANCH, 4)},
        map=_last(Role.LOOP, 5, 5),
        filter=lambda words: _last(Role.LOOP, 6, 6)(words if words[3:4] == ["script"] else ()),
        update=_last(Role.BRANCH, 6),
    ),
    "namespace": _subcommands(eval=_last(Role.NAMESPACE, 4, 4)),
    "proc": _last(Role.DEFINITION, 4, 4),
    "apply": lambda words: iter([(1, Role.LAMBDA)]),
    "coroutine": lambda words: iter([(3, Role.LAMBDA)] if words[2:3] in (["apply"], ["::apply"]) else []),
    "after": lambda words: _last(Role.DEFERRED, 3, 3)(() if words[1:2] in (["cancel"], ["info"]) else words),
    "bind": _last(Role.DEFERRED, 4, 4),
    **dict.fromkeys(_BUTTONS, _command_option),
    **dict.fromkeys((f"ttk::{name}" for name in _BUTTONS), _command_option),
    "fileevent": _last(Role.DEFERRED, 4, 4),
    "chan": _subcommands(event=_last(Role.DEFERRED, 5, 5)),
    "itcl::body": _last(Role.DEFINITION, 4, 4),
    "snit::method": _last(Role.DEFINITION, 5, 5),
    "snit::typemethod": _last(Role.DEFINITION, 5, 5),
    **dict.fromkeys(CLASS_MAKERS, _subcommands(create=_last(Role.DECLARATION, 4, 4))),
    **dict.fromkeys(CLASS_BODIES, _last(Role.DECLARATION, 3, 3)),
    **dict.fromkeys(CLASS_EDITORS, _define),
}
