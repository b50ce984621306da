"""Writes a definition's log by hand, so that publication is tested on figures that no engine has made."""

import json
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from functions.publication.handler import handler
from indexmill.admin.vendors import add_vendor
from indexmill.definition import parse_definition
from indexmill.definition.arrays import day_number, texts
from indexmill.engine.records import Composition, Ledger
from indexmill.store.definitions import put_definition
from indexmill.store.heads import Head, head_write
from indexmill.store.levels import PublishedLevel, level_writes
from indexmill.store.log import LogEntry, Record, entry_write, put_record
from indexmill.store.outbox import due_subjects
from indexmill.store.registry import Registration, registration_writes
from indexmill.store.wakes import Wake
from indexmill.vendors.transports.https import Https
from indexmill.vendors.vendor import Vendor

FRIDAY = date(2024, 3, 1)
MONDAY, TUESDAY, WEDNESDAY = (FRIDAY + timedelta(days) for days in (3, 4, 5))


class Logbook:
    def __init__(self, store, id="big-banks", symbols=("PR", "TR"), name="Two banks"):
        self.store, self.id, self.symbols = store, id, symbols
        definition = parse_definition(
            {
                "id": id,
                "name": name,
                "currency": "USD",
                "calendar": "XNYS",
                "indices": [{"symbol": symbol, "returns": "price"} for symbol in symbols],
                "schedule": {"adjustment": {"nth": "first", "day": "business_day"}},
                "weighting": {"method": "equal"},
            }
        )
        version = put_definition(store, definition)
        closer = {"closer": "calculation", "function": "calculation"}
        self.head, write = head_write(
            store.table, Head(id=id, symbols=symbols, definition_version=version, live_from=FRIDAY, **closer)
        )
        registration = Registration(id=id, name=name, kind="basket", currency="USD", symbols=symbols)
        store.table.write(write, *registration_writes(registration))

    def level(self, day, level, symbol=None, **fields):
        known = {"seq": self.head.seq + 1, "known_at": evening(day), "backtested": day < FRIDAY}
        return PublishedLevel(day=day, symbol=symbol or self.symbols[0], level=level, **known | fields)

    def append(self, day, work="close", ledger=None, on=None, **content):
        """`day` is the last close; `on` the day on which the entry is made, if that is later."""
        seq, levels = self.head.seq + 1, content.get("levels", ())
        ledger = ledger or Ledger(levels=[level.as_level() for level in levels])
        key = put_record(self.store, "calculation", self.id, seq, Record(state=None, ledger=ledger, **content))
        entry = LogEntry(
            definition=self.id,
            seq=seq,
            parent=seq - 1 or None,
            work=work,
            record=key,
            day=day,
            reach=day,
            publishable=True,
            correlation=f"upload{seq}",
            known_at=evening(on or day),
            definition_version=self.head.definition_version,
            data_version=0,
        )
        self.head, write = head_write(self.store.table, self.head.but(seq=seq, publishable=seq, record=key))
        self.store.table.write(write, entry_write(entry), *level_writes(self.id, levels))
        return key

    def close(self, day, level, **fields):
        return self.append(day, levels=[self.level(day, level, **fields)])

    def correct(self, day, previous, level, revision=2, on=None):
        fields = {"revision": revision, "previous": previous, "cause": "The close of A was corrected"}
        return self.append(day, "restate", on=on, levels=[self.level(day, level, **fields)])


class Function:
    """The handler, on a wall clock that moves only when it is told to."""

    def __init__(self, aws):
        self.aws, self.store = aws, aws.store
        self.now = datetime(2024, 3, 1, 22, tzinfo=UTC)
        self.store.wall_clock = lambda: self.now

    def add(self, name, receiver, **fields):
        add_vendor(self.store, Vendor(name=name, destination=Https(url=receiver.url), **fields), receiver.secret)

    def invoke(self, bodies, seconds=None):
        """The bodies of the messages that failed."""
        records = [{"messageId": str(n), "body": body, "eventSource": "aws:sqs"} for n, body in enumerate(bodies)]
        context = self.aws.context("publication")
        if seconds is not None:
            context.get_remaining_time_in_millis = lambda: seconds * 1000
        reply = handler({"Records": records}, context)
        return [json.loads(bodies[int(failure["itemIdentifier"])]) for failure in reply["batchItemFailures"]]

    def wake(self, *subjects):
        assert self.invoke([Wake(subject=subject).model_dump_json() for subject in subjects or ["big-banks"]]) == []

    def tick(self, **later):
        """What dispatch does each minute."""
        self.now += timedelta(**later)
        if subjects := due_subjects(self.store.table, self.now):
            self.wake(*subjects)
        return subjects

    def serve_queue(self):
        if bodies := self.aws.take("publication"):
            assert self.invoke(bodies) == []


def evening(day):
    return datetime.combine(day, time(21, 30), UTC)


def holding(day, symbol="PR", divisor=2.0, **lines):
    """Each line is security=(price, shares)."""
    prices, shares = (np.array(column, dtype=float) for column in zip(*lines.values(), strict=True))
    dates = np.full(len(lines), day_number(day))
    return Composition(
        day, symbol, texts(lines), texts(["USD"] * len(lines)), prices, dates, np.ones(len(lines)), shares, divisor
    )


def said(receiver, *types):
    """Type, revision and level of each message that carries one, in order of arrival."""
    wanted = types or ("level", "correction")
    return [(m["type"], m["date"], m["revision"], m.get("level")) for m in receiver.messages() if m["type"] in wanted]
