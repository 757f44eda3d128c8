"""What `cover` has found: the statements of each file, and which of them ran."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from tcldbg.code.source import Source
from tcldbg.code.statements import looks_like_code
from tcldbg.interp.syntax import Script


@dataclass
class FileCoverage:
    path: str
    source: Source
    """As it was last loaded."""
    missed_spans: list[tuple[int, int]] = field(default_factory=list)
    """The start and end of each statement of that version that never ran."""
    lines: list[int] = field(default_factory=list)
    """The line of each statement."""
    missed: list[int] = field(default_factory=list)
    """The line of each statement that never ran."""
    doubtful: list[int] = field(default_factory=list)
    """The line of each word that looks like code, and was never run as such. Its statements are not counted."""


class Coverage:
    def __init__(self) -> None:
        self.statements: list[tuple[Source, int, int]] = []
        """By number, with its start and end. Each thread and process has numbers of its own for a file."""
        self.ran: set[int] = set()
        self.doubtful_words: dict[tuple[Source, int], None] = {}
        """By their starts."""
        self.code_words: set[Script] = set()

    def by_file(self) -> list[FileCoverage]:
        """A file that changed between two loads has the statements of both."""
        files: dict[str, FileCoverage] = {}
        sources = [each[0] for each in self.doubtful_words] + [each[0] for each in self.statements]
        latest = {source.path: source for source in sources}

        def file_of(source: Source) -> FileCoverage:
            path = source.path or ""
            return files.get(path) or files.setdefault(path, FileCoverage(path, latest[source.path]))

        places = [
            (source.path or "", *source.document.position(start)) for source, start, _ in self.statements
        ]
        reached = {places[number] for number in self.ran}
        for place, number in sorted({place: number for number, place in enumerate(places)}.items()):
            source, start, end = self.statements[number]
            file = file_of(source)
            file.lines.append(place[1])
            if place not in reached:
                file.missed.append(place[1])
                if source.text == file.source.text:
                    file.missed_spans.append((start, end))
        holding_code = {outer for word in self.code_words for outer in word.enclosing()}
        by_start = {(each.document, each.start): each for each in holding_code}
        for source, start in self.doubtful_words:
            word = by_start.get((source.document, start))
            starts = (
                [each.start for each in _never_run(word, self.code_words, holding_code)] if word else [start]
            )
            for each in starts:
                file_of(source).doubtful.append(source.document.line_of(each))
        return list(files.values())


def _never_run(word: Script, code: set[Script], holding_code: set[Script]) -> Iterator[Script]:
    """A table is no script, but those of its entries that were never run may be."""
    if word not in holding_code:
        yield word
    elif word not in code:
        for body in (body for statement in word.statements for body in statement.bodies):
            if looks_like_code(body):
                yield from _never_run(body, code, holding_code)


def percentage(files: list[FileCoverage]) -> float:
    """Of no statements, none were covered. It is below 100 while a word may be code that never ran."""
    statements = sum(len(file.lines) for file in files)
    covered = 100 * (statements - sum(len(file.missed) for file in files)) / statements if statements else 0
    return min(covered, 99.9) if any(file.doubtful for file in files) else covered


def rounded_down(percent: float) -> str:
    """So that 100.0% means all."""
    return f"{int(percent * 10 + 1e-9) / 10:.1f}%"
