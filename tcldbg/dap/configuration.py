"""What a launch or attach request asks for."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from tcldbg.interp.process import find_tcl
from tcldbg.session import Options, Program, Replay, SessionError

from .fields import Fields

_TERMINALS = {"internalConsole": None, "integratedTerminal": "integrated", "externalTerminal": "external"}


@dataclass(frozen=True)
class Configuration:
    options: Options
    stop_on_entry: bool
    program: Program | None = None
    """None to attach."""
    port: int = 0
    terminal: str | None = None
    """The kind of terminal to ask the editor for."""
    env_changes: Mapping[str, str | None] = field(default_factory=dict)

    def program_in(self, environment: Mapping[str, str]) -> Program:
        assert self.program is not None
        merged = {**environment, **self.env_changes}
        return replace(self.program, env={name: value for name, value in merged.items() if value is not None})


def for_attach(fields: Fields) -> Configuration:
    return Configuration(_options(fields), fields.get("stopOnEntry", False), port=fields.count("port"))


def for_launch(fields: Fields) -> Configuration:
    tclsh, host, encoding, cwd = (
        fields.get(name, "") or None for name in ("tclsh", "host", "encoding", "cwd")
    )
    if recording := fields.get("replay", ""):
        replay = Replay(os.path.join(cwd or "", recording), tclsh=tclsh)
        return Configuration(_options(fields), True, replay)
    program = Program(
        fields.need("program", str),
        tuple(fields.items("args", str)),
        tclsh,
        host,
        encoding,
        cwd,
        follow=fields.get("follow", False),
    )
    if tclsh and host:
        raise SessionError('give "tclsh" or "host", not both')
    if cwd and not os.path.isdir(cwd):
        raise SessionError(f'"cwd" is not a folder: {cwd}')
    if not host:
        find_tcl(tclsh)
    console = fields.get("console", "internalConsole")
    if console not in _TERMINALS:
        raise SessionError(f'"console" must be one of {", ".join(_TERMINALS)}')
    env = fields.part("env")
    changes = {name: None if value is None else env.need(name, str) for name, value in env.values.items()}
    options, stop_on_entry = _options(fields), fields.get("stopOnEntry", False)
    if fields.get("noDebug", False):
        options, stop_on_entry = Options(post_mortem_only=True, stop_on_uncaught=False), False
    return Configuration(options, stop_on_entry, program, terminal=_TERMINALS[console], env_changes=changes)


def _options(fields: Fields) -> Options:
    return Options(
        step_into_library=not fields.get("justMyCode", True),
        probes=fields.get("probes", True),
        record=fields.get("record", False),
        skip=tuple(fields.items("skip", str)),
    )
