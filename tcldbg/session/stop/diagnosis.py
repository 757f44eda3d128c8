"""What the text and the live interpreter tell of an error, beyond Tcl's message."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from tcldbg.code.braces import Unpaired, never_closed, never_opened, stray_closers
from tcldbg.code.names import last_name
from tcldbg.code.source import Location, Source
from tcldbg.code.sources import Sources
from tcldbg.code.spelling import near_matches
from tcldbg.code.syntax_errors import SYNTAX_MESSAGE, UNFINISHED_FILE, Fault, fault_in
from tcldbg.interp.syntax import Command, Script
from tcldbg.interp.syntax.variables import command_reads, command_writes
from tcldbg.interp.wire import AgentError
from tcldbg.runtime.locator import Locator
from tcldbg.runtime.stack import Activation
from tcldbg.runtime.unwinding import Note

_NO_COMMAND = re.compile(r'invalid command name "(.*)"')
_NO_VARIABLE = re.compile(r'can\'t \w+ "([^(]*)(?:\(.*\))?": no such variable')
_NO_ELEMENT = re.compile(r'can\'t \w+ "([^(]*)\((.*)\)": no such element in array')
_NO_KEY = re.compile(r'key "(.*)" not known in dictionary')
_NO_CHOICE = re.compile(r'(?:bad|unknown|ambiguous)[\w ]* "(.*?)": (?:must|should) be (?:one of:? )?(.*)')
_USAGE = re.compile(r'wrong # args: should be "(.*)"')
_OPENERS = {"{": "brace", "[": "bracket", '"': "quote", "(": "parenthesis"}


def diagnose(
    message: str, frame: Activation, sources: Sources, locator: Locator
) -> tuple[Location | None, tuple[Note, ...]]:
    """For a syntax error the very character, and for any error the notes."""
    notes: list[Note] = []
    if command := frame.command:
        source = sources.of_command(command)
        if (SYNTAX_MESSAGE.match(message) or UNFINISHED_FILE in message) and (fault := fault_in(command)):
            return _character(source, fault.offset), (*_on_syntax(source, command, fault),)
        notes += _on_stray_brace(source, command)
    if message == "child killed: interrupt":
        notes.append(
            Note("at a console, Ctrl-C also reaches what `exec` runs. In the terminal UI it only pauses")
        )
    with suppress(AgentError):
        notes += _on_usage(message, frame, sources, locator) if not notes else ()
        notes += _on_names(message, frame) if not notes else ()
    return None, (*notes,)


def _on_syntax(source: Source, command: Command, fault: Fault) -> Iterator[Note]:
    text, here = source.text, _character(source, fault.offset)
    character = text[fault.offset]
    if fault.word_start is None:
        yield Note(f"the {_OPENERS[character]} at {_exactly(here)} is never closed")
        if character == "{" and text[fault.offset - 1] != "$":
            culprit = never_closed(source.document, fault.offset, command.script.end)
            if culprit.offset != fault.offset or culprit.disagrees_at:
                yield _on_unpaired(source, culprit)
        return
    opener = _character(source, fault.word_start)
    kind = _OPENERS[text[fault.word_start]]
    yield Note(f"the `{character}` at {_exactly(here)} touches the closing {kind} before it")
    if character == "}":
        yield _on_unpaired(source, never_opened(command, fault.offset))
    elif kind == "quote" and opener.line != here.line:
        yield Note(f"that quote ends the string that starts at {_exactly(opener)}", opener)


def _on_stray_brace(source: Source, command: Command) -> Iterator[Note]:
    """A brace too many ends a body early. What follows then runs out of its place, and can fail in any way."""
    for statement in (each for each in command.with_outer() if each.is_statement):
        for holder, closer in stray_closers(statement):
            culprit = never_opened(holder, closer)
            if culprit.offset <= statement.end:
                yield _on_unpaired(source, culprit)
            return


def _on_unpaired(source: Source, brace: Unpaired) -> Note:
    location = _character(source, brace.offset)
    subject = f"the `{source.text[brace.offset]}` at {_exactly(location)}"
    if brace.is_in_comment:
        return Note(f"{subject} is in a comment, where Tcl counts braces too", location)
    if source.text[brace.offset] == "}":
        return Note(f"by the indentation, {subject} has no `{{` of its own", location)
    evidence = f": line {brace.disagrees_at} is indented as if it had" if brace.disagrees_at else ""
    return Note(f"by the indentation, {subject} has no `}}`{evidence}", location)


def _on_usage(message: str, frame: Activation, sources: Sources, locator: Locator) -> Iterator[Note]:
    if (usage := _USAGE.fullmatch(message)) and (body := _callee(usage[1].split(), frame, locator)):
        location = sources.location(body.owner) if body.owner else None
        if location and location.source.path:
            yield Note(f"{body.name or usage[1].split()[0]} is defined at {location}", location)


def _callee(words: list[str], frame: Activation, locator: Locator) -> Script | None:
    interp, is_live = frame.interp, frame.reference is not None
    if is_live and (holder := interp.inspect.callee(frame.reference, words[:5])):
        body = locator.body(interp, interp.rewrite.describe_holder(holder))
        if body.owner:
            return body
    # Other object systems, `my`, and interpreters that cannot be asked: only the text tells.
    named = [
        body
        for index, word in enumerate(words[:2])
        for body in locator.origins.named(word)
        if _takes(body, words[index + 1 :])
    ]
    return named[0] if len(named) == 1 else None


def _takes(body: Script, usage: list[str]) -> bool:
    """Whether a usage message ends in this definition's parameters."""
    parameters = body.owner.source_of(body.owner.words[-2]) if body.owner else ""
    return all(word.strip("?") in parameters for word in usage if word not in ("?arg", "...?"))


def _on_names(message: str, frame: Activation) -> Iterator[Note]:
    if match := _NO_CHOICE.fullmatch(message):
        yield from _offer(match[1], re.split(r",? or |, | ", match[2]))
    if frame.reference is None:
        return
    agent, reference = frame.interp.inspect, frame.reference
    if match := _NO_COMMAND.search(message):
        yield from _offer(match[1], agent.command_names(reference))
    elif match := _NO_ELEMENT.fullmatch(message):
        yield from _offer(match[2], agent.element_names(reference, match[1]))
    elif match := _NO_KEY.fullmatch(message):
        commands = frame.command.commands() if frame.command else ()
        names = {name for each in commands for _, name in (*command_reads(each), *command_writes(each))}
        yield from _offer(match[1], agent.dictionary_keys(reference, sorted(names)))
    elif match := _NO_VARIABLE.fullmatch(message):
        yield from _on_variable(match[1], frame)


def _on_variable(name: str, frame: Activation) -> Iterator[Note]:
    agent = frame.interp.inspect
    scopes = agent.scope_names(frame.reference)
    shared = [*scopes.get("Namespace", ()), *scopes["Globals"]]
    if "::" in name:
        qualifier = name.removesuffix(last_name(name))
        members = agent.completions(frame.reference, "variable", qualifier)
        yield from _offer(name, (each.removeprefix("::") for each in (*members, *shared)))
    elif "Locals" not in scopes:
        yield from _offer(name, map(last_name, shared))
    elif outside := next((each for each in shared if last_name(each) == name), None):
        declaration = "global" if outside == f"::{name}" else "variable"
        yield Note(f"{outside} exists: did you mean to declare `{declaration} {name}`?")
    else:
        yield from [*_offer(name, [*scopes["Locals"], *scopes.get("Links", ())])] or _offer(name, shared)


def _offer(name: str, known: Iterable[str]) -> Iterator[Note]:
    if matches := near_matches(name, known):
        yield Note(f"did you mean {' or '.join(f'`{each}`' for each in matches)}?")


def _character(source: Source, offset: int) -> Location:
    line, column = source.document.position(offset)
    return Location(source, line, column, line, column + 1)


def _exactly(location: Location) -> str:
    return f"{location}:{location.column}"
