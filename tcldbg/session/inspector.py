"""Variables and evaluation at one stop."""

import re
import threading
from collections.abc import Sequence
from dataclasses import replace

from tcldbg.code.names import last_name, variable_name
from tcldbg.errors import SessionError
from tcldbg.interp import lists
from tcldbg.interp.binding import read_as
from tcldbg.interp.protocol import FrameReference, Inspect, Node
from tcldbg.interp.syntax import Role
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.unwinding import ErrorDetails

from .model import Evaluation, Frame, Kind, Variable

MAX_EDITABLE_LENGTH = 1_000_000
_MOST_COMPLETIONS = 500
_OUR_FRAMES = re.compile(
    r'\n    \("uplevel" body line \d+\)\n    invoked from within\n"uplevel #\$level \$script"$'
)
_LAST_WORD = re.compile(r"[\w:.-]*(?:\([^\s)]*)?\Z")

Path = tuple[tuple[str, str], ...]
Seen = dict[tuple[object, ...], object]


class Inspector:
    def __init__(self, activations: list[Activation]) -> None:
        self.seen: Seen = {}
        """What the user was shown, by which the next stop marks changes."""
        self._activations = activations
        self.seen_before: Seen = {}
        self.is_evaluating = False
        self._scopes: dict[int, dict[str, list[str]]] = {}

    def forget(self) -> None:
        """The user may have created or removed variables."""
        self._scopes.clear()

    def scopes(self, frame: Frame, folded: bool = False) -> list[Variable]:
        if self._activation(frame, must_be_reachable=False).reference is None:
            reason = "not kept" if frame.is_gone else "hidden by uplevel or a coroutine"
            return [Variable("Locals", reason, Kind.UNAVAILABLE, 0, frame, ())]
        sizes = {scope: len(names) for scope, names in self._names(frame).items()}
        if folded:
            sizes["Globals"] -= sizes["Predefined"]
        else:
            del sizes["Predefined"]
        scopes = [
            Variable(scope, "", Kind.SCOPE, size, frame, (("scope", scope),)) for scope, size in sizes.items()
        ]
        # Of an empty one the user has seen all, so the first variable in it is new.
        self.seen |= {self._identity(frame, each.path): True for each in scopes if not each.size}
        if frame.is_gone and "Locals" not in sizes and self._activation(frame).name:
            scopes.insert(0, Variable("Locals", "not kept", Kind.UNAVAILABLE, 0, frame, ()))
        return scopes

    def children(self, parent: Variable, start: int, count: int) -> list[Variable]:
        frame = parent.frame
        if start >= parent.size:
            return []
        if parent.kind is not Kind.SCOPE:
            agent, reference = self._reach(frame)
            rows = agent.children(reference, parent.path, start, count)
            return [self._variable(label, node, frame, (*parent.path, step)) for step, label, node in rows]
        names = self._names(frame).get(parent.name, [])[: parent.size][start : start + count]
        arguments = self._arguments(frame) if parent.name == "Locals" else []
        known_scope = self._identity(frame, parent.path) in self.seen_before
        self.seen[self._identity(frame, parent.path)] = True
        return [
            replace(
                self._variable(last_name(name), node, frame, (*parent.path, ("variable", name)), known_scope),
                is_argument=name in arguments,
            )
            for name, node in zip(names, self._describe(frame, names), strict=True)
        ]

    def arguments(self, frame: Frame) -> list[Variable]:
        return list(self.variables(self._arguments(frame), frame).values())

    def variables(self, names: list[str], frame: Frame) -> dict[str, Variable]:
        if not names or self._activation(frame, must_be_reachable=False).reference is None:
            return {}
        nodes = zip(names, self._describe(frame, names), strict=True)
        return {
            name: self._variable(name, node, frame, (("variable", name),)) for name, node in nodes if node
        }

    def full_value(self, variable: Variable) -> str:
        text = self._text(variable, MAX_EDITABLE_LENGTH)
        if len(text) > MAX_EDITABLE_LENGTH:
            raise SessionError(
                f"{variable.name} is longer than the {MAX_EDITABLE_LENGTH:,} characters that can be edited"
            )
        return text

    def set_value(self, variable: Variable, text: str) -> Variable:
        if variable.kind in (Kind.SCOPE, Kind.ARRAY, Kind.UNAVAILABLE):
            raise SessionError(f"{variable.name} has no single value to change")
        agent, reference = self._reach(variable.frame)
        kind, size, value, _ = agent.set_value(reference, variable.path, text)
        return replace(variable, kind=Kind(kind), size=size, value=value, changed=True)

    def evaluate(self, script: str, frame: Frame, seconds: float | None = None) -> Evaluation:
        activation = self._activation(frame)
        has_ended = threading.Event()

        def give_up() -> None:
            # On a busy machine the first may arrive before the evaluation has begun, and is dropped.
            while not has_ended.wait(seconds):
                activation.interp.connection.cancel()

        if seconds:
            threading.Thread(target=give_up, daemon=True).start()
        self.is_evaluating = True
        try:
            failed, outcome, more = activation.interp.inspect.evaluate(activation.reference, script)
        finally:
            self.is_evaluating = False
            has_ended.set()
        if failed:
            options = lists.split_dict(more)
            info = _OUR_FRAMES.sub("", options.get("-errorinfo", outcome))
            return Evaluation(outcome, ErrorDetails(outcome, options.get("-errorcode", "NONE"), info, ""))
        kind, size, value, _ = read_as(Node, outcome)
        return Evaluation(
            value, None, Variable("result", value, Kind(kind), size, frame, (("result", more),))
        )

    def evaluate_expression(self, text: str, frame: Frame, seconds: float | None = None) -> Evaluation:
        name = variable_name(text)
        if name is None:
            return self.evaluate(lists.join(["::tcldbg::expr", text]), frame, seconds)
        self._activation(frame)
        found = self.variables([name, f"::{name}"], frame)
        variable = found.get(name) or found.get(f"::{name}")
        if variable is None:
            message = f'can\'t read "{name}": no such variable'
            return Evaluation(
                message, ErrorDetails(message, lists.join(["TCL", "LOOKUP", "VARNAME", name]), message, "")
            )
        value = variable.value
        if value.endswith("…") and variable.kind is not Kind.ARRAY:
            value = self._text(variable, 10_000)
        return Evaluation(value, None, variable)

    def complete(self, text: str, frame: Frame) -> tuple[int, list[str]]:
        match = _LAST_WORD.search(text)
        assert match is not None
        start = match[0]
        earlier = re.split(r"[\[;{\n]", text[: match.start()])[-1].split()
        if text[: match.start()].endswith(("$", "${")) or len(earlier) > 1:
            kind = "variable"
        else:
            kind = earlier[0] if earlier else "command"
        agent, reference = self._reach(frame)
        names = agent.completions(reference, kind, start)
        if not start.startswith("::"):
            names = [name.removeprefix("::") for name in names]
        return match.start(), sorted({name for name in names if name.startswith(start)})[:_MOST_COMPLETIONS]

    def _activation(self, frame: Frame, must_be_reachable: bool = True) -> Activation:
        if frame.index >= len(self._activations):
            raise SessionError("that frame belongs to an earlier stop")
        activation = self._activations[frame.index]
        if must_be_reachable and activation.reference is None:
            if frame.is_gone:
                raise SessionError("this frame's variables were not kept")
            raise SessionError("uplevel or a coroutine hides this frame's variables")
        return activation

    def _reach(self, frame: Frame) -> tuple[Inspect, FrameReference]:
        activation = self._activation(frame)
        return activation.interp.inspect, activation.reference

    def _describe(self, frame: Frame, names: list[str]) -> list[Node | None]:
        agent, reference = self._reach(frame)
        return agent.describe_variables(reference, names)

    def _text(self, variable: Variable, length: int) -> str:
        agent, reference = self._reach(variable.frame)
        return agent.full_value(reference, variable.path, length)

    def _names(self, frame: Frame) -> dict[str, list[str]]:
        if frame.index not in self._scopes:
            agent, reference = self._reach(frame)
            names, activation = agent.scope_names(reference), self._activation(frame)
            self._scopes[frame.index] = _with_object(names) if _is_method(activation) else names
        return self._scopes[frame.index]

    def _arguments(self, frame: Frame) -> list[str]:
        scope = self._activation(frame, must_be_reachable=False).scope
        if not (scope and scope.owner and scope.name and len(scope.owner.words) > 2):
            return []
        try:
            return [
                lists.split(argument)[0]
                for argument in lists.split(scope.owner.source_of(scope.owner.words[-2]))
            ]
        except (ValueError, IndexError):
            return []

    def _identity(self, frame: Frame, path: Path) -> tuple[object, ...]:
        is_shared = path[0] in (("scope", "Globals"), ("scope", "Predefined"), ("scope", "Namespace"))
        return (frame.interp, path) if is_shared else (frame.interp, frame.name, frame.level, path)

    def _variable(
        self, name: str, node: Node | None, frame: Frame, path: Path, known_scope: bool = False
    ) -> Variable:
        if not node:
            return Variable(name, "not kept" if frame.is_gone else "unset", Kind.UNAVAILABLE, 0, frame, path)
        kind, size, value, traces = node
        identity = self._identity(frame, path)
        self.seen[identity] = state = (value, size if value.endswith("…") else 0)
        changed = self.seen_before.get(identity, None if known_scope else state) != state
        return Variable(name, value, Kind(kind), size, frame, path, False, changed, describe_traces(traces))


def _is_method(frame: Activation) -> bool:
    """A method is known as `Class name`."""
    return (
        bool(frame.scope and frame.scope.role is Role.DEFINITION and frame.scope.name) and " " in frame.label
    )


def _with_object(scopes: dict[str, list[str]]) -> dict[str, list[str]]:
    """To Tcl an object's variables are links like any other, and in TclOO also those of its namespace."""
    members, links = scopes.get("Namespace", []), scopes.get("Links", [])
    is_objects_namespace = bool(members) and members[0].startswith("::oo::Obj")
    if is_objects_namespace:
        own = [name for name in links if name in map(last_name, members)]
        own += [name for name in members if last_name(name) not in links]
    else:
        own = [name for name in links if f"::{name}" not in scopes["Globals"]]
    sorted_out = {
        "Object": own,
        "Links": [name for name in links if name not in own],
        "Namespace": [] if is_objects_namespace else members,
    }
    merged = scopes | sorted_out
    order = ("Locals", *sorted_out, "Globals", "Predefined")
    return {name: merged[name] for name in order if name in merged and sorted_out.get(name, True)}


def describe_traces(traces: Sequence[tuple[str, str]]) -> tuple[str, ...]:
    return tuple(f"{','.join(operations.split())}: {command}" for operations, command in traces)
