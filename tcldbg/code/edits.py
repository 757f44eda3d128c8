"""What has become of a file's statements and definitions in an edited text."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import pairwise

from tcldbg.interp.syntax import Command, Document, Role, Script

_ALIKE = 0.55
_MOST_COMPARISONS = 2500
_COMPARED_LENGTH = 100
_UNCLOSED = {"{": "missing close-brace", '"': 'missing "'}


def counterpart(command: Command, other: Document) -> Command | None:
    """The same command in another version of its text, edited or not."""
    if command.script.document is other:
        return command
    if command.parent:
        parent = counterpart(command.parent, other)
        mine = [each for each in command.parent.children if isinstance(each, Command)]
        theirs = [each for each in parent.children if isinstance(each, Command)] if parent else []
        return theirs[mine.index(command)] if len(mine) == len(theirs) and command in mine else None
    script = script_counterpart(command.script, other)
    return _alignment(command.script, script).get(command) if script else None


def script_counterpart(script: Script, other: Document) -> Script | None:
    if script.owner is None:
        return other.root
    if script.name and script.is_written_definition:
        return definition_pairs(script.document, other).get(script)
    owner = counterpart(script.owner, other)
    if owner is None or owner.name != script.owner.name:
        return None
    if len(owner.bodies) == len(script.owner.bodies):
        return owner.bodies[script.owner.bodies.index(script)]
    return next((body for body in owner.bodies if body.text == script.text), None)


def first_not_run(statement: Command, other: Document) -> int:
    """For a top-level statement that has failed: the index in `other` of the first one after those that ran.

    So what was put in just before it runs too.
    """
    statements, aligned = statement.script.statements, _alignment(statement.script, other.root)
    ran = (aligned[each] for each in reversed(statements[: statements.index(statement)]) if each in aligned)
    last = next(ran, None)
    return other.root.statements.index(last) + 1 if last else 0


def first_after(statement: Command, other: Document) -> int:
    """The index in `other` of the first statement that follows this top-level one, or the place it was in."""
    if found := counterpart(statement, other):
        return other.root.statements.index(found) + 1
    return first_not_run(statement, other)


def line_in(other: Document, document: Document, line: int) -> int:
    """The line that `other` has for the statement of this line. Of one that is gone, that of the next."""
    if other is document:
        return line
    statement = document.statement_for_line(line)
    return _line_of(statement, other) if statement else min(line, other.line_count)


def _line_of(statement: Command, other: Document) -> int:
    siblings = statement.script.statements
    for each in siblings[siblings.index(statement) :]:
        if found := counterpart(each, other):
            return found.line
    if owner := statement.script.owner:
        return _line_of(owner.statement, other)
    statements = other.root.statements
    return statements[min(first_after(statement, other), len(statements) - 1)].line if statements else 1


def edited_statements(old: Document, new: Document) -> Iterator[Command]:
    """The top-level statements of `new` that `old` does not have as they are."""
    kept = {now for was, now in _alignment(old.root, new.root).items() if was.text == now.text}
    return (statement for statement in new.root.statements if statement not in kept)


def edits_outside_definitions(old: Document, new: Script) -> Iterator[Command]:
    """The statements that are new or changed, other than by a proc or a method that they define."""
    for statement in new.statements:
        was = counterpart(statement, old)
        if (was and was.text == statement.text) or any(map(_defines, statement.bodies)):
            continue
        commands = statement.commands(enter_frames=True)
        if any(_defines(body) for command in commands for body in command.bodies):
            for body in statement.bodies:
                yield from edits_outside_definitions(old, body)
        else:
            yield statement


def _defines(body: Script) -> bool:
    return body.role is Role.DEFINITION and bool(body.name)


def edited_words(old: Document, new: Document) -> Iterator[Script]:
    """The words of `old` that have changed and that may be bodies, which only a running program can tell."""
    for statement in edited_statements(new, old):
        for command in statement.commands(enter_frames=True):
            for body in command.bodies:
                now = script_counterpart(body, new) if body.role is Role.UNKNOWN else None
                if now and now.text != body.text:
                    yield body


@lru_cache(maxsize=64)
def definition_pairs(old: Document, new: Document) -> dict[Script, Script]:
    """By the body of each proc and method, its body in the other text. Those of one name pair up in order."""
    named: defaultdict[str, tuple[list[Script], list[Script]]] = defaultdict(lambda: ([], []))
    for side, document in enumerate((old, new)):
        for body in document.definitions():
            if body.is_written_definition:
                named[body.name][side].append(body)
    pairs: dict[Script, Script] = {}
    for before, after in named.values():
        indexes = _pair_up([each.text for each in before], [each.text for each in after])
        pairs |= {before[was]: after[now] for was, now in indexes}
    return pairs


def syntax_faults(script: Script) -> Iterator[tuple[Command, str]]:
    """The statements of a script that Tcl cannot split into words, each with Tcl's message."""
    text = script.document.text
    for statement in script.statements:
        words = statement.words
        if not words[-1].closed:
            yield statement, _UNCLOSED.get(text[words[-1].start], "missing close-bracket")
        for word, following in pairwise(words):
            if word.end == following.start:
                yield statement, f"extra characters after close-{'brace' if word.braced else 'quote'}"


@lru_cache(maxsize=256)
def _alignment(old: Script, new: Script) -> dict[Command, Command]:
    before, after = old.statements, new.statements
    pairs = _pair_up([each.text for each in before], [each.text for each in after])
    return {before[was]: after[now] for was, now in pairs}


def _pair_up(old: list[str], new: list[str]) -> Iterator[tuple[int, int]]:
    """Equal texts, and between those the texts that are alike."""
    # An edit is small, and a generated file too long to give to the matcher whole.
    shorter = min(len(old), len(new))
    head = next((index for index in range(shorter) if old[index] != new[index]), shorter)
    tail = next((index for index in range(shorter - head) if old[~index] != new[~index]), shorter - head)
    yield from ((index, index) for index in range(head))
    old_end, new_end = len(old) - tail, len(new) - tail
    for is_equal, was, now in _runs(old, new, range(head, old_end), range(head, new_end), str):
        # Procs and other long statements mostly keep their first line, and that is cheap to compare.
        for is_same, before, after in (
            [(True, was, now)] if is_equal else _runs(old, new, was, now, _first_line)
        ):
            yield from zip(before, after, strict=True) if is_same else _alike(old, new, before, after)
    yield from ((old_end + index, new_end + index) for index in range(tail))


def _runs(
    old: list[str], new: list[str], was: range, now: range, key: Callable[[str], str]
) -> Iterator[tuple[bool, range, range]]:
    """Two ranges cut into stretches, each with whether its keys are the same on both sides."""
    matcher = SequenceMatcher(None, [key(old[i]) for i in was], [key(new[j]) for j in now], len(was) > 2000)
    for tag, old_start, old_stop, new_start, new_stop in matcher.get_opcodes():
        yield tag == "equal", was[old_start:old_stop], now[new_start:new_stop]


def _first_line(text: str) -> str:
    return text.partition("\n")[0]


@lru_cache(maxsize=_MOST_COMPARISONS)
def _likeness(old: str, new: str) -> float:
    return SequenceMatcher(None, old[:_COMPARED_LENGTH], new[:_COMPARED_LENGTH]).ratio()


def _alike(old: list[str], new: list[str], was: range, now: range) -> Iterator[tuple[int, int]]:
    """The closest two, then the same on each side of them. What is left pairs up if there is as much of each."""
    if 1 < len(was) * len(now) <= _MOST_COMPARISONS:
        likeness, i, j = max((_likeness(old[i], new[j]), -i, -j) for i in was for j in now)
        if likeness >= _ALIKE:
            yield from _alike(old, new, range(was.start, -i), range(now.start, -j))
            yield -i, -j
            yield from _alike(old, new, range(1 - i, was.stop), range(1 - j, now.stop))
            return
    if len(was) == len(now):
        yield from zip(was, now, strict=True)
