"""The stack that stays up between commands."""

import os
import signal
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest

from indexmill.emulator import persistent
from indexmill.emulator.server import SAVE_SECONDS
from indexmill.store.clock import read_clock
from indexmill.store.heads import head_of
from indexmill.store.stack import Store

pytestmark = pytest.mark.extra


@contextmanager
def within(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INDEXMILL_LOCAL", str(folder))
        yield


def store():
    return Store.of_stack(persistent.STACK, persistent.session())


def wait_for(condition, seconds):
    give_up = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.5)


@pytest.fixture(scope="module", autouse=True)
def scheduled(indexmill, tmp_path_factory):
    """A stack with its schedules on. It starts first, so that its first minute passes during the other tests."""
    folder, started = tmp_path_factory.mktemp("scheduled"), datetime.now(UTC)
    try:
        indexmill("local", "up", INDEXMILL_LOCAL=folder)
        yield folder, started
    finally:
        with within(folder):
            persistent.down()


@pytest.fixture
def local(indexmill, tmp_path):
    with within(tmp_path / "stack"):
        yield partial(indexmill, cwd=tmp_path)
        persistent.down()


def test_it_goes_on_from_its_state_after_down_and_after_a_crash(local, tmp_path):
    (tmp_path / "prices-1.csv").write_text("date,security,close\n2024-07-01,A,100\n2024-07-01,B,50\n")
    (tmp_path / "prices-2.csv").write_text("date,security,close\n2024-07-02,A,110\n2024-07-02,B,50\n")
    (tmp_path / "prices-3.csv").write_text("date,security,close\n2024-07-03,A,110\n2024-07-03,B,55\n")
    local("local", "up", "--no-schedules")
    local("upload", "--local", "prices-1.csv")
    local("launch", "--local", "equal-weight")
    local("local", "tick", "2024-07-02T17:00-04:00")
    assert head_of(store().table, "EQUAL").latest == {"EQUAL": "1000.00"}

    local("local", "down")
    assert "indexmill local up" in local("status", "--local", status=2).stderr
    local("local", "up", "--no-schedules")
    local("upload", "--local", "prices-2.csv")
    local("local", "tick", "2024-07-03T17:00-04:00")
    assert head_of(store().table, "EQUAL").latest == {"EQUAL": "1050.00"}

    saved, done = persistent.folder() / "state" / "dynamodb.json", time.time()
    wait_for(lambda: saved.stat().st_mtime > done, 10 * SAVE_SECONDS)
    os.killpg(persistent.address().pid, signal.SIGKILL)
    wait_for(lambda: persistent.running() is None, 30)
    local("local", "up", "--no-schedules")
    local("upload", "--local", "prices-3.csv")
    local("local", "tick")
    assert "1100.00" in local("status", "--local").stdout
    assert "never goes back" in local("local", "tick", "2024-07-01T00:00", status=2).stderr


def test_a_real_schedule_moves_the_business_clock(scheduled):
    folder, started = scheduled
    with within(folder):
        table = store().table
    wait_for(lambda: read_clock(table).now > started, 180)
    assert read_clock(table).now <= datetime.now(UTC) + timedelta(seconds=1)
