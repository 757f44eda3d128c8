"""A profile as a page: a flame graph, the hot lines, the procs, and the source around them."""

import json
from collections import defaultdict
from collections.abc import Iterator

from tcldbg.messages import printable

from ..phrases import duration, short_path, tails_of
from ..sampling import Frame, Line, Profile
from .page import bar, code, page, source_line, table, text

_MOST_ROWS = 25
_LINES_AROUND = 8


def profile_page(profile: Profile) -> Iterator[str]:
    return page(f"Profile of {profile.root.name}", _Body(profile).parts(), "flame.js")


class _Body:
    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._whole = profile.microseconds.total() or 1
        self._own, self._total = profile.by_frame()
        self._anchors = {path: f"file{index}" for index, path in enumerate(profile.sources)}
        self._names = tails_of(profile.sources)

    def parts(self) -> Iterator[str]:
        profile = self._profile
        yield f"<p>{duration(self._whole)} in {profile.samples} samples. "
        yield "Click a frame to zoom in, and one above it to zoom out.</p>"
        yield '<p class="tools"><input id="search" type="search" placeholder="Find a proc" aria-label="Find a proc">'
        yield '<span id="detail"></span></p><div id="flame"></div>'
        yield f'<script type="application/json" id="profile">{self._data()}</script>'
        yield "<h2>Hot lines</h2><p><i>Total</i> is the time in which a call on the line was under way, and"
        yield "<i>innermost</i> the part in which it was the last line known. Tcl has no line for a command that it"
        yield "compiles inline, such as <code>expr</code>: that time goes to the line that called its proc.</p>"
        hottest = sorted(
            profile.lines, key=lambda line: (-profile.innermost_lines[line], -profile.lines[line])
        )
        yield from table(
            "lines", ["innermost", "total", "line", ""], map(self._line_row, hottest[:_MOST_ROWS])
        )
        yield "<h2>Procs</h2>"
        busiest = sorted(self._total, key=lambda frame: (-self._own[frame], -self._total[frame]))
        yield from table("procs", ["self", "total", "proc", ""], map(self._proc_row, busiest[:_MOST_ROWS]))
        yield from self._listings()

    def _data(self) -> str:
        numbers = {frame: number for number, frame in enumerate(self._total)}
        frames = [[printable(frame.name), *self._link(frame.file, frame.line)] for frame in numbers]
        stacks = [
            [[numbers[each] for each in stack], time] for stack, time in self._profile.microseconds.items()
        ]
        # A browser ends a script at the first </script>, wherever that stands.
        return json.dumps({"frames": frames, "stacks": stacks}, separators=(",", ":")).replace("<", "\\u003c")

    def _link(self, file: str | None, line: int | None) -> tuple[str, str]:
        if file not in self._anchors or not (file and line):
            return "", ""
        return printable(f"{self._names[file]}:{line}"), f"#{self._anchors[file]}-{line}"

    def _place(self, file: str | None, line: int | None) -> str:
        label, target = self._link(file, line)
        return label and f'<a href="{target}">{text(label)}</a>'

    def _share(self, microseconds: int) -> str:
        return bar(microseconds / self._whole, f"{duration(microseconds)} · {microseconds / self._whole:.1%}")

    def _line_row(self, line: Line) -> list[str]:
        times = self._profile.innermost_lines[line], self._profile.lines[line]
        return [
            *map(self._share, times),
            self._place(*line),
            code(self._profile.sources[line.file], line.number),
        ]

    def _proc_row(self, frame: Frame) -> list[str]:
        times = self._own[frame], self._total[frame]
        return [*map(self._share, times), text(frame.name), self._place(frame.file, frame.line)]

    def _listings(self) -> Iterator[str]:
        """Only what is near a sampled line, since a framework's files would drown the rest."""
        profile, shown = self._profile, defaultdict[str, set[int]](set)
        for file, number in (*profile.lines, *((frame.file, frame.line) for frame in self._total)):
            if file and number:
                shown[file].update(range(number - _LINES_AROUND, number + _LINES_AROUND + 1))
        for path, source in profile.sources.items():
            yield f"<section><h2>{text(short_path(path))}</h2>"
            for number in sorted(shown[path].intersection(range(1, source.line_count + 1))):
                time = profile.lines[Line(path, number)]
                yield source_line(
                    self._anchors[path],
                    number,
                    "timed" if number - 1 in shown[path] else "timed after-gap",
                    f"<small>{duration(time) if time else ''}</small>{code(source, number)}",
                    f"--share:{time / self._whole:.1%}" if time else "",
                )
            yield "</section>"
