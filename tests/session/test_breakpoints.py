import pytest

from tcldbg.session import Reason, SessionError

from machine import wait_until

pytestmark = pytest.mark.every_transport

LOOP = """
    proc total {limit} {
        set sum 0                 ;# @start

        # add them up
        for {set i 1} {$i <= $limit} {incr i} {   ;# @for
            incr sum $i           ;# @add
        }
        return $sum               ;# @return
    }
    set ready 1                   ;# @ready
    puts [total 6]                ;# @call
    puts done                     ;# @done
"""


def values_at_stops(program, name):
    return [program.value(name) for _ in iter(program.resume, "end")]


# Each way to plant a breakpoint: a shadow file, a redefinition, a running frame, and traces alone.
@pytest.fixture(params=["before loading", "after defining", "while running", "without probes"])
def loop(request, debug):
    stop_at = {"after defining": "ready", "while running": "start"}.get(request.param)
    return debug(LOOP, stop_at=stop_at, probes=request.param != "without probes")


def test_stops_each_time(loop):
    breakpoint = loop.break_at("add")
    assert values_at_stops(loop, "i") == ["1", "2", "3", "4", "5", "6"]
    assert (breakpoint.hits, loop.output) == (6, "21\ndone\n")


def test_condition(loop):
    loop.break_at("add", condition="$i % 2 == 0 && [string length $sum] == 1")
    assert values_at_stops(loop, "i") == ["2", "4"]


@pytest.mark.parametrize(("hit", "expected"), [("5", "56"), ("==2", "2"), ("%3", "36"), ("<3", "12")])
def test_hit_count(loop, hit, expected):
    loop.break_at("add", hit_condition=hit)
    assert "".join(values_at_stops(loop, "i")) == expected


def test_log_message_does_not_stop(loop):
    loop.break_at("add", log_message="i=$i sum=[set sum]", condition="$i > 4")
    assert loop.resume() == "end"
    assert loop.log == ["i=5 sum=10", "i=6 sum=15"]


@pytest.mark.session_only
def test_once(loop):
    loop.break_at("add", once=True)
    assert values_at_stops(loop, "i") == ["1"]
    assert not loop.session.breakpoints


def test_a_failing_condition_stops_and_says_why(loop):
    loop.break_at("return", condition="$nothing > 1")
    assert loop.resume() == "return"
    assert 'the condition {$nothing > 1} failed: can\'t read "nothing"' in loop.stop.description


def test_a_condition_can_change_in_a_running_loop(loop):
    breakpoint = loop.break_at("add", condition="$i == 2")
    loop.resume()
    loop.update(breakpoint, condition="$i == 5")
    assert values_at_stops(loop, "i") == ["5"]


def test_disable_and_enable(loop):
    breakpoint = loop.break_at("add", enabled=False)
    loop.break_at("for")
    assert loop.resume() == "for"
    loop.update(breakpoint, enabled=True)
    assert loop.resume() == "add"
    loop.update(breakpoint, enabled=False)
    assert loop.resume() == "end"


def test_in_a_callers_frame(loop):
    loop.break_at("add", once=True)
    loop.resume()
    loop.break_at("done")
    assert loop.walk(loop.resume) == ["done"]


def test_on_a_comment_moves_to_the_next_statement(debug):
    program = debug(LOOP)
    path, line = program.files.marks["start"]
    breakpoint = program.break_at_line(path, line + 1)
    assert (breakpoint.line, breakpoint.location.line) == (line + 1, line + 3)
    assert program.resume() == "for"


def test_on_the_entry_statement_stops_once(debug):
    program = debug("set a 1 ;# @a\nset b 2 ;# @b\n")
    program.break_at("a")
    program.break_at("b")
    assert program.walk(program.resume) == ["b"]


def test_stepping_onto_a_breakpoint_stops_once(debug):
    program = debug(LOOP)
    program.break_at("call")
    program.break_at("start", condition="1")
    assert [program.step() for _ in range(4)] == ["ready", "call", "start", "for"]


@pytest.mark.parametrize("stop_at", [None, "ready"])
@pytest.mark.parametrize("name", ["inner", "ns::inner", "::ns::inner", "Shape area", "Shape::area", "made"])
def test_on_a_proc_or_method(debug, name, stop_at):
    program = debug(
        """
        namespace eval ns {
            proc inner {} {
                return 1              ;# @inner
            }
        }
        oo::class create Shape {
            method area {} {
                return 2              ;# @area
            }
        }
        proc [string tolower MADE] {} "return 3"
        set ready 1                   ;# @ready
        puts [ns::inner][[Shape new] area][made]
        """,
        stop_at=stop_at,
    )
    program.break_on(name)
    expected = "no file:1" if name == "made" else name.replace(" ", ":").rpartition(":")[2]
    assert program.walk(program.resume) == [expected]
    assert program.output == "123\n"


def test_in_a_file_that_is_sourced_later_and_twice(debug):
    program = debug(
        "cd lib\nsource part.tcl\nsource ./part.tcl\n", files={"lib/part.tcl": "incr n ;# @part\n"}
    )
    breakpoint = program.break_at("part")
    assert not breakpoint.active
    assert program.walk(program.resume) == ["part", "part"]
    assert breakpoint.active


@pytest.mark.parametrize(
    "wrapping",
    [
        "proc include {path} {uplevel 1 [list source $path]}",
        "rename source real; proc source {args} {uplevel 1 [list real {*}$args]}; proc include {path} {source $path}",
        "rename source include",
    ],
    ids=["a caller", "a replacement", "renamed"],
)
def test_in_a_file_that_a_wrapper_of_source_loads(debug, wrapping):
    part = "proc f {} {\n    puts [file tail [info script]] ;# @inside\n}\nf ;# @top\n"
    program = debug(f"{wrapping}\ninclude part.tcl\n", files={"part.tcl": part})
    program.break_at("top")
    program.break_at("inside")
    assert program.walk(program.resume) == ["top", "inside"]
    assert program.output == "part.tcl\n"


def test_in_a_package_index(debug):
    index = "set version 1 ;# @index\npackage ifneeded tiny $version {package provide tiny 1}\n"
    program = debug("lappend auto_path lib\npackage require tiny\n", files={"lib/pkgIndex.tcl": index})
    program.break_at("index")
    assert program.walk(program.resume) == ["index"]


@pytest.mark.session_only
def test_by_a_bare_file_name_in_a_folder_not_known_yet(debug):
    program = debug("source lib/part.tcl\n", files={"lib/part.tcl": "\nincr n ;# @part\n"})
    breakpoint = program.session.breakpoints.add("part.tcl:1")
    assert breakpoint.location is None
    assert program.resume() == "part"


@pytest.mark.parametrize("loading", ["auto_mkindex lib", "pkg_mkIndex -lazy lib"])
def test_on_a_proc_that_only_an_index_knows(debug, loading):
    library = """
        package provide greeting 1
        namespace eval greeting {namespace export hello}
        proc greeting::hello {} {
            return hi ;# @hello
        }
    """
    program = debug(
        f"{loading}\nlappend auto_path lib\ncatch {{package require greeting}}\ngreeting::hello\n",
        files={"lib/greeting.tcl": library},
    )
    breakpoint = program.break_on("greeting::hello")
    assert breakpoint.location is None
    assert program.resume() == "hello"


@pytest.mark.parametrize(
    "definition",
    [
        "proc later {} {\n return 1 ;# @later\n}\nlater",
        "namespace eval ns {\nproc later {} {\n return 1 ;# @later\n}\nlater\n}",
        "oo::class create C {\nmethod m {} {\n return 1 ;# @later\n}\n}\n[C new] m",
        "namespace eval ns {\n set x 1 ;# @later\n}",
        "apply {{} {\n set x 1 ;# @later\n}}",
        "after 0 {\n set done 1 ;# @later\n}\nvwait done",
    ],
)
def test_in_code_that_the_running_file_has_yet_to_reach(debug, definition):
    program = debug(f"set a 1\nset b 2 ;# @early\n{definition}\n", stop_at="early")
    program.break_at("later")
    assert program.walk(program.resume) == ["later"]


def test_only_the_proc_on_that_line_among_twins(debug):
    program = debug(
        """
        namespace eval a {proc same {} {return 1}}
        namespace eval b {proc same {} {return 1}} ;# @b
        set ready 1 ;# @ready
        a::same; b::same
        """,
        stop_at="ready",
    )
    program.break_on("b::same")
    program.resume()
    assert program.stop.frames[0].name == "b::same"
    assert program.resume() == "end"


def test_a_braced_word_that_is_data_is_never_changed(debug):
    program = debug("set text {\n  line one ;# @data\n}\nputs $text\n")
    program.break_at("data")
    assert program.resume() == "end"
    assert program.output == "\n  line one ;# @data\n\n"


def test_redefinition_keeps_defaults_traces_imports_and_export_state(debug):
    program = debug(
        """
        namespace eval ns {
            namespace export add
            proc add {a {b 5}} {
                expr {$a + $b}        ;# @add
            }
        }
        namespace import ns::add
        trace add execution ns::add enter {apply {args {puts entered}}}
        trace add command ns::add delete {apply {args {puts deleted}}}
        oo::class create C {
            method hidden {} {
                return 1              ;# @hidden
            }
            unexport hidden
            method call {} {my hidden}
        }
        set ready 1                   ;# @ready
        puts [add 1]
        puts [info class methods C]
        [C new] call
        """,
        stop_at="ready",
    )
    program.break_at("add")
    program.break_at("hidden")
    assert program.walk(program.resume) == ["add", "hidden"]
    assert program.output == "entered\n6\ncall\n"


SPIN = """
    proc work {} {
        incr ::rounds         ;# @work
    }
    proc spin {} {
        puts spinning
        while 1 {
            work              ;# @spin
        }
    }
    spin
"""


@pytest.mark.parametrize("mark", ["work", "spin"])
def test_added_while_the_program_runs(debug, mark):
    program = debug(SPIN)
    program.let_run()
    wait_until(lambda: program.output)
    program.break_at(mark)
    assert program.wait() == mark


@pytest.mark.parametrize(
    ("code", "places"),
    [
        ("while 1 {}   ;# @here", {"here"}),
        ("proc f {} {\n set a 1\n while 1 {}   ;# @here\n}\nf", {"here"}),
        ("proc f {} {\n while 1 { ;# @loop\n incr a ;# @here\n}\n}\nf", {"loop", "here"}),
        ("vwait forever ;# @here", {"here"}),
        ("after 100000 ;# @here", {"here"}),
    ],
)
def test_pause(debug, code, places):
    program = debug(f"puts started\n{code}\n")
    program.let_run()
    wait_until(lambda: program.output)
    # A pause may come before the program has got to its loop.
    wait_until(lambda: program.pause() in places or program.let_run(), "a pause in the loop")
    assert program.stop.reason is Reason.PAUSE
    assert program.evaluate("expr {6 * 7}") == "42"


def test_restart_rereads_the_file_and_keeps_breakpoints_and_watches(debug):
    program = debug("set a 1\nputs old ;# @print\n")
    program.break_at("print")
    program.watch("a")
    assert program.walk(program.resume) == ["main.tcl:1", "print"]
    program.files.write("main.tcl", "set a 22\nputs newer ;# @print\n")
    program.restart()
    assert program.walk(program.resume) == ["main.tcl:1", "print"]
    assert program.output == "old\nnewer\n"


@pytest.mark.session_only
def test_a_file_edited_during_the_run_is_shown_as_loaded(debug):
    program = debug("set a 1\nset b 2 ;# @b\n", stop_at="b")
    program.files.main.write_text("# all new\n")
    source = program.session.sources.open("main.tcl")
    assert (source.line(1), source.has_changed) == ("set a 1", True)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("mian.tcl:1", "did you mean main.tcl?"),
        ("main.tcl:99", "ends at line 12"),
        ("main.tcl", "needs a line number"),
        ("main.tcl:x", "needs a line number"),
        ("main.tcl:0", "lines count from 1"),
    ],
)
@pytest.mark.session_only
def test_a_mistyped_breakpoint_says_what_is_wrong(debug, target, message):
    with pytest.raises(SessionError, match=message):
        debug(LOOP).session.breakpoints.add(target)


@pytest.mark.session_only
def test_a_file_elsewhere_is_awaited_though_one_here_has_a_like_name(debug):
    program = debug("source lib/main32.tcl", files={"lib/main32.tcl": "set a 1 ;# @loaded"})
    program.session.breakpoints.add("main32.tcl:1")
    assert program.resume() == "loaded"


def test_one_that_never_became_active_is_reported_with_near_matches(debug):
    program = debug(LOOP)
    program.break_on("totl")
    program.resume()
    assert program.log == [
        "breakpoint 1 (totl) never became active: no proc or method of that name was loaded (did you mean total?)"
    ]


def test_a_script_can_ask_to_stop(debug):
    program = debug("proc f {} {\n set a 1\n tcldbg::breakpoint ;# @ask\n set b 2 ;# @b\n}\nf\n")
    assert program.resume() == "ask"
    assert program.locals() == {"a": "1"}
    assert program.next() == "b"


def test_in_a_running_frame_after_calls_that_are_brief_and_then_are_not(debug):
    program = debug(
        """
        proc work {n} {
            for {set i 0} {$i < $n} {incr i} {incr ::done}
        }
        set ready 1                   ;# @ready
        foreach n {1 1 1 3000 1} {
            work $n
            if {$::done > 3000} {
                work 0                ;# @late
            }
        }
        """,
        stop_at="ready",
    )
    program.break_at("late")
    assert values_at_stops(program, "done") == ["3003", "3004"]


TWO_LOOPS = """
    proc work {how} {
        set n 0                         ;# @start
        foreach i {1 2} {incr n}
        set between $n                  ;# @between
        if {$how eq "leave"} {
            while 1 {return}
        }
        if {$how eq "recurse"} {work plain}
        foreach i {1 2} {
            incr n                      ;# @inside
        }
        set last $n                     ;# @last
        if {$n} {
            set nested $n               ;# @nested
        }
    }
    proc outer {how} {
        work $how
        set back 1                      ;# @back
    }
    outer [lindex $argv 0]
"""


@pytest.mark.parametrize(
    ("how", "marks", "stops"),
    [
        ("plain", ["last"], ["last"]),
        ("plain", ["nested"], ["nested"]),
        ("plain", ["between", "nested"], ["between", "nested"]),
        ("plain", ["inside", "last"], ["inside", "inside", "last"]),
        ("leave", ["last", "back"], ["back"]),
        ("recurse", ["last", "back"], ["last", "last", "back"]),
    ],
)
def test_added_beyond_the_loops_of_a_running_proc(debug, how, marks, stops):
    program = debug(TWO_LOOPS, stop_at="start", arguments=[how])
    for mark in marks:
        program.break_at(mark)
    assert program.walk(program.resume) == stops
