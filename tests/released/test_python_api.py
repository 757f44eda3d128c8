"""The names of docs/api.md, and the keywords that callers may use. tests/library/ has their behaviour."""

import inspect
from importlib import import_module

import pytest

import tcldbg.interp
from tcldbg.interp import Interp, Outcome, TclError

from machine import TCLSH

NAMES = """CommandEvent ExecutionEvent Frame Interp InterpEnded Outcome StartError TclError Trace VariableEvent
    split split_dict to_tcl"""
PARAMETERS = {
    "__init__": "tclsh cwd env",
    "close": "",
    "eval": "script",
    "call": "command arguments",
    "catch": "script",
    "source": "path encoding",
    "interrupt": "",
    "get": "name",
    "set": "name value",
    "unset": "name",
    "register": "name function",
    "trace_execution": "name ops callback",
    "trace_variable": "name ops callback",
    "trace_command": "name ops callback",
    "traces": "kind name",
}
FIELDS = {
    "ExecutionEvent": "op command location code result",
    "VariableEvent": "op name index",
    "CommandEvent": "op old_name new_name",
    "Frame": "type cmd line file proc lambda_ method class_ object level",
    "Outcome": "result options",
}
INFO = """args body cmdcount cmdtype commands complete constant consts coroutine default errorstack exists frame
    functions globals hostname level library loaded locals nameofexecutable patchlevel procs script
    sharedlibextension tclversion vars"""
CLASS_AND_OBJECT = "call definition filters forward methods methodtype mixins properties variables"
CLASS = "constructor definitionnamespace destructor instances subclasses superclasses"
OBJECT = "class_ creationid isa namespace vars"


def missing(names, owner):
    return [name for name in names.split() if not hasattr(owner, name)]


def first_parameters(function, like):
    """More may follow them."""
    names = [name for name in inspect.signature(function).parameters if name != "self"]
    return names[: len(like.split())]


def test_the_names_are_exported():
    assert missing(NAMES, tcldbg.interp) == []
    assert set(NAMES.split()) <= set(tcldbg.interp.__all__)


def test_the_path_that_the_page_shows_in_a_traceback():
    assert import_module("tcldbg.interp.errors").InterpEnded is tcldbg.interp.InterpEnded


@pytest.mark.parametrize("method", PARAMETERS)
def test_the_methods_of_an_interpreter(method):
    assert first_parameters(getattr(Interp, method), PARAMETERS[method]) == PARAMETERS[method].split()


@pytest.mark.parametrize("name", FIELDS)
def test_the_fields_of_a_record(name):
    assert first_parameters(getattr(tcldbg.interp, name), FIELDS[name]) == FIELDS[name].split()


def test_errors_outcomes_and_traces():
    error = TclError("failed", code=["MY", "CODE"], info="so far", options={"-errorline": 4})
    error.add_info(", and on")
    assert (error.code, error.info, error.line, error.stack) == (["MY", "CODE"], "so far, and on", 4, [])
    assert error.options["-errorcode"] == "MY CODE"
    assert missing("code result options", Outcome()) == []
    assert missing("remove __enter__ __exit__", tcldbg.interp.Trace) == []


def test_the_subcommands_of_info():
    with Interp(TCLSH) as tcl:
        assert missing(INFO, tcl.info) == []
        assert missing(f"{CLASS_AND_OBJECT} {CLASS}", tcl.info.class_) == []
        assert missing(f"{CLASS_AND_OBJECT} {OBJECT}", tcl.info.object) == []
