import subprocess
import sys

import pytest

from machine import ROOT, TCLSH


@pytest.fixture
def oracle(tmp_path):
    """Runs the oracle on the folder `code`, which it first fills with `files`."""
    code = tmp_path / "code"
    code.mkdir()

    def run(*arguments, files=None, **options):
        for name, text in (files or {}).items():
            (code / name).write_text(text)
        command = [sys.executable, "-m", "oracle", code, "--tclsh", TCLSH, "--cache", tmp_path / "cache"]
        # Speed belongs in the benchmark. A later --grace overrides this one.
        return subprocess.run(
            [*command, "--grace=60", *arguments], cwd=ROOT, capture_output=True, text=True, **options
        )

    run.code = code
    return run
