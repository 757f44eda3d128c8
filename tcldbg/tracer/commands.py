"""`tcldbg trace`, `profile` and `cover`. Each reports what it has, however the run ends."""

import os
import signal
from argparse import Namespace
from collections.abc import Iterable
from contextlib import closing

from tcldbg.code.names import last_name
from tcldbg.code.sources import Sources
from tcldbg.errors import SessionError
from tcldbg.interp.native import library_path, why_absent
from tcldbg.interp.process import find_tcl
from tcldbg.messages import warn
from tcldbg.runtime.process import Program

from .filters import Filter
from .output import Output

_BELOW_THRESHOLD = 1
_INCOMPLETE_REPORT = 2


def trace(program: Program, arguments: Namespace) -> int:
    from .calls import CallRecorder, TraceSettings
    from .events import Event, EventReader
    from .trace_formats import FORMATS
    from .variables import TracedVariable

    if arguments.tool_commands:
        return _trace_tool_commands(program, arguments)
    variables = tuple(dict.fromkeys(map(TracedVariable.parse, arguments.variables)))
    settings = TraceSettings(arguments.depth, arguments.commands, variables, arguments.width)
    wanted, reader, status = _filter(arguments), EventReader(arguments.depth), None
    with closing(_open_output(program, arguments)) as output:
        chosen = FORMATS[arguments.format](output)

        def write(events: list[Event]) -> bool:
            if events and not output.error:
                chosen.write(events)
            return not output.has_lost_its_reader

        chosen.start(os.path.realpath(program.script), program.arguments)
        try:
            status = CallRecorder(program, settings, wanted, reader, write, output.is_shared).run()
        finally:
            chosen.end(reader.now, status)
    for variable in variables:
        if last_name(variable.base) not in reader.written and not output.error:
            warn(f"--var {variable} saw no write")
    return _conclude(status, wanted, output)


def _trace_tool_commands(program: Program, arguments: Namespace) -> int:
    from .tool_commands import ToolCommandRecorder

    if arguments.commands or arguments.variables or arguments.depth or arguments.format != "text":
        raise SessionError("--tool-commands goes with none of --commands, --var, --depth and --format")
    wanted = _filter(arguments)
    with closing(_open_output(program, arguments)) as output:
        recorder = ToolCommandRecorder(program, wanted, output, arguments.width)
        try:
            status = recorder.run()
        finally:
            recorder.finish()
    if not recorder.seen:
        warn("no command of a host, or of a package written in C, has run")
    return _conclude(status, wanted, output)


def profile(program: Program, arguments: Namespace) -> int:
    from .profile_formats import FORMATS
    from .sampling import Frame, Profile, SampleRecorder

    refusal = "a host cannot be profiled without the C library, and"
    if program.host and not library_path():
        raise SessionError(f"{refusal} {why_absent()}")
    wanted = _filter(arguments)
    script = Frame(os.path.basename(program.script), os.path.realpath(program.script))
    samples = Profile(script, with_lines=arguments.format == "html")
    with closing(_open_output(program, arguments)) as output:
        try:
            status = SampleRecorder(program, samples, wanted, arguments.interval).run()
        finally:
            if samples.samples:
                _write_lines(output, FORMATS[arguments.format](samples, output))
    if samples.why_impossible:
        raise SessionError(f"{refusal} {samples.why_impossible}")
    return _conclude(status, wanted, output)


def cover(program: Program, arguments: Namespace) -> int:
    from .coverage import CoverageRecorder
    from .coverage_formats import FORMATS
    from .covered import Coverage, percentage, rounded_down

    wanted, coverage = _filter(arguments), Coverage()
    with closing(_open_output(program, arguments)) as output:
        try:
            status = CoverageRecorder(program, coverage, wanted).run()
        finally:
            files = coverage.by_file()
            _write_lines(output, FORMATS[arguments.format](files, output))
    if not os.path.isfile(program.script):
        warn(f"{program.script} is not a regular file, so its own statements were not measured")
    if (covered := percentage(files)) < arguments.fail_under:
        warn(f"coverage is {rounded_down(covered)}, which is under {arguments.fail_under:g}%")
        status = status or _BELOW_THRESHOLD
    return _conclude(status, wanted, output)


def _filter(arguments: Namespace) -> Filter:
    return Filter(tuple(arguments.only), tuple(arguments.skip), arguments.library)


def _open_output(program: Program, arguments: Namespace) -> Output:
    """A mistyped script or shell must not cost the user an earlier report."""
    Sources().check_script(program.script, program.encoding)
    if not program.host:
        find_tcl(program.tclsh)
    return Output(arguments.output, program.script)


def _write_lines(output: Output, lines: Iterable[str]) -> None:
    output.write("".join(f"{line}\n" for line in lines))


def _conclude(status: int, wanted: Filter, output: Output) -> int:
    if output.has_lost_its_reader:
        return 128 + signal.SIGPIPE
    for pattern in wanted.unused():
        warn(f"--only {pattern} matched no proc or file")
    return status or (_INCOMPLETE_REPORT if output.error else 0)
