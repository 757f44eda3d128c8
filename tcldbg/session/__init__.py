"""The debugging engine. The terminal UI, the console and the DAP server all drive one `Session`."""

from tcldbg.code.source import Location, Source
from tcldbg.errors import SessionError
from tcldbg.interp.listener import Listener
from tcldbg.interp.process import Stdio
from tcldbg.runtime.process import Ended, Program
from tcldbg.runtime.unwinding import Cause, ErrorDetails, Note

from .model import (
    Breakpoint,
    BreakpointsChanged,
    Change,
    Entry,
    EntryKind,
    Evaluation,
    Event,
    Frame,
    Kind,
    Logged,
    LogKind,
    Options,
    Progress,
    Reason,
    Replay,
    Resumed,
    SourceLoaded,
    State,
    Stop,
    ThreadInfo,
    ThreadsChanged,
    Timeline,
    Variable,
    Watch,
    WatchesChanged,
)
from .session import Session
from .stepping.calls import Call

__all__ = [
    "Breakpoint",
    "BreakpointsChanged",
    "Call",
    "Cause",
    "Change",
    "Ended",
    "Entry",
    "EntryKind",
    "ErrorDetails",
    "Evaluation",
    "Event",
    "Frame",
    "Kind",
    "Listener",
    "Location",
    "LogKind",
    "Logged",
    "Note",
    "Options",
    "Program",
    "Progress",
    "Reason",
    "Replay",
    "Resumed",
    "Session",
    "SessionError",
    "Source",
    "SourceLoaded",
    "State",
    "Stdio",
    "Stop",
    "ThreadInfo",
    "ThreadsChanged",
    "Timeline",
    "Variable",
    "Watch",
    "WatchesChanged",
]
