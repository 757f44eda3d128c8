"""Variables, the browser, the console and the picker."""

SHOP = """
    oo::class create Basket {
        variable items
        constructor {} {set items {apple pear}}
        method count {} {
            return [llength $items]
        }
    }
    proc noted {args} {}
    proc greet {name {greeting hello}} {
        return "$greeting $name"
    }
    set basket [Basket new]
    set level 1
    trace add variable level write noted
    trace add execution greet enter noted
    greet you ;# @stop
    $basket count
"""


async def test_variables_expand_and_changes_are_marked(debug):
    script = """
        proc work {} {
            set person [dict create name Kim tags [list red green]]
            set count 1
            incr count ;# @stop
            return $count
        }
        work
    """
    async with debug(script) as user:
        variables = user.main.variables
        user.press("V")
        await user.moves_to("person", variables)
        user.press("enter")
        await user.moves_to("tags list", variables)
        user.press("right")
        await user.sees("1 = green", variables)
        user.press("n")
        await user.sees("count* = 2", variables)
        assert "1 = green" in user.text(variables)


async def test_editing_in_place_keeps_text_as_text(debug):
    async with debug('set aim "a\\nb"\nputs <$aim> ;# @stop\n') as user:
        user.press("V")
        await user.moves_to("aim", user.main.variables)
        user.press("=")
        await user.sees("aim = a\\nb", user.main.prompt)
        assert user.main.prompt.region in user.main.variables.region
        user.press("end")
        user.enter(" [exit] $x")
        user.press("c")
        await user.sees("<a\n b [exit] $x>", user.main.output)


async def test_editing_a_value_that_is_shown_clipped_loses_none_of_it(debug):
    async with debug("set aim [string repeat x 5000]\nputs [string length $aim] ;# @stop\n") as user:
        user.press("V")
        await user.moves_to("aim", user.main.variables)
        user.press("=")
        await user.until(lambda: user.main.prompt.display)
        user.press("end", "y", "enter", "c")
        await user.sees("5001", user.main.output)


async def test_a_huge_list_is_paged(debug):
    script = """
        proc work {} {
            set big [lrepeat 3000000 x]
            lset big 2500000 needle
            return ;# @stop
        }
        work
    """
    async with debug(script) as user:
        variables = user.main.variables
        await user.sees("list[3,000,000]", variables)
        user.press("V", "down", "enter")
        await user.sees("0 = x", variables)
        await user.until(lambda: variables.row_count < 110)
        user.press("g")
        user.enter("2500000")
        await user.sees("2500000 = needle", variables)
        user.press("up", "enter")
        await user.sees("2499900 = x", variables)


async def test_the_whole_value_can_be_read(debug):
    async with debug('set aim "[string repeat ab 300]\\nlast line"\nputs hi ;# @stop\n') as user:
        user.press("V")
        await user.moves_to("aim", user.main.variables)
        user.press("v")
        await user.sees("│ last line")


async def test_an_object_expands_and_a_variable_shows_its_trace(debug):
    async with debug(SHOP, size=(160, 48)) as user:
        variables = user.main.variables
        await user.sees("level…↯ write: noted", variables)
        user.press("V")
        await user.moves_to("basket", variables)
        user.press("enter")
        await user.sees("items…apple pear", variables)


async def test_the_browser_goes_to_definitions_and_breaks_there(debug):
    async with debug(SHOP, size=(160, 60)) as user:
        browser = user.main.browser
        user.press("I")
        await user.moves_to("Namespaces", browser)
        user.press("enter")
        await user.sees("greet…{greeting hello}…↯ enter: noted", browser)
        await user.moves_to("greet", browser)
        user.press("enter")
        await user.sees("› proc greet", user.main.source)
        user.press("home", "left")
        await user.moves_to("Classes", browser)
        user.press("enter")
        await user.moves_to("Basket", browser)
        user.press("right")
        await user.moves_to("count", browser)
        user.press("b")
        await user.sees("● …count", browser)
        user.press("c")
        await user.is_at("llength $items")


async def test_the_console_takes_tcl_and_commands_with_completion_and_history(debug):
    async with debug("set quantity 20\nputs $quantity ;# @stop\n") as user:
        console = user.main.console
        user.press("e", *"incr quan", "tab")
        await user.sees("incr quantity", console.prompt)
        user.press("enter", "up", "enter")
        await user.sees("❯ incr quantity\n 21\n ❯ incr quantity\n 22", console)
        await user.sees("quantity…= 22", user.main.variables)
        user.enter("nonesuch")
        await user.sees('invalid command name "nonesuch"', console)
        user.enter("continue")
        await user.sees("ENDED")
        user.enter("quit")
        await user.until(lambda: user.app.return_value == 0)


async def test_the_picker_finds_procs_and_files_that_are_not_loaded(debug, tmp_path):
    (tmp_path / "later.tcl").write_text("set x 1\nset y 2\n")
    async with debug(SHOP + "    source later.tcl\n") as user:
        user.press("f")
        user.enter("bskcnt")
        await user.sees("›…method count", user.main.source)
        user.press("f")
        user.enter("later:2")
        await user.sees("› set y 2", user.main.source)
        user.press("b", "c")
        await user.is_at("set y 2")


async def test_search_and_go_to_line(debug):
    async with debug(SHOP) as user:
        source = user.main.source
        user.press("g")
        user.enter("2")
        user.press("/")
        user.enter("GREET".lower())
        for keys, line in (((), 9), ("..", 10), (",,,", 16), ("H", 16)):
            user.press(*keys)
            await user.until(lambda line=line: source.line == line, f"line {line}")
        user.press("/")
        user.enter("Greet")
        await user.sees("no match for Greet")


async def test_help_and_the_command_palette(debug):
    async with debug("set a 1\nset b 2\n") as user:
        user.press("?")
        await user.sees("n F10…Run to the next statement of this frame")
        user.press("q", "ctrl+p")
        await user.sees("Search for commands")
        await user.sees("continue until")
        user.press(*"entering calls")
        await user.no_longer_sees("continue until")
        await user.sees("entering calls")
        await user.until(lambda: user.app.screen.query_one("CommandList").highlighted == 0)
        user.press("enter")
        await user.is_at("set b 2")
