"""A definition in plain words, to be read beside its guideline."""

from collections.abc import Iterable, Iterator

from indexmill.definition import Basket, Definition, measures, screens
from indexmill.definition.date_prose import days_in_words
from indexmill.definition.dates import MONTHS, CalendarRule
from indexmill.definition.operations import Operations
from indexmill.definition.review import SelectionRule, WeightingRule
from indexmill.report.factsheet.wording import label, number, rules

Rows = Iterator[tuple[str, str]]

_FORMULAS = {
    "divisor": "Market value over a divisor; cash is reinvested across the basket",
    "standard": "The sum of shares times prices; cash is reinvested in the payer",
}
_REMOVALS = {
    "redistribute": "An acquired or delisted member's value is spread over the rest",
    "replace": "An acquired or delisted member is replaced by the best-ranked non-member",
    "freeze": "An acquired or delisted member stays at its last price until the next adjustment",
}
_LEAVING = {
    "first_close": "after its first close",
    "while_quoted": "when it is no longer quoted",
    "until_adjustment": "at the next adjustment",
}


def describe(definition: Definition) -> list[tuple[str, str]]:
    """Topics, each with a sentence. Several in a row may have the same topic."""
    rows = list(_rows(definition))
    new = rows.copy()
    for amendment in definition.amendments:
        topic, old, new = f"From {amendment.effective}", new, list(_rows(definition.on(amendment.effective)))
        rows += [(topic, f"Amended: {amendment.why}")] if amendment.why else []
        rows += [(topic, f"{name}, no longer: {text}") for name, text in old if (name, text) not in new]
        rows += [(topic, f"{name}: {text}") for name, text in new if (name, text) not in old]
    return rows


def _rows(definition: Definition) -> Rows:
    for index in definition.indices:
        returns = getattr(index, "returns", None)
        yield "Publishes", f"{index.symbol}{f', {returns} return' if returns else ''}, in {definition.currency}"
    yield "Start", f"{number(definition.base_level)} on {definition.start or 'the first business day of the data'}"
    yield "Business days", _calendar(definition.calendar)
    if definition.market_days:
        yield "Market days", _calendar(definition.market_days)
    yield from _basket(definition) if isinstance(definition, Basket) else definition.describe()
    places = [f"{name} to {count}" for name, count in definition.rounding if count is not None]
    yield "Rounding", f"{_listed(places).capitalize().replace('fx', 'FX rates')} decimal places"
    yield "Timetable", _timetable(definition.operations)


def _basket(basket: Basket) -> Rows:
    schedule, universe, rebalancing = basket.schedule, basket.universe, basket.rebalancing
    yield "Selection day", days_in_words(schedule.selection)
    yield "Adjustment day", days_in_words(schedule.adjustment)
    yield "Universe", f"Every security with a close in the last {universe.max_price_age} days"
    yield from (("Universe", _screen(each)) for each in universe.screens)
    if len(set(universe.renew_months)) < len(MONTHS):
        yield "Universe", f"Screened anew only in {_months(universe.renew_months)}"
    if universe.currency:
        yield "Universe", f"Measures and thresholds are in {universe.currency}"
    yield from (("Selection", text) for text in _selection(basket.selection))
    yield from rules(basket)
    yield from (("Weighting", text) for text in _weighting(basket.weighting))
    yield "Rebalancing", f"Shares are fixed at the closes of the {rebalancing.fixing} day"
    if rebalancing.cost_percent:
        yield "Rebalancing", f"Turnover costs {number(rebalancing.cost_percent)}%"
    used = basket.measures_used()
    for name, measure in basket.measures.items():
        yield "Measures", f"{name} is {_measure(measure)}{'' if name in used else ' (not used)'}"
    yield from (("Measures", f"{name} is {text}") for name, text in measures.BUILT_IN.items() if name in used)
    yield "Formula", _FORMULAS[basket.formula]
    actions = basket.corporate_actions
    yield "Actions", _REMOVALS[actions.removal]
    yield "Actions", f"An insolvent member leaves {_LEAVING[actions.insolvency]}"
    if basket.weighting.method == "price":
        yield "Actions", "A split or a spin-off moves the divisor, and each member keeps one share"
    else:
        yield "Actions", f"A spun-off line leaves {_LEAVING[actions.spin_off]}"


def _calendar(rule: CalendarRule) -> str:
    text = "Every weekday"
    if len(rule.exchanges) == 1:
        text = f"Days on which {rule.exchanges[0]} is open"
    elif rule.exchanges:
        text = f"Days on which {rule.open} of {_listed(rule.exchanges)} {'are' if rule.open == 'all' else 'is'} open"
    return f"{text}, except {_listed(map(_holiday, rule.holidays))}" if rule.holidays else text


def _holiday(name: str) -> str:
    if len(name) == len("12-25"):
        return f"{int(name[3:])} {_months([int(name[:2])])}"
    return name.replace("_", " ").title()


def _screen(screen: screens.Screen) -> str:
    match screen:
        case screens.ParentScreen():
            return f"Only members of {screen.parent}"
        case screens.FixedScreen():
            return f"Only {_listed(screen.securities)}"
        case screens.ListScreen():
            return f"Only those in the sponsor's list {screen.list}"
        case screens.LineScreen():
            return f"Only the line of each company with the most {screen.one_line_by}"
        case screens.AttributeScreen():
            values = _listed((f'"{value}"' for value in screen.one_of or screen.none_of), "or")
            return f"{'Only' if screen.one_of else 'Not'} those whose {screen.attribute} is {values}"
        case screens.MeasureScreen():
            buffer = f"; for a member, {_bounds(screen.members)}" if screen.members else ""
            return f"Only those whose {screen.measure} is {_bounds(screen)}{buffer}"


def _bounds(bounds: screens.Bounds) -> str:
    given = ((name, getattr(bounds, name)) for name in screens.Bounds.model_fields)
    return _listed(f"{label(name).lower()} {number(bound)}" for name, bound in given if bound is not None) or "known"


def _selection(rule: SelectionRule) -> Iterator[str]:
    yield from map(_screen, rule.screens)
    if not rule.rank_by:
        yield "All that pass"
        return
    ties = f"; a tie goes to the higher {rule.tie_break}" if rule.tie_break else ""
    taken = f"The {rule.top} with the" if rule.top else "All that pass, ranked from the"
    yield f"{taken} {rule.best} {rule.rank_by}{ties}"
    if buffer := rule.buffer:
        if buffer.reconstitute_below:
            yield f"Nothing changes until a member ranks below {buffer.reconstitute_below}"
        if buffer.exit:
            yield f"A member stays down to rank {buffer.exit}, as far as there is room"
        if buffer.enter:
            yield f"A newcomer at rank {buffer.enter} or better always gets in"
    yield from (f"At most {limit.at_most} for each {limit.attribute}" for limit in rule.limits)


def _weighting(rule: WeightingRule) -> Iterator[str]:
    if rule.weights:
        yield f"From the best: {_listed(_percent(weight / sum(rule.weights)) for weight in rule.weights)}"
    if rule.list:
        yield f"From the list {rule.list}"
    if rule.floor:
        yield f"At least {_percent(rule.floor)} for each member"
    yield from (f"At most {_percent(each.cap)} for each {each.attribute}" for each in rule.group_caps)


def _measure(measure: measures.Measure) -> str:
    among = "in the universe" if getattr(measure, "over", None) == "universe" else "among those that pass all screens"
    match measure:
        case measures.Attribute():
            return f"the column {measure.column} of securities"
        case measures.ValueTraded():
            window = _count(measure.months, "month") if measure.months else _count(measure.days or 0, "market day")
            return f"the average daily value traded over {window}"
        case measures.Volatility():
            lag = f", ending {_count(measure.lag_months, 'month')} earlier" if measure.lag_months else ""
            return f"the annualised volatility of {measure.days} daily log returns{lag}"
        case measures.Yield():
            return f"{measure.figure} over the company's {label(measure.per).lower()}"
        case measures.Piotroski():
            return f"Piotroski's score of 0 to 9, allowing {_percent(measure.share_growth)} more shares"
        case measures.DistanceToDefault():
            return f"Merton's distance to default, from {measure.volatility} and {measure.rate}"
        case measures.Combination():
            return f"the {measure.type} of {_listed(measure.of)}"
        case measures.Relative():
            return f"{measure.of} less the median of its {measure.within} {among}"
        case measures.MeanRank():
            return f"the mean rank {among} by {_listed(measure.of)}, of which it needs {measure.at_least}"
        case measures.Standing():
            return f"the {measure.type} of {measure.of} {among}, where the {measure.best} scores most"
        case measures.Tilt():
            return (
                f"a blend of {_listed(measure.of)}: {_percent(measure.weight)} of the one whose best "
                f"{measure.basket_size} lead by over {number(measure.gap_percent)} points since the last review, "
                "else half of each"
            )


def _timetable(operations: Operations) -> str:
    hours = operations.intraday
    live = f"; indicative levels from {hours.start:%H:%M} to {hours.end:%H:%M}" if hours else ""
    return f"The close is struck by {operations.deadline:%H:%M} in {operations.timezone}{live}"


def _months(months: Iterable[int]) -> str:
    return _listed(MONTHS[month - 1].title() for month in sorted(set(months)))


def _percent(fraction: float) -> str:
    return f"{number(round(fraction * 100, 4))}%"


def _count(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _listed(items: Iterable[str], word: str = "and") -> str:
    *first, last = list(items) or [""]
    return f"{', '.join(first)} {word} {last}" if first else last
