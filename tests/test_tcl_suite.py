"""scripts/tcl_suite.py, on small tcltest files."""

import subprocess
import sys

import pytest

from machine import ROOT

SUITE = """\
package require tcltest
tcltest::test same-1 {} {expr {6 * 7}} 42
tcltest::test fails-1 {} {expr {6 * 7}} 0
%s
tcltest::cleanupTests
"""


def compare(folder, extra, name="small"):
    (folder / "small.test").write_text(SUITE % extra)
    command = [sys.executable, ROOT / "scripts" / "tcl_suite.py", folder, name]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("extra", "row", "status"),
    [
        ("", "| small.test | 1 | 1 |  |", 0),
        ("tcltest::test tells-1 {} {namespace exists ::tcldbg} 0", "| small.test | 2 | 1 | tells-1 |", 1),
    ],
)
def test_only_a_test_that_the_debugger_breaks_counts(tmp_path, extra, row, status):
    done = compare(tmp_path, extra)
    assert (done.stdout.splitlines()[2], done.returncode) == (row, status)


@pytest.mark.parametrize(("name", "message"), [("small", "did not run to its end"), ("no", "has no no.test")])
def test_a_file_that_ends_early_or_is_missing(tmp_path, name, message):
    done = compare(tmp_path, "exit 0", name)
    assert done.returncode and message in done.stderr
