"""One run under the tracer: the program goes to its end, with an agent that records and never stops."""

import copy

from tcldbg.code.sources import Sources
from tcldbg.interp.process import Stdio
from tcldbg.interp.protocol import Calls
from tcldbg.messages import warn
from tcldbg.runtime.latch import Latch
from tcldbg.runtime.process import Ended, Offspring, Program
from tcldbg.runtime.runtime import Observer, Runtime
from tcldbg.runtime.thread import Interpreter
from tcldbg.runtime.unattended import await_end


class Recorder(Observer):
    """A subclass gives `listen`, `begin` and `take`.

    Each further thread or process has a shallow copy, so all fill one report. They share one `turn` for that.
    """

    def __init__(self, program: Program) -> None:
        self._sources = Sources(program.cwd)
        self._runtime = self._first = Runtime(program, self._sources, warn)
        self._first.family.keeper = self

    def _observe(self) -> None:
        self._runtime.observer = self
        self._runtime.thread.on(Calls.records, lambda _, separator, text: self.take(text.split(separator)))
        self.listen()

    def run(self) -> int:
        """Returns the program's exit status, as a shell reports it."""
        self._observe()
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
        self._runtime.spawning.follow(interp, notices_shells=False)

    def needs_agent(self, thread: Offspring) -> bool:
        return True

    def needles(self) -> list[str]:
        return []

    def adopt(self, offspring: Offspring) -> None:
        assert isinstance(offspring.parent, Runtime)
        parent = offspring.parent.observer
        assert isinstance(parent, Recorder)
        with self._first.thread.turn:
            recorder = copy.copy(parent)
            recorder._sources = offspring.sources()
            recorder._runtime = runtime = Runtime(offspring, recorder._sources, warn)
            runtime.thread.turn = self._first.thread.turn
            recorder._observe()
        runtime.process.start(Stdio, lambda _: None)

    def on_family_changed(self) -> None:
        pass

    def listen(self) -> None:
        """Answers the calls of this thread, and makes anew whatever it must not share with its parent."""
        raise NotImplementedError

    def begin(self, interp: Interpreter) -> None:
        """Sets the agent up, before any of the program runs."""
        raise NotImplementedError

    def take(self, words: list[str]) -> None:
        """A batch of whole records."""
        raise NotImplementedError
