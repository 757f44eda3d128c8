"""What `--var` names: a global, and the locals of that name."""

import re
from collections.abc import Collection
from typing import NamedTuple

from tcldbg.code.access import link_declaration
from tcldbg.code.names import definition_matches, split_local, variable_name
from tcldbg.errors import SessionError
from tcldbg.interp.syntax import Script


class TracedVariable(NamedTuple):
    name: str
    proc: str = ""

    @classmethod
    def parse(cls, text: str) -> "TracedVariable":
        proc, written = split_local(text)
        name = variable_name(written)
        if name is None or (proc and "::" in name.partition("(")[0]):
            raise SessionError(f"--var {text}: expected NAME, ::NAMESPACE::NAME, ARRAY(KEY) or PROC:LOCAL")
        return cls(name, proc)

    def __str__(self) -> str:
        return f"{self.proc}:{self.name}" if self.proc else self.name

    @property
    def base(self) -> str:
        return self.name.partition("(")[0]

    @property
    def global_name(self) -> str | None:
        return None if self.proc else "::" + self.name.removeprefix("::")

    def is_local_of(self, name: str, parameters: Collection[str], body: Script) -> bool:
        """Tcl refuses to make a link of a local that has a trace, so any doubt means no."""
        if "::" in self.base or (self.proc and not definition_matches(name, self.proc)):
            return False
        if self.base in parameters:
            return True
        if not re.search(rf"\b{re.escape(self.base)}\b", body.text):
            return False
        return not (link_declaration(body, self.base) or link_declaration(body, None))
