"""The CAD hedge, on an outside underlying. Rates are USD for one CAD.

The start is 31 October 2019. The rolls that follow are due on 29 November, 29 days later, and on 31 December.
"""

from pathlib import Path

import pytest
from pytest import approx

from indexmill.authoring.loading import load_family
from indexmill.errors import CalculationError
from tests.markets import Invented, bundled, calculated_as, day, overlay

EVE, START, MIDDLE, ROLL = "2019-10-30", "2019-10-31", "2019-11-12", "2019-11-29"


def hedge(**changes):
    return bundled("bank-hedged", **{"start": START, "underlying": {"index": "BANKS"}} | changes)


def market(levels=None, spots=None, forwards=None):
    """Each is flat but for the changes given."""
    return (
        Invented(EVE, "2019-12-31")
        .outside("BANKS", {EVE: 200} | (levels or {}))
        .fx("CAD/USD", {EVE: 0.76, START: 0.75} | (spots or {}), {EVE: 0.77, START: 0.752} | (forwards or {}))
    )


def unrounded(source, on, **changes):
    return source.run(hedge(**changes), end=on).state.track.level


def rolls(outcome):
    return [str(entry.day) for entry in outcome.journal("roll")]


def test_the_first_month_uses_a_factor_of_one_and_the_spot_before_the_start():
    source = market({MIDDLE: 210}, {MIDDLE: 0.8}, {MIDDLE: 0.803})
    interpolated = 0.8 + 0.003 * (29 - 12) / 29
    level = 100 * (1 + (210 / 200 - 1) + 1 * 0.76 * (1 / 0.752 - 1 / interpolated))
    # The interpolated forward is not rounded: six places of it would show in the fifth of the level.
    assert unrounded(source, MIDDLE) == approx(level, rel=1e-14)
    assert [source.run(hedge()).level(on) for on in (START, MIDDLE)] == ["100.00", "111.27"]


def test_the_roll_is_on_each_months_last_nyse_day_even_with_an_early_close():
    assert rolls(market().run(hedge())) == [START, ROLL, "2019-12-31"]


def test_after_a_roll_the_factor_and_the_spot_come_from_the_day_before_it():
    """The 28th is Thanksgiving, so the day before is the 27th."""
    source = market(
        {"2019-11-27": 204, ROLL: 208, "2019-12-09": 190},
        {"2019-11-27": 0.74, ROLL: 0.73, "2019-12-09": 0.78},
        {"2019-11-27": 0.741, ROLL: 0.732, "2019-12-09": 0.783},
    )
    before = 100 * (204 / 200 + 0.76 * (1 / 0.752 - 1 / (0.74 + 0.001 * 2 / 29)))
    rolled = 100 * (208 / 200 + 0.76 * (1 / 0.752 - 1 / 0.73))
    later = rolled * (190 / 208 + before / rolled * 0.74 * (1 / 0.732 - 1 / (0.78 + 0.003 * (32 - 10) / 32)))
    assert [unrounded(source, on) for on in ("2019-11-27", ROLL, "2019-12-09")] == approx(
        [before, rolled, later], rel=1e-13
    )


def test_rates_given_the_other_way_are_inverted_and_then_rounded():
    source = Invented(EVE, ROLL).outside("BANKS", 200).fx("USD/CAD", {EVE: 1.3, MIDDLE: 1.2}, 1.29)
    assert unrounded(source, ROLL) == approx(100 * (1 + 0.769231 * (1 / 0.775194 - 1 / 0.833333)), rel=1e-13)


def test_a_falling_dollar_costs_the_underlying_and_pays_the_hedge():
    """The underlying is a flat US stock in CAD. With the rates the wrong way up, the level would be about 80."""
    underlying = calculated_as("bank-2", currency="CAD", start=START)
    spots = {EVE: 1.25, MIDDLE: 1.125}
    source = Invented(EVE, MIDDLE).stock("A", 100).fx("USD/CAD", spots, spots)
    outcome = source.run(underlying, hedge(underlying={"definition": "tiny", "index": "TINY"}))
    assert (outcome.level(MIDDLE, "TINY"), outcome.level(MIDDLE)) == ("90.00", "100.00")


def test_an_overlay_reads_the_published_level_and_carries_its_own_unrounded():
    underlying = calculated_as("bank-2", currency="CAD", start=START, base_level=1)
    source = Invented(EVE, MIDDLE).stock("A", {EVE: 100, MIDDLE: 101.4}).fx("USD/CAD", 1.25, 1.25)
    outcome = source.run(underlying, hedge(underlying={"definition": "tiny", "index": "TINY"}, base_level=100.4))
    assert (outcome.level(MIDDLE, "TINY"), outcome.level(MIDDLE)) == ("1.01", "101.40")
    assert outcome.state.track.level == approx(101.404)


@pytest.mark.parametrize(("missing", "usual"), [("levels", 200), ("spots", 0.75), ("forwards", 0.752)])
def test_a_day_without_the_underlying_the_spot_or_the_forward_has_no_level(missing, usual):
    outcome, whole = market(**{missing: {MIDDLE: None, "2019-11-13": usual}}).run(hedge()), market().run(hedge())
    assert [on for on, level in outcome.records().items() if level != whole.records()[on]] == [MIDDLE]
    assert (outcome.level(MIDDLE), outcome.records()[MIDDLE].flags) == (None, ("disrupted",))
    assert [str(each.day) for each in outcome.notices("disrupted")] == [MIDDLE]


def test_a_late_roll_closes_at_the_spot_and_starts_the_count_of_days():
    """It happens on 2 December. The day before is 27 November, the last with a level, and D is 29."""
    source = market(
        {"2019-11-27": 204, ROLL: None, "2019-12-02": 208, "2019-12-09": 190},
        {"2019-11-27": 0.74, ROLL: 0.5, "2019-12-02": 0.73, "2019-12-09": 0.78},
        {"2019-11-27": 0.741, "2019-12-02": 0.732, "2019-12-09": 0.783},
    )
    before = 100 * (204 / 200 + 0.76 * (1 / 0.752 - 1 / (0.74 + 0.001 * 2 / 29)))
    rolled = 100 * (208 / 200 + 0.76 * (1 / 0.752 - 1 / 0.73))
    later = rolled * (190 / 208 + before / rolled * 0.74 * (1 / 0.732 - 1 / (0.78 + 0.003 * (29 - 7) / 29)))
    assert rolls(source.run(hedge())) == [START, "2019-12-02", "2019-12-31"]
    assert [unrounded(source, on) for on in ("2019-12-02", "2019-12-09")] == approx([rolled, later], rel=1e-13)


def test_the_day_before_a_roll_is_the_last_with_a_level():
    source = market({"2019-11-27": None, ROLL: 200}, {"2019-11-26": 0.74, "2019-11-27": 0.5, ROLL: 0.75})
    terms = dict(source.run(hedge()).records()["2019-12-02"].terms)
    before = 1 + 0.76 * (1 / 0.752 - 1 / (0.74 + 0.012 * 3 / 29))
    assert terms["spot_before_roll_USD"] == 0.74
    assert terms["adjustment_factor"] == approx(before / (1 + 0.76 * (1 / 0.752 - 1 / 0.75)))


@pytest.mark.parametrize(("back", "referred"), [("2019-11-21", []), ("2019-11-22", ["2019-11-21"])])
def test_the_eighth_day_in_a_row_without_a_level_goes_to_the_committee(back, referred):
    outcome = market({MIDDLE: None, back: 200}).run(hedge())
    assert [str(each.day) for each in outcome.notices("committee")] == referred


def test_a_missing_fixing_can_be_carried_instead():
    source = market({MIDDLE: 210}, {MIDDLE: None, "2019-11-13": 0.75}, {MIDDLE: None, "2019-11-13": 0.752})
    level = 100 * (210 / 200 + 0.76 * (1 / 0.752 - 1 / (0.75 + 0.002 * 17 / 29)))
    assert unrounded(source, MIDDLE, missing_fx="carry") == approx(level)
    assert source.run(hedge(missing_fx="carry")).records()[MIDDLE].flags == ("carried_fx",)


def test_without_named_currencies_the_baskets_own_weights_are_hedged():
    """Half of the basket is in USD, which loses a tenth."""
    spots = {EVE: 1.25, MIDDLE: 1.125}
    source = Invented(EVE, MIDDLE).stock("A", 100).stock("B", 100, currency="CAD").fx("USD/CAD", spots, spots)
    hedged = overlay("fx_hedge", currency="CAD", start=START, underlying={"definition": "tiny", "index": "TINY"})
    outcome = source.run(calculated_as("bank-2", currency="CAD", start=START), hedged)
    assert (outcome.level(MIDDLE, "TINY"), outcome.level(MIDDLE)) == ("95.00", "100.00")


@pytest.mark.parametrize(
    ("missing", "message"), [("levels", "BANKS has no level"), ("forwards", "`fx` has no spot and forward for USD/CAD")]
)
def test_a_start_without_its_inputs_is_an_error(missing, message):
    with pytest.raises(CalculationError, match=f"cannot start on {START}: {message}"):
        market(**{missing: {START: None, MIDDLE: 0.75}}).run(hedge())


def test_the_documented_variant_hedges_an_outside_index_and_carries_fixings_from_30_june_2020(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "indices" / "bank-hedged.md").read_text()
    (tmp_path / "official.yaml").write_text(page.split("```")[1].removeprefix("yaml"))
    (definition,) = load_family(tmp_path / "official.yaml").rebased(day("2020-06-26")).definitions
    rates = [0.75, 0.75, None]
    source = Invented("2020-06-25", "2020-06-30").outside("OFFICIAL", [200, 200, 210, 220]).fx("CAD/USD", rates, rates)
    assert source.run(definition).levels() == ["100.00", None, "110.00"]
