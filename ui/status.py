"""The session's state in the words of the status bar and the footer."""

from tcldbg.session import Reason, Session, State

from .actions import When
from .painting import short_place
from .widgets.status_bar import Status

_CHANGING = ("open_editor", "retry", "jump", "jump_to_cursor", "reload", "step_command")
FOOTERS = {
    When.WAITING: ("add_breakpoint",),
    When.RUNNING: ("pause", "show_output", "toggle_breakpoint", "watch", "restart", "pick", "search"),
    When.STOPPED: (
        *("next", "step", "finish", "resume", "toggle_breakpoint", "watch", "show_console", "run_to_cursor"),
        *("restart", "search", "pick", "next_pane", "open_editor", "reload", "step_command", "zoom"),
        "command_palette",
    ),
    When.FAILED: (
        *("open_editor", "retry", "jump", "frame_up", "frame_down", "show_console", "restart"),
        *(
            "jump_to_cursor",
            "toggle_breakpoint",
            "watch",
            "next_pane",
            "show_error",
            "resume",
            "search",
            "pick",
            "zoom",
            "command_palette",
        ),
    ),
    When.ENDED: (
        "restart",
        "open_editor",
        "toggle_breakpoint",
        "watch",
        "next_pane",
        "search",
        "pick",
        "zoom",
    ),
}
"""The actions that the footer offers, most needed first."""


def footer_of(session: Session, when: When) -> tuple[str, ...]:
    if session.timeline is None:
        return FOOTERS[when]
    back = ("reverse_next", "origin", "reverse_step", "reverse_resume", "reverse_finish")
    own = [each for each in FOOTERS[when] if not (session.is_replay and each in _CHANGING)]
    return (*own[:2], *back[:2], *own[2:4], *back[2:], *own[4:]) if when is When.STOPPED else (*back, *own)


def moment(session: Session) -> When:
    if stop := session.stop:
        return When.FAILED if stop.reason is Reason.UNCAUGHT else When.STOPPED
    if session.ended:
        return When.ENDED
    return When.WAITING if session.state is State.STARTING and not session.program else When.RUNNING


def status_of(session: Session, *, is_busy: bool, wants_input: bool) -> Status:
    options, stop, ended = session.options, session.stop, session.ended
    switches = [
        options.stop_on_raised is not None and "raised errors",
        options.step_into_library and "library",
        options.skip and f"skipping {len(options.skip)}",
        options.traced_procs and f"tracing {len(options.traced_procs)}",
    ]
    aside = [session.tcl_version and f"Tcl {session.tcl_version}"]
    if stop and is_busy:
        head = ("BUSY", "accent", "Tcl is evaluating: Ctrl-C interrupts")
    elif stop:
        head = (
            ("ERROR", "error", stop.description) if stop.error else ("STOPPED", "warning", stop.description)
        )
        if stop.moment is not None and not stop.error:
            head = ("PAST", "accent", stop.description)
        if place := stop.location:
            aside.insert(0, short_place(place.source.name, place.line))
        if stop.thread > 1:
            aside.insert(0, f"thread {stop.thread}")
    elif ended:
        head = ("ENDED", "error" if ended.exit_code or ended.failed else "primary", ended.description)
    elif session.state is State.STARTING:
        head = (
            ("STARTING", "primary", "") if session.program else ("WAITING", "primary", "for a host to attach")
        )
    elif (timeline := session.timeline) and timeline.is_past:
        done = "" if timeline.progress is None else f"{timeline.progress:.0%}: "
        head = ("REPLAYING", "accent", f"{done}Ctrl-C cancels")
    else:
        head = ("RUNNING", "success", "waiting for input" if wants_input else "")
    return Status(*head, " · ".join(filter(None, switches)), " · ".join(filter(None, aside)))  # type: ignore[arg-type]
