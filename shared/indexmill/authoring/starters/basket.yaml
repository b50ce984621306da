indices:                       # the series that it publishes
  - {symbol: "$symbol", returns: price}
  # - {symbol: "$symbol.NET", returns: net}    # needs the tables actions, securities and taxes
  # - {symbol: "$symbol.GROSS", returns: gross}

rounding: {fx: null}           # exchange rates are not rounded; many guidelines say 6 places

schedule:                      # members change at the close of the adjustment day
  adjustment: {nth: third, day: friday, months: [mar, jun, sep, dec]}
  # selection: {relative_to: adjustment, offset: -5}    # choose them five business days earlier

# As it stands, this takes every security that has prices. Most of the lines below need a securities table.
# measures:                    # beside price, market_cap and free_float_cap, which are built in
#   liquidity: {type: value_traded, months: 3}
#   volatility: {type: volatility, days: 60}
# universe:
#   screens:
#     - {attribute: country, one_of: [US, CA]}
#     - {measure: liquidity, at_least: 5_000_000}
# selection:
#   rank_by: free_float_cap
#   top: 30
#   buffer: {enter: 25, exit: 35}
#   limits: [{attribute: sector, at_most: 8}]

weighting:
  method: equal                # or price; or proportional or inverse, with a `measure`; or rank; or supplied
  # cap: 10%
  # group_caps: [{attribute: sector, cap: 30%}]

operations:                    # the timetable of the live index
  timezone: America/New_York
  deadline: "22:00"            # the close is struck by then, with the last known price of whatever is missing
