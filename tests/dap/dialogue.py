"""The scenarios' Dialogue, held over the protocol. It knows only what an editor would know."""

import os
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace

from dap.client import Client

from tcldbg.session import ErrorDetails, Reason, SessionError

from machine import TCLSH
from scenario import Dialogue

_REASONS = {"data breakpoint": Reason.WATCHPOINT, "unhandled": Reason.UNCAUGHT, "always": Reason.RAISED}
_ACCESS = {("write",): "write", ("read",): "read", ("read", "write"): "readWrite"}
_FIELDS = {"condition": "condition", "hit_condition": "hitCondition", "log_message": "logMessage"}


class EditorBreakpoint:
    """Editors keep `enabled` and `once` to themselves, by leaving the breakpoint out of their lists."""

    def __init__(self, client, command, path, target, fields):
        self.client, self.command, self.path, self.target = client, command, path, target
        self.fields = {"enabled": True, "once": False} | fields
        self.line = target.get("line")
        self.id = None

    def as_sent(self):
        own = ("enabled", "once")
        return self.target | {_FIELDS[name]: value for name, value in self.fields.items() if name not in own}

    @property
    def state(self):
        return self.client.breakpoints[self.id]

    @property
    def hits(self):
        return sum(self.id in stop["hitBreakpointIds"] for stop in self.client.events("stopped"))

    @property
    def location(self):
        return SimpleNamespace(line=self.state["line"]) if self.state["verified"] else None

    @property
    def active(self):
        return self.state.get("source") in self.client.request("loadedSources")["sources"]


class EditorSource:
    def __init__(self, client, source):
        self._client, self._source = client, source
        self.path = source.get("path")

    @property
    def text(self):
        if reference := self._source.get("sourceReference"):
            return self._client.request("source", sourceReference=reference)["content"]
        return Path(self.path).read_text(encoding="utf-8")


class EditorStop:
    def __init__(self, client, event, movement):
        self._client, self._event, self._movement = client, event, movement
        self.description = event["description"]
        self.frames = [self._frame(frame) for frame in client.frames()]
        self.location = self.frames[0].location

    def _frame(self, frame):
        source = frame.get("source") and EditorSource(self._client, frame["source"])
        return SimpleNamespace(
            sent=frame,
            name=frame["name"].partition(" (in interp ")[0].removesuffix(" (likely line)"),
            location=source and SimpleNamespace(source=source, line=frame["line"], column=frame["column"]),
            is_library=frame["presentationHint"] == "subtle",
        )

    @property
    def reason(self):
        """The protocol has one word for every kind of step."""
        name = self._event["reason"]
        if name == "step":
            return self._movement
        name = self._exception["breakMode"] if name == "exception" else name
        return _REASONS.get(name) or Reason(name)

    @property
    def result(self):
        return self._facts("Result").get("result")

    @property
    def error(self):
        if self._event["reason"] != "exception":
            return None
        found, stack = self._exception, self._facts("Error").get("errorstack", "")
        details, in_background = found["details"], self.description.startswith("background")
        return ErrorDetails(
            details["message"], found["exceptionId"], details["stackTrace"], stack, in_background
        )

    @cached_property
    def _exception(self):
        return self._client.request("exceptionInfo", threadId=1)

    def _facts(self, name):
        scope = self._client.scopes().get(name)
        return self._client.values(scope) if scope else {}


class DapDialogue(Dialogue):
    stop = None

    def __init__(
        self,
        files,
        arguments=(),
        tclsh=TCLSH,
        host=None,
        env=None,
        stop_on_uncaught=True,
        stop_on_raised=None,
        step_into_library=False,
        probes=True,
    ):
        self.files = files
        self.client = client = Client(in_process=True)
        self._breakpoints = []
        self._movement = Reason.STEP
        self._configuration = {"args": list(arguments), "tclsh": tclsh, "host": host}
        self._configuration |= {"justMyCode": not step_into_library, "probes": probes}
        if env is not None:
            self._configuration["env"] = dict.fromkeys(os.environ) | env
        client.initialize()
        client.request(
            "setExceptionBreakpoints",
            filters=["uncaught"] if stop_on_uncaught else [],
            filterOptions=[{"filterId": "raised", "condition": stop_on_raised}] if stop_on_raised else [],
        )

    @property
    def session(self):
        raise AssertionError("an editor has no Session: mark this test with @pytest.mark.session_only")

    def close(self):
        self.client.close()

    def start(self, stop_on_entry=False):
        self.client.launch(self.files, stopOnEntry=stop_on_entry, **self._configuration)
        self.client.request("configurationDone")
        return self.wait()

    def wait(self):
        event = self.client.take(lambda message: message.get("event") in ("stopped", "terminated"))
        if event["event"] == "terminated":
            self.stop = None
            return "end"
        self.stop = EditorStop(self.client, event["body"], self._movement)
        hit = event["body"]["hitBreakpointIds"]
        self._remove([each for each in self._breakpoints if each.fields["once"] and each.id in hit])
        return self.here

    def _go(self, command, movement=Reason.STEP, **arguments):
        self._movement = movement
        self.client.request(command, threadId=1, **arguments)
        return self.wait()

    def step(self):
        return self._go("stepIn")

    def next(self):
        return self._go("next")

    def finish(self):
        return self._go("stepOut", Reason.FINISH)

    def step_command(self):
        return self._go("stepIn", Reason.COMMAND, granularity="instruction")

    def resume(self):
        return self._go("continue")

    def pause(self):
        return self._go("pause")

    def let_run(self):
        self.stop = None
        self.client.request("continue", threadId=1)

    def restart(self):
        self.client.request("restart")
        return self.wait()

    def run_to(self, mark):
        destination = self.break_at(mark)
        reached = self.resume()
        self._remove([destination])
        return reached

    def break_at_line(self, path, line, **fields):
        return self._add("setBreakpoints", path, {"line": line}, fields)

    def break_on(self, proc, **fields):
        return self._add("setFunctionBreakpoints", None, {"name": proc}, fields)

    def watch(self, name, operations=("write",), **fields):
        frame = {"frameId": self.stop.frames[0].sent["id"]} if self.stop else {}
        data_id = self.client.request("dataBreakpointInfo", name=name, **frame)["dataId"]
        target = {"dataId": data_id, "accessType": _ACCESS[tuple(operations)]}
        return self._add("setDataBreakpoints", None, target, fields)

    def update(self, breakpoint, **fields):
        breakpoint.fields |= fields
        self._send(breakpoint.command, breakpoint.path)

    def remove_breakpoints(self):
        self._remove([each for each in self._breakpoints if "dataId" not in each.target])

    def _add(self, command, path, target, fields):
        breakpoint = EditorBreakpoint(self.client, command, path, target, fields)
        self._breakpoints.append(breakpoint)
        self._send(command, path)
        if breakpoint.id and breakpoint.state.get("reason") == "failed":
            self._remove([breakpoint])
            raise SessionError(breakpoint.state["message"])
        return breakpoint

    def _remove(self, breakpoints):
        for breakpoint in breakpoints:
            self._breakpoints.remove(breakpoint)
            self._send(breakpoint.command, breakpoint.path)

    def _send(self, command, path):
        listed = [each for each in self._breakpoints if (each.command, each.path) == (command, path)]
        listed = [each for each in listed if each.fields["enabled"]]
        source = {"source": {"path": path}} if path else {}
        answer = self.client.request(command, breakpoints=[each.as_sent() for each in listed], **source)
        for breakpoint, state in zip(listed, answer["breakpoints"], strict=True):
            breakpoint.id = state["id"]

    def _result(self, text, context, frame):
        try:
            return self.client.evaluate(text, context, self.stop.frames[frame].sent)["result"]
        except SessionError as error:
            return str(error)

    def value(self, expression, frame=0):
        return self._result(expression, "watch", frame)

    def evaluate(self, script, frame=0):
        return self._result(script, "repl", frame)

    def variables(self, scope="Locals", frame=0):
        found = self.client.scopes(self.stop.frames[frame].sent)[scope]
        return {name: SimpleNamespace(value=value) for name, value in self.client.values(found).items()}

    @property
    def watches(self):
        return [each for each in self._breakpoints if "dataId" in each.target and each.state["verified"]]

    @property
    def output(self):
        return self.client.output()

    @property
    def log(self):
        return self.client.log

    @property
    def exit_code(self):
        return self.client.events("exited")[-1]["exitCode"]
