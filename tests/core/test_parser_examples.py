"""Colours, breakpoint lines and definitions, on small programs."""

import re
from textwrap import dedent

import pytest

from tcldbg.interp.syntax import Document, TokenKind, line_tokens, line_variables


def colours(text, line=1):
    """The runs of one colour in a line, as `kind:text`."""
    document = Document(text)
    source = document.line_text(line)
    painted = [TokenKind.PLAIN] * len(source)
    for start, end, kind in line_tokens(document, line):
        painted[start:end] = [kind] * (end - start)
    runs = re.finditer(r"(.)\1*", "".join(chr(65 + list(TokenKind).index(kind)) for kind in painted))
    return [f"{painted[run.start()]}:{source[slice(*run.span())]}" for run in runs if run[1] != "A"]


@pytest.mark.parametrize(
    ("text", "line", "expected"),
    [
        ("set a -1.5 ;# note", 1, ["command:set", "number:-1.5", "comment:# note"]),
        ("puts a#b", 1, ["command:puts"]),
        ("lsort -real $a($i)", 1, ["command:lsort", "option:-real", "variable:$a", "variable:$i"]),
        (
            'puts "a $b [c 1]"',
            1,
            ["command:puts", 'string:"a ', "variable:$b", "string: ", "command:c", "number:1", 'string:"'],
        ),
        ("proc f {x} {return}", 1, ["keyword:proc", "definition:f", "keyword:return"]),
        (
            "if {$a > 2} {} else {b}",
            1,
            ["keyword:if", "variable:$a", "number:2", "keyword:else", "command:b"],
        ),
        ("regexp {^$a[b]#} c", 1, ["command:regexp"]),
        ("# a \\\nputs b\nputs c", 2, ["comment:puts b"]),
        ('puts "a\n# b"', 2, ['string:# b"']),
        ("proc f {} {\n  # inner\n}", 2, ["comment:# inner"]),
        ("proc f {} {\n  puts $a", 2, ["command:puts", "variable:$a"]),
        ("switch $a {\n  b {break}\n}", 2, ["keyword:break"]),
        (
            "if 1 {# a}; if 1 {# b}",
            1,
            ["keyword:if", "number:1", "comment:# a", "keyword:if", "number:1", "comment:# b"],
        ),
        ("set a [\n  # why\n  b]", 2, ["comment:# why"]),
    ],
)
def test_colours(text, line, expected):
    assert colours(text, line) == expected


def test_the_variables_of_a_line():
    document = Document("foreach {k v} $pairs {set seen($k) [incr n $v]}\nputs {$not}")
    assert [line_variables(document, line) for line in (1, 2)] == [["k", "v", "pairs", "seen", "n"], []]


def test_the_statement_for_each_line():
    """Each line ends in the number of the line where its breakpoint belongs."""
    rows = [
        ("# comment", 3),
        ("", 3),
        ("proc f {} {", 3),
        ("    set a [list \\", 4),
        ("        [g]]", 4),
        ("    # inside", 7),
        ("    if {$a", 7),
        ("        && $b} {", 9),
        ("        one", 9),
        ("    } else {", 11),
        ("        two; three", 11),
        ("    }", 13),
        ("    switch $a {", 13),
        ("        x {four}", 14),
        ("    }", 13),
        ("}", 17),
        ("oo::class create C {", 17),
        ("    method m {} {five}", 18),
        ("}", 20),
        ("puts {a", 20),
        ("b}", 20),
        ("# the end", None),
    ]
    document = Document("\n".join(text for text, _ in rows))
    found = [document.statement_for_line(line) for line in range(1, len(rows) + 1)]
    assert [statement and statement.line for statement in found] == [line for _, line in rows]
    assert (found[10].text, found[17].text) == ("two", "five")


def test_the_names_of_definitions():
    document = Document(
        dedent("""
            proc plain {} {proc nested {} {}}
            proc {two words} {} {}
            namespace eval a {
                proc in {} {}
                proc ::rooted {} {}
                namespace eval b {proc c::deep {} {}}
                namespace eval ::top {proc f {} {}}
                namespace eval :: {proc global {} {}}
                oo::class create C {
                    constructor {} {}
                    destructor {}
                    method m {} {apply {{} {}}}
                    self method make {} {}
                    private {method hidden {} {}}
                }
            }
            oo::define a::C method later {} {}
            oo::objdefine o {method own {} {}}
            itcl::class I {public method m {} {}}
            itcl::body I::n {} {}
            snit::type S {typemethod t {} {}}
            snit::method S u {} {}
            puts {proc data {} {}}
        """)
    )
    assert [body.name for body in document.definitions()] == [
        *("plain", "nested", "two words", "a::in", "rooted", "a::b::c::deep", "top::f", "global"),
        *("a::C constructor", "a::C destructor", "a::C m", "a::C make", "a::C hidden", "a::C later"),
        *("o own", "I m", "I n", "S t", "S u"),
    ]


@pytest.mark.parametrize(
    ("text", "is_code"),
    [
        ("while 1 {x}", True),
        ("try {} on error {} {x}", True),
        ("switch -- $a {b {x}}", True),
        ("apply {{} {x}}", True),
        ('switch $a {; {} "\\\\[" {} [ {} $b( {x}}', True),
        ("# a proc for loops\nfor {} 1 {} {x}", True),
        ("mine {x}", False),
        ("mine {if 1 {x}}", False),
        ("if {*}$a {x}", False),
        ("proc time args {}; time {x}", False),
    ],
)
def test_only_what_is_certainly_code_counts_as_code(text, is_code):
    [command] = [command for command in Document(text).commands() if command.text == "x"]
    assert command.script.is_code is is_code
