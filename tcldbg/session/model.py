"""What a session tells its fronts. All text here is the user's: show it as text, never as markup."""

from __future__ import annotations

import re
from collections import deque
from dataclasses import dataclass, field
from enum import StrEnum, auto

from tcldbg.code.source import Location, Source
from tcldbg.errors import SessionError
from tcldbg.runtime.process import Ended, Program
from tcldbg.runtime.unwinding import ErrorDetails

HISTORY_LENGTH = 100
DESTINATION_ID = 0
"""That of the breakpoint which `run_to` heads for."""
_HIT_CONDITION = re.compile(r"\s*(>=|<=|==|=|>|<|%)?\s*(\d{1,18})\s*")


@dataclass(frozen=True)
class Options:
    """How a session debugs. `Session.configure` changes the first four, and `skip`, at any time."""

    stop_on_uncaught: bool = True
    stop_on_raised: str | None = None
    """A glob pattern for the errorCode of errors that stop when raised, handled or not."""
    step_into_library: bool = False
    traced_procs: frozenset[str] = frozenset()
    """Procs whose calls and returns are logged."""
    probes: bool = True
    """False uses traces alone: slow, and rewrites nothing."""
    post_mortem_only: bool = False
    """Installs nothing but the error hook: no breakpoints, no pause."""
    print_uncaught: bool = True
    """Whether the program prints errorInfo for an uncaught error, as it does under tclsh."""
    skip: tuple[str, ...] = ()
    """Patterns for the procs and files that steps pass over."""
    record: bool = False
    """Record the run, so that it can be stepped backward."""
    record_to: str | None = None
    """The file to keep the recording in. Without one it goes with the program."""
    record_limit: int = 1024 * 2**20
    """The most bytes that a recording may take."""
    checkpoint_budget: int = 1024 * 2**20
    """The most bytes of memory that a replay's checkpoints may take."""


@dataclass(frozen=True)
class Replay(Program):
    """A recording to open in the place of a program. `script` is its file, and `tclsh` the shell to replay it on."""


class State(StrEnum):
    STARTING = auto()
    """Launching, or waiting for a host to attach."""
    RUNNING = auto()
    STOPPED = auto()
    ENDED = auto()


@dataclass(frozen=True)
class Frame:
    """One entry of the stack. Index 0 is the innermost."""

    index: int
    name: str
    location: Location | None
    level: int | None
    """Its `info level`; None where `uplevel` or a coroutine hides its variables."""
    interp: str = ""
    """The path of the child interpreter that it runs in."""
    is_library: bool = False
    is_gone: bool = False
    """An error has unwound it: its variables are copies of what it held."""
    thread: int = 1


class Reason(StrEnum):
    ENTRY = auto()
    STEP = auto()
    FINISH = auto()
    COMMAND = auto()
    BREAKPOINT = auto()
    WATCHPOINT = auto()
    PAUSE = auto()
    RAISED = auto()
    UNCAUGHT = auto()


@dataclass(frozen=True)
class Stop:
    """Event: the program has stopped."""

    reason: Reason
    description: str
    """One line for a status bar, such as `total: 3 -> 4` or `fib returned 55`."""
    frames: tuple[Frame, ...]
    breakpoints: tuple[Breakpoint, ...] = ()
    watch: Watch | None = None
    error: ErrorDetails | None = None
    result: str | None = None
    """The returned value after `finish`, or a command's result at `leavestep`."""
    moment: int | None = None
    """For a stop in a replay: how many statements had started by then."""

    @property
    def location(self) -> Location | None:
        return self.frames[0].location if self.frames else None

    @property
    def thread(self) -> int:
        return self.frames[0].thread if self.frames else 1


@dataclass(frozen=True)
class ThreadInfo:
    """A thread of the program, or a process that it has started. The first is number 1."""

    number: int
    name: str
    stop: Stop | None
    """None while it runs."""
    is_selected: bool


@dataclass(frozen=True)
class ThreadsChanged:
    """Event: a thread has started or ended, or another one is selected."""


@dataclass(frozen=True)
class Resumed:
    """Event: the program runs."""


@dataclass(frozen=True)
class Progress:
    """Event: a movement through a recording takes a while, and has got this far. `pause` cancels it."""

    fraction: float


@dataclass(frozen=True)
class Timeline:
    """A recording and the position in it. A moment is a count of statements, from 1."""

    moment: int
    length: int
    is_past: bool = False
    hits: tuple[int, ...] = ()
    """The moments at which breakpoints and watchpoints are known to have been hit."""
    errors: tuple[int, ...] = ()
    output: tuple[str, ...] = ()
    """In the past: the last texts that the program had printed."""
    printed: int = 0
    """How many it had printed in all."""
    progress: float | None = None
    """How far a movement that takes a while has got."""

    def printed_since(self, count: int) -> str:
        fresh, kept = self.printed - count, len(self.output)
        gap = f"({fresh - kept:,} earlier texts are left out)\n" if fresh > kept else ""
        return gap + "".join(self.output[-fresh:]) if fresh > 0 else ""


class LogKind(StrEnum):
    NOTICE = auto()
    """From the debugger: a watch ended, a breakpoint never became active."""
    LOGPOINT = auto()
    TRACE = auto()
    """A call, return, command step or write to a watched variable."""


@dataclass(frozen=True)
class Logged:
    """Event: a line for the log."""

    kind: LogKind
    text: str
    location: Location | None = None
    is_change: bool = False
    """It reports a write to a watched variable."""


@dataclass(frozen=True)
class BreakpointsChanged:
    """Event: a breakpoint was added, changed, moved, verified or removed."""


@dataclass(frozen=True)
class WatchesChanged:
    """Event: a watch was added, changed or removed, or has a new value."""


@dataclass(frozen=True)
class SourceLoaded:
    """Event: the program has sourced a file."""

    source: Source


Event = (
    Stop
    | Resumed
    | Progress
    | Ended
    | Logged
    | BreakpointsChanged
    | WatchesChanged
    | SourceLoaded
    | ThreadsChanged
)


def hit_test(hit_condition: str) -> str:
    """The Tcl expression, over `$hits`, for a hit condition."""
    if not hit_condition.strip():
        return "1"
    match = _HIT_CONDITION.fullmatch(hit_condition)
    if not match or (match[1] == "%" and not int(match[2])):
        raise SessionError(f"{hit_condition!r} is not a hit count: use 5, ==5, >5, <5 or %5")
    operator = {None: ">=", "=": "=="}.get(match[1], match[1])
    return f"$hits {operator} {int(match[2])}" + (" == 0" if operator == "%" else "")


@dataclass
class BreakpointStatus:
    """What one run has made of a breakpoint."""

    hits: int = 0
    location: Location | None = None
    """None while it is pending."""
    active: bool = False
    """Its code has been loaded."""
    doubt: str = ""
    """Why it is not bound to code, though it has a location."""
    caveat: str = ""
    """What the user should know of how it is served."""


@dataclass(eq=False)
class Breakpoint:
    """On a line (`path` and `line`) or on a proc or method (`proc`). Change it through the session."""

    id: int
    path: str | None = None
    line: int | None = None
    """The line that was asked for. `location` says where it went."""
    proc: str | None = None
    condition: str = ""
    hit_condition: str = ""
    """`5` or `>=5` (from the fifth hit on), `==5`, `>5`, `<5`, `<=5`, or `%5` (every fifth)."""
    log_message: str = ""
    """Logged with Tcl's substitutions in place of stopping."""
    once: bool = False
    enabled: bool = True
    status: BreakpointStatus = field(default_factory=BreakpointStatus)
    """That of the latest run, which owns it."""

    @property
    def hits(self) -> int:
        return self.status.hits

    @property
    def location(self) -> Location | None:
        return self.status.location

    @property
    def active(self) -> bool:
        return self.status.active

    @property
    def unbound(self) -> str:
        """Why it cannot stop the program yet. Empty once it is bound to code."""
        return self.status.doubt if self.location else "its code has not been loaded"

    @property
    def caveat(self) -> str:
        return self.status.caveat

    @property
    def target(self) -> str:
        if self.proc:
            return self.proc
        return str(self.location) if self.location else f"{self.path}:{self.line}"


@dataclass(frozen=True)
class Change:
    """One entry of a watched variable's history. A value of None means unset."""

    operation: str
    name: str
    old: str | None
    new: str | None
    location: Location | None


@dataclass
class WatchStatus:
    """What one run has made of a watch."""

    hits: int = 0
    value: str | None = None
    problem: str = ""
    """Why there is no value."""
    changed: bool = False
    history: deque[Change] = field(default_factory=lambda: deque(maxlen=HISTORY_LENGTH))


@dataclass(eq=False)
class Watch:
    """A variable or expression on display. A watch on a variable with `stops` is a watchpoint."""

    id: int
    text: str
    is_variable: bool
    stops: bool
    operations: tuple[str, ...] = ("write",)
    """Of read, write, unset and array."""
    condition: str = ""
    """An expression, in which `$old` and `$new` are the variable's values."""
    enabled: bool = True
    frame_name: str = ""
    """For a local, the frame that it ends with."""
    status: WatchStatus = field(default_factory=WatchStatus)
    """That of the latest run, which owns it."""

    @property
    def hits(self) -> int:
        return self.status.hits

    @property
    def value(self) -> str | None:
        return self.status.value

    @property
    def problem(self) -> str:
        return self.status.problem

    @property
    def changed(self) -> bool:
        return self.status.changed

    @property
    def history(self) -> deque[Change]:
        return self.status.history


class Kind(StrEnum):
    SCOPE = auto()
    SCALAR = auto()
    LIST = auto()
    DICT = auto()
    ARRAY = auto()
    OBJECT = auto()
    UNAVAILABLE = auto()


@dataclass(frozen=True)
class Variable:
    """A node of the variables tree: a scope, a variable, or an element. Valid until the program runs."""

    name: str
    value: str
    """As Tcl prints it, clipped with an ellipsis."""
    kind: Kind
    size: int
    """How many children it has. 0 for a leaf."""
    frame: Frame
    path: tuple[tuple[str, str], ...]
    """The way to it from its frame, which stays the same from stop to stop."""
    is_argument: bool = False
    changed: bool = False
    traces: tuple[str, ...] = ()
    """The program's own traces on it, each as `operations: command`."""


@dataclass(frozen=True)
class Evaluation:
    """What a script gave. `value` is the result, clipped, or the error's message."""

    value: str
    error: ErrorDetails | None = None
    variable: Variable | None = None
    """The result as a node that can be expanded."""


class EntryKind(StrEnum):
    GROUP = auto()
    NAMESPACE = auto()
    PROC = auto()
    CLASS = auto()
    METHOD = auto()
    OBJECT = auto()
    VARIABLE = auto()
    PACKAGE = auto()
    FILE = auto()


@dataclass(frozen=True)
class Entry:
    """A node of the interpreter's browser."""

    kind: EntryKind
    name: str
    detail: str
    """Arguments with defaults, superclasses and mixins, a version or a value."""
    key: tuple[str, ...]
    has_children: bool = False
    break_target: str = ""
    """What to give `add_proc_breakpoint` to break here. Empty if that is not possible."""
    traces: tuple[str, ...] = ()
