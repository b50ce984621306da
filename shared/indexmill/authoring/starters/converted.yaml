underlying: {definition: equal-weight, index: EQUAL}
underlying_currency: USD       # the table fx needs its spot against the index's currency
