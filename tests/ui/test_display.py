"""Odd text, odd sizes, and the program's terminal."""

import pytest
from rich.color_triplet import ColorTriplet

from tcldbg.ui.terminal_text import SCROLLBACK_LINES, TerminalText

NESTED = """
    proc inner {word} {
        return $word ;# @stop
    }
    inner {[bold]hi[/]}
"""


async def test_source_stack_and_locals_fit_80_by_24(debug):
    async with debug(NESTED, size=(80, 24)) as user:
        await user.is_at("return $word")
        await user.sees("word…= [bold]hi[/]", user.main.variables)
        await user.sees("inner…main.tcl:2", user.main.stack)
        assert user.text(user.main.footer).split()[::2] == list("nsrcbwe?q")


async def test_a_tiny_terminal_shows_one_pane_and_a_larger_one_all_again(debug):
    async with debug(NESTED, size=(30, 8)) as user:
        await user.is_at("return")
        user.press("V")
        await user.sees("Locals")
        assert "return" not in user.text()
        for size in ((1, 1), (3, 4), (160, 48)):
            await user.pilot.resize_terminal(*size)
        await user.is_at("return")
        await user.sees("Stack")
        user.press("z")
        await user.no_longer_sees("Stack")
        user.press("escape")
        await user.sees("Stack")


async def test_tabs_form_feeds_escapes_and_wide_characters(debug):
    script = 'set 名 "\x1b\\[2J日本"\n\f\n\tset\tx "語"; set y [set 名]\n'
    async with debug(script) as user:
        user.press("n", "n")
        await user.sees('"\\x1b\\[2J日本"', user.main.source)
        await user.sees("\\x0c", user.main.source)
        await user.sees('▶         set     x "語"', user.main.source)
        await user.sees("= \\x1b[2J日本", user.main.variables)
        tint = user.app.palette.marked_statement["warning"].bgcolor
        await user.until(lambda: user.painted(None, lambda s: s.bgcolor == tint) == "set y [set 名]")
        assert {strip.cell_length for strip in user.strips()} == {120}


async def test_a_line_of_a_megabyte_scrolls_to_its_statement(debug):
    async with debug(f"set a {'x' * 1_000_000}; set far 1\n") as user:
        user.press("n")
        await user.is_at("xxx; set far 1")


async def test_a_file_of_100000_lines(debug):
    async with debug("".join(f"set v {n}\n" for n in range(1, 100_001))) as user:
        user.press("end")
        await user.sees("100000 › set v 100000")
        user.press("/")
        user.enter("v 54321")
        await user.sees("54321 › set v 54321")


async def test_900_frames(debug):
    script = "proc dive {n} {\n  if {$n} {dive [incr n -1]} else {\n    return ;# @stop\n  }\n}\ndive 899\n"
    async with debug(script) as user:
        user.press("S", "end")
        await user.sees("901/901")
        await user.sees("▷ dive 899", user.main.source)


async def test_a_program_that_reads_stdin_gets_the_keys(debug):
    script = 'puts -nonewline "Name? "; flush stdout\ngets stdin name\nputs "<$name>"\n'
    async with debug(script) as user:
        user.press("c")
        await user.sees("waiting for input")
        user.press(*"quinné", "backspace", "enter")
        await user.sees("Name? quinn\n <quinn>", user.main.output)
        await user.sees("ENDED")
        await user.until(lambda: user.main.source.has_focus)


async def test_at_a_stop_keys_reach_the_program_only_if_the_user_came_to_type(debug):
    async with debug("set a 1\nputs <[gets stdin]>\n") as user:
        user.press("tab", "tab", "tab", "n")
        await user.is_at("gets stdin")
        assert user.app.focused is user.main.output
        user.press("o")
        user.enter("next")
        user.press("f5")
        await user.sees("<next>", user.main.output)


async def test_a_flood_of_output_can_be_paused_and_scrolled(debug):
    async with debug('while 1 {puts "line [incr n] \\033\\[31mred\\033\\[0m"}\n') as user:
        output = user.main.output
        user.press("c")
        await user.until(lambda: output.line_numbers.start > 0)
        user.press("ctrl+c")
        await user.sees("STOPPED")
        assert len(output.line_numbers) <= SCROLLBACK_LINES + 1
        assert user.painted(output, lambda style: style.color.triplet.green < 60).startswith("redred")
        user.press("o", "home")
        await user.until(lambda: output.line(output.line_numbers.start)[0].text in user.text(output))


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        (b"10%\r100%\r\n", ["100%"]),
        (b"abcdef\rXY", ["XYcdef"]),
        (b"abc\b \bd", ["abd"]),
        (b"long text\r\x1b[Kshort", ["short"]),
        (b"a\tb", ["a       b"]),
        (b"\x1b]0;title\a\x1b[2J\x1b[?25l\x1b[1;32mok\x1b(B\x1b[m\a", ["ok"]),
        ("é日\n".encode() + b"\xff!", ["é日", "\ufffd!"]),
        (b"".join(b"\r%4d" % n for n in range(2000)), ["1999"]),
        (b"x" * 4500, ["x" * 2000, "x" * 2000, "x" * 500]),
    ],
    ids=range(9),
)
def test_terminal_text_however_it_is_split(written, shown):
    for step in (1, 7, len(written)):
        text = TerminalText()
        for start in range(0, len(written), step):
            text.feed(written[start : start + step])
        lines = [text.line(number) for number in text.numbers(with_cursor=False)]
        assert ["".join(segment.text for segment in line) for line in lines] == shown


def luminance(colour: ColorTriplet):
    red, green, blue = (c / 12.92 if c < 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in colour.normalized)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05


async def test_text_has_contrast_in_the_dark_and_the_light_theme(debug):
    async with debug(NESTED) as user:
        for is_dark in (True, False):
            await user.until(
                lambda dark=is_dark: (
                    (luminance(next(iter(user.strips()[3])).style.bgcolor.triplet) < 0.5) == dark
                )
            )
            for text, style, _ in (segment for strip in user.strips() for segment in strip):
                if any(character.isalnum() for character in text):
                    low, high = sorted(luminance(colour.triplet) for colour in (style.color, style.bgcolor))
                    assert high / low > 4, text
            user.press("ctrl+t")


async def test_no_color_marks_with_attributes(debug, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with debug(NESTED) as user:
        assert user.painted(user.main.source, lambda style: style.underline) == "return $word"
        coloured = user.painted(None, lambda s: any(c and not c.is_default for c in (s.color, s.bgcolor)))
        assert coloured == ""
