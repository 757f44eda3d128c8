"""`tcldbg trace`: decides what the agent wraps and follows. `events.py` reads what comes of it."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass

from tcldbg.interp import lists
from tcldbg.interp.wire import Connection
from tcldbg.session.run import Run
from tcldbg.session.target import TICK_MILLISECONDS, Target

from .definitions import Origin, find_origin
from .events import Event, EventReader, Site
from .filters import Filter
from .recorder import Recorder
from .variables import TracedVariable

LAMBDA = "apply"

# Tcl compiles this inline, so the body keeps its frame, its lines and its errorInfo. The two locals are
# unset until the body has ended. The outer catches matter only at the recursion limit.
_BEFORE = "::tcldbg::catch {::tcldbg::%scalled %d};::tcldbg::catch {"
_AFTER = (
    "} { result} { options};::tcldbg::catch {::tcldbg::%sreturned %d ${ result} ${ options}};"
    "::tcldbg::return -options ${ options} ${ result}"
)
_CAREFULLY = "carefully "
_WRAPPER_PATTERN = (
    re.sub("[{}$]", r"\\\g<0>", f"{_BEFORE}|{_AFTER}")
    .replace("%d", r"\d+")
    .replace("%s", f"(?:{_CAREFULLY})?")
)


@dataclass(frozen=True)
class TraceSettings:
    depth: int = 0
    """The deepest call to record; 0 for all."""
    commands: bool = False
    variables: tuple[TracedVariable, ...] = ()
    width: int = 80
    """Values are clipped to this many characters."""


class CallRecorder(Recorder):
    def __init__(
        self,
        run: Run,
        connection: Connection,
        *,
        settings: TraceSettings,
        wanted: Filter,
        reader: EventReader,
        write: Callable[[list[Event]], bool],
        in_step: bool,
    ) -> None:
        """`write` returns whether anyone still reads. With `in_step` the program waits for it."""
        super().__init__(run, connection)
        self._settings = settings
        self._wanted = wanted
        self._reader = reader
        self._write = write
        self._in_step = in_step
        self._has_ticks = False
        self._has_begun = False
        self._file_numbers: dict[str | None, int] = {}
        self._lambdas: dict[tuple[object, ...], int] = {}
        reader.find_source = self._sources.known

    def begin(self, target: Target) -> None:
        settings, wanted = self._settings, self._wanted
        self.load(target, "calls", "wrappers", "commands", "writes")
        delivery = "call" if self._in_step else "note"
        self._has_ticks = target.ask("startRecording", TICK_MILLISECONDS, delivery, "nothing") == "1"
        with_lambdas = LAMBDA not in wanted.skip
        target.ask("traceCalls", settings.width, settings.depth, _WRAPPER_PATTERN, with_lambdas)
        if wanted.library:
            for holder in target.ask_list("procs"):
                target.ask("wrap", holder, ["", 0, 0])
        if settings.commands:
            target.ask("traceCommands", wanted.admits("", self._run.main_path), not wanted.is_selective)
        target.ask("traceGlobals", [name for each in settings.variables if (name := each.global_name)])

    def on_entry(self, _: Target) -> None:
        self._reader.start_clock()

    def on_begun(self, _: Target) -> None:
        self._has_begun = True

    def take(self, words: list[str]) -> None:
        if not self._write(self._reader.read(words)):
            # As SIGPIPE would end it, had it written there itself.
            self._session.close()

    def on_wrapping(self, target: Target, holder: str, *details: str) -> object:
        """Returns the words that `wrap` in wrappers.tcl needs, or nothing to leave this one alone."""
        name, arguments, body, place = details
        origin = self._origin(target, name, holder, body, place)
        if origin is None or not self._wanted.admits(name, origin.path, origin.is_library):
            return ""
        site = Site(name.removeprefix("::"), arguments, body, origin)
        number = self._reader.add_site(site)
        wrapped = written = ""
        extras = self._extras(site, _fits_in_braces(body))
        if _fits_in_braces(body):
            how = (_CAREFULLY if extras or self._settings.depth or not self._has_ticks else "", number)
            wrapped, written = (
                _BEFORE % how + text + _AFTER % how for text in (body, origin.written or body)
            )
        known = [origin.path, origin.line] if origin.is_known_to_tcl else []
        shadow = f"defined{self._file_numbers.setdefault(origin.path, len(self._file_numbers))}"
        return [number, wrapped, written, known, shadow, extras]

    def on_lambda(self, target: Target, term: str, place: str) -> object:
        try:
            arguments, body, *_ = lists.split(term)
            for argument in lists.split(arguments):
                lists.split(argument)[0]
        except (ValueError, IndexError):
            # `apply` is about to say what is wrong with it.
            return ""
        origin = self._origin(target, LAMBDA, "", body, place)
        if origin is None or not self._wanted.admits(LAMBDA, origin.path, origin.is_library):
            return ""
        site = Site(LAMBDA, arguments, body, origin)
        key = (arguments, origin)
        if key not in self._lambdas:
            self._lambdas[key] = self._reader.add_site(site)
        return [self._lambdas[key], self._extras(site, False)]

    def on_shows_script(self, _: Target, path: str) -> bool:
        source = self._sources.known(path)
        if source is None:
            # A callback from the event loop, or a host's reader, has no script of its own.
            is_library = self._sources.is_library(os.path.realpath(path))
            return self._wanted.admits("", path if is_library else self._run.main_path, is_library)
        return self._wanted.admits("", source.path, source.is_library)

    def _origin(self, target: Target, name: str, holder: str, body: str, place: str) -> Origin | None:
        """`place` has the script, depth and level of the defining command. None for Tcl's own code."""
        script, depth, level = lists.split(place)
        # Tk starts before the program does.
        if (not self._has_begun or self._sources.is_library(script)) and not self._wanted.library:
            return None
        if found := find_origin(self._run, target, name, holder, body):
            return found
        path, line = target.ask_list("placeOf", depth, level)
        return Origin(self._run.locator.source_of_file(target, path) if path else None, int(line))

    def _extras(self, site: Site, is_wrapped: bool) -> list[list[str]]:
        extras = [["showCommands"]] if self._settings.commands else []
        for variable in self._settings.variables if is_wrapped else ():
            if variable.is_local_of(site.name, site.parameters, site.script):
                extras.insert(0, ["traceLocal", variable.name])
        return extras


def _fits_in_braces(body: str) -> bool:
    return lists.quote(f" {body}") == f"{{ {body}}}"
