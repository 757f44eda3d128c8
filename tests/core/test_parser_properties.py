"""The parser on generated text, with real Tcl as the oracle."""

import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from tcldbg.interp import split
from tcldbg.interp.syntax import Document, collapse_continuations, line_tokens, line_variables
from tcldbg.interp.syntax.words import Scanner

MARKS = [*'{}[]"\\$;#() \t\n\r\vav', "\\\n", "{*}", "::", "$v", "$a(", "${", "é"]
KEYWORDS = [
    *("proc ", "if ", " else ", "switch ", "try ", " on ", "apply ", "expr ", "for ", "namespace eval "),
    *("oo::class create ", "oo::define ", "method ", "self ", "private ", "constructor ", "itcl::body "),
    *("snit::method ", "uplevel ", "dict for ", "upvar ", "foreach ", "set ", "-- ", "{} ", "a ", " {a} "),
]


def soup(pieces, most=14):
    return st.lists(st.sampled_from(pieces), max_size=most).map("".join)


def scripts_of(word):
    command = st.lists(word, min_size=1, max_size=3).flatmap(
        lambda words: st.sampled_from([" ", "\t", " \\\n  ", "\\\n"]).map(lambda space: space.join(words))
    )
    ending = st.sampled_from(["\n", ";", " ;# a { \\\n [\n", "\n\n", "\r\n"])
    return st.lists(st.tuples(command, ending).map("".join), max_size=3).map("".join)


plain_words = st.sampled_from(
    ["a", "v#", "$v", "${v}", "$a(v)", "\\;", "\\]", 'a"', "a{", "$", "{*}", "{a\n;}"]
)
well_formed = scripts_of(
    st.recursive(
        plain_words,
        lambda word: st.tuples(
            st.sampled_from(["[%s]", '"a; [%s]]"', "a[%s]$v", "$a([%s])", "{*}[%s]", "{%s}"]),
            scripts_of(word),
        ).map(lambda pair: pair[0] % pair[1]),
        max_leaves=6,
    )
)
scripts = soup(MARKS) | well_formed


@pytest.fixture(scope="module", autouse=True)
def recorder(tcl):
    """`record` runs scripts where every command only notes its words."""
    tcl.eval("""
        interp create -safe blank
        blank eval {set v v; set a(v) v; set a() v}
        foreach command [blank eval {info commands}] {blank hide $command}
        blank alias unknown apply {args {lappend ::log $args; return v}}
        proc record {args} {
            set ::log {}
            foreach script $args {blank eval $script}
            return $::log
        }
    """)


def in_running_order(command):
    for inner in command.substitutions:
        yield from in_running_order(inner)
    yield command


def ask_everything(document):
    for line in range(document.line_count + 2):
        width = len(document.line_text(line))
        assert all(0 <= token.start <= token.end <= width for token in line_tokens(document, line))
        assert all(line_variables(document, line))
        if statement := document.statement_for_line(line):
            assert statement.is_statement and document.line_of(statement.end) >= line
    assert all(body.name for body in document.definitions())
    for command in document.commands():
        assert command.script.start <= command.start < command.end <= command.script.end
        assert command.statement.contains(command.first_to_run)
        assert all(command.start <= child.start <= child.end <= command.end for child in command.children)


@given(soup(MARKS + KEYWORDS * 2, 25) | st.text())
@example("oo::define a {self self {method}}")
@example("oo::class create a {private method a b {}; self {constructor {}}}")
@example("oo::define a private constructor {}")
@example("a [{*}")
def test_any_text_can_be_asked_anything(text):
    ask_everything(Document(text))


@given(scripts)
@example("a ${v")
@example("a [{*}]")
@example("a {*}\\\nv")
@example("a $a(v\n)")
@example("a\\\n")
def test_a_text_is_closed_when_tcl_calls_it_complete(tcl, text):
    # Tcl gives up at a word that runs on after its closing mark, and waits for more after a continuation.
    outcome = tcl.catch(f"record [set script {tcl.call('list', text + chr(10))}]")
    assume(not outcome.result.startswith("extra characters"))
    text += "\n\n"
    statements = Document(text).root.statements
    is_closed = all(word.closed for statement in statements for word in statement.words)
    if outcome.code == 0 or outcome.result.startswith("missing"):
        assert is_closed == tcl.info.complete(text)


@given(scripts)
@example("{*}\\\nv")
@example("a [v {*}]")
@example("a [# ]\n]")
@example("a\\ \nv\\\\\nv")
def test_running_the_statements_is_running_the_text(tcl, text):
    whole = tcl.catch(tcl.call("list", "record", text))
    assume(whole.code == 0)
    statements = Document(text).root.statements
    assert tcl.call("record", *(statement.text for statement in statements)) == whole.result
    assert all(tcl.info.complete(statement.text) for statement in statements)
    commands = [command for statement in statements for command in in_running_order(statement)]
    assume(not any(word.expanded for command in commands for word in command.words))
    calls = [split(call) for call in split(whole.result)]
    assert [len(command.words) for command in commands] == [len(call) for call in calls]
    for command, call in zip(commands, calls, strict=True):
        for word, value in zip(command.words, call, strict=True):
            if word.braced:
                assert collapse_continuations(command.source_of(word)) == value
            elif word.literal is not None:
                assert word.literal == value


@given(soup([*MARKS, "{a}", " {a} "]))
def test_the_cases_of_switch_are_the_elements_of_a_list(tcl, text):
    elements = tcl.catch(tcl.call("list", "lrange", collapse_continuations(text), 0, "end"))
    assume(elements.code == 0)
    words = Scanner(text, len(text)).elements(0)
    assert [split(collapse_continuations(text[word.start : word.end])) for word in words] == [
        [element] for element in split(elements.result)
    ]


@given(scripts | soup([*'ab{}[]" \n;#\\', "$v", "[a b]", '"a"', "{a}", "{*}", "$v(", "\r"]))
@example("a [b {*}{c}]\n")
@example("a [b $v{c}]\n")
@example("a $vé(;)\n")
def test_the_fast_path_of_large_scripts_agrees_with_the_scanner(text):
    def shape(padding):
        return [
            (command.start - padding, command.end - padding, [word.end - padding for word in command.words])
            for command in Document("\n" * padding + text + "\n").commands()
        ]

    assert shape(60_000) == shape(0)


@pytest.mark.parametrize(
    ("opening", "closing"),
    [
        ("[a ", "]"),
        ("{", "}"),
        ('"[a ', ']"'),
        ("$a(", ")"),
        ("if 1 {\n", "}"),
        ("expr {[", "]}"),
        ("[if 1 {", "}]"),
        ("[a [a [a [a [a [a [a [a [a [a {", "}]]]]]]]]]]"),
        ("proc p {} {", "}"),
        ("switch a {a {", "}}"),
    ],
)
@pytest.mark.parametrize("closed", [True, False])
def test_deep_nesting_does_not_exhaust_the_stack(opening, closing, closed):
    document = Document(opening * 600 + "a" + closing * 600 * closed)

    def from_deep_in_a_program(frames):
        if frames:
            return from_deep_in_a_program(frames - 1)
        line = document.line_count // 10 + 1
        line_tokens(document, line, 100_000)
        line_variables(document, line)
        document.statement_for_line(line)
        return [command.first_to_run.statement for command in document.commands()], list(
            document.definitions()
        )

    assert from_deep_in_a_program(200)[0]
