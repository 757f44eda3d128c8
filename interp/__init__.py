"""The interpreter core: a real Tcl in a process of its own, driven from Python."""
