"""Makes docs/screenshot.svg by driving the real UI through samples/invoice.tcl."""

import asyncio
import os
import re
from contextlib import closing
from pathlib import Path

from tcldbg.session import Program, Session, Stop
from tcldbg.ui.debugger import Debugger
from tcldbg.ui.engine import Engine
from tcldbg.ui.pseudo_terminal import PseudoTerminal

ROOT = Path(__file__).resolve().parent.parent
SAMPLE = "samples/invoice.tcl"
SIZE = (124, 30)
PATIENCE_SECONDS = 30
FONTS = "ui-monospace, Menlo, Consolas, DejaVu Sans Mono, monospace"


def run_to_the_adapters(session: Session) -> None:
    session.start()
    session.wait(PATIENCE_SECONDS)
    session.breakpoints.add(f"{SAMPLE}:17", condition="$quantity == 10")
    session.resume()
    stop = session.wait(PATIENCE_SECONDS)
    assert isinstance(stop, Stop), stop
    session.watches.add("total", stop.frames[1])
    session.watches.add("$price * $quantity", stops=False)
    session.next()
    session.wait(PATIENCE_SECONDS)


async def capture(app: Debugger) -> str:
    async with asyncio.timeout(PATIENCE_SECONDS), app.run_test(size=SIZE) as pilot:
        while not (app.main.source.values and app.main.output.line_numbers):
            await pilot.pause()
        app.main.bring_forward(app.main.watches)
        await pilot.pause()
        return app.export_screenshot(title=f"tcldbg {SAMPLE}")


def self_contained(svg: str) -> str:
    """Without Rich's web font and link, which would be fetched or named wherever the picture is shown."""
    svg = re.sub(r"\s*(@font-face \{.*?\}|<!--.*?-->)", "", svg, flags=re.S)
    return svg.replace("Fira Code, monospace", FONTS).replace("<svg ", '<svg xml:space="preserve" ', 1)


def main() -> None:
    os.chdir(ROOT)
    os.environ.pop("NO_COLOR", None)
    os.environ.update(TCLDBG_THEME="dark", COLORTERM="truecolor")
    with (
        closing(PseudoTerminal()) as terminal,
        closing(Engine(Session(Program(SAMPLE), stdio=terminal.open))) as engine,
    ):
        run_to_the_adapters(engine.session)
        svg = asyncio.run(capture(Debugger(engine, terminal)))
    Path("docs/screenshot.svg").write_text(self_contained(svg), encoding="utf-8")


if __name__ == "__main__":
    main()
