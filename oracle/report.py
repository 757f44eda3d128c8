"""The results as text."""

import os
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from .behaviour import is_steady
from .results import Line, Result, Run, tally, target_seconds
from .spots import Place
from .workspace import Program


def program_lines(result: Result, folder: Path) -> Iterator[str]:
    program, sample = result.program, result.sample
    if sample.problem:
        yield f"{program.driver}: left out, {sample.problem}"
        return
    # A program that gives up early has few lines to agree on, which should not pass for a good result.
    name = program.driver + (f" (exit code {status} bare)" if (status := sample.bare[0].status) else "")
    if not result.batches:
        yield f"{name}: {_sampled([result])} lines qualify, bare {sample.bare[0].seconds:.2f} s"
        return
    slowest, bare = max(run.seconds for run in result.batches), result.bare_seconds
    parts = [
        f"breakpoints {_score(tally(result.batches))}",
        result.cover and f"cover {_score(tally([result.cover]))}",
        f"slowest run {slowest:.2f} s, bare {bare:.2f} s, target {target_seconds(bare):.2f} s",
        not is_steady(sample.bare) and "output varies bare",
    ]
    yield f"{name}: {'; '.join(str(part) for part in parts if part)}"
    for run in result.batches:
        yield from _batch_lines(run, run in result.slow_batches(), program, folder)
    if (cover := result.cover) and (cover.fault or cover.misses() or cover.false_hits()):
        yield f"  {'CHANGED under cover: ' + cover.fault if cover.fault else 'under cover:'}"
        yield f"    {_command(program, folder, ['cover', '--format', 'lcov'])}"
        for line in (line for line in cover.lines if line.fault and not cover.fault):
            yield f"    COVER {line.place} {line.fault}: {_text(line.place, folder)}"


def _batch_lines(run: Run, is_slow: bool, program: Program, folder: Path) -> Iterator[str]:
    wrong = run.misses() + run.false_hits()
    if not (wrong or run.fault or is_slow):
        return
    heading = f"CHANGED: {run.fault}" if run.fault else "SLOW" if is_slow else "in time"
    yield f"  {heading} ({run.seconds:.2f} s, {sum(line.seen for line in run.lines)} hits) in this batch:"
    yield f"    {_console_command(program, folder, run.lines)}"
    announcements = {line.announcement for line in wrong}
    yield from (f"    notice: {text}" for text in dict.fromkeys(run.notices) if text not in announcements)
    for line in wrong:
        told = f"announced: {line.announcement}" if line.announcement else "silent"
        counts = f"expected {line.expected}, seen {line.seen}"
        cause = "with its batch" if run.fault else line.fault
        yield f"    {'MISS' if line.expected else 'FALSE HIT'} {line.place} ({cause}) {counts}, {told}"
        yield f"      | {_text(line.place, folder)}"
        if not run.fault and not line.fault.startswith("order"):
            yield f"      {_console_command(program, folder, [line])}"


def total_lines(results: list[Result]) -> Iterator[str]:
    sampled = [result for result in results if not result.sample.problem]
    yield f"programs: {len(sampled)} sampled, {len(results) - len(sampled)} left out"
    left_out = sum((result.sample.left_out for result in results), Counter[str]())
    reasons = "".join(f"; {count} {reason}" for reason, count in sorted(left_out.items()))
    yield f"lines: {_sampled(sampled)} qualify{reasons}"
    batches = [run for result in results for run in result.batches]
    covers = [result.cover for result in results if result.cover]
    for name, runs in (("breakpoints", batches), ("cover", covers)):
        if not runs:
            continue
        counts = tally(runs)
        yield f"{name}: {_score(counts)} agree ({_agreeing(counts) * 10000 // max(counts['live'], 1) / 100}%)"
        if runs is batches:
            yield f"  misses: {counts['silent misses']} silent, {counts['announced misses']} announced"
        false_hits = f"{counts['silent false']} silent, {counts['announced false']} announced"
        yield f"  false hits on {counts['idle']} lines that never run: {false_hits}"
        yield f"  runs that changed the program or did not end: {sum(bool(run.fault) for run in runs)} of {len(runs)}"
    if batches:
        slow = sum(len(result.slow_batches()) for result in results)
        yield f"time: {len(batches) - slow}/{len(batches)} batches within 3x bare plus half a second"


def _sampled(results: list[Result]) -> int:
    return sum(len({hit.place for hit in batch.hits}) for each in results for batch in each.sample.batches)


def _agreeing(counts: Counter[str]) -> int:
    return counts["live"] - counts["silent misses"] - counts["announced misses"]


def _score(counts: Counter[str]) -> str:
    return f"{_agreeing(counts)}/{counts['live']}"


def _text(place: Place, folder: Path) -> str:
    return (
        (folder / place.file).read_bytes().splitlines()[place.line - 1].decode(errors="replace").strip()[:160]
    )


def _console_command(program: Program, folder: Path, lines: Iterable[Line]) -> str:
    words = ["console", "--batch"]
    for line in lines:
        path = os.path.relpath(folder / line.place.file, (folder / program.driver).parent)
        words += ["-b", f"{path}:{line.place.line} log level [::tcl::info::level]"]
    return _command(program, folder, words)


def _command(program: Program, folder: Path, words: list[str]) -> str:
    command = shlex.join(["tcldbg", *words, *program.tcldbg_arguments])
    return f"(cd {shlex.quote(str((folder / program.driver).parent))} && {command})"
