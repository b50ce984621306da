"""`decide` reports the reader's problems in terms of its own flags."""

import pytest

from indexmill.admin.deciding import decide
from indexmill.cli.decide import _about_flags
from indexmill.errors import InvalidInput


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"price": "1,234"}, "--price: '1,234' is ambiguous. Write it with a decimal point, and no commas."),
        ({}, "--price: a price decision needs `price`"),
        ({"price": "-1"}, "--price: price -1 of A is negative. Correct it."),
    ],
)
def test_a_bad_value_is_reported_by_its_flag(given, message):
    row = {"date": "2024-01-02", "type": "price", "security": "A", "who": "Ann", "why": "Halted"}
    with pytest.raises(InvalidInput) as refused:
        decide(None, [row | given])
    assert [str(_about_flags(problem)) for problem in refused.value.problems] == [message]
