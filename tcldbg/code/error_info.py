"""Reading errorInfo: a message, then an entry for each command that the error has passed through."""

import re
from functools import lru_cache
from typing import NamedTuple

from tcldbg.interp.syntax import Script

from .quotes import Quote
from .syntax_errors import SYNTAX_MESSAGE

_ENTRY = re.compile(r'\n    (?:while executing|invoked from within)\n"')
_FILE_LINE = re.compile(r'\n    \(file "[^\n]*" line (\d+)\)$')
_QUOTE_END = re.compile(r'"(?=\n    \(|\Z)')
_LINE = re.compile(r" line (\d+)\)")
_CALLED = re.compile(
    r'\n    \((?:procedure |(?:class|object) [^\n]*? method |(?=lambda term|class ))("[^\n]*?")?'
)
_FILE = re.compile(r'\n    \(file "([^\n]*)" line \d+\)')
_QUOTED_BYTES = 150


class Entry(NamedTuple):
    end: int
    """The length that errorInfo had once the command was quoted."""
    line: int
    """Within what Tcl was running: a body, or a file."""
    called: str | None
    """The proc or method whose body it is in, which is empty for one that has no name."""
    file: str


def entries(message: str, info: str) -> list[Entry]:
    """Innermost first. The message may quote some other errorInfo, which is not this error's."""
    starts = [*_ENTRY.finditer(info, len(message) if info.startswith(message) else 0)]
    found = []
    for start, limit in zip(starts, [*(each.start() for each in starts[1:]), len(info)], strict=False):
        if end := _QUOTE_END.search(info, start.end(), limit):
            line, called, file = (each.search(info, end.end(), limit) for each in (_LINE, _CALLED, _FILE))
            name = (called[1] or "").strip('"') if called else None
            found.append(Entry(end.end(), int(line[1]) if line else 1, name, file[1] if file else ""))
    return found


def message_of(info: str) -> str:
    return _ENTRY.split(info, 1)[0]


def ends_in_syntax_error(info: str) -> bool:
    """Whether the last command that it quotes could not be parsed. That quote ends where the parser gave up."""
    message, *quotes = _ENTRY.split(info)
    return len(quotes) == 1 and SYNTAX_MESSAGE.fullmatch(message) is not None


@lru_cache(maxsize=1024)
def last_quote(info: str) -> Quote:
    text = _ENTRY.split(info)[-1].removesuffix('"')
    is_clipped = text.endswith("...") and len(text.encode("utf-8", "surrogatepass")) >= _QUOTED_BYTES
    quote = Quote.of(text.removesuffix("...") if is_clipped else text, is_clipped)
    return Quote(quote.text, quote.is_whole and not ends_in_syntax_error(info), is_from_error=True)


def without_hosts_entry(info: str) -> str:
    """In a host it is the agent that sources the script, and errorInfo ends with how it does."""
    if info.endswith('"uplevel #0 $command"'):
        return info.rpartition('\n    invoked from within\n"::source ')[0] or info
    return info


def as_tclsh_prints(info: str, main: Script) -> str:
    """tclsh does not compile its script, and so also names the commands whose brackets held the failing one."""
    ending = _FILE_LINE.search(info)
    if not ending:
        return info
    quote = last_quote(info[: ending.start()])
    on_line = main.document.commands_on_line(int(ending[1]))
    command = next((each for each in on_line if each.script is main and quote.matches(each)), None)
    if command is None or command.parent is None:
        return info
    entries = ""
    while command.parent:
        command = command.parent
        spaces = re.compile(r"[ \t]*").match(main.document.text, command.end)
        data = (command.text + (spaces[0] if spaces else "")).encode("utf-8", "surrogatepass")
        text = data[:_QUOTED_BYTES].decode("utf-8", "ignore") + "..." * (len(data) > _QUOTED_BYTES)
        entries += f'\n    invoked from within\n"{text}"'
    before, origin = info[: ending.start()], info[ending.start() : ending.start(1)]
    return f"{before}{entries}{origin}{command.line})"
