# The short basket of euro-premia. The numbers in comments are sections of that guideline.
id: euro-premia-short
name: Euro RP Short Underlying Basket Strategy
description: The fifty largest euro stocks, weighted by free-float capitalisation and reviewed each quarter.
currency: EUR
start: 2002-07-19
base_level: 100

indices:  # 1.1
  - {symbol: SLA326, returns: gross, isin: DE000SLA3264, wkn: SLA326}

calendar:  # 4
  holidays: [01-01, good_friday, easter_monday, 05-01, 12-25, 12-26]
schedule:
  adjustment: {nth: third, day: friday, months: [3, 6, 9, 12]}
  selection: {relative_to: adjustment, offset: -5}

universe:  # 2.1.2
  screens:
    - {parent: EUROPE_TOTAL_MARKET_675}
    - {attribute: currency, one_of: [EUR]}

selection: {rank_by: free_float_cap, top: 50}
weighting: {method: proportional, measure: free_float_cap}  # 1.5.3
rebalancing: {fixing: selection, cost_percent: -0.03}  # 3.2
formula: divisor
rounding: {level: 2, divisor: 6, prices: 6, fx: 6}
corporate_actions: {removal: freeze, insolvency: until_adjustment, spin_off: until_adjustment, takeover_bid: remove}  # 4

operations:  # 1.4
  timezone: Europe/Berlin
  close: "22:30"
  deadline: "23:00"
  cut_off: "23:30"
  intraday: {start: "09:00", end: "22:30"}
