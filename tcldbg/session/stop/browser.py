"""The live interpreter as a tree: namespaces, classes, objects, packages and files."""

import re

from tcldbg.code.names import last_name
from tcldbg.code.source import Location
from tcldbg.code.sources import Sources
from tcldbg.interp.protocol import Holder, Signature
from tcldbg.runtime.locator import Locator
from tcldbg.runtime.thread import Interpreter

from ..inspector import describe_traces
from ..model import Entry, EntryKind

_MOST_ENTRIES = 2000
_OF_TCL = re.compile(r"::(auto_|tcl[A-Z_]|tk_|unknown$|history$|parray$|pkg_)")
_GROUPS = ("Namespaces", "Classes", "Objects", "Packages", "Files")


class Browser:
    def __init__(self, interp: Interpreter, sources: Sources, locator: Locator) -> None:
        self._interp, self._sources, self._locator = interp, sources, locator

    def children(self, entry: Entry | None) -> list[Entry]:
        if entry is None:
            return [Entry(EntryKind.GROUP, name, "", (name,), has_children=True) for name in _GROUPS]
        match entry.key:
            case ("Namespaces",):
                return self._namespace("::")
            case ("namespace", name):
                return self._namespace(name)
            case ("Classes",):
                return [_class_entry(*row) for row in self._interp.inspect.browse_classes()]
            case ("class", name):
                return self._definitions(self._interp.inspect.browse_methods("class", name))
            case ("Objects",):
                return self._objects()
            case ("object", name):
                methods = self._definitions(self._interp.inspect.browse_methods("object", name))
                return self._variables(self._interp.variables.object_variables(name)) + methods
            case ("Packages",):
                rows = self._interp.inspect.browse_packages()
                return [Entry(EntryKind.PACKAGE, name, version, ("package", name)) for name, version in rows]
            case ("Files",):
                files = (
                    source for source in self._sources.loaded if not source.name.endswith("pkgIndex.tcl")
                )
                return [
                    Entry(EntryKind.FILE, source.name, "", ("file", source.path or "")) for source in files
                ]
        return []

    def definition(self, entry: Entry) -> Location | None:
        match entry.key:
            case ("file", path):
                return Location(self._sources.open(path), 1)
            case ("holder", kind, owner, member):
                definition = self._interp.rewrite.describe_holder(Holder(kind, owner, member))
                body = self._locator.body(self._interp, definition)
                return (
                    self._sources.location(body.owner)
                    if body.owner
                    else Location(self._sources.of(body.document), 1)
                )
            case ("object", name):
                return self._declaration(self._interp.inspect.class_of(name), "class")
            case ("class" | "namespace" | "package" as kind, name):
                return self._declaration(name, kind)
        return None

    def _declaration(self, name: str, kind: str) -> Location | None:
        tail = name if kind == "package" else last_name(name)
        prefix = {
            "class": r"(?:create|itcl::class)",
            "namespace": r"namespace\s+eval",
            "package": r"package\s+provide",
        }[kind]
        for source in self._sources.searchable:
            for offset in source.document.offsets_of(rf"{prefix}\s+(?:\S*::)?{re.escape(tail)}\s"):
                return Location(source, source.document.line_of(offset))
        return None

    def _namespace(self, name: str) -> list[Entry]:
        children, procs, traced, variables = self._interp.inspect.browse_namespace(name)
        entries = [
            Entry(EntryKind.NAMESPACE, last_name(child), "", ("namespace", child), True) for child in children
        ]
        entries += sorted(self._definitions(procs), key=lambda entry: bool(_OF_TCL.match(entry.break_target)))
        for command, traces in traced:
            entries.append(
                Entry(
                    EntryKind.PROC,
                    last_name(command),
                    "(built in)",
                    ("command", command),
                    traces=describe_traces(traces),
                )
            )
        return entries + self._variables(variables)

    def _definitions(self, rows: list[Signature]) -> list[Entry]:
        entries = []
        for holder, arguments, traces in rows:
            kind, owner, member = holder
            name = last_name(owner) if kind == "proc" else member or kind
            entries.append(
                Entry(
                    EntryKind.PROC if kind == "proc" else EntryKind.METHOD,
                    name,
                    f"{{{arguments}}}",
                    ("holder", *holder),
                    break_target=owner if kind == "proc" else f"{owner} {name}",
                    traces=describe_traces(traces),
                )
            )
        return entries

    def _variables(self, names: list[str]) -> list[Entry]:
        names = names[:_MOST_ENTRIES]
        nodes = zip(names, self._interp.inspect.describe_variables(0, names), strict=True)
        return [
            Entry(
                EntryKind.VARIABLE,
                last_name(name),
                f"= {node.preview}",
                ("variable", name),
                traces=describe_traces(node.traces),
            )
            for name, node in nodes
            if node
        ]

    def _objects(self) -> list[Entry]:
        total, rows = self._interp.inspect.browse_objects(_MOST_ENTRIES)
        entries = [
            Entry(EntryKind.OBJECT, name, of_class, ("object", name), True, traces=describe_traces(traces))
            for name, of_class, traces in rows
        ]
        if total > len(entries):
            entries.append(Entry(EntryKind.GROUP, f"and {total - len(entries)} more", "", ("more",)))
        return entries


def _class_entry(name: str, superclasses: list[str], mixins: str) -> Entry:
    parents = [each for each in superclasses if each != "::oo::object"]
    parts = [f"superclass {' '.join(parents)}" if parents else "", f"mixin {mixins}" if mixins else ""]
    return Entry(EntryKind.CLASS, name, "; ".join(filter(None, parts)), ("class", name), has_children=True)
