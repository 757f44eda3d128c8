"""Return options in both directions."""

import pytest

from tcldbg.interp import Outcome, TclError, split, split_dict

from machine import bare


def failure(tcl, script):
    with pytest.raises(TclError) as raised:
        tcl.eval(script)
    return raised.value


def raising(exception):
    def function(*_):
        raise exception

    return function


def test_an_error_carries_what_catch_gives_in_tclsh(tcl):
    script = "proc a {} {uplevel 1 {b 1}}\nproc b {x} {throw {APP {two words}} boom}\n\na"
    error = failure(tcl, script)
    oracle = bare(input=f"set s {{{script}}}; catch $s message options; puts $options").stdout
    assert error.options == split_dict(oracle)
    assert (str(error), error.code, error.line) == ("boom", ["APP", "two words"], 4)
    assert error.info == tcl.get("errorInfo")
    assert error.info.endswith('(procedure "a" line 1)\n    invoked from within\n"a"')
    assert error.stack[0].kind == "INNER"
    assert error.stack[1:] == [("CALL", ["b", "1"]), ("UP", 1), ("CALL", ["a"])]
    assert error.__cause__ is None


def test_the_error_code_defaults_to_none_and_other_options_are_kept(tcl):
    error = failure(tcl, "return -code error -mine {a b} oops")
    assert (error.code, error.options["-mine"], error.info) == (["NONE"], "a b", "oops")


def test_a_syntax_error(tcl):
    error = failure(tcl, 'list\nset a "b')
    assert (str(error), error.line, error.stack[0].kind) == ('missing "', 2, "INNER")


def test_the_last_error_stays_in_its_variables(tcl):
    error = failure(tcl, "throw {A B} boom")
    tcl.register("f", lambda: tcl.info.frame(0))
    with tcl.trace_execution("f", "enter", id), tcl.trace_variable("x", "write", id):
        tcl.eval("f; set x 1")
    assert (tcl.get("errorCode"), tcl.get("errorInfo")) == ("A B", error.info)
    assert tcl.info.errorstack() == error.stack


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("break", 'invoked "break" outside of a loop'),
        ("continue", 'invoked "continue" outside of a loop'),
        ("return -code 7", "command returned bad code: 7"),
        ("return -level 2", "command returned bad code: 2"),
    ],
)
def test_other_codes_raise(tcl, script, message):
    assert str(failure(tcl, script)) == message


def test_catch_gives_the_options_of_any_code(tcl):
    outcome = tcl.catch("return -code break -level 2 -mine 1 value")
    assert (outcome.code, outcome.result) == (2, "value")
    assert outcome.options == {"-code": "3", "-level": "2", "-mine": "1"}
    assert [tcl.catch(script).code for script in ("list", "error x", "break", "continue")] == [0, 1, 3, 4]


def test_a_command_sets_return_options(tcl):
    tcl.register("stop", lambda: Outcome(options={"-code": "break"}))
    tcl.register("answer", lambda: Outcome([4, 2], {"-level": 1}))
    tcl.register("tagged", lambda: Outcome("v", {"-mine": [1, 2]}))
    assert tcl.eval("foreach i {1 2 3} {if {$i == 2} stop}; set i") == "2"
    assert tcl.eval("proc p {} {answer; error unreached}; p") == "4 2"
    assert tcl.eval("list [catch tagged r o] $r [dict get $o -mine]") == "0 v {1 2}"


@pytest.mark.parametrize("options", [{"-code": "nonsense"}, {"-level": -1}, {"-code": 1, "-errorcode": "{"}])
def test_invalid_options_are_an_error(tcl, options):
    tcl.register("bad", lambda: Outcome("", options))
    error = failure(tcl, "bad")
    assert error.code[:2] == ["TCL", "RESULT"] and "tcldbg" not in error.info


def test_a_command_can_be_a_control_structure(tcl):
    tcl.register("run", tcl.eval)
    tcl.register("exactly", tcl.catch)
    assert tcl.eval("foreach i {1 2 3} {run {if {$i == 2} break}}; set i") == "2"
    assert tcl.eval("proc p {} {exactly {return early}; return late}; p") == "early"


def test_a_command_sets_the_error_code_and_info(tcl):
    error = TclError("no luck", ["APP", "a b", 3], info="first", options={"-mine": 1})
    error.add_info("\n    (with \0 more)")
    tcl.register("fail", raising(error))
    assert tcl.eval("try {fail x} trap {APP {a b}} {m o} {list $m [dict get $o -mine]}") == "{no luck} 1"
    assert tcl.get("errorCode") == "APP {a b} 3"
    assert tcl.get("errorInfo") == (
        'first\n    (with \0 more)\n    (Python command "fail")\n    invoked from within\n"fail x"\n'
        '    ("try" body line 1)'
    )


def test_a_command_adds_to_an_error_that_passes_through(tcl):
    def section(body):
        try:
            tcl.eval(body)
        except TclError as error:
            error.add_info(f'\n    ("section" body line {error.line})')
            assert tcl.info.errorstack() == error.stack
            raise

    tcl.register("section", section)
    error = failure(tcl, "proc in {} {throw A x}\nproc out {} {section {\nin}}\nout")
    assert error.info.endswith(
        '"in"\n    ("section" body line 2)\n    (Python command "section")\n    invoked from within\n'
        '"section {\nin}"\n    (procedure "out" line 1)\n    invoked from within\n"out"'
    )
    assert (error.code, error.line) == (["A"], 4)
    assert error.stack[1:] == [("CALL", ["in"]), ("CALL", ["out"])]


def test_the_error_line_is_an_option(tcl):
    tcl.register("fail", raising(TclError("x", options={"-errorline": 7})))
    assert failure(tcl, "\nfail").line == 2
    assert failure(tcl, "\nfail").__cause__.line == 7


def test_an_os_error_becomes_the_posix_code_that_tcl_gives(tcl, tmp_path):
    tcl.register("size", lambda name: (tmp_path / name).stat().st_size)
    error = failure(tcl, "size absent")
    assert error.code == failure(tcl, f"open {tmp_path}/absent").code
    assert error.code == ["POSIX", "ENOENT", "no such file or directory"]
    assert str(error) == f'"{tmp_path}/absent": no such file or directory'
    assert isinstance(error.__cause__, FileNotFoundError)


@pytest.mark.parametrize("exception", [ValueError("bad {"), OSError("bad {")])
def test_another_exception_becomes_an_error_and_stays_the_cause(tcl, exception):
    tcl.register("fail", raising(exception))
    name = type(exception).__name__
    error = failure(tcl, "proc p {} {try fail on error {m o} {return -options $o $m}}; p")
    assert (str(error), error.code) == (f"{name}: bad {{", ["PYTHON", name, "bad {"])
    assert error.__cause__ is exception
    assert split(tcl.eval("catch fail; set errorCode"))[0] == "PYTHON"


def test_a_caught_exception_is_not_the_cause_of_a_later_error(tcl):
    tcl.register("fail", raising(ValueError("x")))
    assert failure(tcl, "catch fail message; error $message").__cause__ is None


def test_the_wrong_number_of_words_is_an_error(tcl):
    tcl.register("one", lambda word: word)
    assert isinstance(failure(tcl, "one").__cause__, TypeError)


@pytest.mark.parametrize(
    ("kind", "name", "op"),
    [
        ("variable", "::x", "write"),
        *(("execution", "p", op) for op in ("enter", "leave", "enterstep", "leavestep")),
    ],
)
def test_a_failing_trace_shows_nothing_of_the_agent(tcl, kind, name, op):
    exception = KeyError("k")
    tcl.eval("proc p {args} {set ::x 1}")
    getattr(tcl, f"trace_{kind}")(name, op, raising(exception))
    error = failure(tcl, f"p {'x' * 200}")
    assert error.__cause__ is exception
    assert '(Python callback "function")' in error.info
    assert "tcldbg" not in str(error.options) + str(tcl.info.errorstack())
