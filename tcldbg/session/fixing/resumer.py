"""Going on after an uncaught error, from a top-level statement of a file as it now reads."""

import os
from collections.abc import Callable, Iterator
from typing import NamedTuple

from tcldbg.code.edits import counterpart, first_after, first_not_run
from tcldbg.code.source import Location, Source
from tcldbg.code.sources import Sources
from tcldbg.errors import SessionError
from tcldbg.interp.protocol import ReadingPlace
from tcldbg.interp.syntax import Command, Document, Role
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.unwinding import QuotedFrame

from ..control import Control
from ..model import Frame, Reason
from ..stop.halt import Halt
from .reloader import Edits, Reloader, summary
from .rests import Rests
from .route import Caller, Router, top_level_statement

_SHOWN_LENGTH = 100

Choice = Callable[[Command, Document], int]
"""From the failed statement and its file's new text to the index of the statement to go on from."""


class _Plan(NamedTuple):
    edits: Edits
    failed: Command
    start: int
    """An offset in the file's new text."""
    callers: list[Caller]
    """The frames that the error has ended."""
    waiting: list[Activation]
    """In a host whose reader has caught the error, the frames that are alive."""
    passed: list[Source]
    """The files that the host's readers are to give up, because the user goes on further out."""


class Resumer:
    def __init__(self, sources: Sources, reloader: Reloader, rests: Rests, control: Control) -> None:
        self._sources, self._reloader, self._rests, self._control = sources, reloader, rests, control
        self._router = Router(sources)

    def frame_in_file(self, halt: Halt, path: str) -> Frame:
        first = self._file_frame(halt, halt.stop.frames[0])
        for frame, activation in zip(halt.stop.frames[first:], halt.activations[first:], strict=True):
            if self._is_file(activation) and frame.location and frame.location.source.path == path:
                return frame
        raise SessionError(f"{os.path.basename(path)} was not being sourced when the error came")

    def target(self, halt: Halt, frame: Frame, choice: Choice) -> Location:
        """Where `go_on` would. The location is in a text that the program does not have yet."""
        plan = self._plan(halt, frame, choice)
        old = self._reloader.latest(self._sources.of_command(plan.failed))
        source = Source(plan.edits[old].text, old.path) if old in plan.edits else old
        return Location(source, *source.document.position(plan.start))

    def go_on(
        self, halt: Halt, frame: Frame, choice: Choice, moves_breakpoints: bool
    ) -> tuple[list[str], list[Activation]]:
        """Gets the agent ready. Returns what to tell the user, and the frames that will still be there."""
        plan = self._plan(halt, frame, choice)
        interp = halt.activations[-1].interp
        report = self._reloader.apply(plan.edits, plan.waiting, moves_breakpoints)
        self._control.sync(plan.waiting)
        source = self._reloader.latest(self._sources.of_command(plan.failed))
        ahead = {source.document: plan.start}
        if interp.fix.is_past_main():
            command = self._rests.of_file(interp, source, plan.start)
            for caller in plan.callers:
                command = self._rests.of_caller(interp, caller, command)
                document = self._reloader.latest(self._sources.of_command(caller.call)).document
                ahead.setdefault(document, (counterpart(caller.call, document) or caller.call).start)
            interp.fix.go_on_from_main(command)
        else:
            ends = [(each, len(each.text)) for each in map(self._reloader.latest, plan.passed)]
            places = [*ends, (source, plan.start), *self._places_of_readers(plan.waiting)]
            interp.fix.go_on_from_readers([_reading_place(*each) for each in places])
            ahead = {file.document: offset for file, offset in places}
        return [*summary(report, ahead), self._describe(plan, source)], plan.waiting

    def _file_frame(self, halt: Halt, frame: Frame) -> int:
        stop, stack = halt.stop, halt.activations
        if stop.reason is not Reason.UNCAUGHT:
            raise SessionError("this needs a stop at an uncaught error; `reload` works at any stop")
        if stop.error and stop.error.in_background:
            raise SessionError("a background error has no statement to go back to: `reload`, then continue")
        # Tcl forgets a package that has failed to load, and the frames of a child interpreter are not ours to make.
        starts = [
            index
            for index, each in enumerate(stack)
            if (each.command and each.command.name in ("package", "auto_load"))
            or (
                index
                and (each.interp is not stack[index - 1].interp or isinstance(stack[index - 1], QuotedFrame))
            )
        ]
        for index in range(max([frame.index, *starts]), len(stack)):
            if self._is_file(stack[index]):
                return index
        raise SessionError("no top-level statement of a file led to this error")

    def _is_file(self, activation: Activation) -> bool:
        command, scope = activation.command, activation.scope
        if not (command and scope and scope.role is Role.FILE):
            return False
        return (
            bool(self._sources.of_command(command).path) and not self._sources.of_command(command).is_library
        )

    def _plan(self, halt: Halt, frame: Frame, choice: Choice) -> _Plan:
        """Raises for all that can be foreseen, and changes nothing."""
        first, stack = self._file_frame(halt, frame), halt.activations
        command = stack[first].command
        assert command is not None
        failed = top_level_statement(command)
        last, passed = self._extent(stack, first)
        try:
            callers = self._router.callers(stack[first : last + 1])
        except SessionError as error:
            raise SessionError(f"{error}{self._advice(stack, first)}") from None
        source = self._reloader.latest(self._sources.of_command(failed))
        around = [each.call for each in callers]
        around += (each.command for each in stack[last + 1 :] if each.command and self._is_file(each))
        edits = self._reloader.read([source, *map(self._sources.of_command, around)])
        for caller in callers:
            file = self._reloader.latest(self._sources.of_command(caller.call))
            self._router.check_edit(caller, edits.get(file, file.document))
        document = edits.get(source, source.document)
        following = document.root.statements[choice(failed, document) :]
        start = following[0].start if following else len(document.text)
        return _Plan(edits, failed, start, callers, stack[last + 1 :], passed)

    def _extent(self, stack: list[Activation], first: int) -> tuple[int, list[Source]]:
        """The outermost frame that the error has ended, and the files inside `first` whose readers are alive."""
        interp = stack[-1].interp
        if interp.fix.is_past_main():
            if self._sources.read_by_host:
                raise SessionError("the host has given up the main script, and cannot be made to go back")
            return len(stack) - 1, []
        names = interp.fix.reader_names()
        files = {
            index: self._sources.of_command(each.command)
            for index, each in enumerate(stack)
            if each.command and self._is_file(each)
        }
        reader = next((index for index, file in files.items() if _file_name(file) in names), None)
        if reader is None:
            raise SessionError("the host has caught this error itself, and cannot be made to go back")
        if reader > first:
            raise SessionError(
                f"the host is back in {files[reader].name}: select frame {reader} to go on from there"
            )
        for each in stack[reader + 1 : first + 1]:
            is_hosts = not each.command or self._sources.of_command(each.command).path is None
            if not is_hosts and each.command and top_level_statement(each.command) is not each.command:
                place = self._sources.location(each.command)
                raise SessionError(
                    f"the code around {place} is still running, so only an inner file can go back"
                )
        return first, [file for index, file in files.items() if reader <= index < first]

    def _advice(self, stack: list[Activation], first: int) -> str:
        for index in range(first + 1, len(stack)):
            if (command := stack[index].command) and self._is_file(stack[index]):
                try:
                    self._router.callers(stack[index:])
                except SessionError:
                    continue
                place = self._sources.location(top_level_statement(command))
                return f". Select frame {index} to go on from {place}"
        return ""

    def _places_of_readers(self, waiting: list[Activation]) -> Iterator[tuple[Source, int]]:
        """A reader has its file open, and would read a mixture of the old text and the new."""
        for each in filter(self._is_file, waiting):
            assert each.command is not None
            source = self._reloader.latest(self._sources.of_command(each.command))
            if not self._sources.superseded(source):
                continue
            # A reader takes whole lines, so it has those statements already that share the last one.
            taken = top_level_statement(each.command)
            for statement in taken.script.overlapping(taken.end, taken.script.end):
                if statement.line > taken.script.document.line_of(taken.end):
                    break
                taken = statement
            following = source.document.root.statements[first_after(taken, source.document) :]
            yield source, following[0].start if following else len(source.text)

    def _describe(self, plan: _Plan, source: Source) -> str:
        following = next(source.document.root.overlapping(plan.start, len(source.text)), None)
        if following is None:
            return f"Going on from the end of {source.name}"
        first, *more = following.text.split("\n")
        shown = first[:_SHOWN_LENGTH] + " …" * (bool(more) or len(first) > _SHOWN_LENGTH)
        was = counterpart(following, plan.failed.script.document)
        verb = "Running again" if was and was.start <= plan.failed.start else "Going on from"
        return f"{verb} {source.name}:{following.line}: {shown}"


retrying: Choice = first_not_run


def jumping(line: int | None, shown: Source | None) -> Choice:
    """`line` is one of `shown`, or without that of the file as it now reads."""

    def choose(failed: Command, document: Document) -> int:
        if line is None:
            return first_after(failed, document)
        text = shown.document if shown else document
        if not 1 <= line <= text.line_count:
            raise SessionError(f"there is no line {line}: the file has lines 1 to {text.line_count}")
        start, end = text.line_span(line)
        nearest = [*text.root.overlapping(start, end)] or [*text.root.overlapping(start, len(text.text))][:1]
        if not nearest:
            raise SessionError(f"there is no statement at or after line {line}")
        if nearest[-1].start < start:
            raise SessionError(
                f"line {line} is inside the statement of line {nearest[0].line}: choose a top-level one"
            )
        chosen = next(each for each in nearest if each.start >= start)
        found = counterpart(chosen, document)
        return document.root.statements.index(found) if found else first_not_run(chosen, document)

    return choose


def _file_name(source: Source) -> str:
    return os.path.basename(source.path or "")


def _reading_place(source: Source, offset: int) -> ReadingPlace:
    return ReadingPlace(_file_name(source), source.path or "", *source.document.position(offset))
