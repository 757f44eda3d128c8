"""A tclsh that has a `fork` command, for the checkpoints of a replay: `forking_shell.py LIBTCL LIBRARY SCRIPT`.

Tcl has no such command, and a compiled extension would tie us to a platform. So this loads the very libtcl that
tclsh uses. It runs as a script, and imports nothing of ours.
"""

import ctypes
import os
import signal
import stat
import sys
from contextlib import suppress

_GLOBAL_ONLY = 1
_SET_CHILD_SUBREAPER = 36


def _let_go_of_sockets() -> None:
    """Tcl 9 shuts a socket down as it closes it, which would cut the parent off too. So it gets a file to close."""
    with open(os.devnull, "rb") as nothing:
        for descriptor in map(int, os.listdir("/proc/self/fd")):
            with suppress(OSError):
                if stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                    os.dup2(nothing.fileno(), descriptor)


def main(libtcl: str, library: str, script: str) -> int:
    tcl = ctypes.CDLL(libtcl, ctypes.RTLD_GLOBAL)
    tcl.Tcl_CreateInterp.restype = tcl.Tcl_NewWideIntObj.restype = ctypes.c_void_p
    tcl.Tcl_FindExecutable(None)
    interp = ctypes.c_void_p(tcl.Tcl_CreateInterp())

    def fork(*_: object) -> int:
        try:
            pid = os.fork()
        except OSError:
            pid = -1
        if pid == 0:
            _let_go_of_sockets()
        tcl.Tcl_SetObjResult(interp, ctypes.c_void_p(tcl.Tcl_NewWideIntObj(ctypes.c_int64(pid))))
        return 0

    command = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
        fork
    )
    tcl.Tcl_CreateObjCommand(interp, b"fork", command, None, None)
    for name, value in ((b"tcl_library", os.fsencode(library)), (b"argv", b"")):
        tcl.Tcl_SetVar2(interp, name, None, value, _GLOBAL_ONLY)
    if hasattr(tcl, "TclZipfs_TclLibrary") and library.startswith("//zipfs:"):
        # Mounts the library that is built into libtcl.
        tcl.TclZipfs_TclLibrary()
    # Without its library, Tcl only lacks the rarer encodings.
    tcl.Tcl_Init(interp)
    # A copy stays our descendant when its parent ends, and leaves no zombie.
    ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    if tcl.Tcl_EvalFile(interp, os.fsencode(script)):
        tcl.Tcl_GetVar2.restype = ctypes.c_char_p
        sys.stderr.buffer.write(tcl.Tcl_GetVar2(interp, b"errorInfo", None, _GLOBAL_ONLY) + b"\n")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:4]))
