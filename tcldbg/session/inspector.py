"""Variables and evaluation at one stop."""

from __future__ import annotations

import re
import threading
from collections.abc import Sequence
from dataclasses import replace

from tcldbg.interp import lists

from .model import ErrorDetails, Evaluation, Frame, Kind, SessionError, Variable
from .names import last_name, variable_name
from .stack import Activation

MAX_EDITABLE_LENGTH = 1_000_000
_MOST_COMPLETIONS = 500
_OUR_FRAMES = re.compile(
    r'\n    \("uplevel" body line \d+\)\n    invoked from within\n"uplevel #\$level \$script"$'
)
_LAST_WORD = re.compile(r"[\w:.-]*(?:\([^\s)]*)?\Z")

Path = tuple[tuple[str, str], ...]
Seen = dict[tuple[object, ...], object]


class Inspector:
    def __init__(self, activations: list[Activation], seen_before: Seen) -> None:
        self.seen: Seen = {}
        """What the user was shown, by which the next stop marks changes."""
        self._activations = activations
        self._seen_before = seen_before
        self._scopes: dict[int, dict[str, list[str]]] = {}

    def forget(self) -> None:
        """The user may have created or removed variables."""
        self._scopes.clear()

    def scopes(self, frame: Frame) -> list[Variable]:
        if self._activation(frame, must_be_reachable=False).reference is None:
            return [Variable("Locals", "hidden by uplevel or a coroutine", Kind.UNAVAILABLE, 0, frame, ())]
        names = self._names(frame)
        scopes = [
            Variable(scope, "", Kind.SCOPE, len(names[scope]), frame, (("scope", scope),)) for scope in names
        ]
        if frame.is_gone and "Locals" not in names and self._activation(frame).name:
            scopes.insert(0, Variable("Locals", "not kept", Kind.UNAVAILABLE, 0, frame, ()))
        return scopes

    def children(self, parent: Variable, start: int, count: int) -> list[Variable]:
        frame = parent.frame
        if start >= parent.size:
            return []
        if parent.kind is not Kind.SCOPE:
            rows = (lists.split(row) for row in self._in_frame(frame, "children", parent.path, start, count))
            return [
                self._variable(label, lists.split(node), frame, (*parent.path, _step(step)))
                for step, label, node in rows
            ]
        names = self._names(frame).get(parent.name, [])[start : start + count]
        arguments = self._arguments(frame) if parent.name == "Locals" else []
        known_scope = self._identity(frame, parent.path) in self._seen_before
        self.seen[self._identity(frame, parent.path)] = True
        return [
            replace(
                self._variable(
                    last_name(name), lists.split(node), frame, (*parent.path, ("variable", name)), known_scope
                ),
                is_argument=name in arguments,
            )
            for name, node in zip(names, self._in_frame(frame, "describeVariables", names), strict=True)
        ]

    def variables(self, names: list[str], frame: Frame) -> dict[str, Variable]:
        if not names or self._activation(frame, must_be_reachable=False).reference is None:
            return {}
        nodes = zip(names, self._in_frame(frame, "describeVariables", names), strict=True)
        return {
            name: self._variable(name, lists.split(node), frame, (("variable", name),))
            for name, node in nodes
            if node
        }

    def full_value(self, variable: Variable) -> str:
        activation = self._activation(variable.frame)
        text = activation.target.ask(
            "inFrame", activation.reference, "fullValue", variable.path, MAX_EDITABLE_LENGTH
        )
        if len(text) > MAX_EDITABLE_LENGTH:
            raise SessionError(
                f"{variable.name} is longer than the {MAX_EDITABLE_LENGTH:,} characters that can be edited"
            )
        return text

    def set_value(self, variable: Variable, text: str) -> Variable:
        if variable.kind in (Kind.SCOPE, Kind.ARRAY, Kind.UNAVAILABLE):
            raise SessionError(f"{variable.name} has no single value to change")
        kind, size, value = self._in_frame(variable.frame, "setValue", variable.path, text)
        return replace(variable, kind=Kind(kind), size=int(size), value=value, changed=True)

    def evaluate(self, script: str, frame: Frame, seconds: float | None = None) -> Evaluation:
        activation = self._activation(frame)
        timer = threading.Timer(seconds or 0, activation.target.connection.cancel)
        if seconds:
            timer.start()
        try:
            failed, outcome, more = activation.target.ask_list("evaluate", activation.reference, script)
        finally:
            timer.cancel()
        if failed == "1":
            options = lists.split_dict(more)
            info = _OUR_FRAMES.sub("", options.get("-errorinfo", outcome))
            return Evaluation(outcome, ErrorDetails(outcome, options.get("-errorcode", "NONE"), info, ""))
        kind, size, value = lists.split(outcome)
        return Evaluation(
            value, None, Variable("result", value, Kind(kind), int(size), frame, (("result", more),))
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
            activation = self._activation(frame)
            value = activation.target.ask("inFrame", activation.reference, "fullValue", variable.path, 10_000)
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
        names = self._in_frame(frame, "completions", kind, start)
        if not start.startswith("::"):
            names = [name.removeprefix("::") for name in names]
        return match.start(), sorted({name for name in names if name.startswith(start)})[:_MOST_COMPLETIONS]

    def _activation(self, frame: Frame, must_be_reachable: bool = True) -> Activation:
        if frame.index >= len(self._activations):
            raise SessionError("that frame belongs to an earlier stop")
        activation = self._activations[frame.index]
        if must_be_reachable and activation.reference is None:
            raise SessionError("uplevel or a coroutine hides this frame's variables")
        return activation

    def _in_frame(self, frame: Frame, *words: object) -> list[str]:
        activation = self._activation(frame)
        return activation.target.ask_list("inFrame", activation.reference, *words)

    def _names(self, frame: Frame) -> dict[str, list[str]]:
        if frame.index not in self._scopes:
            activation = self._activation(frame)
            scopes = lists.split_dict(activation.target.ask("scopeNames", activation.reference))
            self._scopes[frame.index] = {scope: lists.split(names) for scope, names in scopes.items()}
        return self._scopes[frame.index]

    def _arguments(self, frame: Frame) -> list[str]:
        scope = self._activation(frame).scope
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
        is_shared = path[0] in (("scope", "Globals"), ("scope", "Namespace"))
        return (frame.interp, path) if is_shared else (frame.interp, frame.name, frame.level, path)

    def _variable(
        self, name: str, node: Sequence[str], frame: Frame, path: Path, known_scope: bool = False
    ) -> Variable:
        if not node:
            return Variable(name, "not kept" if frame.is_gone else "unset", Kind.UNAVAILABLE, 0, frame, path)
        kind, size, value, *traces = node
        identity = self._identity(frame, path)
        self.seen[identity] = state = (value, size if value.endswith("…") else "")
        changed = self._seen_before.get(identity, None if known_scope else state) != state
        return Variable(
            name, value, Kind(kind), int(size), frame, path, False, changed, describe_traces(*traces)
        )


def describe_traces(text: str = "") -> tuple[str, ...]:
    entries = map(lists.split, lists.split(text))
    return tuple(f"{','.join(operations.split())}: {command}" for operations, command in entries)


def _step(text: str) -> tuple[str, str]:
    kind, name = lists.split(text)
    return kind, name
