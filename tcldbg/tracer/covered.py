"""What `cover` has found: the statements of each file, and which of them ran."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from tcldbg.code.source import Source
from tcldbg.code.statements import looks_like_code
from tcldbg.interp.syntax import Command, Script


@dataclass
class FileCoverage:
    path: str
    source: Source
    """As it was last loaded."""
    missed_statements: list[Command] = field(default_factory=list)
    """Those of that version."""
    lines: list[int] = field(default_factory=list)
    """The line of each statement."""
    missed: list[int] = field(default_factory=list)
    """The line of each statement that never ran."""
    doubtful: list[int] = field(default_factory=list)
    """The line of each word that looks like code, and was never run as such. Its statements are not counted."""


class Coverage:
    def __init__(self) -> None:
        self.statements: list[tuple[Source, Command]] = []
        """By number. Each thread and process has numbers of its own for a file."""
        self.ran: set[int] = set()
        self.doubtful_words: dict[Script, Source] = {}
        self.code_words: set[Script] = set()

    def by_file(self) -> list[FileCoverage]:
        """A file that changed between two loads has the statements of both."""
        files: dict[str, FileCoverage] = {}
        sources = [*self.doubtful_words.values(), *(source for source, _ in self.statements)]
        latest = {source.path: source for source in sources}

        def file_of(source: Source) -> FileCoverage:
            path = source.path or ""
            return files.setdefault(path, FileCoverage(path, latest[source.path]))

        places = [
            (source.path or "", *source.document.position(each.start)) for source, each in self.statements
        ]
        reached = {places[number] for number in self.ran}
        for place, number in sorted({place: number for number, place in enumerate(places)}.items()):
            source, statement = self.statements[number]
            file = file_of(source)
            file.lines.append(place[1])
            if place not in reached:
                file.missed.append(place[1])
                if source.text == file.source.text:
                    file.missed_statements.append(statement)
        holding_code = {outer for word in self.code_words for outer in word.enclosing()}
        for word, source in self.doubtful_words.items():
            for each in _never_run(word, self.code_words, holding_code):
                file_of(source).doubtful.append(word.document.line_of(each.start))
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
