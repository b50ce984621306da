"""Alerts for the operator. Each is stored once, logged, and counted in the metric that the alarms watch."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import UTC, date, datetime, time
from operator import itemgetter

from aws_lambda_powertools.metrics import MetricUnit, single_metric

from indexmill.store.clock import clock_from, clock_key
from indexmill.store.formats import Stored
from indexmill.store.objects import digest
from indexmill.store.table import DynamoTable, Put, WriteConflict

NAMESPACE = "Indexmill"
_LISTED = "alert"
_is_reporting = ContextVar("is_reporting", default=True)
_log = logging.getLogger("indexmill.alerts")


class Alert(Stored):
    kind: str
    text: str
    subject: str
    """A definition's id, `inbox`, `dispatch` or `vendors`."""
    day: date


@contextlib.contextmanager
def without_metrics_or_logs() -> Iterator[None]:
    """Counts and logs nothing inside the block, so that work which is only tried out sounds no alarm."""
    token, disabled = _is_reporting.set(False), logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(disabled)
        _is_reporting.reset(token)


def count(stack: str, metric: str, **dimensions: str) -> None:
    """Adds one to a CloudWatch metric by way of the function's log, which costs no call."""
    if not _is_reporting.get():
        return
    with single_metric(metric, MetricUnit.Count, 1, namespace=NAMESPACE) as entry:
        for name, value in {"stack": stack, **dimensions}.items():
            entry.add_dimension(name, value)


def alert_key(alert: Alert, once: str) -> tuple[str, str]:
    """Returns an alert's key in the table. Alerts with the same subject, day, kind and `once` count as one."""
    return f"ALERT#{alert.subject}", f"{alert.day}#{alert.kind}#{digest(once.encode())[:16]}"


def raise_alert(table: DynamoTable, stack: str, alert: Alert, key: tuple[str, str]) -> None:
    """Logs, counts and stores an alert, unless one with that key is stored already."""
    if table.get(*key):
        return
    # Counted before it is stored: a function that dies in between raises it twice rather than never.
    _log.warning(alert.text, extra={"alert": alert.kind, "subject": alert.subject, "day": str(alert.day)})
    count(stack, "Alerts", kind=alert.kind)
    # It is news now, even if it is about a day long past.
    now = clock_from(table, table.get(*clock_key(table, alert.subject))).now
    listed = table.due_at(_LISTED, alert.subject, max(now, datetime.combine(alert.day, time.min, UTC)))
    with contextlib.suppress(WriteConflict):
        table.write(Put({"pk": key[0], "sk": key[1], "body": alert.model_dump_json(), **listed}, new=True))


def read_alerts(table: DynamoTable, subject: str) -> Iterator[Alert]:
    """Yields a subject's alerts, newest first."""
    for item in table.query(f"ALERT#{subject}", descending=True, page=25):
        yield Alert.model_validate_json(item["body"])


def recent_alerts(table: DynamoTable, since: datetime) -> list[Alert]:
    """Returns the alerts of every subject that were raised from that business time on, newest first."""
    items = sorted(table.due(_LISTED, since=since), key=itemgetter("due_at", "sk"), reverse=True)
    return [Alert.model_validate_json(item["body"]) for item in items]
