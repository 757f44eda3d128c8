"""The Tcl that runs in the program's process. It is sent over the wire, so that process needs no files."""

import os
from functools import cache


@cache
def agent_source(*modules: str) -> str:
    """The text of the named `.tcl` files of this folder, in order."""
    texts = []
    for module in modules:
        with open(os.path.join(os.path.dirname(__file__), f"{module}.tcl"), encoding="utf-8") as file:
            texts.append(file.read())
    return "\n".join(texts)
