"""A debugger and tracer for Tcl."""

__version__ = "0.1.0"
