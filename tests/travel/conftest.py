import shutil
from types import SimpleNamespace

import pytest
from travel.journeys import Journey, Replayed, tcldbg

from machine import TCLSH, need_recording
from scenario import Files


@pytest.fixture(autouse=True)
def _can_record():
    need_recording()


@pytest.fixture
def dialogues():
    opened = []
    yield opened
    for dialogue in opened:
        dialogue.close()


@pytest.fixture
def live(tmp_path, dialogues):
    """Records a program under the debugger, up to the mark `stop_at` or else as far as it runs."""

    def start(text, stop_at=None, files=None, **options):
        dialogues.append(journey := Journey(Files(tmp_path / "live", text, files), **options))
        if stop_at:
            journey.break_at(stop_at, once=True)
        assert journey.start() == stop_at or not stop_at
        return journey

    return start


@pytest.fixture
def record(tmp_path):
    """Runs `tcldbg record`, and then deletes the program with all its files."""

    def run(text, *options, files=None, **keywords):
        sources, path = Files(tmp_path / "program", text, files), tmp_path / "run.rec"
        shell = () if {"--host", "--tclsh"} & {*options} else ("--tclsh", TCLSH)
        result = tcldbg(sources.folder, "record", "-o", path, *shell, *options, "main.tcl", **keywords)
        shutil.rmtree(sources.folder)
        return SimpleNamespace(files=sources, path=path, result=result)

    return run


@pytest.fixture
def replay(dialogues):
    def start(recorded, **options):
        dialogues.append(replayed := Replayed(recorded.files, recorded.path, **options))
        replayed.start()
        return replayed

    return start
