import pytest

from tcldbg.session import Reason, SessionError

from machine import wait_until

pytestmark = pytest.mark.every_transport


def stops(program):
    return [(mark, program.stop.description) for mark in iter(program.resume, "end")]


def test_a_global_that_does_not_exist_yet_through_aliases_and_unset(debug):
    program = debug(
        """
        proc bump {name} {
            upvar 1 $name alias
            incr alias                ;# @first
            if {$alias > 1} {
                incr alias 10         ;# @second
            }
        }
        set count 1                   ;# @set
        bump count
        unset count
        set count 7                   ;# @again
        """
    )
    program.watch("count")
    assert stops(program) == [
        ("set", "count: (unset) -> 1"),
        ("first", "alias: 1 -> 2"),
        ("second", "alias: 2 -> 12"),
        ("again", "count: (unset) -> 7"),
    ]


def test_a_loop_that_writes_after_a_statement_of_its_body_has(debug):
    program = debug(
        """
        foreach x {1 2} {   ;# @loop
            set x 5         ;# @body
        }
        """
    )
    program.watch("x")
    assert program.walk(program.resume) == ["loop", "body", "loop", "body"]


@pytest.mark.parametrize("when", ["call", "first"])
def test_a_variable_that_dict_with_sets(debug, when):
    program = debug(
        """
        proc f {} {
            global total
            set total 1             ;# @first
            set d {total 77}
            dict with d {list}      ;# @with
            return $total
        }
        puts [f]                    ;# @call
        """
    )
    program.run_to(when)
    program.watch("::total")
    assert program.walk(program.resume)[:2] == ["first", "with"]
    assert program.output == "77\n"


@pytest.mark.session_only
def test_read_unset_and_array_operations(debug):
    program = debug(
        """
        set x 1
        set a(k) 1
        proc f {} {
            global x a
            set y 0
            set y $x          ;# @read
            array names a     ;# @array
            unset x           ;# @unset
        }
        f
        """
    )
    program.watch("x", operations=["read", "unset"])
    program.watch("a", operations=["array"])
    assert stops(program) == [
        ("read", "x is read: 1"),
        ("array", "array a is accessed"),
        ("unset", "x: 1 -> (unset)"),
    ]


def test_a_namespace_variable_before_its_namespace_exists(debug):
    program = debug(
        "puts [namespace exists ns]\nnamespace eval ns {\n variable n 3 ;# @n\n}\nincr ns::n ;# @incr\n"
    )
    program.watch("ns::n")
    assert program.walk(program.resume) == ["n", "incr"]
    assert program.output == "0\n"


ARRAY = """
    puts [info exists a]
    set a(x) 1        ;# @x
    set a(y) 2        ;# @y
    upvar 0 a(y) y
    set a(x) 3        ;# @x2
    unset a
    set a(y) 4        ;# @y2
    set y 5           ;# @alias
"""


def test_a_whole_array(debug):
    program = debug(ARRAY.replace("set y 5", ""))
    program.watch("a")
    assert [text for _, text in stops(program)] == [
        "a(x): (unset) -> 1",
        "a(y): (unset) -> 2",
        "a(x): 1 -> 3",
        "a(y): (unset) -> 4",
    ]


def test_one_element_does_not_create_its_array(debug):
    program = debug(ARRAY.replace("set y 5", "upvar 0 a(y) z; set z 5"))
    program.watch("a(y)")
    assert stops(program) == [
        ("y", "a(y): (unset) -> 2"),
        ("y2", "a(y): (unset) -> 4"),
        ("alias", "z: 4 -> 5"),
    ]
    assert program.output == "0\n"


SUM = """
    proc sum {limit} {
        set total 0                   ;# @start
        for {set i 1} {$i <= $limit} {incr i} {
            if {$i % 2} {
                incr total $i         ;# @odd
            } else {
                incr total $i         ;# @even
            }
        }
        return $total
    }
    sum 3
    sum 1
"""


def test_a_local_ends_with_its_frame_and_says_so(debug):
    program = debug(SUM, stop_at="start")
    program.watch("total")
    assert program.walk(program.resume) == ["start", "odd", "even", "odd"]
    assert program.log[-1] == "watch w1 on total ended: sum has returned"
    assert not program.watches


def test_a_local_in_every_call(debug):
    program = debug(SUM)
    program.watch("sum:total")
    assert program.walk(program.resume) == ["start", "odd", "even", "odd", "start", "odd"]


@pytest.mark.parametrize(
    "condition", ["$new == 3 && $old == 1", "$total == 3", "[info exists limit] && $total == $limit"]
)
def test_condition(debug, condition):
    program = debug(SUM.replace("sum 1", ""))
    program.watch("sum:total", condition=condition.replace("[info exists limit] && ", ""))
    assert stops(program) == [("even", "total: 1 -> 3")]


@pytest.mark.parametrize("condition", ["", '$old ne "" && $new eq "$old!"'])
@pytest.mark.parametrize("variable", ["x", "x(key)"])
@pytest.mark.parametrize("nesting", ["f inner", "coroutine other f inner"])
def test_each_call_has_its_own_old_value(debug, nesting, variable, condition):
    program = debug(f"""
        proc f {{who}} {{
            set {variable} $who
            if {{$who eq "outer"}} {{{nesting}}}
            append {variable} ! ;# @again
        }}
        f outer
    """)
    program.watch("f:x", condition=condition)
    assert [text for mark, text in stops(program) if mark == "again"] == [
        f"{variable}: inner -> inner!",
        f"{variable}: outer -> outer!",
    ]


def test_a_failing_condition_stops_and_says_why(debug):
    program = debug("set x 1\n")
    program.watch("x", condition="$nothing")
    program.resume()
    assert program.stop.reason is Reason.WATCHPOINT
    assert 'failed: can\'t read "nothing"' in program.stop.description


def test_a_name_that_becomes_a_link_later(debug):
    program = debug(
        "proc f {} {\n set a 1 ;# @start\n global g\n upvar 0 a b\n set g 2 ;# @set\n}\nf\n", stop_at="start"
    )
    program.watch("g")
    with pytest.raises(SessionError, match="becomes a link at line 4"):
        program.watch("b")
    assert program.walk(program.resume) == ["set"]


@pytest.mark.session_only
def test_a_link_is_watched_where_it_lives(debug):
    program = debug(
        """
        proc inner {name} {
            upvar 1 $name alias
            set alias 2       ;# @inner
        }
        proc outer {} {
            set mine 1
            inner mine
            set mine 3        ;# @outer
        }
        outer
        """,
        stop_at="inner",
    )
    assert program.watch("alias").text == "mine"
    assert program.walk(program.resume) == ["inner", "outer"]


@pytest.mark.session_only
def test_expressions_refresh_at_each_stop(debug):
    program = debug("set a 1\nset a 2\nset b 0\nset c 0\n")
    watch = program.watch("$a * 10", stops=False)
    assert (watch.value, "no such variable" in watch.problem) == (None, True)
    assert [(watch.value, watch.changed) for _ in iter(program.step, "end")] == [
        ("10", True),
        ("20", True),
        ("20", False),
    ]


@pytest.mark.session_only
def test_an_endless_watch_expression_is_given_up(debug):
    program = debug("proc spin {} {while 1 {}}\nset a 1 ;# @a\n", stop_at="a")
    assert program.watch("[spin]", stops=False).problem == "interrupted"


@pytest.mark.session_only
def test_a_watched_variable_updates_while_running_with_a_bounded_history(debug):
    program = debug("proc f {} {\n while {[incr ::n] < 500} {} ;# @incr\n}\nf\nvwait forever\n")
    watch = program.watch("n", stops=False)
    program.let_run()
    wait_until(lambda: watch.value == "500")
    assert [change.new for change in watch.history] == [str(n) for n in range(401, 501)]
    assert watch.history[-1].location.line == program.files.marks["incr"][1]


def test_a_mistyped_watch_is_reported_at_the_end(debug):
    program = debug("set total 1\nputs $total\n")
    program.watch("totl")
    program.resume()
    assert program.log == [
        "watch w1 (totl) never became active: no such variable was set (did you mean total?)"
    ]
