import pytest
from hosts.conftest import display  # noqa: F401


@pytest.fixture
def fail(debug):
    """Runs a program to the uncaught error at its mark `@fails`."""

    def start(text, files=None, **options):
        program = debug(text, files=files, start=False, **options)
        assert program.start() == "fails"
        return program

    return start
