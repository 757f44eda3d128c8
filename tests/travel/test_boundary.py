"""A replay does what the recorded run did, with nothing of the world there, and recording changes nothing."""

import pytest

from machine import TCLSH, bare, is_tcl9, need_program, need_tcl_package
from scenario import Files

STEADY = {
    "channels": r"""
        set f [open data.txt]
        while {[gets $f line] >= 0} {puts "line: $line"}
        chan seek $f 0
        puts [list $f [chan gets $f] [read $f 3] [tell $f] [eof $f] [fconfigure $f -translation]]
        close $f
        set f [open out.bin wb]; puts -nonewline $f "\x00\xff\{"; close $f
        set f [open out.bin rb]; puts [binary encode hex [read $f]]; close $f
        file stat data.txt status
        puts [list $status(size) [lsort [glob *.txt]] [file exists nothing] [gets stdin] [info vars f]]
    """,
    "errors": r"""
        proc attempt {script} {catch {uplevel 1 $script} message options; puts [dict get $options -errorinfo]}
        proc reads {} {
            foreach name {nothing} {
                open $name
            }
        }
        attempt reads
        attempt {exec sh -c {echo oops; exit 3}}
        attempt {puts}
        attempt {file size}
        attempt {gets nochannel line}
        attempt {source nothing.tcl}
        catch {source broken.tcl}; puts $::errorInfo\n$::errorCode
    """,
    "events": r"""
        proc bgerror {message} {puts "background: $message"; incr ::left -1}
        proc accept {channel args} {fileevent $channel readable [list echo $channel]}
        proc echo {channel} {puts "got [gets $channel]"; close $channel; incr ::left -1}
        set server [socket -server accept -myaddr 127.0.0.1 0]
        set left 1
        set client [socket 127.0.0.1 [lindex [fconfigure $server -sockname] 2]]
        puts $client hello; flush $client
        while {$left} {vwait left}
        set left 2
        after 1 {error late}
        after 20 incr left -1
        set id [after 500 {puts never}]
        puts [after info $id]
        after cancel {puts never}
        puts [llength [after info]]
        while {$left} {vwait left}
        after idle {puts idle}; update
    """,
    "coroutines and objects": r"""
        oo::class create Counter {
            variable n
            constructor {} {set n 0}
            method count {} {
                while {[incr n] < 3} {
                    after 1 [info coroutine]
                    yield
                    puts "[info coroutine] $n [lsort [info vars]]"
                }
                set ::done 1
            }
        }
        coroutine walker [Counter new] count
        vwait done
    """,
    "reflected channels": r"""
        proc handler {action channel args} {
            switch $action {
                initialize {return {initialize finalize watch write}}
                write {append ::kept [lindex $args 0]; string length [lindex $args 0]}
            }
        }
        set channel [chan create write handler]
        puts $channel one; close $channel
        time {append kept two} 2
        puts $kept
    """,
    "tcllib": r"""
        foreach name {csv snit struct::list json} {package require $name}
        snit::type dog {
            option -name rex
            method bark {times} {
                return [string repeat "$options(-name)! " $times]
            }
        }
        puts [[dog create %AUTO%] bark 2]
        puts [csv::split {a,"b,c"}][json::json2dict {{"a": [1, 2]}}][struct::list iota 3]
    """,
    "sqlite3": r"""
        package require sqlite3
        sqlite3 db shop.db
        proc twice {x} {expr {2 * $x}}
        db function twice twice
        set price 3
        db transaction {db eval {create table t(name, price); insert into t values('tea', $price), ('jam', 4)}}
        db eval {select name, twice(price) as cost from t} {puts "$name $cost"}
        db eval {select * from t} row {puts $row(name); break}
        catch {db eval nonsense} message; puts $message
        db close
        puts [info commands db]
    """,
}
FILES = {"data.txt": "one\ntwo\nthree\n", "broken.tcl": "if 1 {\n    error broken\n}\n"}
PACKAGES = {"tcllib": ("snit", "tcllib"), "sqlite3": ("sqlite3", "libsqlite3-tcl")}


@pytest.mark.parametrize("name", STEADY)
def test_bare_recorded_and_replayed_runs_print_the_same(name, tmp_path, record, replay):
    if name in PACKAGES:
        need_tcl_package(*PACKAGES[name])
    expected = bare("main.tcl", cwd=Files(tmp_path / "bare", STEADY[name], FILES).folder, input="typed\n")
    recorded = record(STEADY[name], files=FILES, input="typed\n")
    assert (expected.returncode, expected.stderr) == (0, "")
    assert (recorded.result.stdout, recorded.result.stderr) == (expected.stdout, "")
    assert replay(recorded).play_out() == expected.stdout


def test_what_differs_from_run_to_run_comes_back_as_it_was(record, replay, monkeypatch):
    monkeypatch.setenv("SECRET", "then")
    recorded = record("""
        puts [list [expr {rand()}] [pid] [clock microseconds] $env(SECRET) [array names env] [pwd]]
        puts [list [clock format [clock seconds]] [package require msgcat]]
        puts [list [exec sh -c {echo $$}] [info hostname] [time {set a 1}]]
        exit 7
    """)
    monkeypatch.setenv("SECRET", "now")
    replayed = replay(recorded)
    assert replayed.play_out() == recorded.result.stdout
    assert recorded.result.returncode == replayed.exit_code == 7


def hosts_need_tcl8():
    if is_tcl9():
        pytest.skip("Debian's hosts have Tcl 8.6")


def test_an_expect_dialogue(record, replay):
    hosts_need_tcl8()
    need_program("expect", "expect")
    recorded = record(
        r"""
        log_user 0
        spawn sh -c {echo name?; read name; echo "count 1"; echo "count 2"; echo "bye $name"}
        proc talk {} {
            set sum 0
            expect {
                # A comment; with a semicolon
                "name?" {send "Ada\r"; exp_continue}
                -re {count (\d)} {
                    incr sum $expect_out(1,string)  ;# @adds
                    exp_continue
                }
                -re "bye (\\w+)\r" {return "$expect_out(1,string) $sum"}
                timeout {error "no answer"}
            }
        }
        send_user "[talk]\n"
        expect eof {puts over}
        """,
        *("--tclsh", "expect"),
    )
    assert (recorded.result.stdout, recorded.result.stderr) == ("Ada 3\nover\n", "")
    replayed = replay(recorded)
    replayed.break_at("adds", condition="$sum == 1")
    assert replayed.resume() == "adds"
    assert replayed.value("expect_out(1,string)") == "2"
    assert replayed.play_out() == "Ada 3\nover\n"


LIBERTY = """
    library(small) {
        cell(BUF) {
            pin(A) {direction: input; capacitance: 1;}
            pin(Y) {direction: output; function: "A";}
        }
    }
"""
DESIGN = "module top(a, y); input a; output y; BUF first(.A(a), .Y(y)); endmodule\n"
FLOW = """
    read_liberty small.lib
    read_verilog top.v
    link_design top
    set period 0  ;# @sets
    foreach cell [get_cells *] {
        puts "cell [get_full_name $cell]"
    }
    create_clock -name clk -period [expr {10 / $period}]  ;# @fails
"""


def test_an_opensta_flow_opens_at_its_error(record, replay):
    hosts_need_tcl8()
    need_program("sta", "opensta")
    recorded = record(
        FLOW, "--host", "sta -no_splash -exit {}", files={"small.lib": LIBERTY, "top.v": DESIGN}
    )
    assert "cell first" in recorded.result.stdout
    replayed = replay(recorded)
    assert (replayed.here, replayed.stop.error.message) == ("fails", "divide by zero")
    assert "cell first\n" in replayed.session.timeline.output
    assert replayed.origin("period") == "sets"


def test_a_yosys_flow(record, replay):
    hosts_need_tcl8()
    need_program("yosys", "yosys")
    flow = """
        yosys -import
        read_verilog top.v
        foreach pass {opt stat} {
            yosys $pass  ;# @pass
            puts "done $pass"
        }
    """
    design = "module top(input a, output y); assign y = ~a; endmodule\n"
    recorded = record(flow, "--host", "yosys -q -c {}", files={"top.v": design})
    replayed = replay(recorded)
    replayed.break_at("pass", hit_condition="2")
    assert (replayed.resume(), replayed.value("pass")) == ("pass", "stat")
    assert replayed.play_out().endswith("done opt\ndone stat\n")


def test_spawn_echoes_its_own_name(record):
    hosts_need_tcl8()
    need_program("expect", "expect")
    assert record("spawn true\nexpect eof", "--tclsh", "expect").result.stdout == "spawn true\n"


def test_a_recording_from_another_patch_level_opens(record, replay, tmp_path):
    host = tmp_path / "host.tcl"
    host.write_text("package forget Tcl\npackage provide Tcl [info tclversion].99\nsource [lindex $argv 0]\n")
    recorded = record("set v [package provide Tcl]\nerror stop ;# @stop", "--host", f"{TCLSH} {host} {{}}")
    assert replay(recorded).value("v").endswith(".99")
