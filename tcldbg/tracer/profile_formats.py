"""A profile as a table and a tree, as folded stacks, for speedscope, or as a page."""

import json
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby

from tcldbg import __version__
from tcldbg.messages import printable

from .output import Output
from .phrases import Part, duration, tails_of
from .sampling import Frame, Profile, Stack

_COLUMN = 18
_MOST_ROWS = 40
_SMALLEST_BRANCH = 0.005
_DEEPEST_BRANCH = 40


def as_text(profile: Profile, output: Output) -> Iterator[str]:
    whole = profile.microseconds.total()
    yield f"Profile of {printable(profile.root.name)}: {duration(whole)}, {profile.samples} samples"
    if not whole:
        return
    own, total = profile.by_frame()
    files = tails_of({frame.file for frame in total if frame.file})

    def share(microseconds: int) -> str:
        return f"{duration(microseconds):>9} {microseconds / whole:>6.1%}"

    def named(frame: Frame, indent: int) -> str:
        """In a narrow terminal the folders give way first, then the place, then the start of the name."""
        name, room = printable(frame.name), (output.columns or sys.maxsize) - indent
        place = printable(f"{files[frame.file]}:{frame.line}") if frame.file and frame.line else ""
        place = next(
            (each for each in (place, os.path.basename(place)) if len(name) + 2 + len(each) <= room), ""
        )
        name = name if len(name) <= room else "…" + name[len(name) + 1 - room :]
        return f"{output.paint(name, Part.NAME.value)}  {output.paint(place, Part.QUIET.value)}".rstrip()

    yield ""
    yield output.paint(f"{'self':>16}  {'total':>16}  proc", "1")
    rows = sorted(total, key=lambda frame: (-own[frame], -total[frame]))
    yield from (
        f"{share(own[frame])}  {share(total[frame])}  {named(frame, 2 * _COLUMN)}"
        for frame in rows[:_MOST_ROWS]
    )
    if rest := rows[_MOST_ROWS:]:
        yield f"{share(sum(own[frame] for frame in rest))}  {'':16}  {len(rest)} more"
    yield ""
    yield output.paint(f"{'total':>16}  call tree", "1")
    # Direct recursion is one branch, or the tree would be a staircase of the same name.
    stacks = [
        (tuple(each for each, _ in groupby(stack)), time) for stack, time in profile.microseconds.items()
    ]
    for depth, frame, microseconds in _branches(stacks, 0, whole * _SMALLEST_BRANCH):
        indent = output.paint("| " * depth, Part.QUIET.value)
        yield f"{share(microseconds)}  {indent}{named(frame, _COLUMN + 2 * depth)}"


def _branches(stacks: list[tuple[Stack, int]], depth: int, least: float) -> Iterator[tuple[int, Frame, int]]:
    groups = defaultdict(list)
    for stack, microseconds in stacks:
        if depth < min(len(stack), _DEEPEST_BRANCH):
            groups[stack[depth]].append((stack, microseconds))
    totals = Counter({frame: sum(time for _, time in group) for frame, group in groups.items()})
    for frame, microseconds in totals.most_common():
        if microseconds >= least:
            yield depth, frame, microseconds
            yield from _branches(groups[frame], depth + 1, least)


def as_folded(profile: Profile, _: Output) -> Iterator[str]:
    """The weights are microseconds."""
    lines: Counter[str] = Counter()
    for stack, microseconds in profile.microseconds.items():
        lines[";".join(printable(frame.name).replace(";", "\\x3b") for frame in stack)] += microseconds
    return (f"{line} {microseconds}" for line, microseconds in sorted(lines.items()))


def as_speedscope(profile: Profile, _: Output) -> Iterator[str]:
    numbers: dict[Frame, int] = {}
    profiles = [
        {
            "type": "sampled",
            "name": name,
            "unit": "microseconds",
            "startValue": 0,
            "endValue": sum(microseconds for _, microseconds in timeline),
            "samples": [
                [numbers.setdefault(frame, len(numbers)) for frame in stack] for stack, _ in timeline
            ],
            "weights": [microseconds for _, microseconds in timeline],
        }
        for name, timeline in profile.timelines.items()
    ]
    profiles.sort(key=lambda each: each["name"] != profile.root.name)
    frames = [
        {key: value for key, value in frame._asdict().items() if value is not None} for frame in numbers
    ]
    yield json.dumps(
        {
            "$schema": "https://www.speedscope.app/file-format-schema.json",
            "exporter": f"tcldbg@{__version__}",
            "name": profile.root.name,
            "shared": {"frames": frames},
            "profiles": profiles,
        }
    )


def as_html(profile: Profile, _: Output) -> Iterator[str]:
    from .pages.profile import profile_page

    return profile_page(profile)


FORMATS: dict[str, Callable[[Profile, Output], Iterator[str]]] = {
    "text": as_text,
    "folded": as_folded,
    "speedscope": as_speedscope,
    "html": as_html,
}
