import pytest

from tracer.running import Tracer


@pytest.fixture
def tracer(tmp_path):
    return Tracer(tmp_path)
