"""Variables and source as lines, for the commands that only look."""

from collections.abc import Iterable, Iterator

from tcldbg.session import Frame, Session, Source

from . import report
from .report import Line, Tone

_SCOPES_OF_A_FRAME = ("Locals", "Object", "Links")


def scope_lines(session: Session, frame: Frame | None, *names: str) -> list[Line]:
    lines = []
    for scope in session.scopes(frame, folded=True):
        if scope.name in names:
            shown = session.children(scope)
            if scope.name == "Object" and shown:
                lines.append(Line("Of the object:", Tone.QUIET))
            lines += [Line(report.variable_line(variable)) for variable in shown]
            if scope.size > len(shown):
                lines.append(Line(f"and {scope.size - len(shown)} more", Tone.QUIET))
            elif scope.name == "Locals" and not shown:
                lines.append(Line(f"Locals: {scope.value}" if scope.value else "No locals", Tone.QUIET))
        elif scope.name == "Predefined" and "Globals" in names:
            lines.append(Line(f"{scope.size} more were there before the script: `globals all`", Tone.QUIET))
    return lines


def local_lines(session: Session, frame: Frame | None) -> list[Line]:
    """Outside a proc, those of the namespace or the globals."""
    return (
        scope_lines(session, frame, *_SCOPES_OF_A_FRAME)
        or scope_lines(session, frame, "Namespace")
        or scope_lines(session, frame, "Globals")
    )


def stack_lines(
    session: Session, frames: Iterable[Frame], selected: Frame | None, full: bool
) -> Iterator[Line]:
    for frame in frames:
        is_selected = frame is selected
        yield Line(
            f"{'>' if is_selected else ' '} {report.frame_line(frame)}",
            Tone.CURRENT if is_selected else Tone.PLAIN,
        )
        for text, tone in scope_lines(session, frame, *_SCOPES_OF_A_FRAME) if full else ():
            yield Line(f"      {text}", tone)


def source_lines(
    session: Session, frame: Frame | None, source: Source, first: int, last: int
) -> Iterator[Line]:
    here, breakpoints = frame.location if frame else None, session.breakpoints.in_source(source)
    for number in range(first, min(last, source.line_count) + 1):
        is_current = here is not None and here.source is source and here.line == number
        sign = "" if number not in breakpoints else "?" if breakpoints[number].unbound else "B"
        marks = sign + ("->" if is_current else "  ")
        yield Line(report.source_line(source, number, marks), Tone.CURRENT if is_current else Tone.PLAIN)
