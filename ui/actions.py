"""What a user can do. The footer, the help, the command palette and the manual all follow this table."""

from enum import Flag, auto
from typing import NamedTuple


class When(Flag):
    """The states of the program in which an action is worth offering."""

    WAITING = auto()
    RUNNING = auto()
    STOPPED = auto()
    FAILED = auto()
    """Stopped at an uncaught error, from which there is nowhere to step."""
    ENDED = auto()
    HALTED = STOPPED | FAILED
    ALWAYS = WAITING | RUNNING | HALTED | ENDED


class Action(NamedTuple):
    label: str
    """A word or two, for the footer."""
    summary: str
    when: When = When.ALWAYS


ACTIONS = {
    "next": Action("next", "Run to the next statement of this frame", When.STOPPED),
    "step": Action("step", "Run to the next statement, entering calls", When.STOPPED),
    "finish": Action("finish", "Run until the selected frame returns", When.STOPPED),
    "resume": Action("continue", "Continue until something stops the program", When.HALTED),
    "step_command": Action("command", "Step by command: its words, then its result", When.STOPPED),
    "pause": Action("pause", "Pause the program, or interrupt an evaluation", When.RUNNING),
    "restart": Action("restart", "Restart, reading edited files again"),
    "quit": Action("quit", "Quit: end the program, or detach from a host"),
    "reverse_next": Action("back", "Go back one statement of this frame", When.HALTED),
    "reverse_step": Action("back in", "Go back one statement, entering calls", When.HALTED),
    "reverse_finish": Action("to call", "Go back to the call of the selected frame", When.HALTED),
    "reverse_resume": Action("rewind", "Go back to the last breakpoint or watchpoint", When.HALTED),
    "origin": Action("origin", "Go to the statement that last wrote a variable", When.HALTED),
    "go_to_moment": Action("moment", "Go to a moment of the recording by its number", When.HALTED),
    "go_to_present": Action("present", "Go to the present, or to the end of the recording", When.HALTED),
    "open_editor": Action("edit", "Open the cursor's line in your editor"),
    "retry": Action(
        "retry", "After an error: reload, run the failed statement again, and go on", When.FAILED
    ),
    "jump": Action("skip it", "After an error: reload, and go on from the next statement", When.FAILED),
    "reload": Action("reload", "Define again the procs and methods that have changed on disk", When.HALTED),
    "frame_up": Action("up", "Select the caller's frame", When.HALTED),
    "frame_down": Action("down", "Select the callee's frame", When.HALTED),
    "watch": Action("watch", "Watch a variable: stop when it changes"),
    "display": Action("display", "Display a variable or expression, without stopping"),
    "add_breakpoint": Action("break at", "Add a breakpoint by FILE:LINE or by a proc's name"),
    "trace_calls": Action("trace", "Log each call and return of a proc, or stop logging"),
    "toggle_raised": Action("raised", "Stop on raised errors, handled or not: on or off"),
    "toggle_library": Action("library", "Step into Tcl's own library: on or off"),
    "pick": Action("open", "Open a file or proc by name"),
    "search": Action("search", "Search the source"),
    "show_current": Action("here", "Show the current statement again", When.HALTED),
    "show_source": Action("source", "Go to the source"),
    "show_console": Action("eval", "Go to the console, to run Tcl or debugger commands"),
    "show_output": Action("type input", "Go to the program's terminal, to scroll or type"),
    "show_variables": Action("variables", "Go to the variables"),
    "show_browser": Action("interp", "Go to the browser of the live interpreter"),
    "show_stack": Action("stack", "Go to the stack"),
    "show_threads": Action("threads", "Go to the list of all threads and followed processes"),
    "show_watches": Action("watches", "Go to the watches"),
    "show_breakpoints": Action("breakpoints", "Go to the breakpoints"),
    "show_log": Action("log", "Go to the log of trace events"),
    "show_error": Action("error", "Go to the details of the error", When.FAILED),
    "next_pane": Action("pane", "Go to the next pane"),
    "previous_pane": Action("pane", "Go to the previous pane"),
    "zoom": Action("zoom", "Give this pane the whole screen, or give it back"),
    "toggle_theme": Action("theme", "Switch between the dark and the light theme"),
    "command_palette": Action("commands", "Find any action by name"),
    "help": Action("help", "Show every key"),
    "cursor_up": Action("up", "Move up"),
    "cursor_down": Action("down", "Move down"),
    "left": Action("left", "Scroll left, or close a branch"),
    "right": Action("right", "Scroll right, or open a branch"),
    "page_up": Action("page up", "Move up a page"),
    "page_down": Action("page down", "Move down a page"),
    "first": Action("first", "Move to the top"),
    "last": Action("last", "Move to the bottom"),
    "toggle_breakpoint": Action("break", "Set or remove a breakpoint on the cursor's line"),
    "edit_line_breakpoint": Action("condition", "Give the line's breakpoint a condition, count or message"),
    "run_to_cursor": Action("to cursor", "Run to the cursor's line", When.STOPPED),
    "jump_to_cursor": Action("jump", "After an error: reload, and go on from the cursor's line", When.FAILED),
    "go_to_line": Action("line", "Go to a line by its number"),
    "next_match": Action("next match", "Go to the next match of the search"),
    "previous_match": Action("previous match", "Go to the previous match of the search"),
    "open_variable": Action("open", "Open or close a variable; edit a plain one"),
    "edit_variable": Action("edit", "Edit the value in place", When.HALTED),
    "view_variable": Action("view", "View the whole value, with its traces", When.HALTED),
    "go_to_item": Action("item", "Go to an item of a long list, dict or array by number", When.HALTED),
    "open_entry": Action("go to", "Go to the definition; open or close a group"),
    "break_at_entry": Action("break", "Set or remove a breakpoint on the proc or method"),
    "open_watch": Action("history", "Show or hide the history; go to where a value was set"),
    "toggle_stops": Action("stops", "Switch between stopping and only displaying"),
    "edit_item": Action("edit", "Edit the condition, hit count or log message"),
    "toggle_item": Action("on/off", "Enable or disable"),
    "remove_item": Action("remove", "Remove"),
    "go_to_place": Action("go to", "Show the line in the source"),
    "select_thread": Action("select", "Look at this thread, pausing it if it runs"),
    "toggle_once": Action("once", "Stop only once: on or off"),
    "clear_log": Action("clear", "Empty the log"),
    "submit": Action("run", "Run or accept the line"),
    "complete": Action("complete", "Complete a command or variable"),
    "older": Action("history", "Recall the line before"),
    "newer": Action("history", "Recall the line after"),
    "cancel": Action("back", "Go back"),
    "copy_banner": Action("copy", "Copy the line for the host to the clipboard"),
    "print_banner": Action("show for selecting", "Print that line on the plain terminal, to select it"),
}
