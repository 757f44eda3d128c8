import os
import subprocess

import pytest

from machine import need_program


@pytest.fixture(scope="session")
def display():
    """The environment for a program with windows."""
    xvfb = need_program("Xvfb", "xvfb")
    reader, writer = os.pipe()
    server = subprocess.Popen(
        [xvfb, "-displayfd", str(writer), "-nolisten", "tcp", "-noreset"], pass_fds=[writer]
    )
    os.close(writer)
    with open(reader) as announcement:
        yield os.environ | {"DISPLAY": f":{announcement.readline().strip()}"}
    server.terminate()
    server.wait()
