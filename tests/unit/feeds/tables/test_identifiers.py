"""The table of identifiers in a data folder. The data is invented."""

import pytest

from indexmill.errors import InvalidInput
from indexmill.feeds.local.folder import read_folder

HEADER = "identifier,security,from,to,source\n"


def read(path, identifiers, **files):
    for name, text in {"identifiers": HEADER + identifiers, **files}.items():
        (path / f"{name}.csv").write_text(text)
    return read_folder(path).frames


def test_each_row_is_mapped_as_of_its_own_date(tmp_path):
    frames = read(
        tmp_path,
        "x,OLD,,2024-01-05,\nX,NEW,2024-02-01,,\nX,NEW,2024-02-05,2024-02-06,\n",
        prices="date,security,close\n2024-01-05,X,1\n2024-01-20,X,2\n2024-02-01,X,3\n2024-03-01,X,4\n",
        members="parent,security,from\nP,X,2024-02-01\n",
        weights="date,list,security\n2024-01-02,L,X\n",
        fundamentals="date,security,period_end,sales\n2024-03-01,X,2023-12-31,5\n",
    )
    assert frames["prices"]["security"].tolist() == ["OLD", "X", "NEW", "NEW"]
    assert [frames[name]["security"].item() for name in ("members", "weights", "fundamentals")] == ["NEW", "OLD", "NEW"]


def test_a_removal_belongs_to_the_holder_of_the_ticker_in_the_session_before(tmp_path):
    actions = """security,type,ex_date,amount,ratio,other
X,acquisition,2024-01-08,,1,Y
X,dividend,2024-01-08,1,,
"""
    identifiers = "X,OLD,,2024-01-05,\nX,NEW,2024-01-08,,\nY,BUYER,,,\n"
    found = read(tmp_path, identifiers, actions=actions)["actions"].fillna({"other": ""})
    assert found[["security", "other"]].to_numpy().tolist() == [["OLD", "BUYER"], ["NEW", ""]]


def test_two_vendors_may_use_one_ticker(tmp_path):
    close = "date,security,close\n2024-01-02,X,{}\n".format
    files = {"prices-acme": close(1), "prices-bolt": close(2), "prices-acmes": close(3)}
    prices = read(tmp_path, "X,A,,,Acme\nX,B,,,bolt\nX,C,,,\n", **files)["prices"]
    assert dict(zip(prices["security"], prices["close"], strict=True)) == {"A": 1, "B": 2, "C": 3}


@pytest.mark.parametrize(
    ("identifiers", "cause"),
    [
        ("X,A,,2024-01-05,\nx,B,2024-01-05,,\n", "X stands for both A and B"),
        ("X,A,,,\nA,B,,,\n", "A is a security itself"),
        ("X,A,2024-02-01,2024-01-01,\n", "before"),
        ("X,A,,,\nY,A,,,\n", "conflicting duplicate"),
    ],
)
def test_what_is_refused(tmp_path, identifiers, cause):
    with pytest.raises(InvalidInput, match=cause):
        read(tmp_path, identifiers, prices="date,security,close\n2024-01-02,X,1\n2024-01-02,Y,2\n")
