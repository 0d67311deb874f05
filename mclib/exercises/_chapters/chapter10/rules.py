"""Common mistakes in the acceptance rule, and telling which one a chain makes."""

import numpy as np

from ...._core.arguments import Array

Rule = tuple[str, Array]
"""The description of a mistake, and the acceptance probabilities that it gives."""

LOG_SPACE = (
    "If the rest is right, a density overflows or underflows. Stay in log space until "
    "the constant has canceled."
)


def capped(log_ratio: Array) -> Array:
    """Return the ratio, or 1 if that is less."""
    return np.exp(np.minimum(log_ratio, 0))


def wrong_rules(rise: Array, hastings: Array) -> list[Rule]:
    """List the mistakes, given the logs of the density ratio and the Hastings ratio."""
    capped_alone = "One of the two ratios is capped on its own. Cap only their product."
    return [
        (
            "The Hastings ratio seems to be missing. The proposal is not symmetric.",
            capped(rise),
        ),
        (
            "The Hastings ratio seems to be upside down. log_q(new, old) is the log "
            "density of proposing new from old.",
            capped(rise - hastings),
        ),
        (
            "The ratio of densities is upside down. The proposed state belongs on top.",
            capped(hastings - rise),
        ),
        (
            "The whole ratio is upside down. The flow back from y to x belongs on top.",
            capped(-rise - hastings),
        ),
        (
            "The comparison is the wrong way around. A large ratio should be accepted.",
            1 - capped(rise + hastings),
        ),
        (capped_alone, capped(np.minimum(rise, 0) + hastings)),
        (capped_alone, capped(rise + np.minimum(hastings, 0))),
        (capped_alone, capped(rise) * capped(hastings)),
        (
            "A move uphill is not always accepted. Even a move uphill needs the "
            "Hastings ratio.",
            np.where(rise > 0, 1, capped(rise + hastings)),
        ),
    ]


def best_fitting(rules: list[tuple[str | None, Array]], accepted: Array) -> str | None:
    """Describe the rule that makes the decisions most likely, if it fits them."""

    def chances_of_decisions(chances: Array) -> Array:
        return np.maximum(np.where(accepted, chances, 1 - chances), 1e-6)

    description, chances = max(
        rules, key=lambda rule: np.log(chances_of_decisions(rule[1])).sum()
    )
    # One is forgiven, since a solution may make a last proposal that it never uses.
    if np.sum(chances_of_decisions(chances) <= 1e-6) > 1:
        return None
    for group in (chances < 0.3, chances >= 0.3):
        p = chances[group]
        if abs(accepted[group].sum() - p.sum()) > 1 + 5 * np.sqrt(p @ (1 - p)):
            return None
    return description
