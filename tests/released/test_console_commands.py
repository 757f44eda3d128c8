"""Each console command does its job, under each of its names."""

import re

import pytest

from cli.shell import tcldbg

ALIASES = {
    "step": "s",
    "next": "n",
    "finish": "r fin",
    "stepi": "si",
    "until": "t",
    "continue": "c cont",
    "restart": "run",
    "quit": "q",
    "break": "b",
    "delete": "clear",
    "where": "w bt backtrace",
    "up": "u",
    "down": "d",
    "frame": "f",
    "list": "l",
    "print": "p",
    "help": "h ?",
}
# Each line, and a pattern for what the console answers.
DIALOGUE = [
    ("until 13", r"#0 \(top level\) at program.tcl:13"),
    ("step", r"#0 half at program.tcl:2"),
    ("next", r"#0 half at program.tcl:3"),
    ("where", r"#0 half at program.tcl:3\n.*#1 \(top level\)"),
    ("locals", r"n = 10\nresult = 5"),
    ("print $n + 1", r"^11$"),
    ("!list a b", r"^a b$"),
    ("up", r"^#1 "),
    ("down", r"^#0 "),
    ("frame 1", r"^#1 "),
    ("list 2", r"1  proc half"),
    ("frame 0", r"^#0 "),
    ("finish", r"half returned 5"),
    ("break half hit 1 if $n > 0", r"Breakpoint 1: half"),
    ("condition 1 $n == 8", r"if \$n == 8"),
    ("disable 1", r"\(disabled\)"),
    ("enable 1", r"== 8$"),
    ("tbreak program.tcl:11", r"Breakpoint 2: .*\(once\)"),
    ("continue", r"breakpoint 2"),
    ("globals", r"^total = 5$"),
    ("stepi", r"enterstep: half 8"),
    ("continue", r"breakpoint 1"),
    ("why", r"breakpoint 1"),
    ("delete 1", r"Deleted 1"),
    ("watch -write,unset ::total if $new > 5", r"Watch w1"),
    ("display $::total * 2", r"Watch w2"),
    ("continue", r"(?s)total: 5 -> 9.*= 18"),
    ("history w1", r"total = 9"),
    ("browse classes", r"Box"),
    ("calls fail", r"Logging calls of: fail"),
    ("errors raised MY *", r"matches MY \*"),
    ("continue", r"(?s)-> fail.*error raised: no luck"),
    ("errors none", r"Not stopping"),
    ("errors uncaught", r"uncaught"),
    ("library on", r"into"),
    ("library off", r"over"),
    ("help next", r"^next, n "),
    ("detach", r"launched, not attached"),
    ("restart", r"Stopped: entry"),
    ("quit", r"\A\Z"),
]


def respelled(line, choice):
    name, space, rest = line.partition(" ")
    names = [name, *ALIASES.get(name, "").split()]
    return names[min(choice, len(names) - 1)] + space + rest


@pytest.mark.parametrize("choice", range(4), ids=["names", "first aliases", "second", "third"])
def test_every_command(program, choice):
    lines = "".join(f"{respelled(line, choice)}\n" for line, _ in DIALOGUE)
    _, *exchanges = tcldbg("console", program.name, cwd=program.parent, input=lines).stdout.split("(tcldbg) ")
    for exchange, (_, pattern) in zip(exchanges, DIALOGUE, strict=True):
        assert re.search(pattern, exchange.partition("\n")[2], re.M), exchange
