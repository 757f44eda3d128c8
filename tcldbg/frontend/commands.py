"""Runs one line of the user's: a command of the table, or else Tcl. The prompt and the UI both use it."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from tcldbg.code.names import did_you_mean, last_name
from tcldbg.messages import printable
from tcldbg.session import (
    Breakpoint,
    Entry,
    Evaluation,
    Frame,
    Reason,
    Session,
    SessionError,
    Source,
    Stop,
    Watch,
)

from . import listings, report
from .habits import SHORT_NAMES, without_info
from .report import Line, Tone
from .table import BY_NAME, COMMANDS, CommandHelp

_CLAUSE = re.compile(r"\s+(hit|if|log)\s+")
_LINES_LISTED = 11
_TAKE_A_VARIABLE = ("print", "watch", "display", "origin", "whatis")
_FIELDS = {"hit": "hit_condition", "if": "condition", "log": "log_message"}


def breakpoint_clauses(text: str) -> tuple[str, dict[str, Any]]:
    """`TARGET [hit N] [if EXPR] [log TEXT]` as the target and the breakpoint's fields."""
    head, *message = re.split(r"\s+log\s+", text, maxsplit=1)
    target, *clauses = _CLAUSE.split(head, maxsplit=1 if re.match(r"(?:(?!\shit\s).)*\sif\s", head) else 2)
    fields = {_FIELDS[name]: value for name, value in zip(clauses[::2], clauses[1::2], strict=True)}
    return target, fields | ({"log_message": message[0]} if message else {})


def watch_clauses(text: str) -> tuple[str, dict[str, Any]]:
    """`[-OPERATIONS] NAME [if EXPR]` as the name and the watch's fields."""
    match = re.fullmatch(r"(?:-(\S+)\s+)?(.*?)(?:\s+if\s+(.*))?", text.strip(), re.S)
    assert match is not None
    return match[2], {"operations": (match[1] or "write").split(","), "condition": match[3] or ""}


class Commands:
    """Keeps what lasts between lines: the selected frame, and the command that an empty line repeats."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.wants_to_quit = False
        self._selection: tuple[Stop | None, int] = (None, 0)
        self._listed: tuple[Frame | None, Source, int] | None = None
        self._repeat = ""

    @property
    def frame(self) -> Frame | None:
        """The selected frame. Each stop starts with its innermost."""
        stop = self.session.stop
        return stop.frames[self._selection[1] if self._selection[0] is stop else 0] if stop else None

    def select_frame(self, index: int) -> Frame:
        stop = self._stop()
        if not 0 <= index < len(stop.frames):
            raise SessionError(f"there is no frame {index}: the stack has frames 0 to {len(stop.frames) - 1}")
        self._selection = (stop, index)
        return stop.frames[index]

    def execute(self, line: str) -> list[Line]:
        """What to show for this line. A movement returns at once. Errors are lines too, with Tone.ERROR."""
        line = without_info(line.strip()) or self._repeat
        name, _, rest = line.partition(" ")
        command = self._command(name)
        self._repeat = name if command and command.repeats else ""
        try:
            if command is None:
                lines = self._run_tcl(line.removeprefix("!")) if line else []
            elif rest and not command.arguments:
                raise SessionError(f"{command.name} takes no arguments (start the line with ! for Tcl)")
            else:
                run = getattr(self, f"do_{command.name}".replace("-", "_"))
                lines = (run(rest.strip()) if command.arguments else run()) or []
            return [Line(printable(text), tone) for text, tone in lines]
        except SessionError as error:
            return [Line(printable(str(error)), Tone.ERROR)]

    def complete(self, text: str) -> tuple[int, list[str]]:
        """Where the last word of `text` starts, and what could stand there."""
        own = [] if " " in text else [command.name for command in COMMANDS if command.name.startswith(text)]
        name, space, rest = text.partition(" ")
        prefix = ""
        if space and name in BY_NAME:
            takes_variable = BY_NAME[name].name in _TAKE_A_VARIABLE and not rest.startswith(("$", "["))
            prefix = "set " if takes_variable else ""
        try:
            skipped = len(name) + 1 if space and name in BY_NAME else text.startswith("!")
            start, names = self.session.complete(prefix + text[skipped:], self.frame)
        except SessionError:
            return 0, own
        return start + skipped - len(prefix), list(dict.fromkeys([*own, *names]))

    def do_step(self, text: str) -> None:
        if not text or text[0].isdigit():
            self._move(self.session.step, text)
            return
        calls = self.session.calls()
        call = next((each for each in calls if text in (each.name, last_name(each.name))), None)
        if call is None:
            others = f", but {' and '.join(each.name for each in calls)}" if calls else ""
            raise SessionError(f"this statement does not call {text}{others}")
        self.session.step_into(call)

    def do_next(self, count: str) -> None:
        self._move(self.session.next, count)

    def do_finish(self) -> None:
        self.session.finish(self.frame)

    def do_stepi(self, count: str) -> None:
        self._move(self.session.step_command, count)

    def do_until(self, text: str) -> None:
        source, line = self._line(text)
        self.session.run_to(source.path or "", line)

    def do_continue(self) -> None:
        self.session.resume()

    def do_reverse_step(self, count: str) -> None:
        self._move(self.session.reverse_step, count)

    def do_reverse_next(self, count: str) -> None:
        self._move(self.session.reverse_next, count)

    def do_reverse_finish(self) -> None:
        self.session.reverse_finish(self.frame)

    def do_reverse_continue(self) -> None:
        self.session.reverse_resume()

    def do_origin(self, text: str) -> None:
        self.session.origin(text, self.frame)

    def do_moment(self, text: str) -> list[Line]:
        timeline = self.session.timeline
        if text or timeline is None:
            self.session.go_to(_number(text.replace(",", "") or "1"))
            return []
        return [Line(report.moment_line(timeline))]

    def do_retry(self) -> None:
        self.session.retry(self.frame)

    def do_jump(self, text: str) -> None:
        path, _, line = text.rpartition(":")
        number = _number(line) if text else None
        frame = self.session.frame_in_file(self.session.sources.find(path).path or "") if path else self.frame
        self.session.jump(number, frame)

    def do_reload(self) -> list[Line]:
        return [Line(text) for text in self.session.reload() or ["No proc or method has changed"]]

    def do_restart(self) -> None:
        self.session.restart()

    def do_detach(self) -> None:
        if self.session.program:
            raise SessionError("this program was launched, not attached to: use continue or quit")
        self.session.close()

    def do_quit(self) -> None:
        self.wants_to_quit = True

    def do_break(self, text: str, once: bool = False) -> list[Line]:
        breakpoints: Iterable[Breakpoint] = self.session.breakpoints
        if text:
            target, fields = breakpoint_clauses(text)
            breakpoints = [self.session.breakpoints.add(target, self._source(), once=once, **fields)]
        return [Line(report.breakpoint_line(each)) for each in breakpoints] or [Line("No breakpoints")]

    def do_tbreak(self, text: str) -> list[Line]:
        return self.do_break(text, once=True)

    def do_condition(self, text: str) -> list[Line]:
        number, _, condition = text.partition(" ")
        return self._update(number, condition=condition)

    def do_delete(self, text: str) -> list[Line]:
        doomed = self._numbered(text) if text else list(self.session.breakpoints)
        self.session.breakpoints.remove(*(each for each in doomed if isinstance(each, Breakpoint)))
        self.session.watches.remove(*(each for each in doomed if isinstance(each, Watch)))
        return [Line(f"Deleted {len(doomed)}")]

    def do_enable(self, text: str) -> list[Line]:
        return self._update(text, enabled=True)

    def do_disable(self, text: str) -> list[Line]:
        return self._update(text, enabled=False)

    def do_watch(self, text: str) -> list[Line]:
        watches: Iterable[Watch] = self.session.watches
        if text:
            name, fields = watch_clauses(text)
            watches = [self.session.watches.add(name, self.frame, **fields)]
        return [Line(report.watch_line(watch)) for watch in watches] or [Line("No watches")]

    def do_display(self, text: str) -> list[Line]:
        return [Line(report.watch_line(self.session.watches.add(text, self.frame, stops=False)))]

    def do_history(self, text: str) -> list[Line]:
        watch = self.session.watches.get(_number(text.removeprefix("w")))
        return [Line(report.change_line(change)) for change in list(watch.history)] or [
            Line("No changes yet")
        ]

    def do_errors(self, text: str) -> list[Line]:
        kind, _, pattern = text.partition(" ")
        if kind not in ("uncaught", "raised", "none", ""):
            raise SessionError("errors takes uncaught, raised [PATTERN] or none")
        if kind:
            raised = (pattern.strip() or "*") if kind == "raised" else None
            self.session.configure(stop_on_uncaught=kind != "none", stop_on_raised=raised)
        options = self.session.options
        if options.stop_on_raised is not None:
            return [Line(f"Stopping on raised errors whose errorCode matches {options.stop_on_raised}")]
        return [Line("Stopping on uncaught errors" if options.stop_on_uncaught else "Not stopping on errors")]

    def do_library(self, text: str) -> list[Line]:
        if text not in ("on", "off"):
            raise SessionError("library takes on or off")
        self.session.configure(step_into_library=text == "on")
        return [Line(f"Stepping {'into' if text == 'on' else 'over'} Tcl's own library")]

    def do_skip(self, text: str) -> list[Line]:
        patterns = self.session.options.skip
        if text:
            others = tuple(each for each in patterns if each != text)
            self.session.configure(skip=others if text in patterns else (*others, text))
        return [Line(f"Stepping over: {', '.join(self.session.options.skip) or 'nothing'}")]

    def do_calls(self, text: str) -> list[Line]:
        if text:
            self.session.configure(traced_procs=self.session.options.traced_procs ^ {text})
        return [
            Line(f"Logging calls of: {', '.join(sorted(self.session.options.traced_procs)) or 'nothing'}")
        ]

    def do_where(self, text: str) -> Iterator[Line]:
        count = text.replace("full", "").strip()
        frames = self._stop().frames[: _number(count) if count else None]
        return listings.stack_lines(self.session, frames, self.frame, "full" in text)

    def do_up(self, text: str, direction: int = 1) -> Iterator[Line]:
        last = len(self._stop().frames) - 1
        index = self.frame.index if self.frame else 0
        if index == (last if direction > 0 else 0):
            raise SessionError(f"this is the {'outermost' if direction > 0 else 'innermost'} frame")
        return self.do_frame(str(max(0, min(last, index + direction * _number(text or "1")))))

    def do_down(self, text: str) -> Iterator[Line]:
        return self.do_up(text, -1)

    def do_frame(self, text: str) -> Iterator[Line]:
        return report.frame_lines(self.select_frame(_number(text)))

    def do_threads(self) -> list[Line]:
        return [
            Line(f"> {report.thread_line(each)}", Tone.CURRENT)
            if each.is_selected
            else Line(f"  {report.thread_line(each)}")
            for each in self.session.threads()
        ] or [Line("The program has ended")]

    def do_thread(self, text: str) -> list[Line]:
        self.session.select_thread(number := _number(text))
        return [Line(f"Thread {number} is selected")]

    def do_list(self, text: str) -> Iterator[Line]:
        here = self.frame.location if self.frame else None
        if not text and self._listed and self._listed[0] is self.frame:
            _, source, first = self._listed
        else:
            source, middle = self._line(text or str(here.line if here else 1))
            first = max(1, middle - _LINES_LISTED // 2)
        if first > source.line_count:
            raise SessionError(f"{source.name} ends at line {source.line_count}")
        self._listed = (self.frame, source, first + _LINES_LISTED)
        return listings.source_lines(self.session, self.frame, source, first, first + _LINES_LISTED - 1)

    def do_longlist(self) -> Iterator[Line]:
        self._stop()
        here = self.frame.location if self.frame else None
        if here is None:
            raise SessionError("this frame has no source")
        statement = here.source.document.statement_for_line(here.line)
        scope = statement.script.scope if statement else here.source.document.root
        first, last = map(scope.document.line_of, ((scope.owner or scope).start, scope.end))
        return listings.source_lines(self.session, self.frame, here.source, first, last)

    def do_print(self, text: str) -> list[Line]:
        return self._evaluation(self.session.evaluate_expression(text, self.frame)) or [Line("")]

    def do_whatis(self, text: str) -> list[Line]:
        if not text:
            raise SessionError("whatis needs a variable or an expression")
        evaluation = self.session.evaluate_expression(text, self.frame)
        return (
            [Line(report.kind_line(evaluation.variable))]
            if evaluation.variable
            else self._evaluation(evaluation)
        )

    def do_args(self) -> list[Line]:
        frame = self.frame or self._stop().frames[0]
        lacking = next((each.value for each in self.session.scopes(frame) if each.value), "")
        return [Line(report.variable_line(each)) for each in self.session.arguments(frame)] or [
            Line(f"Arguments: {lacking}" if lacking else "No arguments", Tone.QUIET)
        ]

    def do_locals(self) -> list[Line]:
        return listings.local_lines(self.session, self.frame)

    def do_globals(self, text: str) -> list[Line]:
        if text not in ("", "all"):
            raise SessionError("globals takes all, or nothing")
        return listings.scope_lines(self.session, self.frame, "Globals", *["Predefined"] * bool(text))

    def do_why(self) -> Iterator[Line]:
        stop = self._stop()
        yield from report.stop_lines(stop)
        if stop.error:
            yield from report.error_lines(stop.error)

    def do_browse(self, text: str) -> list[Line]:
        entries = self.session.browse()
        for name in text.split():
            entry = next((entry for entry in entries if name.lower() == entry.name.lstrip(":").lower()), None)
            if entry is None:
                raise SessionError(
                    f"there is no {name} among {', '.join(entry.name for entry in entries[:20])}"
                )
            entries = self.session.browse(entry)
        return [Line(_entry_line(entry)) for entry in entries] or [Line("Nothing here")]

    def do_help(self, text: str) -> Iterator[Line]:
        if text and text not in BY_NAME:
            raise SessionError(f"there is no command {text}{did_you_mean(text, BY_NAME)}")
        for command in [BY_NAME[text]] if text else COMMANDS:
            yield Line(f"{', '.join((command.name, *command.aliases)):<24} {command.summary}")
            if command.arguments:
                yield Line(f"{'':<24}   {command.name} {command.arguments}", Tone.QUIET)
        if not text:
            yield Line(
                "Any other line is Tcl, run in the selected frame. Start with ! to force that: !list a b"
            )

    def _command(self, word: str) -> CommandHelp | None:
        name = word.removeprefix("\\")
        command = BY_NAME.get(SHORT_NAMES.get(name, name))
        if not (command and (command.yields or name in SHORT_NAMES)):
            return BY_NAME.get(word)
        with suppress(SessionError):
            if word in self.session.complete(word, self.frame)[1]:
                return None
        return command

    def _move(self, once: Callable[[], None], count: str) -> None:
        """All but the last of the steps are waited for. Any other stop ends them."""
        if not (steps := _number(count or "1")):
            raise SessionError("the count must be 1 or more")
        for _ in range(steps - 1):
            once()
            outcome = self.session.wait()
            if not (isinstance(outcome, Stop) and outcome.reason in (Reason.STEP, Reason.COMMAND)):
                return
        once()

    def _run_tcl(self, script: str) -> list[Line]:
        evaluation = self.session.evaluate(script, self.frame)
        word = next(iter(script.split()), "")
        if evaluation.error and evaluation.value == f'invalid command name "{word}"':
            known = [*(each.name for each in COMMANDS), *self.session.complete(word[0], self.frame)[1]]
            return [Line(evaluation.value + did_you_mean(word, known), Tone.ERROR)]
        return self._evaluation(evaluation)

    def _stop(self) -> Stop:
        if self.session.stop is None:
            raise SessionError("the program has ended" if self.session.ended else "the program is running")
        return self.session.stop

    def _source(self) -> Source | None:
        if self.frame and self.frame.location:
            return self.frame.location.source
        return self.session.main_source()

    def _line(self, text: str) -> tuple[Source, int]:
        path, _, line = text.rpartition(":")
        source = self.session.sources.find(path) if path else self._source()
        if source is None:
            raise SessionError("name a file, as in script.tcl:12")
        return source, _number(line)

    def _numbered(self, text: str) -> list[Breakpoint | Watch]:
        watches, breakpoints = self.session.watches, self.session.breakpoints
        return [
            watches.get(_number(word[1:])) if word.startswith("w") else breakpoints.get(_number(word))
            for word in text.split() or [""]
        ]

    def _update(self, text: str, **fields: Any) -> list[Line]:
        lines = []
        for item in self._numbered(text):
            if isinstance(item, Watch):
                self.session.watches.update(item, **fields)
                lines.append(Line(report.watch_line(item)))
            else:
                self.session.breakpoints.update(item, **fields)
                lines.append(Line(report.breakpoint_line(item)))
        return lines

    @staticmethod
    def _evaluation(evaluation: Evaluation) -> list[Line]:
        tone = Tone.ERROR if evaluation.error else Tone.PLAIN
        return [Line(text, tone) for text in evaluation.value.split("\n")] if evaluation.value else []


def _entry_line(entry: Entry) -> str:
    return " ".join([entry.name, entry.detail, *(f"[trace {trace}]" for trace in entry.traces)]).rstrip()


def _number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise SessionError(f"expected a number, not {text!r}" if text else "a number is missing")
    return int(text)
