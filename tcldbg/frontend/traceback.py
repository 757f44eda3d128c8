"""An uncaught error's stack, with source and locals, drawn with Rich."""

from collections.abc import Iterator

from rich.console import Console, Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from tcldbg.interp.syntax import TokenKind
from tcldbg.interp.syntax.variables import command_reads, command_writes
from tcldbg.messages import printable
from tcldbg.session import Cause, Frame, Kind, Location, Session, Stop, Variable

from .report import place

_CONTEXT_LINES = 2
_MOST_VARIABLES = 30
_FRAMES_AT_EACH_END = 15
_LONGEST_LINE = 400
_STYLES = {
    TokenKind.PLAIN: "default",
    TokenKind.COMMENT: "dim",
    TokenKind.KEYWORD: "blue",
    TokenKind.COMMAND: "cyan",
    TokenKind.DEFINITION: "green",
    TokenKind.VARIABLE: "magenta",
    TokenKind.STRING: "yellow",
    TokenKind.NUMBER: "blue",
    TokenKind.OPTION: "green",
}


def print_traceback(session: Session, stop: Stop) -> None:
    assert stop.error is not None
    console = Console(stderr=True, highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        # In a log, a path must not be folded.
        longest = max((len(place(frame.location)) + len(frame.name) for frame in stop.frames), default=0)
        console.width = max(100, longest + 10)
    error = stop.error
    for cause in reversed(error.causes):
        _print_error(console, _frames_of_cause(cause), cause.message)
        console.print(Text("\nWhile that error was handled, another took its place:\n", "italic"))
    _print_error(console, _frames(session, stop), error.message)
    if error.code != "NONE":
        console.print(Text.assemble(("errorCode: ", "dim"), printable(error.code[:1000])), soft_wrap=True)
    for text, location in error.notes:
        console.print(Text.assemble(("note: ", "bold cyan"), printable(text)), soft_wrap=True)
        if location:
            console.print(*_source(location), sep="\n")


def _print_error(console: Console, frames: Iterator[RenderableType], message: str) -> None:
    title = Text("Traceback (most recent call last)", "bold red")
    console.print(Panel(Group(*frames), title=title, title_align="left", border_style="red"))
    message = "\n".join(map(printable, message[:10_000].split("\n")))
    console.print(Text.assemble(("error: ", "bold red"), message), soft_wrap=True)


def _frames_of_cause(cause: Cause) -> Iterator[RenderableType]:
    for index, (name, location) in reversed([*enumerate(cause.frames[:_FRAMES_AT_EACH_END])]):
        yield from _place(name, location)
        if index:
            yield Text()


def _place(name: str, location: Location | None) -> Iterator[Text]:
    yield Text.assemble((printable(place(location)), "bold"), " in ", (printable(name), "green"))
    if location:
        yield from _source(location)


def _frames(session: Session, stop: Stop) -> Iterator[RenderableType]:
    hidden = stop.frames[_FRAMES_AT_EACH_END:-_FRAMES_AT_EACH_END]
    for frame in reversed(stop.frames):
        if hidden and hidden[0].index <= frame.index <= hidden[-1].index:
            if frame is hidden[0]:
                yield Text(f"... {len(hidden)} more frames ...\n", "dim italic")
            continue
        if frame.is_library and not (frame.location and frame.location.source.path):
            # A host's own procs, of which the user has no text.
            yield Text(f"in {printable(frame.name)}", "dim")
        else:
            name = f"{frame.name} (in interp {frame.interp})" if frame.interp else frame.name
            yield from _place(name, frame.location)
            yield _values(session, frame)
        if frame.index:
            yield Text()


def _source(location: Location) -> Iterator[Text]:
    source = location.source
    for number in range(
        max(1, location.line - _CONTEXT_LINES), min(location.line + _CONTEXT_LINES, source.line_count) + 1
    ):
        line = source.line(number)[:_LONGEST_LINE]
        # One character for one, so that the tokens' offsets hold.
        text = Text("".join(char if printable(char) == char else "?" for char in line))
        for token in source.tokens(number):
            text.stylize(_STYLES[token.kind], token.start, token.end)
        is_failing = number == location.line
        if is_failing:
            text.stylize(
                "bold underline",
                location.column - 1,
                location.end_column - 1 if location.end_line == number else None,
            )
        margin = Text.assemble(
            ("> " if is_failing else "  ", "bold red"), (f"{number:>5} ", "" if is_failing else "dim")
        )
        text.expand_tabs(8)
        yield Text.assemble(margin, text, no_wrap=True, overflow="ellipsis")


def _values(session: Session, frame: Frame) -> Table:
    """A proc's locals, and the other variables that its statement names. Tracebacks end up in logs."""
    table = Table.grid(padding=(0, 1))
    table.add_column(style="magenta", no_wrap=True)
    table.add_column(overflow="fold")
    scopes = [scope for scope in session.scopes(frame) if scope.name == "Locals"]
    own = [variable for scope in scopes for variable in session.children(scope, 0, _MOST_VARIABLES)]
    names = [name for name in _named_at(frame.location) if all(name != each.name for each in own)]
    variables = [*own, *session.variables(names[:_MOST_VARIABLES], frame).values()]
    variables = _without_environment(session, frame, variables)
    for variable in variables:
        name = f"{variable.name}()" if variable.kind is Kind.ARRAY else variable.name
        table.add_row(Text(f"{'':8}{printable(name)}"), Text(f"= {printable(variable.value) or '{}'}"))
    if (more := sum(scope.size for scope in scopes) - len(own)) > 0:
        table.add_row("", Text(f"and {more} more", "dim"))
    return table


def _named_at(location: Location | None) -> list[str]:
    """The variables of the statement there, with its brackets and conditions but without its bodies."""
    if location is None:
        return []
    document = location.source.document
    offset = document.line_span(location.line)[0] + location.column - 1
    here = [command.statement for command in document.commands_at(offset) if command.start <= offset]
    mentions = (
        mention
        for statement in here[-1:]
        for command in statement.commands()
        if command.statement is statement
        for mention in (*command_reads(command), *command_writes(command))
    )
    return [*dict.fromkeys(name for _, name in sorted(mentions))]


def _without_environment(session: Session, frame: Frame, variables: list[Variable]) -> list[Variable]:
    """Under any name: `upvar` and `array get` give it others."""
    environment = session.variables(["::env"], frame).get("::env") if variables else None
    return [
        each
        for each in variables
        if each.name.lstrip(":") != "env" or each.kind is not Kind.ARRAY
        if not (environment and each.size == environment.size and _has_keys_of(session, each, environment))
    ]


def _has_keys_of(session: Session, variable: Variable, other: Variable) -> bool:
    keys, others = (
        {child.name for child in session.children(each, 0, each.size)} for each in (variable, other)
    )
    return keys == others
