"""The keys that go back, the timeline, and the output as it was."""

from machine import need_recording

PROGRAM = """
    set total 1
    puts early
    incr total 2
    puts late
    set end 1  ;# @stop
"""


async def test_the_past_shows_as_such_and_one_key_finds_an_origin(debug):
    need_recording()
    async with debug(PROGRAM, record=True) as user:
        await user.sees("late", user.main.output)
        await user.sees("◆ 5 of 5", user.main.timeline_bar)
        user.press("P")
        await user.sees("PAST")
        await user.sees("◆…─ 4 of 5", user.main.timeline_bar)
        await user.no_longer_sees("late", user.main.output)
        await user.sees("early", user.main.output)
        user.press("@", "ctrl+u")
        user.enter("total")
        await user.sees("origin of total: 1 -> 3")
        await user.pilot.click(user.main.timeline_bar, offset=(1, 0))
        await user.sees("1 of 5", user.main.timeline_bar)
        user.press("]")
        await user.sees("STOPPED")
        await user.sees("late", user.main.output)
