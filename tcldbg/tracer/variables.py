"""What `--var` names: a global, and the locals of that name."""

import re
from collections.abc import Collection
from typing import NamedTuple

from tcldbg.interp.syntax import Command, Script
from tcldbg.session import SessionError
from tcldbg.session.names import definition_matches, variable_name

_IN_PROC = re.compile(r"([^(]*[^:(]):(?!:)(.+)")


class TracedVariable(NamedTuple):
    name: str
    proc: str = ""

    @classmethod
    def parse(cls, text: str) -> "TracedVariable":
        match = _IN_PROC.fullmatch(text)
        proc, written = match.groups() if match else ("", text)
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
        return not any(self._may_link(command) for command in body.commands(enter_frames=True))

    def _may_link(self, command: Command) -> bool:
        words = [word.literal for word in command.words]
        if command.name == "upvar" or words[:2] == ["namespace", "upvar"]:
            local_names = words[:1:-2]
        elif command.name == "variable":
            local_names = words[1:] if len(words) < 3 else words[1::2]
        elif command.name == "global" or words[:2] == ["my", "variable"]:
            local_names = words[1:]
        else:
            return False
        return any(each is None or each.rpartition("::")[2] == self.base for each in local_names)
