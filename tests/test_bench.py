"""The benchmark runs, and refuses a run in which the debugger did not do its job. No test reads a time."""

import re
import shutil
import subprocess
import sys

from machine import ROOT

FIGURE = r"\**[\d.]+ \([\d.]+-[\d.]+\)\**"


def bench(*options, folder=ROOT):
    command = [sys.executable, "-m", "bench", "--quick", "--rounds=2", "--workload=calls", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_the_examples_of_a_spread():
    path = ROOT / "bench" / "spread.py"
    done = subprocess.run([sys.executable, "-m", "doctest", "-v", path], capture_output=True, text=True)
    assert done.returncode == 0 and "2 passed" in done.stdout, done.stdout


def test_a_row_is_markdown_with_its_spread():
    done = bench("--only", "next")
    assert re.search(rf"\|---\|\n\| `next` over `main` \| 1.3 \| {FIGURE} \|\n", done.stdout), done.stderr


def test_a_run_that_misses_its_stop_fails(tmp_path):
    shutil.copytree(ROOT / "bench", tmp_path / "bench")
    workload = tmp_path / "bench" / "workloads" / "calls.tcl"
    workload.write_text(workload.read_text().replace("set result [fib $n]", "return"))
    done = bench("--only", "run to", folder=tmp_path)
    assert done.returncode == 1
    assert done.stderr.startswith("a check failed: run to `# LAST`") and "exited with code 0" in done.stderr
