"""The requests that look into a stopped program."""

from __future__ import annotations

from collections.abc import Callable

from tcldbg.code.names import split_local, variable_name
from tcldbg.frontend.report import advice_lines, place
from tcldbg.session import Evaluation, Frame, Kind, Reason, Session, SessionError, Stop

from .channel import Json
from .fields import Fields, Handler
from .handles import Handles
from .places import Places, utf16_length, utf16_prefix
from .threads import need_stop, stop_of
from .variables import Variables, clipped, name_in_frame

_EXPRESSION_SECONDS = 2.0


class Inspection:
    def __init__(self, session: Callable[[], Session], places: Places) -> None:
        self._session = session
        self._places = places
        self._variables = Variables()
        self._frames: Handles[tuple[Stop, Frame]] = Handles("frame")
        self._stops: dict[int, tuple[Stop, list[int]]] = {}
        """By thread: its last stop that the editor has looked into, and the ids of the frames."""

    def handlers(self) -> dict[str, Handler]:
        return {
            "stackTrace": self._stack_trace,
            "scopes": self._scopes,
            "variables": lambda fields: {"variables": self._variables.page(self._stopped(), fields)},
            "setVariable": lambda fields: self._variables.assign(self._stopped(), fields),
            "setExpression": self._set_expression,
            "evaluate": self._evaluate,
            "completions": self._completions,
            "exceptionInfo": self._exception_info,
            "dataBreakpointInfo": self._data_breakpoint_info,
            "loadedSources": self._loaded_sources,
            "source": self._source,
        }

    def variable_of(self, data_id: str) -> tuple[str, Frame | None]:
        """The name and frame that `dataBreakpointInfo` put into an id."""
        frame_id, _, name = data_id.partition(" ")
        if not frame_id.isdecimal():
            return data_id, None
        return name, self.frame(int(frame_id))

    def frame(self, frame_id: int) -> Frame:
        self._present_stop()
        stop, frame = self._frames.get(frame_id)
        if stop is not stop_of(self._session(), stop.thread):
            raise SessionError("that frame belongs to an earlier stop")
        return frame

    def _present_stop(self, thread: int | None = None) -> Stop:
        """That of a thread, or else of any."""
        session = self._session()
        if thread is None:
            stopped = sorted(
                (each for each in session.threads() if each.stop), key=lambda each: not each.is_selected
            )
            thread = stopped[0].number if stopped else 1
        stop = need_stop(session, thread)
        self._stops = {
            number: known for number, known in self._stops.items() if known[0] is stop_of(session, number)
        }
        if not self._stops:
            self._variables.clear()
            self._frames.clear()
        if thread not in self._stops:
            self._stops[thread] = (stop, [self._frames.add((stop, frame)) for frame in stop.frames])
        return stop

    def _id_of(self, frame: Frame) -> int:
        self._present_stop(frame.thread)
        return self._stops[frame.thread][1][frame.index]

    def _stopped(self) -> Session:
        self._present_stop()
        return self._session()

    def _frame(self, fields: Fields) -> Frame:
        """Without a frame the protocol means the global scope, which is the outermost."""
        stop = self._present_stop()
        frame_id = fields.get("frameId", 0)
        return self.frame(frame_id) if frame_id else stop.frames[-1]

    def _stack_trace(self, fields: Fields) -> Json:
        frames = self._present_stop(fields.get("threadId", 1)).frames
        wanted = frames[fields.count("startFrame") :][: fields.count("levels") or None]
        return {"stackFrames": [self._describe_frame(frame) for frame in wanted], "totalFrames": len(frames)}

    def _describe_frame(self, frame: Frame) -> Json:
        location = frame.location
        notes = [
            frame.interp and f"in interp {frame.interp}",
            location and not location.exact and "likely line",
        ]
        described = {
            "id": self._stops[frame.thread][1][frame.index],
            "name": frame.name + "".join(f" ({note})" for note in notes if note),
            "presentationHint": "subtle" if frame.is_library else "normal",
        }
        return described | (self._places.span(location) if location else {"line": 0, "column": 0})

    def _scopes(self, fields: Fields) -> Json:
        frame = self.frame(fields.need("frameId", int))
        stop = self._present_stop(frame.thread)
        scopes = [self._variables.scope(scope) for scope in self._session().scopes(frame)]
        if frame.index == 0:
            scopes[1:1] = self._variables.outcome_scopes(stop)
        return {"scopes": scopes}

    def _evaluate(self, fields: Fields) -> Json:
        text, context = fields.need("expression", str), fields.get("context", "")
        session, frame = self._session(), self._frame(fields)
        is_script = context == "repl" or (not context and self._reads_as_script(text, frame))
        evaluation = session.evaluate(text, frame) if is_script else self._expression(text, frame)
        variable = evaluation.variable
        if variable is None:
            raise SessionError(clipped(evaluation.value))
        is_wanted_whole = context == "clipboard" and variable.kind is not Kind.ARRAY
        result = session.full_value(variable) if is_wanted_whole else evaluation.value
        return {"result": result} | self._variables.expansion(variable)

    def _reads_as_script(self, text: str, frame: Frame) -> bool:
        """Helix has one prompt for both, and names no context."""
        session, word = self._session(), next(iter(text.split()), "")
        is_variable = word == text.strip() and session.variables([word, f"::{word}"], frame)
        return not is_variable and word in session.complete(word, frame)[1]

    def _set_expression(self, fields: Fields) -> Json:
        text, session = fields.need("expression", str), self._stopped()
        if variable_name(text) is None:
            raise SessionError(f"{text} is not a variable or an array's element")
        evaluation = self._expression(text, self._frame(fields))
        if evaluation.variable is None:
            raise SessionError(evaluation.value)
        return self._variables.change(session, evaluation.variable, fields.need("value", str))

    def _expression(self, text: str, frame: Frame) -> Evaluation:
        """The editor sends its watches at every stop, so an endless one must not hold up the rest."""
        return self._session().evaluate_expression(text, frame, _EXPRESSION_SECONDS)

    def _completions(self, fields: Fields) -> Json:
        places = self._places
        lines = fields.need("text", str).split("\n")
        row = fields.get("line", places.first_line) - places.first_line
        if not 0 <= row < len(lines):
            raise SessionError('"line" is outside the text')
        column = fields.need("column", int) - places.first_column
        typed = utf16_prefix(lines[row], column)
        if places.completes_by_bytes:
            typed = lines[row].encode()[:column].decode(errors="ignore")
        start, names = self._session().complete(typed, self._frame(fields))
        before = "\n".join([*lines[:row], typed[:start]])
        span = {"start": utf16_length(before) + places.first_column, "length": utf16_length(typed[start:])}
        if places.completes_by_bytes:
            span["start"] = len(before.encode())
        return {"targets": [{"label": name} | span for name in names]}

    def _exception_info(self, fields: Fields) -> Json:
        stop = self._present_stop(fields.get("threadId", 1))
        if stop.error is None:
            raise SessionError("the program has not stopped at an error")
        error = stop.error
        causes: list[Json] = []
        for cause in reversed(error.causes):
            trace = "\n".join(f"{name} at {place(location)}" for name, location in cause.frames)
            causes = [_exception_details(cause.message, trace, causes)]
        # Few editors show more than the description and the stack trace.
        advice = (line.text for line in advice_lines(error))
        return {
            "exceptionId": clipped(error.code),
            "description": "\n".join([clipped(error.message), *advice]),
            "breakMode": "unhandled" if stop.reason is Reason.UNCAUGHT else "always",
            "details": _exception_details(error.message, error.info, causes),
        }

    def _data_breakpoint_info(self, fields: Fields) -> Json:
        label = fields.need("name", str)
        proc, rest = split_local(label)
        name, frame = variable_name(rest), None
        if fields.get("variablesReference", 0):
            variable = self._variables.child(self._stopped(), fields)
            proc, name, frame = "", name_in_frame(variable), variable.frame
        elif fields.get("frameId", 0):
            frame = self._frame(fields)
        if name is None:
            return {"dataId": None, "description": f"{label} is not a variable or an array's element"}
        if proc:
            data_id = name = f"{proc}:{name}"
        elif frame is None or name.startswith("::"):
            data_id = f"::{name.removeprefix('::')}"
        else:
            data_id = f"{self._id_of(frame)} {name}"
        return {
            "dataId": data_id,
            "description": name,
            "accessTypes": ["write", "read", "readWrite"],
            "canPersist": not data_id[0].isdecimal(),
        }

    def _loaded_sources(self, _: Fields) -> Json:
        return {"sources": [self._places.source(source) for source in self._session().sources.loaded]}

    def _source(self, fields: Fields) -> Json:
        source = self._places.referenced(fields)
        source = source or self._session().sources.open(fields.part("source").need("path", str))
        return {"content": source.text, "mimeType": "text/x-tcl"}


def _exception_details(message: str, trace: str, causes: list[Json]) -> Json:
    details: Json = {"message": clipped(message), "stackTrace": clipped(trace)}
    return details | ({"innerException": causes} if causes else {})
