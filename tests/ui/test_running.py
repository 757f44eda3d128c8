"""Moving through a program, and what the screen says of its state."""

import subprocess

from tcldbg.session import Listener

from machine import TCLSH, Process, need_tcl_package

CALLS = """
    proc double {x} {
        set twice [expr {$x * 2}]
        return $twice
    }
    set a [double 2] ;# @stop
    set b [double $a]
    set c 1; set d 2
    puts "b is $b"
    exit 3
"""


async def test_step_next_finish_and_the_end(debug):
    async with debug(CALLS) as user:
        user.press("s")
        await user.is_at("set twice")
        user.press("f10")
        await user.is_at("return $twice   twice = 4")
        user.press("r")
        await user.sees("STOPPED…double returned 4")
        user.press("f5")
        await user.sees("ENDED…3")
        await user.sees("b is 8", user.main.output)
        await user.sees("R restart", user.main.footer)
        assert "▶" not in user.text()
        user.press("q")
        await user.until(lambda: user.app.return_value == 3)


async def test_keys_typed_ahead_all_count_and_the_statement_is_marked_to_the_column(debug):
    async with debug(CALLS) as user:
        user.press("n", "n", "n")
        tint = user.app.palette.marked_statement["warning"].bgcolor
        await user.until(lambda: user.painted(user.main.source, lambda s: s.bgcolor == tint) == "set d 2")


async def test_run_to_cursor_and_command_step(debug):
    async with debug(CALLS) as user:
        user.press("down", "down", "down", "t")
        await user.is_at("puts")
        user.press("i")
        await user.sees("puts {b is 8}", user.main.status_bar)


async def test_choosing_a_frame_moves_source_and_variables(debug):
    script = """
        proc inner {deep} {
            return $deep ;# @stop
        }
        proc outer {shallow} {inner [incr shallow]}
        outer 6
    """
    async with debug(script) as user:
        await user.sees("proc inner {deep} {   deep = 7", user.main.source)
        user.press("u")
        await user.sees("▷ proc outer", user.main.source)
        await user.sees("shallow…= 7", user.main.variables)
        user.press("S", "down")
        await user.sees("▷ outer 6", user.main.source)
        user.press("e")
        user.enter("frame 0")
        await user.sees("▶ inner", user.main.stack)


async def test_pause_interrupts_a_loop_and_an_endless_evaluation(debug):
    async with debug("set n 0\nwhile 1 {incr n}\n") as user:
        user.press("c")
        await user.sees("RUNNING")
        await user.sees("Ctrl-C pause", user.main.footer)
        user.press("ctrl+c")
        await user.is_at("while 1")
        user.press("e")
        user.enter("while 1 {}")
        await user.sees("BUSY")
        user.press("ctrl+c")
        user.enter("expr {6 * 7}")
        await user.sees(" 42", user.main.console)


async def test_an_edited_file_is_marked_and_a_restart_reads_it(debug):
    async with debug("puts old\nputs second ;# @stop\n") as user:
        user.press("b")
        await user.sees("●", user.main.source)
        user.path.write_text("puts brand-new\nputs second\n")
        await user.sees("changed on disk  U reload  R restart")
        assert "puts old" in user.text(user.main.source)
        user.press("R")
        await user.is_at("puts brand-new")
        await user.no_longer_sees("changed on disk")
        user.press("c")
        await user.sees("●…▶ puts second")
        await user.sees("old\n ── restarted ──\n brand-new", user.main.output)


async def test_the_library_switch_steps_into_tcls_own_code(debug):
    async with debug("set a(1) x\nparray a ;# @stop\n") as user:
        user.press("Y")
        await user.sees("library", user.main.status_bar)
        user.press("s")
        await user.sees("Tcl's library")


async def test_the_switch_for_raised_errors(debug):
    async with debug("set a 1\ncatch {error handled}\nputs done\n") as user:
        user.press("X", "c")
        await user.sees("ERROR…handled")
        user.press("c")
        await user.sees("ENDED")
        await user.sees("done", user.main.output)


async def test_stepping_into_tcllibs_json_parser_and_back_out(debug):
    need_tcl_package("json", "tcllib")
    script = """
        package require json
        set parsed [json::json2dict {{"a": [1, 2]}}] ;# @stop
        puts $parsed
    """
    async with debug(script) as user:
        user.press("s")
        await user.sees("json2dict…json_tcl.tcl:", user.main.stack)
        user.press("r")
        await user.sees("returned a {1 2}")
        await user.sees("main.tcl:", user.main.status_bar)


async def test_code_without_a_file_is_shown(debug):
    async with debug("proc made {} [join {{set y 1} {incr y}} \\n]\nmade ;# @stop\n") as user:
        user.press("s", "n")
        await user.is_at("incr y")


async def test_listening_shows_the_line_until_a_host_attaches(debug):
    listener = Listener()
    banner = listener.connect_script()
    async with debug(listener, banner=banner) as user:
        await user.sees("c copy", user.main.footer)
        await user.sees("Paste this line")
        assert banner.replace(" ", "") in "".join(user.text(user.main.waiting).split())
        user.press("c")
        await user.until(lambda: user.app.clipboard == banner)
        with Process([TCLSH], stdin=subprocess.PIPE, text=True) as host:
            try:
                print(banner, file=host.stdin, flush=True)
                await user.no_longer_sees("Paste this line")
                assert "WAITING" not in user.text()
            finally:
                host.kill()
    listener.close()
