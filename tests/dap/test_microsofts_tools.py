import fcntl
import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest
from dap.client import validate

import tcldbg

from machine import ROOT, TCLDBG, TCLSH, need_program
from scenario import Files

# The first run installs from npm.
pytestmark = pytest.mark.timeout(300)

PROGRAM = """
    proc double {x} {
        expr {$x * 2}
    }
    set n [lindex $argv 0]
    set twice [double $n]
    puts $twice
    error boom
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def node_modules(package):
    """Installs the package under build/, once."""
    npm = need_program("npm", "npm")
    folder = ROOT / "build" / "npm" / package.rpartition("/")[2]
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / "installed", "a+") as note:
        fcntl.flock(note, fcntl.LOCK_EX)
        if not os.path.getsize(note.name):
            run(npm, "install", "--prefix", folder, "--ignore-scripts", "--no-audit", "--no-fund", package)
            note.write(package)
    return folder / "node_modules"


def test_a_whole_run_with_their_client(tmp_path):
    environment = os.environ | {"NODE_PATH": str(node_modules("@vscode/debugadapter-testsupport@1.68.0"))}
    script = Path(__file__).with_name("whole_run.js")
    printed = run("node", script, TCLDBG, TCLSH, Files(tmp_path, PROGRAM).main, env=environment)
    messages = [json.loads(line) for line in printed.splitlines()]
    for message in messages:
        validate(message)
    assert "terminated" in [message.get("event") for message in messages]


def test_vsce_builds_the_extension(tmp_path):
    vsce = node_modules("@vscode/vsce@3.9.2") / ".bin" / "vsce"
    folder = shutil.copytree(ROOT / "editors" / "vscode", tmp_path / "vscode")
    run(vsce, "package", cwd=folder, stdin=subprocess.DEVNULL)
    with zipfile.ZipFile(folder / f"tcldbg-{tcldbg.__version__}.vsix") as package:
        manifest = json.loads(package.read("extension/package.json"))
        assert f"extension/{manifest['main']}" in package.namelist()
    assert manifest["contributes"]["debuggers"][0]["type"] == "tcldbg"
    run("node", "--check", folder / manifest["main"])
