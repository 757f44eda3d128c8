"""A Python program's own tkinter interpreter, with the Python side under debugpy."""

import json
import subprocess
import sys
from itertools import count

from tcldbg.session import Listener, Session

from machine import TIMEOUT

HOST = """\
import os, tkinter
from tcldbg.attach import attach

tcl = tkinter.Tcl()
tcl.eval("proc area {w h} {expr {$w * $h}}")
attach(tcl, os.environ["LINE"])
result = tcl.eval("area 6 7")
print(result)
"""


class PythonDebugger:
    """Just enough of an editor to hold debugpy at one line."""

    def __init__(self):
        command = [sys.executable, "-m", "debugpy.adapter"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._numbers = count(1)

    def send(self, command, **arguments):
        request = {"seq": next(self._numbers), "type": "request", "command": command, "arguments": arguments}
        data = json.dumps(request).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(data), data))
        self.process.stdin.flush()

    def wait_for(self, name):
        while True:
            length = int(self.process.stdout.readline().split()[1])
            message = json.loads(self.process.stdout.read(length + 2))
            if name in (message.get("event"), message.get("command")):
                return message.get("body")

    def request(self, command, **arguments):
        self.send(command, **arguments)
        return self.wait_for(command)


def test_both_languages_are_debugged_in_one_process(tmp_path):
    script = tmp_path / "host.py"
    script.write_text(HOST)
    listener = Listener()
    python = PythonDebugger()
    with Session(listener) as session, python.process:
        session.breakpoints.add_proc("area")
        session.start(stop_on_entry=False)
        python.request("initialize", adapterID="python")
        python.send(
            "launch", program=str(script), console="internalConsole", env={"LINE": listener.connect_script()}
        )
        python.wait_for("initialized")
        python.request("setBreakpoints", source={"path": str(script)}, breakpoints=[{"line": 8}])
        python.send("configurationDone")

        assert session.wait(TIMEOUT).frames[0].name == "area"
        session.evaluate("set h 10")
        tcl_pid = session.evaluate("pid").value
        session.resume()

        thread = python.wait_for("stopped")["threadId"]
        frame = python.request("stackTrace", threadId=thread)["stackFrames"][0]["id"]
        answer = python.request("evaluate", expression="(result, os.getpid())", frameId=frame)
        assert answer["result"] == f"('60', {tcl_pid})"
        python.request("disconnect", terminateDebuggee=True)
