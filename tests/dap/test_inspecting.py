import pytest

from tcldbg.session import SessionError

from machine import wait_until

VALUES = """
    set top 1
    proc show {name} {
        set items {a {b c} 4.50}
        set record [dict create x 1 y {2 3}]
        array set table {k v}
        puts "$name $items $record $table(k)"   ;# @here
    }
    show Ada
"""


def set_variable(client, parent, name, value):
    return client.request(
        "setVariable", variablesReference=parent["variablesReference"], name=name, value=value
    )


def test_scopes_and_values(launch):
    client = launch(VALUES, stop_at="here")
    scopes = client.scopes()
    assert (next(iter(scopes)), client.values(scopes["Globals"])["top"]) == ("Locals", "1")
    local = client.children(scopes["Locals"])
    assert {name: (each["type"], each["value"]) for name, each in local.items()} == {
        "name": ("scalar", "Ada"),
        "items": ("list", "a {b c} 4.50"),
        "record": ("dict", "x 1 y {2 3}"),
        "table": ("array", "k v"),
    }
    assert local["name"]["variablesReference"] == 0
    assert client.values(local["items"]) == {"0": "a", "1": "b c", "2": "4.50"}
    assert client.children(local["table"])["k"]["evaluateName"] == "table(k)"


def test_set_variable_takes_text_as_it_is(launch):
    client = launch(VALUES, stop_at="here")
    scope = client.scopes()["Locals"]
    assert set_variable(client, scope, "name", '[exit] "$x')["value"] == '[exit] "$x'
    local = client.children(scope)
    for name, key in (("items", "1"), ("record", "y"), ("table", "k")):
        set_variable(client, local[name], key, "new")
    with pytest.raises(SessionError, match="Locals has no absent"):
        set_variable(client, scope, "absent", "1")
    client.resume("exited")
    assert client.output() == '[exit] "$x a new 4.50 x 1 y new new\n'


def test_long_text_is_clipped_and_never_written_back_clipped(launch):
    client = launch(
        "proc f {} {\n set long [string repeat x 50000]\n set keys [dict create ${long}a 1 ${long}b 2]\n"
        " return ;# @here\n}\nf\n",
        stop_at="here",
    )
    scope = client.scopes()["Locals"]
    local = client.children(scope)
    assert local["long"]["value"] == "x" * 200 + "…"
    with pytest.raises(SessionError, match="long is shown clipped"):
        set_variable(client, scope, "long", "y" + local["long"]["value"])
    assert client.evaluate("long", "clipboard")["result"] == "x" * 50000
    first, _ = client.children(local["keys"])
    set_variable(client, local["keys"], first, "changed")
    assert client.evaluate("dict values $keys")["result"] == "changed 2"


def test_paging(launch):
    client = launch(
        "set big [lrepeat 3000000 x]\nlset big 2999999 last\n"
        "for {set i 0} {$i < 1500} {incr i} {set table($i) v$i}\nset done 1 ;# @here\n",
        stop_at="here",
    )
    big, table = client.evaluate("big", "watch"), client.evaluate("table", "hover")
    assert (big["indexedVariables"], table["indexedVariables"]) == (3000000, 1500)
    assert client.values(big, filter="indexed", start=2999998, count=100) == {
        "2999998": "x",
        "2999999": "last",
    }
    assert client.values(big, filter="named") == {}
    *shown, more = client.children(table).values()
    assert (len(shown), more["value"]) == (1000, "500 more")
    assert list(client.values(more).values()) == [f"v{i}" for i in range(1000, 1500)]


def test_the_stack_in_pages(launch):
    client = launch(
        "proc down {n} {\n if {$n} {down [expr {$n - 1}]}\n return ;# @here\n}\ndown 50\n", stop_at="here"
    )
    page = client.request("stackTrace", threadId=1, startFrame=49, levels=20)
    assert page["totalFrames"] == 52
    assert [frame["name"] for frame in page["stackFrames"]] == ["down", "down", "(top level)"]
    assert client.evaluate("n", "hover", page["stackFrames"][0])["result"] == "49"


def test_a_script_in_the_console_and_an_expression_elsewhere(launch):
    client = launch(VALUES, stop_at="here")
    assert client.evaluate("string toupper $name")["result"] == "ADA"
    assert client.evaluate("[llength $items] * 2", "watch")["result"] == "6"
    assert client.evaluate("$name", "hover")["result"] == client.evaluate("name", "hover")["result"] == "Ada"
    assert client.values(client.evaluate("list 1 2")) == {"0": "1", "1": "2"}
    assert client.request("evaluate", expression="info level", context="repl")["result"] == "0"
    with pytest.raises(SessionError, match='invalid command name "name"'):
        client.evaluate("name")
    with pytest.raises(SessionError, match="no such variable"):
        client.evaluate("exit", "hover")


def test_any_text_stays_text(launch):
    client = launch(
        'set text "\\"\\\\\\n\\0\\x1b\\u2028\\u00e9{"\nset half \\ud800\nset a 1 ;# @here\n', stop_at="here"
    )
    assert client.evaluate("text", "watch")["result"] == '"\\\n\0\x1b\u2028é{'
    assert client.evaluate("half", "watch")["result"] == "\ufffd"
    assert client.evaluate("set smile 😀")["result"] == "😀"


@pytest.mark.parametrize("way", ["cancel", "pause", "watch"])
def test_an_endless_evaluation_is_interrupted(launch, way):
    client = launch("proc spin {} {puts spinning; while 1 {}}\nset a 1 ;# @here\n", stop_at="here")
    text, context = ("[spin]", "watch") if way == "watch" else ("spin", "repl")
    number = client.send("evaluate", expression=text, context=context)
    wait_until(client.output)
    if way != "watch":
        client.request(way, requestId=number, threadId=1)
    with pytest.raises(SessionError, match="interrupted"):
        client.response(number)
    assert client.resume("exited") == {"exitCode": 0}


def test_completions(launch):
    client = launch(VALUES, stop_at="here")

    def complete(text, **position):
        return client.request("completions", text=text, frameId=client.frames()[0]["id"], **position)[
            "targets"
        ]

    assert complete("puts 😀$rec tail", column=12) == [{"label": "record", "start": 9, "length": 3}]
    assert [target["label"] for target in complete("set a 1\nsho", line=2, column=4)] == ["show"]


def test_references_of_an_earlier_stop_are_refused(launch):
    client = launch("set a 1\nset b 2\nvwait forever\n", stopOnEntry=True)
    frame, scope = client.frames()[0], client.scopes()["Globals"]
    client.request("next", threadId=1)
    client.event("stopped")
    for ask in (lambda: client.scopes(frame), lambda: client.children(scope)):
        with pytest.raises(SessionError, match="belongs to an earlier stop"):
            ask()
    client.request("continue", threadId=1)
    with pytest.raises(SessionError, match="the program is running"):
        client.frames()


def test_positions_count_as_the_editor_does(launch):
    client = launch(
        "# first\nset a 😀; set b 2\n",
        stopOnEntry=True,
        encoding="utf-8",
        abilities={"linesStartAt1": False, "columnsStartAt1": False},
    )
    assert client.set_breakpoints({"path": str(client.files.main)}, {"line": 0})[0]["line"] == 1
    client.request("next", threadId=1)
    client.event("stopped")
    frame = client.frames()[0]
    assert [frame[key] for key in ("line", "column", "endLine", "endColumn")] == [1, 10, 1, 17]


def test_loaded_sources_and_a_file_that_was_edited(launch):
    client = launch("source lib.tcl\nsource lib.tcl\nset a 1 ;# @here\n", "here", {"lib.tcl": "set b 2\n"})
    sources = client.request("loadedSources")["sources"]
    assert sources == [
        {"name": name, "path": str(client.files.folder / name)} for name in ("main.tcl", "lib.tcl")
    ]
    assert client.events("loadedSource") == [{"reason": "new", "source": source} for source in sources]
    client.files.main.write_text("# all new\n")
    source = client.frames()[0]["source"]
    assert "changed" in source["origin"]
    text = client.request("source", source=source, sourceReference=source["sourceReference"])["content"]
    assert text.startswith("source lib.tcl\n")


def test_a_file_keeps_the_name_that_the_editor_gave_it(launch, tmp_path):
    (tmp_path / "link é [$x]").symlink_to(tmp_path / "program")
    client = launch("set a 1\n", stopOnEntry=True, cwd=str(tmp_path / "link é [$x]"))
    assert client.frames()[0]["source"]["path"] == str(tmp_path / "link é [$x]" / "main.tcl")
