"""What an answer that fails some criteria earns, and the reason that it is given.

| the answer | earns |
| has one recognized slip | three quarters of what it would without the slip |
| is wrong in another way, but is an attempt | the weighted share of the criteria met |
| lacks what the exercise is about | at most half |
| is unrelated to the exercise | nothing |
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .criterion import Criterion, Data, Slip
from .input_use import InputUse
from .report import Finding

AFTER_A_SLIP = 0.75
"""The fraction of its score that an answer keeps after a recognized slip."""

LEAST_IF_NEAR = 0.25
MOST_WITHOUT_THE_METHOD = 0.5


@dataclass(frozen=True)
class Score:
    """A fraction of the points, and the sentences that account for it."""

    value: float
    reason: str

    def at_most(self, most: float, why: str) -> "Score":
        """Apply a cap, and give its reason if it lowers the score."""
        return self if self.value <= most else Score(most, f"{self.reason} {why}")


def partial_score(
    criteria: Sequence[Criterion],
    findings: Sequence[Finding],
    data: Data,
    use: InputUse,
) -> Score:
    """Score an answer that has passed the gates, from the other criteria's findings."""
    results = list(zip(criteria, findings, strict=True))
    main = [(c, f) for c, f in results if not c.side] or results
    if use is InputUse.RETURNED:
        return Score(0, "The function only hands back an input, so it earns nothing.")
    if use is InputUse.IGNORED and not all(f.passed for _, f in main):
        return Score(
            0,
            "The function never uses the arguments that describe the problem, so it "
            "earns nothing.",
        )
    is_near = any(not f.passed and c.near and c.near(data) for c, f in main)
    if not (is_near or any(f.passed or _is_slip(f) for _, f in main)):
        reason = "The results are too far from the true ones to earn a part."
        if any(f.passed for f in findings):
            reason += " Unrelated random numbers can meet the criteria that are met."
        return Score(0, reason)

    def share(met: Iterable[bool]) -> float:
        earned = sum(
            c.weight for c, counts in zip(criteria, met, strict=True) if counts
        )
        return earned / sum(c.weight for c in criteria)

    met = share(f.passed for f in findings)
    scores = [Score(met, f"The criteria that are met carry {met:.0%} of the weight.")]
    # A slip in a side criterion is forgiven only if the answer has the main idea.
    if any(map(_is_slip, findings)) and any(f.passed or _is_slip(f) for _, f in main):
        without = share(f.passed or _is_slip(f) for f in findings)
        claim = next(f.claim for f in findings if _is_slip(f))
        slipped = after_slips(without, 1)
        where = f'The slip is described under "{claim}".'
        scores.append(Score(slipped.value, f"{slipped.reason} {where}"))
    if is_near:
        reason = "The results are near the true ones or follow them, which earns"
        scores.append(Score(LEAST_IF_NEAR, f"{reason} {LEAST_IF_NEAR:.0%}."))
    best = max(scores, key=lambda score: score.value)
    if any(c.essential and not f.passed for c, f in results):
        why = "But it lacks the method that the exercise is about, which leaves half."
        return best.at_most(MOST_WITHOUT_THE_METHOD, why)
    return best


def after_slips(without: float, slips: int) -> Score:
    """Score an answer that would earn ``without`` if its slips were mended."""
    which = "a recognized slip" if slips == 1 else f"{slips} recognized slips"
    return Score(
        without * AFTER_A_SLIP**slips,
        f"The answer has {which}, and would otherwise earn {without:.0%}. A slip costs "
        "a quarter of the score.",
    )


def _is_slip(finding: Finding) -> bool:
    return isinstance(finding.cause, Slip)
