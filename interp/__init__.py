"""The interpreter core: a real Tcl in a process of its own, driven from Python. See docs/api.md."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .errors import InterpEnded, Outcome, TclError
    from .info import Frame
    from .interpreter import Interp
    from .listener import StartError
    from .lists import split, split_dict, to_tcl
    from .traces import CommandEvent, ExecutionEvent, Trace, VariableEvent

__all__ = [
    "CommandEvent",
    "ExecutionEvent",
    "Frame",
    "Interp",
    "InterpEnded",
    "Outcome",
    "StartError",
    "TclError",
    "Trace",
    "VariableEvent",
    "split",
    "split_dict",
    "to_tcl",
]


def __getattr__(name: str) -> object:
    """The debugger's start-up imports this package, and needs none of these names."""
    if name in __all__:
        for module in ("lists", "errors", "listener", "info", "traces", "interpreter"):
            if value := vars(import_module(f".{module}", __name__)).get(name):
                globals()[name] = value
                return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
