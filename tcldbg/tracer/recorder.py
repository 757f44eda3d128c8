"""Running a program to its end on the debugger's engine, with an agent that records and never stops."""

from collections.abc import Callable

from tcldbg.console.unattended import run_unattended
from tcldbg.interp.agent import agent_source
from tcldbg.interp.wire import Connection
from tcldbg.session import Options, Program, Session
from tcldbg.session.handlers import Handlers
from tcldbg.session.run import Run
from tcldbg.session.target import Target


class Recorder(Handlers):
    """A subclass gives `begin` and `take`."""

    def begin(self, target: Target) -> None:
        """Sets the agent up, before any of the program runs."""
        raise NotImplementedError

    def take(self, words: list[str]) -> None:
        """A batch of whole records."""
        raise NotImplementedError

    def on_ready(self, target: Target, facts_text: str) -> None:
        super().on_ready(target, facts_text)
        # `run` does without these. Here they keep `info frame` safe, and our time limit out of children.
        target.ask("hook", "coroutine", "enter", "::tcldbg::onCoroutine")
        target.ask("hook", "interp", "enter leave", "::tcldbg::onInterp")
        self.begin(target)

    def on_child(self, parent: Target, name: str) -> bool:
        return False

    def on_records(self, _: Target, separator: str, text: str) -> None:
        self.take(text.split(separator))

    @staticmethod
    def load(target: Target, *modules: str) -> None:
        target.ask("load", agent_source("recording", *modules))


def record(program: Program, recorder: Callable[[Run, Connection], Recorder]) -> int:
    """Returns the program's exit status, as a shell reports it."""
    options = Options(post_mortem_only=True, stop_on_uncaught=False)
    return run_unattended(Session(program, options, handlers=recorder))
