"""One stack lives through two weeks of Regional Banks, beside an index that cannot be calculated.

The tests share it, and each moves its time on, so they are in the order of their days.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date, timedelta

import pytest

from indexmill.admin.status import read_status
from indexmill.admin.uploading import upload, upload_frame
from indexmill.authoring.loading import load_family
from indexmill.emulator.arrivals import Arrivals
from indexmill.emulator.plan import ReplayPlan
from indexmill.emulator.rehearsal import rehearsal
from indexmill.emulator.replay import Replay
from indexmill.live.steps.close import strike_close
from indexmill.live.worker.loop import serve
from indexmill.report.backtest_files import write_levels
from indexmill.sample import Sample, generate
from indexmill.store.log import read_log
from indexmill.store.stack import Store
from indexmill.store.wakes import Wake
from tests.e2e.backtests import backtested
from tests.template import properties

INDEX = "regional-banks"
START, LIVE_FROM, END = date(2024, 5, 1), date(2024, 6, 24), date(2024, 7, 5)
SELECTION, ADJUSTMENT, HOLIDAY = date(2024, 6, 26), date(2024, 6, 28), date(2024, 7, 4)


class Weeks:
    def __init__(self, stack):
        self.stack, self.today = stack, LIVE_FROM
        self.frames = generate(Sample(start=date(2023, 9, 1), end=END, banks=24, euro_stocks=0))
        # The data has no European stocks.
        families = [load_family(name).rebased(START) for name in ("euro-premia-short", INDEX)]
        self.operations = families[1].main.operations
        self.replay = Replay(stack, ReplayPlan(families, self.frames, LIVE_FROM, END))
        self.replay.launch()

    def play_through(self, last):
        while self.today <= last:
            self.replay.play(self.today)
            self.today += timedelta(1)

    def done(self, work):
        return [entry for entry in read_log(self.stack.store.table, INDEX) if entry.work == work]

    def received(self, day):
        return [each for each in self.stack.vendor.messages("level") if each["date"] == str(day)]

    @contextmanager
    def disabled(self, function):
        client = self.stack.aws.session().client("lambda")
        name = f"{self.stack.store.settings.stack}-{function}"
        (mapping,) = client.list_event_source_mappings(FunctionName=name)["EventSourceMappings"]
        client.update_event_source_mapping(UUID=mapping["UUID"], Enabled=False)
        try:
            yield
        finally:
            client.update_event_source_mapping(UUID=mapping["UUID"], Enabled=True)
        self.stack.settle()


@pytest.fixture(scope="module")
def weeks():
    with rehearsal(parameters={"DailyFiles": "false", "Factsheets": "false"}) as stack:
        yield Weeks(stack)


def test_a_close_is_struck_when_its_prices_arrive_and_their_id_follows_it_to_the_vendor(weeks):
    weeks.stack.run_clock(weeks.operations.close_at(LIVE_FROM))
    prices = dict(Arrivals(weeks.frames).on(LIVE_FROM))["prices"]
    (sent,) = upload_frame(weeks.stack.store, "prices", prices, "first")
    weeks.stack.settle()

    assert [each["correlation_id"] for each in weeks.received(LIVE_FROM)] == [sent.id] * 2
    logged = {each["function_name"] for each in weeks.stack.aws.logged() if each.get("correlation_id") == sent.id}
    assert {name.rpartition("-")[2] for name in logged} >= {"ingest", "calculation", "publication"}


def test_a_broken_index_stands_still_alone(weeks):
    weeks.play_through(LIVE_FROM)
    status = read_status(weeks.stack.store)
    assert {head.id: status.condition(head) for head in status.heads} == {"euro-premia-short": "failed", INDEX: "live"}


@pytest.mark.parametrize(
    ("function", "work", "day"),
    [
        ("calculation", "close", date(2024, 6, 25)),
        ("selection", "select", SELECTION),
        ("rebalancing", "rebalance", ADJUSTMENT),
    ],
)
def test_a_disabled_functions_output_is_missing_until_it_is_enabled(weeks, function, work, day):
    weeks.play_through(day - timedelta(1))
    before = weeks.done(work)

    with weeks.disabled(function):
        weeks.play_through(day)
        assert weeks.done(work) == before

    (entry,) = weeks.done(work)[len(before) :]
    assert entry.day == day
    assert entry.record.startswith(f"records/{function}/")


def test_nothing_reaches_the_vendor_while_publication_is_disabled(weeks):
    day = date(2024, 7, 1)
    with weeks.disabled("publication"):
        weeks.play_through(day)
        assert weeks.done("close")[-1].day == day
        assert weeks.received(day) == []
    assert len(weeks.received(day)) == 2


def test_two_workers_that_race_for_a_close_commit_it_once(weeks):
    day, both_ready, outcomes = date(2024, 7, 2), threading.Barrier(2, timeout=120), []

    def meet(**_):
        both_ready.wait()

    def worker():
        """Its commit waits for the other's, so both have calculated from the same head."""
        store = Store(weeks.stack.store.settings, weeks.stack.aws.session())
        events = store.table.client.meta.events
        events.register("before-send.dynamodb.TransactWriteItems", meet)
        events.register(
            "after-call.dynamodb.TransactWriteItems",
            lambda http_response, **_: outcomes.append(http_response.status_code),
        )
        serve(store, "calculation", strike_close, Wake(subject=INDEX))

    weeks.play_through(day - timedelta(1))
    with weeks.disabled("calculation"), ThreadPoolExecutor(2) as pool:
        weeks.play_through(day)
        for race in [pool.submit(worker), pool.submit(worker)]:
            race.result()

    assert sorted(outcomes) == [200, 400]
    assert [entry.day for entry in weeks.done("close")].count(day) == 1
    assert [each["revision"] for each in weeks.received(day)] == [1, 1]


def test_the_functions_emit_the_metrics_that_the_alarms_watch(weeks):
    upload(weeks.stack.store, "prices/unreadable.csv", b"date,security\n2024-07-02,B001\n")
    weeks.stack.settle()

    emitted = [
        (group["Namespace"], group["Metrics"][0]["Name"], {name: entry[name] for name in group["Dimensions"][0]})
        for entry in weeks.stack.aws.logged()
        for group in entry.get("_aws", {}).get("CloudWatchMetrics", ())
    ]
    for name in ("RejectedFileAlarm", "LateCloseAlarm", "StoppedScheduleAlarm"):
        alarm = properties("AWS::CloudWatch::Alarm")[name]
        dimensions = {each["Name"]: each["Value"] for each in alarm["Dimensions"]}
        watched = alarm["Namespace"], alarm["MetricName"], dimensions | {"stack": weeks.stack.store.settings.stack}
        assert watched in emitted


def test_after_all_that_and_a_holiday_the_vendor_has_the_backtests_levels(weeks, tmp_path):
    weeks.play_through(END)
    weeks.replay.finish()

    assert not (weeks.frames["prices"]["date"].dt.date == HOLIDAY).any()
    assert len(weeks.received(HOLIDAY)) == 2
    write_levels(tmp_path / "levels.csv", weeks.stack.vendor.levels())
    assert (tmp_path / "levels.csv").read_bytes() == backtested(tmp_path, INDEX, weeks.frames, START)[1]
