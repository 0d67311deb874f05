"""Building the cause that a student is told, from what the results show."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ...testing import Mismatch
from ..criterion import Cause, Data, Slip, explained

COMMON_FACTORS = (2, 0.5, -1, math.sqrt(math.tau), 1 / math.sqrt(math.tau))
"""The constant factors that are most often lost or applied twice."""

SLIP_LEVEL = 1e-4
"""The level of the test that results must pass once a slip has been undone."""


def by_ratio(
    ratio: Callable[[Data], float], causes: Mapping[float, str], otherwise: str
) -> Cause:
    """Recognize the slip whose ratio of seen to expected is within 5% of the data's."""

    def cause(data: Data) -> str:
        seen = ratio(data)
        near = (text for r, text in causes.items() if abs(seen - r) < 0.05 * abs(r))
        return next(map(Slip, near), otherwise)

    return cause


def off_by_one(
    data: Data, key: str, test: Callable[[Data, float], None], noun: str
) -> str | None:
    """Recognize whole numbers that pass ``test`` once all of them are moved by one."""
    if (data[key] % 1).any():
        return None
    for shift, side in ((1, "high"), (-1, "low")):
        try:
            test({**data, key: data[key] - shift}, SLIP_LEVEL)
        except Mismatch:
            continue
        return f"Every {noun} is too {side} by one."
    return None


def scalar_inputs(data: Data) -> list[float]:
    """List the single numbers that a solution may have been given."""
    public = (value for name, value in data.items() if not name.startswith("_"))
    return [float(v) for v in public if np.ndim(v) == 0 and v.dtype.kind != "b"]


def with_slip(cause: Cause, recognize: Callable[[Data], str | None]) -> Cause:
    """Add to ``cause`` the slip that ``recognize`` describes, if it finds one."""

    def combined(data: Data) -> str:
        text = explained(cause, data)
        if isinstance(text, Slip) or not (found := recognize(data)):
            return text
        return Slip(f"{found} {text}")

    return combined
