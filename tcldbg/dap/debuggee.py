"""A session, with the streams or the port that its configuration asks for."""

import os
import threading
from contextlib import ExitStack

from tcldbg.code.sources import Sources
from tcldbg.session import Listener, Replay, Session

from .channel import Channel
from .configuration import Configuration
from .output import OutputEvents
from .terminal import Terminal


class Debuggee:
    def __init__(self, configuration: Configuration, channel: Channel, given_up: threading.Event) -> None:
        self.configuration = configuration
        self._streams: OutputEvents | Terminal | None = None
        self._resources = ExitStack()
        if isinstance(configuration.program, Replay):
            self.session = Session(configuration.program, configuration.options)
        elif program := configuration.program:
            # Before the editor is asked for a terminal.
            Sources(program.cwd).check_script(program.script, program.encoding)
            request = {
                "kind": configuration.terminal,
                "title": "tcldbg",
                "cwd": os.path.abspath(program.cwd or "."),
            }
            streams = (
                Terminal(channel, request, given_up) if configuration.terminal else OutputEvents(channel)
            )
            self._streams = streams
            self._resources.callback(streams.close)
            program = configuration.program_in(streams.environment)
            self.session = Session(program, configuration.options, stdio=lambda: streams.stdio)
        else:
            listener = Listener(configuration.port)
            self._resources.callback(listener.close)
            self.session = Session(listener, configuration.options)
        self._resources.callback(self.session.close)
        if isinstance(self._streams, Terminal):
            on_interrupt = (
                self.session.close if configuration.options.post_mortem_only else self.session.pause
            )
            self._streams.follow(on_interrupt, on_hangup=self.session.close)

    def flush_output(self, *, final: bool = False) -> None:
        if self._streams:
            self._streams.flush(final=final)

    def let_go(self) -> None:
        self.session.let_go()
        if isinstance(self._streams, OutputEvents):
            self._streams.discard_from_now_on()

    def close(self) -> None:
        self._resources.close()
