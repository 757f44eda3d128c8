"""The commands of tcllib's sources, by our parser and by tclint's.

TCLDBG_TEST_ALL_TCLLIB=1 takes every file, not the sample.
"""

import json
import os
import subprocess
from pathlib import Path

import pytest

from tcldbg.interp.syntax import Document, Script

from machine import ROOT, file_of_package, need_tcl_package

TCLINT_PYTHON = ROOT / "build/tclint/bin/python"
SAMPLE = [
    "cmdline/cmdline.tcl", "csv/csv.tcl", "fileutil/fileutil.tcl", "json/json_tcl.tcl", "struct/list.tcl",
    "math/bigfloat2.tcl", "ooutil/ooutil.tcl", "snit/validate.tcl", "textutil/adjust.tcl", "pt/char.tcl",
]  # fmt: skip


def places(document, node, entered):
    """Our commands under `node`. tclint knows no class bodies, so only the braces that it entered count."""
    if isinstance(node, Script):
        children = node.statements
    else:
        yield (*document.position(node.start), *document.position(node.end), len(node.words))
        braces = [*node.bodies, *node.expressions]
        skipped = [inner for inner in braces if document.position(inner.start - 1) not in entered]
        children = [
            child
            for child in node.children
            if not any(gap.start <= child.start <= gap.end for gap in skipped)
        ]
    for child in children:
        yield from places(document, child, entered)


@pytest.mark.timeout(900)
def test_commands_agree():
    need_tcl_package("cmdline", "tcllib")
    assert TCLINT_PYTHON.exists(), "`make test` installs tclint"
    tcllib = file_of_package("cmdline").parent.parent
    everything = os.environ.get("TCLDBG_TEST_ALL_TCLLIB")
    paths = sorted(tcllib.rglob("*.tcl")) if everything else [tcllib / name for name in SAMPLE]
    output = subprocess.check_output([TCLINT_PYTHON, Path(__file__).with_name("tclint_commands.py"), *paths])
    parsed = {path: found for path, found in json.loads(output).items() if found is not None}
    compared, differences = 0, []
    for path, found in parsed.items():
        document = Document(Path(path).read_text("latin-1"))
        theirs = set(map(tuple, found["commands"]))
        ours = set(places(document, document.root, set(map(tuple, found["entered"]))))
        compared += len(theirs)
        differences += [
            (path, place, "ours" if place in ours else "theirs") for place in sorted(ours ^ theirs)
        ]
    print(f"{len(parsed)} of {len(paths)} files, {compared} commands, {len(differences)} differences")
    assert compared > 3000
    assert differences == []
