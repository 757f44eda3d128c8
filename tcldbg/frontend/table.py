"""The debugger's commands. Help, completion and the manual's page all follow this table."""

from typing import NamedTuple


class CommandHelp(NamedTuple):
    name: str
    aliases: tuple[str, ...]
    arguments: str
    summary: str
    repeats: bool = False
    """An empty line runs it again."""
    yields: bool = False
    """If the program has a command of this name, the line is Tcl unless it starts with a backslash."""


_BREAK = "[FILE:]LINE|PROC [hit N] [if EXPR] [log TEXT]"

COMMANDS = (
    CommandHelp(
        "step",
        ("s",),
        "[N|PROC]",
        "Run to the next statement, entering calls; or only that one",
        repeats=True,
    ),
    CommandHelp("next", ("n",), "[N]", "Run to the next statement of this frame", repeats=True),
    CommandHelp("finish", ("r", "fin"), "", "Run until the selected frame returns", repeats=True),
    CommandHelp("stepi", ("si",), "[N]", "Stop before and after each command, with its words", repeats=True),
    CommandHelp("until", ("t",), "[FILE:]LINE", "Run to a line"),
    CommandHelp("continue", ("c", "cont"), "", "Run until something stops the program", repeats=True),
    CommandHelp("reverse-step", ("rs",), "[N]", "With --record: go back one statement", True, True),
    CommandHelp("reverse-next", ("rn",), "[N]", "Go back one statement of this frame", True, True),
    CommandHelp("reverse-finish", ("rf",), "", "Go back to the call of the selected frame", True, True),
    CommandHelp("reverse-continue", ("rc",), "", "Go back to the last breakpoint or watchpoint", True, True),
    CommandHelp(
        "origin",
        (),
        "[NAME]",
        "Go to the statement that last wrote a variable; alone, further back",
        True,
        True,
    ),
    CommandHelp(
        "moment", (), "[N]", "Go to the Nth statement of the recording; alone, say where this is", yields=True
    ),
    CommandHelp(
        "retry", (), "", "After an error: reload, run the failed statement again, and go on", yields=True
    ),
    CommandHelp(
        "jump",
        (),
        "[[FILE:]LINE]",
        "After an error: go on from a top-level line; alone, the next",
        yields=True,
    ),
    CommandHelp(
        "reload", (), "", "Define again the procs and methods that have changed on disk", yields=True
    ),
    CommandHelp("restart", ("run",), "", "Start over, with edited files read again"),
    CommandHelp("detach", (), "", "Remove every hook from an attached host and let it run on"),
    CommandHelp("quit", ("q",), "", "End the program and the debugger"),
    CommandHelp("break", ("b",), _BREAK, "Set a breakpoint; alone, list them"),
    CommandHelp("tbreak", (), _BREAK, "Set a breakpoint that stops once"),
    CommandHelp("condition", (), "N [EXPR]", "Set or clear the condition of a breakpoint, or of watch wN"),
    CommandHelp("delete", ("clear",), "[N|wN...]", "Remove breakpoints or watches; alone, all breakpoints"),
    CommandHelp("enable", (), "N|wN...", "Switch breakpoints or watches on"),
    CommandHelp("disable", (), "N|wN...", "Switch breakpoints or watches off"),
    CommandHelp(
        "watch",
        (),
        "[-read,write,unset,array] NAME [if EXPR]",
        "Stop when a variable is written; alone, list",
    ),
    CommandHelp("display", (), "NAME|EXPR", "Show a value at each stop, without stopping for it"),
    CommandHelp("history", (), "wN", "Show a watched variable's last values and where they were set"),
    CommandHelp("errors", (), "uncaught|raised [PATTERN]|none", "Choose which errors stop the program"),
    CommandHelp("library", (), "on|off", "Step into Tcl's own library, or over it"),
    CommandHelp(
        "skip", (), "[PATTERN]", "Step over these procs or files; again, into them; alone, list", yields=True
    ),
    CommandHelp("calls", (), "PROC", "Log each call and return of a proc; again, stop logging"),
    CommandHelp(
        "where", ("w", "bt", "backtrace"), "[full] [N]", "Show the stack; with full, its variables too"
    ),
    CommandHelp("up", ("u",), "[N]", "Select the caller's frame", repeats=True),
    CommandHelp("down", ("d",), "[N]", "Select the callee's frame", repeats=True),
    CommandHelp("frame", ("f",), "N", "Select a frame by its number"),
    CommandHelp("threads", (), "", "List the threads, and the processes that are followed", yields=True),
    CommandHelp("thread", (), "N", "Select a thread, pausing it if it runs", yields=True),
    CommandHelp("list", ("l",), "[[FILE:]LINE]", "Show source; again, the lines after", repeats=True),
    CommandHelp("longlist", ("ll",), "", "Show the whole of the frame's proc", yields=True),
    CommandHelp("print", ("p",), "NAME|EXPR", "Show a variable or an expression's value"),
    CommandHelp("whatis", (), "NAME|EXPR", "Say what kind of value it is", yields=True),
    CommandHelp("args", (), "", "Show the frame's arguments", yields=True),
    CommandHelp("locals", (), "", "Show the frame's arguments and variables"),
    CommandHelp("globals", (), "[all]", "Show the script's global variables; with all, Tcl's and the host's"),
    CommandHelp("why", (), "", "Say why the program stopped, with an error's details"),
    CommandHelp("browse", (), "[NAME...]", "List namespaces, procs, classes, objects, packages and files"),
    CommandHelp("help", ("h", "?"), "[COMMAND]", "Show this list, or one command"),
)

BY_NAME = {name: command for command in COMMANDS for name in (command.name, *command.aliases)}
