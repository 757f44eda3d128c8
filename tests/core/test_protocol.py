"""protocol.py and the agent's Tcl agree, and each part of the agent keeps to itself."""

import inspect
import re

import pytest

from tcldbg.interp import protocol, split
from tcldbg.interp.agent import USES, agent_source
from tcldbg.interp.binding import tcl_name
from tcldbg.interp.syntax import Document

DEFINERS = ("proc", "callback", "reentrantCallback")


def methods(kind):
    return {
        tcl_name(name): [tcl_name(each) for each in inspect.signature(method).parameters][1:]
        for name, method in vars(kind).items()
        if not name.startswith("_")
    }


def statements(part, *names):
    return [each for each in Document(agent_source(part)).root.statements if each.name in names]


def procs(part):
    return {
        each.words[1].literal: [split(argument)[0] for argument in split(each.source_of(each.words[2]))]
        for each in statements(part, *DEFINERS)
    }


def calls_of_python():
    """Each as its name and its number of words, which is None where the text does not tell."""
    for part in USES:
        for command in Document(agent_source(part)).commands():
            words = [word.literal for word in command.words]
            start = next((i for i, word in enumerate(words[:2]) if word in ("call", "note", "halt")), None)
            if words[0] in ("::tcldbg::call", None) and words[1:2] in (
                ["records"],
                ["exiting"],
                ["mainBegins"],
            ):
                start = 0
            if words[0] == "list" and words[1:3] == ["call", "idle"]:
                start = 1
            elif start == 1 and words[0] != "protected":
                continue
            if start is not None and (name := words[start + 1]):
                name = f"stopAt{name[0].upper()}{name[1:]}" if words[start] == "halt" else name
                yield name, None if any(word.expanded for word in command.words) else len(words) - start - 2


@pytest.mark.parametrize("part", sorted(USES.keys() - {"library"}))
def test_each_request_is_a_proc_with_the_same_parameters(part):
    requests, defined = methods(getattr(protocol, part.title())), procs(part)
    assert requests
    assert {name: defined.get(name) for name in requests} == requests


def test_the_agent_makes_the_calls_that_are_listed_and_no_others():
    listed, made = methods(protocol.Calls), set(calls_of_python())
    assert {name for name, _ in made} == listed.keys()
    assert [(name, count) for name, count in made if count not in (None, len(listed[name]))] == []


@pytest.mark.parametrize("part", USES)
def test_a_part_uses_only_what_the_parts_below_it_export(part):
    for other, name in set(
        re.findall(rf"(?<![\w:])(?:::tcldbg::)?({'|'.join(USES)})::(\w+)", agent_source(part))
    ):
        if other != part:
            exported = [word.literal for each in statements(other, "namespace") for word in each.words]
            assert other in USES[part]
            assert name in exported
            assert name in procs(other)


@pytest.mark.parametrize("part", sorted(USES.keys() - {"core"}))
def test_a_part_leaves_the_cores_variables_alone(part):
    of_core = {each.words[1].literal for each in statements("core", "variable")}
    assert "busy" in of_core
    assert not of_core & set(re.findall(r"::tcldbg::(\w+)", agent_source(part)))
