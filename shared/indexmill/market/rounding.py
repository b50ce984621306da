"""Decimal rounding, half away from zero."""

import numpy as np

from indexmill.definition.arrays import Floats

# A float is a few units in the last place off the decimal that it stands for: 100.005 is 100.00499999999999545.
_SLACK = 4 * np.finfo(np.float64).eps
_MOST_SLACK = 0.01
_WHOLE = 2.0**52
NOISE = 1e-13
"""Two figures that differ by no greater a part are the same decimal, reached in different ways."""


def rounded(values: Floats, places: int | None) -> Floats:
    if places is None:
        return values
    scale = 10.0**places
    scaled = np.abs(values) * scale
    whole = np.floor(scaled)
    whole += scaled - whole >= 0.5 - np.minimum(scaled * _SLACK, _MOST_SLACK)
    return np.where(scaled < _WHOLE, np.copysign(whole, values) / scale + 0.0, values)


def published(values: Floats, places: int) -> list[str]:
    return list(map(f"%.{places}f".__mod__, rounded(values, places).tolist()))
