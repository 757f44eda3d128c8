"""On the installed tcllib, breakpoints and `cover` agree with markers."""

import os
import shutil
from pathlib import Path

import pytest

from machine import file_of_package, need_tcl86, need_tcl_package

DRIVERS = Path(__file__).with_name("drivers")
PACKAGES = {
    "clay": ["clay"],
    "control": ["control"],
    "fileutil": ["fileutil", "snit"],
    "generator": ["generator", "lambda"],
    "json": ["json::write"],
    "pt": ["pt::pe"],
    "snit": ["snit"],
    "struct": ["struct::list"],
    "tcltest": ["csv"],
}
"""For each driver, a package from each of the modules to sample."""


@pytest.mark.parametrize("driver", PACKAGES)
def test_breakpoints_and_cover_agree_with_markers(oracle, driver):
    if driver in ("clay", "generator"):
        need_tcl86()
    need_tcl_package("snit", "tcllib")
    for package in PACKAGES[driver]:
        module = file_of_package(package).parent
        shutil.copytree(module, oracle.code / module.name)
    shutil.copy(DRIVERS / f"{driver}.tcl", oracle.code / "driver.tcl")
    # Relative, so that it means the oracle's copy.
    environment = os.environ | {"TCLLIBPATH": f". {os.environ.get('TCLLIBPATH', '')}"}

    result = oracle("driver.tcl", "--seed=1", "--batches=2", env=environment)

    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.startswith("driver.tcl: breakpoints 24/24;")
