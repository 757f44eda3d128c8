"""A script that runs a program with log breakpoints, and writes what the session said as lines of JSON.

The console would mix its own lines into the program's stdout, which has to be compared.
"""

import argparse
import json
import sys

from tcldbg.session import Event, Logged, LogKind, Program, Session, Stop


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("--record", required=True)
    parser.add_argument("--at", action="append", default=[])
    parser.add_argument("--tclsh")
    parser.add_argument("--host")
    parser.add_argument("words", nargs=argparse.REMAINDER)
    given = parser.parse_args()
    program = Program(given.words[0], tuple(given.words[1:]), given.tclsh, given.host)
    # By line, so that a run that is killed leaves what it had.
    with open(given.record, "w", buffering=1) as record, Session(program) as session:

        def write(*row: object) -> None:
            record.write(json.dumps(row) + "\n")

        def on_event(event: Event) -> None:
            if isinstance(event, Logged):
                write("log" if event.kind is LogKind.LOGPOINT else "notice", event.text)

        session.subscribe(on_event)
        breakpoints = [
            session.breakpoints.add(place, log_message=f"{number} [::tcl::info::level]")
            for number, place in enumerate(given.at, 1)
        ]
        # From the entry, as `console --batch` does.
        session.start()
        while isinstance(outcome := session.wait(), Stop):
            session.resume()
        write("lines", [each.location and each.location.line for each in breakpoints])
    if outcome.failed:
        sys.exit(outcome.description)
    code = outcome.exit_code or 0
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(main())
