"""Making the commands that run what is left of each frame. The agent's fix/rests.tcl says how they fit together."""

import os
import re
from collections.abc import Mapping

from tcldbg.code.edits import counterpart
from tcldbg.code.instrument import StatementNumbers, command_quote
from tcldbg.code.remainder import Cut, from_command, only, render
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.errors import SessionError
from tcldbg.interp import lists
from tcldbg.interp.protocol import AGENT, IN_PLACE_OF
from tcldbg.interp.syntax import Command, collapse_continuations
from tcldbg.runtime.files import Files
from tcldbg.runtime.rewriter import Rewriter
from tcldbg.runtime.thread import Interpreter

from ..probing import Probing
from .reloader import Reloader
from .route import Caller, Loop

_SPACES = re.compile(r"[ \t]+")


class Rests:
    def __init__(
        self,
        sources: Sources,
        files: Files,
        rewriter: Rewriter,
        numbers: StatementNumbers,
        probing: Probing,
        reloader: Reloader,
    ) -> None:
        self._sources, self._files, self._rewriter, self._numbers = sources, files, rewriter, numbers
        self._probing, self._reloader = probing, reloader

    def of_file(self, interp: Interpreter, source: Source, start: int) -> str:
        return self._rest(interp, source, only(source.document, start, len(source.text)))

    def of_caller(self, interp: Interpreter, caller: Caller, command: str) -> str:
        """`command` runs the rest of the frame that it has called."""
        source = self._reloader.latest(self._sources.of_command(caller.call))
        if caller.context and caller.context.prologue:
            # With a body that seems empty, an error in this proc is looked for in the files.
            command = caller.context.prologue + command
            interp.rewrite.hide_probes({command}, self._rewriter.pattern, {}, {})
        if caller.context:
            command = self._hidden(
                interp, interp.fix.in_frame(caller.context.kind, caller.context.detail, command)
            )
        command = self._rest_after(interp, source, caller.call, command)
        for loop in caller.loops:
            command = self._hidden(interp, interp.fix.in_loop(command, self._rounds(interp, source, loop)))
            command = self._rest_after(interp, source, loop.command, command)
        return command

    def _rest_after(self, interp: Interpreter, source: Source, old: Command, command: str) -> str:
        call = counterpart(old, source.document)
        assert call is not None
        stand_in = f"{IN_PLACE_OF}{self._numbers.number(call)} {interp.fix.add_stand_in(command)}"
        # Tcl quotes a command with the spaces that follow it.
        spaces = _SPACES.match(source.text, call.end, call.script.end)
        written = call.text + (spaces[0] if spaces and call.is_statement else "")
        self._rewriter.hide(interp, {}, {command_quote(stand_in): command_quote(written)})
        return self._rest(interp, source, from_command(call, stand_in), begun=call.statement)

    def _rounds(self, interp: Interpreter, source: Source, loop: Loop) -> str:
        """The loop once more, without the rounds that have begun."""
        command = counterpart(loop.command, source.document)
        assert command is not None
        cuts, body = only(source.document, command.start, command.end), command.bodies[-1]
        if command.name == "for":
            start, _, step = command.words[1:4]
            text = collapse_continuations(source.text[step.start : step.end]).replace("\n", ";")
            lines = source.text.count("\n", start.start, start.end)
            cuts.append(Cut(start.start, start.end, text + " \\" * bool(lines)))
        skipper = {body.statements[0]: f"{AGENT}fix::skipRound {loop.skipper};"} if loop.skipper else {}
        return self._rest(interp, source, cuts, skipper, begun=command)

    def _rest(
        self,
        interp: Interpreter,
        source: Source,
        cuts: list[Cut],
        extra: Mapping[Command, str] = {},
        begun: Command | None = None,
    ) -> str:
        """With the file's breakpoints, but for one on the statement that has `begun`. `extra` are probes of ours."""
        probes = {
            each: texts
            for each, texts in self._probing.probes_in(interp, source).items()
            if each is not begun
        }
        probes |= {each: (probe, *probes.get(each, ())) for each, probe in extra.items()}
        self._rewriter.hide(interp, probes)
        name = self._files.new_shadow(source, probes, is_whole=False).name
        text = render(source.document, cuts, probes)
        if path := interp.rewrite.shadow_for(self._as_given(interp, source), name, text):
            return self._hidden(interp, lists.join([f"{AGENT}source", "-encoding", "utf-8", path]))
        raise SessionError(f"cannot write a temporary copy of {source.name}")

    def _as_given(self, interp: Interpreter, source: Source) -> str:
        """What `info script` has answered, unless the program has changed its folder since."""
        if (loading := self._reloader.loading_of(source)) and loading.invocation:
            given = lists.split(lists.split(loading.invocation)[1])[-1]
            if os.path.realpath(interp.fix.leads_to(given)) == source.path:
                return given
        return source.path or ""

    def _hidden(self, interp: Interpreter, command: str) -> str:
        """Keeps a command of ours out of errorInfo."""
        self._rewriter.hide(interp, {}, {f"\n    invoked from within\n{command_quote(command)}": ""})
        return command
