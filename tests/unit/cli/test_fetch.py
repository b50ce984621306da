"""`indexmill fetch`, against a server on loopback. The figures are invented, unless they come from `reference`."""

import csv
import json
import shlex
from datetime import UTC, datetime

import pytest

from indexmill.cli import main
from indexmill.sources import http_client
from tests.source_servers import SourceServer

KEY = "s3cret/key+0123456789"
NOTHING = '{"queryCount":0,"resultsCount":0,"adjusted":false,"status":"OK"}'


@pytest.fixture
def server():
    with SourceServer() as server:
        yield server


@pytest.fixture
def waits(monkeypatch):
    waits = []
    monkeypatch.setattr(http_client.time, "sleep", waits.append)
    return waits


@pytest.fixture
def run(server, waits, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    for source in ("FRED", "EODHD", "MASSIVE"):
        monkeypatch.setenv(f"INDEXMILL_{source}_KEY", KEY)

    def run(line, status=0):
        where = ["--into", "data", "--url", server.url] if line.startswith("fetch") else []
        monkeypatch.setattr("sys.argv", ["indexmill", *shlex.split(line), *where])
        with pytest.raises(SystemExit) as ended:
            main.main()
        said = "".join(capsys.readouterr())
        assert ended.value.code == status, said
        assert "s3cret" not in said
        assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"s3cret" in path.read_bytes()]
        return said

    return run


def rows(path, *columns):
    with open(path) as file:  # noqa: PTH123
        return [tuple(row[name] for name in columns) for row in csv.DictReader(file)]


def massive(asked):
    """AAA splits two for one on 5 March, BBB pays on the 6th, and the market is shut on the 7th."""
    closes = {"04": (100, 50), "05": (55, 50), "06": (55, 49), "08": (60, 45)}
    if asked.path.endswith("splits"):
        results = [{"ticker": "AAA", "execution_date": "2024-03-05", "split_from": 1, "split_to": 2}]
    elif asked.path.endswith("dividends"):
        paid = {"ticker": "BBB", "ex_dividend_date": "2024-03-06", "currency": "USD"}
        if "cursor" not in asked.query:
            first = [paid | {"cash_amount": 0.7, "distribution_type": "recurring"}]
            following = f"http://{asked.headers['host']}{asked.path}?cursor=2"
            return json.dumps({"status": "OK", "results": first, "next_url": following})
        results = [paid | {"cash_amount": 0.1, "distribution_type": "supplemental"}]
    elif (day := asked.path[-2:]) in closes:
        end = int(datetime(2024, 3, int(day), 21, tzinfo=UTC).timestamp() * 1000)
        results = [{"T": t, "c": c, "v": 1e3, "t": end} for t, c in zip(("AAA", "BBB"), closes[day], strict=True)]
        results += [{"T": "DEAD", "c": 0, "v": 0, "t": end}]
    else:
        return NOTHING
    return json.dumps({"status": "OK", "adjusted": False, "results": results})


WEEK = "--from 2024-03-04 --to 2024-03-08"


def test_two_commands_lead_from_a_key_to_a_backtest(server, run):
    server.answer = massive
    said = run(f"fetch massive {WEEK}")
    run("backtest equal-weight --data data --out out")

    assert "nothing for 2024-03-07, on which XNYS is open" in said and "left out: DEAD" in said
    assert {each.headers["authorization"] for each in server.asked} == {f"Bearer {KEY}"}
    assert {each.query["adjusted"] for each in server.asked if "grouped" in each.path} == {"false"}
    assert rows("data/actions.csv", "security", "type", "amount", "ratio") == [
        ("AAA", "split", "", "2"),
        ("BBB", "dividend", "0.8", ""),
    ]
    # 5 AAA, which become 10, and 10 BBB: 10 * 60 + 10 * 45.
    assert float(rows("out/levels.csv", "level")[-1][0]) == 1050
    assert "0 rows added, 0 replaced" in run(f"fetch massive {WEEK}")


def test_a_dividend_in_another_currency_names_the_command_that_gets_fx(server, run):
    server.answer = lambda asked: massive(asked).replace("USD", "CAD")
    assert "`indexmill fetch ecb --from 2024-02-26 --to 2024-03-08 --into data`" in run(f"fetch massive {WEEK}")


def test_series_keeps_only_those_tickers(server, run):
    server.answer = massive
    assert "no close of ZZZ" in run(f"fetch massive {WEEK} --series BBB --series ZZZ")
    assert set(rows("data/prices.csv", "security") + rows("data/actions.csv", "security")) == {("BBB",)}


def test_tickers_that_differ_only_in_case_stay_apart(server, run):
    bars = [{"T": "KIMpL", "c": 20, "t": 1709586000000}, {"T": "KIMPL", "c": 5, "t": 1709586000000}]
    server.answer = lambda asked: json.dumps({"status": "OK", "results": bars if "grouped" in asked.path else []})
    run("fetch massive --from 2024-03-04 --to 2024-03-04")
    assert set(rows("data/prices.csv", "security", "close")) == {("KIMpL", "20"), ("KIMPL", "5")}


def test_a_failure_changes_no_table_and_the_next_try_resumes(server, run, tmp_path):
    server.answer = lambda asked: (503, "down") if asked.path.endswith("06") else massive(asked)
    assert "prices of 2024-03-06: HTTP 503" in run(f"fetch massive {WEEK}", status=1)
    assert [path.name for path in (tmp_path / "data").glob("[!.]*")] == []

    server.answer, server.asked[:] = massive, []
    run(f"fetch massive {WEEK}")
    assert [each.path[-2:] for each in server.asked] == ["06", "07", "08"]
    assert len(rows("data/prices.csv", "close")) == 8
    assert sorted(path.name for path in (tmp_path / "data").iterdir()) == ["actions.csv", "prices.csv"]


def test_it_waits_as_long_as_a_rate_limit_says(server, run, waits):
    server.answer = lambda asked: (429, "", {"retry-after": "7"}) if len(server.asked) == 2 else massive(asked)
    run(f"fetch massive {WEEK}")
    assert waits == [7]


@pytest.mark.parametrize("how", ["page", "redirect"])
def test_the_key_is_not_taken_to_another_host(server, run, how):
    with SourceServer() as other:
        page = json.dumps({"status": "OK", "results": [], "next_url": f"{other.url}/more"})
        server.answer = lambda asked: page if how == "page" else (302, "", {"location": other.url})
        assert "another host" in run(f"fetch massive {WEEK}", status=1)
    assert other.asked == []


@pytest.mark.parametrize("source", ["ecb", "boc", "fred --series DFF", "nyfed", "eodhd", "massive"])
@pytest.mark.parametrize(
    "answer", ["<html>Sign in</html>", f"Over the quota for {KEY}", '{"status": "ERROR"}', (401, f"Bad key {KEY}")]
)
def test_an_error_is_seen_whatever_its_status(server, run, tmp_path, source, answer):
    if source in ("ecb", "boc", "nyfed"):
        answer = answer.replace(KEY, "") if isinstance(answer, str) else (401, "No")
    server.answer = lambda asked: answer
    assert "No table has changed" in run(f"fetch {source} {WEEK}", status=1)
    assert list(tmp_path.iterdir()) == []


def test_freds_pages_are_followed_and_a_point_is_a_blank(server, run):
    values = [("2024-03-04", "5.31"), ("2024-03-05", "."), ("2024-03-06", "5.33")]

    def page(asked):
        offset = int(asked.query.get("offset", 0))
        found = [{"date": day, "value": value} for day, value in values[offset : offset + 2]]
        return json.dumps({"realtime_start": "2024-04-01", "count": 3, "offset": offset, "observations": found})

    server.answer = page
    run(f"fetch fred {WEEK} --series DFF")
    assert rows("data/rates.csv", "date", "name", "percent") == [(*values[n][:1], "DFF", values[n][1]) for n in (0, 2)]
    assert server.asked[0].query["api_key"] == KEY
    assert "--table" in run(f"fetch fred {WEEK} --series NEW", status=2)
    run(f"fetch fred {WEEK} --series NEW --table levels")
    assert set(rows("data/levels.csv", "index")) == {("NEW",)}


def test_eodhds_dividend_is_the_one_that_was_paid(server, run):
    paid = {"code": "AAA", "exchange": "US", "date": "2024-03-04", "dividend": "0.25", "unadjustedValue": "1.0"}
    server.answer = lambda asked: json.dumps([paid] if asked.query.get("type") == "dividends" else [])
    run("fetch eodhd --from 2024-03-04 --to 2024-03-04")
    assert rows("data/actions.csv", "amount") == [("1",)]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"fetch yahoo {WEEK}", "must be one of"),
        (f"fetch fred {WEEK}", "--series: this kind of source needs it"),
        (f"fetch ecb {WEEK} --exchange US", "--exchange: this kind of source does not take it"),
        (f"fetch nyfed {WEEK} --series LIBOR", "one of SOFR"),
        ("fetch ecb --from 2024-03-08 --to 2024-03-04", "is after"),
        (f"fetch eodhd {WEEK}", "INDEXMILL_EODHD_KEY"),
    ],
)
def test_a_wrong_call_is_named_before_anything_is_asked(server, run, monkeypatch, line, cause):
    monkeypatch.delenv("INDEXMILL_EODHD_KEY")
    assert cause in run(line, status=2)
    assert server.asked == []


@pytest.fixture
def recorded(reference):
    return lambda name: (reference / "data" / "replies" / name).read_bytes()


@pytest.mark.parametrize(
    ("line", "reply", "table", "row"),
    [
        ("ecb --from 2026-02-17 --to 2026-03-18", "ecb-fx.csv", "fx", "2026-02-17,EUR,AUD,1.6776"),
        ("ecb --from 2019-10-01 --to 2019-10-04 --series ESTR", "ecb-estr.csv", "rates", "2019-10-02,ESTR,-0.551"),
        ("boc --from 2026-03-12 --to 2026-03-20", "boc-fx.json", "fx", ",USD,CAD,1.3706"),
        ("fred --from 2026-03-01 --to 2026-03-13 --series DEXCAUS", "fred-DEXCAUS.json", "fx", "02,USD,CAD,1.3705"),
        ("nyfed --from 2024-06-01 --to 2024-06-06", "nyfed-sofr.json", "rates", "2024-06-06,SOFR,5.33"),
    ],
)
def test_a_recorded_series_is_read(server, run, recorded, tmp_path, line, reply, table, row):
    server.answer = lambda asked: recorded(reply)
    run(f"fetch {line}")
    assert f"{row}\n" in (tmp_path / "data" / f"{table}.csv").read_text()


def test_eodhds_recorded_replies_are_read_and_stale_rows_dropped(server, run, recorded):
    def answer(asked):
        usual = "prices" if asked.query["date"] == "2019-09-25" else "stale"
        return recorded(f"eodhd-bulk-{asked.query.get('type', usual)}.csv")

    server.answer = answer
    said = run("fetch eodhd --exchange F --from 2019-09-24 --to 2019-09-25")
    assert "2 rows of 2019-06-07 to 2019-07-22, older than was asked for, are dropped" in said
    assert ("2019-09-25", "013A", "27.4") in rows("data/prices.csv", "date", "security", "close")
    assert set(rows("data/prices.csv", "date")) == {("2019-09-25",)}

    run("fetch eodhd --exchange F --from 2019-10-01 --to 2019-10-01")
    actions = rows("data/actions.csv", "security", "amount", "ratio")
    assert {("FSQ", "", "0.1"), ("4FX", "0.3875", "")} <= set(actions) and len(actions) == 11


def test_massives_recorded_replies_are_read_unless_adjusted(server, run, recorded):
    server.answer = lambda asked: recorded("massive-grouped.json") if "grouped" in asked.path else NOTHING
    assert "adjusted for splits" in run("fetch massive --from 2020-10-14 --to 2020-10-14", status=1)

    def answer(asked):
        if "grouped" in asked.path:
            return recorded("massive-grouped.json").replace(b"true", b"false")
        return recorded(f"massive-{asked.path.rpartition('/')[2]}-v3.json")

    server.answer = answer
    for day in ("2020-10-14", "2022-07-18", "2025-06-12"):
        run(f"fetch massive --from {day} --to {day}")
    assert rows("data/prices.csv", "date", "security", "close") == [("2020-10-14", "GIK", "10.02")]
    assert {("GOOGL", "", "20"), ("CSSEN", "0.59375", "")} <= set(
        rows("data/actions.csv", "security", "amount", "ratio")
    )


def test_each_listed_error_fails_and_each_holiday_does_not(server, run, recorded, tmp_path):
    listed = list(csv.DictReader(recorded("errors.csv").decode().splitlines()))
    for error in [each for each in listed if each["source"] in ("ecb", "fred", "eodhd", "massive")]:
        is_holiday = error["case"] in ("no published day", "holiday")
        for status in {int(error["http"]), 200}:
            server.answer = lambda asked, status=status, error=error: (status, error["body"])
            series = " --series DFF" * (error["source"] == "fred")
            said = run(f"fetch {error['source']} {WEEK}{series}", status=0 if is_holiday else 1)
            assert ("has nothing for" if is_holiday else error["body"][:40]) in said
            assert not list(tmp_path.glob("data/[!.]*"))
