"""Finding securities in an array. The engine asks about the same arrays again and again, so answers are kept."""

from itertools import repeat

import numpy as np

from indexmill.definition.arrays import Positions, Texts

_KEPT = 16
_FEW = 8


class Lookup:
    def __init__(self, securities: Texts) -> None:
        self.securities = securities
        self._places = {security: at for at, security in enumerate(securities.tolist())}
        self._answers: dict[int, tuple[Texts, Positions]] = {}

    def places(self, securities: Texts) -> Positions:
        """-1 for one that is not there. Arrays are never changed in place, so one is known by its identity."""
        if answer := self._answers.get(id(securities)):
            return answer[1]
        places = np.fromiter(map(self._places.get, securities.tolist(), repeat(-1)), np.intp, len(securities))
        if len(securities) > _FEW:
            if len(self._answers) == _KEPT:
                del self._answers[next(iter(self._answers))]
            self._answers[id(securities)] = securities, places
        return places


_last_distinct: list[tuple[Texts, list[str]]] = []


def distinct(values: Texts) -> list[str]:
    """In order. Read only."""
    for known, answer in _last_distinct:
        if known is values:
            return answer
    answer = sorted(set(values.tolist()))
    _last_distinct[:] = [(values, answer)]
    return answer
