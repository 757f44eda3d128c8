"""Defining procs and methods again at a stop. The oracle is what tclsh prints for the edited program."""

import pytest

from tcldbg.session import SessionError

from machine import bare, file_of_package, need_tcl_package

MAIN = "source lib.tcl\nputs ready ;# @ready\nputs [use]\n"
LIBRARIES = {
    "proc": """
        namespace eval ns {proc get {} {
            return old      ;# @inside
        }; namespace export get}
        namespace import ns::get
        proc use {} get
    """,
    "TclOO": """
        oo::class create C {
            variable n
            constructor {} {set n 4}
            method Get {} {
                return old$n    ;# @inside
            }
            export Get
        }
        C create c
        proc use {} {c Get}
    """,
    "object": """
        oo::object create c
        oo::objdefine c method get {} {
            return old      ;# @inside
        }
        proc use {} {c get}
    """,
    "constructor": """
        oo::class create C {
            constructor {} {
                puts old    ;# @inside
            }
        }
        proc use {} {C create c}
    """,
    "Itcl": """
        package require Itcl
        itcl::class C {
            private variable n 4
            method get {{k 1}} {
                return old$n$k  ;# @inside
            }
        }
        C c
        proc use {} {c get}
    """,
    "Itcl body": """
        package require Itcl
        itcl::class C {private variable n 4; method get {}}
        itcl::body C::get {} {
            return old$n    ;# @inside
        }
        C c
        proc use {} {c get}
    """,
    "Itcl proc": """
        package require Itcl
        itcl::class C {
            common n 4
            proc get {} {
                return old$n  ;# @inside
            }
        }
        proc use {} {C::get}
    """,
    "snit": """
        package require snit
        snit::type C {
            variable n 4
            option -k 1
            method get {a} {
                return old$n$a$options(-k)$self     ;# @inside
            }
        }
        C c
        proc use {} {c get x}
    """,
    "snit typemethod": """
        package require snit
        snit::type C {
            typevariable n 4
            typemethod {get it} {} {
                return old$n$type     ;# @inside
            }
        }
        proc use {} {C get it}
    """,
    "nx": """
        package require nx
        nx::Class create C {
            :property {n 4}
            :public method get {} {
                return old${:n}     ;# @inside
            }
        }
        C create c
        proc use {} {c get}
    """,
}
PACKAGES = {"Itcl": "tcl-itcl4", "snit": "tcllib", "nx": "nsf"}


def at_ready(debug, kind):
    if (package := kind.split()[0]) in PACKAGES:
        need_tcl_package(package, PACKAGES[package])
    return debug(MAIN, files={"lib.tcl": LIBRARIES[kind]}, stop_at="ready")


def ends_as_tclsh_would(program):
    return (program.resume(), program.output) == ("end", bare("main.tcl", cwd=program.files.folder).stdout)


@pytest.mark.parametrize("kind", LIBRARIES)
def test_a_body_is_replaced_with_its_breakpoint_and_objects_keep_their_state(debug, kind):
    program = at_ready(debug, kind)
    program.break_at("inside")
    text = (program.files.folder / "lib.tcl").read_text()
    program.files.write("lib.tcl", "# two\n# more\n" + text.replace(" old", " new"))
    assert [note.split()[0] for note in program.session.reload()] == ["Reloaded"]
    assert program.session.reload() == []
    assert program.resume() == "inside"
    assert ends_as_tclsh_would(program)
    assert "new" in program.output


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        ("TclOO", "method Get {} {", "method more {} {return 9}\nmethod Get {{k 2}} {\nset n $k[my more]"),
        ("snit", "method get {a} {", "method get {a {b 2}} {\nappend a $b"),
        ("nx", "method get {} {", "method get {{b 2}} {\nputs $b"),
    ],
)
def test_other_arguments_and_new_methods(debug, kind, old, new):
    program = at_ready(debug, kind)
    program.files.edit("lib.tcl", old, new)
    program.session.reload()
    assert ends_as_tclsh_would(program)


@pytest.mark.parametrize("kind", ["Itcl", "snit", "nx"])
def test_a_method_that_cannot_be_added_is_named(debug, kind):
    program = at_ready(debug, kind)
    program.files.edit("lib.tcl", "\n}\nC c", "\n    method more {} {return 9}\n}\nC c")
    (note,) = program.session.reload()
    assert note.startswith("Not run:" if kind == "nx" else "Not defined: C more")


def test_nothing_else_runs_and_a_broken_edit_changes_nothing(debug):
    program = at_ready(debug, "proc")
    program.files.edit("lib.tcl", "return old", "if {1} {return new")
    with pytest.raises(SessionError, match=r"lib\.tcl:1: missing close-brace"):
        program.session.reload()
    assert program.evaluate("use") == "old"
    program.files.edit("lib.tcl", "if {1} {", "")
    program.files.edit("lib.tcl", "proc use", "puts ran\nproc use")
    program.session.reload()
    assert (program.resume(), program.output) == ("end", "ready\nnew\n")


def test_a_call_under_way_keeps_its_text_its_lines_and_its_breakpoints(debug):
    text = """
        proc work {} {
            puts first      ;# @first
            puts second
            puts third
            puts old
        }
        work
        work
    """
    program = debug(text, stop_at="first")
    old = program.stop.location.source
    program.break_at_line(old.path, 3)
    program.files.edit("main.tcl", "proc work", "#\n#\n#\nproc work")
    program.files.edit("main.tcl", "old", "new")
    assert program.session.reload()[0].endswith("the call under way keeps the old text")
    program.session.breakpoints.toggle(old, 4)
    assert list(program.session.breakpoints.in_source(old)) == [3, 4]
    stops = []
    while program.resume() != "end":
        place = program.stop.location
        stops.append((place.line, place.source.line(place.line).split()[1]))
    assert stops == [(3, "second"), (4, "third"), (6, "second"), (7, "third")]
    assert program.output.split()[3::4] == ["old", "new"]


def test_a_package_of_tcllib(debug):
    need_tcl_package("csv", "tcllib")
    files = {"csv.tcl": file_of_package("csv").read_text(encoding="utf-8")}
    program = debug("source csv.tcl\nputs ready ;# @ready\nputs [csv::join {a b}]", "ready", files)
    program.files.edit(
        "csv.tcl", "proc ::csv::join {values {sepChar ,}", "proc ::csv::join {values {sepChar :}"
    )
    assert [note.split()[1] for note in program.session.reload()] == ["csv::join"]
    assert ends_as_tclsh_would(program)
    assert program.output.endswith("a:b\n")
