"""A text of Tcl that the debugger can show: a file, or code that has none."""

import os
import re
from dataclasses import dataclass
from functools import cached_property

from tcldbg.interp.syntax import Document, Role, Token, line_tokens, line_variables

_FRAMEWORK = re.compile(
    r"/(?:snit|nsf[-\w]*|nx|xotcl|itcl|itk|stooop|clay|oo(?:util|dialect|meta)|control|tcltest)[-\d.]*/"
)


class Source:
    """The text stays as it was loaded. A file that is loaded again with other text gets a new Source."""

    def __init__(self, text: str, path: str | None = None, label: str = "", role: Role = Role.FILE) -> None:
        self.path = path
        """Absolute, with links resolved. None for code that has no file."""
        self.label = label
        self.document = Document(text, role)
        self.is_library = False
        """Part of Tcl's own library."""
        self.is_framework = _FRAMEWORK.search(path or "") is not None
        """Part of an object system, or of another package whose work is to run the user's bodies."""
        self._stamp = _stamp(path)

    def __repr__(self) -> str:
        return f"<Source {self.name}>"

    @cached_property
    def name(self) -> str:
        """Short, for display: relative to the working folder where the file lies below it."""
        if self.path is None:
            return f"<{self.label}>"
        try:
            return self.path.removeprefix(os.path.join(os.getcwd(), ""))
        except OSError:
            return self.path

    @property
    def text(self) -> str:
        return self.document.text

    @property
    def line_count(self) -> int:
        return self.document.line_count

    @property
    def is_on_disk(self) -> bool:
        return self._stamp is not None

    @property
    def has_changed(self) -> bool:
        """Whether the file on disk is no longer what is shown."""
        return _stamp(self.path) != self._stamp

    def is_version_of(self, other: "Source") -> bool:
        return self is other or (self.path is not None and self.path == other.path)

    def line(self, number: int) -> str:
        return self.document.line_text(number)

    def tokens(self, number: int) -> list[Token]:
        return line_tokens(self.document, number)

    def variables_on(self, number: int) -> list[str]:
        return line_variables(self.document, number)

    @cached_property
    def definitions(self) -> list[tuple[str, int]]:
        """The name and line of each proc and method."""
        return [(body.name, body.owner.line) for body in self.document.definitions() if body.owner]


@dataclass(frozen=True)
class Location:
    """A statement. Lines and columns count from 1; `end_column` is just past its last character."""

    source: Source
    line: int
    column: int = 1
    end_line: int = 0
    end_column: int = 0
    exact: bool = True
    """False where Tcl gave no position and the statement is the likeliest of several."""

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}"


def _stamp(path: str | None) -> tuple[int, int] | None:
    try:
        status = os.stat(path) if path else None
    except (OSError, ValueError):
        return None
    return (status.st_mtime_ns, status.st_size) if status else None
