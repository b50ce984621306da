"""An upload is taken back, as if it had never come."""

import random

import numpy as np
import pytest

from indexmill.admin.uploading import upload
from indexmill.admin.withdrawing import withdraw
from indexmill.errors import InputError
from indexmill.feeds.quality.merge import resolve, stack
from indexmill.feeds.tables.reader import read_file
from indexmill.store.catalogue import changes_after, newest_version, read_manifest
from indexmill.store.inbox import put_file, read_receipt
from tests.integration.audit import states
from tests.integration.harness import Live
from tests.integration.live.test_ingest import stored
from tests.integration.live.world import LIVE, backtested, close, family, march, market, price_rows

pytestmark = pytest.mark.moto_only
DAY = "2024-01-02"


def take_back(live, name):
    sent = withdraw(live.store, name, "Ann", "a test file")
    live.settle()
    return sent


def newest(live):
    return read_manifest(live.store.objects, newest_version(live.store.table).manifest)


def test_the_levels_that_followed_are_corrected_and_the_file_counts_if_sent_again(live, type_in, tmp_path):
    frames = market()
    live.launch(family(), LIVE, frames)
    live.days(LIVE, march(6), frames)
    right, wrong = live.levels(), price_rows((LIVE, "AAA", close(frames, "AAA", LIVE) + 1))
    sent = live.send("prices-test.csv", wrong)
    assert live.levels() != right

    for flag in ("--dry-run", ""):
        said = type_in(f"withdraw prices-test.csv --who Ann --why 'a test file' {flag}")
        assert ": 1 row restored or removed" in said
    live.settle()
    assert live.levels() == right == backtested(family(), frames, march(6))
    assert {each.revision for each in live.corrections("trio")} == {2, 3}
    record = newest(live).withdrawal
    assert (record.uploads, record.who, record.why) == ((sent.id,), "Ann", "a test file")
    type_in("audit trio --export out")
    assert f"{sent.id},prices-test.csv,Ann,a test file," in (tmp_path / "out" / "withdrawals.csv").read_text()
    assert "withdrawn already" in type_in(f"withdraw {sent.id} --who Ann --why again")
    assert "No upload has the id or the name" in type_in("withdraw prices-tset.csv --who Ann --why typo", 2)

    live.send("prices-test.csv", wrong)
    assert live.levels() != right


def test_all_the_pieces_of_a_file_go_and_no_others(live):
    for value in (1, 2):
        rows = price_rows(*((f"2024-{month:02}-05", "A", value) for month in range(1, 5 + value)))
        pieces = upload(live.store, "prices.csv", rows.encode(), max_rows=2)
        live.settle()
    take_back(live, pieces[1].id)
    assert stored(live, "prices", "close") == [("1.0",)] * 5
    assert take_back(live, "prices.csv") == []


def test_holds_from_its_bad_rows_go_and_those_that_it_mended_come_back(live):
    bad = live.send("prices-bad.csv", price_rows((DAY, "A", -1), (DAY, "B", 1)))
    live.send("prices-mended.csv", price_rows((DAY, "A", 1)))
    assert newest(live).gaps is None
    take_back(live, "prices-mended.csv")
    assert newest(live).gaps
    take_back(live, bad.id)
    assert (newest(live).gaps, newest(live).tables) == (None, {})


def test_a_name_never_means_an_older_upload(live):
    live.send("prices.csv", price_rows((DAY, "A", 1)))
    upload(live.store, "prices.csv", b"<html>Too many requests</html>")
    with pytest.raises(InputError, match="still in the inbox"):
        take_back(live, "prices.csv")
    live.settle()
    with pytest.raises(InputError, match="was rejected and changed nothing"):
        take_back(live, "prices.csv")


def test_a_request_that_comes_twice_or_is_damaged_does_no_harm(live):
    for value in (1, 2):
        live.send("prices.csv", price_rows((DAY, "A", value)))
    withdraw(live.store, "prices.csv", "Ann", "once")
    (second,) = take_back(live, "prices.csv")
    damaged = put_file(live.store.objects, "x.withdrawal", b"{}")
    live.settle()

    assert stored(live, "prices", "close") == [("1.0",)]
    assert read_receipt(live.store.table, damaged).outcome == "rejected"
    with pytest.raises(InputError, match="is a withdrawal"):
        take_back(live, second.id)


def test_an_upload_that_the_first_release_took_is_withdrawn(memory):
    live = Live(memory)
    states.restore(states.FIXTURES / "state-1", live)
    manifests = list(changes_after(live.store.objects, 0, newest_version(live.store.table)))
    late = next(each for each in manifests if any(touch.table == "prices" for touch in each.touches))
    columns = "date", "security", "close", "_line"
    before = stored(live, "prices", *columns, version=late.version - 1)
    assert stored(live, "prices", *columns) != before

    live.disabled.add("dispatch")
    take_back(live, late.upload)
    assert stored(live, "prices", *columns) == before


def invented_file(table, chance):
    days = chance.sample(["2023-12-29", "2024-01-02", "2024-01-03"], 2)
    if table == "actions":
        rows = (f"A,dividend,{day},{chance.randint(1, 9)},D{number}" for number, day in enumerate(days))
        return "security,type,ex_date,amount,id\n" + "\n".join(chance.sample(list(rows), chance.randint(1, 2)))
    if table == "weights":
        return "date,list,security\n" + "\n".join(f"{days[0]},L,{name}" for name in chance.sample("ABCD", 2))
    options = {"prices": ["close", "volume", "close,volume"], "securities": ["shares", "sector", "shares,sector"]}
    columns = chance.choice(options[table])
    cells = (",".join(chance.choice(["", "1", "2", "3"]) for _ in columns.split(",")) for _ in days)
    return f"date,security,{columns}\n" + "".join(f"{day},A,{row}\n" for day, row in zip(days, cells, strict=True))


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.extra) for seed in range(1, 10))])
@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("prices", "date close volume"),
        ("securities", "date shares"),
        ("actions", "id ex_date amount _file"),
        ("weights", "date security _file"),
    ],
)
def test_what_is_left_is_what_the_other_uploads_alone_would_give(live, table, columns, seed):
    chance = random.Random(seed)
    files = {f"{table}-{number}.csv": invented_file(table, chance).encode() for number in range(6)}
    for name, content in files.items():
        upload(live.store, name, content)
    chance.shuffle(live.queue)
    live.settle()

    for name in chance.sample(list(files), 4):
        take_back(live, name)
        del files[name]
        statements = [read_file(name, content).statements for name, content in files.items()]
        expected = resolved(table, statements)
        texts = [
            tuple(str(value).removesuffix(" 00:00:00") for value in row) for row in expected[columns.split()].values
        ]
        assert stored(live, table, *columns.split()) == sorted(texts)


def resolved(table, deliveries):
    numbers = np.repeat(range(len(deliveries)), [len(each) for each in deliveries])
    return resolve(table, stack(table, deliveries), numbers).rows
