"""Comparing draws with the distribution that a mistake predicts."""

import math
from collections.abc import Callable
from typing import Any

from ..._core.arguments import Array
from ..criterion import Cause, Data, Slip, explained
from ..resemblance import distance


def chance_gap(draws: Array) -> float:
    """Return the gap between CDFs that these draws exceed once in a million samples."""
    return 2.7 / math.sqrt(draws.size)


def fits(draws: Array, cdf: Callable[[Any], Any]) -> bool:
    """Say whether draws agree with a CDF. Too few draws agree with none."""
    return draws.size >= 2000 and distance(draws, cdf) <= chance_gap(draws)


def slip_or(recognize: Callable[[Data], str | None], otherwise: Cause) -> Cause:
    """Make a cause that is the slip that ``recognize`` describes, if it finds one."""

    def cause(data: Data) -> str:
        found = recognize(data)
        return Slip(found) if found else explained(otherwise, data)

    return cause
