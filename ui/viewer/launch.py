"""The way into the viewer. A file that cannot be shown is refused before the screen is taken over."""

import gc
import os
from contextlib import closing

from tcldbg.session import SessionError
from tcldbg.tracer.saved import SavedTrace


def run_viewer(path: str) -> int:
    # Neither indexing nor importing makes cycles, and the collector would walk all they make again and again.
    gc.disable()
    with closing(SavedTrace(path)) as trace:
        if not (os.isatty(0) and os.isatty(1)):
            raise SessionError("view needs a terminal")
        from .screen import Viewer

        app = Viewer(trace, path)
        gc.freeze()
        gc.enable()
        return app.run() or app.return_code or 0
