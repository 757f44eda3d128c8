"""The suite passes however it is started."""

import os
import re
import signal
import subprocess
import sys

import pytest

from machine import ROOT, TIMEOUT

CHANGEABLE = signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP}


def test_a_child_starts_with_every_signal_at_its_default():
    status = subprocess.run(["cat", "/proc/self/status"], capture_output=True, text=True).stdout
    masks = {name: int(mask, 16) for name, mask in re.findall(r"Sig(Ign|Blk):\s+(\w+)", status)}
    affected = {name: [each for each in CHANGEABLE if mask >> each - 1 & 1] for name, mask in masks.items()}
    assert affected == {"Ign": [], "Blk": []}


def deprive():
    for number in CHANGEABLE - {signal.SIGCHLD}:
        signal.signal(number, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_BLOCK, CHANGEABLE)
    os.close(0)


@pytest.mark.parametrize("workers", ["0", "1"])
def test_even_if_the_suite_had_them_ignored_and_blocked_and_no_input_or_terminal(workers, tmp_path):
    test = f"{__file__}::{test_a_child_starts_with_every_signal_at_its_default.__name__}"
    done = subprocess.run(
        # Without a folder of its own, it would spend its time on deleting those of earlier runs.
        [
            sys.executable,
            "-m",
            "pytest",
            "-n",
            workers,
            "-p",
            "no:cacheprovider",
            f"--basetemp={tmp_path}",
            test,
        ],
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=2 * TIMEOUT,
        start_new_session=True,
        preexec_fn=deprive,
    )
    assert " 1 passed" in done.stdout, done.stdout + done.stderr
