"""Which values stand beside which lines of source."""

from tcldbg.session import Frame, Kind, Location, Session, Variable

_LINES_ABOVE = 60
_MOST_ON_A_LINE = 6


def margin_values(session: Session, frame: Frame) -> dict[int, list[Variable]]:
    """For the frame's lines down to its statement. Further on, a value would say nothing of the line."""
    if frame.location is None or frame.level is None:
        return {}
    names = _names_by_line(frame.location)
    found = session.variables({name: None for on_line in names.values() for name in on_line}, frame)
    shown = {name: variable for name, variable in found.items() if variable.kind is not Kind.UNAVAILABLE}
    return {line: [shown[name] for name in on_line if name in shown] for line, on_line in names.items()}


def _names_by_line(location: Location) -> dict[int, list[str]]:
    source, document = location.source, location.source.document
    offset = document.line_span(location.line)[0] + location.column - 1
    around = [command for command in document.commands(offset, offset) if command.start <= offset]
    if not around:
        return {}
    scope = around[-1].script.scope
    first = max(document.line_of(scope.start), location.line - _LINES_ABOVE)
    last = min(location.end_line, location.line + _LINES_ABOVE) if not around[-1].bodies else location.line
    names = {}
    for line in range(first, max(last, location.line) + 1):
        start, end = document.line_span(line)
        innermost = list(document.commands(start, min(end, start + 200)))[-1:]
        if line == location.line or (innermost and innermost[0].script.scope is scope):
            names[line] = source.variables_on(line)[:_MOST_ON_A_LINE]
    return names
