"""List quoting against real Tcl. Texts travel as code points, so that the oracle needs no quoting of ours."""

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tcldbg.interp import lists

PIECES = [*'{}[]"\\$;# \t\n\r\v\f\0axuU01379fé\xa0\u2028', "\\\n", "{*}", "\\x4", "\\u00e", "\\40", "\\U41"]
awkward = st.lists(st.sampled_from(PIECES), max_size=12).map("".join)
# Tcl 8.6 cannot build a character beyond U+FFFF from its number.
texts = awkward | st.text(st.characters(max_codepoint=0xFFFF, exclude_categories=["Cs"]))


@pytest.fixture(scope="module", autouse=True)
def code_points(tcl):
    tcl.eval("""
        proc text {numbers} {join [lmap n $numbers {format %c $n}] ""}
        proc numbers {texts} {
            return [join [lmap text $texts {lmap c [split $text ""] {scan $c %c}}] ,]/[llength $texts]
        }
    """)


def literal(text):
    return f"[text {{{' '.join(str(ord(char)) for char in text)}}}]"


def elements(tcl, script):
    """The list that a script returns, or None if it fails."""
    outcome = tcl.catch(f"numbers [{script}]")
    if outcome.code:
        return None
    rows, _, count = outcome.result.partition("/")
    return ["".join(chr(int(number)) for number in row.split()) for row in rows.split(",")][: int(count)]


@given(st.lists(texts, max_size=4))
def test_tcl_reads_our_list_as_a_list_and_as_a_command(tcl, values):
    joined = literal(lists.join(values))
    assert elements(tcl, f"lrange {joined} 0 end") == values
    assert elements(tcl, f'eval "list {joined}"') == values


@given(st.lists(texts, max_size=4))
def test_we_read_tcls_list(tcl, values):
    [text] = elements(tcl, f"list [list {' '.join(map(literal, values))}]")
    assert lists.split(text) == values


@given(awkward)
@example("a\\\n  b")
@example('"a\\')
@example("{a}\\\n")
@example("\\400 \\x \\u \\U \\xfff")
def test_any_text_splits_as_in_tcl_or_fails_as_in_tcl(tcl, text):
    expected = elements(tcl, f"lrange {literal(text)} 0 end")
    if expected is None:
        with pytest.raises(ValueError, match="list"):
            lists.split(text)
    elif all(ord(char) <= 0xFFFF for char in lists.unescape(text)):
        assert lists.split(text) == expected


@given(texts)
def test_a_quoted_word_can_name_a_command(tcl, text):
    tcl.eval("namespace eval empty {namespace unknown ::list}")
    if not tcl.eval(f"namespace which {literal(text)}") and "::" not in text:
        assert elements(tcl, f"namespace eval empty {literal(lists.quote(text))}") == [text]


@given(st.recursive(awkward | st.text(), lambda inner: st.lists(inner, max_size=3), max_leaves=8))
def test_nested_values_come_back(value):
    def shaped_like(model, text):
        if isinstance(model, str):
            return text
        return [shaped_like(*pair) for pair in zip(model, lists.split(text), strict=True)]

    assert shaped_like(value, lists.to_tcl(value)) == value


@given(st.dictionaries(texts, texts, max_size=4))
def test_dicts_come_back_from_tcl(tcl, value):
    assert lists.split_dict(tcl.call("dict", "merge", value, value)) == value


def test_a_dict_needs_pairs():
    with pytest.raises(ValueError, match="missing value"):
        lists.split_dict("a b c")
