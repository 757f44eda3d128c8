"""The place of a syntax error, against Tcl's own parser; and the missing brace, in other people's code."""

import random

import pytest

from tcldbg.code.braces import never_closed, never_opened
from tcldbg.code.syntax_errors import fault_in
from tcldbg.interp import lists
from tcldbg.interp.syntax import Document

from machine import bare, file_of_package, need_tcl86, need_tcl_package

PIECES = [*'{}[]"$() ab', "\\", "\n", ";", "{*}", "${", "$a(", "#", "\\\n"]
# Tcl quotes a command up to the character at which it gives up.
QUOTE_OF_EACH = r"""
foreach text [read stdin] {
    proc parse {} $text
    set literals [dict get [tcl::unsupported::getbytecode proc parse] literals]
    set options [lindex [lsearch -all -inline $literals {*-errorinfo*}] 0]
    set quote ""
    if {$options ne ""} {regexp {while executing\n"(.*)"$} [dict get $options -errorinfo] -> quote}
    lappend quotes $quote
}
puts -nonewline $quotes
"""


def test_the_fault_is_where_tcl_gives_up(tmp_path):
    need_tcl86()
    chance = random.Random(1)
    texts = ["x " + "".join(chance.choices(PIECES, k=chance.randint(1, 9))) for _ in range(3000)]
    (tmp_path / "quote.tcl").write_text(QUOTE_OF_EACH)
    quotes = lists.split(bare(tmp_path / "quote.tcl", input=lists.join(texts)).stdout)
    assert 500 < sum(map(bool, quotes)) < 2500
    for text, quote in zip(texts, quotes, strict=True):
        faults = ((each, fault_in(each)) for each in Document(text).root.statements)
        assert next((text[each.start : fault.offset + 1] for each, fault in faults if fault), "") == quote, (
            text
        )


@pytest.mark.parametrize("package", ["csv", "json", "cmdline", "fileutil"])
def test_the_indentation_finds_a_brace_that_was_removed_or_doubled(package):
    need_tcl_package(package, "tcllib")
    text = file_of_package(package).read_text(encoding="latin-1")
    whole = Document(text)
    bodies = [
        body
        for command in whole.commands()
        for body in command.bodies
        if body.is_code and whole.line_text(whole.line_of(body.end)).strip() == "}"
    ]
    chosen, right = random.Random(1).sample(bodies, min(len(bodies), 10)), 0
    for body in chosen:
        broken = Document(text[: body.end] + text[body.end + 1 :])
        fault = next(filter(None, map(fault_in, broken.root.statements)))
        right += never_closed(broken, fault.offset, len(broken.text)).offset == body.start - 1
        line = whole.line_of(body.end)
        broken = Document(f"{text[: body.end + 1]}\n{whole.line_text(line)}{text[body.end + 1 :]}")
        stray = next(each for each in broken.root.statements if each.text[0] == "}")
        right += broken.line_of(never_opened(stray, stray.start).offset) in (line, line + 1)
    assert right >= 0.9 * 2 * len(chosen)
