"""Checks on the names and expressions that users type."""

import re
from collections.abc import Iterable

from tcldbg.errors import SessionError
from tcldbg.interp.syntax.words import Scanner

_VARIABLE_NAME = re.compile(r"\$?((?:::)?\w+(?:::\w+)*(?:\([^$\[\]()]*\))?)|\$\{([^}]+)\}")


def variable_name(text: str) -> str | None:
    """The name in `x`, `$x`, `${x}`, `ns::x` or `a(key)`; None for anything else."""
    match = _VARIABLE_NAME.fullmatch(text.strip())
    if not match or re.match(r"\d|(?:abs|int|double|rand|round|sqrt|max|min)\(", text.strip()):
        return None
    return match[1] or match[2]


def split_local(text: str) -> tuple[str, str]:
    """`proc:name` as its two parts; the first is empty for any other text."""
    head, parenthesis, index = text.partition("(")
    proc, colon, name = head.rpartition(":")
    if colon and proc and name and not proc.endswith(":") and variable_name(name) and "?" not in proc:
        return proc, name + parenthesis + index
    return "", text


def last_name(name: str) -> str:
    return re.split(r"::| ", name)[-1]


def definition_matches(defined: str, wanted: str) -> bool:
    """Whether `ns::Class method` or `ns::proc` is what the user meant. Leading parts may be left out."""
    full = "::" + defined.replace(" ", "::")
    path = wanted.replace(" ", "::")
    return full == path if wanted.startswith("::") else full.endswith("::" + path)


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.7) -> str:
    """The end of a message that offers near matches, or nothing."""
    from difflib import get_close_matches

    known = set(known) - {name}
    matches = get_close_matches(name, known, 3, cutoff)
    if not matches:
        by_last_name = {last_name(other): other for other in sorted(known)}
        matches = [by_last_name[near] for near in get_close_matches(name, by_last_name, 3, cutoff)]
    return f" (did you mean {' or '.join(matches)}?)" if matches else ""


def check_expression(text: str) -> None:
    """Catches what would otherwise only show once the program got there."""
    if not Scanner(text, len(text)).expression(0).closed:
        raise SessionError(f"the expression {text!r} has an unclosed bracket or index")
