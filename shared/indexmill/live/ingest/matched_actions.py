"""Finds the rows in which several sources tell of one corporate action, whatever their ids, and keeps one of them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from indexmill.decisions.values import as_text
from indexmill.feeds.quality.suspects.actions import REPEAT_DAYS
from indexmill.live.ingest.ranked_quotes import differ
from indexmill.market.actions import CASH_TYPES
from indexmill.market.columns import plain_rows
from indexmill.market.first_choice import DISPUTE, FALLBACK, SOURCE
from indexmill.store.rankings import USUAL_TOLERANCES, Ranking

_COLUMNS = ("security", "type", "ex_date", "amount", "ratio", "price", "currency", "other", "id", "status", SOURCE)


@dataclass(eq=False, slots=True)
class _Report:
    """What one source says of an action. A person's upload has no source."""

    position: int
    ranking: Ranking | None
    first_said: int
    """When its source first gave these terms, as a place in the order of uploads."""
    security: str
    type: str
    day: date
    amount: float | None
    ratio: float | None
    price: float | None
    currency: str | None
    other: str | None
    id: str | None
    status: str | None
    source: str | None

    @property
    def precedence(self) -> tuple[int, int]:
        """Sorts the best rank first, and then the latest upload."""
        return self.ranking.place(self.source or "") if self.ranking else 0, -self.position

    @property
    def kind(self) -> str:
        """The same for the types that sources use for one event."""
        return "cash" if self.type in CASH_TYPES else "split" if self.type == "stock_dividend" else self.type

    @property
    def figures(self) -> tuple[float | None, ...]:
        ratio = 1 + self.ratio if self.type == "stock_dividend" and self.ratio else self.ratio
        return self.amount, ratio, self.price

    def has_terms_of(self, other: "_Report") -> bool:
        """True if the terms agree. A blank currency is the security's, so it agrees with any."""
        tolerance = self.ranking.tolerance if self.ranking else USUAL_TOLERANCES["actions"]
        figures = zip(self.figures, other.figures, strict=True)
        currencies = {self.currency, other.currency} - {None}
        same_figures = not any(differ(one or 0, two or 0, tolerance) for one, two in figures)
        return same_figures and len(currencies) < 2 and self.other == other.other

    def __str__(self) -> str:
        terms = (
            "cancelled" if self.status else as_text((self.amount, self.ratio, self.price, self.currency, self.other))
        )
        return f"{self.type} {terms} on {self.day} from {self.source or 'an upload'}".replace("  ", " ")


def matched_actions(rows: pd.DataFrame, rankings: Sequence[Ranking | None], first_said: Sequence[int]) -> pd.DataFrame:
    """Returns one row for each action, from each source's rows in order of upload. The lists go with the rows."""
    cells = zip(rankings, first_said, plain_rows(rows, _COLUMNS), strict=True)
    reports = [_Report(position, ranking, said, *row) for position, (ranking, said, row) in enumerate(cells)]
    chosen = sorted(map(_choose, _same_actions(reports)), key=lambda each: each[0].position)
    used = [report for report, _ in chosen]
    kept = rows.iloc[[each.position for each in used]].copy()
    marks = {
        "id": _distinct_ids(used),
        FALLBACK: ["type" if each.ranking and each.ranking.is_fallback(each.source or "") else None for each in used],
        DISPUTE: [dispute for _, dispute in chosen],
    }
    return kept.assign(**{name: pd.Series(texts, kept.index, "str") for name, texts in marks.items() if any(texts)})


def _same_actions(reports: Sequence[_Report]) -> list[list[_Report]]:
    """Returns the reports of each action, best first. The likeliest pairs are joined first, one from each source."""
    groups = {report: [report] for report in reports}

    def join(one: _Report, other: _Report) -> None:
        joined = sorted([*groups[one], *groups[other]], key=lambda each: each.precedence)
        groups.update(dict.fromkeys(joined, joined))

    pairs = sorted(_candidates(reports), key=lambda pair: _distance(*pair))
    for one, other in pairs:
        if not {each.source for each in groups[one]} & {each.source for each in groups[other]}:
            join(one, other)
    # One source may give in two rows what another gives in one. What is left over must not be paid on top.
    for pair in pairs:
        best, worse = sorted((groups[each][0] for each in pair), key=lambda each: each.precedence)
        is_left_over = best.source != worse.source and all(each.source != best.source for each in groups[worse])
        if is_left_over and best.day == worse.day and worse.source and (best.source or worse.status):
            join(best, worse)
    return [group for report, group in groups.items() if report is group[0]]


def _candidates(reports: Sequence[_Report]) -> Iterator[tuple[_Report, _Report]]:
    """Yields the pairs from different sources that may be one action."""
    by_id: dict[str, list[_Report]] = defaultdict(list)
    recent: dict[tuple[str, str], list[_Report]] = defaultdict(list)
    for report in sorted(reports, key=lambda each: each.day):
        key = report.security, report.kind
        recent[key] = [each for each in recent[key] if (report.day - each.day).days <= REPEAT_DAYS]
        for other in dict.fromkeys([*recent[key], *by_id.get(report.id or "", ())]):
            if other.source != report.source and _may_be_one(other, report):
                yield other, report
        recent[key].append(report)
        if report.id:
            by_id[report.id].append(report)


def _share_an_id(one: _Report, other: _Report) -> bool:
    """Two sources may number different actions alike. A person who gives an id means that row."""
    is_meant = (one.security, one.kind) == (other.security, other.kind) or not (one.source and other.source)
    return bool(one.id) and one.id == other.id and is_meant


def _may_be_one(one: _Report, other: _Report) -> bool:
    if _share_an_id(one, other):
        return True
    if (one.security, one.kind) != (other.security, other.kind):
        return False
    if one.status or other.status:
        return (one.day, one.type) == (other.day, other.type)
    # A person's special dividend is no correction of a source's regular one.
    return bool(one.source and other.source) or one.type == other.type or one.has_terms_of(other)


def _distance(one: _Report, other: _Report) -> tuple[int, ...]:
    is_cancelled_by_person = any(each.status and not each.source for each in (one, other))
    return (
        not _share_an_id(one, other),
        not is_cancelled_by_person,
        one.status != other.status,
        abs((one.day - other.day).days),
        not one.has_terms_of(other),
        one.type != other.type,
    )


def _choose(reports: list[_Report]) -> tuple[_Report, str | None]:
    """Returns the report that counts, and what the sources each say if they disagree."""
    best, *others = reports
    standing = [each for each in others if not each.status]
    if not (best.ranking and best.source):
        # A person's row, or without ranks the later one, corrects the others. But one on another day may be another
        # action, and so may one of a source's two.
        sources = [each.source for each in standing]
        is_settled = best.status or any(_share_an_id(best, each) for each in others)
        doubted = [each for each in standing if each.day != best.day or sources.count(each.source) > 1]
        differing = [] if is_settled else doubted
        if best.ranking and not best.status:
            # The person cannot have meant to overrule what a source has only said since.
            news = [each for each in others if each.first_said > best.first_said and each not in differing]
            differing += [each for each in news if each.status or not _agree(best, each)]
    elif best.status:
        # A verdict needs a row that stands: approving it pays the action, and refusing it leaves it out.
        return (standing[0], f"{best} and {standing[0]}") if standing else (best, None)
    else:
        alive = {each.source for each in (best, *standing)}
        differing = [each for each in standing if not _agree(best, each)]
        differing += [each for each in others if each.source not in alive]
    return best, " and ".join(map(str, [best, *differing])) if differing else None


def _agree(one: _Report, other: _Report) -> bool:
    # Cash types are treated differently by a price index. A split and a stock dividend come to the same.
    return one.day == other.day and (one.type == other.type or one.kind == "split") and one.has_terms_of(other)


def _distinct_ids(reports: Sequence[_Report]) -> list[str | None]:
    """Returns the ids, with the source added to those that two sources use for different actions."""
    counts = pd.Series([each.id for each in reports], dtype="str").value_counts()
    shared = set(counts.index[counts > 1])
    return [f"{each.source}:{each.id}" if each.source and each.id in shared else each.id for each in reports]
