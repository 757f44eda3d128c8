"""An editor's end of the protocol. Every message from the adapter is held to the protocol's schema."""

import fcntl
import json
import os
import subprocess
import sys
import termios
import threading
from contextlib import suppress
from functools import cache
from importlib.metadata import files
from itertools import count

from jsonschema import Draft4Validator

from tcldbg.dap.server import Server
from tcldbg.session import SessionError

from machine import TCLDBG, TCLSH, TIMEOUT


@cache
def _definitions():
    schema = next(path for path in files("debugpy") if path.name == "debugProtocol.json")
    return json.loads(schema.read_text())["definitions"]


@cache
def _validator(name):
    assert name in _definitions(), f"the protocol has no {name}"
    return Draft4Validator({"$ref": f"#/definitions/{name}", "definitions": _definitions()})


def validate(message):
    if message.get("command") == "reload":
        # Our own request has only the protocol's general form.
        return _validator(message["type"].title()).validate(message)
    name = "error" if message.get("success") is False else message.get("command") or message["event"]
    return _validator(name[0].upper() + name[1:] + message["type"].title()).validate(message)


def framed(message):
    data = message if isinstance(message, bytes) else json.dumps(message).encode()
    return b"Content-Length: %d\r\n\r\n%b" % (len(data), data)


class Client:
    """A request that fails raises SessionError, as the same call on a Session would."""

    def __init__(self, in_process=False, env=None):
        """`in_process` serves from a thread, which saves a start of Python for each test."""
        self.files = None
        self.messages = []
        self.breakpoints = {}
        """By id, as the responses and events so far describe them."""
        self.reading = threading.Event()
        self.reading.set()
        self._numbers = count(1)
        self._taken = set()
        self._arrived = threading.Condition()
        self._is_at_end = False
        self._fault = None
        (incoming, to_adapter), (from_adapter, outgoing) = os.pipe(), os.pipe()
        self._input = os.fdopen(to_adapter, "wb")
        self._output = from_adapter
        self.process = None
        if in_process:
            threading.Thread(target=_serve, args=(incoming, outgoing), daemon=True).start()
        else:
            self.process = subprocess.Popen(
                [TCLDBG, "dap"], stdin=incoming, stdout=outgoing, stderr=subprocess.PIPE, env=env
            )
            os.close(incoming)
            os.close(outgoing)
        self._reader = threading.Thread(target=self._read, args=(from_adapter,), daemon=True)
        self._reader.start()

    def close_input(self):
        with suppress(BrokenPipeError):
            self._input.close()

    def close(self):
        self.close_input()
        self.reading.set()
        self._reader.join(TIMEOUT)
        if self.process:
            try:
                assert self.process.communicate(timeout=TIMEOUT)[1] == b""
            finally:
                self.process.kill()
        assert not self._reader.is_alive()
        if self._fault:
            raise self._fault
        assert [message["seq"] for message in self.messages] == list(range(1, len(self.messages) + 1))
        problems = [*self.log, *(message.get("message", "") for message in self.messages)]
        assert not [text for text in problems if text.startswith("internal error")]

    def unread_bytes(self):
        return int.from_bytes(fcntl.ioctl(self._output, termios.FIONREAD, bytes(4)), sys.byteorder)

    def write(self, data):
        self._input.write(data)
        self._input.flush()

    def send(self, command, **arguments):
        """Returns the request's number. Like the answers, a test's own requests must fit the schema."""
        request = {"seq": next(self._numbers), "type": "request", "command": command, "arguments": arguments}
        validate(request)
        self.write(framed(request))
        return request["seq"]

    def send_unchecked(self, **fields):
        number = next(self._numbers)
        self.write(framed({"seq": number, "type": "request"} | fields))
        return number

    def reply(self, request, **fields):
        response = {"type": "response", "request_seq": request["seq"], "command": request["command"]}
        response |= {"seq": next(self._numbers)} | fields
        validate(response)
        self.write(framed(response))

    def response(self, number):
        response = self.take(lambda message: message.get("request_seq") == number)
        if not response["success"]:
            error = response["body"]["error"]
            raise SessionError(error.get("variables", {}).get("problem", error["format"]))
        return response.get("body")

    def request(self, command, **arguments):
        return self.response(self.send(command, **arguments))

    def take(self, is_wanted):
        """The oldest message of that sort which has not been taken yet."""

        def find():
            return next(
                (each for each in self.messages if each["seq"] not in self._taken and is_wanted(each)), None
            )

        with self._arrived:
            self._arrived.wait_for(lambda: self._is_at_end or find(), TIMEOUT)
            message = find()
        assert message, self._fault or f"not among the last messages: {str(self.messages[-5:])[:3000]}"
        self._taken.add(message["seq"])
        return message

    def event(self, name):
        return self.take(lambda message: message.get("event") == name).get("body")

    def events(self, name):
        return [message.get("body") for message in self.messages if message.get("event") == name]

    def initialize(self, **abilities):
        capabilities = self.request("initialize", adapterID="tcldbg", **abilities)
        self.event("initialized")
        return capabilities

    def launch(self, files, **configuration):
        self.files = files
        self.request("launch", **launching(files, **configuration))

    def break_at(self, mark, **fields):
        """Makes this the only breakpoint in its file."""
        path, line = self.files.marks[mark]
        return self.set_breakpoints({"path": path}, {"line": line} | fields)[0]

    def set_breakpoints(self, source, *breakpoints):
        return self.request("setBreakpoints", source=source, breakpoints=list(breakpoints))["breakpoints"]

    def resume(self, until="stopped"):
        self.request("continue", threadId=1)
        return self.event(until)

    def frames(self, **paging):
        return self.request("stackTrace", threadId=1, **paging)["stackFrames"]

    def scopes(self, frame=None):
        scopes = self.request("scopes", frameId=(frame or self.frames(levels=1)[0])["id"])["scopes"]
        return {scope["name"]: scope for scope in scopes}

    def children(self, parent, **paging):
        body = self.request("variables", variablesReference=parent["variablesReference"], **paging)
        return {child["name"]: child for child in body["variables"]}

    def values(self, parent, **paging):
        return {name: child["value"] for name, child in self.children(parent, **paging).items()}

    def evaluate(self, text, context="repl", frame=None):
        frame = frame or self.frames(levels=1)[0]
        return self.request("evaluate", expression=text, context=context, frameId=frame["id"])

    def output(self, *categories):
        wanted = categories or ("stdout", "stderr")
        return "".join(event["output"] for event in self.events("output") if event["category"] in wanted)

    @property
    def log(self):
        said = (event for event in self.events("output") if event["category"] == "console")
        return [event["output"].removesuffix("\n") for event in said]

    def _read(self, descriptor):
        try:
            with open(descriptor, "rb") as stream:
                while self.reading.wait() and (header := stream.readline()):
                    length = int(header.removeprefix(b"Content-Length: "))
                    assert stream.readline() == b"\r\n"
                    if len(data := stream.read(length)) == length:
                        self._receive(json.loads(data.decode()))
        except Exception as error:
            self._fault = error
        with self._arrived:
            self._is_at_end = True
            self._arrived.notify_all()

    def _receive(self, message):
        validate(message)
        body = message.get("body", {})
        for breakpoint in body.get("breakpoints", [body["breakpoint"]] if "breakpoint" in body else []):
            self.breakpoints[breakpoint.get("id")] = breakpoint
        with self._arrived:
            self.messages.append(message)
            self._arrived.notify_all()


def launching(files, **configuration):
    shell = {} if configuration.get("host") else {"tclsh": TCLSH}
    return {"program": "main.tcl", "cwd": str(files.folder)} | shell | configuration


def _serve(incoming, outgoing):
    try:
        Server(incoming, outgoing).serve()
    finally:
        os.close(incoming)
        os.close(outgoing)
