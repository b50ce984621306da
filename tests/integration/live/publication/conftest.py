import pytest

from tests.integration.live.publication.logbook import Function, Logbook
from tests.vendor_servers import Unreliable


@pytest.fixture
def function(aws, monkeypatch):
    """Without daily files and factsheets, unless a test turns them on."""
    monkeypatch.setenv("INDEXMILL_DAILY_FILES", "false")
    monkeypatch.setenv("INDEXMILL_FACTSHEETS", "false")
    return Function(aws)


@pytest.fixture
def log(function):
    return Logbook(function.store)


@pytest.fixture
def vendor(function):
    with Unreliable() as receiver:
        function.add("acme", receiver)
        yield receiver
        assert receiver.conflicts == []
