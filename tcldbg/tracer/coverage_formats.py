"""Coverage as a table, or as an lcov tracefile."""

from collections.abc import Callable, Iterator
from itertools import groupby

from tcldbg.messages import printable

from .coverage import FileCoverage
from .output import Output
from .phrases import Part, short_path


def percentage(files: list[FileCoverage]) -> float:
    """Of no statements, none were covered. It is below 100 while a word may be code that never ran."""
    statements = sum(len(file.lines) for file in files)
    covered = 100 * (statements - sum(len(file.missed) for file in files)) / statements if statements else 0
    return min(covered, 99.9) if any(file.doubtful for file in files) else covered


def rounded_down(percent: float) -> str:
    """So that 100.0% means all."""
    return f"{int(percent * 10 + 1e-9) / 10:.1f}%"


def as_text(files: list[FileCoverage], output: Output) -> Iterator[str]:
    names = [printable(short_path(file.path)) for file in files]
    width = max(map(len, ["total", *names]))

    def row(name: str, counted: list[FileCoverage]) -> str:
        statements, missed = (
            sum(len(each.lines) for each in counted),
            sum(len(each.missed) for each in counted),
        )
        return f"{name:<{width}}  {statements:>10}  {missed:>6}  {rounded_down(percentage(counted)):>7}"

    yield output.paint(f"{'file':<{width}}  statements  missed  covered  missed lines", "1")
    for name, file in zip(names, files, strict=True):
        yield f"{row(name, [file])}  {output.paint(_ranges(file), Part.ERROR.value)}".rstrip()
    yield output.paint(row("total", files), "1")
    if any(file.doubtful for file in files):
        yield ""
        yield "Not counted, since they never ran as code and may be data, are the braced words that start at:"
    for name, file in zip(names, files, strict=True):
        if file.doubtful:
            yield f"  {name}: {', '.join(map(str, sorted(set(file.doubtful))))}"


def _ranges(file: FileCoverage) -> str:
    """A range passes over lines that have no statement."""
    missed = set(file.missed)
    runs = (
        list(run) for is_missed, run in groupby(sorted(set(file.lines)), missed.__contains__) if is_missed
    )
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def as_lcov(files: list[FileCoverage], _: Output) -> Iterator[str]:
    """A line counts as hit when all of its statements ran."""
    for file in files:
        lines, missed = sorted(set(file.lines)), set(file.missed)
        yield "TN:"
        yield f"SF:{printable(file.path)}"
        yield from (f"DA:{line},{int(line not in missed)}" for line in lines)
        yield f"LF:{len(lines)}"
        yield f"LH:{len(lines) - len(missed)}"
        yield "end_of_record"


FORMATS: dict[str, Callable[[list[FileCoverage], Output], Iterator[str]]] = {"text": as_text, "lcov": as_lcov}
