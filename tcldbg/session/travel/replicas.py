"""The processes of a replay. Each waits at some moment, and one that is kept for copying is a checkpoint."""

import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from tcldbg import interp as interp_package
from tcldbg.errors import SessionError
from tcldbg.interp.agent import agent_source
from tcldbg.interp.listener import Listener, StartError, version_numbers
from tcldbg.interp.process import Stdio, TclProcess, find_tcl
from tcldbg.interp.wire import Connection
from tcldbg.runtime.thread import Interpreter

from .recording import Recording

_MOST_CHECKPOINTS = 100
_FORK_PATIENCE = 10.0
_ASK_SHELL = """\
puts [info patchlevel]\\n[info library]
catch {puts [regexp -inline -line {/.*/libtcl[0-9.]+\\.so[0-9.]*$} [read [open /proc/self/maps]]]}
"""


@dataclass(eq=False)
class Replica:
    interp: Interpreter
    process: TclProcess | int
    """For a copy, a descriptor of its process."""
    pid: int
    moment: int = 0
    place: tuple[int, int, int] = (0, 0, 0)
    """The number of the statement that it waits before, its depth and its level."""

    def kill(self) -> None:
        """Safe from any thread."""
        if isinstance(self.process, TclProcess):
            self.process.kill()
        else:
            with suppress(OSError):
                signal.pidfd_send_signal(self.process, signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        self.interp.connection.close()
        if isinstance(self.process, TclProcess):
            self.process.close()
        elif self.process >= 0:
            os.close(self.process)
            self.process = -1

    def own_bytes(self) -> int:
        """Its share of the memory that the replicas use together."""
        with suppress(OSError), open(f"/proc/{self.pid}/smaps_rollup", encoding="ascii") as file:
            return 1024 * sum(map(int, re.findall(r"^Pss: +(\d+)", file.read(), re.M)))
        return 0


class Replicas:
    def __init__(
        self,
        recording: Recording,
        tclsh: str | None,
        budget: int,
        adopt: Callable[[Connection], Interpreter],
        prepare: Callable[[Interpreter], None],
    ) -> None:
        """`prepare` takes a new process from its first call to moment 0."""
        self._recording, self._budget, self._adopt, self._prepare = recording, budget, adopt, prepare
        self._shell, self.can_fork = _shell_for(recording.header.tcl, tclsh)
        self.folder = ""
        self._checkpoints: list[Replica] = []
        """By moment. The first waits at the start, and is the ancestor of all copies."""
        self._listener = Listener()
        try:
            self._checkpoints.append(self._launch())
        except BaseException:
            self._listener.close()
            raise

    def close(self) -> None:
        for replica in reversed(self._checkpoints):
            replica.close()
        if self._checkpoints:
            self._listener.close()
        self._checkpoints = []

    def start_for(self, moment: int) -> int:
        """The latest moment up to this one that has a checkpoint."""
        return max(each.moment for each in self._checkpoints if each.moment <= moment)

    def take(self, moment: int) -> Replica:
        """A new replica at `start_for(moment)`, for the caller to close."""
        start = self.start_for(moment)
        if not self.can_fork:
            return self._launch()
        return self._copy(next(each for each in self._checkpoints if each.moment == start))

    def keep(self, replica: Replica, focus: int) -> None:
        """Leaves a checkpoint where a replica is. Those near `focus` are the last to be given up."""
        if not self.can_fork or self.start_for(replica.moment) == replica.moment:
            return
        points = self._checkpoints
        points.append(self._copy(replica))
        points.sort(key=lambda each: each.moment)
        # The newest is as large as any, and asking each would take longer than the fork.
        is_heavy = replica.own_bytes() * 2 * len(points) > self._budget
        used = sum(each.own_bytes() for each in points) if is_heavy else 0
        while len(points) > 1 and (len(points) > _MOST_CHECKPOINTS or used > self._budget):
            spare = points.pop(min(range(1, len(points)), key=lambda index: self._worth(index, focus)))
            used -= spare.own_bytes()
            spare.close()

    def _worth(self, index: int, focus: int) -> float:
        """The gap that would open without it, which counts for more the nearer it is."""
        points, length = self._checkpoints, self._recording.length + 1
        after = points[index + 1].moment if index + 1 < len(points) else length
        distance = abs(points[index].moment - focus)
        return (after - points[index - 1].moment) / min(distance + 1, length / 20 + 1)

    def _launch(self) -> Replica:
        with open(os.devnull, "r+b") as nothing:
            errors = None if os.environ.get("TCLDBG_TRACEBACK") else nothing.fileno()
            stdio = Stdio(nothing.fileno(), nothing.fileno(), errors, own_session=True)
            try:
                process = TclProcess(shell=self._shell, stdio=stdio, cwd="/")
            except StartError as error:
                raise SessionError(str(error)) from error
        try:
            self.folder = self.folder or process.folder
            settings = {
                "recording": self._recording.path,
                "folder": self.folder,
                "encoding": self._recording.header.encoding,
                "pure": agent_source("outside/pure"),
            }
            interp = self._adopt(process.connect("sandbox", settings))
            self._prepare(interp)
        except BaseException:
            process.close()
            raise
        return Replica(interp, process, process.pid)

    def _copy(self, original: Replica) -> Replica:
        original.interp.connection.send("fork", self._listener.connect_script())
        deadline = time.monotonic() + _FORK_PATIENCE
        connection = self._listener.accept(
            in_place=False, launched=True, keep_waiting=lambda: time.monotonic() < deadline, boot="rejoin"
        )
        if connection is None:
            raise SessionError("the replay could not make a checkpoint: the machine may be out of memory")
        interp = self._adopt(connection)
        interp.parts, interp.frames = {*original.interp.parts}, original.interp.frames
        pid = int(connection.wait_for_call("forked")[0])
        return Replica(interp, os.pidfd_open(pid), pid, original.moment, original.place)


def _shell_for(recorded: str, tclsh: str | None) -> tuple[list[str], bool]:
    """The command for a Tcl of the recording's minor version, and whether that can fork."""
    wanted = version_numbers(recorded)[:2]
    name, found = ".".join(map(str, wanted)), ""
    for candidate in [tclsh] if tclsh else [f"tclsh{name}", None]:
        try:
            shell = find_tcl(candidate)
            answer = subprocess.run(shell, input=_ASK_SHELL, capture_output=True, text=True, timeout=20)
        except (StartError, OSError, subprocess.TimeoutExpired) as error:
            found = found or (f": {error}" if tclsh else "")
            continue
        version, library, libtcl = [*answer.stdout.splitlines(), "", "", ""][:3]
        if version_numbers(version)[:2] != wanted:
            found = f", and {shell[-1]} is {f'Tcl {version}' if version else 'no tclsh'}"
        elif libtcl and hasattr(os, "pidfd_open") and _has_pidfd():
            script = os.path.join(os.path.dirname(interp_package.__file__), "forking_shell.py")
            return [sys.executable, "-I", "-S", script, libtcl.strip("{}"), library], True
        else:
            return shell, False
    raise SessionError(f"the replay needs a tclsh of version {name}{found}; name one with --tclsh")


def _has_pidfd() -> bool:
    try:
        os.close(os.pidfd_open(os.getpid()))
    except OSError:
        return False
    return True
