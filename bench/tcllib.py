"""Whole runs of tcllib's own test files: short programs that load much code, and handle many errors."""

import re
from collections import Counter
from pathlib import Path

from .markdown import print_heading, print_row
from .running import OURS, TCLSH, expect, run

# None of them uses the network.
FILES = """
    base64/base64 bibtex/bibtex cmdline/cmdline control/do counter/counter crc/crc32 ripemd/ripemd128 struct/queue
    struct/stack grammar_fa/faop html/html htmlparse/htmlparse inifile/inifile json/json log/logger
    math/bignum math/statistics md5/md5 report/report sha1/sha1 snit/snit struct/list struct/matrix struct/sets
    struct/tree textutil/adjust uri/uri yaml/yaml
""".split()  # noqa: SIM905
TARGETS = {"run": 1.5, "cover": 2.5, "trace": 5, "profile": 1.7}
_TOTALS = re.compile(r"Total\s+\d+\s+Passed\s+\d+\s+Skipped\s+\d+\s+Failed\s+\d+")


def main(modules: Path, scratch: Path, only: str) -> None:
    """`modules` is the folder of that name in tcllib's source. `only` is a part of a command's name."""
    commands = [command for command in TARGETS if only in command]
    expect(commands, f"none of {', '.join(TARGETS)} contains {only!r}")
    seconds: Counter[str] = Counter()
    worst = dict.fromkeys(commands, (0.0, ""))
    for name in FILES:
        path, report = modules / f"{name}.test", scratch / "report"
        expect(path.is_file(), f"there is no {path}")
        # Many of them ask for tcltest 1.0, and give up unless a later one is loaded already, as by all.tcl.
        driver = scratch / "driver.tcl"
        driver.write_text(f"package require tcltest\nnamespace import tcltest::*\nsource {{{path}}}\n")
        bare = run([TCLSH, driver], "cpu", cwd=scratch)
        totals = _TOTALS.findall(bare.output)
        expect(totals, f"{name} ran no tests")
        seconds["bare"] += bare.cost
        for command in commands:
            options = [] if command == "run" else ["-o", report]
            result = run([OURS.tcldbg, command, "--tclsh", TCLSH, *options, driver], "cpu", cwd=scratch)
            expect(_TOTALS.findall(result.output) == totals, f"{name} has other results under {command}")
            if options:
                expect(report.stat().st_size, f"{command} reported nothing for {name}")
                report.unlink()
            seconds[command] += result.cost
            worst[command] = max(worst[command], (result.cost - bare.cost, name))
    title = (
        f"{len(FILES)} of tcllib's test files, processor time with start-up (bare: {seconds['bare']:.1f} s)"
    )
    print_heading([title, "target", "times bare `tclsh`", "most added"])
    for command in commands:
        ratio, (added, name) = seconds[command] / seconds["bare"], worst[command]
        shown = f"**{ratio:.2f}**" if ratio > TARGETS[command] else f"{ratio:.2f}"
        print_row([f"`{command}`", TARGETS[command], shown, f"{added:.1f} s, to {name}"])
