# An independent reading of Solactive's guideline, version 1.0. The numbers in comments are its sections.
id: bank-2
name: Solactive Equal Weight US Bank 2 Index
description: Large US banks at equal weights reset twice a year, in Canadian dollars, net of withholding tax.
currency: CAD
start: 2020-06-29  # 1.3
base_level: 248.82

indices:  # 1.2
  - {symbol: SOBKSE2, returns: net, isin: DE000SL0A2K8, ric: .SOBKSE2}

calendar: XNYS  # 6
schedule:
  selection: {nth: second, day: friday, months: [3, 9], roll: none}
  adjustment: {relative_to: selection, offset: 5}

measures:
  value_traded_3m: {type: value_traded, months: 3, full_days_only: true}  # 6

universe:  # 2.1
  currency: USD
  screens:
    - {parent: US_BROAD_MARKET}
    - attribute: rbics_industry_group
      one_of: [United States Commercial Banks, United States Savings Institutions, Diversified Investment]

selection:  # 2.2
  screens:
    - {measure: market_cap, at_least: 10_000_000_000, members: {at_least: 7_500_000_000}}
    - {measure: value_traded_3m, at_least: 10_000_000}

weighting: {method: equal}  # 2.3
rebalancing: {fixing: selection}  # 3.1
formula: divisor  # 4.1
rounding: {level: 2, divisor: 6, prices: 6, fx: 6}  # 4.2
corporate_actions:  # 4.3, 4.4
  {removal: redistribute, insolvency: first_close, spin_off: until_adjustment, notice_days: 2}

operations:  # 1.4
  timezone: America/New_York
  intraday: {start: "09:30", end: "16:30"}
