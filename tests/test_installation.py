"""The built wheel, installed outside the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from machine import ROOT, TCLSH, bare, need_program


def copy_of_the_sources(copy):
    for name in ("tcldbg", "interp", "ui"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    for name in ("pyproject.toml", "setup.py", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


@pytest.mark.timeout(300)
def test_the_wheel_runs_a_sample(tmp_path):
    def run(*command):
        return subprocess.run(
            [*map(str, command)], cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout

    need_program("gcc", "gcc")
    copy = copy_of_the_sources(tmp_path / "copy")
    sources = {path.relative_to(copy).as_posix() for path in copy.glob("*/**/*") if path.is_file()}
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, copy)
    shutil.rmtree(copy)

    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    built = {f"tcldbg/{name.removeprefix('tcldbg/')}" for name in sources | {"interp/libnative.abi3.so"}}
    assert packed == built

    run(sys.executable, "-m", "venv", "environment")
    run("environment/bin/pip", "install", "--quiet", wheel)
    sample = shutil.copy(ROOT / "samples" / "invoice.tcl", tmp_path)
    assert run("environment/bin/tcldbg", "run", "--tclsh", TCLSH, sample) == bare(sample).stdout
    assert "environment/lib/" in run("environment/bin/tcldbg", "--version").partition("C library: ")[2]
    said = run(
        "environment/bin/tcldbg", "console", "--tclsh", TCLSH, "--batch", "-b", "discount", "-x", "c", sample
    )
    assert "#0 discount at invoice.tcl:9" in said
    run("environment/bin/python", "-c", "import tcldbg.ui.app, tcldbg.dap.server")


@pytest.mark.timeout(300)
def test_without_a_compiler_the_c_library_is_left_out(tmp_path):
    copy, installed = copy_of_the_sources(tmp_path / "copy"), tmp_path / "installed"
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", installed, copy]
    subprocess.run(install, env=os.environ | {"CC": "no-such-compiler"}, capture_output=True, check=True)
    version = [sys.executable, "-m", "tcldbg", "--version"]
    said = subprocess.run(version, cwd=installed, capture_output=True, text=True).stdout
    assert "C library: none, as it was not built" in said
