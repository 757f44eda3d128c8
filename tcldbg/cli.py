"""The command line. Each front is imported only when it is chosen."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .arguments import parse

if TYPE_CHECKING:
    from argparse import Namespace
    from collections.abc import Callable

    from .session import Program, Session, Stdio

USAGE_ERROR = 2


def main(argv: Sequence[str] | None = None) -> int:
    # Start-up makes many objects and no garbage. Looking for some takes an eighth of its time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        # Before our signal handlers, because debugpy can swallow the exception that they raise.
        if arguments.debugpy is not None:
            _wait_for_debugpy(arguments.debugpy)
        _exit_on_signals()
        status = _dispatch(arguments)
        if sys.stdout:
            sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        _discard_output()
        return 128 + signal.SIGPIPE
    except Exception as error:
        return _fail(error)


def _exit_on_signals() -> None:
    """Leaving through `finally` blocks restores the terminal and ends the program."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is signal.SIG_DFL:
            signal.signal(number, lambda number, _: sys.exit(128 + number))


def _dispatch(arguments: Namespace) -> int:
    match arguments.command:
        case "version":
            return _print_version(arguments.tclsh)
        case "completion":
            from .completion import script_for

            print(script_for(arguments.completion), end="")
            return 0
        case "agent":
            from .attach import standalone_script

            print(standalone_script(), end="")
            return 0
        case "dap":
            from .dap.server import serve_stdio

            return serve_stdio()
        case "trace" | "profile" | "cover":
            from .tracer import commands

            command = {"trace": commands.trace, "profile": commands.profile, "cover": commands.cover}
            return command[arguments.command](program_of(arguments), arguments)
        case "view":
            from .ui.viewer.launch import run_viewer

            return run_viewer(arguments.file)
        case "run":
            return _run(program_of(arguments), arguments.debug_on_error)
        case "record":
            from .frontend.run import record

            return record(program_of(arguments), arguments.output, **_limits(arguments))
    make_session, banner = _session_maker(arguments)
    wants_console = (
        arguments.command == "console" or arguments.console or arguments.batch or arguments.execute
    )
    if wants_console or not (os.isatty(0) and os.isatty(1)):
        from .console.prompt import run_console

        return run_console(make_session, arguments.execute, batch=arguments.batch, banner=banner)
    from .ui.app import run_ui

    return run_ui(make_session, banner=banner)


def _run(program: Program, debugs_on_error: bool) -> int:
    terminals = [stream for stream in (0, 1, 2) if debugs_on_error and os.isatty(stream)]
    if len(terminals) == 3 and os.environ.get("TERM") != "dumb":
        from .ui.app import run_ui_on_error

        return run_ui_on_error(program)
    if terminals:
        from .console.prompt import run_console_on_error

        return run_console_on_error(program, terminals[0])
    from .frontend.run import run

    return run(program)


def program_of(arguments: Namespace) -> Program:
    from .runtime.process import Program

    return Program(
        arguments.script,
        tuple(arguments.arguments),
        arguments.tclsh,
        arguments.host,
        arguments.encoding,
        follow=arguments.follow,
    )


def _limits(arguments: Namespace) -> dict[str, Any]:
    megabytes = {"record_limit": arguments.record_limit, "checkpoint_budget": arguments.checkpoint_memory}
    return {name: count * 2**20 for name, count in megabytes.items() if count}


def _session_maker(arguments: Namespace) -> tuple[Callable[[Callable[[], Stdio]], Session], str]:
    from .frontend.commands import breakpoint_clauses, watch_clauses
    from .session import Listener, Options, Replay, Session

    target: Program | Listener
    if arguments.command == "replay":
        target = Replay(arguments.file, tclsh=arguments.tclsh)
    else:
        target = Listener(arguments.port) if arguments.command == "listen" else program_of(arguments)
    options = Options(
        stop_on_raised=arguments.raised,
        step_into_library=arguments.library,
        probes=not arguments.no_probes,
        skip=tuple(arguments.skip),
        record=arguments.record,
        **_limits(arguments),
    )

    def make_session(stdio: Callable[[], Stdio]) -> Session:
        session = Session(target, options, stdio=stdio)
        main = session.main_source() if any(text[:1].isdigit() for text in arguments.breakpoints) else None
        for where, fields in map(breakpoint_clauses, arguments.breakpoints):
            session.breakpoints.add(where, main, **fields)
        for name, fields in map(watch_clauses, arguments.watches):
            session.watches.add(name, **fields)
        return session

    return make_session, target.connect_script() if isinstance(target, Listener) else ""


def _print_version(tclsh: str | None) -> int:
    from . import __version__
    from .interp import Interp
    from .interp.listener import StartError
    from .interp.native import library_path, why_absent
    from .interp.process import find_tcl

    print(f"tcldbg {__version__}")
    try:
        command = find_tcl(tclsh)
        with Interp(tclsh=tclsh) as tcl:
            print(
                f"Tcl {tcl.call('info', 'patchlevel')} ({command[0] if len(command) == 1 else 'from tkinter'})"
            )
    except StartError as error:
        print(error)
    path = library_path()
    # It may be meant for the machine of an attached host.
    remark = "" if os.path.isfile(path) else " (no such file on this machine)"
    print(f"C library: {path}{remark}" if path else f"C library: none, as {why_absent()}")
    return 0


def _wait_for_debugpy(port: int) -> None:
    from .errors import SessionError

    try:
        import debugpy
    except ImportError:
        raise SessionError(
            "--debugpy needs the debugpy package: install tcldbg with its [debugpy] extra"
        ) from None
    try:
        _, port = debugpy.listen(("127.0.0.1", port))
    except RuntimeError as error:
        raise SessionError(f"debugpy cannot listen on port {port}: {error}") from error
    print(f"tcldbg: waiting for a Python debugger on 127.0.0.1:{port}", file=sys.stderr, flush=True)
    debugpy.wait_for_client()


def _fail(error: Exception) -> int:
    from .errors import SessionError
    from .interp.listener import StartError
    from .messages import warn

    if os.environ.get("TCLDBG_TRACEBACK"):
        raise error
    if isinstance(error, SessionError | StartError):
        message = str(error)
    elif isinstance(error, OSError):
        message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error)
        _discard_output()
    else:
        message = f"internal error, please report it: {error!r} (TCLDBG_TRACEBACK=1 shows where)"
    warn(message)
    return USAGE_ERROR


def _discard_output() -> None:
    """Python would try to flush it once more at exit, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
