"""The interpreters that the program creates. Each gets an agent only once something in it matters."""

from collections.abc import Callable

from tcldbg.code.receivers import child_path
from tcldbg.interp.agent import agent_source
from tcldbg.interp.protocol import Calls
from tcldbg.interp.wire import AgentError

from .thread import Interpreter, Thread


class Children:
    def __init__(
        self, thread: Thread, is_wanted: Callable[[str | None], bool], install: Callable[[Interpreter], None]
    ) -> None:
        """`is_wanted` is asked about a child that is new, and with its path about each file that one sources."""
        self._thread, self._is_wanted, self._install = thread, is_wanted, install
        self._waiting: dict[str, None] = {}
        self.agents_for_errors = 0
        """Until it has given out this many agents, an error in a child's proc is reason enough for one."""
        thread.on(Calls.child_created, self._on_created)
        thread.on(Calls.child_needs_agent, self._on_need)
        thread.on(Calls.child_deleted, self._on_deleted)
        thread.on(Calls.hiding, self._on_hiding)
        thread.on(Calls.stripped, lambda interp: self._on_deleted(interp, ""))

    def with_agent(self, parent: Interpreter, name: str) -> Interpreter | None:
        path = child_path(parent.path, name)
        if path in self._waiting:
            self._adopt(path)
        return self._thread.interpreters.get(path)

    def adopt_all(self) -> None:
        for path in list(self._waiting):
            self._adopt(path)

    def _adopt(self, path: str) -> None:
        del self._waiting[path]
        self.agents_for_errors -= 1
        main = self._thread.main
        child = Interpreter(main.connection, path)
        child.main = main
        try:
            child.is_safe = main.core.adopt_child(path, agent_source("core"))
            self._thread.interpreters[path] = child
            self._install(child)
            child.core.leave_when_stripped()
        except AgentError:
            # The program has deleted it, or has taken commands away from it that the agent needs.
            self._thread.interpreters.pop(path, None)

    def _on_created(self, parent: Interpreter, name: str) -> None:
        path = child_path(parent.path, name)
        self._on_deleted(parent, name)
        files = [
            "core/builtins",
            "core/builtins85",
            "lookout",
            *["error_lookout"] * (self.agents_for_errors > 0),
        ]
        parent.core.post_lookout(name, "".join(map(agent_source, files)))
        self._waiting[path] = None
        if self._is_wanted(None):
            self._adopt(path)

    def _on_need(self, parent: Interpreter, name: str, file: str) -> bool:
        return (not file or self._is_wanted(file)) and self.with_agent(parent, name) is not None

    def _on_deleted(self, parent: Interpreter, name: str) -> None:
        path = child_path(parent.path, name)
        for known in (self._waiting, self._thread.interpreters) if path else ():
            for each in [each for each in known if f"{each} ".startswith(f"{path} ")]:
                del known[each]

    def _on_hiding(self, parent: Interpreter, name: str) -> None:
        path = child_path(parent.path, name)
        self._waiting.pop(path, None)
        if path and (child := self._thread.interpreters.pop(path, None)):
            child.core.detach()
