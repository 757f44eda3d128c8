"""Drives one debugging scenario, checks each of its stops, and prints its cost to stderr.

Any install's Python runs this file, so it imports only the public names of `tcldbg.session`.
"""

import json
import resource
import sys
import time
from dataclasses import dataclass

from tcldbg.session import Breakpoint, Ended, Program, Reason, Session, Stop

# In each workload of loops, the one that is measured starts at most so many lines above its mark.
_LINES_OF_LOOP = 6


@dataclass
class Scenarios:
    """Each scenario is a method, which starts at the entry."""

    session: Session
    script: str
    lines: dict[str, int]
    false_at_hot: str
    watched: str
    is_proof: bool
    """Turns a condition that never holds into its opposite, which must then stop the program."""

    def play(self, name: str) -> None:
        getattr(self, name)()
        if not self.is_proof:
            self._run_to_the_end()

    def to_last(self) -> None:
        self._run_to("LAST")

    def false_condition(self) -> None:
        breakpoint = self._break_at("HOT", self._condition(self.false_at_hot))
        if self.is_proof:
            self._resume_to(Reason.BREAKPOINT, "HOT")
        else:
            self._run_to_the_end()
        _expect(breakpoint.active and breakpoint.hits == self.is_proof, f"{breakpoint} was not at work")

    def condition_added_later(self) -> None:
        self._run_to("CALL")
        self.false_condition()

    def next_over_main(self) -> None:
        self._run_to("CALL")
        self.session.next()
        self._stop(Reason.STEP, "DONE")

    def finish_main(self) -> None:
        self._run_into_main()
        self.session.finish()
        self._stop(Reason.FINISH, "CALL")

    def last_added_in_main(self) -> None:
        self._run_into_main()
        self._run_to("LAST")

    def last_added_after_a_step(self) -> None:
        self._run_to("CALL")
        self.session.step()
        self._stop(Reason.STEP, "FIRST")
        self._run_to("LAST")

    def all_removed(self) -> None:
        self._run_to("HOT")
        self.session.breakpoints.remove(*self.session.breakpoints)

    def paused(self) -> None:
        """Again and again, if the program has yet to build the data for its loop."""
        line = 0
        while line <= self.lines["HOT"] - _LINES_OF_LOOP:
            self.session.resume()
            time.sleep(0.04)
            self.session.pause()
            stop = self.session.wait()
            _expect(
                isinstance(stop, Stop) and stop.reason is Reason.PAUSE, f"the pause gave {stop.description}"
            )
            line = stop.location.line
        _expect(line <= self.lines["HOT"], f"the pause came at line {line}")

    def stepped(self) -> None:
        self._run_to("HOT")
        self.session.breakpoints.remove(*self.session.breakpoints)
        for _ in range(2):
            self.session.next()
            _expect(self.session.wait().reason is Reason.STEP, "next did not stop")

    def watchpoint(self) -> None:
        watch = self.session.watches.add(self.watched, condition=self._condition("$new < 0"))
        if self.is_proof:
            self.session.resume()
            stop = self.session.wait()
            is_there = isinstance(stop, Stop) and self.watched.startswith(f"{stop.frames[0].name}:")
            _expect(is_there and stop.watch is watch, f"{self.watched} gave {stop.description}")

    def _condition(self, false: str) -> str:
        return f"!({false})" if self.is_proof else false

    def _break_at(self, mark: str, condition: str = "") -> Breakpoint:
        return self.session.breakpoints.add_line(self.script, self.lines[mark], condition=condition)

    def _run_to(self, mark: str) -> None:
        self._break_at(mark)
        self._resume_to(Reason.BREAKPOINT, mark)

    def _run_into_main(self) -> None:
        self.session.breakpoints.add_proc("main")
        self._resume_to(Reason.BREAKPOINT, "FIRST")

    def _resume_to(self, reason: Reason, mark: str) -> None:
        self.session.resume()
        self._stop(reason, mark)

    def _stop(self, reason: Reason, mark: str) -> None:
        stop, wanted = self.session.wait(), (reason, self.script, self.lines[mark])
        _expect(isinstance(stop, Stop) and stop.location, f"expected {wanted}, got: {stop.description}")
        found = (stop.reason, stop.location.source.path, stop.location.line)
        _expect(found == wanted, f"expected {wanted}, got {found}")

    def _run_to_the_end(self) -> None:
        if not self.session.ended:
            self.session.resume()
        end = self.session.wait()
        _expect(isinstance(end, Ended) and end.exit_code == 0, f"expected the end, got: {end.description}")


def _expect(condition: object, problem: str) -> None:
    if not condition:
        sys.exit(problem)


def _processor_seconds(pid: int) -> float:
    """Of a process that is still running. This is how Linux numbers its clock for `clock_getcpuclockid`."""
    return time.clock_gettime(~pid << 3 | 2)


def main(name: str, script: str, argument: str, tclsh: str, **details: object) -> None:
    """The cost runs from the stop at the entry to the program's end, the scenario's own stops included."""
    with Session(Program(script, (argument,), tclsh)) as session:
        session.start()
        session.wait()
        cpu = time.process_time() + _processor_seconds(int(session.evaluate("pid").value))
        wall = time.perf_counter()
        Scenarios(session, script, **details).play(name)
        wall = time.perf_counter() - wall
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = time.process_time() + children.ru_utime + children.ru_stime - cpu
    print(json.dumps({"wall": wall, "cpu": cpu}), file=sys.stderr)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
