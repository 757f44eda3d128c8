"""Stands in for `tclsh SCRIPT ARG...` with the Tcl inside Python's tkinter. Run as a script."""

import signal
import sys

if __name__ == "__main__":
    import _tkinter

    # Python would only note Ctrl-C for later, and Tcl never gives it the chance to act.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Not tkinter.Tcl(), which also runs profile files from the home folder.
    tcl = _tkinter.create(None, "tclsh", "Tk", False, True, False)
    tcl.call("set", "argv", tuple(sys.argv[2:]))
    tcl.call("set", "tcl_interactive", 0)
    tcl.call("source", sys.argv[1])
    # Only a script that has loaded Tk gets here.
    tcl.mainloop()
    tcl.call("exit", 0)
