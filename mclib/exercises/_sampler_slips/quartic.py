"""The slips in the acceptance test for the density proportional to 1 / (1 + x^4).

Each mistake predicts a family of densities, with one for each bound M. The draws are
binned by their arctangent, which makes the Cauchy proposals uniform, and each family
is judged by the deviance of its best member.
"""

import math

import numpy as np
from scipy import special, stats

from ..._core.arguments import Array

_BINS, _POINTS_PER_BIN = 100, 20

_DECISIVE = 40
"""By how much a mistake's deviance must be below that of plain normal or Cauchy draws.
Such draws give a difference this large about once in a billion samples."""

_SIGNIFICANT = 12
"""By how much a mistake's deviance must be below that of the target itself."""

_UPSIDE_DOWN = "The draws favor the tails. Is the test or the ratio upside down?"
_TAILS_MISSING = (
    "The tails are missing. The proposals must reach the whole line, with tails at "
    "least as heavy as the target's."
)


def acceptance_slip(draws: Array) -> str | None:
    """Describe the mistake that predicts the draws' distribution, if one does."""
    ends, points = (-math.pi / 2, math.pi / 2), _BINS * _POINTS_PER_BIN
    counts = np.histogram(np.arctan(draws), _BINS, ends)[0]
    x = np.tan(math.pi * ((np.arange(points) + 0.5) / points - 0.5))
    f, g = math.sqrt(2) / math.pi / (1 + x**4), stats.cauchy.pdf(x)

    def deviance(densities: Array) -> float:
        """Return the least deviance of some densities, which need no normalizing."""
        weights = np.reshape(densities / g, (-1, _BINS, _POINTS_PER_BIN)).sum(axis=2)
        weights = weights[weights.sum(axis=1) > 0]
        shares = weights / weights.sum(axis=1, keepdims=True)
        expected = np.maximum(len(draws) * shares, 1e-3)
        return float(
            2 * special.kl_div(counts, expected).sum(axis=1).min(initial=1e300)
        )

    # The bound matters most near 1, so the grid is finest there.
    bounds = np.r_[np.geomspace(1e-4, 0.2, 150), np.geomspace(0.2, 20, 400)][:, None]
    normal, reach = stats.norm.pdf(x), max(np.abs(draws).max(), 0.99)
    mistakes = [
        (
            np.minimum(f, bounds * g),
            "Too few draws fall where f / g is highest, so M is probably too small. "
            "Plot the ratio: its peak is not at 0.",
        ),
        (np.maximum(g - f / bounds, 0), _UPSIDE_DOWN),
        (g * np.minimum(g / (bounds * f), 1), _UPSIDE_DOWN),
        (
            g * np.minimum(f / bounds, 1),
            "The test leaves out g. Accept with probability f / (M g).",
        ),
        (f * (np.abs(x) < reach), _TAILS_MISSING),
        (np.minimum(f, bounds * normal), _TAILS_MISSING),
        (
            normal * np.minimum(f / (bounds * g), 1),
            "The proposals are normal, but the test takes them to be Cauchy.",
        ),
        (f * (x > 0), "The draws all have one sign, but the target is symmetric."),
    ]
    least, text = min((deviance(densities), text) for densities, text in mistakes)
    scales = np.geomspace(0.3, 10, 300)[:, None]
    without_rejection = min(
        deviance(dist.pdf(x / scales)) for dist in (stats.norm, stats.cauchy)
    )
    most = min(
        stats.chi2.isf(1e-7, _BINS - 1),
        without_rejection - _DECISIVE,
        deviance(f) - _SIGNIFICANT,
    )
    return text if least <= most else None
