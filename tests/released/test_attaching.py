"""`tcldbg.attach.attach` and `tcldbg::breakpoint`, against the installed command."""

import re
import subprocess
import sys

import pytest

from tcldbg.attach import attach

from cli.shell import read_until, tcldbg
from machine import TCLDBG, TIMEOUT, Process

ASKS = """\
proc area {w h} {
    if {[namespace which ::tcldbg::breakpoint] ne ""} ::tcldbg::breakpoint
    expr {$w * $h}
}
"""
HOST = """\
import sys, tkinter
from tcldbg.attach import attach

tcl = tkinter.Tcl()
tcl.eval(sys.argv[1])
attach(tk=tcl, line=input())
print(tcl.eval("area 6 7"))
"""


@pytest.mark.parametrize("form", ["{line}", "{port}:{token}"])
def test_a_python_program_attaches_and_its_tcl_asks_to_stop(form):
    command = [TCLDBG, "listen", "-x", "continue", "-x", "set h 10", "-x", "detach"]
    with Process(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as console:
        line = read_until(console.stdout, "127.0.0.1")
        port, token = re.search(r"127\.0\.0\.1 (\d+).*?([0-9a-f]{32})", line).groups()
        host = subprocess.run(
            [sys.executable, "-c", HOST, ASKS],
            input=form.format(line=line, port=port, token=token),
            capture_output=True,
            text=True,
            timeout=TIMEOUT,
        )
        assert (host.stdout, host.stderr, console.wait(TIMEOUT)) == ("60\n", "", 0)


def test_attach_refuses_any_other_text():
    with pytest.raises(ValueError, match="PORT:TOKEN"):
        attach(None, "nonsense")


def test_a_launched_script_asks_to_stop(tmp_path):
    (tmp_path / "main.tcl").write_text(f"{ASKS}puts [area 6 7]\n")
    done = tcldbg("console", "main.tcl", input="continue\nset h 10\ncontinue\n", cwd=tmp_path)
    assert "#0 area at main.tcl:2\n" in done.stdout
    assert "(tcldbg) continue\n60\n" in done.stdout
