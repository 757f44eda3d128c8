"""Code with probes in it. A probe goes on its statement's line, before it."""

import re
from bisect import bisect_left
from collections.abc import Mapping

from tcldbg.interp.syntax import Command, Role, Script, collapse_continuations

_QUOTED_COMMAND_BYTES = 150
_QUOTED_LAMBDA_BYTES = 60
_ENOUGH_TO_QUOTE = 2000
_TRAILING_SPACE = re.compile(r"[ \t]*")
_CANCELS_BY_TEXT = re.compile(r"after\s+cancel\s+[{\w]")

Probes = Mapping[Command, tuple[str, ...]]


class StatementNumbers:
    """Numbers for statements, by which the agent knows them."""

    def __init__(self) -> None:
        self._numbers: dict[Command, int] = {}
        self._statements: list[Command] = []

    def number(self, statement: Command) -> int:
        if statement not in self._numbers:
            self._statements.append(statement)
            self._numbers[statement] = len(self._statements)
        return self._numbers[statement]

    def statement(self, number: int) -> Command | None:
        return self._statements[number - 1] if 0 < number <= len(self._statements) else None


def can_hold_probe(statement: Command) -> bool:
    script = statement.script
    if not script.is_code or script.role is Role.DECLARATION:
        return False
    # A binding that starts with + is added to the existing one, and only if that comes first.
    if script.role is Role.DEFERRED and statement.start == script.start and statement.text.startswith("+"):
        return False
    in_timer = any(outer.owner and outer.owner.name == "after" for outer in script.enclosing())
    return not (in_timer and _CANCELS_BY_TEXT.search(script.document.text))


def instrument(part: Script | Command, probes: Probes, end: int | None = None) -> str:
    """The text of a script or command, with the probes that lie inside it."""
    document = part.document if isinstance(part, Script) else part.script.document
    end = part.end if end is None else end
    inside = (
        statement
        for statement in probes
        if statement.script.document is document
        and part.start <= statement.start < end
        and statement is not part
    )
    pieces, position = [], part.start
    for statement in sorted(inside, key=lambda statement: statement.start):
        pieces += [document.text[position : statement.start], *probes[statement]]
        position = statement.start
    return "".join([*pieces, document.text[position:end]])


def error_quotes(probes: Probes) -> dict[str, str]:
    """From each way that errorInfo may quote a command with probes inside, to the way it would without."""
    quotes = {}
    in_order = sorted(probes, key=lambda statement: statement.start)
    starts = [statement.start for statement in in_order]
    for command in {
        outer for statement in probes for outer in statement.with_outer() if outer is not statement
    }:
        text = command.script.document.text
        spaces = _TRAILING_SPACE.match(text, command.end, command.script.end)
        end = min(spaces.end() if spaces else command.end, command.start + _ENOUGH_TO_QUOTE)
        within = slice(bisect_left(starts, command.start), bisect_left(starts, end))
        near = {statement: probes[statement] for statement in in_order[within]}
        original, probed = text[command.start : end], instrument(command, near, end)
        for form in (str, collapse_continuations):
            quotes[_quoted(form(probed), _QUOTED_COMMAND_BYTES)] = _quoted(
                form(original), _QUOTED_COMMAND_BYTES
            )
        for body in command.bodies:
            if body.role is Role.DEFINITION and not body.name:
                word = next(word for word in command.words if word.start < body.start <= word.end)
                plain = text[word.start + 1 : word.end - 1]
                term = (
                    text[word.start + 1 : body.start] + instrument(body, near) + text[body.end : word.end - 1]
                )
                pair = (_quoted(collapse_continuations(each), _QUOTED_LAMBDA_BYTES) for each in (term, plain))
                quotes.update([(f"term {next(pair)}", f"term {next(pair)}")])
    return {probed: original for probed, original in quotes.items() if probed != original}


def _quoted(text: str, limit: int) -> str:
    data = text.encode("utf-8", "surrogatepass")
    return f'"{text}"' if len(data) <= limit else f'"{data[:limit].decode("utf-8", "ignore")}..."'
