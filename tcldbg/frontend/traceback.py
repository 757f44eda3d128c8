"""An uncaught error's stack, with source and locals, drawn with Rich."""

from collections.abc import Iterator

from rich.console import Console, Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from tcldbg.interp.syntax import TokenKind
from tcldbg.messages import printable
from tcldbg.session import Frame, Kind, Location, Session, Stop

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
    title = Text("Traceback (most recent call last)", "bold red")
    console.print(Panel(Group(*_frames(session, stop)), title=title, title_align="left", border_style="red"))
    message = "\n".join(map(printable, stop.error.message[:10_000].split("\n")))
    console.print(Text.assemble(("error: ", "bold red"), message), soft_wrap=True)
    if stop.error.code != "NONE":
        console.print(
            Text.assemble(("errorCode: ", "dim"), printable(stop.error.code[:1000])), soft_wrap=True
        )


def _frames(session: Session, stop: Stop) -> Iterator[RenderableType]:
    hidden = stop.frames[_FRAMES_AT_EACH_END:-_FRAMES_AT_EACH_END]
    for frame in reversed(stop.frames):
        if hidden and hidden[0].index <= frame.index <= hidden[-1].index:
            if frame is hidden[0]:
                yield Text(f"... {len(hidden)} more frames ...\n", "dim italic")
            continue
        yield Text.assemble(
            (printable(place(frame.location)), "bold"), " in ", (printable(frame.name), "green")
        )
        if frame.location:
            yield from _source(frame.location)
        yield _locals(session, frame)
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


def _locals(session: Session, frame: Frame) -> Table:
    """A frame without locals shows the variables that its statement uses."""
    table = Table.grid(padding=(0, 1))
    table.add_column(style="magenta", no_wrap=True)
    table.add_column(overflow="fold")
    scopes = [scope for scope in session.scopes(frame) if scope.name in ("Locals", "Links")]
    variables = [variable for scope in scopes for variable in session.children(scope, 0, _MOST_VARIABLES)]
    if not scopes and frame.location:
        variables = [
            *session.variables(frame.location.source.variables_on(frame.location.line), frame).values()
        ]
    for variable in variables:
        name = f"{variable.name}()" if variable.kind is Kind.ARRAY else variable.name
        table.add_row(Text(f"{'':8}{printable(name)}"), Text(f"= {printable(variable.value) or '{}'}"))
    if (more := sum(scope.size for scope in scopes) - len(variables)) > 0:
        table.add_row("", Text(f"and {more} more", "dim"))
    return table
