import os

import pytest

from indexmill.admin.vendors import add_vendor
from indexmill.emulator.receiver import Receiver
from indexmill.store.stack import disconnect
from indexmill.vendors.transports.https import Https
from indexmill.vendors.vendor import Vendor
from tests.integration.harness import Live
from tests.integration.memory import Memory


@pytest.fixture
def memory(monkeypatch):
    yield Memory(monkeypatch)
    disconnect()


@pytest.fixture
def live(request):
    return Live(request.getfixturevalue("aws" if os.environ.get("INDEXMILL_TEST_EMULATED") else "memory"))


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver
        assert receiver.conflicts == []


@pytest.fixture
def vendor(live, receiver):
    """It takes levels and announcements over HTTP, from the real publication."""
    destination = Https(url=receiver.url)
    add_vendor(
        live.store, Vendor(name="acme", destination=destination, kinds=("levels", "announcements")), receiver.secret
    )
    live.enable("publication")
    return receiver
