"""Where the optional C library is, which setup.py builds from native.c."""

import os

VARIABLE = "TCLDBG_C_LIBRARY"
"""Names another build, such as one for the machine of an attached host. Empty turns the library off."""

_BUILT = os.path.join(os.path.dirname(__file__), "libnative.abi3.so")


def library_path() -> str:
    """Empty if there is none."""
    if (chosen := os.environ.get(VARIABLE)) is not None:
        return chosen and os.path.abspath(chosen)
    return _BUILT if os.path.exists(_BUILT) else ""


def why_absent() -> str:
    if VARIABLE in os.environ:
        return f"{VARIABLE} turns it off"
    return "it was not built; install tcldbg again where there is a C compiler"
