"""The Tcl that runs in the program's process. It is sent over the wire, so that process needs no files.

Each folder is a part: the namespace `::tcldbg::PART`, which owns its variables. `core` is `::tcldbg` itself, and
every part may call its procs. Of another part, one may call only what that lists in its `exports.tcl`.
"""

import os
import re
from functools import cache

_FOLDER = os.path.dirname(__file__)
_COMMENT_LINE = re.compile(r"\n *#.*")

USES = {
    "core": (),
    "rewrite": (),
    "stack": ("rewrite",),
    "steps": ("stack",),
    "variables": (),
    "errors": ("rewrite", "variables"),
    "inspect": ("errors", "rewrite", "variables"),
    "debug": ("errors", "rewrite", "stack", "steps", "variables"),
    "record": ("rewrite", "stack", "steps", "variables"),
    "offspring": ("rewrite",),
    "fix": ("rewrite",),
    "outside": ("rewrite",),
    "journal": ("debug", "outside", "rewrite", "steps", "variables"),
    "replay": ("debug", "outside", "rewrite", "variables"),
    "tools": ("outside",),
    "library": (),
}
"""The parts that each one calls."""


@cache
def agent_source(name: str) -> str:
    """The text of a part, or of `boot`, `link`, `shell`, or one of the lookouts."""
    paths = [f"{name}.tcl"]
    if name in USES:
        # In the core, `builtins` and `calls` come first, and define what the other files are written in.
        paths = [
            f"{name}/{file}" for file in sorted(os.listdir(f"{_FOLDER}/{name}")) if file.endswith(".tcl")
        ]
    texts = []
    for path in paths:
        with open(f"{_FOLDER}/{path}", encoding="utf-8") as file:
            texts.append(_COMMENT_LINE.sub("", "\n" + file.read()))
    # Without continuation lines it can travel in braces, which both sides read several times faster.
    return "\n".join(texts).replace("\\\n", " ")
