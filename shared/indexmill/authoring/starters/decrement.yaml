underlying: {definition: equal-weight, index: EQUAL}

percent: 5                     # a year; or in its place, points: 50
days_a_year: 365
