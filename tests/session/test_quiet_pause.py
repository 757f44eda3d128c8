"""A pause in a loop finds its place by the variables that are written, and leaves the loop's compiled code alone."""

import pytest

from machine import need_c_library, need_program, wait_until

PROGRAM = """
    proc isOver {{}} {{
        return [file exists done]
    }}
    proc main {{}} {{
        lassign {{0 0}} rounds copy
        foreach item {{a b}} {{set rounds 0}}
        puts started; flush stdout
        {loop}
        puts ended
    }}
    main
"""
BODY = """
            incr rounds ;# @count
            set copy $rounds ;# @copy
            if {$rounds % 1000 == 0 && [isOver]} break ;# @test
"""
LOOPS = {
    "while": "while 1 {BODY}",
    "for": "for {set i 0} {1} {incr i} {BODY}",
    "foreach": "while {![isOver]} {foreach item [lrepeat 1000000 x] {BODY}}",
    "lmap": "while {![isOver]} {lmap item [lrepeat 1000000 x] {BODY}}",
    "in catch": "catch {while 1 {BODY}}",
    "global": "unset copy; global copy; set copy 0; while 1 {BODY}",
}
# How far `copy` is behind before each statement.
BEHIND = {"count": 0, "copy": 1, "test": 0}


@pytest.fixture
def steps(tmp_path, monkeypatch):
    log = tmp_path / "conversation"
    monkeypatch.setenv("TCLDBG_LOG", str(log))
    return lambda: log.read_text().count("commandStarts")


def running(debug, text, **options):
    program = debug(text, **options)
    program.let_run()
    wait_until(lambda: "started" in program.output)
    return program


def pause_in_body(program, steps):
    """On a busy machine a pause may run out of patience, and take the step trace."""
    for _ in range(20):
        before, mark = steps(), program.pause()
        if steps() == before and mark in BEHIND:
            return mark
        program.let_run()
    pytest.fail("each pause has used the step trace")


def end(program):
    (program.files.folder / "done").touch()
    return program.resume(), program.output


@pytest.mark.parametrize("kind", LOOPS)
def test_it_stops_before_a_statement_and_steps_on_from_there(debug, steps, kind):
    program = running(debug, PROGRAM.format(loop=LOOPS[kind].replace("BODY", BODY)))
    for _ in range(3):
        mark = pause_in_body(program, steps)
        assert program.stop.location.exact and program.value("$rounds - $copy") == str(BEHIND[mark])
        program.let_run()
    mark = pause_in_body(program, steps)
    if mark != "test":
        assert program.next() == {"count": "copy", "copy": "test"}[mark]
    assert end(program) == ("end", "started\nended\n")


def test_a_breakpoint_on_that_statement_is_hit_in_the_next_round(debug, steps):
    program = running(debug, PROGRAM.format(loop=LOOPS["while"].replace("BODY", BODY)))
    mark = pause_in_body(program, steps)
    rounds = int(program.value("rounds"))
    program.break_at(mark)
    assert (program.resume(), program.value("rounds")) == (mark, str(rounds + 1))


def test_of_two_loops_with_one_variable_it_shows_the_one_that_runs(debug):
    program = running(
        debug,
        """
        proc main {} {
            set sum 0
            foreach item {1 2} {
                incr sum $item
                set other $item
            }
            puts started; flush stdout
            foreach item [lrepeat 50000000 1] { ;# @loop
                incr sum [expr {$item}] ;# @body
            }
            foreach item {1 2} {
                set other $item
                incr sum $item
            }
        }
        main
        """,
    )
    assert program.pause() in ("loop", "body")


def test_a_write_from_elsewhere_is_not_taken_for_the_frames_own(debug):
    program = running(
        debug,
        """
        proc bump {} {
            uplevel 1 {incr count} ;# @uplevel
            upvar 1 count count ;# @upvar
            incr count ;# @incr
        }
        proc main {} {
            puts started; flush stdout
            set script {incr count} ;# @script
            eval $script
            while 1 {
                bump ;# @call
                eval $script ;# @eval
                if {$count < 0} { ;# @test
                    incr count
                    puts never ;# @never
                }
            }
        }
        main
        """,
    )
    for _ in range(5):
        assert program.pause() != "never"
        program.let_run()


def test_a_loop_with_dict_with(debug):
    body = "set table {copy 1}; dict with table {}\n" + BODY
    program = running(debug, PROGRAM.format(loop=LOOPS["while"].replace("BODY", body)))
    for _ in range(3):
        program.pause()
        program.let_run()
    program.pause()
    assert end(program) == ("end", "started\nended\n")


def test_in_a_host(debug, steps):
    need_program("sta", "opensta")
    need_c_library()
    text = PROGRAM.format(loop=LOOPS["foreach"].replace("BODY", BODY))
    program = running(debug, text, host="sta -no_splash -exit {}")
    mark = pause_in_body(program, steps)
    assert program.value("$rounds - $copy") == str(BEHIND[mark])
    assert end(program) == ("end", "started\nended\n")
