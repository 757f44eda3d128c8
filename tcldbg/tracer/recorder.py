"""One run under the tracer: the program goes to its end, with an agent that records and never stops."""

from tcldbg.code.sources import Sources
from tcldbg.interp.process import Stdio
from tcldbg.interp.protocol import Calls
from tcldbg.messages import warn
from tcldbg.runtime.latch import Latch
from tcldbg.runtime.process import Ended, Program
from tcldbg.runtime.runtime import Observer, Runtime
from tcldbg.runtime.thread import Interpreter
from tcldbg.runtime.unattended import await_end


class Recorder(Observer):
    """A subclass gives `begin` and `take`."""

    def __init__(self, program: Program) -> None:
        self._sources = Sources(program.cwd)
        self._runtime = Runtime(program, self._sources, warn)
        self._runtime.observer = self
        self._runtime.thread.on(Calls.records, lambda _, separator, text: self.take(text.split(separator)))

    def run(self) -> int:
        """Returns the program's exit status, as a shell reports it."""
        process, end = self._runtime.process, Latch[Ended]()
        try:
            process.start(Stdio, end.settle)
            return await_end(end.wait, process.interrupt)
        finally:
            process.close()

    def prepare(self, interp: Interpreter) -> None:
        # These keep `info frame` safe, and our time limit out of children.
        interp.core.follow_coroutines()
        interp.core.follow_children(self.adopts_at_once())
        self.begin(interp)

    def begin(self, interp: Interpreter) -> None:
        """Sets the agent up, before any of the program runs."""
        raise NotImplementedError

    def take(self, words: list[str]) -> None:
        """A batch of whole records."""
        raise NotImplementedError
