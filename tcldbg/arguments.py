"""The command line's grammar. Options come before the script; all that follows it is the script's."""

import argparse
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

_OVERVIEW = """\
Debug a Tcl script on real Tcl, unchanged. Between stops most code runs at close to
full speed; code that you step through is hundreds of times slower.

commands:
  tcldbg SCRIPT           debug in the terminal UI
  tcldbg console SCRIPT   debug at a line prompt
  tcldbg run SCRIPT       just run it, with a traceback for an uncaught error
  tcldbg record SCRIPT    run it unattended, and keep a recording (-o FILE)
  tcldbg replay FILE      debug a recording, forward and backward
  tcldbg trace SCRIPT     print its calls as they happen
  tcldbg profile SCRIPT   show where its time goes
  tcldbg cover SCRIPT     show which statements never ran
  tcldbg view FILE        explore a saved trace
  tcldbg listen           attach to a Tcl shell that is already running
  tcldbg agent            print a script that attaches a host on another machine
  tcldbg dap              serve the Debug Adapter Protocol to an editor

Each command has its own --help.
"""
_EXAMPLES = """\
examples:
  tcldbg flow.tcl --corner slow
  tcldbg -b lib.tcl:40 -b 'parse if $depth > 3' -w ::total flow.tcl
  tcldbg --host 'sta -exit {}' flow.tcl
  tcldbg console --batch -b parse -x continue -x where flow.tcl
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"tcldbg: {message} (see {self.prog} --help)\n")


def parsers() -> dict[str, argparse.ArgumentParser]:
    """By command. The terminal UI's has no name."""
    return {command: _parser(command) for command in _COMMANDS}


def _parser(command: str) -> argparse.ArgumentParser:
    description, *groups = _COMMANDS[command]
    parser = _Parser(
        prog=f"tcldbg {command}".strip(),
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(command=command, console=False, version=False, completion=None, follow=False)
    parser.set_defaults(record=False, record_limit=None, checkpoint_memory=None)
    for add_group in groups:
        add_group(parser)
    parser.add_argument(
        "--debugpy", type=int, metavar="PORT", help="let a Python debugger attach to tcldbg itself"
    )
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    command = argv[0] if argv and argv[0] in _COMMANDS else ""
    parser = _parser(command)
    arguments = parser.parse_args(argv[bool(command) :])
    if arguments.version:
        arguments.command = "version"
    elif arguments.completion:
        arguments.command = "completion"
    elif "words" in arguments:
        words = arguments.words[arguments.words[:1] == ["--"] :]
        if not words:
            parser.error("name a Tcl script")
        if arguments.tclsh and arguments.host:
            parser.error("give --tclsh or --host, not both")
        if arguments.record and arguments.follow:
            parser.error("a recording holds one process: give --record or --follow, not both")
        arguments.script, *arguments.arguments = words
    return arguments


def _script(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] SCRIPT [ARG ...]"
    parser.add_argument("words", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    group = parser.add_argument_group("choosing a Tcl")
    group.add_argument("--tclsh", metavar="PATH", help="the shell to use, such as tclsh9.0, wish or expect")
    group.add_argument(
        "--host", metavar="'COMMAND {}'", help="a tool that embeds Tcl; {} is where its script goes"
    )
    group.add_argument("--encoding", metavar="NAME", help="the script's encoding, as in tclsh")


def _following(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--follow", action="store_true", help="also the Tcl shells that it starts through exec, open or fork"
    )


def _debugging(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("debugging")
    group.add_argument(
        "-b",
        "--break",
        dest="breakpoints",
        action="append",
        default=[],
        metavar="WHERE",
        help="a breakpoint: FILE:LINE, LINE, PROC or 'CLASS METHOD', then optionally hit N, if EXPR, log TEXT",
    )
    group.add_argument(
        "-w",
        "--watch",
        dest="watches",
        action="append",
        default=[],
        metavar="NAME",
        help="stop when a variable is written: a global, PROC:LOCAL or ARRAY(KEY), then optionally if EXPR; "
        "for other operations, --watch='-read,unset NAME'",
    )
    group.add_argument(
        "--raised",
        metavar="PATTERN",
        help="stop where an error is raised if its errorCode matches; '*' for all",
    )
    group.add_argument("--library", action="store_true", help="step into Tcl's own library too")
    group.add_argument(
        "--skip",
        action="append",
        default=[],
        metavar="PATTERN",
        help="step over these procs, classes or files",
    )
    group.add_argument(
        "--no-probes", action="store_true", help="use traces alone: slow, and rewrites nothing"
    )
    group.add_argument(
        "-x", "--execute", action="append", default=[], metavar="COMMAND", help="run a console command first"
    )
    group.add_argument(
        "--batch", action="store_true", help="after the -x commands, let the program run to its end"
    )


def _travelling(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("stepping backward")
    group.add_argument(
        "--record", action="store_true", help="record the run, so that it can be stepped backward"
    )
    _record_limit(group)
    _checkpoint_memory(group)


def _keeping(parser: argparse.ArgumentParser) -> None:
    parser.epilog = """\
example:
  tcldbg record -o night.rec --host 'sta -exit {}' flow.tcl

A recording holds all that the program has read, passwords too.
"""
    parser.add_argument("-o", "--output", metavar="FILE", required=True, help="where the recording goes")
    _record_limit(parser)


def _replaying(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="from tcldbg record -o FILE")
    parser.add_argument("--console", action="store_true", help="use the line prompt, not the terminal UI")
    parser.add_argument("--tclsh", metavar="PATH", help="a tclsh of the recording's minor version")
    _checkpoint_memory(parser)


def _record_limit(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--record-limit", type=_count, metavar="MB", help="the recording's largest size (default: 1024)"
    )


def _checkpoint_memory(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--checkpoint-memory",
        type=_count,
        metavar="MB",
        help="what a replay's checkpoints may take (default: 1024)",
    )


def _running(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--debug-on-error",
        action="store_true",
        help="at an uncaught error, open the debugger if there is a terminal: fix the script there and go on",
    )


def _overview(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.add_argument("--version", action="store_true", help="show the version, the Tcl and the C library")
    parser.add_argument(
        "--completion", choices=["bash", "zsh"], help="print the script that completes for a shell"
    )


def _listening(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=0, help="the port on 127.0.0.1 (default: any free one)")
    parser.add_argument("--console", action="store_true", help="use the line prompt, not the terminal UI")


def _recording(parser: argparse.ArgumentParser, *formats: str) -> None:
    group = parser.add_argument_group("the report")
    group.add_argument("-o", "--output", metavar="FILE", help="where it goes; - is stdout (default: stderr)")
    group.add_argument("--format", choices=formats, default="text", help="(default: text)")
    for option, what in (("--only", "only these"), ("--skip", "not these")):
        group.add_argument(
            option, action="append", default=[], metavar="PATTERN", help=f"{what} procs, classes or files"
        )
    group.add_argument("--library", action="store_true", help="Tcl's own library too")


def _tracing(parser: argparse.ArgumentParser) -> None:
    _recording(parser, "text", "jsonl", "chrome")
    parser.epilog = """\
examples:
  tcldbg trace --depth 2 flow.tcl
  tcldbg trace --commands --only parse --var total flow.tcl
  tcldbg trace --format jsonl -o run.jsonl flow.tcl && tcldbg view run.jsonl
"""
    group = parser.add_argument_group("tracing")
    group.add_argument("--depth", type=_count, default=0, metavar="N", help="no calls deeper than this")
    group.add_argument(
        "--tool-commands",
        action="store_true",
        help="only the commands of the host, with their place and time",
    )
    group.add_argument("--commands", action="store_true", help="add each command and its result: slow")
    group.add_argument(
        "--var",
        dest="variables",
        action="append",
        default=[],
        metavar="NAME",
        help="add writes and unsets of NAME, ::NAMESPACE::NAME, ARRAY(KEY) or PROC:LOCAL",
    )
    group.add_argument(
        "--width", type=_count, default=80, metavar="N", help="clip values to N characters (default: 80)"
    )


def _profiling(parser: argparse.ArgumentParser) -> None:
    _recording(parser, "text", "folded", "speedscope", "html")
    parser.epilog = "example:\n  tcldbg profile --format html -o flow.html flow.tcl"
    parser.add_argument(
        "--interval", type=_count, default=5, metavar="MS", help="between samples (default: 5)"
    )


def _covering(parser: argparse.ArgumentParser) -> None:
    _recording(parser, "text", "lcov", "cobertura", "html")
    parser.epilog = "example:\n  tcldbg cover --follow --only src --fail-under 90 tests/all.tcl"
    parser.add_argument(
        "--fail-under", type=_percent, default=0, metavar="PERCENT", help="exit with 1 if less is covered"
    )


def _viewing(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="from tcldbg trace --format jsonl -o FILE")


def _count(text: str) -> int:
    if not (text.isdecimal() and len(text) < 8 and int(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 9999999")
    return int(text)


def _percent(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (percent := float(text.removesuffix("%"))) <= 100:
            return percent
    raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 100")


Group = Callable[[argparse.ArgumentParser], None]

_COMMANDS: dict[str, tuple[str, *tuple[Group, ...]]] = {
    "": (_OVERVIEW, _overview, _script, _following, _debugging, _travelling),
    "console": (
        "Debug at a line prompt. Type help there for its commands.",
        _script,
        _following,
        _debugging,
        _travelling,
    ),
    "record": ("Run a script unattended, and keep a recording to debug later.", _script, _keeping),
    "replay": ("Debug a recording, forward and backward. It needs only a tclsh.", _replaying, _debugging),
    "run": (
        "Just run a script. An uncaught error gets a traceback with source and locals.",
        _script,
        _running,
    ),
    "trace": ("Print a script's calls as they happen.", _script, _following, _tracing),
    "profile": ("Show where a script's time goes, by sampling its stack.", _script, _following, _profiling),
    "cover": ("Show which statements of a script and its files never ran.", _script, _following, _covering),
    "view": ("Explore a saved trace in the terminal UI.", _viewing),
    "listen": (
        "Print a line to paste into a running Tcl shell, and debug that shell.",
        _listening,
        _debugging,
    ),
    "agent": ("Print a script to copy to another machine. It attaches to a forwarded `tcldbg listen`.",),
    "dap": ("Serve the Debug Adapter Protocol on standard input and output. An editor starts this.",),
}
