import pytest
from dap.dialogue import DapDialogue
from surroundings import reset_environment, reset_signals

from scenario import Dialogue, Files


def pytest_configure(config):
    config.addinivalue_line("markers", "every_transport: the scenario runs on a Session and over DAP")
    config.addinivalue_line("markers", "session_only: the scenario needs what DAP has no words for")


def pytest_generate_tests(metafunc):
    marks = {mark.name for mark in metafunc.definition.iter_markers()}
    if "every_transport" in marks and "session_only" not in marks and "debug" in metafunc.fixturenames:
        metafunc.parametrize("debug", [Dialogue, DapDialogue], ids=["session", "dap"], indirect=True)


@pytest.fixture(scope="session", autouse=True)
def usual_surroundings(worker_id):
    # A worker ends with the process that started it, so it need not stay in that job.
    reset_signals(may_leave_the_job=worker_id != "master")
    reset_environment()


@pytest.fixture(autouse=True)
def private_state_folder(tmp_path_factory, monkeypatch):
    """Saved breakpoints of a test never meet the user's, or another test's."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture
def debug(tmp_path, request):
    """Starts a program and returns its Dialogue: at the mark `stop_at`, else at the entry, or unstarted."""
    dialogues = []

    def start(text, stop_at=None, files=None, start=True, **options):
        folder = tmp_path / str(len(dialogues))
        dialogue = getattr(request, "param", Dialogue)(Files(folder, text, files), **options)
        dialogues.append(dialogue)
        if stop_at:
            dialogue.break_at(stop_at, once=True)
            assert dialogue.start() == stop_at
        elif start:
            dialogue.start(stop_on_entry=True)
        return dialogue

    yield start
    for dialogue in dialogues:
        dialogue.close()
