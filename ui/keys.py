"""Which keys do what, and where. The key of the focused pane wins over a key for everywhere."""

from collections.abc import Iterator
from typing import NamedTuple

from .actions import ACTIONS


class KeyGroup(NamedTuple):
    title: str
    keys: dict[str, str]
    """For each action its keys, separated by spaces. The footer shows the first."""


GROUPS = {
    "run": KeyGroup(
        "Running",
        {
            "next": "n f10",
            "step": "s f11",
            "finish": "r shift+f11",
            "resume": "c f5",
            "step_command": "i",
            "pause": "ctrl+c",
            "restart": "R",
            "quit": "q ctrl+q",
        },
    ),
    "back": KeyGroup(
        "Going back, with --record",
        {
            "reverse_next": "P shift+f10",
            "reverse_step": "<",
            "reverse_finish": "^",
            "reverse_resume": "[",
            "origin": "@",
            "go_to_moment": "#",
            "go_to_present": "]",
        },
    ),
    "fix": KeyGroup("Fixing", {"open_editor": "v f4", "retry": "y f6", "jump": "N", "reload": "U"}),
    "inspect": KeyGroup(
        "Inspecting",
        {
            "frame_up": "u",
            "frame_down": "d",
            "watch": "w",
            "display": "p",
            "add_breakpoint": "a",
            "trace_calls": "T",
            "toggle_raised": "X",
            "toggle_library": "Y",
            "pick": "f m",
            "search": "/",
            "show_current": "H",
        },
    ),
    "panes": KeyGroup(
        "Panes",
        {
            "show_source": "escape",
            "show_console": "e C !",
            "show_output": "o O",
            "show_variables": "V",
            "show_browser": "I",
            "show_stack": "S",
            "show_threads": "A",
            "show_watches": "W",
            "show_breakpoints": "B",
            "show_log": "L",
            "show_error": "E",
            "next_pane": "tab",
            "previous_pane": "shift+tab",
            "zoom": "z f2",
            "toggle_theme": "ctrl+t",
            "command_palette": "ctrl+p",
            "help": "? f1",
        },
    ),
    "move": KeyGroup(
        "Moving in a pane",
        {
            "cursor_up": "up k",
            "cursor_down": "down j",
            "left": "left h",
            "right": "right l",
            "page_up": "pageup",
            "page_down": "pagedown",
            "first": "home",
            "last": "end G",
        },
    ),
    "source": KeyGroup(
        "In the source",
        {
            "toggle_breakpoint": "b f9",
            "edit_line_breakpoint": "=",
            "run_to_cursor": "t",
            "jump_to_cursor": "J",
            "go_to_line": "g :",
            "next_match": ". f3",
            "previous_match": ",",
        },
    ),
    "variables": KeyGroup(
        "In Variables",
        {"open_variable": "enter space", "edit_variable": "=", "view_variable": "v", "go_to_item": "g"},
    ),
    "browser": KeyGroup("In Interp", {"open_entry": "enter", "break_at_entry": "b f9"}),
    "items": KeyGroup(
        "In Watches and Breakpoints", {"edit_item": "=", "toggle_item": "space", "remove_item": "x delete"}
    ),
    "watches": KeyGroup("In Watches", {"open_watch": "enter", "toggle_stops": "b"}),
    "breakpoints": KeyGroup("In Breakpoints", {"toggle_once": "1"}),
    "places": KeyGroup("In Stack, Breakpoints and Log", {"go_to_place": "enter"}),
    "threads": KeyGroup("In Threads", {"select_thread": "enter"}),
    "log": KeyGroup("In Log", {"clear_log": "x"}),
    "line": KeyGroup(
        "In the console and at a prompt",
        {"submit": "enter", "complete": "tab", "older": "up", "newer": "down", "cancel": "escape"},
    ),
    "waiting": KeyGroup("While waiting for a host", {"copy_banner": "c", "print_banner": "v"}),
}

_KEYS_OF = {action: keys.split() for group in GROUPS.values() for action, keys in group.keys.items()}
_NAMES = {
    "up": "↑",
    "down": "↓",
    "left": "←",
    "right": "→",
    "escape": "Esc",
    "delete": "Del",
    "pageup": "PgUp",
    "pagedown": "PgDn",
}


def keymap(*groups: str) -> dict[str, str]:
    """The action of each key in these groups."""
    return keymap_of(*(action for group in groups for action in GROUPS[group].keys))


def keymap_of(*actions: str) -> dict[str, str]:
    return {key: action for action in actions for key in _KEYS_OF[action]}


def key_name(key: str) -> str:
    """A key as people write it: `Ctrl-C`, `F5`, `n`."""
    if len(key) == 1:
        return key
    return _NAMES.get(key) or "-".join(part.capitalize() for part in key.split("+"))


def key_names(action: str) -> list[str]:
    return [key_name(key) for key in _KEYS_OF[action]]


def reference() -> Iterator[tuple[str, list[tuple[list[str], str]]]]:
    """Each group's title, with the keys and the summary of each of its actions."""
    for group in GROUPS.values():
        yield group.title, [(key_names(action), ACTIONS[action].summary) for action in group.keys]
