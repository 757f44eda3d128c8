"""Tab in a real bash and a real zsh."""

import os
import select

import pytest

from machine import TCLDBG, TIMEOUT, Process, need_program

SHELLS = {
    "bash": (["--norc", "--noprofile", "-i"], ""),
    "zsh": (["-f", "-i"], "autoload compinit; compinit -uD; "),
}
COMPLETED = {
    "prof\t": "profile",
    "flo\t": "flow.tcl",
    "--no-p\tflo\t": "--no-probes flow.tcl",
    "cover --fai\t90 --format cob\t": "cover --fail-under 90 --format cobertura",
    "console -b a.tcl:3 --bat\t": "console -b a.tcl:3 --batch",
    "trace --format=ch\t": "trace --format chrome",
    "trace -o flo\t": "trace -o flow.tcl",
    "run flow.tcl --debug-on\t": "run flow.tcl --debug-on",
}


@pytest.mark.parametrize("shell", SHELLS)
def test_commands_options_values_and_files(shell, tmp_path):
    (tmp_path / "flow.tcl").touch()
    options, setup = SHELLS[shell]
    ours, theirs = os.openpty()
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "TERM": "xterm"}

    def enter(line):
        os.write(ours, f"{line}\n".encode())
        seen = b""
        while b"ready 2>" not in seen:
            assert select.select([ours], [], [], TIMEOUT)[0], seen
            seen += os.read(ours, 4096)

    command = ["setsid", "--ctty", need_program(shell, shell), *options]
    with Process(command, cwd=tmp_path, env=environment, **streams) as process:
        listener = 'tcldbg() { echo "$*" >>said; echo "ready $((1+1))>"; }'
        enter(f'{setup}eval "$({TCLDBG} --completion {shell})"; {listener}; tcldbg')
        for typed in COMPLETED:
            enter(f"tcldbg {typed}")
        process.kill()
    os.close(ours)
    os.close(theirs)
    assert [line.replace("=", " ") for line in (tmp_path / "said").read_text().splitlines()[1:]] == list(
        COMPLETED.values()
    )
