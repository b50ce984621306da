"""Runs a basket's review: from the data of a selection day to the members and their weights.

1. List every security that is known on the day (`screening.known_securities`).
2. Leave out those that cannot be screened: removed, without a row in `securities`, or without a recent close.
3. Apply the universe's screens in order. In a month that does not renew the universe, take the last one instead.
4. Apply the selection's screens in order. Each security that is left out keeps the first reason (`screening.screen`).
5. Rank the rest by `rank_by`, apply the selection steps, and give out the places (`selection.select`).
6. Apply the committee's decisions: members that it keeps, or a whole composition that stands.
7. Size the members by the weighting method, and bring the weights within all constraints at once (`weighting.weigh`).

The rules themselves are blocks in `indexmill.definition`. This package runs them in that order and supplies their
data: `scores.Scores` computes a measure when it is first asked for, and only for the securities that need it.
"""
