"""Runs the installed command on a program that a test carries inline."""

import json
import subprocess
import textwrap
from contextlib import contextmanager

from machine import ROOT, TCLDBG, TCLSH, TIMEOUT, Process, need_tcl86

WORKLOADS = ROOT / "bench" / "workloads"
# Spins until the profiler has interrupted it 15 times or more. The commands that take a sample show in
# `info cmdcount`, as two changes in the step by which each round raises it.
UNTIL_SAMPLED = (
    "lassign {0 0 0} changes step last; while {$changes < 33} {set now [info cmdcount]; "
    "incr changes [expr {$now - $last != $step}]; set step [expr {$now - $last}]; set last $now}"
)


class Tracer:
    def __init__(self, folder):
        self.folder = folder
        self.report = folder / "report"

    def write(self, text, name="main.tcl"):
        need_tcl86(text)
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    def command(self, name, program, *options, arguments=()):
        """`program` is a text or a path."""
        script = self.write(program).name if isinstance(program, str) else program
        shell = [] if {"--host", "--tclsh"} & set(options) else ["--tclsh", TCLSH]
        return [TCLDBG, name, *shell, *map(str, [*options, script, *arguments])]

    def run(self, name, program, *options, arguments=(), **settings):
        settings = {"cwd": self.folder, "input": "", "encoding": "utf-8", "timeout": TIMEOUT} | settings
        done = subprocess.run(
            self.command(name, program, *options, arguments=arguments), capture_output=True, **settings
        )
        assert "internal error" not in done.stderr and "Traceback" not in done.stderr, done.stderr
        return done

    def reported(self, name, program, *options, **settings):
        self.done = self.run(name, program, "-o", self.report, *options, **settings)
        return self.report.read_text(encoding="utf-8")

    def events(self, program, *options, **settings):
        """Without the first and the last line."""
        lines = self.reported("trace", program, "--format", "jsonl", *options, **settings).splitlines()
        return [json.loads(line) for line in lines][1:-1]

    def calls(self, program, *options, **settings):
        return [
            event["name"] for event in self.events(program, *options, **settings) if event["event"] == "call"
        ]

    def coverage(self, program, *options, **settings):
        """For each file's name, the lines that ran and those that did not."""
        return parse_lcov(self.reported("cover", program, "--format", "lcov", *options, **settings))

    @contextmanager
    def started(self, name, program, *options, env=None):
        """In a process group of its own, once the program has printed a line."""
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        command = self.command(name, program, *options)
        with Process(
            command, cwd=self.folder, env=env, text=True, start_new_session=True, **pipes
        ) as process:
            try:
                process.first_line = process.stdout.readline()
                yield process
            finally:
                process.kill()


def parse_lcov(text):
    files = {}
    for line in text.splitlines():
        key, _, value = line.partition(":")
        if key == "SF":
            ran, missed = files[value.rpartition("/")[2]] = [], []
        elif key == "DA":
            number, count = map(int, value.split(","))
            (ran if count else missed).append(number)
    return files


def pick(events, kind, *fields):
    return [tuple(event.get(field) for field in fields) for event in events if event["event"] == kind]
