"""The threads and processes that a program starts. Each connects by itself, and is then a Runtime of its own.

The one that starts it is given a *ticket* to pass on, by which we know it when it connects. A process gets the agent
at once. A thread gets a lookout, and the agent only once something in it matters.
"""

from __future__ import annotations

import threading
import time
from dataclasses import replace
from functools import cache
from itertools import count
from typing import TYPE_CHECKING, Protocol

from tcldbg.code.instrument import Probes
from tcldbg.interp import lists
from tcldbg.interp.agent import agent_source
from tcldbg.interp.listener import Listener, StartError, boot_command, check_version
from tcldbg.interp.wire import Connection, Disconnected

from .pipelines import may_start_shell
from .process import Kind, Offspring

if TYPE_CHECKING:
    from collections.abc import Callable

# Tcl 8.6 cannot wait on a descriptor above 1023, and the program needs some too.
MOST_THREADS = 400
_CONNECT_SECONDS = 5.0
_LOOKOUT_FILES = ("core/builtins", "core/builtins85", "thread_lookout", "lookout", "error_lookout")


class Keeper(Protocol):
    """The debugger, or a tracer. It is called on the Python thread of the one that it is asked about."""

    def needs_agent(self, thread: Offspring) -> bool:
        """Asked when it starts, sources a file, is woken, or has an error."""

    def needles(self) -> list[str]:
        """A thread needs the agent as well if it has a proc that mentions one of these."""

    def adopt(self, offspring: Offspring) -> None:
        """Starts a Runtime for it, which must `leave` when it ends."""

    def on_family_changed(self) -> None: ...


class Family:
    def __init__(self, follows_processes: bool, notice: Callable[[str], None]) -> None:
        self.keeper: Keeper
        self.follows_processes = follows_processes
        self.has_unfollowed_shells = False
        self.lookouts_library = ""
        """The C library, for a keeper that may want the agent in a thread that is busy by then."""
        self.jobs: dict[int, Probes] = {}
        """The probes of each script that has been sent to a thread."""
        self.sent: dict[str, int] = {}
        """The number of each of those, by its text. Those without probes share one."""
        self.lock = threading.Condition()
        self._notice = notice
        self._listener: Listener | None = None
        self._tickets: dict[str, Offspring] = {}
        self._expected: dict[Offspring, float] = {}
        """Those that have yet to connect, and when to give up on each."""
        self._members: dict[int, Offspring] = {}
        self._ticket_numbers, self._numbers = count(1), count(2)
        self._said: set[str] = set()
        self._is_closed = False

    @property
    def members(self) -> list[Offspring]:
        with self.lock:
            return [*self._members.values()]

    @property
    def is_full(self) -> bool:
        return len(self._members) + len(self._expected) >= MOST_THREADS

    def say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._notice(text)

    def invite(self, offspring: Offspring) -> tuple[Listener, str]:
        """Where it is to connect, and its ticket. That of a pool serves all of its workers."""
        with self.lock:
            if self._listener is None:
                self._listener = Listener()
                threading.Thread(target=self._accept, args=(self._listener,), daemon=True).start()
            self._tickets[ticket := str(next(self._ticket_numbers))] = offspring
            if offspring.kind is not Kind.WORKER:
                self._expected[offspring] = time.monotonic() + _CONNECT_SECONDS
            return self._listener, ticket

    def has_thread(self, home: int, tcl_id: str) -> bool:
        """Whether this thread of a process has a lookout or the agent. One that is just starting is waited for."""
        with self.lock:
            while not self.thread(home, tcl_id) and self._awaits(Kind.THREAD):
                self.lock.wait(0.1)
            return self.thread(home, tcl_id) is not None

    def is_starting(self, home: int, tcl_id: str) -> bool:
        """Whether this thread has yet to come to its own script."""
        with self.lock:
            thread = self.thread(home, tcl_id)
            return not thread.has_started if thread else self._awaits(Kind.THREAD)

    def thread(self, home: int, tcl_id: str) -> Offspring | None:
        found = (each for each in self.members if tcl_id and (each.home, each.tcl_id) == (home, tcl_id))
        return next(found, None)

    def wake(self) -> None:
        """Makes each lookout ask again."""
        for each in self.members:
            if each.connection and not each.has_agent:
                each.is_woken = True
                each.connection.request_poll()

    def leave(self, offspring: Offspring) -> None:
        with self.lock:
            self._members.pop(offspring.number, None)
            self.lock.notify_all()
        self.keeper.on_family_changed()

    def finish(self, is_closing: Callable[[], bool]) -> None:
        """The first process has ended. Its threads have records on their way, and other processes may live on."""
        with self.lock:
            while (self._members or self._awaits(Kind.PROCESS, Kind.FORK)) and not is_closing():
                self.lock.wait(0.05)
            self._is_closed = True
        for each in self.members:
            each.hang_up()

    def _awaits(self, *kinds: Kind) -> bool:
        now = time.monotonic()
        self._expected = {each: deadline for each, deadline in self._expected.items() if deadline > now}
        return any(each.kind in kinds for each in self._expected)

    def _accept(self, listener: Listener) -> None:
        while arrival := listener.accept_peer(lambda: not self._is_closed):
            threading.Thread(target=self._receive, args=arrival, name="tcldbg-offspring", daemon=True).start()
        listener.close()

    def _receive(self, connection: Connection, greeting: str) -> None:
        ticket, _, version = greeting.partition(" ")
        invited = self._tickets.get(ticket)
        if invited is None:
            connection.close()
            return
        offspring = replace(invited, connection=connection, sourced=[])
        try:
            if invited.kind is not Kind.WORKER:
                del self._tickets[ticket]
            if offspring.is_thread:
                self._look_out(offspring, connection, invited)
            else:
                self._enrol(offspring, invited)
            if offspring.kind is Kind.PROCESS:
                check_version(connection, version, launched=True)
                connection.send_text(boot_command(in_place=False, launched=True))
            elif offspring.kind is Kind.FORK:
                connection.send_text("welcome")
            offspring.has_agent = True
            self.keeper.adopt(offspring)
        except Exception as error:
            # It waits for us, and must be let go whatever went wrong.
            if isinstance(error, StartError):
                self._notice(str(error))
            elif not isinstance(error, Disconnected):
                self._notice(f"internal error, please report it: {error!r} as a {offspring.kind} started")
            connection.close()
            self.leave(offspring)

    def _enrol(self, offspring: Offspring, invited: Offspring) -> None:
        with self.lock:
            if self._is_closed:
                raise Disconnected("the program has ended")
            offspring.number = next(self._numbers)
            offspring.home = offspring.parent.home if offspring.is_thread else offspring.number
            self._members[offspring.number] = offspring
            self._expected.pop(invited, None)
            self.lock.notify_all()
        self.keeper.on_family_changed()

    def _look_out(self, thread: Offspring, connection: Connection, invited: Offspring) -> None:
        """Returns once the agent is on its way."""
        connection.send_text(
            f"{_lookout()} {lists.join([int(thread.kind is Kind.WORKER), self.lookouts_library])}"
        )
        while True:
            thread.reason, detail = connection.wait_for_call("needsAgent")
            thread.is_woken = False
            if thread.reason == "born":
                thread.tcl_id = detail
                self._enrol(thread, invited)
            elif thread.reason == "source":
                thread.sourced.append(detail)
            elif thread.reason == "exec" and not self.follows_processes:
                self.has_unfollowed_shells |= may_start_shell([detail])
            if self._needs_agent(thread):
                connection.send("agent", boot_command(in_place=True, launched=False))
                return
            connection.send("no", self.keeper.needles())
            thread.has_started = True

    def _needs_agent(self, thread: Offspring) -> bool:
        if thread.reason in ("now", "late") or (thread.reason == "exec" and self.follows_processes):
            return True
        return self.keeper.needs_agent(thread)


@cache
def _lookout() -> str:
    code = lists.quote("".join(map(agent_source, _LOOKOUT_FILES)))
    return f"namespace eval ::tcldbg {code}; ::tcldbg::postThreadLookout $s"
