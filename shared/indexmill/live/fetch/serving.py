"""Serves a wake of `fetch`: runs a source that is due under a lease, or tests one."""

import logging
import traceback
from contextlib import suppress
from datetime import datetime, timedelta

from botocore.exceptions import BotoCoreError, ClientError

from indexmill.live.fetch.days import fetch_days, try_days
from indexmill.live.fetch.folders import fetch_files, try_files
from indexmill.live.fetch.outcome import conclude
from indexmill.live.fetch.run import OutOfTime, SourceRun
from indexmill.sources.connector import DatedConnector, FolderConnector
from indexmill.sources.source import Source
from indexmill.store.clock import read_clock
from indexmill.store.formats import EARLIEST
from indexmill.store.sources import SourceProgress, SourceTest, read_progress, settings_of, write_progress, write_test
from indexmill.store.stack import Store
from indexmill.store.table import WriteConflict
from indexmill.store.wakes import Wake
from indexmill.vendors.transport import Refused, Unavailable

TEST = "test-"
"""How the correlation id starts of a wake that asks for a test."""
_LEASE = timedelta(seconds=310)
"""A little longer than the function may run."""
_log = logging.getLogger("indexmill.fetch")


def serve_source(store: Store, wake: Wake) -> None:
    # The progress is read first: new settings change it too, so a run on old ones cannot take the lease.
    progress, settings = read_progress(store.table, wake.subject), settings_of(store.table, wake.subject)
    if progress is None or settings is None:
        return
    source, now = Source.model_validate_json(settings), read_clock(store.table).now
    if wake.correlation.startswith(TEST):
        run = SourceRun(store, source, progress, store.wall_clock() if now == EARLIEST else now)
        write_test(store.table, source.name, _test(run, wake.correlation))
    elif progress.wake_at <= now != EARLIEST and progress.leased_until <= store.wall_clock():
        # After a conflict, another worker has the source, or the operator has changed it and it is due again.
        with suppress(WriteConflict):
            leased = progress.but(leased_until=store.wall_clock() + _LEASE, wake_at=_first_due(progress, now))
            run = SourceRun(store, source, write_progress(store.table, leased), now)
            _run(run)
            write_progress(store.table, run.progress.but(leased_until=EARLIEST))


def _first_due(progress: SourceProgress, now: datetime) -> datetime:
    """Return since when a source has been due, so that dispatch can tell if its runs never end."""
    return now if progress.wake_at == EARLIEST else progress.wake_at


def _run(run: SourceRun) -> None:
    if run.progress.day != run.day:
        run.update(day=run.day, done=(), tries=0)
    connector = run.source.connector
    try:
        if isinstance(connector, DatedConnector):
            fetch_days(run, connector)
        elif isinstance(connector, FolderConnector):
            fetch_files(run, connector)
    except (BotoCoreError, ClientError):
        raise
    except OutOfTime:
        return conclude(run, None, unfinished=True)
    except Exception as error:
        return conclude(run, _as_failure(error), unfinished=False)
    return conclude(run, None, unfinished=False)


def _test(run: SourceRun, test_id: str) -> SourceTest:
    connector = run.source.connector
    try:
        if isinstance(connector, FolderConnector):
            return SourceTest(id=test_id, passed=True, answer=try_files(run, connector))
        assert isinstance(connector, DatedConnector)
        return SourceTest(id=test_id, passed=True, answer=try_days(run, connector))
    except Exception as error:
        return SourceTest(id=test_id, passed=False, answer=str(_as_failure(error)))


def _as_failure(error: Exception) -> Refused | Unavailable:
    """Return an error as a source's failure. The text of an unforeseen one is left out, since it may hold the key."""
    if isinstance(error, Refused | Unavailable):
        return error
    _log.error("The connector failed", extra={"trace": traceback.format_tb(error.__traceback__)})
    return Refused(f"the connector failed with {type(error).__name__}; the log says where")
