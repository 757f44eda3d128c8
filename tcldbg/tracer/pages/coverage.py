"""Coverage as a page: a table of the files, then each one's source with the missed statements marked."""

from collections import defaultdict
from collections.abc import Iterator

from ..covered import FileCoverage, percentage, rounded_down
from ..phrases import short_path
from .page import bar, code, page, source_line, table, text


def coverage_page(files: list[FileCoverage]) -> Iterator[str]:
    return page(f"Coverage: {rounded_down(percentage(files))}", _body(files), "coverage.js")


def _body(files: list[FileCoverage]) -> Iterator[str]:
    def row(name: str, counted: list[FileCoverage]) -> list[str]:
        counts = [sum(len(getattr(each, key)) for each in counted) for key in ("lines", "missed", "doubtful")]
        return [name, *map(str, counts), bar(percentage(counted) / 100, rounded_down(percentage(counted)))]

    rows = [
        row(f'<a href="#file{index}">{text(short_path(file.path))}</a>', [file])
        for index, file in enumerate(files)
    ]
    headings = ["file", "statements", "missed", "not counted", "covered"]
    yield from table("files", headings, [*rows, row("<b>total</b>", files)])
    yield '<p class="legend"><span class="ran">ran</span> <span class="missed"><mark>never ran</mark></span>'
    yield '<span class="doubtful">not counted: a braced word that never ran as code, and may be data</span>'
    yield "<span><kbd>n</kbd> and <kbd>p</kbd> go to the next and the previous miss</span></p>"
    for index, file in enumerate(files):
        yield f'<section id="file{index}"><h2>{text(short_path(file.path))}</h2>'
        yield from _listing(f"file{index}", file)
        yield "</section>"


def _listing(anchor: str, file: FileCoverage) -> Iterator[str]:
    source, document = file.source, file.source.document
    marked = defaultdict(list)
    for start, end in file.missed_spans:
        for number in range(document.line_of(start), document.line_of(end - 1) + 1):
            first, line = document.line_span(number)[0], source.line(number)
            marked[number].append(range(max(start - first, len(line) - len(line.lstrip())), end - first))
    kinds = dict.fromkeys(file.lines, "ran") | dict.fromkeys(file.doubtful, "doubtful")
    kinds |= dict.fromkeys(file.missed, "missed")
    for number in range(1, source.line_count + 1):
        yield source_line(anchor, number, kinds.get(number, ""), code(source, number, marked[number]))
