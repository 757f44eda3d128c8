"""The text of probes, and of code with probes in it. A probe goes on its statement's line, before it."""

import re
from bisect import bisect_left
from collections.abc import Mapping
from itertools import pairwise

from tcldbg.interp import lists
from tcldbg.interp.syntax import Command, Role, Script, collapse_continuations

MARKER = "::tcldbg::"
_QUOTED_COMMAND_BYTES = 150
_QUOTED_LAMBDA_BYTES = 60
_ENOUGH_TO_QUOTE = 2000
_TRAILING_SPACE = re.compile(r"[ \t]*")
_CANCELS_BY_TEXT = re.compile(r"after\s+cancel\s+[{\w]")

Probes = Mapping[Command, tuple[str, ...]]


class Sites:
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


def call_probe(site: int) -> str:
    return f"::tcldbg::at {site};"


def gate_probe(statement: Command) -> str:
    return f"::tcldbg::if {{$::tcldbg::gated}} {{::tcldbg::gate {statement.start}}};"


def watch_probe(watch_id: object) -> str:
    return f"::tcldbg::watchLocal {watch_id} [::tcl::info::level];"


def mark_probe(site: int) -> str:
    return f"::tcldbg::set ::tcldbg::marks([::tcl::info::level]) {site};"


def conditional_probe(site: int, breakpoint_id: int, condition: str) -> str:
    """Tcl compiles the condition with the code around it, so a false one costs next to nothing."""
    # Text that could add a line, unbalance a body, or be taken for one of Tk's % codes stays out of the file.
    if lists.closing_brace(condition + "}", 0) != len(condition) or re.search(r"[\n\x1a]|%[^ ]", condition):
        return call_probe(site)
    if "[" in condition:
        # The step trace would step into its commands. While that is on, it checks the condition itself.
        condition = f"!$::tcldbg::stepping && ({condition})"
    attempt = f"::tcldbg::if {{{condition}}} {{::tcldbg::at {site} {breakpoint_id}}}"
    return f"::tcldbg::if {{[::tcldbg::catch {{{attempt}}}]}} {{::tcldbg::at {site}}};"


def can_hold_probe(statement: Command) -> bool:
    script = statement.script
    if not script.is_code or script.role is Role.DECLARATION:
        return False
    # A binding that starts with + is added to the existing one, and only if that comes first.
    if script.role is Role.DEFERRED and statement.start == script.start and statement.text.startswith("+"):
        return False
    in_timer = any(outer.owner and outer.owner.name == "after" for outer in script.enclosing())
    return not (in_timer and _CANCELS_BY_TEXT.search(script.document.text))


def outermost_loop(command: Command) -> Command | None:
    """The outermost loop of its frame that is running while `command` is."""
    scripts = (script for script in command.script.enclosing() if script.scope is command.script.scope)
    loops = [script.owner for script in scripts if script.role is Role.LOOP]
    return loops[-1] if loops else None


def exits_of(loop: Command) -> list[Command]:
    """The statements by which a frame goes on after this loop, or leaves from inside it."""
    exits = [command for command in loop.commands() if command.name == "return" and command.is_statement]
    statement: Command | None = loop.statement
    while statement and statement.script.scope is loop.script.scope:
        if following := next(statement.script.overlapping(statement.end, statement.script.end), None):
            return [*exits, following]
        statement = statement.script.owner.statement if statement.script.owner else None
    return exits


def statements_after_loops(body: Script) -> list[Command]:
    """Those of the body's own statements that follow one with a loop in it."""
    return [
        following
        for statement, following in pairwise(body.statements)
        if any(script.role is Role.LOOP for command in statement.commands() for script in command.bodies)
    ]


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


def error_masks(probes: Probes) -> dict[str, str]:
    """From each way that errorInfo may quote a command with probes inside, to the way it would without."""
    masks = {}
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
            masks[_quoted(form(probed), _QUOTED_COMMAND_BYTES)] = _quoted(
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
                masks.update([(f"term {next(pair)}", f"term {next(pair)}")])
    return {probed: original for probed, original in masks.items() if probed != original}


def _quoted(text: str, limit: int) -> str:
    data = text.encode("utf-8", "surrogatepass")
    return f'"{text}"' if len(data) <= limit else f'"{data[:limit].decode("utf-8", "ignore")}..."'
