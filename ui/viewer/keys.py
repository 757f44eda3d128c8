"""The viewer's own actions and their keys. The footer, the help and the manual follow this table."""

from typing import NamedTuple


class Action(NamedTuple):
    keys: str
    """Separated by spaces. The footer shows the first."""
    label: str
    summary: str


ACTIONS = {
    "forward": Action("s", "step", "Move to the next event, entering calls"),
    "backward": Action("S", "back", "Move to the event before"),
    "over": Action("n", "next", "Move to the next event of this call"),
    "back_over": Action("N", "previous", "Move to this call's event before"),
    "next_error": Action("e", "error", "Go to the next error"),
    "search": Action("/", "search", "Search names, arguments and results"),
    "next_match": Action(". f3", "again", "Go to the next match"),
    "open_or_close": Action("enter space", "open", "Open or close a call"),
    "caller": Action("u", "caller", "Go to the call that this is inside"),
    "finish": Action("r", "return", "Go to the end of this call"),
    "previous_error": Action("E", "error before", "Go to the error before"),
    "previous_match": Action(",", "match before", "Go to the match before"),
    "inspect": Action("v", "view", "View all that was recorded of this event"),
    "next_pane": Action("tab", "pane", "Go to the next pane"),
    "toggle_theme": Action("ctrl+t", "theme", "Switch between the dark and the light theme"),
    "help": Action("? f1", "help", "Show every key"),
    "quit": Action("q ctrl+q ctrl+c", "quit", "Quit"),
}

KEYS = {key: name for name, action in ACTIONS.items() for key in action.keys.split()}
