"""Every call between Python and the agent, named and typed.

A class that is named after a part of the agent lists the procs of that part which Python may run: `Stack.call_words`
is `::tcldbg::stack::callWords`. `Calls` lists what the agent may ask of Python. A named tuple crosses as a Tcl list,
and None as the empty string. `depth` is an `info frame` number, and `level` an `info level`.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, Protocol

AGENT = "::tcldbg::"
"""Every name of the agent's starts with this, and so does every probe."""
AT_STATEMENT = f"{AGENT}debug::at "
"""The start of the probe that can stop."""
IN_PLACE_OF = f"{AGENT}fix::inPlaceOf "
"""The start of a command that does what is left of a statement. That statement's number follows."""
AT_RECORDED, AT_REPLAYED = f"{AGENT}journal::at ", f"{AGENT}replay::at "
"""The same for the probe that counts statements."""
EVALUATED = (f"[{AGENT}rewrite::evaluated ", f" {AGENT}]")
"""The probe around a script that comes from a variable."""
WALKING = f"[{AGENT}debug::walking "
"""The start of the probe around a loop's list, which ends as that one does."""
FIRST_ROUND = "{ first round}"
IS_FIRST_ROUND = f"::tcl::info::exists {FIRST_ROUND}"
"""A local, and the test for it, in the condition of a loop that has been taken up again."""
MAIN_INTERP = ""
FRAME_TEXT_LENGTH = 300
TICK_MILLISECONDS = 20
"""How often a running program looks whether we want something."""

FrameReference = object
"""A level; or for a frame that an error has unwound, `gone` and the numbers of its callers' records and its own."""
ValuePath = Sequence[tuple[str, str]]
"""The way from a frame to a value: steps that each have a kind and a name."""


class RawFrame(NamedTuple):
    """One answer of `info frame`. `level` is None where its variables are hidden."""

    type: str
    line: int
    file: str
    text: str
    owner: str
    level: int | None


class RawStack(NamedTuple):
    depth: int
    level: int
    coroutine: str
    script: str
    inner: list[RawFrame]
    """Innermost first. They end early where `info frame` could crash Tcl."""
    unchanged: int
    """How many more follow, which are the outermost of the last answer."""
    outer: list[RawFrame]
    """If those ended early, the ones that can be read from the other end."""


class Holder(NamedTuple):
    """What has a body: a proc, method, objmethod, constructor, destructor, nsfmethod or nsfobjmethod."""

    kind: str
    owner: str
    member: str = ""


class FileLine(NamedTuple):
    file: str
    line: int


class Definition(NamedTuple):
    holder: Holder
    name: str
    arguments: str
    body: str
    """Without probes."""
    origin: FileLine | None
    """Where Tcl remembers the body to start. For a proc that is being defined, perhaps where its command does."""


class Running(NamedTuple):
    """What runs at a level."""

    name: str
    holder: Holder | None
    body: str


class Rewriting(NamedTuple):
    body: str
    written: str
    """The same with its continuation lines, for a shadow that keeps `origin` true."""
    origin: FileLine | None
    shadow_name: str
    arguments: Sequence[str] = ()
    """One list of them to replace the holder's own. It is then defined anew even if the body is the same."""


class Evaluation(NamedTuple):
    lasts: bool
    """The agent may use it for the same command again."""
    words: list[str]
    """The command with probes. Empty to leave it as it is."""


Needles = tuple[Collection[str], Collection[Sequence[str]], Collection[str]]
"""Pieces, templates and starts of text; see needles.py."""


class Actions(NamedTuple):
    """What the agent does at a statement."""

    breakpoints: list[BreakpointTest]
    watches: list[int]
    """Watches on a local, which start here in each call."""
    is_marked: bool = False
    """It is one of several that write a watched variable, and must say that it runs."""
    receiver: Sequence[str] = ()
    """If it has a breakpoint inside a word that may be data: the first two words of the command that gets it."""


class BreakpointTest(NamedTuple):
    id: int
    condition: str
    hit_test: str
    log_message: str


class StepPlan(NamedTuple):
    is_wanted: bool
    starts_off: bool
    """The step trace stays off until something that was awaited switches it on."""
    stays_on: bool
    """Whatever the verdicts say."""
    reports_leaves: bool
    result_level: int
    """The level at which the last command's result is kept."""
    words: object
    """The first words of the commands that can stop or lead to a stop, or `*`."""
    stepped_levels: list[int]


class Step(NamedTuple):
    """A command that the step trace reports."""

    depth: int
    level: int
    coroutine: str
    frames: list[RawFrame]
    """Innermost first, up to the first whose line is not relative to another's."""
    words: list[str]
    handler_length: int
    """How many of the words are those of `unknown` or its like, which Tcl calls in place of a missing command."""


class StepResult(NamedTuple):
    step: Step
    code: int
    result: str


class Verdict(NamedTuple):
    lasts: bool
    """The agent may use it for the same command again."""
    statement: int
    """The number of the statement that the command starts, or 0."""
    stops: int
    """1 to stop unless a probe just has, and 2 to stop in any case."""
    action: str
    """pass: stay on. skip: off until this command ends. rest: off until the frame at `level` ends.
    enter: off until the exit probe with the offset `level`, which starts the proc that it calls.
    probe: it is the loop with the number `level`, and is to run with probes in its body.
    reenter: it has been replaced by a Reentry."""
    level: int = 0


class ListInProgress(NamedTuple):
    offset: int
    """That of its word."""
    variable: str
    """A local that is known to hold it still. Empty if there is none."""
    written: str
    """The list itself, if its word is in braces."""
    stride: int


class LoopInProgress(NamedTuple):
    """A running `foreach` or `dict for`. Its first variable tells how far it is."""

    lists: list[ListInProgress]
    names: list[str]
    is_dict: bool
    is_innermost: bool


class Reentry(NamedTuple):
    """See reentry.py."""

    text: str
    loops: list[LoopInProgress]
    """Outermost first."""
    builtins: list[str]
    """The commands that the text takes for Tcl's own."""
    is_to_the_end: bool


class WatchSettings(NamedTuple):
    name: str
    operations: Sequence[str]
    stops: bool = False
    condition: str = ""
    reads: Sequence[str] = ()
    """The variables of the accessing frame that the condition names."""
    aliases: Sequence[str] = ()
    """Other names that the condition has for the new value."""
    ends_with_frame: bool = False
    kept_length: int = 0
    """How much of an old value is kept. 0 for all."""


class Mark(NamedTuple):
    """The last statement that a mark probe has passed, and what is known of its accesses to this variable."""

    statement: int
    is_first: bool
    is_repeated: bool


class AccessClues(NamedTuple):
    """Tcl keeps no frame for a command that it has compiled inline, so Python works out which one it was."""

    level: int
    frames: list[RawFrame]
    running: Running | None
    script: str
    mark: Mark
    is_stepping: bool


class Access(NamedTuple):
    """`old` and `new` are empty for an unset value."""

    watch: int
    operation: str
    name: str
    old: list[str]
    new: list[str]
    clues: str
    """AccessClues, left unread because most repeat. Empty for an access of the debugger's own."""


class ErrorRecord(NamedTuple):
    """A command that an error has passed through."""

    error_info: str
    level: int
    coroutine: str
    words: list[str]
    proc: str
    body: str
    script: str
    line: int


class ReadingPlace(NamedTuple):
    """Where a host's reader is to go on in a file."""

    name: str
    """The last part of its path."""
    path: str
    line: int
    column: int


class Node(NamedTuple):
    kind: str
    size: int
    preview: str
    traces: Sequence[tuple[str, str]] = ()


class Signature(NamedTuple):
    holder: Holder
    arguments: str
    traces: list[tuple[str, str]]


class NamespaceContents(NamedTuple):
    children: list[str]
    procs: list[Signature]
    traced_commands: list[tuple[str, list[tuple[str, str]]]]
    variables: list[str]


class MomentTest(NamedTuple):
    """What a search does at a statement that runs at this level, or with -1 at any."""

    level: int
    coroutine: str
    watch: int
    """A watch to put on a local of the frame. With neither that nor a breakpoint, the statement is a hit."""
    breakpoint: BreakpointTest | None


class Search(NamedTuple):
    stops_at_first: bool
    tests: Mapping[int, Sequence[MomentTest]]
    wants_others: bool
    """Every other statement is a hit, unless it is among `hidden`."""
    hidden: Sequence[int]
    ignored_up_to: int


class Hit(NamedTuple):
    moment: int
    statement: int
    """0 for an access to a watched variable, which comes after the start of its moment's statement."""
    level: int
    coroutine: str
    id: int
    """Of the breakpoint or watch."""
    change: tuple[str, str, list[str], list[str]]
    """The operation, the name, and the old and new value."""
    problem: str


class Core(Protocol):
    def load_part(self, part: str, code: str) -> None: ...
    def settle_in(self) -> None: ...
    def detach(self) -> None: ...
    def load_library(self, path: str) -> str: ...
    def start_ticking(self, milliseconds: int, always: bool) -> bool: ...
    def prepare_to_stop(self) -> None: ...
    def library_folders(self) -> list[str]: ...
    def current_script(self) -> str: ...
    def namespace_at(self, level: int) -> str: ...
    def commands_run(self) -> int: ...
    def debug_frames(self) -> None: ...
    def follow_coroutines(self) -> None: ...
    def find_earlier_coroutines(self) -> None: ...
    def live_coroutines(self) -> list[str]: ...
    def follow_children(self, may_need_agents: bool) -> None: ...
    def post_lookout(self, path: str, code: str) -> None: ...
    def adopt_child(self, path: str, code: str) -> bool: ...
    def leave_when_stripped(self) -> None: ...


class Rewrite(Protocol):
    def start_rewriting(self, folder: str) -> None: ...
    def follow_indexes(self, is_wanted: bool) -> None: ...
    def follow_definitions(self) -> None: ...
    def pass_over_probed(self) -> None: ...
    def await_text(
        self,
        names: Collection[str],
        needles: Needles,
        evaluates: bool,
        foreign: Collection[str],
        version: int,
    ) -> None: ...
    def follow_package_scripts(self, is_wanted: bool) -> None: ...
    def probe_stored(self, needles: Needles) -> bool: ...
    def follow_opens(self, names: Collection[str]) -> None: ...
    def read_positions(self) -> list[tuple[str, int]]: ...
    def read_source(self, path: str, encoding: str) -> str: ...
    def source_matches(self, path: str, encoding: str, checksum: int) -> bool: ...
    def divert_source(self, invocation: str, shadow_name: str, text: str) -> bool: ...
    def shadow_for(self, given: str, shadow_name: str, text: str) -> str: ...
    def original_path(self, path: str) -> str: ...
    def procs(self) -> list[Holder]: ...
    def describe_holder(self, holder: Holder) -> Definition: ...
    def origin_of(self, holder: Holder) -> FileLine | None: ...
    def holders_mentioning(self, needles: Needles) -> list[tuple[Definition, bool]]: ...
    def holders_named(self, name: str, tail: str) -> list[Definition]: ...
    def redefine(self, holder: Holder, rewriting: Rewriting) -> bool: ...
    def uses_uplevel(self, level: int, word: str) -> bool | None: ...
    def hide_probes(
        self,
        probes: Collection[str],
        pattern: str,
        quotes: Mapping[str, str],
        quotes_by_probe: Mapping[str, Mapping[str, str]],
    ) -> None: ...
    def ask_for_quotes(self) -> None: ...
    def unprobed_error(self, error_info: str) -> str: ...
    def unprobed_stack(self, error_stack: str) -> str: ...


class Stack(Protocol):
    def describe_stack(self, depth: int | None, level: int | None) -> RawStack: ...
    def frames(self, depth: int, level: int, nearest: bool) -> list[RawFrame]: ...
    def describe_level(self, level: int) -> Running: ...
    def call_words(self, level: int) -> list[str]: ...


class Steps(Protocol):
    def switch_off(self) -> None: ...
    def steps_seen(self) -> int: ...
    def await_frame_end(self, level: int, token: str) -> bool: ...
    def await_coroutines(self, names: Collection[str]) -> None: ...


class Variables(Protocol):
    def frame_variables(self, level: int) -> list[str]: ...
    def object_variables(self, object: str) -> list[str]: ...
    def home_of(self, level: int, name: str) -> tuple[int, str]: ...
    def set_watch(self, id: int, settings: WatchSettings, level: int | None) -> None: ...
    def remove_watch(self, id: int) -> None: ...
    def follow_links(self) -> None: ...
    def guard_dict_with(self, is_wanted: bool) -> None: ...


class Errors(Protocol):
    def follow_errors(self, only_to_hide_probes: bool) -> None: ...
    def stop_on_raised(self, pattern: str) -> None: ...
    def post_mortem(
        self, message: str, error_info: str
    ) -> list[tuple[str, list[tuple[int, ErrorRecord]]]]: ...
    def forget_gone_frames(self) -> None: ...
    def files_in_children(self, name: str) -> list[str]: ...


class Inspect(Protocol):
    def scope_names(self, frame: FrameReference) -> dict[str, list[str]]: ...
    def describe_variables(self, frame: FrameReference, names: Sequence[str]) -> list[Node | None]: ...
    def children(
        self, frame: FrameReference, path: ValuePath, start: int, count: int
    ) -> list[tuple[tuple[str, str], str, Node | None]]: ...
    def full_value(self, frame: FrameReference, path: ValuePath, length: int) -> str: ...
    def set_value(self, frame: FrameReference, path: ValuePath, text: str) -> Node: ...
    def evaluate(self, frame: FrameReference, script: str) -> tuple[bool, str, str]:
        """Whether it failed. Then the message and the options, or else a Node and the result's number."""

    def completions(self, frame: FrameReference, kind: str, start: str) -> list[str]: ...
    def command_names(self, frame: FrameReference) -> list[str]: ...
    def element_names(self, frame: FrameReference, array: str) -> list[str]: ...
    def dictionary_keys(self, frame: FrameReference, names: Sequence[str]) -> list[str]: ...
    def callee(self, frame: FrameReference, words: Sequence[str]) -> Holder | None: ...
    def browse_namespace(self, namespace: str) -> NamespaceContents: ...
    def browse_classes(self) -> list[tuple[str, list[str], str]]: ...
    def browse_methods(self, kind: str, owner: str) -> list[Signature]: ...
    def browse_objects(self, count: int) -> tuple[int, list[tuple[str, str, list[tuple[str, str]]]]]: ...
    def browse_packages(self) -> list[tuple[str, str]]: ...
    def class_of(self, object: str) -> str: ...


class Debug(Protocol):
    def set_actions(self, table: Mapping[int, Actions]) -> None: ...
    def hit_counts(self) -> dict[int, int]: ...
    def share_hits(self) -> None: ...
    def begin_at(self, statement: int) -> None: ...
    def follow(self, plan: StepPlan) -> None: ...
    def await_exit(self, level: int, offset: int) -> None: ...
    def await_loop_end(self, level: int, statement: int, probes: Collection[str]) -> bool: ...
    def await_landmarks(self, level: int, names: Collection[str]) -> bool: ...
    def forget_landmarks(self) -> None: ...
    def reenter(self, level: int, reentry: Reentry, round: int) -> str: ...
    def will_report_result(self, level: int) -> bool: ...
    def last_leave(self) -> StepResult | None: ...
    def log_calls(self, names: Collection[str]) -> None: ...


class Record(Protocol):
    def start_recording(self, milliseconds: int, waits: bool) -> bool: ...
    def trace_calls(self, length: int, depth: int, with_lambdas: bool) -> None: ...
    def trace_commands(self, from_the_start: bool, all_methods: bool) -> None: ...
    def wrap(
        self,
        holder: Holder,
        definition: int,
        watches: Sequence[int],
        shows_commands: bool,
        rewriting: Rewriting | None,
    ) -> None: ...
    def start_sampling(self, milliseconds: int) -> None: ...
    def sample_lines(self) -> None: ...
    def start_sampling_at_calls(self, milliseconds: int) -> None: ...
    def wrap_for_samples(self, holder: Holder, rewriting: Rewriting) -> None: ...
    def start_covering(self, ticks: bool) -> None: ...
    def hold_literals(self, literals: Sequence[str]) -> None: ...


class Offspring(Protocol):
    def follow_threads(self) -> None: ...
    def follow_processes(self, is_wanted: bool) -> None: ...
    def shield_link(self) -> None: ...
    def job_checksums(self) -> list[int]: ...


class Fix(Protocol):
    def declare(self, owner: str, member: str, is_of_object: bool) -> Holder: ...
    def leads_to(self, given: str) -> str: ...
    def in_frame(self, kind: str, detail: object, command: str) -> str: ...
    def in_loop(self, round: str, rounds: str) -> str: ...
    def add_stand_in(self, command: str) -> int: ...
    def is_past_main(self) -> bool: ...
    def reader_names(self) -> list[str]: ...
    def go_on_from_main(self, command: str) -> None: ...
    def go_on_from_readers(self, places: Sequence[ReadingPlace]) -> None: ...


class Tools(Protocol):
    def follow_tool_commands(self, length: int) -> None: ...


class Outside(Protocol):
    def now(self) -> int: ...


class Journal(Protocol):
    def start_journal(self, file: str, most_bytes: int) -> None: ...
    def begin(self) -> None: ...
    def is_imaging(self) -> bool: ...
    def system_encoding(self) -> str: ...
    def want_statements(self, numbers: Sequence[int], always: bool) -> None: ...
    def begin_change(self, level: int, script: str) -> None: ...
    def end_change(self) -> None: ...
    def note_value(self, level: int, name: str) -> None: ...
    def fingerprint(self, level: int) -> int: ...
    def give_up(self, cause: str) -> None: ...


class Replay(Protocol):
    def start_replay(self, image: str) -> None: ...
    def follow_program(self) -> None: ...
    def travel(self, moment: int, change_moments: Sequence[int], search: Search | None) -> None: ...
    def watch_in_frame(self, id: int, level: int) -> None: ...
    def running_loads(self) -> list[int]:
        """The moments at which the running calls of `package` and the auto-loader began."""

    def show_only_loads(self, moments: list[int]) -> None:
        """A step stops in no other."""

    def has_hits(self) -> bool: ...
    def take_hits(self) -> list[Hit]: ...
    def output(self) -> tuple[int, list[str]]: ...
    def expect_evaluation(self, is_users: bool) -> None: ...


Substitution = tuple[str, Collection[str]] | None
"""How a stop ends: with the text and variables of the command about to run, if the user may have changed them."""


class Calls(Protocol):
    """The agent waits for the answer to each, except to those that it sends as a `note`."""

    # The life of a program
    def ready(self, version: str, encoding: str, in_place: bool) -> None: ...
    def main_script(self) -> tuple[str | None, Sequence[str]]:
        """Its encoding, and for a host its words."""

    def entry(self) -> None: ...
    def main_begins(self) -> None: ...
    def poll(self, depth: int, level: int) -> bool:
        """Whether to stop right here."""

    def uncaught(self, message: str, options: dict[str, str]) -> str:
        """What the program prints."""

    def exiting(self) -> None: ...
    def fault(self, details: str) -> None: ...
    def child_created(self, name: str) -> None: ...
    def child_needs_agent(self, name: str, file: str) -> bool:
        """Whether it has one now."""

    def child_deleted(self, name: str) -> None: ...
    def hiding(self, name: str) -> None: ...
    def stripped(self) -> None: ...

    # Threads and processes
    def thread_starting(self, own_id: str, is_pool: bool) -> str:
        """What to put before its script. Empty if it is not to be followed."""

    def thread_created(self, tcl_id: str) -> None: ...
    def is_followed(self, tcl_id: str) -> bool: ...
    def sending(self, script: str, targets: list[str], depth: int, level: int) -> tuple[int, str] | None:
        """A number for `job_arrives`, and the script with probes."""

    def job_arrives(self, number: int) -> None: ...
    def job_is_stale(self, is_stale: bool) -> None:
        """The job that is about to run was sent before the probes last changed, or is the first since that was not."""

    def ends_job(self, depth: int, end_of_error_info: str) -> bool:
        """Whether an error that has come up to this depth has ended a job, and should stop the program."""

    def pipeline_starting(self, name: str, words: list[str], folder: str, path: str) -> list[str] | None:
        """Other arguments for `exec` or `open`."""

    def forking(self) -> list[str] | None:
        """The port at which the new process is to connect, and its greeting."""

    def forked(self, depth: int, level: int) -> None: ...
    def cancelling(self, tcl_id: str, words: list[str]) -> bool:
        """Whether that thread has cancelled itself, so that `thread::cancel` has nothing left to do."""

    def cancel_wanted(self) -> list[str]: ...
    def not_followed(self, command: str) -> None: ...

    # Code on its way into Tcl
    def loading(self, path: str, encoding: str, is_standard: bool, invocation: str, child: str) -> None: ...
    def opened(self, path: str) -> None: ...
    def replaced(self, builtin: str) -> None:
        """A command of the program's has this name, and has been given a body."""

    def quotes_wanted(self, error_info: str) -> None:
        """Those that this text may need, or without one all."""

    def evaluating(self, kind: str, words: list[str], depth: int, level: int) -> Evaluation: ...
    def defined(
        self, definition: Definition, has_probes: bool, script: str, depth: int, level: int
    ) -> None: ...

    # Stops
    def stop_at_breakpoint(
        self, depth: int, level: int, statement: int, problems: dict[int, str]
    ) -> Substitution: ...
    def stop_at_step(self, depth: int, level: int) -> Substitution: ...
    def stop_at_pause(self, depth: int, level: int) -> Substitution: ...
    def stop_at_request(self, depth: int, level: int) -> Substitution: ...
    def stop_at_watch(self, depth: int, level: int, access: Access, problem: str) -> Substitution: ...
    def stop_at_raised_error(
        self, depth: int, level: int, record: ErrorRecord, code: str, info: str
    ) -> Substitution: ...
    def stop_at_background_error(
        self, depth: int, level: int, message: str, options: dict[str, str]
    ) -> Substitution: ...
    def stop_at_hosts_error(
        self, depth: int, level: int, message: str, options: dict[str, str]
    ) -> Substitution: ...
    def wants_raised(self, record: ErrorRecord) -> bool: ...
    def wants_uncaught(self, in_background: bool) -> bool: ...
    def line_in_stale_frame(self, record: ErrorRecord, frame: RawFrame) -> int | None: ...
    def option_variables(self, record: ErrorRecord) -> Collection[str]: ...

    # Steps, breakpoints and watches
    def command_starts(self, step: Step) -> Verdict: ...
    def command_ended(self, outcome: StepResult) -> bool:
        """Whether to stop."""

    def frame_ended(self, token: str) -> bool:
        """Whether to stop."""

    def loop_starts(self, statement: int) -> tuple[str, str]:
        """Its body as it was written, and with probes."""

    def landmark_passed(self, name: str, depth: int, level: int) -> bool:
        """Whether to stop."""

    def enclosing_starts(self, statement: int, may_keep_script: bool, depth: int) -> None: ...
    def hit(self, breakpoint: int) -> int:
        """Its count in all threads and processes."""

    def logged(self, breakpoint: int, statement: int, text: str) -> None: ...
    def proc_called(self, level: int, command: str, outcome: list[str]) -> None: ...
    def changes(self, accesses: list[Access]) -> None: ...
    def watch_ended(self, watch: int) -> None: ...

    # The tracer
    def records(self, separator: str, text: str) -> None: ...
    def lambda_applied(self, term: str, script: str, depth: int, level: int) -> tuple[int, bool] | None:
        """Its number, and whether its commands are shown."""

    def shows_script(self, path: str) -> bool: ...
    def place_of_command(self, frames: list[RawFrame], depth: int, level: int) -> FileLine: ...
    def frame_sampled(self, running: Running, is_call: bool) -> int: ...
    def lines_sampled(self, frames: list[RawFrame], depth: int, level: int) -> int: ...
    def hosts_command_sampled(self, name: str) -> int: ...

    def tool_command_starts(self, words: list[str], depth: int, level: int) -> bool:
        """Whether the script has called it, and not the host."""

    def tool_command_ended(self, microseconds: int, failed: bool, result: str) -> None: ...

    # Recording and replay
    def recorded_up_to(self, moment: int) -> None: ...
    def recording_ends(self, cause: str, moment: int, depth: int, level: int) -> None:
        """Without a cause, the file is full."""

    def sourcing(self, path: str, given: str, text: str, moment: int) -> str:
        """The path of a shadow with this text."""

    def arrived(self, moment: int, statement: int, depth: int, level: int) -> None: ...
    def log_differs(
        self, moment: int, depth: int, level: int, asked: str, logged: str, logged_at: str
    ) -> None: ...

    # The Python API
    def idle(self, *outcome: str) -> None:
        """Stays open until there is a script to run."""

    def callback(self, id: str, level: str, base: str, depth: str, *words: str) -> object: ...
