import pytest

from tcldbg.interp import Interp

from machine import TCLSH, need_tcl86


@pytest.fixture
def tcl():
    need_tcl86()
    with Interp(TCLSH) as interp:
        yield interp


@pytest.fixture
def source(tcl, tmp_path):
    """Sources a text as a file, and returns the file's path."""

    def source(text):
        path = tmp_path / "program.tcl"
        path.write_text(text)
        tcl.source(path)
        return str(path)

    return source
