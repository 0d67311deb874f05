"""The exercises that ask for an acceptance probability, and for a Hastings ratio."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ...._core.arguments import Array
from ...._core.streams import Rng
from ...criteria import matches
from ...model import Arrays, Data, Exercise, Slip, Solution
from ...nonfinite import requiring_finite
from ...probing import Malformed, numbers
from .problem import Problem, draw_problem
from .rules import LOG_SPACE, wrong_rules


def _acceptance_setup(rng: Rng) -> Arrays:
    problem = draw_problem(rng)
    x, y = problem[0] + problem[1] * rng.uniform(-4, 4, (2, 12))
    # Two moves across the peak, slightly uphill. The drift makes one hard to undo.
    across = problem[1] * rng.uniform(1, 2) * np.array([-1, 1])
    x[:2], y[:2] = problem[0] - across, problem[0] + 0.9 * across
    # Each move is also tried backward, so half of the ratios exceed 1. The last
    # one leaves the support of a target that is cut at its center.
    return {
        "problem": problem,
        "x": [*x, *y, problem[0] + 1],
        "y": [*y, *x, problem[0] - 1],
        "huge": rng.uniform(2000, 5000),
    }


def _probability(result: Any) -> Array:
    if isinstance(result, float) and result == -np.inf:  # the log of 0 can be judged
        return np.array(result)
    return numbers(result, (), "one number, a probability")


def _acceptance_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    moves = list(zip(inputs["x"].tolist(), inputs["y"].tolist(), strict=True))

    def chance(problem: Problem, move: tuple[float, float]) -> Array:
        return _probability(solution(problem.log_f, problem.log_q, *move))

    def hard_chance(problem: Problem, move: tuple[float, float]) -> Array:
        try:
            return chance(problem, move)
        except (ArithmeticError, Malformed):
            return np.array(np.inf)

    def chances(problem: Problem, each: Callable[..., Array]) -> list[Array]:
        inside = [each(problem, move) for move in moves[:-1]]
        return [*inside, hard_chance(replace(problem, cut=True), moves[-1])]

    problem, huge = Problem.of(inputs), float(inputs["huge"])
    plain = chances(problem, chance)
    high, low = (chances(problem.shifted(c), hard_chance) for c in (huge, -huge))
    return {"plain": plain, "shifted": high + low}


def _chances(data: Data) -> Array:
    """Return the acceptance probabilities."""
    rise, hastings = Problem.of(data).log_ratios(data["x"], data["y"])
    rise[-1] = -np.inf
    return np.exp(np.minimum(rise + hastings, 0))


def _acceptance_cause(data: Data) -> str:
    seen = data["plain"][:-1]
    rise, hastings = Problem.of(data).log_ratios(data["x"][:-1], data["y"][:-1])
    total = rise + hastings
    slips = [
        ("It is wrong only where log_f(y) is -inf.", _chances(data)[:-1]),
        ("A probability is never above 1, though the ratio can be.", np.exp(total)),
        ("Cap the ratio at 1 with min, and not max.", np.exp(np.maximum(total, 0))),
        ("Return the probability, and not its logarithm.", np.minimum(total, 0)),
        ("This is the log of the ratio. Take exp, and cap it.", total),
        ("This is the log of the ratio. Take exp first.", np.minimum(total, 1)),
        *wrong_rules(rise, hastings),
    ]
    for cause, predicted in slips:
        if np.allclose(seen, predicted):
            return Slip(cause)
    return (
        "Compare the flow back from y to x with the flow from x to y. Which of them "
        "belongs on top? Remember that both functions return logarithms."
    )


def _acceptance_near(data: Data) -> bool:
    """Say whether the results are close, or combine the right terms in a wrong way."""
    seen, truth = data["plain"][:-1], _chances(data)[:-1]
    if np.abs(seen - truth).sum() < np.abs(truth - np.median(truth)).sum() / 4:
        return True
    problem, x, y = Problem.of(data), data["x"][:-1], data["y"][:-1]
    rise, hastings = problem.log_ratios(x, y)
    terms = np.column_stack([rise, hastings, problem.log_q(x, y), np.ones(len(x))])
    uncapped = (seen > 0) & (seen != 1)
    if uncapped.sum() < 8:
        return False
    for values in (np.log(seen[uncapped]), special.logit(seen[uncapped])):
        if np.isfinite(values).all():
            factors = np.linalg.lstsq(terms[uncapped], values, rcond=None)[0]
            if abs(factors[0]) > 0.1 and np.allclose(terms[uncapped] @ factors, values):
                return True
    return False


def _shifted_cause(data: Data) -> str:
    if not np.allclose(data["shifted"], np.tile(data["plain"], 2)):
        otherwise_right = np.allclose(data["plain"], _chances(data))
        return Slip(LOG_SPACE) if otherwise_right else LOG_SPACE
    cause = "The constants do no harm. Mend the probability without them first."
    return Slip(cause) if isinstance(_acceptance_cause(data), Slip) else cause


def describe_move(data: Data, i: int) -> str:
    """Name the move of case ``i``, for a report."""
    i %= len(data["x"])
    return f"for the move from {data['x'][i]:.4g} to {data['y'][i]:.4g}"


ACCEPTANCE_PROBABILITY = Exercise(
    "acceptance-probability",
    "acceptance_probability(log_f, log_q, x, y)",
    _acceptance_probe,
    (
        replace(
            matches(
                "plain",
                _chances,
                rtol=1e-6,
                claim="It is the Metropolis-Hastings acceptance probability",
                cause=_acceptance_cause,
                given=describe_move,
            ),
            near=_acceptance_near,
        ),
        requiring_finite(
            "shifted",
            replace(
                matches(
                    "shifted",
                    lambda data: np.tile(_chances(data), 2),
                    rtol=1e-6,
                    claim="It is right when log_f and log_q have huge constants",
                    cause=_shifted_cause,
                    given=describe_move,
                ),
                near=None,
            ),
        ),
    ),
    _acceptance_setup,
)


def _redrawn_setup(rng: Rng) -> Arrays:
    # Each move has one end near an edge, where the correction is large.
    edge, middle = rng.uniform(0.01, 0.1, 12), rng.uniform(0.3, 0.7, 12)
    edge[::2] = 1 - edge[::2]
    step = rng.permutation(np.geomspace(0.1, 1.5, 24)) * rng.uniform(0.9, 1.1)
    return {"x": [*edge, *middle], "y": [*middle, *edge], "step": step}


def _redrawn_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    cases = np.column_stack([inputs["x"], inputs["y"], inputs["step"]]).tolist()
    expected = "one number, the log of the Hastings ratio"
    results = [solution(*case) for case in cases]
    # An infinity can still show what the mistake is, and a NaN counts as one.
    return {
        "log_ratio": [
            np.nan_to_num(r, nan=np.inf, posinf=np.inf, neginf=-np.inf)
            if isinstance(r, float) and not np.isfinite(r)
            else numbers(r, (), expected)
            for r in results
        ]
    }


def _redrawn(
    data: Data, step: Array | None = None, low: float = 0, high: float = 1
) -> Array:
    """Return the log ratios, or those for another step or interval."""
    ends = np.array([data["x"], data["y"]])
    width = np.sqrt(2) * (data["step"] if step is None else step)
    inside = special.erf((high - ends) / width) + special.erf((ends - low) / width)
    return np.log(inside[0] / inside[1])


def _redrawn_cause(data: Data) -> str:
    seen, truth, step = data["log_ratio"], _redrawn(data), data["step"]
    if np.isinf(seen).any():
        cause = (
            "Your q is zero or negative somewhere in (0, 1). If you use "
            "stats.truncnorm, its limits are in standard deviations from loc."
        )
        # With limits of 0 and 1, truncnorm reaches only one step to the right.
        move = data["y"] - data["x"]
        one_way = (move > 0) & (move < step)
        raw_limits = np.isinf(seen).all() and np.array_equal(seen < 0, one_way)
        return Slip(cause) if raw_limits and one_way.any() else cause
    if np.allclose(seen, 0):
        return (
            "A normal step is symmetric, but one that is drawn again is not. Does "
            "your q integrate to 1 over (0, 1), from every x?"
        )
    one_end = "Only one end of the interval is allowed for. Mind both ends."
    not_a_variance = (
        "step is the standard deviation of the noise, and not its variance."
    )
    slips = [
        ("The ratio is upside down. The way back belongs on top.", -truth),
        ("This is the ratio itself. Return its logarithm.", np.exp(truth)),
        (one_end, _redrawn(data, low=-np.inf)),
        (one_end, _redrawn(data, high=np.inf)),
        (not_a_variance, _redrawn(data, np.sqrt(step))),
        (not_a_variance, _redrawn(data, step**2)),
        ("The noise has standard deviation step.", _redrawn(data, np.ones_like(step))),
    ]
    for cause, predicted in slips:
        if np.allclose(seen, predicted, atol=1e-5):
            return Slip(cause)
    return (
        "Find the chance that one try from x lands inside. Mind both ends of the "
        "interval, and that step is a standard deviation."
    )


REDRAWN_PROPOSAL = Exercise(
    "redrawn-proposal",
    "redrawn_log_ratio(x, y, step)",
    _redrawn_probe,
    (
        requiring_finite(
            "log_ratio",
            matches(
                "log_ratio",
                _redrawn,
                atol=1e-5,
                claim="It is the log of the Hastings ratio",
                cause=_redrawn_cause,
                given=lambda data, i: (
                    f"{describe_move(data, i)} with step {data['step'][i]:.3g}"
                ),
            ),
        ),
    ),
    _redrawn_setup,
)
