"""The course of a debugging run: its start, its movements and its end, and the events that tell of them."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from dataclasses import replace

from tcldbg.runtime.process import exit_status
from tcldbg.session import (
    BreakpointsChanged,
    Call,
    Ended,
    Event,
    Listener,
    Logged,
    Reason,
    Session,
    SessionError,
    Source,
    SourceLoaded,
    State,
    Stop,
    ThreadsChanged,
    WatchesChanged,
)

from .breakpoints import EXCEPTION_FILTERS, Breakpoints
from .channel import Channel, Json
from .configuration import Configuration, for_attach, for_launch
from .debuggee import Debuggee
from .fields import Fields, Handler
from .fixing import Fixing
from .inspection import Inspection
from .places import Places
from .threads import Threads, stop_of
from .variables import clipped

_THREAD = 1
# Neovim gives a request to terminate three seconds.
_SECONDS_TO_CLEAN_UP = 2.0
_CAPABILITIES = {
    "supportsCancelRequest": True,
    "supportsClipboardContext": True,
    "supportsCompletionsRequest": True,
    "supportsConditionalBreakpoints": True,
    "supportsConfigurationDoneRequest": True,
    "supportsDataBreakpoints": True,
    "supportsDelayedStackTraceLoading": True,
    "supportsEvaluateForHovers": True,
    "supportsExceptionFilterOptions": True,
    "supportsExceptionInfoRequest": True,
    "supportsFunctionBreakpoints": True,
    "supportsGotoTargetsRequest": True,
    "supportsHitConditionalBreakpoints": True,
    "supportsLoadedSourcesRequest": True,
    "supportsLogPoints": True,
    "supportsRestartFrame": True,
    # Without supportsRestartRequest an editor starts anew, and so sends the breakpoints of an edited file again.
    "supportsSetExpression": True,
    "supportsSetVariable": True,
    "supportsStepInTargetsRequest": True,
    "supportsSteppingGranularity": True,
    "supportTerminateDebuggee": True,
    "supportsTerminateRequest": True,
    "completionTriggerCharacters": ["$", "[", ":"],
    "exceptionBreakpointFilters": EXCEPTION_FILTERS,
}
_REASONS = {
    Reason.ENTRY: "entry",
    Reason.BREAKPOINT: "breakpoint",
    Reason.WATCHPOINT: "data breakpoint",
    Reason.PAUSE: "pause",
    Reason.RAISED: "exception",
    Reason.UNCAUGHT: "exception",
}


class Adapter:
    """Handlers and the jobs given to `later` run in turn, so a response comes before what it causes."""

    def __init__(
        self, channel: Channel, later: Callable[[Callable[[], None]], None], leaving: threading.Event
    ) -> None:
        self.debuggee: Debuggee | None = None
        self._channel = channel
        self._later = later
        self._leaving = leaving
        self._places = Places()
        self._inspection = Inspection(self._session, self._places)
        self._breakpoints = Breakpoints(channel, self._places, self._inspection)
        self._fixing = Fixing(self._session, self._places, self._inspection, self._on_reloaded)
        self._threads = Threads(channel, self._session)
        self._step_reason = ""
        """What to call the next stop, if it is that of a step."""
        self._printed = 0
        """How much of a recording's output lay before the last stop."""
        self._has_terminals = False
        self._is_configured = False
        self._has_terminated = False
        self._announced: dict[str | None, Source] = {}

    def handlers(self) -> dict[str, Handler]:
        own: dict[str, Handler] = {
            "initialize": self._initialize,
            "launch": lambda fields: self._begin(for_launch(fields)),
            "attach": lambda fields: self._begin(for_attach(fields)),
            "configurationDone": self._configuration_done,
            "restart": self._restart,
            "terminate": self._terminate,
            "disconnect": self._disconnect,
            "threads": lambda _: self._threads.listing(self.debuggee.session if self.debuggee else None),
            "continue": self._continue,
            "next": lambda fields: self._step(fields, Session.next),
            "stepIn": self._step_in,
            "stepInTargets": self._step_in_targets,
            "stepOut": lambda fields: self._threads.chosen(fields).finish(),
            "stepBack": self._step_back,
            "reverseContinue": lambda _: self._session().reverse_resume(),
            "pause": self._pause,
        }
        return own | self._breakpoints.handlers() | self._inspection.handlers() | self._fixing.handlers()

    def say(self, text: str, place: Json | None = None) -> None:
        self._channel.event("output", {"category": "console", "output": text + "\n"} | (place or {}))

    def _session(self) -> Session:
        if self.debuggee is None:
            raise SessionError("no program has been launched")
        return self.debuggee.session

    # Start and end

    def _initialize(self, fields: Fields) -> Json:
        if fields.get("pathFormat", "path") != "path":
            raise SessionError('tcldbg takes paths, not URIs: "pathFormat" must be "path"')
        self._places.first_line = int(fields.get("linesStartAt1", True))
        self._places.first_column = int(fields.get("columnsStartAt1", True))
        self._places.completes_by_bytes = fields.get("clientID", "") == "neovim"
        self._has_terminals = fields.get("supportsRunInTerminalRequest", False)
        self._later(lambda: self._channel.event("initialized"))
        return _CAPABILITIES

    def _begin(self, configuration: Configuration) -> None:
        """Editors differ in whether this or configurationDone comes first. The program waits for both."""
        if self.debuggee:
            raise SessionError("a program is already being debugged")
        if configuration.terminal and not self._has_terminals:
            self.say(
                "This editor offers no terminal: the program's output is shown here, and it has no input."
            )
        self._open(configuration)
        if self._is_configured:
            self._start()

    def _configuration_done(self, _: Fields) -> None:
        was_configured, self._is_configured = self._is_configured, True
        if self.debuggee and not was_configured:
            self._start()

    def _usable(self, configuration: Configuration) -> Configuration:
        return configuration if self._has_terminals else replace(configuration, terminal=None)

    def _open(self, configuration: Configuration) -> None:
        self.debuggee = debuggee = Debuggee(self._usable(configuration), self._channel, self._leaving)
        debuggee.session.moves_breakpoints = False
        debuggee.session.subscribe(lambda event: self._on_event(debuggee, event))
        if program := configuration.program:
            self._places.remember(os.path.abspath(os.path.join(program.cwd or "", program.script)))
        if debuggee.session.timeline:
            # An editor shows its buttons for going back only from now on.
            self._channel.event("capabilities", {"capabilities": {"supportsStepBack": True}})
        self._breakpoints.move_to(debuggee.session)

    def _start(self) -> None:
        assert self.debuggee is not None
        session = self.debuggee.session
        self._has_terminated, self._step_reason = False, ""
        self._later(self._breakpoints.report_changes)
        try:
            session.start(stop_on_entry=self.debuggee.configuration.stop_on_entry)
        except SessionError as error:
            if session.state is State.STARTING:
                self.say(str(error))
                self._later(self._announce_termination)
            raise
        if isinstance(session.target, Listener):
            self.say(f"Paste this line into a Tcl shell:\n{session.target.connect_script()}")

    def _restart(self, fields: Fields) -> None:
        session, debuggee = self._session(), self.debuggee
        assert debuggee is not None
        latest = fields.part("arguments")
        read = for_launch if session.program else for_attach
        configuration = self._usable(read(latest)) if latest.values else debuggee.configuration
        was_stopped = session.state is State.STOPPED
        if configuration == debuggee.configuration:
            self._breakpoints.move_to(session)
        elif session.program:
            # The old run goes on if the new configuration cannot be used.
            self._open(configuration)
            debuggee.close()
        else:
            debuggee.close()
            self._open(configuration)
        self._start()
        if was_stopped:
            self._channel.event("continued", {"threadId": _THREAD, "allThreadsContinued": True})

    def _terminate(self, fields: Fields) -> None:
        """A program that takes its time, or refuses, runs on until the editor disconnects."""
        if self.debuggee and self.debuggee.session.program:
            self.debuggee.session.terminate(_SECONDS_TO_CLEAN_UP)
            if not self.debuggee.session.ended and self.debuggee.session.state is not State.STARTING:
                self.say("The program got SIGTERM and is still there. Stop it once more to kill it.")
                return
        self._disconnect(fields)

    def _disconnect(self, fields: Fields) -> None:
        if self.debuggee:
            session = self.debuggee.session
            ends_it = fields.get("terminateDebuggee", session.program is not None)
            if session.program and not (ends_it or session.ended):
                self.debuggee.let_go()
            elif ends_it and not session.program:
                session.terminate(_SECONDS_TO_CLEAN_UP)
                if not session.ended:
                    self.say("The shell is idle or busy, and could not be ended. It runs on.")
            session.close()
        self._later(self._announce_termination)

    # Movement

    def _continue(self, fields: Fields) -> Json:
        session = self._threads.chosen(fields)
        is_alone = len(session.threads()) < 2
        session.resume()
        return {"allThreadsContinued": is_alone}

    def _step(self, fields: Fields, by_statement: Callable[[Session], None]) -> None:
        move = Session.step_command if fields.get("granularity", "") == "instruction" else by_statement
        move(self._threads.chosen(fields))

    def _step_in_targets(self, fields: Fields) -> Json:
        session, frame = self._session(), self._inspection.frame(fields.need("frameId", int))
        session.select_thread(frame.thread)
        calls = [] if frame.index else session.calls()
        return {"targets": [self._describe_call(number, call) for number, call in enumerate(calls, 1)]}

    def _describe_call(self, number: int, call: Call) -> Json:
        span = self._places.span(self._session().sources.location(call.command))
        return {"id": number, "label": call.label} | {key: span[key] for key in span.keys() - {"source"}}

    def _step_in(self, fields: Fields) -> None:
        if not (number := fields.count("targetId")):
            self._step(fields, Session.step)
            return
        session = self._threads.chosen(fields)
        if number > len(calls := session.calls()):
            raise SessionError(f"this statement has no call {number}")
        session.step_into(calls[number - 1])

    def _step_back(self, fields: Fields) -> None:
        """The protocol has one step backward. It mirrors `next`, and at the finest granularity `stepIn`."""
        is_finest = fields.get("granularity", "") == "instruction"
        (Session.reverse_step if is_finest else Session.reverse_next)(self._session())

    def _pause(self, fields: Fields) -> None:
        session = self._session()
        if session.options.post_mortem_only:
            raise SessionError("a program that runs without debugging cannot be paused")
        if session.state is State.STARTING and session.program is None:
            raise SessionError("no Tcl shell has attached yet")
        number = fields.get("threadId", _THREAD)
        if not stop_of(session, number):
            session.pause(number)

    def _on_reloaded(self, step_reason: str) -> None:
        """A breakpoint that did not fit a file's old text may fit the new."""
        self._step_reason = step_reason
        self._breakpoints.move_to(self._session())
        self._later(self._breakpoints.report_changes)

    # The session's events

    def _on_event(self, debuggee: Debuggee, event: Event) -> None:
        if isinstance(event, Logged) and not event.is_change:
            # Sent from the session's thread, so that a logpoint in a hot loop cannot pile up in memory.
            debuggee.flush_output()
            self.say(event.text, self._places.line(event.location) if event.location else None)
        elif isinstance(
            event, Stop | Ended | SourceLoaded | BreakpointsChanged | WatchesChanged | ThreadsChanged
        ):
            self._later(lambda: self._announce(debuggee, event))

    def _announce(self, debuggee: Debuggee, event: Event) -> None:
        """A stop or an end that a restart has overtaken is not announced."""
        if debuggee is not self.debuggee:
            return
        match event:
            case ThreadsChanged():
                self._threads.report_changes()
            case Stop() if event is stop_of(debuggee.session, event.thread):
                self._threads.report_changes()
                debuggee.flush_output()
                self._replay_output(debuggee.session)
                self._announce_stop(event)
            case Ended() if event is debuggee.session.ended:
                debuggee.flush_output(final=True)
                self._replay_output(debuggee.session)
                self._announce_end(event)
            case SourceLoaded(source) if self._announced.get(source.path) is not source:
                reason = "changed" if source.path in self._announced else "new"
                self._announced[source.path] = source
                self._channel.event("loadedSource", {"reason": reason, "source": self._places.source(source)})
            case BreakpointsChanged() | WatchesChanged():
                self._breakpoints.report_changes()

    def _replay_output(self, session: Session) -> None:
        if session.is_replay and (timeline := session.timeline):
            if text := timeline.printed_since(self._printed):
                self._channel.event("output", {"category": "stdout", "output": text})
            self._printed = timeline.printed

    def _announce_stop(self, stop: Stop) -> None:
        body = {
            "reason": _REASONS.get(stop.reason, self._step_reason or "step"),
            "description": clipped(stop.description + ("" if stop.moment is None else " (in the past)")),
            "threadId": stop.thread,
            "allThreadsStopped": len(self._session().threads()) < 2,
            "hitBreakpointIds": self._breakpoints.hit_by(stop),
        }
        self._step_reason = ""
        self._channel.event("stopped", body | ({"text": clipped(stop.error.message)} if stop.error else {}))

    def _announce_end(self, ended: Ended) -> None:
        if ended.failed:
            self.say(ended.description)
        elif ended.exit_code is not None:
            if ended.exit_code < 0:
                self.say(f"The program {ended.description}")
            self._channel.event("exited", {"exitCode": exit_status(ended)})
        self._announce_termination()

    def _announce_termination(self) -> None:
        if not self._has_terminated:
            self._has_terminated = True
            self._channel.event("terminated")
