"""Takes or loads each program's sample, holds the debugger to it, and reports."""

import sys
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory

from . import report
from .arguments import parse
from .breakpoints import check_breakpoints
from .cache import Entry
from .cover import check_cover
from .markers import Markers
from .results import Result, target_seconds
from .sample import Settings, take_sample
from .workspace import Program, Workspace


def examine(workspace: Workspace, program: Program, settings: Settings, given: Namespace) -> Result:
    entry = Entry(given.cache, given.folder, program, settings)
    if (sample := entry.load()) is None:
        entry.save(sample := take_sample(workspace, program, settings))
    result = Result(program, sample)
    if sample.problem or given.bare_only:
        return result
    # The cached runs may be from another day, and their times from a machine under another load.
    fresh = workspace.run(program, program.bare_command, 2 * settings.timeout)
    if fresh.status is None:
        sample.problem = "it no longer ends bare"
        return result
    sample.bare.append(fresh)
    result.bare_seconds = fresh.seconds
    limit = 2 * target_seconds(fresh.seconds) + given.grace
    markers = Markers(workspace, program, sample.bare, settings.max_hits)
    for batch in sample.batches:
        result.batches.append(check_breakpoints(workspace, program, sample.bare, markers, batch, limit))
    if not given.no_cover:
        result.cover = check_cover(workspace, program, sample, markers, limit)
    entry.note_result(result.has_failed or bool(result.slow_batches()))
    return result


def main() -> int:
    given, programs, settings = parse(sys.argv[1:])
    if given.missed:
        programs = [each for each in programs if Entry(given.cache, given.folder, each, settings).has_missed]
        if not programs:
            print("no program missed last time")
            return 0
    results = []
    with TemporaryDirectory(prefix="oracle-") as scratch, ThreadPoolExecutor(given.jobs) as pool:
        free: SimpleQueue[Workspace] = SimpleQueue()
        for number in range(min(given.jobs, len(programs))):
            # Of one length, since errorInfo clips the commands that hold a path.
            free.put(Workspace(given.folder, Path(scratch, f"{number:03}")))

        def in_free_workspace(program: Program) -> Result:
            workspace = free.get()
            try:
                return examine(workspace, program, settings, given)
            finally:
                free.put(workspace)

        for result in pool.map(in_free_workspace, programs):
            print(*report.program_lines(result, given.folder), sep="\n", flush=True)
            results.append(result)
    print("", *report.total_lines(results), sep="\n")
    if all(result.sample.problem for result in results):
        return 2
    return int(any(result.has_failed for result in results))


if __name__ == "__main__":
    sys.exit(main())
