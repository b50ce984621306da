legs:
  - {definition: equal-weight, index: EQUAL, weight: 1}
  - {index: BENCHMARK, weight: -0.5}

adjustment: {nth: third, day: friday}    # when the legs go back to their weights
# rate: SOFR                   # the cash rate's name in the table rates
# fees_percent: {management: 0.5}
