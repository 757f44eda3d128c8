"""`tcldbg cover`."""

import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from machine import TIMEOUT, need_program

SIGN = """
    # A comment.
    set table {
        puts data
    }
    proc sign {n} {
        if {$n < 0} {
            # Another.
            set word negative

            return $word
        }
        return positive
    }
    puts [sign 1]
"""


def test_neither_comments_nor_data_count(tracer):
    assert tracer.coverage(SIGN) == {"main.tcl": ([2, 5, 6, 12, 14], [8, 10])}


def test_the_text_is_a_table_on_stderr(tracer):
    done = tracer.run("cover", SIGN.replace("puts data", "1 2"))
    assert done.stdout == "positive\n"
    assert done.stderr.splitlines() == [
        "file      statements  missed  covered  missed lines",
        "main.tcl           7       2    71.4%  8-10",
        "total              7       2    71.4%",
    ]


def test_what_follows_an_error_or_an_exit_is_missed(tracer):
    coverage = tracer.coverage("""
        proc f {} {
            set a $missing
            set b 1
        }
        catch f
        while 1 {
            exit 3
            set c 1
        }
        set d 1
    """)
    assert coverage == {"main.tcl": ([1, 2, 5, 6, 7], [3, 8, 10])}
    assert tracer.done.returncode == 3


def test_methods_lambdas_coroutines_and_callbacks(tracer):
    coverage = tracer.coverage("""
        oo::class create A {
            method used {} {
                yield
                set resumed 1
            }
            method unused {} {
                set never 1
            }
        }
        coroutine c [A new] used
        c
        proc later {} {
            after 0 {
                set ::done 1
            }
            uplevel #0 {
                set global 1
            }
            apply {{} {
                set inside 1
            }}
        }
        later
        vwait done
    """)
    assert coverage["main.tcl"][1] == [7]
    assert {3, 4, 14, 17, 20} < set(coverage["main.tcl"][0])


def test_a_hit_outlives_its_compiled_code(tracer):
    program = (
        "proc f {} {\nset a 1\n}\nf\nrename f {}\nproc g {} {\nset b 1\n}\nrename list l; rename l list\ng"
    )
    assert tracer.coverage(program)["main.tcl"][1] == []


def test_a_line_is_hit_when_all_of_its_statements_ran(tracer):
    assert tracer.coverage("proc f {} {return 1}\nset a 1; set b 2") == {"main.tcl": ([2], [1])}


def test_a_file_counts_once_however_it_is_loaded(tracer):
    tracer.write(
        "if {[info exists x]} {\nset y 1\n} else {\nset x 1\n}\nproc f {} {\nset z 1\n}", "lib/a.tcl"
    )
    (tracer.folder / "link.tcl").symlink_to("lib/a.tcl")
    program = "source link.tcl\ncd lib\nsource a.tcl\ninterp create child\nchild eval {source a.tcl; f}"
    coverage = tracer.coverage(program, "--skip", "main.tcl")
    assert coverage == {"a.tcl": ([1, 2, 4, 6, 7], [])}


def test_a_script_from_a_pipe_runs_unmeasured(tracer):
    done = tracer.run("cover", Path("/dev/stdin"), input="puts piped")
    assert done.stdout == "piped\n" and "its own statements were not measured" in done.stderr


def test_only_one_proc(tracer):
    assert tracer.coverage(SIGN, "--only", "sign") == {"main.tcl": ([6, 12], [8, 10])}


def test_a_tcltest_suite(tracer):
    tracer.write("proc double {n} {\nif {$n eq {}} {\nerror empty\n}\nexpr {$n * 2}\n}", "src/double.tcl")
    suite = """
        package require tcltest
        source [file dirname [info script]]/../src/double.tcl
        tcltest::test good {} -body {double 2} -result 4
        tcltest::test bad {} -body {
            double 3
        } -result 7
        tcltest::cleanupTests
    """
    tracer.write(suite, "tests/double.test")
    runner = "package require tcltest\ntcltest::configure -testdir tests -singleproc 1\ntcltest::runAllTests"
    assert tracer.coverage(runner, "--only", "src") == {"double.tcl": ([1, 2, 5], [3])}
    assert "Total\t2\tPassed\t1\tSkipped\t0\tFailed\t1" in tracer.done.stdout
    assert "tcldbg" not in tracer.done.stdout


@pytest.mark.parametrize(("ending", "least", "status"), [("", "71", 0), ("", "72", 1), ("exit 5", "99", 5)])
def test_fail_under(tracer, ending, least, status):
    done = tracer.run("cover", SIGN + ending, "--fail-under", least)
    assert done.returncode == status
    assert (f"which is under {least}%" in done.stderr) == bool(status)


def test_genhtml_accepts_the_lcov(tracer):
    genhtml = need_program("genhtml", "lcov")
    tracer.reported("cover", tracer.write(SIGN, "a [b] $c, é.tcl"), "--format", "lcov")
    command = [genhtml, "-o", tracer.folder / "html", tracer.report]
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIMEOUT, check=True)
    assert "71.4% (5 of 7 lines)" in done.stdout


def test_a_path_cannot_add_lines_to_the_lcov(tracer):
    coverage = tracer.coverage(tracer.write("set a 1", "x\nDA:9,1\n.tcl"))
    assert coverage == {r"x\nDA:9,1\n.tcl": ([1], [])}


def test_cobertura(tracer):
    tracer.write("list\nif 0 {\n    list\n}", "src/a&b.tcl")
    root = ElementTree.fromstring(tracer.reported("cover", "source src/a&b.tcl", "--format", "cobertura"))
    assert [root.get(key) for key in ("lines-valid", "lines-covered", "line-rate")] == ["4", "3", "0.75"]
    assert root.findtext("sources/source") == str(tracer.folder)
    assert {
        (package.get("name"), file.get("filename")): [
            (each.get("number"), each.get("hits")) for each in file.iter("line")
        ]
        for package in root.iter("package")
        for file in package.iter("class")
    } == {(".", "main.tcl"): [("1", "1")], ("src", "src/a&b.tcl"): [("1", "1"), ("2", "1"), ("3", "0")]}


LARGE = "".join(f"proc p{n} {{}} {{\n    return [string repeat {n} 2]\n}}\n" for n in range(600))
LARGE += "set table {\n    puts [p1]\n}\nif {$argc} {eval $table}\nputs [p0]\n"


def cached():
    return sorted(Path(os.environ["XDG_CACHE_HOME"], "tcldbg", "outlines").glob("*"))


@pytest.mark.parametrize("options", [(), ("--only", "p1")])
def test_a_second_run_reports_the_same_from_the_cache(tracer, options):
    script = tracer.write(LARGE)
    first = tracer.coverage(script, *options, arguments=["table"])
    [entry] = cached()
    inode = entry.stat().st_ino
    assert tracer.coverage(script, *options, arguments=["table"]) == first
    assert 5 in first["main.tcl"][0] and (entry.stat().st_ino, entry.stat().st_mode & 0o077) == (inode, 0)


def test_an_edit_of_the_same_length_is_not_served_from_the_cache(tracer):
    assert 2 in tracer.coverage(LARGE)["main.tcl"][0]
    ran, missed = tracer.coverage(
        LARGE.replace("\n    return [string repeat 0 2]\n", "\n\n   return [string repeat 0 2]\n")
    )["main.tcl"]
    assert 3 in ran and 2 not in ran + missed


@pytest.mark.parametrize("damage", ["cut", "changed", "no folder"])
def test_a_cache_that_cannot_be_used_costs_only_time(tracer, damage):
    first = tracer.coverage(LARGE)
    [entry] = cached()
    data = entry.read_bytes()
    entry.write_bytes(data[:100] if damage == "cut" else data.replace(b"[0,", b"[1,"))
    if damage == "no folder":
        shutil.rmtree(entry.parent)
        entry.parent.touch()
    assert (tracer.coverage(LARGE), tracer.done.stderr) == (first, "")


def test_a_forked_process_that_runs_alone_has_its_own_error_info(tracer):
    script = tracer.write("""
        if {[fork] == 0} {
            catch {namespace eval space {
                set first "a statement that comes before the error"
                error "in the child" ;# This comment makes the command so long that Tcl clips it, probe and all.
            }}
            puts $errorInfo
            exit
        }
        wait -i -1
    """)
    expect = need_program("expect", "expect")
    bare = subprocess.run([expect, script], capture_output=True, text=True, timeout=TIMEOUT)
    assert '..."' in bare.stdout
    assert tracer.run("cover", script, "--tclsh", expect).stdout == bare.stdout


def test_a_copy_of_a_body_counts_even_if_all_its_statements_are_short(tracer):
    coverage = tracer.coverage("""
        proc say {} {puts said}
        proc original {} {
            say
        }
        proc copy {} [info body original]
        copy
    """)
    assert coverage == {"main.tcl": ([1, 2, 3, 5, 6], [])}
