"""A profile as a table and a tree, as folded stacks, or for speedscope."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby

from tcldbg import __version__
from tcldbg.messages import printable

from .output import Output
from .phrases import Part, duration, place
from .sampling import Frame, Profile, Stack

_MOST_ROWS = 40
_SMALLEST_BRANCH = 0.005
_DEEPEST_BRANCH = 40


def as_text(profile: Profile, output: Output) -> Iterator[str]:
    whole = profile.microseconds.total()
    yield f"Profile of {printable(profile.root.name)}: {duration(whole)}, {profile.samples} samples"
    if not whole:
        return
    own: Counter[Frame] = Counter()
    total: Counter[Frame] = Counter()
    for stack, microseconds in profile.microseconds.items():
        own[stack[-1]] += microseconds
        total.update(dict.fromkeys(stack, microseconds))

    def share(microseconds: int) -> str:
        return f"{duration(microseconds):>9} {microseconds / whole:>6.1%}"

    def named(frame: Frame) -> str:
        where = output.paint(printable(place(frame.file, frame.line)), Part.QUIET.value)
        return f"{output.paint(printable(frame.name), Part.NAME.value)}  {where}".rstrip()

    yield ""
    yield output.paint(f"{'self':>16}  {'total':>16}  proc", "1")
    rows = sorted(total, key=lambda frame: (-own[frame], -total[frame]))
    yield from (f"{share(own[frame])}  {share(total[frame])}  {named(frame)}" for frame in rows[:_MOST_ROWS])
    if rest := rows[_MOST_ROWS:]:
        yield f"{share(sum(own[frame] for frame in rest))}  {'':16}  {len(rest)} more"
    yield ""
    yield output.paint(f"{'total':>16}  call tree", "1")
    # Direct recursion is one branch, or the tree would be a staircase of the same name.
    stacks = [
        (tuple(each for each, _ in groupby(stack)), time) for stack, time in profile.microseconds.items()
    ]
    for depth, frame, microseconds in _branches(stacks, 0, whole * _SMALLEST_BRANCH):
        yield f"{share(microseconds)}  {output.paint('| ' * depth, Part.QUIET.value)}{named(frame)}"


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
    samples = [[numbers.setdefault(frame, len(numbers)) for frame in stack] for stack in profile.microseconds]
    frames = [
        {key: value for key, value in frame._asdict().items() if value is not None} for frame in numbers
    ]
    sampled = {
        "type": "sampled",
        "name": profile.root.name,
        "unit": "microseconds",
        "startValue": 0,
        "endValue": profile.microseconds.total(),
        "samples": samples,
        "weights": list(profile.microseconds.values()),
    }
    yield json.dumps(
        {
            "$schema": "https://www.speedscope.app/file-format-schema.json",
            "exporter": f"tcldbg@{__version__}",
            "name": profile.root.name,
            "shared": {"frames": frames},
            "profiles": [sampled],
        }
    )


FORMATS: dict[str, Callable[[Profile, Output], Iterator[str]]] = {
    "text": as_text,
    "folded": as_folded,
    "speedscope": as_speedscope,
}
