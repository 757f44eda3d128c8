"""The syntax tree. Bodies are parsed when first asked for, so a huge file costs only what is looked at."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from operator import attrgetter

from .lazy import lazy
from .roles import CLASS_BODIES, CLASS_EDITORS, CLASS_MAKERS, Role, roles_of
from .words import MAX_NESTING, Scanner, Span, Word, collapse_continuations

_LARGE_SCRIPT = 50_000
_OWN_FRAME = (Role.FILE, Role.DEFINITION, Role.NAMESPACE, Role.DECLARATION, Role.DEFERRED)
_COMMENT_LINE = re.compile(r"[ \t]*#")
_LINE_END = re.compile(r"(?<!\\)\n")
_START, _END = attrgetter("start"), attrgetter("end")
_DEFINED_NAME = re.compile(r"\bproc[ \t]+(?:\S*::)?(\w+)[ \t]")


@cache
def _simple_command() -> re.Pattern[str]:
    """Matches a whole command of the plain kind that fills generated files, much faster than the scanner."""
    braced = r"\{(?:[^{}\\]++|\\.|\{[^{}\\]*+\})*+\}"
    plain = r'[^\s;\[\]$\\{}"]++|\$\w++(?!\(|:)'
    brackets = "(?!)"
    for _ in range(2):
        inner = rf'(?:{braced}|"[^"\[$\\]*+"|(?!#)(?:{plain}|{brackets})++)'
        brackets = rf"\[{inner}(?: ++{inner})*+\]"
    word = rf'(?:{braced}|"(?:[^"\[$\\]++|\\.|\$\w++(?!\(|:)|{brackets})*+"|(?:{plain}|{brackets})++)'
    return re.compile(rf"{word}(?:[ \t]++{word})*+(?=[ \t]*+[\n;])", re.S | re.A)


class Document:
    """A text of Tcl. Offsets count characters from 0; lines and columns count from 1."""

    def __init__(self, text: str, role: Role = Role.FILE) -> None:
        self.text = text
        self.root = Script(self, 0, len(text), role, None)
        self._paths: dict[int, list[Command]] = {}

    @lazy
    def _line_starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.text.split("\n"))]

    @lazy
    def redefined_names(self) -> frozenset[str]:
        """The names of this text's procs. Its own `time` or `try` may take data where Tcl's takes code."""
        text = self.text
        return frozenset(
            match[1]
            for match in _DEFINED_NAME.finditer(text)
            if not _COMMENT_LINE.match(text, text.rfind("\n", 0, match.start()) + 1)
        )

    @property
    def line_count(self) -> int:
        return len(self._line_starts) - 1 - (self.text[-1:] == "\n")

    def line_of(self, offset: int) -> int:
        return bisect_right(self._line_starts, offset)

    def position(self, offset: int) -> tuple[int, int]:
        line = self.line_of(offset)
        return line, offset - self._line_starts[line - 1] + 1

    def line_span(self, line: int) -> Span:
        """The offsets of a line, without its newline. Empty past the end of the text."""
        if not 1 <= line < len(self._line_starts):
            return len(self.text), len(self.text)
        return self._line_starts[line - 1], self._line_starts[line] - 1

    def line_text(self, line: int) -> str:
        return self.text[slice(*self.line_span(line))]

    def commands(self, start: int = 0, end: int | None = None) -> Iterator[Command]:
        """Every command that overlaps the range, at any depth, outer before inner."""
        return self.root.commands(start, len(self.text) if end is None else end, enter_frames=True)

    def commands_at(self, offset: int) -> list[Command]:
        """Those that overlap one offset, outer before inner. Searches for text ask about the same ones many times."""
        if offset not in self._paths:
            self._paths[offset] = [*self.commands(offset, offset)]
        return self._paths[offset]

    def commands_on_line(self, line: int) -> list[Command]:
        start, end = self.line_span(line)
        return [command for command in self.commands(start, end) if command.start >= start]

    def statement_for_line(self, line: int) -> Command | None:
        """Where a breakpoint on `line` goes: the statement that starts or continues there, else the next."""
        start, end = self.line_span(line)
        continued = None
        for command in self.commands(start):
            if not command.is_statement or (command.start >= start and _has_body_on_its_line(command)):
                continue
            if command.start >= start:
                if command.start <= end or continued is None:
                    return command
                break
            in_body = any(body.start <= end and start <= body.end for body in command.bodies)
            continued = None if in_body else command
        return continued

    def definitions(self) -> Iterator[Script]:
        """The bodies of named procs and methods."""
        for command in self.commands():
            yield from (body for body in command.bodies if body.role is Role.DEFINITION and body.name)

    def definitions_mentioning(self, word: str) -> list[Script]:
        """The definitions with `word` before their body. Parses only where that word stands."""
        found = (
            body
            for offset in self.offsets_of(re.escape(word) + r"(?!\w)")
            for command in self.commands_at(offset)
            for body in command.bodies
            if body.role is Role.DEFINITION and offset < body.start and body.name
        )
        return list(dict.fromkeys(found))

    def offsets_of(self, pattern: str) -> Iterator[int]:
        return (match.start() for match in re.finditer(pattern, self.text))


class Script:
    """A file or a body: a sequence of statements. `start` and `end` leave out the braces."""

    def __init__(self, document: Document, start: int, end: int, role: Role, owner: Command | None) -> None:
        self.document = document
        self.start = start
        self.end = end
        self.role = role
        self.owner = owner
        outer = owner.script if owner else None
        self.depth: int = owner.depth + 1 if owner else 0
        self.is_own_code: bool = owner is None or (
            document.text[start - 1] == "{" and role is not Role.UNKNOWN and not _is_handled_as_text(owner)
        )
        """Whether this text is code if the text around it is."""
        self.is_code: bool = self.is_own_code and (outer is None or outer.is_code)
        """Whether the parser can prove that this text is code, so that a probe may go into it."""
        self.is_written_definition = role is Role.DEFINITION
        self.scope: Script = self if outer is None or role in _OWN_FRAME else outer.scope
        """The file, definition or other body whose frame these statements run in."""
        self.comments: list[Span] = []
        """Filled in with `statements`."""

    @property
    def text(self) -> str:
        return self.document.text[self.start : self.end]

    def learn(self, role: Role, name: str) -> None:
        """A running program has shown what a word of unknown role is."""
        if self.role is Role.UNKNOWN:
            self.role, self.name = role, name
            self._move_to_scope(self.scope, self)

    def _move_to_scope(self, old: Script, new: Script) -> None:
        if self.scope is old:
            self.scope = new
            for statement in self.statements:
                for command in statement.commands():
                    for body in command.bodies:
                        body._move_to_scope(old, new)

    @lazy
    def value(self) -> str:
        """The text as Tcl holds it, for example in `info body`."""
        return collapse_continuations(self.text) if self.owner else self.text

    @lazy
    def statements(self) -> list[Command]:
        text, end = self.document.text, self.end
        scanner = Scanner(text, end)
        simple = _simple_command() if end - self.start > _LARGE_SCRIPT else None
        statements = []
        position = self.start
        while (position := scanner.skip_to_command(position, self.comments)) < end:
            if simple and (match := simple.match(text, position, end)):
                statements.append(Command(self, position, match.end(), None))
                position = match.end()
            else:
                words, position = scanner.command(position)
                statements.append(Command.of_words(self, words, None))
                if simple:
                    # Read again when they are needed: the words of a large file would fill the memory.
                    del statements[-1].words
        return statements

    def commands(
        self, start: int = 0, end: int = 1 << 62, *, enter_frames: bool = False
    ) -> Iterator[Command]:
        """The commands that overlap the range. Without `enter_frames`, only those that run in this frame."""
        for statement in self.overlapping(start, end):
            yield from statement.commands(start, end, enter_frames=enter_frames)

    def overlapping(self, start: int, end: int) -> Iterator[Command]:
        statements = self.statements
        for index in range(bisect_right(statements, start, key=_END), len(statements)):
            if statements[index].start > end:
                break
            yield statements[index]

    def enclosing(self) -> Iterator[Script]:
        """This script and those around it, innermost first."""
        script: Script | None = self
        while script:
            yield script
            script = script.owner.script if script.owner else None

    @lazy
    def name(self) -> str:
        """For a definition: `ns::proc`, or `Class method`. Empty for a lambda."""
        if self.role is not Role.DEFINITION or self.owner is None:
            return ""
        command = self.owner
        words = [command.source_of(word) for word in command.words[:-1]]
        if command.name == "itcl::body":
            return " ".join(self._qualify(words[1]).rsplit("::", 1))
        if command.name in ("snit::method", "snit::typemethod"):
            return f"{self._qualify(words[1])} {words[2]}"
        if command.name in CLASS_EDITORS:
            return f"{self._qualify(words[1])} {_member_name(words[2:])}"
        if command.script.role is Role.DECLARATION:
            return f"{self._qualify(_class_name(command))} {_member_name(words)}"
        return self._qualify(words[1]) if command.name == "proc" else ""

    def _qualify(self, name: str) -> str:
        for script in self.enclosing():
            if script.role is Role.NAMESPACE and script.owner and not name.startswith("::"):
                name = f"{script.owner.source_of(script.owner.words[2]).rstrip(':')}::{name}"
        return name.lstrip(":")


def _is_handled_as_text(owner: Command) -> bool:
    """snit edits the bodies that it is given, and compiles them in another interpreter."""
    in_class = owner.script.owner if owner.script.role is Role.DECLARATION else None
    return (in_class or owner).name.startswith("snit::")


def _is_quoted_lines(document: Document, word: Word) -> bool:
    """A body may be written in quotes, so that variables are put into it."""
    text = document.text
    return (
        text[word.start] == '"'
        and word.closed
        and not word.calls
        and _LINE_END.search(text, word.start, word.end) is not None
    )


def _is_bulk(document: Document, word: Word) -> bool:
    """Nobody writes this much code on one line."""
    return (
        word.end - word.start > _LARGE_SCRIPT
        and "\n" not in document.text[word.start + 2 : word.start + 5000]
    )


def _has_body_on_its_line(member: Command) -> bool:
    """Whoever breaks on a method that is written on one line means the method, and not its declaration."""
    bodies = member.bodies if member.script.role is Role.DECLARATION else []
    return any(
        body.role is Role.DEFINITION and body.statements and body.statements[0].line == member.line
        for body in bodies
    )


def _class_name(member: Command) -> str:
    for script in member.script.enclosing():
        owner = script.owner
        if owner and owner.name in CLASS_MAKERS | CLASS_BODIES | CLASS_EDITORS:
            return owner.source_of(owner.words[2 if owner.name in CLASS_MAKERS else 1])
    return ""


def _member_name(words: list[str]) -> str:
    keyword, *rest = words[1:] if words[0] in ("public", "protected", "private", "self") else words
    return keyword if keyword.endswith("structor") else rest[0]


class Command:
    """A statement, or a command in the brackets or expression of another (its `parent`)."""

    def __init__(self, script: Script, start: int, end: int, parent: Command | None) -> None:
        self.script = script
        self.start = start
        self.end = end
        self.parent = parent

    @classmethod
    def of_words(cls, script: Script, words: list[Word], parent: Command | None) -> Command:
        command = cls(script, words[0].start - 3 * words[0].expanded, words[-1].end, parent)
        command.words = words
        return command

    @lazy
    def words(self) -> list[Word]:
        return Scanner(self.script.document.text, self.end).command(self.start)[0]

    @property
    def text(self) -> str:
        return self.script.document.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.script.document.line_of(self.start)

    @property
    def name(self) -> str:
        """The first word without leading colons; empty if substitution decides it."""
        return (self.words[0].literal or "").lstrip(":")

    @property
    def depth(self) -> int:
        """How many bodies and brackets are around it."""
        return self.parent.depth + 1 if self.parent else self.script.depth

    @property
    def is_statement(self) -> bool:
        return self.parent is None

    @property
    def statement(self) -> Command:
        return self.parent.statement if self.parent else self

    @lazy
    def first_to_run(self) -> Command:
        """The leftmost, innermost command in its brackets; or itself."""
        return self.substitutions[0].first_to_run if self.substitutions else self

    @lazy
    def substitutions(self) -> list[Command]:
        """The commands in its words' brackets, which run before it."""
        return [Command.of_words(self.script, call, self) for word in self.words for call in word.calls]

    @property
    def bodies(self) -> list[Script]:
        return self._inner_code[0]

    @lazy
    def expressions(self) -> list[Word]:
        """Its braced expressions, each as one word without the braces."""
        text = self.script.document.text
        return [
            Scanner(text, word.end - word.closed).expression(word.start + 1) for word in self._inner_code[1]
        ]

    @lazy
    def children(self) -> list[Command | Script]:
        """Everything directly inside it, in the order of the text."""
        bodies, expressions = self._inner_code
        children: list[Command | Script] = [*self.substitutions, *bodies]
        if expressions:
            children += [
                Command.of_words(self.script, call, self) for word in self.expressions for call in word.calls
            ]
        return sorted(children, key=_START)

    def commands(
        self, start: int = 0, end: int = 1 << 62, *, enter_frames: bool = False
    ) -> Iterator[Command]:
        """Itself, then the commands inside it that overlap the range."""
        yield self
        for child in self.children:
            if child.end < start or child.start > end:
                continue
            if enter_frames or isinstance(child, Command) or child.scope is self.script.scope:
                yield from child.commands(start, end, enter_frames=enter_frames)

    def with_outer(self) -> Iterator[Command]:
        """Itself, then each command whose brackets or body it is in."""
        command: Command | None = self
        while command:
            yield command
            command = command.parent or command.script.owner

    def contains(self, other: Command) -> bool:
        return self.script.document is other.script.document and self.start <= other.start < self.end

    def source_of(self, word: Word) -> str:
        """A word's value if it is plain or braced, else its text."""
        if word.literal is not None:
            return word.literal
        return self.script.document.text[word.start + word.braced : word.end - (word.braced and word.closed)]

    @lazy
    def _inner_code(self) -> tuple[list[Script], list[Word]]:
        """Its bodies, and the words that are expressions."""
        bodies: list[Script] = []
        expressions: list[Word] = []
        words, document, name = self.words, self.script.document, self.name
        if (
            not (name == "catch" or any(word.braced or _is_quoted_lines(document, word) for word in words))
            or self.depth >= MAX_NESTING
        ):
            return bodies, expressions
        # A package that has its own `foreach` writes `::foreach` for Tcl's.
        may_be_own = name != "proc" and name == words[0].literal and name in document.redefined_names
        if may_be_own or any(word.expanded for word in words):
            name = ""
        roles = roles_of(name, [word.literal for word in words], self.script.role is Role.DECLARATION)
        for index, word in enumerate(words):
            if index not in roles and word.literal is not None and document.text[word.start] != '"':
                continue
            role = roles.get(index, Role.UNKNOWN)
            if role in (Role.BRANCH, Role.LOOP) and word.literal not in (None, "", "-"):
                # As in `if {$done} break`.
                quotes = document.text[word.start] == '"'
                if word.literal == document.text[word.start + quotes : word.end - quotes]:
                    bodies.append(Script(document, word.start + quotes, word.end - quotes, role, self))
            elif role not in (Role.DATA, Role.EXPRESSION) and _is_quoted_lines(document, word):
                bodies.append(Script(document, word.start + 1, word.end - 1, Role.UNKNOWN, self))
            if not word.braced or role is Role.DATA or (role is Role.UNKNOWN and _is_bulk(document, word)):
                continue
            if role is Role.EXPRESSION:
                expressions.append(word)
                continue
            inside = Scanner(document.text, word.end - word.closed)
            parts = [word]
            if role is Role.CASES:
                parts, role = inside.elements(word.start + 1)[1::2], Role.BRANCH
            elif role is Role.LAMBDA:
                parts, role = inside.elements(word.start + 1)[1:2], Role.DEFINITION
            bodies += [
                Script(document, part.start + 1, part.end - part.closed, role, self)
                for part in parts
                if part.braced
            ]
        return bodies, expressions
