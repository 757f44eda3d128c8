"""The error hook passes over errors that a program handles all the time: in C if there is the library, else in Tcl."""

FREQUENT = """
    proc check {n code} {
        throw $code "cannot take $n, which is far too much"   ;# @throw
    }
    proc work {n code} {
        check $n $code                                        ;# @check
    }
    proc main {} {
        for {set n 0} {$n < 700} {incr n} {
            catch {work $n ROUTINE}
        }
        set ready 1                                           ;# @ready
        LAST                                                  ;# @last
    }
    main                                                      ;# @main
"""
STACK = [("check", "throw"), ("work", "check"), ("main", "last"), ("(top level)", "main")]


def test_one_that_is_not_handled_after_all_has_its_stack(debug):
    program = debug(FREQUENT.replace("LAST", "work 0 ROUTINE"))
    program.resume()
    assert [mark for _, mark in program.stack] == [mark for _, mark in STACK]


def test_another_error_code_from_the_same_command_keeps_its_locals(debug):
    program = debug(FREQUENT.replace("LAST", "work 5 RARE"))
    program.resume()
    assert (program.stack, program.locals()) == (STACK, {"n": "5", "code": "RARE"})


def test_stopping_on_raised_errors_ends_the_passing_over(debug):
    program = debug(FREQUENT.replace("LAST", "catch {work 5 ROUTINE}"), stop_at="ready")
    program.session.configure(stop_on_raised="*")
    assert (program.resume(), program.value("n")) == ("throw", "5")
