"""What release 1123e73 promised. These tests may gain cases, but a change to one breaks somebody's use.

That release wrote the JSON files in files/, for program.tcl. `@FOLDER@` stands for the folder it was in.
"""

from pathlib import Path

import pytest

from machine import need_tcl86

FILES = Path(__file__).parent / "files"


@pytest.fixture
def released(tmp_path):
    """Copies one of those files into the test's folder, and returns its path."""

    def copy(name):
        (tmp_path / name).write_text((FILES / name).read_text().replace("@FOLDER@", str(tmp_path)))
        return tmp_path / name

    return copy


@pytest.fixture
def program(released):
    need_tcl86()
    return released("program.tcl")
