"""Coverage as a table, as an lcov tracefile, as Cobertura's XML, or as a page."""

import os
import time
from collections.abc import Callable, Iterator
from itertools import groupby

from tcldbg import __version__
from tcldbg.messages import printable

from .covered import FileCoverage, percentage, rounded_down
from .output import Output
from .phrases import Part, short_path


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


def as_cobertura(files: list[FileCoverage], _: Output) -> Iterator[str]:
    """A folder is a package and a file a class. CI services look for each file below the one `source`."""
    from xml.etree.ElementTree import Element, SubElement, indent, tostring

    def counts(group: list[FileCoverage]) -> tuple[int, int]:
        lines = sum(len(set(each.lines)) for each in group)
        return lines - sum(len(set(each.missed)) for each in group), lines

    def rates(group: list[FileCoverage]) -> dict[str, str]:
        hit, lines = counts(group)
        return {
            "line-rate": str(hit * 10_000 // max(lines, 1) / 10_000),
            "branch-rate": "0",
            "complexity": "0",
        }

    def name_of(file: FileCoverage) -> str:
        return printable(short_path(file.path))

    hit, lines = counts(files)
    totals = {"lines-covered": hit, "lines-valid": lines, "branches-covered": 0, "branches-valid": 0}
    root = Element("coverage", rates(files), version=__version__, timestamp=str(time.time_ns() // 10**6))
    root.attrib |= {key: str(count) for key, count in totals.items()}
    SubElement(SubElement(root, "sources"), "source").text = printable(os.getcwd())
    packages = SubElement(root, "packages")
    folders: dict[str, list[FileCoverage]] = {}
    for file in files:
        folders.setdefault(os.path.dirname(name_of(file)), []).append(file)
    for folder, group in folders.items():
        package = SubElement(
            packages, "package", rates(group), name=folder.strip("/").replace("/", ".") or "."
        )
        classes = SubElement(package, "classes")
        for file in group:
            name, missed = name_of(file), set(file.missed)
            entry = SubElement(classes, "class", rates([file]), name=os.path.basename(name), filename=name)
            SubElement(entry, "methods")
            listed = SubElement(entry, "lines")
            for line in sorted(set(file.lines)):
                SubElement(listed, "line", number=str(line), hits=str(int(line not in missed)))
    indent(root)
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield tostring(root, encoding="unicode")


def as_html(files: list[FileCoverage], _: Output) -> Iterator[str]:
    from .pages.coverage import coverage_page

    return coverage_page(files)


FORMATS: dict[str, Callable[[list[FileCoverage], Output], Iterator[str]]] = {
    "text": as_text,
    "lcov": as_lcov,
    "cobertura": as_cobertura,
    "html": as_html,
}
