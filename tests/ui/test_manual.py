"""The action table, the keys, the widgets and the manual agree."""

import re

from tcldbg.ui.actions import ACTIONS
from tcldbg.ui.keys import GROUPS, reference

from machine import ROOT


def test_the_page_lists_exactly_the_keys_of_the_table():
    page = (ROOT / "docs" / "ui.md").read_text(encoding="utf-8")
    sections = re.findall(r"^### (.*)\n\n.*\n.*\n((?:\|.*\n)+)", page, re.M)
    listed = [
        (
            title,
            [(re.findall("`(.+?)`", keys), text) for keys, text in re.findall(r"\| (.*) \| (.*) \|", rows)],
        )
        for title, rows in sections
    ]
    assert listed == list(reference())


def test_each_action_is_in_one_group_of_keys():
    assert sorted(action for group in GROUPS.values() for action in group.keys) == sorted(ACTIONS)


async def test_every_key_of_every_pane_can_be_pressed_in_any_state(debug):
    opens_a_dialog = {"help", "pick", "command_palette", "edit_line_breakpoint", "quit"}
    async with debug("set a 1\nset b 2\n") as user:
        for state in ("STOPPED", "ENDED"):
            await user.sees(state)
            for pane in (pane for dock in user.main.docks for pane in dock.offered):
                for action in sorted(set(pane.KEYS.values()) - opens_a_dialog - {"run_to_cursor"}):
                    assert await user.app.run_action(action, pane), f"{pane} has no action {action}"
            # An action may open its dialog only once the engine has answered.
            answers = []
            user.main.engine.run(list, answers.append)
            await user.until(answers.__len__)
            user.press("escape", "escape", "home", "f5", "f5", "f5")
        for node in (user.main, user.app):
            assert all(hasattr(node, f"action_{action}") for action in node.KEYS.values())


def test_the_screenshot_fetches_nothing_and_names_no_folder():
    svg = (ROOT / "docs" / "screenshot.svg").read_text(encoding="utf-8")
    assert "line_total" in svg
    assert re.findall(r"https?://[^\"' ]+", svg) == ["http://www.w3.org/2000/svg"]
    assert not re.search(r"[>;]/\w+/", svg)
