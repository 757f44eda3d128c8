import threading

import pytest

from tcldbg.session import EntryKind, Kind, SessionError

from machine import need_tcl_package, wait_until

FRAME = """
    namespace eval shop {
        variable stock {nuts 4}
        proc order {item {count 2}} {
            variable stock
            global rate
            set sizes [list s m [list x l]]
            set prices [dict create s 1 m {2 3}]
            array set seen {b 2 a 1}
            set done 0        ;# @here
            incr count        ;# @later
            puts "$sizes|$prices|$seen(a)"  ;# @print
        }
    }
    set rate 3
    shop::order nuts
"""


def children(program, variable):
    return {child.name: child for child in program.session.children(variable)}


def test_scopes_and_kinds(debug):
    program = debug(FRAME, stop_at="here")
    assert [scope.name for scope in program.session.scopes()] == ["Locals", "Links", "Namespace", "Globals"]
    found = program.variables()
    assert [name for name in found if found[name].is_argument] == ["item", "count"]
    assert [(found[name].kind, found[name].size) for name in ("item", "sizes", "prices", "seen")] == [
        (Kind.SCALAR, 0),
        (Kind.LIST, 3),
        (Kind.DICT, 2),
        (Kind.ARRAY, 2),
    ]
    assert list(program.variables("Links")) == ["rate", "stock"]
    assert program.variables("Namespace")["stock"].value == "nuts 4"
    assert program.variables("Globals")["rate"].value == "3"


def test_elements_expand_and_can_be_edited(debug):
    program = debug(FRAME, stop_at="here")
    found = program.variables()
    program.session.set_value(children(program, children(program, found["sizes"])["2"])["0"], "[a b]")
    program.session.set_value(children(program, found["prices"])["s"], "9")
    program.session.set_value(children(program, found["seen"])["a"], "$z")
    program.resume()
    assert program.output == "s m {{[a b]} l}|s 9 m {2 3}|$z\n"


def test_changes_are_marked(debug):
    program = debug(FRAME, stop_at="here")
    for changed in ([], ["done"], ["count"]):
        assert [name for name, variable in program.variables().items() if variable.changed] == changed
        program.next()


@pytest.mark.session_only
def test_the_first_variable_of_a_script_is_marked_as_new(debug):
    program = debug("set first 1\nlist")
    program.session.scopes(folded=True)
    program.next()
    own = next(each for each in program.session.scopes(folded=True) if each.name == "Globals")
    assert [(each.name, each.changed) for each in program.session.children(own)] == [("first", True)]


def test_looking_fires_no_trace_and_keeps_forms_and_the_last_error(debug):
    program = debug(
        """
        proc noisy {args} {puts "trace $args"}
        set numbers [list 1 2 3]
        set table [dict create a 1]
        set bytes [binary format c3 {1 2 3}]
        set plain 1
        array set a {k v}
        trace add variable plain read noisy
        trace add variable a {read array} noisy
        trace add variable a(k) read noisy
        catch {error mine {} MINE}
        set ready 1 ;# @here
        foreach value [list $numbers $table $bytes] {
            regexp {is a (\\w+) .*, (no string|string)} [tcl::unsupported::representation $value] -> form text
            lappend forms $form $text
        }
        puts "$forms $errorCode [lindex $errorInfo 0] [lindex [info errorstack] 1 1]"
        """,
        stop_at="here",
    )
    found = program.variables("Globals")
    for name in ("numbers", "table", "bytes", "a"):
        program.session.children(found[name])
    assert (program.value("plain"), program.value("a(k)")) == ("1", "v")
    assert found["plain"].traces == ("read: noisy",)
    assert program.session.evaluate("error other").error.message == "other"
    program.resume()
    assert program.output == "list {no string} dict {no string} bytearray {no string} MINE mine mine\n"


def test_evaluate_in_any_frame(debug):
    program = debug(
        "proc f {x} {\n g ;# @f\n puts $x\n}\nproc g {} {\n set x inner ;# @g\n}\nf outer\n", stop_at="g"
    )
    assert program.evaluate("list $x [info level]", frame=1) == "outer 1"
    program.evaluate("set x changed", frame=1)
    program.resume()
    assert program.output == "changed\n"


@pytest.mark.parametrize("endless", ["while 1 {}", "while 1 {catch {while 1 {}}}", "vwait forever"])
@pytest.mark.parametrize("how", ["breakpoint", "step", "pause"])
def test_an_endless_evaluation_can_be_interrupted(debug, endless, how):
    program = debug(
        "set a 1\nputs waiting ;# @a\nwhile {$a} {}\nputs fine\n",
        stop_at="a" if how == "breakpoint" else None,
    )
    if how == "step":
        program.step()
    if how == "pause":
        program.session.resume()
        wait_until(lambda: program.output)
        program.pause()
    results = []
    worker = threading.Thread(target=lambda: results.append(program.evaluate(f"puts looping; {endless}")))
    worker.start()
    wait_until(lambda: "looping" in program.output)
    program.session.pause()
    worker.join()
    assert results == ["interrupted"]
    program.evaluate("set a 0")
    assert (program.resume(), program.output.split()[-1]) == ("end", "fine")


def test_exit_in_an_evaluation_ends_the_program(debug):
    program = debug("set a 1\n")
    with pytest.raises(SessionError, match="has ended"):
        program.evaluate("exit 4")
    wait_until(lambda: program.session.ended)
    assert program.exit_code == 4


def test_large_values_are_clipped_and_paged(debug):
    program = debug(
        """
        set items [lrepeat 300000 item]
        for {set i 0} {$i < 3000} {incr i} {set table($i) $i}
        set text [string repeat abcdefghij 1000000]
        set ready 1 ;# @here
        """,
        stop_at="here",
    )
    found = program.variables("Globals")
    assert all(len(found[name].value) <= 201 for name in ("items", "table", "text"))
    assert [child.name for child in program.session.children(found["items"], 299_998)] == ["299998", "299999"]
    assert [child.value for child in program.session.children(found["table"], 10, 2)] == ["10", "11"]
    assert program.session.children(found["text"], 9_999)[0].value == "abcdefghij" * 100
    with pytest.raises(SessionError, match="longer than"):
        program.session.full_value(found["text"])


@pytest.mark.parametrize(
    ("text", "start", "expected"),
    [
        ("puts $si", 6, ["sizes"]),
        ("set pri", 4, ["prices"]),
        ("llen", 0, ["llength"]),
        ("set x [shop::or", 7, ["shop::order"]),
        ("string tou", 7, ["toupper"]),
        ("puts $seen(", 6, ["seen(a)", "seen(b)"]),
    ],
)
def test_completion(debug, text, start, expected):
    assert debug(FRAME, stop_at="here").session.complete(text) == (start, expected)


def test_the_browser_and_objects(debug):
    program = debug(
        """
        namespace eval geo {
            proc area {w {h 1}} {expr {$w * $h}}   ;# @area
        }
        trace add execution geo::area enter list
        oo::class create Base
        oo::class create Extra
        oo::class create Shape {                   ;# @class
            superclass Base
            mixin Extra
            variable sides
            constructor {} {set sides 4}
            method sides {} {
                return $sides                      ;# @sides
            }
        }
        set shape [Shape create square]
        $shape sides                               ;# @here
        """,
        stop_at="here",
    )
    session = program.session

    def entry(*names):
        found = None
        for name in names:
            found = next(each for each in session.browse(found) if each.name == name)
        return found

    area = entry("Namespaces", "geo", "area")
    assert (area.kind, area.detail, area.traces) == (EntryKind.PROC, "{w {h 1}}", ("enter: list",))
    assert session.definition(area).line == program.files.marks["area"][1]
    assert "tcldbg" not in [each.name for each in session.browse(entry("Namespaces"))]
    assert entry("Classes", "::Shape").detail == "superclass ::Base; mixin ::Extra"
    assert session.definition(entry("Classes", "::Shape")).line == program.files.marks["class"][1]
    assert entry("Objects", "::square", "sides").detail == "= 4"
    assert entry("Packages", "Tcl").detail == session.tcl_version
    assert session.browse(entry("Files"))[0].name.endswith("main.tcl")
    assert children(program, program.variables("Globals")["shape"])["sides"].value == "4"
    program.break_on(entry("Classes", "::Shape", "sides").break_target)
    assert program.resume() == "sides"


def test_a_breakpoint_in_a_trace_callback_has_the_trigger_on_its_stack(debug):
    program = debug(
        """
        proc changed {name index operation} {
            set seen $name        ;# @callback
        }
        proc work {} {
            set other 0
            set ::total 5         ;# @write
        }
        trace add variable total write changed
        work                      ;# @call
        """,
        stop_at="callback",
    )
    assert program.stack == [("changed", "callback"), ("work", "write"), ("(top level)", "call")]


def test_calls_of_a_proc_can_be_logged(debug):
    program = debug("proc twice {n} {expr {2 * $n}}\ntwice 4\n", traced_procs=frozenset({"twice"}))
    program.resume()
    assert program.log == ["-> twice 4", "<- twice 4 = 8"]


@pytest.mark.parametrize(
    ("package", "definition"),
    [
        ("TclOO", "oo::class create C {variable n; constructor {} {set n 1}; method m {} {BODY}}; [C new] m"),
        ("Itcl", "itcl::class C {variable n 1; method m {} {BODY}}; [C #auto] m"),
        ("snit", "snit::type C {variable n 1; method m {} {BODY}}; [C %AUTO%] m"),
    ],
)
def test_an_objects_variables_have_a_scope_of_their_own(debug, package, definition):
    need_tcl_package(package, "tcl-itcl4" if package == "Itcl" else "tcllib")
    body = "\n global g\n incr n $g ;# @here\n"
    program = debug(f"package require {package}\nset g 2\n{definition.replace('BODY', body)}", stop_at="here")
    assert (program.variables("Object")["n"].value, list(program.variables("Links"))) == ("1", ["g"])
