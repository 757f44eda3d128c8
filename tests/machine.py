"""What the tests need from the machine. TCLDBG_TEST_TCLSH chooses the Tcl under test."""

import os
import re
import shutil
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import pytest

from tcldbg.interp.native import library_path

ROOT = Path(__file__).parent.parent
TCLSH = os.environ.get("TCLDBG_TEST_TCLSH", "tclsh")
TCLDBG = str(Path(sys.executable).with_name("tcldbg"))
TIMEOUT = float(os.environ.get("TCLDBG_TEST_TIMEOUT", 30))
_SINCE_86 = re.compile(
    r"\b(try \{|try \$|lmap |tailcall |throw |coroutine |oo::|TclOO|zlib |string cat |dict map |chan p(ush|ipe)|"
    r"info (errorstack|object|class)|-errorstack|binary (en|de)code|file tempfile|unsupported::|tcl::prefix|-stride)"
)


class Process(subprocess.Popen):
    """Killed when its test fails. Popen would wait for it, beyond the test's timeout."""

    def __exit__(self, kind, *details):
        if kind:
            self.kill()
        return super().__exit__(kind, *details)


def bare(*arguments, **options):
    """The oracle: what tclsh itself does."""
    options = {"capture_output": True, "text": True, "timeout": TIMEOUT} | options
    return subprocess.run([TCLSH, *map(str, arguments)], **options)


@cache
def tcl_says(script):
    return bare(input=f"puts [{script}]").stdout.strip()


def is_tcl9():
    return tcl_says("info tclversion").startswith("9")


def is_tcl85():
    return tcl_says("info tclversion") == "8.5"


def need_tcl86(program=None):
    """Skips the test on Tcl 8.5. With a program, only if that uses what came later."""
    if is_tcl85() and (program is None or _SINCE_86.search(program)):
        pytest.skip("needs Tcl 8.6")


def need_recording():
    if tcl_says("package vsatisfies [info patchlevel] 8.6.7-") != "1":
        pytest.skip("recording needs Tcl 8.6.7")


def missing(debian_package):
    """Skips the test. CI installs every package, so there it fails instead."""
    reason = f"needs the Debian package {debian_package}"
    if os.environ.get("TCLDBG_TEST_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


def need_program(name, debian_package):
    return shutil.which(name) or missing(debian_package)


def need_c_library():
    if os.environ.get("TCLDBG_C_LIBRARY") == "":
        pytest.skip("the C library is turned off")
    if not library_path():
        missing("gcc")


def need_tcl_package(name, debian_package):
    if tcl_says(f"catch {{package require {name}}}") != "0":
        missing(debian_package)


def file_of_package(name):
    return Path(tcl_says(f"lindex [package ifneeded {name} [package require {name}]] end")).resolve()


def wait_until(condition, what="the condition"):
    """Polls for a state, and returns the condition's first true value."""
    deadline = time.monotonic() + TIMEOUT
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value
