"""What one thread does to start another, to send it a script, or to start a process."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from itertools import takewhile

from tcldbg.interp import lists
from tcldbg.interp.process import shell_command
from tcldbg.interp.protocol import Calls
from tcldbg.interp.syntax import Command

from .arrivals import Arrivals
from .family import MOST_THREADS, Family
from .pipelines import with_shells_replaced
from .process import Kind, Offspring, Parent, Program
from .rewriter import Rewriter
from .thread import Interpreter, Thread

# If it cannot connect, the thread runs on alone.
_THREAD_START = "namespace eval ::tcldbg::offspring {proc arrive args {}};catch {%s};"
_START_SECONDS = 2.0
_EXEC_OPTIONS = ("-ignorestderr", "-keepnewline", "--")


class Spawning:
    def __init__(
        self,
        runtime: Parent,
        thread: Thread,
        family: Family,
        arrivals: Arrivals,
        rewriter: Rewriter,
        creator: Spawning | None,
    ) -> None:
        """`creator` is that of the thread that has started this one, in the same process."""
        self.before_start: Callable[[], None] = lambda: None
        self.before_job: Callable[[Interpreter], None] = lambda _: None
        self._runtime, self._thread, self._family = runtime, thread, family
        self._arrivals, self._rewriter, self._creator = arrivals, rewriter, creator
        thread.on(Calls.thread_starting, self._on_thread)
        thread.on(Calls.thread_created, self._await_thread)
        thread.on(Calls.is_followed, self._is_followed)
        thread.on(Calls.sending, self._on_sending)
        thread.on(Calls.job_arrives, self._on_job)
        thread.on(Calls.pipeline_starting, self._on_pipeline)
        thread.on(Calls.forking, self._on_forking)
        thread.on(Calls.not_followed, self._on_not_followed)
        self._own_id = ""

    def follow(self, interp: Interpreter, notices_shells: bool) -> None:
        """With `notices_shells`, the family learns of a Tcl shell even if that is not to be followed.

        A host that we have attached to may be on another machine, where our port means something else.
        """
        if self._runtime.process.folder and not interp.is_safe:
            interp.offspring.follow_threads()
            interp.offspring.follow_processes(self._family.follows_processes or notices_shells)

    def _invite(self, kind: Kind, program: Program | None = None) -> tuple[str, list[str]]:
        """The line that connects it, and what that line is made of."""
        self.before_start()
        main = self._thread.main
        offspring = Offspring(kind, self._runtime, program, parts={*main.parts}, frames=[*main.frames])
        listener, ticket = self._family.invite(offspring)
        return listener.connect_script(ticket), listener.address(ticket)

    def _on_thread(self, interp: Interpreter, own_id: str, is_pool: bool) -> str:
        interp.gets_jobs = True
        self._own_id = own_id or self._own_id
        if self._family.is_full and not is_pool:
            self._family.say_once(
                f"only {MOST_THREADS} threads at a time are followed: the others run on alone"
            )
            return ""
        return _THREAD_START % self._invite(Kind.WORKER if is_pool else Kind.THREAD)[0]

    def _await_thread(self, _: Interpreter, tcl_id: str) -> None:
        """A program may count on a new thread's being ready, as it is without us. A tracer's threads share the turn."""
        deadline = time.monotonic() + _START_SECONDS
        while time.monotonic() < deadline and self._family.is_starting(self._runtime.home, tcl_id):
            self._thread.turn.wait(0.001)

    def _is_followed(self, _: Interpreter, tcl_id: str) -> bool:
        return self._descends_from(tcl_id) or self._family.has_thread(self._runtime.home, tcl_id)

    def _descends_from(self, tcl_id: str) -> bool:
        """The first thread of a process never connects as a thread, so only this tells its id."""
        return self._own_id == tcl_id or bool(self._creator and self._creator._descends_from(tcl_id))

    def _on_sending(
        self, interp: Interpreter, script: str, targets: list[str], depth: int, level: int
    ) -> tuple[int, str] | None:
        # An id is used again, perhaps for a thread that is not followed.
        if not all(self._is_followed(interp, each) for each in targets):
            return None
        probes: dict[Command, tuple[str, ...]] = {}
        words = self._arrivals.evaluate(interp, "eval", ["eval", script], depth, level, probes).words
        probed, family = words[1] if words else script, self._family
        with family.lock:
            number = family.sent.setdefault(probed if probes else "", len(family.sent) + 1)
            family.jobs.setdefault(number, probes)
        return number, probed

    def _on_job(self, interp: Interpreter, number: int) -> None:
        self.before_job(interp)
        probes = self._family.jobs[number]
        if probes:
            self._rewriter.hide(interp, probes)

    def _on_pipeline(
        self, interp: Interpreter, name: str, words: list[str], folder: str, path: str
    ) -> list[str] | None:
        if name == "exec":
            options = [*takewhile(_EXEC_OPTIONS.__contains__, words)]
            changed = options + with_shells_replaced(words[len(options) :], folder, path, self._start_shell)
        else:
            try:
                pipeline = lists.split(words[0][1:])
            except ValueError:
                return None
            replaced = with_shells_replaced(pipeline, folder, path, self._start_shell)
            changed = words if replaced == pipeline else [f"|{lists.join(replaced)}", *words[1:]]
        if self._family.has_unfollowed_shells:
            interp.offspring.follow_processes(False)
        return None if changed == words else changed

    def _start_shell(self, program: Program | str) -> list[str] | None:
        if not self._family.follows_processes:
            self._family.has_unfollowed_shells = True
        elif isinstance(program, str):
            self._family.say_once(f"{program} is not followed")
        else:
            assert program.tclsh is not None
            folder = tempfile.mkdtemp(prefix="shell-", dir=self._runtime.process.folder)
            connect, _ = self._invite(Kind.PROCESS, program)
            return shell_command([program.tclsh], [program.script, *program.arguments], folder, connect)
        return None

    def _on_forking(self, _: Interpreter) -> list[str] | None:
        if self._family.follows_processes:
            return self._invite(Kind.FORK, self._runtime.process.program)[1]
        self._family.has_unfollowed_shells = True
        return None

    def _on_not_followed(self, _: Interpreter, command: str) -> None:
        self._family.say_once(
            f"what the imported command `{command}` starts is not followed: call it by its full name"
        )
