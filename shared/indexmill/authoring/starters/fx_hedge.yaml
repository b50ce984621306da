underlying: {index: UNDERLYING}    # in the index's own currency

currencies: {USD: 100%}        # for a basket of your own, leave this out to hedge its currency weights
adjustment: {nth: last, day: business_day}    # when the one-month forwards are rolled
missing_fx: disrupt            # or carry
