"""Builds the optional C library. Without a compiler the install goes on, and leaves it out."""

import sys

from setuptools import Extension, setup

# Tcl may unload a library with its interpreter, while the handlers for `fork` still point into it.
STAYS_LOADED = [] if sys.platform == "darwin" else ["-Wl,-z,nodelete"]

setup(
    ext_modules=[
        # Tcl loads it, and Python never does. So it fits every Python, which is what `abi3` says.
        Extension(
            "tcldbg.interp.libnative",
            ["interp/native.c"],
            extra_compile_args=["-std=gnu11", "-pthread"],
            extra_link_args=["-pthread", *STAYS_LOADED],
            py_limited_api=True,
            optional=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
