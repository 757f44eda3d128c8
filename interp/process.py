"""Starting a real Tcl with the agent in it, and making sure that it never outlives us."""

import fcntl
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import termios
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec

from . import lists
from .listener import Listener, StartError
from .wire import Connection

# Kills a process, or with a minus its group, and all that descends from it.
# `ps` is in POSIX, but slim Linux images leave it out.
_KILL_TREE = r"""
parents() { ps -A -o pid= -o ppid= || cat /proc/[0-9]*/stat | sed 's/ (.*) [A-Za-z] / /'; }
descendants() {
    parents | awk -v root="$1" '
        function show(pid, count, each) {
            for (count = split(children[pid], each); count; count--) { print each[count]; show(each[count]) }
        }
        { children[$2] = children[$2] " " $1 }
        END { show(root) }'
}
kill_tree() { kill -s KILL -- "$1" $(descendants "${1#-}"); }
"""

# Reads a pipe that only we hold, so it wakes when we die, by SIGKILL too.
_WATCHDOG = f"""\
trap "" INT HUP TERM
{_KILL_TREE}
read -r target
read -r _ || kill_tree "$target"
rm -rf -- "$0"
"""

# A channel is named after its descriptor. Our socket takes a high one, so the program's first file is
# still `file3`.
_HOLD_DESCRIPTORS = """\
while {[llength [dict get $::tcldbg_launch held]] < 32} {dict lappend ::tcldbg_launch held [open [info script]]}
"""
_EXPECT = re.compile(r"expect[\d.]*")


@dataclass(frozen=True)
class Stdio:
    """The program's standard streams, as file descriptors. None inherits ours."""

    stdin: int | None = None
    stdout: int | None = None
    stderr: int | None = None
    own_session: bool = False
    """Detach from our terminal. If `stdin` is a terminal, it becomes the program's controlling one."""
    ignore_interrupt: bool = False
    """For a program that shares our terminal, where Ctrl-C should pause it and not end it."""


def find_tcl(tclsh: str | None = None) -> list[str]:
    """The command that runs a Tcl script: `tclsh` if given, else the one on PATH, else tkinter's."""
    if tclsh is not None:
        if found := shutil.which(tclsh):
            return [os.path.abspath(found)]
        reason = "is not an executable file" if os.path.exists(tclsh) else "was not found"
        raise StartError(f"the Tcl shell {tclsh} {reason}")
    if found := shutil.which("tclsh"):
        return [os.path.abspath(found)]
    if find_spec("_tkinter"):
        return [sys.executable, "-I", os.path.join(os.path.dirname(__file__), "tkinter_shell.py")]
    raise StartError(
        "no Tcl found: install it (apt install tcl, dnf install tcl, brew install tcl-tk), "
        "or name a shell with --tclsh"
    )


class TclProcess:
    """A launched Tcl. `connect` returns once its agent is about to call `ready`."""

    def __init__(
        self,
        *,
        tclsh: str | None = None,
        host: str | None = None,
        arguments: Sequence[str] = (),
        cwd: str | None = None,
        env: Mapping[str, str] | None = None,
        stdio: Stdio | None = None,
        name: str = "",
        shell: Sequence[str] = (),
    ) -> None:
        """`host` is a command line in which `{}` stands for our script; `env` is the whole environment.

        `shell` is a whole command to use in the place of `tclsh`.
        Our script is called `name` if possible, because a host such as wish names itself after its script.
        """
        self._stdio = stdio = stdio or Stdio()
        self._in_place = host is not None
        shell = shell or (find_tcl(tclsh) if host is None else [])
        self._listener = Listener()
        try:
            self.folder = tempfile.mkdtemp(prefix="tcldbg-")
            """A private folder, removed with the process."""
        except OSError as error:
            self._listener.close()
            raise StartError(f"cannot make a temporary folder: {error}") from error
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={"PATH": os.defpath},
            start_new_session=True,
            bufsize=0,
        )
        try:
            connect = self._listener.connect_script()
            if host is None:
                self._command = shell_command(
                    shell, arguments, self.folder, connect, name, stdio.ignore_interrupt
                )
            else:
                self._command = _host_command(host, _write_boot_script(self.folder, name, "", connect))
            self._process = subprocess.Popen(
                self._command,
                stdin=stdio.stdin,
                stdout=stdio.stdout,
                stderr=stdio.stderr,
                cwd=cwd,
                env=users_environment() if env is None else env,
                start_new_session=stdio.own_session,
                preexec_fn=self._prepare_child,
                close_fds=False,
            )
        except (OSError, ValueError, StartError) as error:
            self._listener.close()
            self._dismiss_watchdog(b"\n\n")
            if isinstance(error, OSError):
                raise StartError(f"cannot start {error.filename or 'Tcl'}: {error.strerror}") from error
            raise StartError(str(error)) from error
        self.pid = self._process.pid
        assert self._watchdog.stdin is not None
        self._watchdog.stdin.write(b"%d\n" % (-self.pid if stdio.own_session else self.pid))

    def connect(self, boot: str = "boot", settings: Mapping[str, str] = {}) -> Connection:
        try:
            connection = self._listener.accept(
                in_place=self._in_place,
                launched=True,
                keep_waiting=lambda: self._process.poll() is None,
                boot=boot,
                settings=settings,
            )
        finally:
            self._listener.close()
        if connection is None:
            raise StartError(
                f"{self._command[0]} ended with status {self._process.returncode} before it ran any Tcl of ours"
            )
        return connection

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def wait(self, timeout: float | None = None) -> int:
        """The exit code, or minus the signal. Raises subprocess.TimeoutExpired."""
        return self._process.wait(timeout)

    def kill(self) -> None:
        """End the program now, with the processes it is waiting for."""
        if self._process.poll() is None:
            with suppress(OSError):
                command = ["/bin/sh", "-c", f"{_KILL_TREE}kill_tree {self.pid}"]
                subprocess.run(
                    command, stdin=subprocess.DEVNULL, capture_output=True, env={"PATH": os.defpath}
                )
            self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._dismiss_watchdog(b"\n")

    def let_go(self) -> None:
        """It may now outlive us."""
        self._dismiss_watchdog(b"\n")

    def _dismiss_watchdog(self, lines: bytes) -> None:
        pipe = self._watchdog.stdin
        assert pipe is not None
        with suppress(OSError, ValueError), pipe:
            pipe.write(lines)
        self._watchdog.wait()

    def _prepare_child(self) -> None:
        if self._stdio.ignore_interrupt:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        if self._stdio.own_session and os.isatty(0):
            fcntl.ioctl(0, termios.TIOCSCTTY, 0)
            # macOS drops the unread output of a process that exits, unless it has once opened this.
            with suppress(OSError):
                os.close(os.open("/dev/tty", os.O_RDWR))


def shell_command(
    shell: Sequence[str],
    arguments: Sequence[str],
    folder: str,
    connect: str,
    name: str | None = None,
    ignores_interrupt: bool = False,
) -> list[str]:
    """The command line for a shell that runs `connect` first. That holds the token, so it goes into `folder`."""
    # Expect would read its start-up files into the link's interpreter, where the program cannot see them.
    options = ["-N", "-n"] if _EXPECT.fullmatch(os.path.basename(shell[0])) else []
    words = [os.fsencode(word).hex() for word in arguments]
    launch = lists.to_tcl(
        {"held": "", "words": words, "skipsRcFiles": bool(options), "ignoresInterrupt": ignores_interrupt}
    )
    start = f"set ::tcldbg_launch {{{launch}}}\n{_HOLD_DESCRIPTORS}"
    name = os.path.basename(arguments[0]) if name is None else name
    return [*shell, *options, _write_boot_script(folder, name, start, connect), *arguments]


def _write_boot_script(folder: str, name: str, start: str, connect: str) -> str:
    path = os.path.join(folder, name if re.fullmatch(r"\w[\w.-]*", name, re.A) else "boot.tcl")
    with open(path, "w", encoding="ascii") as file:
        file.write(f"{start}{connect}\n::tcldbg::main\n")
    return path


def users_environment() -> dict[str, str]:
    """Our environment as the user gave it. In the C locale Python sets LC_CTYPE, which Tcl would obey."""
    environment = dict(os.environ)
    if environment.get("LC_CTYPE") in ("C.UTF-8", "C.utf8", "UTF-8"):
        with suppress(OSError), open("/proc/self/environ", "rb") as file:
            given = [entry for entry in file.read().split(b"\0") if entry.startswith(b"LC_CTYPE=")]
            del environment["LC_CTYPE"]
            if given:
                environment["LC_CTYPE"] = os.fsdecode(given[0].partition(b"=")[2])
    return environment


def _host_command(host: str, boot: str) -> list[str]:
    try:
        words = shlex.split(host)
    except ValueError as error:
        raise StartError(f"cannot read the host command {host!r}: {error}") from error
    if not any("{}" in word for word in words):
        raise StartError(f"the host command needs {{}} where the script goes, as in '{host} {{}}'")
    return [word.replace("{}", boot) for word in words]
