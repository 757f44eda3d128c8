"""Telling whether an error has ended a script that a thread was given."""

import re
from collections.abc import Sequence

from tcldbg.interp.protocol import RawFrame

_RUNS_JOBS = re.compile(r"(::)?(thread::|tpool::|(vwait|update|tkwait)\b)")
_HANDLES_ERRORS = re.compile(r"\b(catch|try)\b")
_QUOTED = 100


def ends_job(frames: Sequence[RawFrame], end_of_error_info: str) -> bool:
    """`frames` start at a top-level command of the job. Tcl shows the same for an error in that command's body."""
    if not frames or not all(_RUNS_JOBS.match(each.text) for each in frames[1:2]):
        # The job that ran at this depth is long over.
        return False
    text = frames[0].text
    if f'\n"{text[:_QUOTED]}' in end_of_error_info and (
        len(text) > _QUOTED or end_of_error_info.endswith(f'\n"{text}"')
    ):
        return True
    # If a word cannot be substituted, the frame still has the command before, and has lost its line.
    return frames[0].line == 1 and not _HANDLES_ERRORS.search(text)
