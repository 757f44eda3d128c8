import pytest

from machine import need_tcl_package


@pytest.fixture(autouse=True, scope="session")
def thread_package():
    need_tcl_package("Thread", "tcl-thread")
