"""Members that leave between reviews."""

from datetime import timedelta

import numpy as np

from indexmill.definition.arrays import Texts, texts
from indexmill.engine.basket.holdings import WorkingHoldings
from indexmill.engine.basket.valuation import best_reserve, price_lines
from indexmill.engine.state import HoldingStatus
from indexmill.market.actions import Action
from indexmill.market.tables import REMOVAL_TYPES

DECIDED = ("remove", "replace")
"""The committee's removals, which take the form of actions."""
REMOVALS = (*DECIDED, *REMOVAL_TYPES)


def reprice(book: WorkingHoldings, action: Action) -> None:
    """A removal's own price does move the level."""
    at = _place(book, action)
    if at is not None and action.price is not None and action.type != "insolvency":
        with book.entry(at, action.type, "valued at the price of its removal"):
            book.prices[at] = action.price * book.rate(action, at)


def remove(book: WorkingHoldings, action: Action, reserves: Texts) -> None:
    at = _place(book, action)
    if at is None:
        return
    mark, policy = book.marks.get(action.security), book.rules.corporate_actions.removal
    leaving = mark is not None and mark.status == "leaving"
    if action.type == "insolvency" and not leaving:
        # The guidelines that hold it for longer than one close say zero, whatever it is thought to be worth.
        priced = action.price is not None and book.rules.corporate_actions.insolvency == "first_close"
        price = action.term("price") * book.rate(action, at) if priced else None
        with book.entry(at, action.type, f"held, and worth {price or 0:.10g} when it is not quoted"):
            book.marks[action.security] = HoldingStatus("insolvent", action.ex_date, price)
    elif action.type == "replace":
        _replace(book, at, action, action.other)
    elif policy == "freeze":
        with book.entry(at, action.type, "held at its last price until the next adjustment"):
            book.marks[action.security] = HoldingStatus("frozen", action.ex_date)
    elif policy == "replace" and not (mark and mark.is_spin_off):
        _replace(book, at, action, best_reserve(book.context, reserves, book.securities, book.closed, action.ex_date))
    else:
        _pay_in_stock(book, at, action)
        book.drop(at, action.type, "removed at its last price")


def leavers(book: WorkingHoldings) -> list[Action]:
    """An insolvent member that has had its last close goes as if delisted on the next calendar day."""
    day = book.closed + timedelta(1)
    return [Action(security, "insolvency", day) for security, mark in book.marks.items() if mark.status == "leaving"]


def release_spin_offs(book: WorkingHoldings) -> None:
    """Where spun-off lines leave at their first close."""
    if book.one_share_each or book.rules.corporate_actions.spin_off == "first_close":
        with book.neutral():
            for security in sorted(name for name, mark in book.marks.items() if mark.status == "spun_off"):
                book.drop(book.place(security) or 0, "spin_off", f"removed at its first close, on {book.closed}")


def _place(book: WorkingHoldings, action: Action) -> int | None:
    """Only the committee reaches a frozen line."""
    return book.place(action.security) if action.type in DECIDED else book.live(action.security)


def _replace(book: WorkingHoldings, at: int, action: Action, successor: str | None) -> None:
    if successor is None:
        book.drop(at, action.type, "removed; no candidate is left to replace it")
        return
    value = book.drop(at, action.type, f"replaced by {successor}")
    if (to := book.place(successor)) is None:
        eve = max(book.closed, action.ex_date - timedelta(1))
        to = book.add(successor, price_lines(book.rules, book.context, texts([successor]), book.closed, eve))
    before = book.value(to)
    with book.entry(to, "replacement", f"replaces {action.security}"):
        bought = book.shares[:, to] + value / (book.prices[to] * book.fx[to])
        book.set_shares(to, np.ones(len(value)) if book.one_share_each else bought)
    # The standard formula has no divisor to take up the rounding of the shares.
    book.change += book.value(to) - before if book.rules.formula == "divisor" else value


def _pay_in_stock(book: WorkingHoldings, at: int, action: Action) -> None:
    to = book.live(action.other) if action.type == "acquisition" and action.ratio else None
    if to is not None and not book.one_share_each:
        before = book.value(to)
        with book.entry(to, action.type, f"{action.ratio:g} shares for each of {action.security}"):
            book.set_shares(to, book.shares[:, to] + book.shares[:, at] * action.term("ratio"))
        book.change += book.value(to) - before
