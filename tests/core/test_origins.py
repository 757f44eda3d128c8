"""From a text that Tcl was given to the lines where it was written. No process is needed."""

import textwrap

import pytest

from tcldbg.code.needles import needles_of
from tcldbg.code.origins import Evidence, Origins
from tcldbg.code.sources import Sources
from tcldbg.interp.syntax import Document, Role

FILE = textwrap.dedent("""\
    define first {
        set total [llength $items]
        return [expr {$total * 2}]
    }
    define second {
        set total [llength $items]
        return [expr {$total * 2}]
    }
    template {
        lappend %NAME%::options %OPTION%
        puts "declared an option"
    }
    macros {
        set checksum [initial value]
        ADD 1
        ADD 2
        return [format %08x $checksum]
    }
    values {
        set result FAILED
    }
""")
TWIN = "\n    set total [llength $items]\n    return [expr {$total * 2}]\n"


def written_lines(text, name="", file=FILE):
    """For each statement of the text, the lines that it may have been written on."""
    sources = Sources()
    sources.mark_loaded(sources.add("/program.tcl", file), by_host=False)
    document = Document(text, Role.DEFERRED)
    copy = Origins(sources).copy(document, Evidence(name))
    return [[each.line for each in copy.originals(statement)] for statement in document.root.statements]


@pytest.mark.parametrize(
    ("text", "name", "lines"),
    [
        (TWIN, "", [[2, 6], [3, 7]]),
        (TWIN, "::second", [[6], [7]]),
        (f"variable items{TWIN}log done", "::Snit_methodfirst", [[], [2], [3], []]),
        ('lappend ::dog::options -size\nputs "declared an option"', "", [[10], [11]]),
        ("set checksum [initial value]\na; b\nc; d\nreturn [format %08x $checksum]", "::macros", None),
        ("set result PASSED", "", [[]]),
        ("puts unrelated", "", [[]]),
    ],
    ids=["twins", "twins by name", "text around", "filled in", "too little", "capitals as a value", "none"],
)
def test_origins(text, name, lines):
    found = written_lines(text, name)
    assert found == (lines or [[]] * len(found))


@pytest.mark.parametrize(
    ("rest", "name", "lines"),
    [
        ("", "::shop::first", [1]),
        ("", "::first_original", [1]),
        ("", "::generated", []),
        ("", "", []),
        ("puts [info body other]", "::generated", []),
        ("rename first {}", "::generated", []),
        ("rename first generated", "::generated", [1]),
        ("set body [info body ::first]", "::generated", [1]),
        ("eval [info body $name]", "", [1]),
        ("rename proc plain_proc", "::generated", [1]),
    ],
)
def test_a_body_turns_up_under_another_name_only_if_the_program_can_get_at_it(rest, name, lines):
    assert written_lines("return 1", name, f"proc first {{}} {{return 1}}\n{rest}\n") == [lines]


def test_the_needle_of_a_statement_in_a_body_is_rarer_than_itself():
    document = Document(
        "proc f {} {\n    set a [something rare]\n    puts {another rare thing}\n    return\n}"
    )
    needles = needles_of([document.statement_for_line(4)])
    assert needles.pieces == {"set a [something rare]", "another rare thing"}


def test_the_needle_of_a_template_leaves_out_its_placeholders():
    document = Document("bind .b <Key> {x}\nkeep {record %W pressed %K}")
    (word,) = document.root.statements[1].bodies
    assert needles_of(word.statements).templates == {("record", "pressed")}
