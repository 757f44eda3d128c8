"""Running a program to its end with nobody at a prompt, as `run` and the tracer's commands do."""

import os
import signal
from collections.abc import Callable
from contextlib import suppress

from tcldbg.messages import warn

from .process import Ended, exit_status


def await_end(wait: Callable[[], Ended], interrupt: Callable[[], None]) -> int:
    """Returns the program's exit status. Meanwhile Ctrl-C is the program's to act on."""
    previous = signal.signal(signal.SIGINT, lambda *_: None if _is_in_foreground() else interrupt())
    try:
        ended = wait()
    finally:
        signal.signal(signal.SIGINT, previous)
    if (ended.exit_code or 0) < 0 and ended.exit_code not in (-signal.SIGINT, -signal.SIGPIPE):
        warn(f"the program {ended.description}")
    return exit_status(ended)


def _is_in_foreground() -> bool:
    """From a terminal the program has had the signal already."""
    with suppress(OSError), open("/dev/tty", "rb", buffering=0) as terminal:
        return os.tcgetpgrp(terminal.fileno()) == os.getpgrp()
    return False
