"""The text that takes a running loop up again at the start of a round, so that Tcl compiles it anew.

It is the frame's own text, line for line. While a flag is set, guards lead past all that has run already, down to
the round that is about to start. There the flag is cleared.
"""

import re
from collections.abc import Iterable
from itertools import takewhile
from typing import NamedTuple

from tcldbg.code.flow import loop_body
from tcldbg.interp.lists import fits_in_braces
from tcldbg.interp.protocol import (
    AGENT,
    EVALUATED,
    FIRST_ROUND,
    IS_FIRST_ROUND,
    ListInProgress,
    LoopInProgress,
    Reentry,
)
from tcldbg.interp.syntax import Command, Document, Role, Script, collapse_continuations
from tcldbg.interp.syntax.variables import command_writes
from tcldbg.interp.syntax.words import Word

from .instrument import Probes, command_quote, goes_before, probe_insertions, walk_quotes
from .walks import Walk, walks_of

_FLAG = f"{AGENT}debug::isReentering"
_IS_SET = f"[{AGENT}set {_FLAG}]"
_CLEAR = f"{AGENT}set {_FLAG} 0"
_UNLESS_SET = f"{AGENT}if {{!{_IS_SET}}} {{"
_PURE_CALL = re.compile(r"\[(?:llength|string length|dict size|array size|info exists) [^\[\]]*\]")
_MAY_ACT = re.compile(r"\[|(?<![$\w:])\w+\s*\(")

_Insertion = tuple[int, str]


class _Loop(NamedTuple):
    insertions: list[_Insertion]
    walked: LoopInProgress | None = None


class Rewritten(NamedTuple):
    reentry: Reentry
    quotes: dict[str, str]
    """From what errorInfo would quote of the new text to what it should."""


def can_reenter(loop: Command) -> bool:
    is_code = _is_code_of(loop.script.scope, loop.script)
    return loop.is_statement and is_code and _enter_loop(loop, is_innermost=True) is not None


def _is_code_of(scope: Script, script: Script) -> bool:
    """A proc may be defined in a word that could be data, such as a thread's script. Its live body then tells."""
    within = takewhile(lambda each: each is not scope, script.enclosing())
    return script.is_code or (scope.role is Role.DEFINITION and all(each.is_own_code for each in within))


def enclosing_loop(command: Command) -> Command | None:
    """The innermost loop of its frame that repeats this command."""
    own = takewhile(lambda each: each is not command.script.scope, command.script.enclosing())
    return next((each.owner for each in own if each.role is Role.LOOP), None)


def starts_round(statement: Command) -> bool:
    script = statement.script
    return (
        script.owner is not None and script is loop_body(script.owner) and statement is script.statements[0]
    )


def reentry(loop: Command, probes: Probes, to_the_end: bool) -> Rewritten | None:
    """With `to_the_end` it runs all that is left of the proc, and returns. Otherwise it runs this loop, and breaks."""
    scope = loop.script.scope
    path = [*takewhile(lambda each: each.script.scope is scope, loop.with_outer())] if to_the_end else [loop]
    if not all(each.is_statement for each in path):
        return None
    insertions: list[_Insertion] = []
    loops: list[LoopInProgress] = []
    for command, inner in zip(path, [None, *path], strict=False):
        entered = _enter_branch(command, inner.script) if inner and command.name == "if" else None
        entered = entered or _enter_loop(command, is_innermost=inner is None)
        if entered is None or (inner and command.name != "if" and inner.script is not loop_body(command)):
            return None
        insertions += entered.insertions
        loops += filter(None, [entered.walked])
    own = {
        each: tuple(filter(goes_before, texts)) if each in path else texts
        for each, texts in probes.items()
        if each.script.document is scope.document and _is_code_of(scope, each.script)
    }
    own.pop(path[-1], None)
    for command in path[:-1]:
        # Its own probe has run too.
        first = command.script.statements[0]
        # The present round would not be counted, so none is.
        counters = [each.counter for each in walks_of(command.script.owner)] if command.script.owner else []
        own[first] = (_UNLESS_SET, *(each for each in own.get(first, ()) if each not in counters))
        own[command] = (*own.get(command, ()), "};")
    start, end = path[-1].start, scope.end if to_the_end else loop.end
    insertions = [*probe_insertions(own), *insertions]
    text = _with(scope.document.text, start, end, insertions)
    before = scope.document.text[scope.start : start]
    if scope.owner:
        # errorInfo counts the lines of a body without its continuations.
        before, text = collapse_continuations(before), collapse_continuations(text)
    text = "\n" * before.count("\n") + text
    whole = f"{AGENT}return [{AGENT}if 1 {{{text}}}]" if to_the_end else f"{text};{AGENT}break"
    quotes = dict(_quotes(each, insertions) for each in path)
    quotes |= {probed: original for each in path for probed, original in walk_quotes(each).items()}
    return Rewritten(Reentry(whole, loops[::-1], [each.name for each in path], to_the_end), quotes)


def _quotes(command: Command, insertions: list[_Insertion]) -> tuple[str, str]:
    inside = [each for each in insertions if command.start < each[0] < command.end]
    guarded = _with(command.script.document.text, command.start, command.end, inside)
    form = collapse_continuations if command.script.scope.owner else str
    return command_quote(form(guarded)), command_quote(form(command.text))


def may_change_unseen(scope: Script, name: str, documents: Iterable[Document]) -> bool:
    """Whether this local may be written by another name: through a link, or by a proc that reaches into its caller."""
    bare = rf"(?<![$\w{{-]){re.escape(name)}\b|(?<!\$)\{{{re.escape(name)}\b"
    writes = sum(each == name for command in scope.commands() for _, each in command_writes(command))
    if len(re.findall(bare, scope.text)) > writes:
        return True
    for document in documents:
        offsets = document.offsets_of(r"\bup(?:var|level)\b")
        reaching = {command.script.scope for offset in offsets for command in document.commands_at(offset)}
        if any(
            each is not scope and each.role is not Role.FILE and re.search(bare, each.text)
            for each in reaching
        ):
            return True
    return False


def _with(text: str, start: int, end: int, insertions: list[_Insertion]) -> str:
    parts, position = [], start
    # A guard comes before the probe of the statement that it passes over.
    for offset, insertion in sorted(insertions, key=lambda each: (each[0], each[1] != _UNLESS_SET)):
        if start <= offset <= end:
            parts += [text[position:offset], insertion]
            position = offset
    return "".join([*parts, text[position:end]])


def _enter_branch(command: Command, taken: Script) -> _Loop | None:
    conditions = [
        word for word in command.words[1:] if word.end < taken.start and _is_condition(command, word)
    ]
    if not all(word.braced for word in conditions):
        return None
    is_else = any(conditions[-1].end < body.start < taken.start for body in command.bodies)
    insertions = []
    for word in conditions:
        guard = f"{_IS_SET} || (" if word is conditions[-1] and not is_else else f"!{_IS_SET} && ("
        insertions += [(word.start + 1, guard), (word.end - 1, ")")]
    return _Loop(insertions)


def _is_condition(command: Command, word: Word) -> bool:
    before = command.words[command.words.index(word) - 1]
    return before is command.words[0] or before.literal == "elseif"


def _enter_loop(loop: Command, is_innermost: bool) -> _Loop | None:
    words, body = loop.words, loop_body(loop)
    if body is None or not body.is_own_code:
        return None
    if loop.name == "while" and (words[1].braced or (words[1].literal or "").isalnum()):
        return _enter_counted(loop, None, words[1], is_innermost)
    if loop.name == "for" and words[1].braced and words[2].braced:
        return _enter_counted(loop, loop.bodies[0], words[2], is_innermost)
    return _enter_list(loop, walks, is_innermost) if (walks := walks_of(loop)) else None


def _enter_counted(loop: Command, start: Script | None, condition: Word, is_innermost: bool) -> _Loop:
    insertions = []
    if start and start.statements:
        insertions += [(start.statements[0].start, _UNLESS_SET), (start.statements[-1].end, "}")]
    text = loop.source_of(condition)
    if not condition.braced or (is_innermost and not _MAY_ACT.search(_PURE_CALL.sub("", text))):
        # It has just been found true, and will be again. A guard would cost each round.
        return _Loop([*insertions, _before_first_test(loop, start, _CLEAR)] if is_innermost else insertions)
    guard = f"{_IS_SET} || ("
    if is_innermost:
        # Each round asks, and Tcl finds a local several times sooner than a variable in a namespace.
        hand_over = f"{AGENT}if {{{_IS_SET}}} {{{AGENT}set {FIRST_ROUND} [{_CLEAR}]}}"
        insertions.append(_before_first_test(loop, start, hand_over))
        guard = f"[{IS_FIRST_ROUND}] ? [{AGENT}unset {FIRST_ROUND}] eq {{}} : ("
    return _Loop([*insertions, (condition.start + 1, guard), (condition.end - 1, ")")])


def _before_first_test(loop: Command, start: Script | None, command: str) -> _Insertion:
    """The flag must stay set until the start of a `for` has been passed over."""
    if start is None:
        return loop.start, f"{command};"
    return (start.statements[-1].end, f";{command}") if start.statements else (start.start, f"{command};")


def _enter_list(loop: Command, walks: list[Walk], is_innermost: bool) -> _Loop | None:
    """The new loop sets its variables again. The innermost has only just done that; another's may have changed."""
    text, body = loop.script.document.text, loop.bodies[-1]
    names = [name for each in walks for name in each.names]
    if not is_innermost and any(_may_write(body, name) for name in names):
        return None
    insertions, lists = [], []
    for walk in walks:
        start, end = walk.values.start, walk.values.end
        if not fits_in_braces(collapse_continuations(text[start:end])):
            return None
        rest = f"[{AGENT}debug::restOf {int(walk.is_dict)} {int(is_innermost and walk is walks[-1])}]"
        around = walk.probe[1:], EVALUATED[1][:-1]
        guard = f"[{AGENT}if {{{_IS_SET}}} {{{rest.join(around)}}} {{{around[0]}"
        insertions += [(start, guard), (end, f"{around[1]}}}]")]
        source = re.fullmatch(r"\$(\w+)", text[start:end])
        variable = source[1] if source and source[1] not in names and not _may_write(body, source[1]) else ""
        written = collapse_continuations(loop.source_of(walk.values)) if walk.values.braced else ""
        lists.append(ListInProgress(start, variable, written, 1 if walk.is_dict else len(walk.names)))
    return _Loop(insertions, LoopInProgress(lists, names, walks[0].is_dict, is_innermost))


def _may_write(body: Script, name: str) -> bool:
    return re.search(rf"(?<![$\w])(?:{name}|eval|source|with)\b|\b(?:set|unset) [$\[]", body.text) is not None
