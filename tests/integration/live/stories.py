"""Days in the life of an invented index, drawn from a seed: how each day's files come, and what happens after them."""

import random
from collections import Counter
from datetime import date

import pandas as pd

from indexmill.admin.launching import launch
from indexmill.admin.uploading import upload
from indexmill.admin.withdrawing import withdraw
from tests.integration.live.approval_oracle import ApprovalOracle
from tests.integration.live.story_data import StandingData
from tests.integration.live.world import FIRST_CLOSES, LIVE, backtested, basket, family, hedged, march

DAYS = list(pd.bdate_range("2024-02-20", "2024-03-14").date)
OLD_DAYS = DAYS[2:5]
"""Outside the correction window from the first live day on."""
SELECTION = march(8)
SYMBOLS = {"trio": ("TRIOP", "TRIOG"), "cad": ("CAD",), "hedge": ("HEDGE",)}
SIGNED = {"who": "the committee", "when": "2024-03-01T12:00:00Z", "why": "a story"}


class Story:
    """AAA is always a member. The story and the oracle say what gets approved, so a needless hold fails it too."""

    def __init__(self, live, vendor, seed, operations=None):
        self.live, self.vendor, self.random = live, vendor, random.Random(seed)
        self.operations, self.amendments = operations or {}, []
        self.data, self.told = StandingData(), Counter()
        self.corrections, self.unusual_days = [], set()
        self.today, self.files, self.backtests = LIVE, 0, {}
        self.launch()

    @property
    def tomorrow(self):
        return DAYS[DAYS.index(self.today) + 1]

    def tell(self, deliveries, events, days):
        for day in DAYS[DAYS.index(LIVE) :][:days]:
            self.today = day
            self.live.evening(day)
            self.episode(self.random.choice(deliveries))
            for event in self.random.sample(events, min(2, len(events))):
                self.episode(event)
            self.live.night(day)
            self.oracle.check(day)

    def episode(self, episode):
        print(f"STORY {self.today} {episode.__name__}")
        self.told[episode.__name__] += 1
        episode(self)
        assert self.vendor.levels() == self.expected()

    # What the operator and the provider can do

    def family(self):
        _, *overlays = hedged().rebased(DAYS[1]).definitions
        return family(basket(start=DAYS[0], operations=self.operations, amendments=self.amendments), *overlays)

    def launch(self):
        common = {"date": date(2023, 1, 2), "currency": "USD", "exchange": "XNYS", "shares": 1e6, "free_float": 1}
        self.put("securities", [common | {"security": name} for name in FIRST_CLOSES])
        self.put("actions", [dividend("AAA", DAYS[1], 0.6)])
        history = DAYS[: DAYS.index(LIVE)]
        self.put("fx", [self.rate(day) for day in history])
        self.put("prices", [row for day in history for row in self.prices(day, FIRST_CLOSES)])
        self.live.recover()
        self.live.launch(self.family(), LIVE)
        self.oracle = ApprovalOracle(self.vendor)

    def put(self, table, rows):
        """Uploads a file, which the functions have yet to see."""
        self.files += 1
        name = f"{table}-{self.files}.csv"
        self.data.uploads[name] = (table, rows)
        upload(self.live.store, name, pd.DataFrame(rows).to_csv(index=False).encode())
        return name

    def send(self, table, rows, slip=False):
        name = self.put(table, rows)
        self.settle(slip=slip)
        return name

    def decide(self, type, day, slip=False, **columns):
        return self.send("decisions", [{"type": type, "date": day, **SIGNED, **columns}], slip)

    def withdraw(self, name, slip=False):
        del self.data.uploads[name]
        withdraw(self.live.store, name, "an operator", "a story")
        self.settle(slip=slip)

    def approve(self, day, without=(), **about):
        """It covers the levels that the data now gives, less the uploads named, and only this once."""
        self.told["approvals"] += 1
        self.live.decide("approve", day, **about)
        self.settle(approved=self.expected(without))

    def refuse(self, day, slip=False, **about):
        self.told["refusals"] += 1
        self.live.decide("refuse", day, **about)
        self.settle(slip=slip)

    def approve_what_needs_it(self):
        for index in SYMBOLS:
            if day := self.day_to_approve(index):
                self.approve(day, index=index)

    def day_to_approve(self, index):
        """The date that `status` names, if the oracle finds that a level which the vendor lacks needs approval."""
        due = [each for each in set(self.expected()) - set(self.vendor.levels()) if each[1] in SYMBOLS[index]]
        if any(self.oracle.reason(self.today, *each) for each in due):
            ((day, _),) = self.live.head(index).outcomes_waiting
            return day
        return None

    def settle(self, **judged):
        self.live.recover()
        self.oracle.check(self.today, **judged)

    def expected(self, without=()):
        state = (self.files, len(self.data.uploads), len(self.amendments), self.today, without)
        if state not in self.backtests:
            self.backtests[state] = backtested(self.family(), self.data.frames(without), self.today)
        return self.backtests[state]

    # Invented values

    def near(self, value, places=2):
        """0.3% to 1% away, which shows in a level and passes every gate."""
        return round(value * (1 + self.random.choice((-1, 1)) * self.random.uniform(0.003, 0.01)), places)

    def prices(self, day=None, closes=None, times=1):
        day = day or self.today
        closes = closes or self.data.closes(day)
        return [{"date": day, "security": name, "close": self.near(last * times)} for name, last in closes.items()]

    def rate(self, day=None):
        spot = self.near(1.35, 4)
        return {"date": day or self.today, "base": "USD", "quote": "CAD", "spot": spot, "forward_1m": spot - 0.001}

    def past_day(self, days=None):
        """A correction of an unusual day might be suspect too, which the oracle does not foresee."""
        days = days or [day for day in DAYS[2:] if day <= self.today][-8:]
        return self.random.choice([day for day in days if day not in self.unusual_days])


def dividend(security, day, amount):
    return {"security": security, "type": "dividend", "ex_date": day, "amount": round(amount, 3)}


def times(rows, factor, security="AAA"):
    return [row | {"close": round(row["close"] * factor, 2)} if row["security"] == security else row for row in rows]


# How a day's files come


def on_time(story):
    story.put("fx", [story.rate()])
    story.send("prices", story.prices())


def split_by_rows_and_columns(story):
    rate, rows, cut = story.rate(), story.prices(), story.random.randrange(1, 5)
    files = [
        *(("fx", [{name: rate[name] for name in rate if name != other}]) for other in ("spot", "forward_1m")),
        ("prices", rows[:cut]),
        ("prices", rows[cut:]),
        ("prices", [{"date": story.today, "security": row["security"], "volume": 1000} for row in rows]),
    ]
    for table, part in story.random.sample(files, len(files)):
        story.put(table, part)
        if story.random.random() < 0.5:
            story.settle()
    story.settle()


def late(story):
    rows = story.prices()
    files = story.random.sample([("fx", [story.rate()]), ("prices", rows[:1]), ("prices", rows[1:])], 3)
    punctual = story.random.randrange(3)
    for table, part in files[:punctual]:
        story.put(table, part)
    story.live.night(story.today)
    story.settle()
    for table, part in files[punctual:]:
        story.put(table, part)
    story.settle()


def a_close_times_ten(story):
    rows = story.prices()
    story.put("fx", [story.rate()])
    name = story.send("prices", times(rows, 10), slip=True)
    match story.random.choice(("corrected", "withdrawn", "refused", "overnight")):
        case "withdrawn":
            story.withdraw(name, slip=True)
        case "refused":
            story.refuse(story.today, security="AAA")
        case "overnight":
            story.live.night(story.today)
            story.settle(slip=True)
    story.send("prices", rows)


def a_committee_price_times_ten(story):
    price = story.near(story.data.closes(story.today)["AAA"])
    name = story.decide("price", story.today, security="AAA", price=price * 10)
    story.put("fx", [story.rate()])
    story.send("prices", story.prices(), slip=True)
    if story.random.random() < 0.5:
        story.refuse(story.today, index="trio", slip=True)
    match story.random.choice(("corrected", "withdrawn", "cancelled")):
        case "corrected":
            story.decide("price", story.today, security="AAA", price=price)
        case "withdrawn":
            story.withdraw(name)
        case "cancelled":
            story.decide("price", story.today, security="AAA", price=price * 10, status="cancelled")


def a_dividend_times_ten(story):
    """It moves the level by about 2%, so only the check of the input can stop it."""
    amount = 0.6 + story.today.day / 100
    story.send("actions", [dividend("AAA", story.today, max(amount, story.data.closes(story.today)["AAA"] / 150) * 10)])
    story.put("fx", [story.rate()])
    story.send("prices", story.prices(), slip=True)
    story.send("actions", [dividend("AAA", story.today, amount)])


def a_true_rally(story):
    story.unusual_days.add(story.today)
    story.put("fx", [story.rate()])
    story.send("prices", story.prices(times=1.25))
    story.approve(story.today, index="trio")


def a_true_jump_and_then_a_slip(story):
    story.unusual_days.add(story.today)
    rows = times(story.prices(), 1.9)
    story.put("fx", [story.rate()])
    story.send("prices", rows, slip=True)
    story.approve(story.today, security="AAA")
    story.approve_what_needs_it()
    story.withdraw(story.send("prices", times(rows, 10)[:1], slip=True), slip=True)


# What happens after the close


def a_small_correction(story):
    day = story.past_day()
    table, rows = story.random.choice([("prices", story.prices(day)[:1]), ("fx", [story.rate(day)])])
    story.corrections.append(story.send(table, rows))
    story.approve_what_needs_it()


def a_large_correction(story):
    day = story.past_day()
    story.unusual_days.add(day)
    approved_or_taken_back(story, story.send("prices", story.prices(day, times=0.92)))


def an_old_dividend(story):
    row = dividend("BBB", story.past_day(OLD_DAYS), story.random.uniform(0.3, 1.2))
    approved_or_taken_back(story, story.send("actions", [row]))


def approved_or_taken_back(story, name):
    day = story.day_to_approve("trio")
    if day is None or story.random.random() < 0.6:
        story.corrections.append(name)
        story.approve_what_needs_it()
        return
    if story.random.random() < 0.5:
        story.refuse(day, index="trio")
    story.withdraw(name)


def old_changes_to_the_basket_and_to_its_overlay(story):
    """Approving the basket's must not publish the overlay's."""
    rate = story.send("fx", [story.rate(story.past_day(OLD_DAYS))])
    story.send("prices", story.prices(story.past_day(OLD_DAYS))[:1])
    if day := story.day_to_approve("trio"):
        story.approve(day, without=(rate,), index="trio")
    story.approve_what_needs_it()


def a_slip_in_a_correction(story):
    day = story.past_day()
    rows = [{"date": day, "security": "BBB", "close": story.data.closes(day)["BBB"]}]
    name = story.send("prices", times(rows, story.random.choice((10, 0.1)), "BBB"), slip=True)
    if story.random.random() < 0.5:
        story.withdraw(name, slip=True)
    else:
        story.send("prices", rows, slip=True)


def a_withdrawal(story):
    if not story.corrections:
        a_small_correction(story)
    story.withdraw(story.corrections.pop(story.random.randrange(len(story.corrections))))
    story.approve_what_needs_it()


def a_committee_price(story):
    day = story.past_day()
    price = story.near(story.data.closes(day)["AAA"])
    story.decide("price", day, security="AAA", price=price)
    story.approve_what_needs_it()
    if story.random.random() < 0.5:
        story.decide("price", day, security="AAA", price=price, status="cancelled")
        story.approve_what_needs_it()


def a_change_of_members(story):
    if story.today < march(12):
        story.decide("keep", SELECTION, security=story.random.choice(("DDD", "EEE")), index="trio")
    else:
        story.decide("remove", story.tomorrow, security="CCC")


def an_amendment(story):
    """It comes the next day, and so changes March's review if that is still ahead."""
    selection, weighting = {"rank_by": "free_float_cap", "top": 4}, {"method": "proportional", "measure": "market_cap"}
    changes = story.random.choice([{"selection": selection}, {"weighting": weighting}])
    story.amendments = [*story.amendments, {"effective": story.tomorrow, "changes": changes}]
    launch(story.live.store, story.family())
    story.settle()


DELIVERIES = (
    on_time,
    split_by_rows_and_columns,
    late,
    a_close_times_ten,
    a_committee_price_times_ten,
    a_dividend_times_ten,
    a_true_rally,
    a_true_jump_and_then_a_slip,
)
EVENTS = (
    a_small_correction,
    a_large_correction,
    an_old_dividend,
    old_changes_to_the_basket_and_to_its_overlay,
    a_slip_in_a_correction,
    a_withdrawal,
    a_committee_price,
    a_change_of_members,
    an_amendment,
)
