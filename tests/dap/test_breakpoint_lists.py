"""What the protocol adds to the scenarios of tests/session, which run over it too."""

import pytest

from tcldbg.session import SessionError

LOOP = """
    set total 0
    proc add {n} {
        array set seen {last 0}
        set twice [expr {$n * 2}]     ;# @twice
        # a comment                   ;# @comment
        set seen(last) $twice         ;# @seen
        incr ::total $twice           ;# @total
    }
    foreach n {1 2 3} {add $n}
    puts $total                       ;# @last
"""


def watch(client, *breakpoints):
    return client.request("setDataBreakpoints", breakpoints=list(breakpoints))["breakpoints"]


def info(client, parent, name):
    return client.request("dataBreakpointInfo", variablesReference=parent["variablesReference"], name=name)


def test_a_bad_breakpoint_says_why_and_spares_the_others(launch):
    client = launch(LOOP, stopOnEntry=True)
    states = client.set_breakpoints(
        {"path": str(client.files.main)},
        {"line": 99},
        {"line": 3, "hitCondition": "often"},
        {"line": 4, "condition": "[oops"},
        {"line": 10},
    )
    assert [state["verified"] for state in states] == [False, False, False, True]
    for state, cause in zip(states, ["ends at line 10", "not a hit count", "unclosed bracket"], strict=False):
        assert cause in state["message"]
    assert client.resume()["hitBreakpointIds"] == [states[3]["id"]]


def test_a_list_that_is_sent_again_keeps_ids_and_hit_counts(launch):
    client = launch(LOOP, stopOnEntry=True)
    first = client.break_at("comment", hitCondition=">=2")
    assert first["line"] == client.files.marks["seen"][1]
    client.resume()
    assert client.break_at("seen", hitCondition=">=2") == first
    client.resume()
    assert client.evaluate("n", "hover")["result"] == "3"


def test_a_function_breakpoint_is_verified_when_its_code_loads(launch):
    client = launch(
        "source lib.tcl\nadd 1\n", files={"lib.tcl": "proc add {n} {\n incr n\n}\n"}, stopOnEntry=True
    )
    (pending,) = client.request("setFunctionBreakpoints", breakpoints=[{"name": "add"}])["breakpoints"]
    assert not pending["verified"]
    client.resume()
    (event,) = client.events("breakpoint")
    placed = event["breakpoint"]
    assert (placed["id"], placed["verified"], placed["source"]["name"], placed["line"]) == (
        pending["id"],
        True,
        "lib.tcl",
        2,
    )


def test_code_without_a_file_takes_no_line_breakpoint(launch):
    client = launch("proc made {} [list set a 1]\nmade\n", stopOnEntry=True)
    client.request("setFunctionBreakpoints", breakpoints=[{"name": "made"}])
    client.resume()
    (state,) = client.set_breakpoints(client.frames()[0]["source"], {"line": 1})
    assert (state["verified"], state["message"]) == (
        False,
        "this code has no file: use a function breakpoint",
    )


@pytest.mark.parametrize(
    ("message", "logged"),
    [
        ("n={n} {$twice + 1} {seen(last)}", "n=2 5 0"),
        ("$n ${n} [expr {$n * 5}] {[string length {a b}]}", "2 2 10 3"),
        (r"\{n\} {} {open", "{n} {} {open"),
    ],
)
def test_a_log_message_takes_braces_and_substitutions(launch, message, logged):
    client = launch(LOOP, stopOnEntry=True)
    client.break_at("seen", logMessage=message, condition="$n == 2")
    client.resume("terminated")
    assert client.log == [logged]
    assert client.events("output")[0]["line"] == client.files.marks["seen"][1]


def test_data_breakpoints_from_the_variables_view(launch):
    client = launch(LOOP, stop_at="twice")
    client.set_breakpoints({"path": str(client.files.main)})
    scopes = client.scopes()
    element = info(client, client.children(scopes["Locals"])["seen"], "last")
    total = info(client, scopes["Globals"], "total")
    assert (element["canPersist"], total["canPersist"]) == (False, True)
    local, shared = watch(
        client,
        {"dataId": element["dataId"]},
        {"dataId": total["dataId"], "accessType": "read", "condition": "$new > 10"},
    )
    stop = client.resume()
    assert (stop["reason"], stop["description"]) == ("data breakpoint", "seen(last): 0 -> 2")
    assert stop["hitBreakpointIds"] == [local["id"]]
    assert client.resume()["hitBreakpointIds"] == [shared["id"]]
    assert client.frames()[0]["line"] == client.files.marks["last"][1]
    assert client.breakpoints[local["id"]]["message"] == "its frame has ended"


def test_what_cannot_be_a_data_breakpoint(launch):
    client = launch("set items {1 2 3}\nset a 1 ;# @here\n", stop_at="here")
    assert info(client, client.evaluate("items", "watch"), "0")["dataId"] is None
    (state,) = watch(client, {"dataId": "::items", "hitCondition": "2"})
    assert "no hit count" in state["message"]


def test_exception_filters_change_at_any_time(launch):
    client = launch("catch {throw {A 1} one}\nset a 1\nerror two\n", stopOnEntry=True)
    with pytest.raises(SessionError, match="no exception filter 'all'"):
        client.request("setExceptionBreakpoints", filters=["all"])
    with pytest.raises(SessionError, match="not stopped at an error"):
        client.request("exceptionInfo", threadId=1)
    client.request("setExceptionBreakpoints", filters=["raised"])
    assert client.resume()["text"] == "one"
    found = client.request("exceptionInfo", threadId=1)
    assert (found["exceptionId"], found["breakMode"]) == ("A 1", "always")
    client.request("setExceptionBreakpoints", filters=[])
    assert client.resume("exited") == {"exitCode": 1}
