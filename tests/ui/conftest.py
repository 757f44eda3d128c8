"""Drives the UI through Textual's pilot, on real Tcl, and reads what it has painted."""

import asyncio
import inspect
import re
import textwrap
import time
from contextlib import asynccontextmanager, closing
from pathlib import Path

import pytest
from textual import events
from textual.keys import _character_to_key

from tcldbg.session import Options, Program, Session
from tcldbg.ui.debugger import Debugger
from tcldbg.ui.engine import Engine
from tcldbg.ui.pseudo_terminal import PseudoTerminal

from machine import TCLSH, TIMEOUT, need_tcl86


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    if not inspect.iscoroutinefunction(pyfuncitem.obj):
        return None
    names = inspect.signature(pyfuncitem.obj).parameters
    asyncio.run(pyfuncitem.obj(**{name: pyfuncitem.funcargs[name] for name in names}))
    return True


class User:
    def __init__(self, pilot, session, path):
        self.pilot, self.session, self.path = pilot, session, path
        self.app = pilot.app
        self.main = pilot.app.main

    def press(self, *keys):
        """All at once, as from a fast typist. The pilot's own `press` waits for the CPU to go idle."""
        for key in keys:
            is_character = len(key) == 1
            self.app.post_message(
                events.Key(_character_to_key(key) if is_character else key, key if is_character else None)
            )

    def enter(self, text):
        self.press(*text, "enter")

    def strips(self, widget=None):
        strips = self.app.screen._compositor.render_strips()
        if widget is None:
            return strips
        x, y, width, height = widget.region
        return [strip.crop(x, x + width) for strip in strips[y : y + height]]

    def text(self, widget=None):
        return "\n".join(strip.text.rstrip() for strip in self.strips(widget))

    def painted(self, widget, has_style):
        """The text of the cells whose style passes a test."""
        cells = (segment for strip in self.strips(widget) for segment in strip)
        return "".join(text for text, style, _ in cells if style and has_style(style))

    async def until(self, condition, what="the condition"):
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            assert self.app._exception is None
            assert "internal error" not in self.text(), self.text()
            assert time.monotonic() < deadline, f"timed out waiting for {what}:\n{self.text()}"
            await asyncio.sleep(0.015)

    async def sees(self, pattern, widget=None):
        """`pattern` is literal, but for `…`, which stands for anything within a line."""
        expression = ".*".join(map(re.escape, pattern.split("…")))
        await self.until(lambda: re.search(expression, self.text(widget)), repr(pattern))

    async def no_longer_sees(self, text, widget=None):
        await self.until(lambda: text not in self.text(widget), f"{text!r} to go")

    async def is_at(self, text):
        await self.sees(f"▶…{text}", self.main.source)

    async def moves_to(self, text, pane):
        """Walk the cursor down to the row that has this text."""
        await self.sees(text, pane)
        row = next(y for y, line in enumerate(self.text(pane).split("\n")) if text in line) + pane.top
        self.press("home", *["down"] * row)

    async def clicks(self, text, widget):
        await self.sees(text, widget)
        y, line = next((y, line) for y, line in enumerate(self.text(widget).split("\n")) if text in line)
        await self.pilot.click(widget, (line.index(text), y))


@pytest.fixture
def debug(tmp_path, monkeypatch):
    """Opens the UI on a script's text or path, or on a listener. It runs to the line marked `# @stop`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLORTERM", "truecolor")

    @asynccontextmanager
    async def open_ui(target, *, size=(120, 40), banner="", **options):
        path, stop = target, None
        if isinstance(target, str):
            path, text = tmp_path / "main.tcl", textwrap.dedent(target).lstrip("\n")
            need_tcl86(text)
            path.write_text(text, encoding="utf-8")
            stop = text.count("\n", 0, text.index("# @stop")) + 1 if "# @stop" in text else None
        if isinstance(path, Path):
            target = Program(str(path), tclsh=TCLSH, encoding="utf-8")
        with (
            closing(PseudoTerminal()) as terminal,
            closing(Engine(Session(target, Options(**options), stdio=terminal.open))) as engine,
        ):
            session = engine.session
            session.start()
            if stop and session.wait(TIMEOUT).location.line != stop:
                session.run_to(str(path), stop)
            async with Debugger(engine, terminal, banner).run_test(size=size, notifications=True) as pilot:
                user = User(pilot, session, path)
                await user.sees("STOPPED" if session.program else "WAITING")
                await user.no_longer_sees("Fetching")
                yield user

    return open_ui
