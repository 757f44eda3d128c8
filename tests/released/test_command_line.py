"""Each command takes the flags that it did. What they do is tested with each front, or else here."""

import re
import socket
import subprocess
import sys

import pytest

from cli.shell import read_until, tcldbg
from machine import TCLDBG, TCLSH, TIMEOUT, Process

SCRIPT = "--tclsh= --host= --encoding="
DEBUGGING = "-b= --break= -w= --watch= --raised= --library --no-probes -x= --execute= --batch"
REPORT = "-o= --output= --format= --only= --skip= --library"
# `=` marks a flag that takes a value.
FLAGS = {
    "": f"--version {SCRIPT} {DEBUGGING}",
    "console": f"{SCRIPT} {DEBUGGING}",
    "run": SCRIPT,
    "trace": f"{SCRIPT} {REPORT} --depth= --commands --var= --width=",
    "profile": f"{SCRIPT} {REPORT} --interval=",
    "cover": f"{SCRIPT} {REPORT} --fail-under=",
    "view": "",
    "listen": f"--port= --console {DEBUGGING}",
    "agent": "",
    "dap": "",
}
FORMATS = {"trace": "text jsonl chrome", "profile": "text folded speedscope", "cover": "text lcov"}


def help_of(*command):
    return subprocess.run([*command, "--help"], capture_output=True, text=True, check=True).stdout


def flags_in(text):
    """Python 3.13 lists `-b X, --break X` as `-b, --break X`."""
    flags = set()
    for entry in re.findall(r"^  (-\S.*?)(?:  |$)", text, re.M):
        spellings = entry.split(", ")
        flags |= {each.split()[0] + "=" * (" " in spellings[-1]) for each in spellings}
    return flags


@pytest.mark.parametrize("command", FLAGS)
def test_flags_and_formats(command):
    text = help_of(TCLDBG, *command.split())
    assert text.startswith(f"usage: tcldbg {command}")
    assert {"-h", "--help", "--debugpy=", *FLAGS[command].split()} - flags_in(text) == set()
    formats = re.findall(r"\w+", "".join(re.findall(r"--format \{(.*?)\}", text)))
    assert set(FORMATS.get(command, "").split()) - set(formats) == set()


def test_python_runs_it_as_a_module():
    assert help_of(sys.executable, "-m", "tcldbg") == help_of(TCLDBG)


def test_what_follows_the_script_is_the_scripts(tmp_path):
    (tmp_path / "-x").write_text("puts $argv\n")
    assert tcldbg("run", "--", "-x", "--help", "--", "-b", cwd=tmp_path).stdout == "--help -- -b\n"


@pytest.mark.parametrize("mechanism", [[], ["--no-probes"]])
def test_the_long_flags_of_debugging(program, mechanism):
    flags = ["--break", "half if $n == 8", "--watch=-unset total", "--raised", "MY *", "--execute", "p 6*7"]
    done = tcldbg("console", "--batch", *mechanism, *flags, program.name, cwd=program.parent)
    assert "(tcldbg) p 6*7\n42\n" in done.stdout
    assert re.findall(r"^#0 .* at program.tcl:(\d+)", done.stdout, re.M) == ["1", "2", "6", "22"]
    assert done.returncode == 3


@pytest.mark.parametrize(("flags", "file"), [([], "main.tcl"), (["--library"], "parray.tcl")])
def test_library(tmp_path, flags, file):
    (tmp_path / "main.tcl").write_text("auto_load parray\nparray tcl_platform os\nset done 1\n")
    done = tcldbg("console", *flags, "main.tcl", input="until 2\nstep\nquit\n", cwd=tmp_path)
    assert re.findall(r"^#0 .* at \S*?(\w+\.tcl):", done.stdout, re.M)[-1] == file


def test_interval_sets_the_time_between_samples(tmp_path):
    (tmp_path / "main.tcl").write_text("after 200\n")
    tcldbg("profile", "--interval", 3_600_000, "--output", "report", "main.tcl", cwd=tmp_path)
    assert int(re.search(r"(\d+) samples", (tmp_path / "report").read_text())[1]) <= 3


def test_listen_on_a_chosen_port():
    with socket.create_server(("127.0.0.1", 0)) as finder:
        port = finder.getsockname()[1]
    command = [TCLDBG, "listen", "--console", "--port", str(port), "-x", "set answer 42", "-x", "detach"]
    with Process(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as console:
        line = read_until(console.stdout, f"127.0.0.1 {port}")
        host = subprocess.run(
            [TCLSH], input=f"{line}puts $answer\n", capture_output=True, text=True, timeout=TIMEOUT
        )
        assert (host.stdout, console.wait(TIMEOUT)) == ("42\n", 0)
