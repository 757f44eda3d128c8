"""Which values stand beside which lines of source."""

from tcldbg.interp.syntax import Command, Role
from tcldbg.session import Frame, Kind, Location, Session, Variable

from .outline import commands_on, variables_on

_REACH = 60
"""Lines from the statement. More would not be in view."""
_MOST_ON_A_LINE = 6


def margin_values(session: Session, frame: Frame, known: list[Variable]) -> dict[int, list[Variable]]:
    """For the frame's lines down to its statement. Further on, a value would say nothing of the line.

    `known` are those of the frame's own variables that have been fetched already.
    """
    if frame.location is None or frame.level is None or not (statement := _statement_at(frame.location)):
        return {}
    names = _names_by_line(frame.location, statement)
    found = {variable.name: variable for variable in known}
    if missing := {name for on_line in names.values() for name in on_line} - found.keys():
        found |= session.variables(missing, frame)
    shown = {name: variable for name, variable in found.items() if variable.kind is not Kind.UNAVAILABLE}
    values = {line: [shown[name] for name in on_line if name in shown] for line, on_line in names.items()}
    scope = statement.script.scope
    if scope.role is Role.DEFINITION and scope.owner:
        heading = scope.document.line_of(scope.start)
        arguments = [variable for variable in known if variable.is_argument]
        values[heading] = values.get(heading) or arguments[:_MOST_ON_A_LINE]
    return values


def _statement_at(location: Location) -> Command | None:
    document = location.source.document
    offset = document.line_span(location.line)[0] + location.column - 1
    return next(reversed(document.commands_at(offset)), None)


def _names_by_line(location: Location, statement: Command) -> dict[int, list[str]]:
    source, document, scope = location.source, location.source.document, statement.script.scope
    first = max(document.line_of(scope.start), location.line - _REACH)
    last = location.line if statement.bodies else min(location.end_line, location.line + _REACH)
    names = {}
    for line in range(first, max(last, location.line) + 1):
        innermost = commands_on(source, line)[-1:]
        if line == location.line or (innermost and innermost[0].script.scope is scope):
            names[line] = variables_on(source, line)[:_MOST_ON_A_LINE]
    return names
