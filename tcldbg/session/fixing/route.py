"""The way back out of a failed statement: what each frame around it has left to do, or why it cannot go on."""

from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from tcldbg.code.edits import counterpart
from tcldbg.code.names import last_name
from tcldbg.code.remainder import block_of
from tcldbg.code.sources import Sources
from tcldbg.errors import SessionError
from tcldbg.interp import lists
from tcldbg.interp.protocol import AGENT
from tcldbg.interp.syntax import Command, Document, Role, collapse_continuations
from tcldbg.runtime.stack import Activation

_RESUMED = " (resumed)"
_EVALUATORS = ("uplevel", "eval", "namespace")
_HARMLESS = {
    "array", "concat", "dict", "expr", "file", "glob", "info", "join", "lindex", "list", "lrange", "lreverse",
    "lsearch", "lsort", "split", "string",
}  # fmt: skip
"""Commands that may run once more, to tell which round a `foreach` was in."""


class Context(NamedTuple):
    """How a frame is entered from its caller's. The agent's `inFrame` takes the kind and the detail."""

    kind: str
    detail: object
    prologue: str = ""
    """For a proc, what gives it its variables back."""


class Loop(NamedTuple):
    command: Command
    skipper: int
    """For `foreach`, the agent's number for the rounds that are over."""


class Caller(NamedTuple):
    """A frame that was waiting for the failed statement. Its commands are those of the text that was running."""

    call: Command
    loops: list[Loop]
    """Those around the call, innermost first."""
    context: Context | None
    """That of the frame that it called. None if that is its own."""


class Router:
    def __init__(self, sources: Sources) -> None:
        self._sources = sources

    def callers(self, stack: list[Activation]) -> list[Caller]:
        """For each frame of the stack but the innermost. This changes nothing in the program."""
        return [self._caller(stack, index) for index in range(1, len(stack))]

    def check_edit(self, caller: Caller, edited: Document) -> None:
        call = counterpart(caller.call, edited)
        loops = [counterpart(loop.command, edited) for loop in caller.loops]
        if call is None or [*_loops_around(call)] != loops or _obstacle(call):
            self._refuse(caller.call, "the edit has removed or moved that call")

    def _caller(self, stack: list[Activation], index: int) -> Caller:
        inner, outer = stack[index - 1], stack[index]
        call = outer.command
        if call is None or self._sources.of_command(call).path is None:
            raise SessionError(f"cannot go on in {outer.label}: its code is in no file")
        if outer.interp is not inner.interp or outer.coroutine or inner.coroutine:
            self._refuse(call, "the error has ended a coroutine, or has come from another interpreter")
        if not _calls(call, inner):
            self._refuse(call, f"the error has ended `{call.name or call.text[:30]}`, which had more to do")
        if problem := _obstacle(call):
            self._refuse(call, problem)
        loops = [Loop(each, self._round(outer, each)) for each in _loops_around(call)]
        return Caller(call, loops, self._context(stack, index - 1, call))

    def _context(self, stack: list[Activation], index: int, call: Command) -> Context | None:
        inner, level = stack[index], stack[index + 1].level or 0
        if inner.level == level:
            return None
        if (inner.level or 0) < level:
            return Context("level", inner.level or 0)
        if inner.scope is None or inner.scope.role is not Role.DEFINITION:
            return Context("namespace", _evaluate(inner, "::tcl::namespace::current") or "::")
        scopes = inner.interp.inspect.scope_names(inner.reference)
        links = [*_declarations([each for each in stack[: index + 1] if each.level == inner.level])]
        if foreign := set(scopes.get("Links", ())) - {last_name(name) for _, name in links}:
            self._refuse(call, f"the error has cut the link of `{min(foreign)}` in {inner.label}")
        keep = lists.join([f"{AGENT}fix::keepFrame", scopes.get("Locals", ()), links])
        if "Locals" not in scopes or (number := _evaluate(inner, keep)) is None:
            self._refuse(call, f"the variables of {inner.label} were not kept")
        return Context("proc", [number, _proc_name(inner) + _RESUMED], f"{AGENT}fix::fillFrame {number};")

    def _round(self, frame: Activation, loop: Command) -> int:
        if loop.name != "foreach":
            return 0
        header = loop.script.document.text[loop.words[1].start : loop.words[-2].end]
        calls = (each for call in loop.substitutions for each in call.commands())
        find = f"{AGENT}fix::findRound {collapse_continuations(header)}"
        number = _evaluate(frame, find) if all(each.name in _HARMLESS for each in calls) else None
        if not number:
            self._refuse(loop, "nothing tells which round of this `foreach` it was")
        return int(number)

    def _refuse(self, command: Command, reason: str) -> NoReturn:
        raise SessionError(f"cannot go on at {self._sources.location(command)}: {reason}")


def top_level_statement(command: Command) -> Command:
    return [*command.with_outer()][-1]


def _proc_name(frame: Activation) -> str:
    return last_name(frame.label.rstrip().removesuffix(_RESUMED))


def _calls(call: Command, inner: Activation) -> bool:
    """Whether the command is over as soon as the inner frame is."""
    scope = inner.scope
    if scope is None:
        return False
    if scope.role is Role.FILE:
        return last_name(call.name).endswith("source") or (call.name in _EVALUATORS and "source" in call.text)
    if scope.role is Role.DEFINITION:
        is_proc = bool(scope.name) and " " not in scope.name
        named = call.words[0].literal is None or last_name(call.name) == _proc_name(inner)
        return is_proc and (named or call.name in _EVALUATORS)
    return scope.owner is call and call.name in _EVALUATORS


def _loops_around(call: Command) -> Iterator[Command]:
    block = block_of(call.statement)
    while block.role is Role.LOOP and (loop := block.owner) and loop.is_statement:
        if loop.name not in ("foreach", "while", "for") or block is not loop.bodies[-1]:
            return
        yield loop
        block = block_of(loop)


def _obstacle(call: Command) -> str:
    statement = call.statement
    if call is not statement and statement.substitutions != [call]:
        return f"the error has ended `{statement.name}` while it was waiting for a result"
    block = block_of([statement, *_loops_around(call)][-1])
    if block is not block.scope or not call.script.is_code:
        return f"the error has ended the `{block.owner.name if block.owner else ''}` around it"
    return ""


def _declarations(frames: list[Activation]) -> Iterator[tuple[str, str]]:
    """The `global` and `variable` commands that come before the place of each, one name at a time."""
    for frame in frames:
        if frame.scope and frame.command:
            for command in frame.scope.commands(frame.scope.start, frame.command.start):
                if command.name in ("global", "variable"):
                    words = command.words[1 :: 1 + (command.name == "variable")]
                    yield from ((f"::{command.name}", word.literal) for word in words if word.literal)


def _evaluate(frame: Activation, script: str) -> str | None:
    failed, outcome, _ = frame.interp.inspect.evaluate(frame.reference, script)
    return None if failed else lists.split(outcome)[2]
