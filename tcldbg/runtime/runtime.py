"""One running program. This puts its parts together, and does what every use of it needs."""

import os
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from tcldbg.code.error_info import as_tclsh_prints, without_hosts_entry
from tcldbg.code.instrument import StatementNumbers
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.listener import Listener
from tcldbg.interp.protocol import Calls
from tcldbg.interp.syntax import Role

from .arrivals import Arrivals
from .cancelling import Cancelling
from .children import Children
from .family import Family
from .files import Files
from .locator import Locator
from .process import MAIN_THREAD, Offspring, Process, Program
from .rewriter import Rewriter
from .spawning import Spawning
from .stack import StackReader
from .thread import Interpreter, Thread
from .unwinding import ErrorDetails, Unwinder


class Loading(NamedTuple):
    """A file that the program is about to source."""

    source: Source
    is_standard: bool
    """It goes through Tcl's own `source`, and not through a reader of the host's."""
    invocation: str
    """What `divert_source` needs."""
    child: str = ""
    """The interpreter that will run it, if that is not the one that reads it."""
    encoding: str = ""


class Observer:
    """What the debugger or a tracer makes of a program's life. As it stands, it lets the program run."""

    def prepare(self, interp: Interpreter) -> None:
        """An interpreter has its agent, and has run none of the program."""

    def adopts_at_once(self) -> bool:
        """Whether a new child interpreter gets an agent before anything shows that it needs one."""
        return False

    def on_entry(self, interp: Interpreter, main: Source | None) -> None:
        """The main script is about to be sourced."""

    def reads(self, path: str) -> bool:
        """Whether a file of Tcl's own library is worth reading."""
        return False

    def may_rewrite(self, source: Source) -> bool:
        return False

    def on_loading(self, interp: Interpreter, loading: Loading) -> None:
        pass

    def on_opened(self, interp: Interpreter, source: Source) -> None:
        """The program has opened a file that it may evaluate."""

    def on_spawning(self) -> None:
        """The program is about to start a thread or a process that we will follow."""

    def on_job(self, interp: Interpreter) -> None:
        """A script that may hold a statement that matters has come from another thread."""

    def on_forked(self, interp: Interpreter, depth: int, level: int) -> None:
        """In place of `prepare`: the agent is as its parent's was."""

    def on_uncaught(self, interp: Interpreter, error: ErrorDetails) -> bool:
        """Whether the program prints it."""
        return True


class Runtime:
    def __init__(
        self, target: Program | Listener | Offspring, sources: Sources, notice: Callable[[str], None]
    ) -> None:
        self.origin = origin = target if isinstance(target, Offspring) else None
        parent = origin.parent if origin else None
        assert parent is None or isinstance(parent, Runtime)
        self.is_further_thread = origin is not None and origin.is_thread
        """It is not the first of its process."""
        self.home: int = origin.home if origin else MAIN_THREAD
        self.sources = sources
        self.observer = Observer()
        self.tcl_version = ""
        self.thread = thread = Thread(notice, origin.number if origin else MAIN_THREAD)
        self.process = Process(target, thread, notice)
        self.files = Files(sources, is_local=not isinstance(target, Listener))
        self.numbers: StatementNumbers = parent.numbers if parent else StatementNumbers()
        self.family: Family = (
            parent.family if parent else Family(isinstance(target, Program) and target.follow, notice)
        )
        if origin and parent:
            self.files.share_shadows(parent.files)
            self.process.on_gone = lambda: self.family.leave(origin)
        else:
            self.process.on_gone = lambda: self.family.finish(lambda: self.process.is_closing)
        self.rewriter = Rewriter(thread, sources, self.files)
        self.locator = Locator(sources, self.files)
        self.stack_reader = StackReader(sources, self.files, self.locator, self.numbers)
        self.unwinder = Unwinder(thread, sources, self.locator)
        self.children = Children(thread, self._wants_child, self._install)
        self.arrivals = Arrivals(
            thread, sources, self.locator, self.stack_reader, self.rewriter, self.children
        )
        creator = parent.spawning if parent and self.is_further_thread else None
        self.spawning: Spawning = Spawning(self, thread, self.family, self.arrivals, self.rewriter, creator)
        self.spawning.before_start = lambda: self.observer.on_spawning()
        self.spawning.before_job = lambda interp: self.observer.on_job(interp)
        Cancelling(thread, self.family, self.home, origin)
        self._sources = sources
        self._main_source: Source | None = None
        if program := self.process.program:
            sources.main_path = sources.resolve(program.script)
        thread.on(Calls.forked, lambda interp, /, depth, level: self.observer.on_forked(interp, depth, level))
        thread.on(Calls.ready, self._on_ready)
        thread.on(Calls.main_script, self._on_main_script)
        thread.on(Calls.entry, self._on_entry)
        thread.on(Calls.loading, self._on_loading)
        thread.on(Calls.uncaught, self._on_uncaught)
        thread.on(Calls.option_variables, self.unwinder.option_variables)
        thread.on(Calls.line_in_stale_frame, self.unwinder.line_in_stale_frame)
        thread.on(Calls.opened, self._on_opened)

    def _on_ready(self, interp: Interpreter, version: str, encoding: str, in_place: bool) -> None:
        sources = self._sources
        sources.path_encoding = encoding
        sources.default_encoding = encoding if version.startswith("8") else "utf-8"
        sources.host_came_first = in_place
        folders = interp.core.library_folders()
        sources.library_folders = tuple(
            f"{each}/" for path in folders for each in {path, os.path.realpath(path)}
        )
        self.tcl_version = interp.version = version
        if self.is_further_thread:
            interp.gets_jobs = True
            interp.offspring.shield_link()
        self._install(interp)
        if self.origin:
            self.origin.has_started = True

    def _install(self, interp: Interpreter) -> None:
        interp.core.settle_in()
        interp.rewrite.start_rewriting(self.process.folder)
        # An error may be in a file that the program or its host reads itself.
        interp.rewrite.follow_opens([])
        self.observer.prepare(interp)

    def _on_main_script(self, interp: Interpreter) -> tuple[str | None, list[str]]:
        program = self.process.program
        assert program is not None
        # The step trace is what makes Tcl run a sourced file as tclsh runs its script.
        interp.load("steps")
        return program.encoding, [program.script, *program.arguments] if program.host else []

    def _on_entry(self, interp: Interpreter) -> None:
        program, sources = self.process.program, self._sources
        assert program is not None
        main = self._read(interp, sources.main_path, program.encoding or sources.default_encoding)
        if main and _asks_where_its_bodies_are(main):
            interp.core.debug_frames()
        self.observer.on_entry(interp, main)

    def _on_loading(
        self, interp: Interpreter, path: str, encoding: str, is_standard: bool, invocation: str, child: str
    ) -> None:
        sources = self._sources
        path = sources.from_tcl(path)
        path = os.path.realpath(path) if os.path.exists(path) else path
        if interp.is_safe or (sources.is_library(path) and not self.observer.reads(path)):
            return
        if source := self._read(interp, path, encoding):
            sources.mark_loaded(source, by_host=not is_standard)
            if path == sources.main_path:
                self._main_source = self._main_source or source
            self.locator.forget()
            self.observer.on_loading(interp, Loading(source, is_standard, invocation, child, encoding))

    def _on_opened(self, interp: Interpreter, path: str) -> None:
        if source := self.files.note_opened(interp, path):
            self.observer.on_opened(interp, source)

    def _read(self, interp: Interpreter, path: str, encoding: str) -> Source | None:
        source = self.files.read(interp, path, encoding, exactly=False)
        if source and self.observer.may_rewrite(source):
            return self.files.read(interp, path, encoding, exactly=True)
        return source

    def _on_uncaught(self, interp: Interpreter, message: str, options: dict[str, str]) -> str:
        error = self.unwinder.details(interp, message, options)
        if self._main_source:
            error = replace(error, info=as_tclsh_prints(error.info, self._main_source.document.root))
        return without_hosts_entry(error.info) if self.observer.on_uncaught(interp, error) else ""

    def _wants_child(self, path: str | None) -> bool:
        if path is None:
            return self.observer.adopts_at_once()
        path, sources = self._sources.resolve(path), self._sources
        if sources.is_library(path) and not self.observer.reads(path):
            return False
        source = self.files.read(self.thread.main, path, sources.default_encoding, exactly=False)
        if source is None or self.observer.may_rewrite(source):
            return source is not None
        self._on_loading(self.thread.main, path, sources.default_encoding, True, "", "")
        return False


def _asks_where_its_bodies_are(main: Source) -> bool:
    """tclsh, which does not compile its script, remembers the lines of bodies that the script hands to procs.

    `source` only does with frame debugging on, which slows calls by a fifth. So that is for a script that can tell.
    """
    bodies = (body for statement in main.document.root.statements for body in statement.bodies)
    return "info frame" in main.text and any(
        body.role is Role.UNKNOWN and "\n" in body.text for body in bodies
    )
