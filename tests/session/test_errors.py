import pytest

from tcldbg.session import Reason

from machine import bare

pytestmark = pytest.mark.every_transport

FAILING = """
    proc lookup {table key} {
        set tries 1
        dict get $table \\
            present
        dict get $table $key          ;# @fail
    }
    proc report {key} {
        set table {present 1}
        array set seen {a 1}
        BODY
    }
    puts [report absent]              ;# @top
"""
STACK = [("lookup", "fail"), ("report", "call"), ("(top level)", "top")]


@pytest.mark.parametrize(
    "body",
    [
        "lookup $table $key ;# @call",
        "try {\n lookup $table $key ;# @call\n} finally {\n catch {error other}\n}",
        "try {\n lookup $table $key ;# @call\n} trap {OTHER} {} {}",
        "catch {lookup $table $key} m o ;# @call\nreturn -options $o $m",
        "catch {lookup $table $key} m ;# @call\nerror $m $::errorInfo $::errorCode",
        "catch {lookup $table $key} m ;# @call\nerror $m",
        "catch {lookup $table $key} m ;# @call\nreturn -code error $m",
        "for {set i 0} {$i < 300} {incr i} {\n try {\n"
        " if {$i < 299} {throw OTHER x}; lookup $table $key ;# @call\n} trap OTHER {} {}\n}",
    ],
)
def test_an_uncaught_error_stops_at_the_failing_statement(debug, body):
    program = debug(FAILING.replace("BODY", body.replace("\n", "\n        ")))
    assert program.resume() == "fail"
    assert (program.stop.reason, program.stack) == (Reason.UNCAUGHT, STACK)
    assert program.locals(0) == {"table": "present 1", "key": "absent", "tries": "1"}
    assert program.locals(1)["seen"] == "a 1"
    assert program.stop.error.message == 'key "absent" not known in dictionary'
    assert program.resume() == "end"
    oracle = bare("main.tcl", cwd=program.files.folder)
    assert (program.exit_code, program.output) == (1, oracle.stderr)


def test_the_error_has_its_code_info_and_stack(debug):
    program = debug(FAILING.replace("BODY", "lookup $table $key"))
    program.resume()
    error = program.stop.error
    assert error.code == "TCL LOOKUP DICT absent"
    assert '(procedure "lookup" line 4)' in error.info
    assert "CALL {lookup {present 1} absent} CALL {report absent}" in error.stack


def test_evaluation_works_in_frames_that_are_gone(debug):
    program = debug(FAILING.replace("BODY", "lookup $table $key"))
    program.resume()
    assert program.evaluate("dict keys $table") == "present"
    assert program.evaluate("uplevel 1 {array get seen}") == "a 1"
    program.evaluate("set key present; set extra 5")
    assert program.evaluate("dict get $table $key") == "1"
    assert program.locals()["extra"] == "5"


def test_an_error_in_a_method_keeps_its_object(debug):
    program = debug(
        """
        oo::class create Account {
            variable balance
            constructor {} {set balance 5}
            method limit {} {return 7}
            method take {amount} {
                expr {$balance / $amount}    ;# @fail
            }
        }
        [Account new] take 0                 ;# @top
        """
    )
    program.resume()
    assert program.stack == [("Account take", "fail"), ("(top level)", "top")]
    assert program.evaluate("list $amount $balance [my limit]") == "0 5 7"


def test_an_error_in_a_sourced_file_and_a_coroutine(debug):
    program = debug(
        "source lib.tcl ;# @source\n",
        files={
            "lib.tcl": "proc gen {} {\n set n 1\n yield\n error late ;# @fail\n}\ncoroutine c gen\nc ;# @resume\n"
        },
    )
    program.resume()
    assert program.stack == [("gen", "fail"), ("(top level)", "resume"), ("(top level)", "source")]
    assert program.locals() == {"n": "1"}


def test_identical_statements_are_told_apart(debug):
    program = debug("proc f {} {\n set n 1\n expr {1 / $n}\n set n 0\n expr {1 / $n} ;# @second\n}\nf\n")
    assert program.resume() == "second"


HANDLED = """
    proc risky {code} {
        set local $code
        throw $code "it failed"      ;# @throw
    }
    foreach code {{A 1} {B 2} {B 2}} {
        try {risky $code} on error {message options} {puts [dict get $options -errorcode]}
    }
    catch {parray nothing}
"""


def test_handled_errors_do_not_stop(debug):
    program = debug(HANDLED)
    assert (program.resume(), program.exit_code) == ("end", 0)


@pytest.mark.parametrize(("pattern", "codes"), [("[AB] *", ["A 1", "B 2", "B 2"]), ("B *", ["B 2", "B 2"])])
def test_raised_errors_stop_on_request_in_their_live_frame(debug, pattern, codes):
    program = debug(HANDLED, stop_on_raised=pattern)
    for code in codes:
        assert program.resume() == "throw"
        assert (program.stop.reason, program.stop.error.code) == (Reason.RAISED, code)
        assert (program.value("local"), program.stop.error.message) == (code, "it failed")
    assert program.resume() == "end"
    assert program.output == "A 1\nB 2\nB 2\n"


@pytest.mark.parametrize(
    "handler", ["proc bgerror {message} {", "interp bgerror {} mine\nproc mine {message options} {"]
)
def test_a_background_error_stops_and_still_reaches_its_handler(debug, handler):
    program = debug(
        f"{handler} puts handled:$message; set ::done 1 }}\n"
        "proc tick {n} {\n error bad$n ;# @fail\n}\nafter 0 {tick 3}\nvwait done\n"
    )
    assert program.resume() == "fail"
    assert program.stop.error.in_background
    assert program.locals() == {"n": "3"}
    assert (program.resume(), program.output) == ("end", "handled:bad3\n")


def test_endless_recursion_stops_with_its_stack(debug):
    program = debug("proc down {n} {\n down [incr n] ;# @down\n}\ndown 0\n")
    assert program.resume() == "down"
    assert "too many nested evaluations" in program.stop.error.message
    assert len(program.stop.frames) > 900


def test_a_program_that_unsets_error_info_is_still_followed(debug):
    program = debug("catch {error a}\nunset errorInfo\nproc f {x} {\n error b ;# @fail\n}\nf 1 ;# @top\n")
    program.resume()
    assert program.stack == [("f", "fail"), ("(top level)", "top")]


def test_an_error_that_was_routine_until_it_escaped_still_has_its_stack(debug):
    program = debug(
        """
        proc check {n} {
            error "always the same" ;# @fail
        }
        proc main {} {
            for {set n 0} {$n < 700} {incr n} {catch {check $n}}
            check last ;# @call
        }
        main ;# @top
        """
    )
    program.resume()
    assert program.stack == [("check", "fail"), ("main", "call"), ("(top level)", "top")]
    assert program.value("n", frame=1) == "700"


def test_a_call_made_through_uplevel_adds_no_frame(debug):
    program = debug(
        """
        proc fail {} {
            error boom                ;# @fail
        }
        proc dispatch {name} {
            uplevel 1 [list $name]    ;# @dispatch
        }
        dispatch fail                 ;# @top
        """
    )
    program.resume()
    assert program.stack == [("fail", "fail"), ("dispatch", "dispatch"), ("(top level)", "top")]
