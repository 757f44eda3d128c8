"""Each rule of Tcl's `trace` page, with Python callbacks."""

import pytest

from tcldbg.interp import CommandEvent, TclError, VariableEvent, split
from tcldbg.interp.listener import version_numbers

from machine import is_tcl9, tcl_says

STEPS = ["enterstep", "leavestep"]


@pytest.fixture
def events():
    return []


def refuse(event):
    raise TclError("refused", ["NO"])


def summary(events):
    return [(event.op, " ".join(event.command)) for event in events]


class TestCommand:
    def test_rename_and_delete_give_qualified_names(self, tcl, events):
        tcl.eval("namespace eval app {proc a {} {}}")
        tcl.trace_command("app::a", ["rename", "delete"], events.append)
        tcl.eval("namespace eval app {rename a b; rename b {}}")
        assert events == [
            CommandEvent("rename", "::app::a", "::app::b"),
            CommandEvent("delete", "::app::b", ""),
        ]

    def test_renaming_to_nothing_is_not_a_rename(self, tcl, events):
        tcl.eval("proc a {} {}")
        tcl.trace_command("a", "rename", events.append)
        tcl.eval("rename a {}")
        assert events == []

    @pytest.mark.parametrize("callback", [refuse, lambda event: None])
    def test_deletion_cannot_be_stopped(self, tcl, callback):
        tcl.eval("proc a {} {}")
        tcl.trace_command("a", "delete", callback)
        tcl.eval("rename a {}")
        assert tcl.info.commands("a") == []

    @pytest.mark.parametrize(("op", "first", "second"), [("rename", "b", "c"), ("delete", "", "")])
    def test_a_callback_that_repeats_the_operation_is_not_traced(self, tcl, events, op, first, second):
        def repeat(event):
            events.append(event.op)
            tcl.call("rename", first or "a", second)

        tcl.eval("proc a {} {}")
        tcl.trace_command("a", op, repeat)
        tcl.call("rename", "a", first)
        assert (events, tcl.info.procs("?")) == ([op], split(second))


class TestExecution:
    def test_enter_and_leave_surround_the_command_with_its_words_substituted(self, tcl, events):
        tcl.eval("proc f {args} {set ::state ran}; set state waiting; set v {a b}")
        tcl.trace_execution("f", ["enter", "leave"], lambda e: events.append((e, tcl.get("state"))))
        tcl.eval("f $v [expr {1 + 1}] {*}$v")
        words = ["f", "a b", "2", "a", "b"]
        assert [(e.op, e.command, e.code, e.result, state) for e, state in events] == [
            ("enter", words, None, None, "waiting"),
            ("leave", words, 0, "ran", "ran"),
        ]

    def test_leaving_gives_the_code_and_keeps_the_error(self, tcl, events):
        tcl.eval("proc f {} {throw MINE boom}")
        tcl.trace_execution(
            "f", ["leave", "leavestep"], lambda e: (events.append(e), tcl.catch("error other"))
        )
        with pytest.raises(TclError, match="boom") as raised:
            tcl.call("f")
        assert [(e.op, e.code, e.result) for e in events] == [("leavestep", 1, "boom"), ("leave", 1, "boom")]
        assert raised.value.code == ["MINE"]

    def test_steps_cover_every_command_until_the_proc_ends(self, tcl, events):
        tcl.eval("proc x {} {y}; proc y {} {z}; proc z {} {list hello}")
        tcl.trace_execution("x", STEPS, events.append)
        tcl.eval("z; x; z")
        commands = ["y", "z", "list hello"]
        assert summary(events) == [
            *(("enterstep", command) for command in commands),
            *(("leavestep", command) for command in reversed(commands)),
        ]

    def test_steps_on_what_is_not_a_proc_are_ignored(self, tcl, events):
        tcl.trace_execution("lrepeat", STEPS, events.append)
        assert (tcl.call("lrepeat", 2, "a"), events) == ("a a", [])

    def test_enter_can_stop_the_command_by_deleting_it(self, tcl):
        tcl.eval("proc f {} {}")
        tcl.trace_execution("f", "enter", lambda event: tcl.eval("rename f {}"))
        with pytest.raises(TclError, match='invalid command name "f"'):
            tcl.call("f")

    def test_the_callback_has_the_callers_variables(self, tcl, events):
        tcl.eval("proc f {} {set where callee; list}; proc g {} {set where caller; f}")
        tcl.trace_execution("f", ["enter", "leave", "leavestep"], lambda e: events.append(tcl.get("where")))
        tcl.call("g")
        assert events == ["caller", "callee", "callee", "caller"]

    @pytest.mark.parametrize("op", ["enter", "leave", *STEPS])
    def test_no_reentry(self, tcl, events, op):
        tcl.eval("proc f {n} {incr n}")
        tcl.trace_execution("f", op, lambda event: events.append(tcl.call("f", 10)))
        assert (tcl.call("f", 1), events) == ("2", ["11"])

    @pytest.mark.parametrize(("op", "ran"), [("enter", 0), ("enterstep", 0), ("leave", 1), ("leavestep", 1)])
    def test_an_error_becomes_the_commands(self, tcl, op, ran):
        tcl.eval("proc f {} {set ::ran 1}")
        tcl.trace_execution("f", op, refuse)
        with pytest.raises(TclError, match=r"^refused$") as raised:
            tcl.call("f")
        assert (raised.value.code, tcl.info.exists("ran")) == (["NO"], ran)

    @pytest.mark.parametrize("ops", [["enter", "leave"], STEPS])
    def test_order_among_python_and_tcl_traces_is_that_of_tcl(self, tcl, ops):
        setup = "proc f {} {list}; proc note {who args} {lappend ::order $who}"
        add = f"trace add execution f {{{' '.join(ops)}}}"
        tcl.eval(setup)
        tcl.trace_execution("f", ops, lambda event: tcl.call("note", 1))
        tcl.eval(f"{add} {{note 2}}")
        tcl.trace_execution("f", ops, lambda event: tcl.call("note", 3))
        oracle = tcl_says(f"{setup}; foreach n {{1 2 3}} {{{add} [list note $n]}}; f; set order")
        assert tcl.eval("f; set order") == oracle
        if ops != STEPS:
            assert oracle == "3 2 1 1 2 3"

    def test_the_agents_commands_are_never_events(self, tcl, events):
        tcl.register("py", lambda: tcl.eval("string length abc"))
        tcl.trace_variable("v", "write", lambda event: None)
        tcl.eval("proc f {} {py; set ::v 1}")
        with tcl.trace_execution("f", "enterstep", events.append):
            tcl.call("f")
        assert [event.command[0] for event in events] == ["py", "string", "::tcl::string::length", "set"]
        events.clear()
        for name in (
            "set",
            "info",
            "if",
            "catch",
            "list",
            "uplevel",
            "return",
            "lindex",
            "namespace",
            "dict",
        ):
            tcl.trace_execution(name, "enter", lambda event: events.append(event.command))
        events.clear()
        tcl.eval("py; set v 2")
        assert events == [["set", "v", "2"]]


class TestLocation:
    def test_in_a_file(self, tcl, source, events):
        path = source("proc f {n} {\n    if {$n} {\n        incr n\n    }\n}\nproc g {} {f 1}\n")
        tcl.trace_execution("f", ["enter", *STEPS], events.append)
        tcl.call("g")
        assert [(e.op, str(e.location), e.location.proc) for e in events] == [
            ("enter", f"{path}:6", "::g"),
            ("enterstep", f"{path}:2", "::f"),
            ("enterstep", f"{path}:3", "::f"),
            ("leavestep", f"{path}:3", "::f"),
            ("leavestep", f"{path}:2", "::f"),
        ]

    def test_without_a_file(self, tcl, events):
        tcl.eval("proc f {n} {\n\nincr n}")
        tcl.trace_execution("f", ["enter", "enterstep"], events.append)
        tcl.eval("\nf [list 1]")
        assert [(e.location.type, e.location.line, e.location.cmd) for e in events] == [
            ("eval", 2, "f [list 1]"),
            ("proc", 3, "incr n"),
        ]

    @pytest.fixture
    def lines(self, tcl, source, events):
        """Runs a program, and gives the line of each call of `mark`."""

        def lines(program):
            tcl.eval("proc mark {} {}")
            tcl.trace_execution("mark", "enter", events.append)
            source(program)
            return [event.location and event.location.line for event in events]

        return lines

    def test_in_a_method_a_coroutine_and_an_uplevel(self, lines):
        program = """oo::class create C {method m {} {mark; uplevel 1 p}}
            proc p {} {mark}
            [C new] m
            proc q {} {yield; mark}; coroutine c q; c"""
        assert lines(program) == [1, 2, 4]

    @pytest.mark.parametrize("call", ["mark", "uplevel 1 mark"])
    def test_in_a_method_that_coroutines_share(self, tcl, lines, call):
        program = f"""oo::class create C {{method m {{}} {{yield; {call}}}}}
            C create o; coroutine a o m; coroutine b o m; a; b
            mark"""
        is_fixed = version_numbers(tcl.info.patchlevel()) >= (8, 6, 15)
        line = 1 if is_fixed and call == "mark" else None
        assert lines(program) == [line, line, 3]

    @pytest.mark.parametrize(
        "body", ["C destroy; mark", "C destroy; uplevel 1 mark", "uplevel 1 {C destroy; mark}"]
    )
    def test_in_a_method_whose_class_is_gone(self, lines, body):
        assert lines(f"oo::class create C {{method m {{}} {{{body}}}}}; [C new] m\nmark") == [None, 2]

    @pytest.mark.parametrize("call", ["mark", "uplevel 1 mark"])
    def test_in_a_recursive_lambda(self, lines, call):
        program = (
            f"set l {{n {{if {{$n}} {{apply $::l 0}}; lsort [lrepeat 99 a]; {call}}}}}; apply $l 1\nmark"
        )
        assert lines(program) == [None, None, 2]

    def test_in_a_hidden_command(self, lines):
        assert lines("proc h {} {mark}; interp hide {} h\ninterp invokehidden {} h") == [1]


class TestVariable:
    def test_read_write_and_unset(self, tcl, events):
        tcl.trace_variable("x", ["read", "write", "unset"], events.append)
        tcl.eval("set x 1; set x; unset x")
        assert events == [VariableEvent(op, "x", "") for op in ("write", "read", "unset")]

    def test_tracing_creates_the_variable_without_a_value(self, tcl):
        tcl.trace_variable("x", "write", print)
        assert (tcl.eval("namespace which -variable x"), tcl.info.exists("x")) == ("::x", False)

    def test_a_whole_array_and_an_element(self, tcl, events):
        tcl.trace_variable("a(k)", "write", lambda event: events.append(("element", event.index)))
        tcl.trace_variable("a", ["write", "unset"], lambda event: events.append((event.name, event.index)))
        tcl.trace_variable("a(k)", "write", lambda event: events.append(("newer", event.index)))
        tcl.eval("set a(k) 1; set a(j) 2; unset a")
        assert events == [("a", "k"), ("newer", "k"), ("element", "k"), ("a", "j"), ("a", "")]

    def test_the_array_command_fires_unless_the_variable_is_a_scalar(self, tcl, events):
        tcl.eval("array set a {k 1}; set scalar 1")
        for name in ("a", "scalar"):
            tcl.trace_variable(name, "array", events.append)
        tcl.eval("array names a; array names scalar; set a(k)")
        assert events == [VariableEvent("array", "a", "")]

    def test_the_name_and_the_context_are_the_accessors(self, tcl, events):
        tcl.trace_variable("x", "write", lambda e: events.append((e.name, tcl.get(e.name), tcl.get("own"))))
        tcl.eval("proc p {own} {upvar #0 x alias; set alias 5}; p mine")
        assert events == [("alias", "5", "mine")]

    def test_a_read_trace_can_change_the_value(self, tcl):
        tcl.trace_variable("x", "read", lambda event: tcl.set("x", "made"))
        assert tcl.get("x") == "made"

    def test_a_write_trace_follows_the_write_and_can_override_it(self, tcl):
        tcl.trace_variable("x", "write", lambda event: tcl.set("x", tcl.get("x").upper()))
        assert (tcl.set("x", "new"), tcl.get("x")) == ("NEW", "NEW")

    def test_the_return_value_is_ignored(self, tcl):
        tcl.trace_variable("x", ["read", "write"], lambda event: tcl.catch("error other"))
        assert (tcl.set("x", 1), tcl.get("x")) == ("1", "1")

    @pytest.mark.parametrize(
        ("op", "script"), [("read", "set a(k)"), ("write", "set a(k) 2"), ("array", "array size a")]
    )
    def test_an_error_fails_the_access_and_stops_further_traces(self, tcl, events, op, script):
        tcl.set("a(k)", 1)
        tcl.trace_variable("a", op, events.append)
        with tcl.trace_variable("a", op, refuse), pytest.raises(TclError, match=r"^can't .*: refused$"):
            tcl.eval(script)
        assert events == []

    def test_a_read_only_variable_must_restore_its_value(self, tcl):
        tcl.eval("set plain 1; set fixed 1")
        tcl.trace_variable("plain", "write", refuse)
        tcl.trace_variable("fixed", "write", lambda event: (tcl.set("fixed", 1), refuse(event)))
        assert tcl.eval("list [catch {set plain 2}] [catch {set fixed 2}] $plain $fixed") == "1 1 2 1"

    def test_no_trace_fires_during_a_callback_except_unset(self, tcl, events):
        tcl.trace_variable("x", ["read", "unset"], lambda event: events.append(event.op))
        tcl.trace_variable("x", "write", lambda event: (events.append(event.op), tcl.eval("incr x; unset x")))
        tcl.set("x", 1)
        assert events == ["write", "unset"]

    def test_an_unset_trace_finds_the_variable_gone_and_may_trace_it_anew(self, tcl, events):
        def revive(event):
            events.append((tcl.info.exists("x"), tcl.traces("variable", "x")))
            tcl.trace_variable("x", "write", events.append)
            tcl.set("x", "back")

        tcl.set("x", 1)
        tcl.trace_variable("x", "unset", revive)
        tcl.unset("x")
        assert events == [(False, []), VariableEvent("write", "x", "")]

    def test_a_returning_proc_unsets_in_its_callers_frame(self, tcl, events):
        def watch():
            tcl.trace_variable("local", "unset", lambda event: events.append(tcl.info.level(0)))

        tcl.register("watch", watch)
        tcl.eval("proc inner {local} {watch}; proc outer {} {inner 1; list}; outer")
        assert events == [["outer"]]

    def test_errors_in_unset_traces_are_ignored(self, tcl, events):
        tcl.set("x", 1)
        for callback in (events.append, refuse, lambda event: 1 / 0):
            tcl.trace_variable("x", "unset", callback)
        tcl.unset("x")
        assert (len(events), tcl.info.exists("x")) == (1, False)

    def test_the_newest_trace_fires_first(self, tcl):
        tcl.trace_variable("x", "write", lambda event: tcl.eval("lappend order 1"))
        tcl.eval("trace add variable x write {lappend order 2; list}")
        tcl.trace_variable("x", "write", lambda event: tcl.eval("lappend order 3"))
        assert tcl.eval("set x 1; set order") == "3 2 1"

    def test_unsetting_removes_the_traces_of_that_variable_only(self, tcl, events):
        tcl.eval("set x 1; set a(k) 1")
        for name in ("x", "a", "a(k)"):
            tcl.trace_variable(name, "write", lambda event, name=name: events.append(name))
        tcl.eval("unset x a(k); set x 2; set a(k) 2")
        assert events == ["a"]

    def test_one_variable_can_follow_two_others(self, tcl):
        tcl.eval("set foo 2; set bar 3")
        for name in ("foo", "bar"):
            tcl.trace_variable(name, "write", lambda event: tcl.eval("set ::foobar [expr {$::foo * $::bar}]"))
        assert tcl.eval("apply {{} {upvar #0 foo f; set f 5}}; set foobar") == "15"

    def test_the_old_subcommands_see_python_traces_until_tcl_9(self, tcl):
        tcl.trace_variable("x", ["read", "write"], print)
        if is_tcl9():
            with pytest.raises(TclError, match='bad option "vinfo"'):
                tcl.eval("trace vinfo x")
            return
        assert tcl.eval("lindex [trace vinfo x] 0 0") == "rw"
        tcl.eval("trace variable x ua cb")
        assert tcl.traces("variable", "x")[0].ops == ["array", "unset"]
        tcl.eval("trace vdelete x ua cb")
        assert len(tcl.traces("variable", "x")) == 1


KINDS = [
    ("variable", "write", "set f 1"),
    ("execution", "enter", "f"),
    ("command", "rename", "rename f g; rename g f"),
]


class TestHandles:
    @pytest.mark.parametrize(("kind", "op", "trigger"), KINDS)
    def test_list_and_remove(self, tcl, events, kind, op, trigger):
        tcl.eval("proc f {} {}")
        assert tcl.traces(kind, "f") == []
        tcl.call("trace", "add", kind, "f", op, "list own")
        with getattr(tcl, f"trace_{kind}")("f", [op], events.append) as trace:
            ours, own = tcl.traces(kind, "f")
            tcl.eval(trigger)
        assert ours is trace and events
        assert (own.kind, own.name, own.ops, own.callback) == (kind, "f", [op], "list own")
        events.clear()
        trace.remove()
        own.remove()
        tcl.eval(trigger)
        assert events == []
        assert (
            tcl.eval(f"concat [trace info {kind} f] [trace info command f] [trace info execution uplevel]")
            == ""
        )

    @pytest.mark.parametrize(("kind", "op"), [("execution", "enter"), ("command", "delete")])
    def test_a_missing_command_is_an_error(self, tcl, kind, op):
        with pytest.raises(TclError, match='unknown command "absent"'):
            getattr(tcl, f"trace_{kind}")("absent", op, print)
        with pytest.raises(TclError, match='unknown command "absent"'):
            tcl.traces(kind, "absent")
        tcl.eval(f"proc f {{}} {{}}; trace add {kind} f {op} list")
        [own] = tcl.traces(kind, "f")
        tcl.eval("rename f {}")
        with pytest.raises(TclError, match='unknown command "f"'):
            own.remove()

    @pytest.mark.parametrize("ops", [["enter"], []])
    def test_wrong_operations_are_an_error(self, tcl, ops):
        with pytest.raises(TclError, match="array, read, unset, or write"):
            tcl.trace_variable("x", ops, print)

    def test_names_resolve_where_the_trace_is_set_and_removal_works_from_anywhere(self, tcl, events):
        traces = []

        def watch():
            traces.append(tcl.trace_execution("f", "enter", events.append))
            traces.append(tcl.trace_variable("a(k)", "write", events.append))

        tcl.register("watch", watch)
        tcl.eval("proc f {} {}; namespace eval app {proc f {} {}; variable a; watch; f; set a(k) 1; ::f}")
        assert [event.op for event in events] == ["enter", "write"]
        tcl.eval("rename app::f moved")
        for trace in traces:
            trace.remove()
        assert tcl.eval("concat [trace info execution moved] [trace info variable app::a(k)]") == ""

    def test_removal_after_the_target_is_gone(self, tcl, events):
        tcl.eval("proc f {} {}; namespace eval app {variable x 1}")
        with tcl.trace_execution("f", "enter", events.append), tcl.trace_variable("app::x", "write", print):
            tcl.eval("proc f {} {}; namespace delete app; f")
        assert events == [] and not tcl.info.exists("errorInfo")

    def test_a_trace_on_a_local_is_removed_from_another_frame(self, tcl, events):
        traces = []
        tcl.register("watch", lambda: traces.append(tcl.trace_variable("x", "write", events.append)))
        tcl.eval("coroutine c apply {{} {watch; set x 1; yield; set x 2; trace info variable x}}")
        traces[0].remove()
        assert (tcl.call("c"), len(events)) == ("", 1)

    @pytest.mark.parametrize(("kind", "op", "trigger"), [*KINDS, ("execution", "enterstep", "f")])
    def test_a_callback_may_remove_its_own_trace(self, tcl, events, kind, op, trigger):
        tcl.eval("proc f {} {list; list}")
        trace = getattr(tcl, f"trace_{kind}")("f", op, lambda event: (events.append(event), trace.remove()))
        tcl.eval(f"{trigger}; {trigger}")
        assert (len(events), tcl.eval(f"trace info {kind} f")) == (1, "")

    def test_nothing_fires_when_the_interpreter_ends(self, tcl, events):
        tcl.eval("proc f {} {}; set x 1")
        tcl.trace_command("f", "delete", events.append)
        tcl.trace_variable("x", "unset", events.append)
        tcl.close()
        assert events == []
