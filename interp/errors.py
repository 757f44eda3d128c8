"""Tcl's return options as Python values, and Python's exceptions as Tcl errors."""

import errno
import os
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from . import lists

OK, ERROR, RETURN, BREAK, CONTINUE = range(5)
_CODES = {"ok": OK, "error": ERROR, "return": RETURN, "break": BREAK, "continue": CONTINUE}
# Tcl logs the command prefix of an execution trace that fails, and ours is a proc of the agent.
_AGENTS_CALLBACK = re.compile(
    r'\n    invoked from within\n"::tcldbg::library::onExecution .*?"(?=\n    \(\w+ trace on ")', re.S
)


class InterpEnded(Exception):
    """The Tcl process is gone: it was closed, it ran `exit`, or it died."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        """The exit code, or minus the signal. None after `close`."""


class StackEntry(NamedTuple):
    """One entry of an error stack. `value` is the words of a CALL or INNER, or the level offset of an UP."""

    kind: str
    value: list[str] | int


def parse_stack(text: str) -> list[StackEntry]:
    words = lists.split(text)
    return [_stack_entry(kind, value) for kind, value in zip(words[::2], words[1::2], strict=True)]


def _stack_entry(kind: str, value: str) -> StackEntry:
    try:
        return StackEntry(kind, int(value) if kind == "UP" else lists.split(value))
    except ValueError:
        # INNER holds a command's source text when it was not compiled, and that need not be a list.
        return StackEntry(kind, [value])


def _as_options(options: Mapping[str, object] | None) -> dict[str, str]:
    return {key: lists.to_tcl(value) for key, value in (options or {}).items()}


class TclError(Exception):
    """A Tcl error. Raise one in a callback to fail the Tcl operation with these return options."""

    def __init__(
        self,
        message: str,
        code: Iterable[object] | None = None,
        *,
        info: str | None = None,
        options: Mapping[str, object] | None = None,
    ) -> None:
        super().__init__(message)
        self.options = {"-code": "1", "-level": "0", "-errorcode": "NONE"} | _as_options(options)
        """The full return options. The properties are views of it."""
        if code is not None:
            self.options["-errorcode"] = lists.to_tcl(code)
        if info is not None:
            self.options["-errorinfo"] = info

    @property
    def code(self) -> list[str]:
        """errorCode."""
        return lists.split(self.options["-errorcode"])

    @property
    def info(self) -> str:
        """errorInfo: the message, then the commands that the error has passed through."""
        return self.options.get("-errorinfo", str(self))

    @property
    def line(self) -> int | None:
        """The line of the failing command, within the script that was evaluated."""
        return int(self.options["-errorline"]) if "-errorline" in self.options else None

    @property
    def stack(self) -> list[StackEntry]:
        """The error stack, innermost first."""
        return parse_stack(self.options.get("-errorstack", ""))

    def add_info(self, text: str) -> None:
        """Append to errorInfo. By convention `text` starts with a newline and four spaces."""
        self.options["-errorinfo"] = self.info + text


class Outcome:
    """How a script ended, as `catch` tells it. A Python command returns one to end as `return` would."""

    def __init__(self, result: object = "", options: Mapping[str, object] | None = None) -> None:
        self.result = lists.to_tcl(result)
        self.options = {"-code": "0", "-level": "0"} | _as_options(options)

    @property
    def code(self) -> int:
        """What `catch` returns: 0 ok, 1 error, 2 return, 3 break, 4 continue, or a code of the script's."""
        code = self.options["-code"]
        if int(self.options["-level"]):
            return RETURN
        return _CODES[code] if code in _CODES else int(code)

    def __repr__(self) -> str:
        return f"Outcome({self.result!r}, {self.options!r})"


def read_outcome(code: str, result: str, options: str) -> Outcome:
    """An outcome as the agent sends it."""
    entries = {"-code": code} | lists.split_dict(options)
    if "-errorinfo" in entries:
        entries["-errorinfo"] = _AGENTS_CALLBACK.sub("", entries["-errorinfo"])
    return Outcome(result, entries)


def value_of(outcome: Outcome) -> str:
    """A script's result. As in a sourced file `return` ends the script; any other code raises TclError."""
    if outcome.code == RETURN:
        outcome = Outcome(outcome.result, outcome.options | {"-level": int(outcome.options["-level"]) - 1})
    code = outcome.code
    if code == OK:
        return outcome.result
    if code == ERROR:
        raise TclError(outcome.result, options=outcome.options)
    word = {BREAK: "break", CONTINUE: "continue"}.get(code)
    message = f'invoked "{word}" outside of a loop' if word else f"command returned bad code: {code}"
    raise _UnexpectedCode(message, outcome)


class _UnexpectedCode(TclError):
    """Keeps a `break` or the like, so that it goes on to its loop if a Python command lets it through."""

    def __init__(self, message: str, outcome: Outcome) -> None:
        super().__init__(message, ["TCL", "UNEXPECTED_RESULT_CODE", outcome.code], options=outcome.options)
        self.outcome = outcome


def outcome_of(exception: Exception, where: str) -> Outcome:
    """What Tcl sees when the callback described by `where` raises."""
    if isinstance(exception, _UnexpectedCode):
        return exception.outcome
    if isinstance(exception, TclError):
        error = exception
    elif isinstance(exception, OSError) and exception.errno and exception.errno in errno.errorcode:
        reason = os.strerror(exception.errno)
        reason = reason[0].lower() + reason[1:]
        message = reason if exception.filename is None else f'"{exception.filename}": {reason}'
        error = TclError(message, ["POSIX", errno.errorcode[exception.errno], reason])
    else:
        name = type(exception).__name__
        error = TclError(f"{name}: {exception}".removesuffix(": "), ["PYTHON", name, str(exception)])
    return Outcome(str(error), error.options | {"-errorinfo": f"{error.info}\n    ({where})"})
