"""Threads, as an editor sees them."""

from machine import need_tcl_package


def test_each_thread_stops_and_goes_on_by_itself(launch):
    need_tcl_package("Thread", "tcl-thread")
    client = launch(
        """
        package require Thread
        foreach name {left right} {
            lappend ids [thread::create -joinable [list set name $name]\\n[string cat {
                set mine $name
                unset mine              ;# @stop
            }]]
        }
        foreach id $ids {thread::join $id}
        """,
        stop_at="stop",
    )
    client.event("stopped")
    assert {(each["threadId"], each["allThreadsStopped"]) for each in client.events("stopped")} == {
        (2, False),
        (3, False),
    }
    assert [each["id"] for each in client.request("threads")["threads"]] == [1, 2, 3]
    frames = [client.request("stackTrace", threadId=number)["stackFrames"][0] for number in (2, 3)]
    values = [client.request("evaluate", expression="mine", frameId=each["id"])["result"] for each in frames]
    assert sorted(values) == ["left", "right"]
    assert client.request("continue", threadId=3) == {"allThreadsContinued": False}
    client.take(lambda message: message.get("body") == {"reason": "exited", "threadId": 3})
    assert client.request("evaluate", expression="mine", frameId=frames[0]["id"])["result"] == values[0]
    client.request("continue", threadId=2)
    client.event("terminated")
