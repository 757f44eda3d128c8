import pytest
from dap.client import Client

from scenario import Files


@pytest.fixture
def editor():
    """Makes clients. Those of a real `tcldbg dap` process are asked for with `in_process=False`."""
    clients = []

    def connect(in_process=True, **options):
        clients.append(Client(in_process, **options))
        return clients[-1]

    yield connect
    for client in clients:
        client.close()


@pytest.fixture
def launch(editor, tmp_path):
    """Starts a program and returns its client. With `stop_at`, it waits for that mark."""

    def start(text, stop_at=None, files=None, client=None, abilities=None, **configuration):
        client = client or editor()
        client.initialize(**abilities or {})
        client.launch(Files(tmp_path / "program", text, files), **configuration)
        if stop_at:
            client.break_at(stop_at)
        client.request("configurationDone")
        if stop_at or configuration.get("stopOnEntry"):
            client.event("stopped")
        return client

    return start
