# The long basket of euro-premia. The numbers in comments are sections of that guideline.
id: euro-premia-long
name: Euro RP Long Underlying Basket Strategy
description: Thirty calm euro stocks that rank best on value and quality, at equal weights reset each month.
currency: EUR
start: 2002-07-19
base_level: 100

indices:  # 1.1
  - {symbol: SLERPL, returns: net, isin: DE000SLA3256, wkn: SLA325, ric: .SLERPL, ticker: SLERPL}

calendar:  # 4
  holidays: [01-01, good_friday, easter_monday, 05-01, 12-25, 12-26]
schedule:
  adjustment: {nth: third, day: friday}
  selection: {relative_to: adjustment, offset: -5}

measures:  # 2.1.1
  value_traded_60: {type: value_traded, days: 60}

  # Step 2
  volatility_20: {type: volatility, days: 20}
  volatility_60: {type: volatility, days: 60}
  volatility_20_decile: {type: decile, of: volatility_20, best: lowest, over: universe}
  volatility_60_decile: {type: decile, of: volatility_60, best: lowest, over: universe}

  # Step 3
  book_to_price: {type: yield, figure: book_value}
  earnings_to_price: {type: yield, figure: net_income}
  forward_earnings_to_price: {type: yield, figure: forward_earnings}
  ebitda_to_enterprise_value: {type: yield, figure: ebitda, per: enterprise_value}
  free_cash_flow_to_price: {type: yield, figure: free_cash_flow}
  book_score: {type: relative, of: book_to_price, within: sector, over: universe}
  earnings_score: {type: relative, of: earnings_to_price, within: sector, over: universe}
  forward_earnings_score: {type: relative, of: forward_earnings_to_price, within: sector, over: universe}
  ebitda_score: {type: relative, of: ebitda_to_enterprise_value, within: sector, over: universe}
  free_cash_flow_score: {type: relative, of: free_cash_flow_to_price, within: sector, over: universe}
  total_value_score:
    type: mean_rank
    of: [book_score, earnings_score, forward_earnings_score, ebitda_score, free_cash_flow_score]
    at_least: 2
    over: universe
  value_rank: {type: percentile, of: total_value_score}

  # Step 4
  piotroski: {type: piotroski, share_growth: 0.05}
  equity_volatility: {type: volatility, days: 130, calendar: weekdays, lag_months: 0}
  distance_to_default: {type: distance_to_default, volatility: equity_volatility, rate: EURIBOR6M, long_term_share: 0.5}
  merton_score: {type: decile, of: distance_to_default}
  total_quality_score: {type: sum, of: [piotroski, merton_score]}
  quality_rank: {type: percentile, of: total_quality_score}

  # Step 5
  global_rank: {type: tilt, of: [quality_rank, value_rank], basket_size: 30, gap_percent: 2.5, weight: 0.8}

universe:  # Step 1
  screens:
    - {parent: EUROPE_TOTAL_MARKET_675}
    - {attribute: currency, one_of: [EUR]}
    - {measure: value_traded_60, above: 3_000_000}
    - {measure: volatility_60}

selection:
  screens:
    - {measure: volatility_20_decile, at_least: 5}
    - {measure: volatility_60_decile, at_least: 5}
  rank_by: global_rank
  tie_break: value_traded_60
  top: 30

weighting: {method: equal}  # 1.5.2
rebalancing: {steps: 3, cost_percent: 0.03}  # 2.2.2, 3.2
formula: divisor
rounding: {level: 2, divisor: 6, prices: 6, fx: 6}
corporate_actions: {removal: freeze, insolvency: until_adjustment, spin_off: until_adjustment, takeover_bid: remove}  # 4

operations:  # 1.4
  timezone: Europe/Berlin
  close: "22:30"
  deadline: "23:00"
  cut_off: "23:30"
  intraday: {start: "09:00", end: "22:30"}
