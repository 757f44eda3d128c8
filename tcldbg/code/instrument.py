"""Code with probes in it. A probe goes on its statement's line, before it."""

import re
import threading
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from tcldbg.interp.protocol import EVALUATED, WALKING
from tcldbg.interp.syntax import Command, Document, Role, Script, collapse_continuations
from tcldbg.interp.syntax.roles import roles_of
from tcldbg.interp.syntax.words import Word

from .walks import walks_of

_QUOTED_COMMAND_BYTES = 150
_QUOTED_LAMBDA_BYTES = 60
_ENOUGH_TO_QUOTE = 2000
_TRAILING_SPACE = re.compile(r"[ \t]*")
_COMPILED_INLINE = ("catch", "try", "if", "while", "for", "foreach", "lmap", "switch", "dict")
_SIMPLE_WORD = r"\{(?:[^{}\n]|\{[^{}\n]*\})*+\}|\[[^]\n]*+\]++|[^\s{}\[;]++"
_MAY_EVALUATE = re.compile(
    r"\b(?:(?:catch|try|else|finally)[ \t]++[$\[\"]"
    rf"|(?:if|while|for|foreach|lmap|switch|dict (?:for|map|with|update))(?:[ \t]++(?:{_SIMPLE_WORD}))+?[ \t]++"
    r"(?:(?:\$[^\s;\]}]++|\[[^]\n]*+\]++)[ \t]*+(?:[\n;\]}]|else)|\[(?:string map|subst|format)))"
)

Probes = Mapping[Command, tuple[str, ...]]
AROUND_SCRIPTS = EVALUATED[0]
"""The probe that does not go before its command, but around each script that the command gets from a variable."""


class StatementNumbers:
    """Numbers for statements, by which the agent knows them."""

    def __init__(self) -> None:
        self._numbers: dict[Command, int] = {}
        self._statements: list[Command] = []
        self._lock = threading.Lock()

    def number(self, statement: Command) -> int:
        if statement not in self._numbers:
            # All threads of a program share these, since a probe may be sent from one to another.
            with self._lock:
                self._statements.append(statement)
                self._numbers.setdefault(statement, len(self._statements))
        return self._numbers[statement]

    def statement(self, number: int) -> Command | None:
        return self._statements[number - 1] if 0 < number <= len(self._statements) else None


def can_hold_probe(statement: Command) -> bool:
    """Whether a probe may go into its file. In any other statement, one goes in once its word is run as code."""
    return statement.script.is_code and not is_added_binding(statement)


def is_added_binding(statement: Command) -> bool:
    """A binding that starts with + is added to the existing one, and only if that comes first."""
    script = statement.script
    return script.role is Role.DEFERRED and statement.start == script.start and statement.text.startswith("+")


def doubtful_word(command: Command) -> Script | None:
    """The innermost word around a command that may be data."""
    return next((script for script in command.script.enclosing() if not script.is_own_code), None)


def code_in(part: Script | Command, enters: Callable[[Script], bool]) -> Iterator[Command]:
    """The commands that are code if this is, in the bodies that `enters` admits."""
    for child in part.statements if isinstance(part, Script) else part.children:
        if isinstance(child, Command):
            yield child
        elif not (child.is_own_code and enters(child)):
            continue
        yield from code_in(child, enters)


def evaluating_commands(document: Document) -> list[Command]:
    """Those that run a script from a variable, and that no trace can be put on without changing how Tcl compiles."""
    found = (
        command
        for match in _MAY_EVALUATE.finditer(document.text)
        for command in document.commands_at(match.start())
    )
    return [command for command in dict.fromkeys(found) if _computed_scripts(command)]


def has_computed_scripts(command: Command) -> bool:
    return bool(_computed_scripts(command))


def instrument(part: Script | Command, probes: Probes) -> str:
    """The text of a script or command, with the probes that lie inside it."""
    document = part.document if isinstance(part, Script) else part.script.document
    own = {each: texts for each, texts in probes.items() if each.script.document is document}
    return _with_insertions(
        document.text, part.start, part.end, probe_insertions(own), isinstance(part, Script)
    )


def with_insertions(text: str, insertions: Iterable[tuple[int, str]]) -> str:
    return _with_insertions(text, 0, len(text), sorted(insertions), True)


def error_quotes(probes: Probes) -> dict[str, str]:
    """From each way that errorInfo may quote a command with probes inside, to the way it would without."""
    quotes = {}
    insertions = probe_insertions(probes)
    for command in {
        outer
        for each, texts in probes.items()
        for outer in each.with_outer()
        if outer is not each or not all(map(goes_before, texts))
    }:
        text = command.script.document.text
        spaces = _TRAILING_SPACE.match(text, command.end, command.script.end)
        end = min(spaces.end() if spaces else command.end, command.start + _ENOUGH_TO_QUOTE)
        original, probed = (
            text[command.start : end],
            _with_insertions(text, command.start, end, insertions, False),
        )
        for form in (str, collapse_continuations):
            quotes[_quoted(form(probed), _QUOTED_COMMAND_BYTES)] = _quoted(
                form(original), _QUOTED_COMMAND_BYTES
            )
        if any(each.startswith(WALKING) for each in probes.get(command, ())):
            quotes |= walk_quotes(command)
        for body in command.bodies:
            if body.role is Role.DEFINITION and not body.name:
                word = next(word for word in command.words if word.start < body.start <= word.end)
                term = _with_insertions(text, word.start + 1, word.end - 1, insertions, False)
                quotes |= lambda_quote(term, text[word.start + 1 : word.end - 1])
    return {probed: original for probed, original in quotes.items() if probed != original}


def walk_quotes(loop: Command) -> dict[str, str]:
    """A variable that is missing in a loop's list is an error of the innermost command around it, which is ours."""
    text = loop.script.document.text
    calls = (each.probe + text[each.values.start : each.values.end] + EVALUATED[1] for each in walks_of(loop))
    original = command_quote(collapse_continuations(loop.text))
    return {command_quote(collapse_continuations(each[1:-1])): original for each in calls}


def lambda_quote(probed: str, original: str) -> dict[str, str]:
    key, value = (
        f"term {_quoted(collapse_continuations(each), _QUOTED_LAMBDA_BYTES)}" for each in (probed, original)
    )
    return {key: value}


def command_quote(text: str) -> str:
    """A command as errorInfo quotes it."""
    return _quoted(text, _QUOTED_COMMAND_BYTES)


def _computed_scripts(command: Command) -> list[Word]:
    skipped = command.name == "tailcall"
    words = command.words[skipped:]
    name = (words[0].literal or "").lstrip(":") if words else ""
    if name not in _COMPILED_INLINE or name in command.script.document.redefined_names:
        return []
    if any(word.expanded for word in words):
        return []
    roles = roles_of(name, [word.literal for word in words], False)
    return [
        word
        for index, word in enumerate(words)
        if word.substituted and roles.get(index) in (Role.BRANCH, Role.LOOP)
    ]


def goes_before(probe: str) -> bool:
    """The others go around a word of their command."""
    return not probe.startswith("[")


def probe_insertions(probes: Probes) -> list[tuple[int, str]]:
    found = []
    for command, texts in probes.items():
        found.append((command.start, "".join(filter(goes_before, texts))))
        for word in _computed_scripts(command) if AROUND_SCRIPTS in texts else ():
            found += [(word.start, EVALUATED[0]), (word.end, EVALUATED[1])]
        for walk in walks_of(command) if any(each.startswith(WALKING) for each in texts) else ():
            found += [(walk.values.start, walk.probe), (walk.values.end, EVALUATED[1])]
    return sorted(found)


def _with_insertions(
    text: str, start: int, end: int, insertions: Sequence[tuple[int, str]], at_start: bool
) -> str:
    """Without `at_start`, a probe that stands before the text is left out."""
    parts, position = [], start
    for offset, insertion in insertions[
        bisect_left(insertions, (start + (not at_start), "")) : bisect_left(insertions, (end + 1, ""))
    ]:
        parts += [text[position:offset], insertion]
        position = offset
    return "".join([*parts, text[position:end]])


def _quoted(text: str, limit: int) -> str:
    data = text.encode("utf-8", "surrogatepass")
    return f'"{text}"' if len(data) <= limit else f'"{data[:limit].decode("utf-8", "ignore")}..."'
