"""The verdicts that release 0.1 stored keep to the values that they were about."""

import pytest

from indexmill.audit.auditing import audit
from tests.integration.audit import states
from tests.integration.audit.verdict_story import FEBRUARY_6, corrected, dividend, families
from tests.integration.live.world import LIVE, amended, backtested, close, market, price_rows, without

pytestmark = pytest.mark.moto_only
FOUR, LONE = families()
IN_FORCE = without(corrected(), "prices", LIVE, "BBB")


def levels_of(live, name):
    return [each for each in live.levels() if each[1].startswith(name)]


@pytest.fixture
def upgraded(live):
    """After the first upload, which gives the verdicts their values."""
    states.restore(states.FIXTURES / "verdicts-1", live)
    assert levels_of(live, "FOUR") == backtested(FOUR, without(IN_FORCE, "prices", LIVE, "DDD"), LIVE)
    live.send("taxes.csv", "country,percent\nUS,15\n")
    return live


def test_they_stand_but_for_the_refusal_of_a_close_that_was_corrected(upgraded):
    assert levels_of(upgraded, "FOUR") == backtested(FOUR, IN_FORCE, LIVE)
    assert audit(upgraded.store, "four")[-1].differences == []

    right = price_rows((LIVE, "BBB", close(market(), "BBB", LIVE)))
    upgraded.send("prices.csv", right)
    assert levels_of(upgraded, "FOUR") == backtested(FOUR, amended(corrected(), prices=right), LIVE)


@pytest.mark.parametrize(("security", "value"), [("AAA", 48), ("CCC", 29)])
def test_an_approval_does_not_cover_another_value(upgraded, security, value):
    """The level would change by under 1%, so only the verdict's value stands in the way."""
    upgraded.send("prices.csv", price_rows((LIVE, security, value)))

    assert levels_of(upgraded, "FOUR") == backtested(FOUR, IN_FORCE, LIVE)
    assert f"--security {security} --value {value}" in upgraded.head("four").proposal.effect


def test_an_unused_approval_covers_nothing_and_a_waiting_restatement_can_be_approved(upgraded):
    upgraded.send("actions.csv", dividend("AAA"))
    assert levels_of(upgraded, "FOUR") == backtested(FOUR, IN_FORCE, LIVE)
    assert upgraded.head("four").proposal.first == FEBRUARY_6

    assert levels_of(upgraded, "LONE") == backtested(LONE, market(), LIVE)
    upgraded.decide("approve", FEBRUARY_6, index="lone")
    assert levels_of(upgraded, "LONE") == backtested(LONE, corrected(), LIVE)
