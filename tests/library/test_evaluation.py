"""Scripts, commands, values, and commands written in Python."""

import subprocess
import sys

import pytest

import tcldbg.interp
from tcldbg.interp import Interp, TclError, split, split_dict, to_tcl

from machine import TCLSH, bare

AWKWARD = ["", "[exit]", "$x", "{", "}{", '"', "a\\", "a\\\n  b", "#", "a;b\n", "\0", "é😀", "{*}x", "\r\x1a"]


def test_eval_returns_the_last_result(tcl):
    assert tcl.eval("set a 6\nexpr {$a * 7}") == "42"
    assert tcl.eval("") == ""
    assert tcl.eval("return early; error late") == "early"


def test_arguments_stay_data(tcl):
    tcl.register("echo", lambda *words: words)
    assert split(tcl.call("list", *AWKWARD)) == AWKWARD
    assert split(tcl.call("echo", *AWKWARD)) == AWKWARD
    for text in AWKWARD:
        tcl.call("proc", f"p{text}", "", "return found")
        assert tcl.call(f"p{text}") == "found"
        tcl.set(f"v{text}", text)
        assert tcl.get(f"v{text}") == text
    assert tcl.call("string", "length", "a\0b") == "3"


def test_python_values_become_tcl_values(tcl):
    assert tcl.call("lindex", [1, ["a b", 2.5], None], 1, 0) == "a b"
    assert tcl.call("dict", "get", {"a b": {"on": True}}, "a b", "on") == "1"
    assert tcl.call("binary", "encode", "hex", b"\0\xff") == "00ff"
    assert split_dict(tcl.eval("dict create k {v w}")) == {"k": "v w"}
    assert to_tcl({"k": [1, 2]}) == "k {1 2}"


def test_a_large_value_goes_both_ways(tcl):
    text = "é {x} " * 300_000
    assert tcl.set("big", text) == text


def test_variables(tcl):
    tcl.set("a(x y)", [1, 2])
    assert tcl.get("a(x y)") == "1 2"
    tcl.set("-nocomplain", 1)
    tcl.unset("-nocomplain")
    with pytest.raises(TclError, match="no such variable"):
        tcl.get("-nocomplain")


def test_source_reads_a_file_in_its_encoding(tcl, tmp_path):
    path = tmp_path / "a [b].tcl"
    path.write_bytes(b"list \xe9 [info script]")
    assert split(tcl.source(path, encoding="iso8859-1")) == ["é", str(path)]


def test_a_script_sees_what_it_would_see_in_tclsh(tcl):
    script = """
        proc inner {} {error [list [info level] [info level 1]]}
        catch {inner} message options
        list [info level] [info coroutine] [info script] [catch {uplevel 1 list}] $message \\
            [dict get $options -errorstack] $::errorInfo [lsort [chan names]]
    """
    assert tcl.eval(script) == bare(input=f"puts -nonewline [eval {{{script}}}]").stdout


def test_starting_leaves_no_variables_behind(tcl, tmp_path):
    (tmp_path / "globals.tcl").write_text("puts [info globals]")
    assert sorted(tcl.info.globals()) == sorted(bare(tmp_path / "globals.tcl").stdout.split())


def test_a_python_command_evaluates_in_its_callers_frame(tcl):
    def double(name):
        tcl.set(name, int(tcl.get(name)) * 2)
        return [tcl.info.level(), tcl.info.level(0), tcl.eval("namespace current")]

    tcl.register("double", double)
    tcl.eval("namespace eval app {proc run {n} {list [double n] $n}}")
    assert tcl.call("app::run", 4) == "{1 {app::run 4} ::app} 8"
    assert not tcl.info.exists("n")


def test_python_and_tcl_recurse_through_each_other(tcl):
    tcl.register("down", lambda n: tcl.call("factorial", int(n) - 1))
    tcl.eval("proc factorial {n} {expr {$n ? $n * [down $n] : 1}}")
    assert tcl.call("factorial", 20) == "2432902008176640000"


def test_endless_recursion_is_an_error_and_the_interpreter_goes_on(tcl):
    tcl.register("again", lambda: tcl.call("again"))
    with pytest.raises(TclError, match="too many nested"):
        tcl.call("again")
    assert tcl.eval("info level") == "0"


def test_a_callback_cannot_yield_and_its_coroutine_goes_on(tcl):
    tcl.register("attempt", lambda script: tcl.catch(script).result)
    tcl.eval("proc body {} {yield [attempt yield]; attempt {info coroutine}}")
    assert tcl.eval("coroutine c body") == "cannot yield: C stack busy"
    assert tcl.call("c") == "::c"


def test_the_event_loop_calls_python(tcl):
    tcl.register("finish", lambda: tcl.set("done", tcl.info.level()))
    assert tcl.eval("after 1 finish; vwait done; set done") == "0"


def test_a_child_interpreter_has_no_time_limit(tcl):
    assert tcl.eval("interp create child; interp limit child time -seconds") == ""
    assert tcl.eval("child eval {after 60; for {set i 0} {$i < 1000} {incr i} {}; set i}") == "1000"


def test_a_script_may_replace_standard_commands(tcl):
    tcl.register("twice", lambda word: tcl.eval(f"string repeat {word} 2"))
    tcl.eval("foreach name {catch uplevel list lassign} {rename $name _$name; proc $name args {error no}}")
    assert tcl.call("twice", "ab") == "abab"


def test_what_is_not_callable_is_refused(tcl):
    with pytest.raises(TypeError, match="callable"):
        tcl.register("f", "puts")
    with pytest.raises(TypeError, match="callable"):
        tcl.trace_variable("x", "write", "puts")


def test_a_shell_with_commands_of_its_own_keeps_them(tmp_path):
    shell = tmp_path / "shell"
    (tmp_path / "host.tcl").write_text("interp alias {} vendor {} list own\nsource [lindex $argv 0]\n")
    shell.write_text(f'#!/bin/sh\nexec {TCLSH} {tmp_path}/host.tcl "$@"\n')
    shell.chmod(0o755)
    with Interp(shell) as tcl:
        tcl.register("relay", lambda: [tcl.call("vendor"), tcl.info.level(), tcl.info.frame(0).cmd])
        assert tcl.call("relay") == "own 0 relay"
        tcl.register("leave", sys.exit)
        with pytest.raises(SystemExit):
            tcl.call("leave")
        assert tcl.call("vendor") == "own"


def test_importing_the_package_loads_none_of_the_api():
    script = "import sys, tcldbg.interp; print([m for m in sys.modules if m.startswith('tcldbg.interp.')])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_every_public_name_exists():
    assert [getattr(tcldbg.interp, name).__name__ for name in tcldbg.interp.__all__] == tcldbg.interp.__all__
    assert not hasattr(tcldbg.interp, "Evaluator")
