"""The tree of scopes and variables at a stop."""

from __future__ import annotations

from dataclasses import dataclass, field

from tcldbg.code.names import variable_name
from tcldbg.session import Kind, Session, SessionError, Stop, Variable

from .channel import Json
from .fields import Fields
from .handles import Handles

LARGEST_PAGE = 1000
_UNPAGED_SIZE = 100
_LONGEST_TEXT = 10_000
_ELLIPSIS = "…"


@dataclass
class _Branch:
    parent: Variable
    offset: int = 0
    shown: dict[str, Variable] = field(default_factory=dict)
    """The editor names a child by its label."""


_Facts = dict[str, str]


class Variables:
    def __init__(self) -> None:
        self._branches: Handles[_Branch | _Facts] = Handles("variable")

    def clear(self) -> None:
        self._branches.clear()

    def scope(self, scope: Variable) -> Json:
        name = f"{scope.name} ({scope.value})" if scope.kind is Kind.UNAVAILABLE else scope.name
        hint = {"presentationHint": "locals"} if scope.name == "Locals" else {}
        # A reference of 0 would make some editors ask for the children of 0.
        reference = {"variablesReference": self._branches.add(_Branch(scope))}
        return {"name": name, "expensive": False} | hint | reference | _size(scope)

    def outcome_scopes(self, stop: Stop) -> list[Json]:
        """Editors have no other place for a returned value, and some have none for an error."""
        if error := stop.error:
            name = "Error"
            facts = {"message": error.message, "errorCode": error.code, "errorInfo": error.info}
            facts |= {"errorstack": error.stack} if error.stack else {}
        elif stop.result is not None:
            name, facts = "Result", {"result": stop.result}
        else:
            return []
        return [{"name": name, "expensive": False, "variablesReference": self._branches.add(facts)}]

    def expansion(self, variable: Variable, offset: int = 0) -> Json:
        reference = self._branches.add(_Branch(variable, offset)) if variable.size else 0
        return {"type": variable.kind.value, "variablesReference": reference} | _size(variable, offset)

    def page(self, session: Session, fields: Fields) -> list[Json]:
        branch = self._branches.get(fields.need("variablesReference", int))
        start, count = fields.count("start"), fields.count("count")
        is_indexed = isinstance(branch, _Branch) and _size(branch.parent, branch.offset)
        if fields.get("filter", "") == ("named" if is_indexed else "indexed"):
            return []
        if not isinstance(branch, _Branch):
            return [_fact(*item) for item in branch.items()][start:][: count or None]
        start += branch.offset
        children = self._read(session, branch, start, min(count or LARGEST_PAGE, LARGEST_PAGE))
        page = [self._describe(label, child) for label, child in children.items()]
        rest = branch.parent.size - start - LARGEST_PAGE
        if rest > 0 and not 0 < count <= LARGEST_PAGE:
            # An editor that does not page asks for everything.
            more = self.expansion(branch.parent, start + LARGEST_PAGE)
            page.append({"name": _ELLIPSIS, "value": f"{rest} more"} | more)
        return page

    def child(self, session: Session, fields: Fields) -> Variable:
        branch = self._branches.get(fields.need("variablesReference", int))
        name = fields.need("name", str)
        if not isinstance(branch, _Branch):
            raise SessionError(f"{name} is not a variable")
        if name not in branch.shown:
            self._read(session, branch, branch.offset, LARGEST_PAGE)
        if name not in branch.shown:
            raise SessionError(f"{branch.parent.name} has no {name}")
        return branch.shown[name]

    def assign(self, session: Session, fields: Fields) -> Json:
        return self.change(session, self.child(session, fields), fields.need("value", str))

    def change(self, session: Session, variable: Variable, text: str) -> Json:
        # The editor starts an edit from the clipped text, and saving that would drop the rest.
        if (
            text.endswith(_ELLIPSIS)
            and variable.value.endswith(_ELLIPSIS)
            and session.full_value(variable) != variable.value
        ):
            raise SessionError(f"{variable.name} is shown clipped: replace all of it, or use the console")
        updated = session.set_value(variable, text)
        return {"value": updated.value} | self.expansion(updated)

    def _read(self, session: Session, branch: _Branch, start: int, count: int) -> dict[str, Variable]:
        children: dict[str, Variable] = {}
        for index, child in enumerate(session.children(branch.parent, start, count), start):
            # Long keys that start alike are clipped to the same label.
            is_taken = branch.shown.get(child.name, child).path != child.path
            label = f"{child.name} #{index}" if is_taken else child.name
            children[label] = branch.shown[label] = child
        return children

    def _describe(self, label: str, variable: Variable) -> Json:
        described = {"name": label, "value": variable.value} | self.expansion(variable)
        if name := name_in_frame(variable):
            described["evaluateName"] = name
        return described


def name_in_frame(variable: Variable) -> str | None:
    """None for a part of a value, which has no name of its own."""
    match variable.path:
        case (*_, ("variable", name)):
            return variable_name(name)
        case (*_, ("variable", name), ("element", key)):
            return variable_name(f"{name}({key})")
    return None


def clipped(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[:_LONGEST_TEXT] + _ELLIPSIS


def _size(variable: Variable, offset: int = 0) -> Json:
    """Editors page only what is called indexed, so a large scope, dict or array is called that too."""
    size = variable.size - offset
    return {"indexedVariables": size} if variable.kind is Kind.LIST or size > _UNPAGED_SIZE else {}


def _fact(name: str, text: str) -> Json:
    hint = {"kind": "virtual", "attributes": ["readOnly"]}
    return {"name": name, "value": clipped(text), "variablesReference": 0, "presentationHint": hint}
