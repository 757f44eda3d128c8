"""Breakpoints, watches and the log."""

LOOP = """
    set total 0
    proc add {n} {
        # Sums up.
        incr ::total $n
    }
    foreach n {1 2 3 4} {
        add $n
    }
"""


async def test_a_click_in_the_gutter_sets_a_breakpoint_which_moves_off_a_comment(debug):
    async with debug(LOOP) as user:
        await user.pilot.click(user.main.source, (0, 2))
        await user.sees("●  4", user.main.source)
        await user.sees("main.tcl:4  moved from 3", user.main.breakpoints)
        await user.clicks("continue", user.main.footer)
        await user.is_at("incr ::total")
        user.press("f9")
        await user.no_longer_sees("●")


async def test_the_form_keeps_what_was_refused(debug):
    async with debug(LOOP) as user:
        user.press("down", "down", "down", "=", *"$n > 2", "down")
        user.enter("often")
        await user.sees("'often' is not a hit count")
        await user.sees("$n > 2")
        user.press("ctrl+u", "enter")
        await user.sees("◆  4…break if $n > 2")
        user.press("c")
        await user.sees("n…= 3", user.main.variables)


async def test_the_list_disables_and_removes(debug):
    async with debug(LOOP) as user:
        user.press("a")
        user.enter("add")
        user.press("c")
        await user.is_at("incr ::total")
        user.press("B", "space")
        await user.sees("○  4", user.main.source)
        user.press("1")
        await user.sees("add  once", user.main.breakpoints)
        user.press("x")
        await user.no_longer_sees("○")


async def test_a_refused_answer_comes_back_to_be_mended(debug):
    async with debug(LOOP) as user:
        user.press("a")
        user.enter("main.tcl:44")
        await user.sees("ends at line 8")
        await user.sees("Break at main.tcl:44")
        user.press("backspace", "enter")
        await user.sees("●  4", user.main.source)


async def test_a_watchpoint_stops_and_keeps_a_history(debug):
    async with debug(LOOP) as user:
        user.press("n", "w")
        user.enter("total if $new > 3")
        user.press("c")
        await user.sees("3 -> 6", user.main.status_bar)
        user.press("W", "enter")
        await user.sees("6…main.tcl:4", user.main.watches)
        user.press("b", "c")
        await user.sees("ENDED")


async def test_watch_offers_the_variable_on_the_cursors_line(debug):
    async with debug(LOOP) as user:
        user.press("w")
        await user.sees("Watch total")
        user.press("escape", "p")
        user.enter("[info level] + 40")
        await user.sees("[info level] + 40…= 40", user.main.watches)


async def test_a_displayed_variable_updates_while_the_program_runs(debug):
    async with debug("set ticks 0\nwhile 1 {incr ticks; after 5} ;# @stop\n") as user:
        user.press("p")
        user.enter("ticks")
        user.press("c")
        await user.sees("RUNNING")
        before = user.text(user.main.watches)
        await user.until(lambda: user.text(user.main.watches) != before)
        assert "RUNNING" in user.text()


async def test_tracing_a_proc_fills_the_log_whose_lines_lead_to_the_source(debug):
    async with debug(LOOP) as user:
        user.press("down", "down", "down", "T")
        await user.sees("Log calls of add")
        user.press("enter", "c")
        await user.sees("add 4", user.main.trace_log)
        await user.sees("ENDED")
        user.press("home", "L", "home", "enter")
        await user.until(lambda: user.main.source.has_focus and user.main.source.line > 1)


async def test_the_log_is_bounded(debug):
    async with debug("for {set i 1} {$i <= 6000} {incr i} {\n    set last $i\n}\n") as user:
        user.press("a")
        user.enter("2 log item $i")
        user.press("c", "L")
        await user.sees("item 6000", user.main.trace_log)
        user.press("home")
        await user.sees("item 1001", user.main.trace_log)
        assert user.main.trace_log.row_count == 5000


async def test_a_breakpoint_is_hollow_until_it_is_bound(debug):
    async with debug("set later {\n    puts later\n}\neval $later\nregexp -expanded {\n a\n} a\n") as user:
        user.press("g", "2", "enter", "b", "g", "6", "enter", "b")
        await user.sees("◌  2…puts later…unbound", user.main.source)
        await user.sees("◌ 1 main.tcl:2  unbound", user.main.breakpoints)
        await user.sees("●  5…line 6 is in data", user.main.source)
        user.press("c")
        await user.sees("●  2 ▶", user.main.source)
        await user.no_longer_sees("unbound")
