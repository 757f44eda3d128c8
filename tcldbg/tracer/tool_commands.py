"""`tcldbg trace --tool-commands`: the host's commands that ran, each with its arguments, its place and its time."""

from tcldbg.interp import lists
from tcldbg.interp.protocol import Calls
from tcldbg.messages import printable
from tcldbg.runtime.process import Program
from tcldbg.runtime.thread import Interpreter

from .filters import Filter
from .output import Output
from .recorder import Recorder


class ToolCommandRecorder(Recorder):
    def __init__(self, program: Program, wanted: Filter, output: Output, width: int) -> None:
        super().__init__(program)
        self.seen: set[str] = set()
        """The names of the commands that have run, in any thread."""
        self._wanted, self._output, self._width = wanted, output, width

    def listen(self) -> None:
        self._running: list[str] = []
        """The place and the words of each command that has started, outermost first."""
        self._runtime.thread.on(Calls.tool_command_starts, self._on_start)
        self._runtime.thread.on(Calls.tool_command_ended, self._on_end)

    def begin(self, interp: Interpreter) -> None:
        # Only by how far it has read can a host's reader tell equal lines apart.
        interp.rewrite.follow_opens([])
        self._runtime.locator.hosts_procs = {holder.owner for holder in interp.rewrite.procs()}
        interp.tools.follow_tool_commands(self._width)

    def finish(self) -> None:
        while self._running:
            self._write("unfinished", "")

    def _on_start(self, interp: Interpreter, words: list[str], depth: int, level: int) -> bool:
        reader, hosts = self._runtime.stack_reader, self._runtime.locator.hosts_procs
        for frame in reader.read(interp, depth, level):
            place = reader.location(frame, whole_statement=False)
            if place and place.source.path and not place.source.is_library:
                # A host's `unknown` hands the same call on.
                is_again = bool(self._running) and self._running[-1].startswith((f"{place} ", f"{place}?"))
                if is_again or not self._wanted.admits(frame.name, place.source.path):
                    return False
                self._running.append(f"{place}{'' if place.exact else '?'}  {lists.join(words)}")
                self.seen.add(words[0])
                return True
            # A host's `unknown` completes abbreviations.
            if frame.name in hosts and not frame.name.endswith("unknown"):
                return False
        return False

    def _on_end(self, _: Interpreter, microseconds: int, failed: bool, result: str) -> None:
        self._write(
            f"{microseconds / 1e6:.3f} s", self._output.paint(f"  failed: {printable(result)}", "31") * failed
        )
        if self._output.has_lost_its_reader:
            self._runtime.process.close()

    def _write(self, time: str, ending: str) -> None:
        self._output.write(f"{time:>10}  {printable(self._running.pop())}{ending}\n")
