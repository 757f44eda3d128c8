"""Each sample's bug is found at 80x24 with the arrows and the keys that the footer shows at that moment."""

import re

from machine import ROOT, bare

SAMPLES = ROOT / "samples"


async def use(user, label):
    await user.sees(f" {label} ", user.main.footer)
    user.press(re.search(rf"(\S+) {label} ", user.text(user.main.footer))[1])


async def test_a_breakpoint_finds_the_invoices_bug(debug):
    async with debug(SAMPLES / "invoice.tcl", size=(80, 24)) as user:
        user.press(*["down"] * 13)
        await use(user, "break")
        for item in ("cable", "switch", "adapter"):
            await use(user, "continue")
            await user.sees(f"item…= {item}", user.main.variables)
        await use(user, "step")
        await user.is_at("if {$quantity > 10} {   quantity = 10")
        await use(user, "next")
        await user.is_at("return 0\n")


async def test_a_watchpoint_finds_the_uploads_bug(debug):
    async with debug(SAMPLES / "uploads.tcl", size=(80, 24)) as user:
        await use(user, "watch")
        user.press("enter")
        for _ in range(4):
            await use(user, "continue")
        await user.sees("limit: 3 -> 2", user.main.status_bar)
        await user.is_at("lassign")


async def test_the_error_stack_finds_the_timesheets_bug(debug):
    async with debug(SAMPLES / "timesheet.tcl", size=(80, 24)) as user:
        await use(user, "continue")
        await user.is_at("return [expr")
        await user.sees("errorCode: ARITH DOMAIN", user.main.error)
        await use(user, "up")
        await use(user, "up")
        await user.sees("row…= lab,11:00,16:20,", user.main.variables)
        await use(user, "eval")
        user.enter("split $row ,")
        await user.sees("lab 11:00 16:20 {}", user.main.console)


def test_the_walkthroughs_fix_gives_the_quoted_total():
    source = (SAMPLES / "invoice.tcl").read_text()
    assert "198.00" not in bare(input=source).stdout
    assert "198.00" in bare(input=source.replace("$quantity > 10", "$quantity >= 10")).stdout
