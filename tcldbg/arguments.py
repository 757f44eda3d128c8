"""The command line's grammar. Options come before the script; all that follows it is the script's."""

import argparse
from collections.abc import Callable, Sequence
from typing import NoReturn

_OVERVIEW = """\
Debug a Tcl script on real Tcl, unchanged, at full speed.

commands:
  tcldbg SCRIPT           debug in the terminal UI
  tcldbg console SCRIPT   debug at a line prompt
  tcldbg run SCRIPT       just run it, with a traceback for an uncaught error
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


def parse(argv: Sequence[str]) -> argparse.Namespace:
    command = argv[0] if argv and argv[0] in _COMMANDS else ""
    description, *groups = _COMMANDS[command]
    parser = _Parser(
        prog=f"tcldbg {command}".strip(),
        description=description,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(command=command, console=False, version=False)
    for add_group in groups:
        add_group(parser)
    parser.add_argument(
        "--debugpy", type=int, metavar="PORT", help="let a Python debugger attach to tcldbg itself"
    )
    arguments = parser.parse_args(argv[bool(command) :])
    if arguments.version:
        arguments.command = "version"
    elif "words" in arguments:
        words = arguments.words[arguments.words[:1] == ["--"] :]
        if not words:
            parser.error("name a Tcl script")
        if arguments.tclsh and arguments.host:
            parser.error("give --tclsh or --host, not both")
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
        "--no-probes", action="store_true", help="use traces alone: slow, and rewrites nothing"
    )
    group.add_argument(
        "-x", "--execute", action="append", default=[], metavar="COMMAND", help="run a console command first"
    )
    group.add_argument(
        "--batch", action="store_true", help="after the -x commands, let the program run to its end"
    )


def _overview(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _EXAMPLES
    parser.add_argument("--version", action="store_true", help="show the version, and the Tcl that was found")


def _listening(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=0, help="the port on 127.0.0.1 (default: any free one)")
    parser.add_argument("--console", action="store_true", help="use the line prompt, not the terminal UI")


Group = Callable[[argparse.ArgumentParser], None]

_COMMANDS: dict[str, tuple[str, *tuple[Group, ...]]] = {
    "": (_OVERVIEW, _overview, _script, _debugging),
    "console": ("Debug at a line prompt. Type help there for its commands.", _script, _debugging),
    "run": (
        "Run a script at full speed. An uncaught error gets a traceback with source and locals.",
        _script,
    ),
    "listen": (
        "Print a line to paste into a running Tcl shell, and debug that shell.",
        _listening,
        _debugging,
    ),
    "agent": ("Print a script to copy to another machine. It attaches to a forwarded `tcldbg listen`.",),
    "dap": ("Serve the Debug Adapter Protocol on standard input and output. An editor starts this.",),
}
