"""The built wheel, installed outside the checkout."""

import shutil
import subprocess
import sys
import zipfile

import pytest

from machine import ROOT, TCLSH, bare


@pytest.mark.timeout(300)
def test_the_wheel_runs_a_sample(tmp_path):
    def run(*command):
        return subprocess.run(
            [*map(str, command)], cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout

    copy = tmp_path / "copy"
    for name in ("tcldbg", "interp", "ui"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    sources = {path.relative_to(copy).as_posix() for path in copy.glob("*/**/*") if path.is_file()}
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, copy)
    shutil.rmtree(copy)

    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert packed == {f"tcldbg/{name.removeprefix('tcldbg/')}" for name in sources}

    run(sys.executable, "-m", "venv", "environment")
    run("environment/bin/pip", "install", "--quiet", wheel)
    sample = shutil.copy(ROOT / "samples" / "invoice.tcl", tmp_path)
    assert run("environment/bin/tcldbg", "run", "--tclsh", TCLSH, sample) == bare(sample).stdout
    said = run(
        "environment/bin/tcldbg", "console", "--tclsh", TCLSH, "--batch", "-b", "discount", "-x", "c", sample
    )
    assert "#0 discount at invoice.tcl:9" in said
    run("environment/bin/python", "-c", "import tcldbg.ui.app, tcldbg.dap.server")
