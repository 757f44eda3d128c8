"""The calls in a statement, for a step into one of them."""

from itertools import takewhile
from typing import NamedTuple

from tcldbg.code.flow import has_loop, in_running_order
from tcldbg.interp.syntax import Command, Script
from tcldbg.runtime.locator import Locator
from tcldbg.runtime.stack import Activation

_LONGEST_LABEL = 60


class Call(NamedTuple):
    command: Command

    @property
    def label(self) -> str:
        text = " ".join(self.command.text[: 10 * _LONGEST_LABEL].split())
        return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"

    @property
    def name(self) -> str:
        return self.command.source_of(self.command.words[0])


def calls_in(frame: Activation) -> list[Call]:
    if frame.command is None or frame.gone or frame.level is None:
        return []
    return [Call(each) for each in _own_commands(frame.command) if _may_have_body(each, frame)]


def looping_callees(frame: Activation, locator: Locator) -> dict[Command, Script]:
    """For each call in the frame's statement that names a proc with a loop in it, that proc's body."""
    if frame.command is None or frame.gone or frame.level is None:
        return {}
    found = {}
    for command in _own_commands(frame.command):
        word = command.words[0].literal
        holder = frame.interp.inspect.callee(frame.level, [word]) if word else None
        if holder and holder.kind == "proc":
            body = locator.body(frame.interp, frame.interp.rewrite.describe_holder(holder))
            if body.owner and body.is_code and has_loop(body):
                found[command] = body
    return found


def _own_commands(command: Command) -> list[Command]:
    statement = command.statement
    return [each for each in in_running_order(statement) if each.statement is statement]


def _may_have_body(command: Command, frame: Activation) -> bool:
    """A command that does not exist yet may be auto-loaded, and `$object` may be anything."""
    words = [
        word.literal or "" for word in takewhile(lambda word: word.literal is not None, command.words[:3])
    ]
    if not words or words[0] in ("my", "next", "source"):
        return True
    agent = frame.interp.inspect
    exists = words[0].lstrip(":") in (
        each.lstrip(":") for each in agent.completions(frame.level, "command", words[0])
    )
    return not exists or agent.callee(frame.level, words) is not None
