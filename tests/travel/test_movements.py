"""Going back, and forward again, from a live program."""

import pytest

from tcldbg.session import Reason, SessionError

from machine import ROOT, need_tcl_package

SHOP = """
    proc double {x} {
        set twice [expr {$x * 2}]  ;# @doubles
        return $twice  ;# @returns
    }
    proc add {name amount} {
        upvar 1 $name sum  ;# @links
        incr sum $amount  ;# @adds
    }
    proc main {} {
        set total 0  ;# @first
        foreach price {1 2 3} {  ;# @loop
            set cost [double $price]  ;# @calls
            add total $cost  ;# @books
            set ::seen($price) $cost  ;# @sees
        }
        puts "total $total"  ;# @prints
        expr {$total / 0}  ;# @fails
    }
    main  ;# @main
"""

WALKS = {
    "procs": (SHOP, 25),
    "control": (
        """
        proc each {name items body} {upvar 1 $name item; foreach item $items {uplevel 1 $body}}
        namespace eval app {
            variable log {}
            proc walk {n} {
                variable log
                if {$n > 0} {walk [expr {$n - 1}]} else {lappend log bottom}
                switch $n {0 {lappend log zero} default {lappend log $n}}
            }
        }
        each word {a b} {
            try {app::walk 1; error $word} on error message {set last $message} finally {incr rounds}
        }
        set result [apply {{x} {incr x; return $x}} [clock microseconds]]
        eval {set evaluated $result}
        set end 1
        """,
        35,
    ),
    "objects and coroutines": (
        """
        oo::class create Stack {
            variable items
            constructor {} {set items {}}
            method push {item} {lappend items $item; return [llength $items]}
        }
        proc numbers {} {yield; for {set n 0} {1} {incr n} {yield [expr {rand() + $n}]}}
        coroutine next numbers
        set stack [Stack new]
        foreach round {1 2} {$stack push [next]}
        after 1 {set done [$stack push late]}
        vwait done
        set end 1
        """,
        19,
    ),
    "csv": (
        'package require csv\nset row [csv::split {a,"b ""c""",d}]\nputs [csv::join $row]\nset end 1',
        30,
    ),
    "textutil": (
        'package require textutil::adjust\nset a [textutil::adjust::adjust "aa bb cc dd" -length 5]\nset end 1',
        40,
    ),
}


def picture(journey):
    """The variables of a frame that `uplevel` or a coroutine hides cannot be seen in either direction."""
    frames = journey.stop.frames
    scopes = (scope for frame in frames for scope in journey.session.scopes(frame) if scope.name != "Globals")
    values = [{each.name: each.value for each in journey.session.children(scope)} for scope in scopes]
    location = frames[0].location
    return location.source.path, location.line, location.column, journey.stack, values


@pytest.mark.parametrize("name", WALKS)
def test_steps_backward_meet_what_steps_forward_did(name, live):
    text, count = WALKS[name]
    if is_of_tcllib := text.startswith("package require"):
        need_tcl_package(text.split()[2], "tcllib")
    journey = live(
        "set start 1  ;# @start\n" * (not is_of_tcllib) + text.replace("\n", ";# @required\n", is_of_tcllib),
        "required" if is_of_tcllib else "start",
    )
    if is_of_tcllib:
        journey.next()
    seen = []
    for _ in range(count):
        seen.append(picture(journey))
        journey.step()
    present = picture(journey)
    for expected in reversed(seen):
        journey.reverse_step()
        assert journey.is_past
        assert picture(journey) == expected
    for expected in seen[1:4]:
        journey.step()
        assert picture(journey) == expected
    journey.go_to(journey.session.timeline.length)
    assert (journey.is_past, picture(journey)) == (False, present)


def test_reverse_next_and_finish_stay_in_their_frames(live):
    journey = live(SHOP)
    assert journey.stop.reason is Reason.UNCAUGHT
    assert [journey.reverse_next() for _ in range(5)] == ["fails", "prints", "sees", "books", "calls"]
    assert [journey.step(), journey.step(), journey.reverse_finish()] == ["doubles", "returns", "calls"]
    assert [journey.step(), journey.reverse_next(), journey.value("price")] == ["doubles", "calls", "3"]
    assert [journey.next(), journey.step(), journey.finish()] == ["books", "links", "sees"]
    assert journey.reverse_finish() == "main"
    assert (journey.reverse_resume(), journey.stop.description) == ("main.tcl:1", "start of the recording")
    with pytest.raises(SessionError, match="start of the recording"):
        journey.reverse_step()
    assert (journey.resume(), journey.is_past, journey.stop.reason) == ("fails", False, Reason.UNCAUGHT)


def test_reverse_continue_honours_breakpoints_and_watchpoints(live):
    journey = live(SHOP)
    breakpoint = journey.break_at("doubles", condition="[file exists main.tcl] == 0")
    assert journey.reverse_resume() == "doubles"
    assert "the past cannot" in journey.stop.description
    journey.update(breakpoint, condition="[double $x] < 6")
    assert (journey.reverse_resume(), journey.value("x"), journey.stop.breakpoints) == (
        "doubles",
        "2",
        (breakpoint,),
    )
    journey.update(breakpoint, condition="", hit_condition="==3")
    assert (journey.resume(), journey.value("x")) == ("doubles", "3")
    journey.remove_breakpoints()
    watch = journey.watch("total", frame=journey.stop.frames[1], condition="$new < 6")
    assert (watch.text, watch.value) == ("main:total", "6")
    assert (journey.reverse_resume(), journey.stop.description) == ("adds", "sum: 0 -> 2")
    assert (journey.reverse_resume(), journey.stop.description) == ("first", "total: (unset) -> 0")
    assert (journey.resume(), watch.value) == ("loop", "0")


def test_origin_follows_links_elements_loops_and_arguments(live):
    journey = live(SHOP)
    assert (journey.origin("total"), journey.stop.description) == ("adds", "origin of total: 6 -> 12")
    assert (journey.origin(), journey.value("amount")) == ("adds", "4")
    assert (journey.origin("amount"), journey.value("price")) == ("books", "2")
    assert journey.origin("cost") == "calls"
    assert (journey.origin("::seen(1)"), journey.value("price")) == ("sees", "1")
    assert journey.origin("price") == "loop"
    assert journey.origin("nothing") == "loop"
    assert journey.log[-1] == "there is no variable nothing here"


def test_the_sample_leads_from_its_error_to_its_cause(live):
    journey = live((ROOT / "samples/stock.tcl").read_text())
    journey.origin("count")
    journey.origin("stock(tea)")
    assert (journey.stop.frames[0].name, journey.value("line")) == ("recount", "tea = 2O")


def test_an_evaluation_in_the_past_changes_nothing(live):
    journey = live(SHOP, "prints")
    assert journey.reverse_next() == "sees"
    assert journey.evaluate("set total [double 50]") == "100"
    assert "the past cannot" in journey.evaluate("open made.txt w")
    assert "the past cannot" in journey.evaluate("exec touch made.txt")
    assert (journey.reverse_next(), journey.next(), journey.value("total")) == ("books", "sees", "12")
    assert (journey.next(), journey.is_past, journey.value("total")) == ("prints", False, "12")
    assert not (journey.files.folder / "made.txt").exists()


def test_a_movement_beyond_the_present_goes_on_live(live):
    journey = live(SHOP, "returns")
    assert journey.reverse_finish() == "calls"
    assert (journey.next(), journey.is_past) == ("books", False)
    journey.break_at("prints")
    assert (journey.reverse_step(), journey.resume(), journey.is_past) == ("returns", "prints", False)
    assert (journey.reverse_next(), journey.value("total")) == ("sees", "12")


def test_a_change_to_the_live_program_is_part_of_its_past(live):
    journey = live(SHOP, "loop")
    journey.evaluate("set total [double [string length [clock seconds]]]")
    journey.run_to("sees")
    journey.session.set_value(journey.variables()["cost"], "changed")
    journey.run_to("prints")
    assert (journey.reverse_next(), journey.value("total"), journey.value("::seen(1)")) == (
        "sees",
        "32",
        "changed",
    )


def test_a_change_in_the_middle_of_a_statement_ends_the_recording(live):
    journey = live(SHOP, "doubles")
    journey.finish()
    journey.evaluate("expr {$total + 1}")
    assert journey.log == []
    journey.evaluate("set total 5")
    assert "changed in the middle of a statement" in journey.log[0]
    journey.run_to("prints")
    assert (journey.reverse_step(), journey.value("twice")) == ("returns", "2")
    assert (journey.step(), journey.is_past) == ("prints", False)


def test_the_output_is_what_had_been_printed_by_then(live):
    journey = live("puts one\nputs -nonewline stderr two\nputs three  ;# @three\nset end 1  ;# @end", "end")
    assert journey.reverse_step() == "three"
    assert journey.session.timeline.printed_since(0) == "one\ntwo"


def test_going_back_needs_a_recording(debug):
    with pytest.raises(SessionError, match="--record"):
        debug("set a 1").session.reverse_step()


def test_an_endless_evaluation_in_the_past_can_be_given_up(live):
    journey = live(SHOP, "prints")
    journey.reverse_next()
    assert journey.session.evaluate_expression("[while 1 {}]", seconds=0.1).value == "interrupted"
    assert journey.value("total") == "12"
