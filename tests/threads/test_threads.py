"""Debugging in threads of the Thread package."""

import re
import threading

import pytest

from tcldbg.session import Reason, SessionError

from cli.shell import tcldbg
from machine import TIMEOUT, bare, need_c_library, need_tcl86, wait_until
from scenario import Files

WORKER = """
    package require Thread
    set worker [thread::create -joinable {
        proc double {n} {
            set twice [expr {$n * 2}]   ;# @twice
            return $twice               ;# @return
        }
        set total 0                     ;# @started
        thread::wait
    }]
    puts [thread::send $worker {
        set a [double 2]                ;# @call
        incr total $a                   ;# @add
    }]
    puts between                        ;# @between
    puts [thread::send $worker {double 5}]
    thread::release $worker
    thread::join $worker
"""

POOL = """
    package require Thread
    set pool [tpool::create -minworkers 3 -maxworkers 3 -initcmd {
        proc square {x} {
            expr {$x * $x}              ;# @square
        }
    }]
    proc squares {pool} {
        foreach job [lmap x {1 2 3 4 5 6} {tpool::post $pool [list square $x]}] {
            tpool::wait $pool $job
            puts [tpool::get $pool $job]
        }
    }
    squares $pool
    squares $pool                       ;# @again
"""

PAIR = """
    package require Thread
    proc start {name} {
        thread::create -joinable [list set name $name]\\n[set ::script]
    }
    set script {
        set mine [string toupper $name]
        tsv::set done $name $mine       ;# @done
    }
    foreach id [list [start left] [start right]] {thread::join $id}
    puts [lsort [tsv::array names done]]
"""


def stopped(run):
    return [each.number for each in run.session.threads() if each.stop]


def test_steps_follow_a_script_that_was_sent_to_a_thread(debug):
    run = debug(WORKER, stop_at="started")
    assert run.stop.thread == 2
    assert run.run_to("call") == "call"
    assert [run.step(), run.next()] == ["twice", "return"]
    assert run.locals() == {"n": "2", "twice": "4"}
    assert run.stack[:2] == [("double", "return"), ("(top level)", "call")]
    run.finish()
    assert run.stop.result == "4"
    assert [run.next(), run.resume()] == ["add", "end"]
    assert run.output == "4\nbetween\n10\n"
    assert run.log == []


@pytest.mark.parametrize("program, before, mark", [(WORKER, "between", "twice"), (POOL, "again", "square")])
def test_a_breakpoint_reaches_a_thread_that_has_run_without_the_agent(debug, program, before, mark):
    run = debug(program, stop_at=before)
    assert not any(each.has_agent for each in run.session._run.runtime.family.members)
    run.break_at(mark, once=True)
    assert run.resume() == mark
    assert run.stop.thread > 1
    assert run.resume() == "end"


def test_a_hit_count_is_of_all_threads(debug):
    run = debug(POOL)
    breakpoint = run.break_at("square", hit_condition="==11")
    assert run.walk(run.resume) == ["square"]
    assert breakpoint.hits == 12


def test_two_threads_stop_side_by_side(debug):
    run = debug(PAIR)
    run.break_at("done")
    assert run.resume() == "done"
    wait_until(lambda: stopped(run) == [2, 3])
    values = set()
    for number in (2, 3):
        run.session.select_thread(number)
        values.add(run.value("mine"))
    assert values == {"LEFT", "RIGHT"}
    with pytest.raises(SessionError, match="there is no thread 9"):
        run.session.select_thread(9)
    with pytest.raises(SessionError, match="only the main thread"):
        run.session.reload()
    assert (run.resume(), run.stop.thread) == ("done", 2)
    assert run.resume() == "end"
    assert run.output == "left right\n"


def test_the_others_run_on_but_the_process_does_not_exit_under_a_stop(debug):
    run = debug(
        """
        package require Thread
        thread::create {
            set here 1                  ;# @here
        }
        while {![tsv::exists flags go]} {after 5}
        puts "main is done"
        """,
        stop_at="here",
    )
    run.evaluate("tsv::set flags go 1")
    wait_until(lambda: run.output == "main is done\n")
    assert run.evaluate("after 100; expr {6 * 7}") == "42"
    assert run.resume() == "end"


def test_a_watch_on_a_global_holds_in_each_thread(debug):
    run = debug(WORKER)
    watch = run.watch("total", condition="$new > 0")
    assert (run.resume(), run.stop.thread, watch.value) == ("add", 2, "4")
    assert run.resume() == "end"


def test_a_watch_on_a_local_stays_in_its_thread(debug):
    run = debug(WORKER + "    set twice 1\n", stop_at="twice")
    run.watch("twice")
    assert (run.resume(), run.stop.reason) == ("twice", Reason.WATCHPOINT)
    assert run.resume() == "end"


def test_an_idle_thread_is_paused_when_it_is_selected(debug):
    run = debug(WORKER, stop_at="between")
    run.session.select_thread(2)
    assert (run.stop.thread, run.value("total")) == (2, "4")
    assert run.resume() == "between"
    assert run.resume() == "end"


BUSY = """
    package require Thread
    set id [thread::create -joinable {
        proc spin {} {
            set rounds 0
            tsv::set flags started 1
            while {$rounds >= 0} {
                incr rounds             ;# @spin
            }
            puts $rounds                ;# @after
        }
        spin
    }]
    while {![tsv::exists flags started]} {after 5}
    set a 1                             ;# @main
    thread::join $id
"""


def test_a_busy_thread_is_paused_and_its_evaluation_interrupted(debug):
    need_c_library()
    run = debug(BUSY, stop_at="main")
    for _ in range(2):
        run.session.pause(2)
        wait_until(lambda: run.session.threads()[1].stop)
        run.session.select_thread(2)
        assert run.stack[0] == ("spin", "spin")
        assert run.resume() == "main"
    run.session.select_thread(2)
    results = []
    asking = threading.Thread(target=lambda: results.append(run.session.evaluate("puts looping; while 1 {}")))
    asking.start()
    wait_until(lambda: run.output)
    run.session.pause()
    asking.join(TIMEOUT)
    assert "interrupted" in str(results[0].error)
    run.evaluate("set rounds -5")
    assert [run.resume(), run.resume(), run.output] == ["main", "end", "looping\n-4\n"]


@pytest.mark.parametrize("have_agents", [False, True])
def test_a_pause_goes_to_the_busy_thread_that_the_first_is_waiting_for(debug, have_agents):
    need_c_library()
    run = debug("""
        package require Thread
        set busy [thread::create {
            proc spin {} {
                puts started; flush stdout
                while {![file exists done]} { ;# @loop
                    incr rounds ;# @spin
                }
            }
            thread::wait
        }]
        set idle [thread::create]
        thread::send $busy spin
    """)
    if have_agents:
        run.watch("never")
    run.let_run()
    wait_until(lambda: run.output)
    run.session.pause(1)
    assert (run.wait() in ("loop", "spin"), run.stack[0][0]) == (True, "spin")
    (run.files.folder / "done").touch()
    assert run.resume() == "end"


def test_a_new_breakpoint_reaches_a_busy_thread(debug):
    need_c_library()
    run = debug(BUSY, stop_at="main")
    run.break_at("spin")
    assert (run.resume(), run.stop.thread) == ("spin", 2)


def test_a_loop_in_a_threads_script_keeps_its_breakpoints_when_it_is_made_fast_again(debug):
    run = debug(
        """
        package require Thread
        thread::join [thread::create -joinable {
            proc count {} {
                for {set i 0} {$i < 60000} {incr i} {
                    incr sum $i             ;# @first
                    if {$i == 59000} {
                        puts late           ;# @late
                    }
                }
            }
            count
        }]
        """,
        stop_at="first",
    )
    run.next()
    run.break_at("late")
    assert (run.resume(), run.value("i"), run.resume()) == ("late", "59000", "end")


def test_a_thread_that_cannot_hear_of_a_breakpoint_is_named(debug, monkeypatch):
    monkeypatch.setenv("TCLDBG_C_LIBRARY", "")
    run = debug(
        """
        package require Thread
        thread::create {
            tsv::set flags started 1
            while 1 {
                after 10                ;# @loop
            }
        }
        while {![tsv::exists flags started]} {after 5}
        set a 1                         ;# @main
        """,
        stop_at="main",
    )
    run.break_at("loop")
    wait_until(lambda: any(text.startswith("thread 2 is busy") for text in run.log))


def test_files_and_procs_that_reach_a_thread_by_other_ways(debug):
    run = debug(
        """
        package require Thread
        proc shipped {} {
            return "by info body"       ;# @shipped
        }
        set one [thread::create]
        thread::send $one {source lib.tcl; sourced}
        tsv::set code shipped [list proc shipped {} [info body shipped]]
        thread::send [thread::create] {eval [tsv::get code shipped]; shipped}
        """,
        files={"lib.tcl": "proc sourced {} {\n    return 1 ;# @sourced\n}\n"},
    )
    run.break_on("sourced")
    run.break_at("shipped")
    assert run.walk(run.resume) == ["sourced", "shipped"]


@pytest.mark.parametrize(
    "job, mark",
    [
        ("proc fail {x} {\n error $x ;# @fails\n}\nfail no", "fails"),
        ("set a 1\nif {$a} {\n error no ;# @fails\n}", "fails"),
        ("set a 1\nset b $missing ;# @fails", "fails"),
        ("after 0 {error no} ;# @fails\nupdate", "fails"),
        ("catch {error no}\nif {[catch {\nerror no}]} {}\nproc p {} {catch {error no}}\np", None),
    ],
)
def test_an_error_that_nobody_waits_for_stops_its_thread_once(debug, job, mark):
    run = debug(
        f"package require Thread\nset id [thread::create]\nthread::send -async $id {{\n{job}\n}}\n"
        "catch {thread::send $id {error awaited}}\nthread::send $id {after 1; update}"
    )
    assert run.walk(run.resume) == ([mark] if mark else [])


def test_an_error_that_ends_a_thread_has_its_locals(debug):
    run = debug("""
        package require Thread
        thread::join [thread::create -joinable {
            proc ratio {a b} {
                expr {$a / $b}          ;# @divide
            }
            ratio 1 0                   ;# @call
        }]
    """)
    assert run.resume() == "divide"
    assert run.locals() == {"a": "1", "b": "0"}
    assert [mark for _, mark in run.stack] == ["divide", "call"]


@pytest.mark.parametrize("front", ["console", "cover", "trace", "profile"])
def test_the_program_sees_what_it_does_under_tclsh(tmp_path, front):
    main = Files(
        tmp_path,
        """
        package require Thread
        set id [thread::create]
        puts [thread::send $id {list [chan names] [info level] [lsort [namespace children]] [info exists errorInfo]}]
        puts <[thread::send $id {}]>
        catch {thread::send $id {
            proc fail {} {
                error "in a thread"
            }
            if 1 fail
        }} message options
        puts [dict get $options -errorinfo]
        puts [thread::send $id {info body fail}]
        thread::send $id {expr {1 + 1}} result
        thread::broadcast {set everywhere 1}
        puts $result[thread::send $id {set everywhere}]
        foreach wrong {{thread::send} {thread::send nobody x} {tpool::create -x} {tpool::post}} {
            catch $wrong message
            puts $::errorInfo
        }
        set pool [tpool::create]
        tpool::wait $pool [set job [tpool::post $pool {error "in a pool"}]]
        catch {tpool::get $pool $job}
        puts $::errorInfo
        """,
    ).main
    options = ["--batch", "-b", "7 if 0", "-b", "9 if 0"] if front == "console" else []
    output = tcldbg(front, *options, main).stdout
    assert (
        re.sub(r"(?m)^(Stopped: entry|#0 .*| ->.*|The program exited.*)\n", "", output) == bare(main).stdout
    )


def test_a_proc_that_ttrace_passes_on_stops_and_is_covered(debug):
    run = debug("""
        package require Ttrace
        set id [thread::create]
        ttrace::eval {
            proc greet {who} {
                return "hello $who"     ;# @greet
            }
        }
        puts [thread::send $id {package require Ttrace; greet you}]
    """)
    run.break_at("greet")
    assert (run.resume(), run.stop.thread, run.value("who")) == ("greet", 2, "you")
    covered = tcldbg("cover", "--only", "main.tcl", run.files.main)
    assert (covered.stdout, covered.stderr.splitlines()[1].split()[-1]) == ("hello you\n", "100.0%")


def test_the_console_lists_and_selects_threads(tmp_path):
    main = Files(tmp_path, WORKER).main
    commands = [word for each in ("c", "threads", "thread 2", "p total", "thread x") for word in ("-x", each)]
    output = tcldbg("console", "--batch", "-b", "14", *commands, main, cwd=tmp_path).stdout
    assert "> 1 main: stopped at main.tcl:14 (breakpoint 1)\n  2 thread tid" in output
    assert "Stopped in thread 2: paused" in output
    assert "(tcldbg) p total\n4\n" in output
    assert "expected a number" in output
    assert output.endswith("10\nThe program exited with code 0\n")


FRONTS = {
    "console": ["console", "--batch"],
    "condition": ["console", "--batch", "-b", "5 if [string is list 1] == 2"],
    **{name: [name, "-o", "report"] for name in ("cover", "trace", "profile")},
}


def output_under(front, main):
    done = tcldbg(*FRONTS[front], main, cwd=main.parent)
    return [line for line in done.stdout.split("\n") if line.startswith("says")]


@pytest.mark.parametrize("front", FRONTS)
def test_each_cancel_ends_the_job(tmp_path, front):
    need_tcl86()
    main = Files(
        tmp_path,
        """
        package require Thread
        set id [thread::create {
            proc step {n} {
                tsv::set shared steps $n
                return $n
            }
            proc work {} {
                catch {while 1 {step [incr n]}} message options
                list $message [lrange [dict get $options -errorcode] 0 1]
            }
            thread::wait
        }]
        foreach round {1 2 3 4 5} {
            tsv::set shared steps 0
            thread::send -async $id work result
            while {[tsv::get shared steps] < 100} {after 1}
            puts "says <[thread::cancel $id "round $round"]>"
            vwait result
            puts "says $result"
        }
        """,
    ).main
    assert output_under(front, main) == bare(main).stdout.splitlines()


def test_a_cancel_waits_for_a_stopped_thread_which_can_be_debugged_afterwards(debug):
    need_tcl86()
    run = debug("""
        package require Thread
        set id [thread::create {
            proc work {} {
                catch {
                    tsv::set shared began 1
                    while 1 {}              ;# @loop
                } message
                return $message             ;# @after
            }
            thread::wait
        }]
        thread::send -async $id work result
        while {![file exists cancel]} {after 1}
        puts cancelling
        thread::cancel $id
        vwait result
        puts $result
    """)
    run.break_at("loop")
    run.break_at("after")
    assert run.resume() == "loop"
    (run.files.folder / "cancel").touch()
    wait_until(lambda: run.output)
    assert run.evaluate("tsv::get shared began") == "1"
    assert (run.resume(), run.value("message")) == ("after", "eval canceled")
    assert (run.resume(), run.output) == ("end", "cancelling\neval canceled\n")


@pytest.mark.parametrize("front", ["console", "cover", "trace", "profile"])
def test_the_workers_of_a_pool_are_not_among_the_names(tmp_path, front):
    main = Files(
        tmp_path,
        """
        package require Thread
        set pool [tpool::create -minworkers 2]
        tpool::wait $pool [tpool::post $pool {expr 1}]
        thread::create
        puts "says [llength [thread::names]]"
        """,
    ).main
    assert output_under(front, main) == ["says 2"]


def test_cover_counts_a_proc_that_was_copied_to_a_thread(tmp_path):
    main = Files(
        tmp_path,
        """
        package require Thread
        proc square {x} {
            set product [expr {$x * $x}]
            return $product
        }
        proc cube {x} {expr {$x ** 3}}
        set id [thread::create]
        thread::send $id [list proc square [info args square] [info body square]]
        tsv::set code cube [list proc cube x [info body cube]]
        puts [thread::send $id {eval [tsv::get code cube]; cube [square 2]}]
        """,
    ).main
    covered = tcldbg("cover", "--only", "main.tcl", main)
    assert (covered.stdout, covered.stderr.splitlines()[1].split()[-1]) == ("64\n", "100.0%")


def test_equal_statements_of_two_jobs_are_told_apart(debug):
    run = debug("""
        package require Thread
        set id [thread::create {
            proc divide {x} {
                expr {10 / $x} ;# @divide
            }
            thread::wait
        }]
        catch {thread::send $id {
            set a 1
            divide 0 ;# @one
        }}
        thread::send -async $id {
            set a 2
            divide 0 ;# @other
        }
        thread::send $id {}
    """)
    run.break_at("divide")
    for caller in ("one", "other", "other"):
        assert (run.resume(), run.stack[1][1], run.stop.frames[1].location.exact) == ("divide", caller, True)
    assert run.stop.reason is Reason.UNCAUGHT


@pytest.mark.parametrize("command", ["cover", "trace", "profile"])
def test_a_new_thread_is_ready_when_its_creator_goes_on(tmp_path, command, monkeypatch):
    monkeypatch.setenv("TCLDBG_LOG", str(log := tmp_path / "conversation"))
    files = Files(tmp_path, "package require Thread\nthread::create\nsource other.tcl", {"other.tcl": ""})
    assert tcldbg(command, "-o", tmp_path / "report", files.main, cwd=tmp_path).returncode == 0
    before = log.read_text().partition(f"call loading {tmp_path}/other.tcl")[0]
    assert before.count("> run {record::startRecording") == 2


def test_a_call_that_cannot_be_stepped_is_named(debug):
    need_c_library()
    run = debug(
        BUSY.replace("tsv::set flags started 1", "")
        .replace("puts $rounds", "set rounds")
        .replace("        spin\n", "tsv::set flags started 1; spin\n"),
        stop_at="main",
    )
    while not (run.stop.thread == 2 and run.stack[0][0] == "spin"):
        if run.stop.thread == 2:
            run.resume()
        run.session.select_thread(2)
    run.session.next()
    wait_until(lambda: any("this call of spin calls no other command" in each for each in run.log))
