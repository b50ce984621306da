"""Ten business days on the deployed template, with no upload and no command. All the data is invented."""

import threading
from contextlib import contextmanager
from datetime import date
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pandas as pd
import pytest

from indexmill.admin.backlog import undelivered
from indexmill.admin.launching import launch
from indexmill.admin.ranking import rank_sources
from indexmill.admin.sources import add_source, describe_source
from indexmill.admin.status import read_status
from indexmill.admin.uploading import upload, upload_frame
from indexmill.emulator.arrivals import Arrivals
from indexmill.emulator.rehearsal import rehearsal
from indexmill.store.alerts import read_alerts
from tests.integration.live.world import DAYS, LIVE, amended, backtested, basket, family, march, market
from tests.openssh import OpenSsh
from tests.unit.feeds.importers.messages.made import SHARE, dividend

TEN_DAYS = [day.date() for day in DAYS if day.date() >= LIVE][:10]
OUTAGE, EX_DATE = march(7), march(13)
PER_EURO = [
    (day.date(), each, first + n / 1000) for n, day in enumerate(DAYS) for each, first in (("USD", 1.05), ("CAD", 1.4))
]
MESSAGES = {
    march(6): dividend("1,", at="20240306090000", ex="20240313"),
    march(11): dividend("1,25", function="REPL", at="20240311090000", ex="20240313"),
}


def closes_of(frames, day):
    prices = frames["prices"]
    return prices.loc[prices["date"] == str(day), ["date", "security", "close", "volume"]]


@contextmanager
def web_server(frames):
    """Serves a file of prices a day, and the ECB's rates, up to `today`. On the day of the outage, prices fail."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address, status = urlsplit(self.path), 200
            if address.path.startswith("/service/data/EXR/"):
                first, last = (
                    date.fromisoformat(parse_qs(address.query)[end][0]) for end in ("startPeriod", "endPeriod")
                )
                rows = (
                    f"D,{each},{day},{rate:.4f}\n"
                    for day, each, rate in PER_EURO
                    if first <= day <= min(last, server.today)
                )
                body = "FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE\n" + "".join(rows)
            elif server.today == OUTAGE:
                status, body = 503, "Down for maintenance"
            elif (day := date.fromisoformat(address.path[-14:-4])) > server.today:
                status, body = 404, ""
            else:
                body = closes_of(frames, day).to_csv(index=False)
            self.send_response(status)
            self.send_header("content-length", str(len(body)))
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.today = march(4)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.mark.extra
def test_an_index_runs_for_ten_days_by_itself_and_the_vendor_ends_with_a_backtests_levels(tmp_path):
    rates = "date,base,quote,spot\n" + "".join(f"{day},EUR,{each},{rate:.4f}\n" for day, each, rate in PER_EURO)
    frames = amended({table: rows for table, rows in market().items() if table != "fx"}, fx=rates)
    definition = basket(currency="CAD", operations={"deadline": "18:00"})
    indices, operations = family(definition), definition.operations

    with (
        rehearsal(parameters={"DailyFiles": "false"}) as stack,
        web_server(frames) as web,
        OpenSsh(tmp_path / "sftp") as sftp,
    ):
        store, url = stack.store, f"http://127.0.0.1:{web.server_port}"
        for table, rows in Arrivals(frames).before(LIVE):
            upload_frame(store, table, rows, "history")
        upload(store, "identifiers.csv", f"identifier,security\n{SHARE},AAA\n".encode())
        stack.settle()
        stack.run_clock(operations.close_at(LIVE).replace(hour=6))
        launch(store, indices, LIVE)
        rank_sources(store, "prices", ["web", "folder"], "an operator", "a test")
        evening = {"at": "17:00", "calendar": "XNYS", "start": LIVE}
        # With no quick retries, the outage costs a tick an hour.
        add_source(store, describe_source("web", url + "/prices-{date}.csv", days_back=0, retry_hours=0, **evening))
        address = f"sftp://{sftp.user}@127.0.0.1:{sftp.port}{sftp.folder}"
        folder = describe_source("folder", address, host_key=sftp.host_key, every=0, settle=0, **evening)
        add_source(store, folder, sftp.client_key)
        add_source(store, describe_source("ecb", "ecb", url=url, start=LIVE, days_back=1))
        stack.settle()

        # From here on, only the servers and the clock change.
        for day in TEN_DAYS:
            web.today = day
            stack.run_clock(operations.close_at(day))
            theirs = closes_of(frames, day)
            theirs.assign(close=(theirs["close"] + 0.01).round(2)).to_csv(
                sftp.folder / f"prices-{day}.csv", index=False
            )
            if day in MESSAGES:
                (sftp.folder / f"custodian-{day}.fin").write_text(MESSAGES[day])
            stack.run_clock(max(operations.deadline_at(day), operations.cut_off_at(day)))
        stack.hurry()

        paid = amended(frames, actions=f"security,type,ex_date,amount\nAAA,dividend,{EX_DATE},1.25\n")
        assert stack.vendor.levels() == backtested(indices, paid, TEN_DAYS[-1])
        assert stack.vendor.levels() != backtested(indices, frames, TEN_DAYS[-1])

        levels = pd.DataFrame(stack.vendor.messages("level")).drop_duplicates(["date", "index"])
        assert sorted(set(levels["date"])) == list(map(str, TEN_DAYS))
        flagged = levels[levels["flags"].map(bool)]
        assert flagged[["date", "flags"]].values.tolist() == [[str(OUTAGE), ["second_source"]]] * 2
        corrections = stack.vendor.messages("correction")
        assert {(each["date"], *each["flags"]) for each in corrections} == {(str(OUTAGE),)}
        assert all(each["level"] != each["previous"] for each in corrections)
        notices = [each for each in stack.vendor.messages("announcement") if each["subject"] == "corporate_action"]
        assert [each["action"]["amount"] for each in notices if each["index"] == "TRIOG"] == [1, 1.25]

        status = read_status(store)
        assert [status.condition(head) for head in status.heads] == ["live"]
        assert "fallback" in {each.kind for each in read_alerts(store.table, "trio")}
        assert "source_failing" in {each.kind for each in read_alerts(store.table, "sources")}
        assert not undelivered(store)
        assert stack.vendor.conflicts == []
