import pytest
from hypothesis import HealthCheck, settings

from tcldbg.interp import Interp

from machine import TCLSH, need_tcl86

# The same examples on every run. `--hypothesis-profile=thorough` looks for new ones.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=300,
    suppress_health_check=HealthCheck,
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=3000)


def pytest_configure(config):
    settings.load_profile(config.getoption("--hypothesis-profile") or "seeded")


@pytest.fixture(scope="module")
def tcl():
    need_tcl86()
    with Interp(TCLSH) as interp:
        yield interp
