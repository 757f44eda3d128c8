"""A private copy of the code under test, and the runs in it."""

import os
import shlex
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Timer
from typing import NamedTuple


@dataclass(frozen=True)
class Program:
    driver: str
    """Relative to the folder under test. It runs in its own folder."""
    arguments: tuple[str, ...]
    tclsh: str
    host: str | None

    @property
    def words(self) -> list[str]:
        return [Path(self.driver).name, *self.arguments]

    @property
    def bare_command(self) -> list[str]:
        if self.host:
            return [word.replace("{}", self.words[0]) for word in shlex.split(self.host)]
        return [self.tclsh, *self.words]

    @property
    def tcldbg_arguments(self) -> list[str]:
        return [*(["--host", self.host] if self.host else ["--tclsh", self.tclsh]), *self.words]


class Outcome(NamedTuple):
    status: int | None
    """As a shell reports it. None if the run was ended for taking too long."""
    stdout: str
    stderr: str
    seconds: float


class Workspace:
    """Every run finds the copy as the original is, whatever the run before it wrote."""

    def __init__(self, original: Path, root: Path) -> None:
        self.original = original
        self.root = root.resolve()
        self.code = self.root / "code"
        self.record = self.root / "record"
        """Where a run may write what it saw. Empty when the run starts."""
        # Links are followed, so that no marker is written through one into the original.
        shutil.copytree(original, self.code, ignore=_dangling_links)
        self._pristine = dict(_stamps(str(self.code)))

    def read(self, file: str) -> bytes:
        return (self.original / file).read_bytes()

    def name_of(self, path: str) -> str | None:
        """The relative name of a file of the copy."""
        path = os.path.normpath(path)
        return os.path.relpath(path, self.code) if self._pristine.get(path) else None

    def run(
        self, program: Program, command: Sequence[str], limit: float, edits: Mapping[str, bytes] | None = None
    ) -> Outcome:
        home = self.root / "home"
        home.mkdir()
        self.record.write_bytes(b"")
        for file, data in (edits or {}).items():
            (self.code / file).chmod((self.code / file).stat().st_mode | 0o200)
            (self.code / file).write_bytes(data)
        environment = os.environ | {"HOME": str(home), "TMPDIR": str(home)}
        # An installed tcldbg has its bytecode.
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        try:
            status, seconds = self._execute(command, (self.code / program.driver).parent, environment, limit)
        finally:
            shutil.rmtree(home, ignore_errors=True)
            self._restore()
        return Outcome(status, self._output("stdout"), self._output("stderr"), seconds)

    def _execute(
        self, command: Sequence[str], folder: Path, environment: Mapping[str, str], limit: float
    ) -> tuple[int | None, float]:
        # Files, because a child that the program leaves behind would hold a pipe open.
        with open(self.root / "stdout", "wb") as stdout, open(self.root / "stderr", "wb") as stderr:
            started = time.monotonic()
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        # Waiting with a timeout polls, which would blur the time of a short run.
        timer = Timer(limit, _kill_group, [process.pid])
        timer.start()
        try:
            status = process.wait()
        finally:
            timer.cancel()
            _kill_group(process.pid)
        seconds = time.monotonic() - started
        return None if seconds >= limit else status if status >= 0 else 128 - status, seconds

    def _output(self, name: str) -> str:
        return (self.root / name).read_text(errors="replace").replace(str(self.root), "ROOT")

    def _restore(self) -> None:
        found = dict(_stamps(str(self.code)))
        for path, stamp in found.items():
            if path not in self._pristine or stamp != self._pristine[path]:
                if stamp is None:
                    shutil.rmtree(path, ignore_errors=True)
                else:
                    Path(path).unlink(missing_ok=True)
        for path, stamp in self._pristine.items():
            if stamp is None and found.get(path, ()) is not None:
                os.mkdir(path)
            elif stamp != found.get(path):
                shutil.copy2(self.original / os.path.relpath(path, self.code), path)


def _stamps(folder: str) -> Iterator[tuple[str, tuple[int, int] | None]]:
    """Each file with its size and time, and each folder, before its contents, with None."""
    with os.scandir(folder) as entries:
        for entry in entries:
            if entry.is_dir(follow_symlinks=False):
                yield entry.path, None
                yield from _stamps(entry.path)
            else:
                stat = entry.stat(follow_symlinks=False)
                yield entry.path, (stat.st_size, stat.st_mtime_ns)


def _dangling_links(folder: str, names: list[str]) -> list[str]:
    return [name for name in names if not os.path.exists(os.path.join(folder, name))]


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGKILL)
