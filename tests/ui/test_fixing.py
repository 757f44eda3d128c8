"""The keys that go on after a fix."""

FLOW = """
    proc total {} {
        expr {$a + 1}
    }
    puts begun
    puts "total [total]"
    puts second
    puts third
"""


def edit(user, old, new):
    user.path.write_text(user.path.read_text().replace(old, new))


async def fails(user):
    user.press("c")
    await user.sees("v edit  y retry  N skip it")


async def test_retry(debug):
    async with debug(FLOW) as user:
        user.press("y")
        await user.sees("this needs a stop at an uncaught error")
        await fails(user)
        edit(user, "$a", "2")
        await user.sees("changed on disk  y retry")
        user.press("y")
        await user.sees("exited with code 0")
        await user.sees("begun\n total 3\n second", user.main.output)
        user.press("L")
        await user.sees("Running again main.tcl:5", user.main.trace_log)


async def test_going_on_from_the_next_statement(debug):
    async with debug(FLOW) as user:
        await fails(user)
        user.press("N")
        await user.sees("begun\n second\n third", user.main.output)


async def test_the_cursors_line_is_one_of_the_text_that_is_shown(debug):
    async with debug(FLOW) as user:
        await fails(user)
        user.press("J")
        await user.sees("line 2 is inside the statement of line 1")
        edit(user, "puts begun", "#\nputs begun")
        user.press("g", "7", "enter", "J")
        await user.sees("begun\n third", user.main.output)


async def test_reload_and_a_breakpoint_in_the_text_from_before(debug):
    async with debug(FLOW) as user:
        user.press("n")
        await user.is_at("puts begun")
        edit(user, "expr {$a + 1}", "set a 2\nexpr {$a + 1}")
        await user.sees("changed on disk  U reload")
        user.press("U")
        await user.sees("Reloaded total (main.tcl:1)")
        await user.sees("as it was before the reload")
        user.press("g", "6", "enter", "b")
        await user.sees("●  6…puts second", user.main.source)
        user.press("c")
        await user.is_at("puts second")
        user.press("o")
        await user.sees("total 3", user.main.output)


async def test_an_editor_that_is_missing(debug, monkeypatch):
    monkeypatch.setenv("VISUAL", "no-such-editor --wait")
    async with debug(FLOW) as user:
        user.press("v")
        await user.sees("the editor no-such-editor was not found")
