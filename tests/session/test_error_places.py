"""Each kind of error stops at its own line, and says what else we can tell."""

import os
import subprocess

import pytest
from dap.dialogue import DapDialogue

from machine import TCLDBG, TCLSH, TIMEOUT, bare, need_program, need_tcl_package
from scenario import Files

STA = "sta -no_splash -no_init -exit {}"
BAD = "proc bad {text} {\n return [dict get $text name] ;# @error\n}\n"
PLACES = {
    "brace_touches_brace": "proc f {} {\n set a 1\n if {$a}{ ;# @error\n }\n}\nf ;# @caller",
    "else_after_a_long_body": (
        "proc f {} {\n if {1} {\n"
        + "  set a {more than Tcl quotes}\n" * 8
        + " }else{ ;# @error\n }\n}\nf ;# @caller"
    ),
    "unclosed_quote": 'proc f {} {\n if {1} {\n  puts "a ;# @error\n }\n puts "b"\n}\nf ;# @caller',
    "unclosed_bracket": "oo::class create A {\n method m {} {\n  set a [list b ;# @error\n }\n}\n[A new] m ;# @caller",
    "in_a_sourced_file": "set a 1\nsource broken.tcl ;# @caller",
    "raised_again_by_try": BAD
    + "proc f {} {\n try {\n  bad {} ;# @caller\n } on error {m o} {return -options $o $m}\n}\nf",
    "raised_again_after_other_errors": (
        BAD + "proc with {body} {\n catch {uplevel 1 $body} m o\n catch {error other}; catch {parray none}\n"
        " return -options $o $m\n}\nwith {\n bad {} ;# @caller\n}"
    ),
    "same_text_twice": (
        "proc f {} {\n set d [list \\\n  a 1]\n catch {dict get $d b}\n dict get $d b ;# @error\n}\nf ;# @caller"
    ),
    "in_a_child": "interp create c\nc eval {\n" + BAD + "}\ninterp eval c {bad {}} ;# @caller",
    "in_a_deleted_child": "interp create c\nc eval {\n"
    + BAD
    + "}\ntry {\n c eval bad {{}} ;# @caller\n} finally {interp delete c}",
    "in_a_childs_file": "interp create c\nc eval {source bad.tcl}\nc eval bad {{}} ;# @caller",
    "through_an_alias": BAD
    + "interp create -safe c\nc alias up bad\nc eval {\n proc f {} {\n  up {} ;# @caller\n }\n}\nc eval f",
    "refused_by_the_library": "clock format 0\nproc f {} {\n clock scan junk ;# @error\n}\nf ;# @caller",
    "during_a_slow_trace": "trace add variable ::errorInfo write {after 60;#}\n" + BAD + "bad {} ;# @caller",
}
OTHER_FILES = {
    "in_a_sourced_file": {"broken.tcl": "set a 1\nproc f {} { ;# @error\n"},
    "in_a_childs_file": {"bad.tcl": BAD},
}


def run(files, *options):
    shell = options or ("--tclsh", TCLSH)
    command = [TCLDBG, "run", *shell, "main.tcl"]
    return subprocess.run(command, cwd=files.folder, capture_output=True, text=True, timeout=TIMEOUT)


def marks_in(traceback):
    """Innermost first."""
    lines = [line for line in traceback.splitlines() if line.startswith("│ > ") and "@" in line]
    return [line.rpartition("@")[2].split()[0] for line in reversed(lines)]


def notes(program):
    return "\n".join(note.text.replace(f"{program.files.folder}/", "") for note in program.stop.error.notes)


@pytest.mark.every_transport
@pytest.mark.parametrize("name", PLACES)
def test_the_stop_is_at_the_failing_line(debug, name):
    program = debug(PLACES[name], files=OTHER_FILES.get(name))
    assert program.resume() == "error"
    assert program.stack[1][1] == "caller"
    assert (program.resume(), program.output) == ("end", bare("main.tcl", cwd=program.files.folder).stderr)


@pytest.mark.parametrize(
    "name", [name for name in PLACES if "child" in name or "brace" in name or "try" in name]
)
def test_a_traceback_shows_the_same_place(tmp_path, name):
    done = run(Files(tmp_path, PLACES[name], OTHER_FILES.get(name)))
    assert (marks_in(done.stderr), done.returncode) == (["error", "caller"], 1)


def test_a_control_proc_that_edits_error_info_keeps_the_frames(debug):
    need_tcl_package("control", "tcllib")
    program = debug(f"package require control\n{BAD}control::do {{\n bad {{a 1}} ;# @caller\n}} while 0")
    assert (program.resume(), program.stack[1][1], program.locals()) == ("error", "caller", {"text": "a 1"})


def test_variables_are_kept_after_a_command_was_auto_loaded(tmp_path):
    files = Files(tmp_path, "parray tcl_platform os\nproc f {a} {error x}\nf 17")
    assert "a = 17" in run(files).stderr


def test_a_childs_frames_keep_their_variables(debug):
    program = debug(PLACES["in_a_child"].replace("bad {}}", "bad {a 1}}"))
    program.resume()
    assert [frame.interp for frame in program.stop.frames] == ["c", ""]
    assert program.locals() == {"text": "a 1"}


@pytest.mark.parametrize(
    "setup", ["", "c hide trace; c eval {rename if {}}", "c eval {proc list args {puts mine}}"]
)
def test_a_child_that_handles_its_error_sees_it_unchanged(debug, setup):
    child = "proc f {} {\n set a 1\n throw {A B} x\n}\ncatch f m o; set o"
    program = debug(f"interp create c\n{setup}\nputs [c eval {{{child}}}]")
    assert (program.resume(), program.output) == ("end", bare("main.tcl", cwd=program.files.folder).stdout)


@pytest.mark.parametrize(
    "body",
    [
        "try {\n bad {} ;# @caller\n} on error {} {\n error second\n}",
        "try {\n bad {} ;# @caller\n} finally {\n no_such_command\n}",
        'if {[catch {bad {}} m]} { ;# @caller\n return -code error "loading: $m"\n}',
    ],
)
def test_a_replaced_error_is_the_cause(debug, body):
    program = debug(f"{BAD}proc f {{}} {{\n{body}\n}}\nf")
    assert program.resume() != "error"
    (cause,) = program.stop.error.causes
    assert cause.message == 'key "name" not known in dictionary'
    assert [program.files.name_of(at.source.path, at.line) for _, at in cause.frames] == ["error", "caller"]
    assert marks_in(run(program.files).stderr)[-2:] == ["error", "caller"]


def test_an_unrelated_earlier_error_is_no_cause(debug):
    program = debug(BAD + "proc f {} {\n catch {bad {}}\n error second\n}\nf")
    program.resume()
    assert program.stop.error.causes == ()


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("proc f {} {\n  if {1} {\n    puts a\n}\nproc g {} {\n}", "`{` at main.tcl:2:10 has no `}`: line 4"),
        ("proc f {} {\n  # if {1} {\n  puts a\n}", "`{` at main.tcl:2:12 is in a comment"),
        ("proc f {x} {\n  if {1} {\n    }\n  }\n  puts $x\n}", "`}` at main.tcl:3:5 has no `{`"),
        ('puts "one\nputs "two"', "the string that starts at main.tcl:1:6"),
        ("proc compute_total {} {}\ncompute_totl", "did you mean `compute_total`?"),
        ("namespace eval n {proc total {} {}}\ntotal", "did you mean `n::total`?"),
        ("proc f {count} {puts $cuont}\nf 1", "did you mean `count`?"),
        ("set total 1\nproc f {} {puts $total}\nf", "`global total`"),
        ("namespace eval n {variable size 1}\nputs $n::sise", "did you mean `n::size`?"),
        ("set c(width) 1\nputs $c(widht)", "did you mean `width`?"),
        ("set d {user {name 1}}\ndict get $d user nmae", "did you mean `name`?"),
        ("string lenght a", "did you mean `length`?"),
        ("proc f {} {}\nnamespace eval n {\n proc f {a} {}\n f\n}", "n::f is defined at main.tcl:3"),
        ("oo::class create A {\n method m {a} {}\n}\n[A new] m", "A m is defined at main.tcl:2"),
        ("oo::class create A {\n constructor {a} {set a}\n}\nA new", "is defined at main.tcl:2"),
    ],
)
def test_a_note_says_what_to_mend(debug, text, note):
    program = debug(text)
    program.resume()
    assert note in notes(program)


@pytest.mark.parametrize(
    "text", ["qwertzuiop", "set a [expr {1 / 0}]", "llength", "return -code error -during junk x"]
)
def test_there_is_no_note_without_a_reason(debug, text):
    program = debug(text)
    program.resume()
    assert notes(program) == ""


def test_every_front_shows_notes_and_causes(tmp_path):
    files = Files(tmp_path, "try {error first} on error {} {string lenght a}")
    command = [TCLDBG, "console", "--batch", "main.tcl"]
    console = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=TIMEOUT).stdout
    editor = DapDialogue(files)
    try:
        editor.start()
        exception = editor.client.request("exceptionInfo", threadId=1)
    finally:
        editor.close()
    assert exception["details"]["innerException"][0]["message"] == "first"
    for text in (console, exception["description"]):
        assert "note: did you mean `length`?" in text and "caused by: first" in text
    assert "note: did you mean `length`?" in run(files).stderr


@pytest.mark.parametrize(
    "statement",
    [
        "error [list $limit $env(A_TOKEN)]",
        "error [list $limit $alias(A_TOKEN) $copy]",
    ],
)
def test_a_traceback_keeps_the_environment_and_other_globals_out(tmp_path, monkeypatch, statement):
    monkeypatch.setenv("A_TOKEN", "hunter2")
    body = f"global env limit other; upvar #0 env alias; set own 5; set copy [array get env]\n{statement}"
    files = Files(tmp_path, f"set limit 3; set other [string reverse terces]\nproc f {{}} {{{body}}}\nf")
    frames = run(files).stderr.partition("\nerror: ")[0]
    assert "own " in frames and "= 5" in frames and "= 3" in frames
    assert "hunter2" not in frames and "secret" not in frames and "copy  =" not in frames


def test_a_body_that_does_not_compile_shows_no_globals_as_its_locals(debug):
    program = debug("set limit 3\nproc f {} {\n set limit 4\n if {$limit}{ }\n}\nf")
    program.resume()
    assert program.session.scopes()[0].value == "not kept"
    assert "= 3" not in run(program.files).stderr


def test_a_syntax_error_in_a_branch_keeps_the_variables(debug):
    program = debug(
        'proc f {n} {\n if {$n} {\n  puts "a ;# @error\n }\n}\napply {{} {catch {f 2}}}\nf 1 ;# @caller'
    )
    program.resume()
    assert (program.stack, program.locals()) == ([("f", "error"), ("(top level)", "caller")], {"n": "1"})


def test_a_restored_error_info_is_not_raised(debug):
    program = debug(
        """
        catch {throw {MY CODE} oops} ;# @throw
        parray tcl_platform os
        set saved $::errorInfo; catch {error other}; set ::errorCode {MY CODE}; set ::errorInfo $saved
        """,
        stop_on_raised="MY*",
    )
    assert program.walk(program.resume) == ["throw"]


IN_OPENSTA = {
    "unknown_command": ("proc f {} {\n report_chekcs ;# @error\n}\nf ;# @caller\n", {}),
    "in_read_sdc": ("read_sdc a.sdc ;# @caller\n", {"a.sdc": "set a 1\ncreate_clock -nme x ;# @error\n"}),
    "same_line_twice": (
        "read_sdc a.sdc ;# @caller\n",
        {"a.sdc": "incr a\nset a x\nincr a ;# @error\nset a 1\nincr a\n"},
    ),
    "unfinished_file": ("source a.tcl ;# @caller\n", {"a.tcl": "set a 1\nproc f {} { ;# @error\n"}),
}


@pytest.mark.parametrize("move", ["resume", "next"])
@pytest.mark.parametrize("name", IN_OPENSTA)
def test_an_error_in_a_host_is_at_the_users_line(debug, name, move):
    need_program("sta", "opensta")
    text, files = IN_OPENSTA[name]
    program = debug(text, files=files, tclsh=None, host=STA)
    while not program.stop.error:
        getattr(program, move)()
    own = [program.mark_of(frame) for frame in program.stop.frames if not frame.is_library]
    assert (program.here, own) == ("error", ["error", "caller"])


@pytest.mark.parametrize("name", IN_OPENSTA)
def test_a_host_gets_a_traceback(tmp_path, name):
    need_program("sta", "opensta")
    assert marks_in(run(Files(tmp_path, *IN_OPENSTA[name]), "--host", STA).stderr) == ["error", "caller"]


def test_error_info_is_the_programs_own(debug, tmp_path):
    need_program("sta", "opensta")
    # OpenSTA has had an error by then: it finds no start-up file.
    env = os.environ | {"HOME": str(tmp_path)}
    program = debug("puts -nonewline $errorInfo\n", tclsh=None, host="sta -no_splash -exit {}", env=env)
    shown = program.value("errorInfo")
    assert (program.resume(), program.output) == ("end", shown)
