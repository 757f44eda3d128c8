"""Tcl's `info`, with Python values. A subcommand is one line of a table: its name and its conversion."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Generic, NamedTuple, Self, TypeVar, overload

from . import lists
from .errors import StackEntry, TclError, parse_stack
from .evaluator import AGENT, Evaluator
from .listener import version_numbers
from .lists import split

T = TypeVar("T")


@dataclass(frozen=True)
class Frame:
    """A running command, as `info frame` describes it. What Tcl does not know is None."""

    type: str
    cmd: str
    line: int | None = None
    file: str | None = None
    proc: str | None = None
    lambda_: str | None = None
    method: str | None = None
    class_: str | None = None
    object: str | None = None
    level: int | None = None

    def __str__(self) -> str:
        return f"{self.file or self.proc or self.method or self.type}:{self.line}"


def parse_frame(text: str) -> Frame:
    keys = lists.split_dict(text)
    # A script that a callback evaluates runs, for Tcl, in a proc of the agent.
    if keys.get("proc", "").startswith(AGENT):
        del keys["proc"]
    line, level = (int(keys[key]) if key in keys else None for key in ("line", "level"))
    file, proc, lambda_, method, class_, object_ = map(
        keys.get, ("file", "proc", "lambda", "method", "class", "object")
    )
    return Frame(keys["type"], keys.get("cmd", ""), line, file, proc, lambda_, method, class_, object_, level)


class Parameter(NamedTuple):
    name: str
    default: str | None = None


class Definition(NamedTuple):
    parameters: list[Parameter]
    body: str


class Implementation(NamedTuple):
    """One link of a method's call chain. `owner` is a class, or the word `object`."""

    kind: str
    method: str
    owner: str
    methodtype: str


class Library(NamedTuple):
    file: str
    prefix: str


def _truth(text: str) -> bool:
    return text == "1"


def _optional(text: str) -> str | None:
    return text or None


def _definition(text: str) -> Definition:
    parameters, body = split(text)
    return Definition([Parameter(*split(parameter)) for parameter in split(parameters)], body)


def _constructor(text: str) -> Definition | None:
    return _definition(text) if text else None


def _chain(text: str) -> list[Implementation]:
    return [Implementation(*split(link)) for link in split(text)]


class _Ensemble:
    _words: tuple[str, ...]

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator

    def _ask(self, *words: object) -> str:
        return self._evaluator.call("::info", *self._words, *words)

    def _need_tcl9(self, *words: str) -> None:
        version = self._evaluator.version
        if version_numbers(version) < (9, 0):
            what = " ".join(["info", *self._words, *words])
            raise TclError(f'"{what}" needs Tcl 9.0, and this is Tcl {version}', ["TCLDBG", "VERSION", "9.0"])


class _Subcommand(Generic[T]):
    """A method that takes the subcommand's words. `all=True` stands for `-all`, `scope=x` for `-scope x`."""

    def __init__(self, convert: Callable[[str], T], *, tcl9: bool = False, tcl9_option: str = "") -> None:
        self._convert = convert
        self._tcl9 = tcl9
        self._tcl9_option = tcl9_option

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, ensemble: None, owner: type) -> Self: ...
    @overload
    def __get__(self, ensemble: _Ensemble, owner: type) -> Callable[..., T]: ...
    def __get__(self, ensemble: _Ensemble | None, owner: type) -> Self | Callable[..., T]:
        return self if ensemble is None else partial(self._run, ensemble)

    def _run(self, ensemble: _Ensemble, /, *arguments: object, **options: object) -> T:
        words = list(arguments)
        for option, value in options.items():
            if value is not None and value is not False:
                words += [f"-{option}"] if value is True else [f"-{option}", value]
        if self._tcl9:
            ensemble._need_tcl9(self._name)
        elif self._tcl9_option and self._tcl9_option in words[1:]:
            ensemble._need_tcl9(self._name, self._tcl9_option)
        return self._convert(ensemble._ask(self._name, *words))


class _ClassOrObjectInfo(_Ensemble):
    call = _Subcommand(_chain)
    definition = _Subcommand(_definition)
    filters = _Subcommand(split)
    forward = _Subcommand(split)
    methods = _Subcommand(split, tcl9_option="-scope")
    methodtype = _Subcommand(str)
    mixins = _Subcommand(split)
    properties = _Subcommand(split, tcl9=True)
    variables = _Subcommand(split, tcl9_option="-private")


class ClassInfo(_ClassOrObjectInfo):
    """`info class`."""

    _words = ("class",)
    constructor = _Subcommand(_constructor)
    definitionnamespace = _Subcommand(_optional, tcl9=True)
    destructor = _Subcommand(_optional)
    instances = _Subcommand(split)
    subclasses = _Subcommand(split)
    superclasses = _Subcommand(split)


class ObjectInfo(_ClassOrObjectInfo):
    """`info object`."""

    _words = ("object",)
    creationid = _Subcommand(int, tcl9=True)
    isa = _Subcommand(_truth)
    namespace = _Subcommand(str)
    vars = _Subcommand(split)

    @overload
    def class_(self, name: str) -> str: ...
    @overload
    def class_(self, name: str, class_name: str) -> bool: ...
    def class_(self, name: str, class_name: str | None = None) -> str | bool:
        """The object's class, or whether it is of `class_name`."""
        return (
            self._ask("class", name) if class_name is None else _truth(self._ask("class", name, class_name))
        )


class Info(_Ensemble):
    """`info`. In a callback it answers for the Tcl code that is waiting."""

    _words = ()
    args = _Subcommand(split)
    body = _Subcommand(str)
    cmdcount = _Subcommand(int)
    cmdtype = _Subcommand(str, tcl9=True)
    commands = _Subcommand(split)
    complete = _Subcommand(_truth)
    constant = _Subcommand(_truth, tcl9=True)
    consts = _Subcommand(split, tcl9=True)
    coroutine = _Subcommand(_optional)
    errorstack: _Subcommand[list[StackEntry]] = _Subcommand(parse_stack)
    exists = _Subcommand(_truth)
    functions = _Subcommand(split)
    globals = _Subcommand(split)
    hostname = _Subcommand(str)
    library = _Subcommand(str)
    locals = _Subcommand(split)
    nameofexecutable = _Subcommand(str)
    patchlevel = _Subcommand(str)
    procs = _Subcommand(split)
    script = _Subcommand(_optional)
    sharedlibextension = _Subcommand(str)
    tclversion = _Subcommand(str)
    vars = _Subcommand(split)

    def __init__(self, evaluator: Evaluator) -> None:
        super().__init__(evaluator)
        self.class_ = ClassInfo(evaluator)
        self.object = ObjectInfo(evaluator)

    def default(self, proc: str, parameter: str) -> str | None:
        """A parameter's default value, or None if it has none."""
        holder = f"{AGENT}default"
        with self._evaluator.turn:
            has_default = _truth(self._ask("default", proc, parameter, holder))
            return self._evaluator.call("::tcldbg::set", holder) if has_default else None

    @overload
    def level(self) -> int: ...
    @overload
    def level(self, number: int) -> list[str]: ...
    def level(self, number: int | None = None) -> int | list[str]:
        """The current level, or the words of the call at level `number`."""
        return int(self._ask("level")) if number is None else split(self._ask("level", number))

    @overload
    def frame(self) -> int: ...
    @overload
    def frame(self, depth: int) -> Frame: ...
    def frame(self, depth: int | None = None) -> int | Frame:
        """How many commands are running, or one of them: 1 is the outermost, and 0 the innermost."""
        with self._evaluator.turn:
            is_unsafe = _truth(self._evaluator.call(f"{AGENT}hasUnsafeMethod"))
            depths = self._evaluator.frame_depths()
            if depth is None:
                return len(depths)
            if not -len(depths) < depth <= len(depths):
                raise TclError(f'bad level "{depth}"', ["TCL", "LOOKUP", "LEVEL", depth])
            if is_unsafe:
                raise TclError(
                    '"info frame" could crash Tcl here: a running method has lost its object, '
                    "or coroutines are in use and Tcl is older than 8.6.15",
                    ["TCLDBG", "UNSAFE"],
                )
            return parse_frame(self._ask("frame", depths[depth - 1]))

    @overload
    def loaded(self, interp: str = ...) -> list[Library]: ...
    @overload
    def loaded(self, interp: str, prefix: str) -> str: ...
    def loaded(self, interp: str | None = None, prefix: str | None = None) -> list[Library] | str:
        """The libraries loaded in the process or in `interp`, or the file of the one with `prefix`."""
        if prefix is not None:
            self._need_tcl9("loaded", "interp", "prefix")
            return self._ask("loaded", interp, prefix)
        entries = self._ask("loaded") if interp is None else self._ask("loaded", interp)
        return [Library(*split(entry)) for entry in split(entries)]
