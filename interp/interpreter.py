"""`Interp`: a real Tcl interpreter as a Python object."""

import os
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import Self

from .errors import Outcome, TclError
from .evaluator import AGENT, Callback, Evaluator
from .info import Info
from .traces import CommandEvent, ExecutionEvent, Kind, Trace, Traces, VariableEvent

Path = str | os.PathLike[str]


class Interp:
    """A Tcl interpreter in a process of its own, which shares our standard streams.

    Scripts run at the global level; in a callback, at the level of the Tcl code that caused it.
    """

    def __init__(
        self, tclsh: Path | None = None, *, cwd: Path | None = None, env: Mapping[str, str] | None = None
    ) -> None:
        """`env` is the whole environment, as for `subprocess`. Raises StartError."""
        shell, folder = (None if path is None else os.fspath(path) for path in (tclsh, cwd))
        self._evaluator = Evaluator(shell, folder, env)
        self._traces = Traces(self._evaluator)
        self.info = Info(self._evaluator)
        self.pid = self._evaluator.pid
        # Tied to `info`, which may outlive this object, as in `Interp().info.patchlevel()`.
        weakref.finalize(self.info, _close_in_owner, self._evaluator, os.getpid())

    def close(self) -> None:
        """End the process. Safe to repeat, and from any thread."""
        self._evaluator.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def eval(self, script: str) -> str:
        """The result of a script. Raises TclError."""
        return self._evaluator.eval(script)

    def call(self, command: str, *arguments: object) -> str:
        """The result of one command. Each argument is one word, and is never substituted."""
        return self._evaluator.call(command, *arguments)

    def catch(self, script: str) -> Outcome:
        """How a script ends, with its return options. Raises no TclError."""
        return self._evaluator.catch(script)

    def source(self, path: Path, encoding: str | None = None) -> str:
        """Evaluate a file. `encoding` is a Tcl name, such as `utf-8` or `iso8859-1`."""
        return self.call("::source", *(["-encoding", encoding] if encoding else []), os.fspath(path))

    def interrupt(self) -> None:
        """From another thread: make the evaluation under way, if any, raise TclError."""
        self._evaluator.interrupt(TclError("interrupted", ["TCL", "CANCEL"]))

    def get(self, name: str) -> str:
        """The value of a variable, or of an array element named as `a(x)`."""
        return self.call("::set", name)

    def set(self, name: str, value: object) -> str:
        """Assign a variable. Returns its value after any write traces."""
        return self.call("::set", name, value)

    def unset(self, name: str) -> None:
        self.call("::unset", "--", name)

    def register(self, name: str, function: Callable[..., object]) -> None:
        """Make `function` a Tcl command. It gets the words as strings, and returns a value or an Outcome."""
        if not callable(function):
            raise TypeError(f"a command must be callable, and {function!r} is not")
        number = self._evaluator.add_callback(Callback(function, f'Python command "{name}"'))
        self.call("::tcldbg::interp", "alias", "", name, "", f"{AGENT}command", number)

    def trace_execution(
        self, name: str, ops: str | Iterable[str], callback: Callable[[ExecutionEvent], object]
    ) -> Trace:
        """Trace a command's `enter`, `leave`, `enterstep` or `leavestep`."""
        return self._traces.add("execution", name, ops, callback)

    def trace_variable(
        self, name: str, ops: str | Iterable[str], callback: Callable[[VariableEvent], object]
    ) -> Trace:
        """Trace a variable's `read`, `write`, `unset` or `array`."""
        return self._traces.add("variable", name, ops, callback)

    def trace_command(
        self, name: str, ops: str | Iterable[str], callback: Callable[[CommandEvent], object]
    ) -> Trace:
        """Trace a command's `rename` or `delete`."""
        return self._traces.add("command", name, ops, callback)

    def traces(self, kind: Kind, name: str) -> list[Trace]:
        """The traces on a command or variable, set from Python or in Tcl, newest first."""
        return self._traces.on(kind, name)


def _close_in_owner(evaluator: Evaluator, owner: int) -> None:
    # A forked child shares the socket, and must not shut it down when it exits.
    if os.getpid() == owner:
        evaluator.close()
