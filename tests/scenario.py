"""Scenarios read as a dialogue with the debugger. A program marks its lines with `;# @name`."""

import os
import re
import textwrap

from tcldbg.session import Ended, Logged, Options, Program, Session, Stdio, Stop

from machine import TCLSH, TIMEOUT, need_tcl86

_MARK = re.compile(r"# @(\w+)")


class Files:
    """A program's files, and where their marks are."""

    def __init__(self, folder, text, others=None):
        self.folder = folder
        self.marks = {}
        for name, content in {"main.tcl": text, **(others or {})}.items():
            self.write(name, content)
        self.main = folder / "main.tcl"

    def write(self, name, content):
        need_tcl86(content)
        path = self.folder / name
        content = textwrap.dedent(content).lstrip("\n")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content, encoding="utf-8")
        for number, line in enumerate(content.split("\n"), 1):
            self.marks |= {mark: (str(path), number) for mark in _MARK.findall(line)}

    def edit(self, name, old, new):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new))

    def name_of(self, path, line):
        """The mark on that line, or else FILE:LINE."""
        named = (mark for mark, place in self.marks.items() if place == (path, line))
        return next(named, f"{os.path.basename(path or 'no file')}:{line}")


class Dialogue:
    """Drives a Session. Each movement waits, and returns the mark that it stopped at, or "end"."""

    def __init__(self, files, arguments=(), tclsh=TCLSH, host=None, env=None, follow=False, **options):
        self.files = files
        self.events = []
        self._output = os.open(files.folder / "output.txt", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        self._input = os.open(os.devnull, os.O_RDONLY)
        program = Program(
            "main.tcl", tuple(arguments), tclsh, host, cwd=str(files.folder), env=env, follow=follow
        )
        stdio = Stdio(self._input, self._output, self._output, own_session=True)
        self.session = Session(program, Options(**options), stdio=lambda: stdio)
        self.session.subscribe(self.events.append)

    def close(self):
        self.session.close()
        os.close(self._output)
        os.close(self._input)
        assert not [text for text in self.log if text.startswith("internal error")]

    def start(self, stop_on_entry=False):
        self.session.start(stop_on_entry=stop_on_entry)
        return self.wait()

    def wait(self):
        outcome = self.session.wait(TIMEOUT)
        return "end" if isinstance(outcome, Ended) else self.mark_of(outcome.frames[0])

    def mark_of(self, frame):
        location = frame.location
        return self.files.name_of(location.source.path, location.line) if location else "nowhere"

    def _move(self, method, *arguments):
        method(*arguments)
        return self.wait()

    def step(self):
        return self._move(self.session.step)

    def next(self):
        return self._move(self.session.next)

    def finish(self):
        return self._move(self.session.finish)

    def step_command(self):
        return self._move(self.session.step_command)

    def resume(self):
        return self._move(self.session.resume)

    def pause(self):
        return self._move(self.session.pause)

    def restart(self):
        return self._move(self.session.restart)

    def retry(self):
        return self._move(self.session.retry)

    def jump(self, mark=None):
        return self._move(self.session.jump, mark and self.files.marks[mark][1])

    def let_run(self):
        """Continues without waiting."""
        self.session.resume()

    def run_to(self, mark):
        return self._move(self.session.run_to, *self.files.marks[mark])

    def walk(self, move):
        """Every mark that repeating a movement stops at, to the program's end."""
        return list(iter(move, "end"))

    def break_at(self, mark, **fields):
        return self.break_at_line(*self.files.marks[mark], **fields)

    def break_at_line(self, path, line, **fields):
        return self.session.breakpoints.add_line(path, line, **fields)

    def break_on(self, proc, **fields):
        return self.session.breakpoints.add_proc(proc, **fields)

    def update(self, breakpoint, **fields):
        self.session.breakpoints.update(breakpoint, **fields)

    def remove_breakpoints(self):
        self.session.breakpoints.remove(*self.session.breakpoints)

    def watch(self, name, **fields):
        return self.session.watches.add(name, **fields)

    def value(self, expression, frame=0):
        return self.session.evaluate_expression(expression, self.stop.frames[frame]).value

    def evaluate(self, script, frame=0):
        return self.session.evaluate(script, self.stop.frames[frame]).value

    def variables(self, scope="Locals", frame=0):
        """The nodes of a scope, by name."""
        found = next(each for each in self.session.scopes(self.stop.frames[frame]) if each.name == scope)
        return {variable.name: variable for variable in self.session.children(found)}

    def locals(self, frame=0):
        return {name: variable.value for name, variable in self.variables("Locals", frame).items()}

    @property
    def stop(self) -> Stop:
        return self.session.stop

    @property
    def here(self):
        return self.mark_of(self.stop.frames[0])

    @property
    def stack(self):
        return [(frame.name, self.mark_of(frame)) for frame in self.stop.frames]

    @property
    def watches(self):
        return list(self.session.watches)

    @property
    def output(self):
        return (self.files.folder / "output.txt").read_text(encoding="utf-8")

    @property
    def log(self):
        return [event.text for event in self.events if isinstance(event, Logged)]

    @property
    def exit_code(self):
        return self.session.ended.exit_code
