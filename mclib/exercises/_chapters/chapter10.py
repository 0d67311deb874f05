"""Chapter 10: Metropolis-Hastings."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

import numpy as np
from scipy import spatial, special, stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng, split
from ...testing import Mismatch
from .. import charts
from ..criteria import matches, varies
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import Malformed, numbers
from ..shortcuts import CHAINS


@dataclass(frozen=True)
class _Problem:
    """A logistic target, and a proposal that drifts and changes its width.

    The log density has a bounded slope, so a finite log ratio stays within about 200
    and a solution may exponentiate it.
    """

    center: float
    scale: float
    drift: float
    constant: float
    cut: bool = False
    """Whether the density is zero below the center."""
    reach: float = 1.0
    """A factor in the width of the proposal."""
    q_constant: float = 0.0

    @classmethod
    def of(cls, data: Data) -> Self:
        center, scale, drift, constant = map(float, data["problem"])
        return cls(center, scale, drift, constant)

    def log_f(self, x: Any) -> Any:
        half = np.subtract(x, self.center) / (2 * self.scale)
        value = self.constant - 2 * np.logaddexp(half, -half)
        return np.where(half < 0, -np.inf, value)[()] if self.cut else value

    def propose(self, x: Any, rng: Rng) -> Any:
        width = self._width(x)
        z = rng.standard_normal(width.shape or None)
        return width * z + self.drift * self.scale + x

    def log_q(self, new: Any, old: Any) -> Any:
        width = self._width(old)
        z = (np.subtract(new, old) - self.drift * self.scale) / width
        return self.q_constant - z * z / 2 - np.log(width * (2 * np.pi) ** 0.5)

    def log_ratios(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the logs of the ratio of densities and of the Hastings ratio."""
        return self.log_f(y) - self.log_f(x), self.log_q(x, y) - self.log_q(y, x)

    def cdf(self, x: Array) -> Array:
        u = special.expit((x - self.center) / self.scale)
        return np.maximum(2 * u - 1, 0) if self.cut else u

    def with_edge(self) -> "_Problem":
        """Cut the target at its center, and aim the drift at that edge."""
        return replace(self, cut=True, drift=-abs(self.drift))

    def one_way(self) -> "_Problem":
        """Drift by five widths, so that next to no move could be undone."""
        return replace(self, drift=1.0, reach=0.08)

    def shifted(self, constant: float) -> "_Problem":
        """Add a constant to both logarithms."""
        return replace(self, constant=constant, q_constant=constant)

    def _width(self, x: Any) -> Any:
        z = np.subtract(x, self.center) / self.scale
        return self.reach * self.scale * (2.5 + 0.5 * z / (1 + abs(z)))


class _Independent(_Problem):
    """Proposals from a displaced copy of the target, whatever the state.

    The Hastings ratio is as large as the ratio of densities, and mostly opposes it.
    """

    def propose(self, x: Any, rng: Rng) -> Any:
        return rng.logistic(self.center + self.drift, self.scale, np.shape(x) or None)

    def log_q(self, new: Any, old: Any) -> Any:
        half = np.subtract(new, self.center + self.drift) / (2 * self.scale)
        value = -2 * np.logaddexp(half, -half) - np.log(self.scale)
        return value + np.zeros(np.shape(old))


def _problem(rng: Rng) -> list[float]:
    # Far from the origin, so that a chain which starts there is not right by luck.
    side, direction = rng.choice([-1, 1], 2)
    center, drift = side * rng.uniform(20, 60), direction * rng.uniform(0.8, 1)
    center = float(np.float32(center))  # so that rounding cannot cross the edge
    return [center, rng.uniform(0.7, 1.5), drift, rng.uniform(-3, 3)]


def _acceptance_setup(rng: Rng) -> Arrays:
    problem = _problem(rng)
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
    expected = "one number, a probability"
    if isinstance(result, float) and result < 0:
        raise Malformed(expected, f"{result:.3g}", "Is this its logarithm?")
    return numbers(result, (), expected)


def _acceptance_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def chances(problem: _Problem) -> list[Array]:
        x, y = inputs["x"].tolist(), inputs["y"].tolist()
        problems = [problem] * (len(x) - 1) + [replace(problem, cut=True)]
        return [
            _probability(solution(p.log_f, p.log_q, *move))
            for p, *move in zip(problems, x, y, strict=True)
        ]

    problem, huge = _Problem.of(inputs), float(inputs["huge"])
    plain = chances(problem)
    try:
        shifted = chances(problem.shifted(huge)) + chances(problem.shifted(-huge))
        return {"plain": plain, "shifted": shifted}
    except (ArithmeticError, Malformed):
        raise Malformed(
            "a probability, whatever constant is added to log_f or log_q",
            "an overflow, or zero divided by zero",
            _LOG_SPACE,
        ) from None


def _chances(data: Data, power: int = 1) -> Array:
    """Return the acceptance probabilities, with a power of the Hastings ratio."""
    rise, hastings = _Problem.of(data).log_ratios(data["x"], data["y"])
    rise[-1] = -np.inf
    return np.exp(np.minimum(rise + power * hastings, 0))


def _acceptance_cause(data: Data) -> str:
    seen = data["plain"]
    if seen.max() > 1:
        return "A probability is never above 1, though the ratio can be."
    if np.allclose(seen, _chances(data, 0)):
        return _NO_HASTINGS
    if np.allclose(seen, _chances(data, -1)):
        return _UPSIDE_DOWN
    rise, hastings = _Problem.of(data).log_ratios(data["x"], data["y"])
    for capped in (
        np.minimum(rise, 0) + hastings,
        rise + np.minimum(hastings, 0),
        np.minimum(rise, 0) + np.minimum(hastings, 0),
    ):
        if np.allclose(seen[:-1], np.exp(np.minimum(capped, 0))[:-1]):
            return "One of the two ratios is capped on its own. Cap only their product."
    if np.allclose(seen[rise < 0], _chances(data)[rise < 0]):
        return "A move uphill is not always accepted. Is it as easy to undo as to make?"
    return (
        "Compare the flow back from y to x with the flow from x to y. Which of them "
        "belongs on top? Remember that both functions return logarithms."
    )


def _move(data: Data, i: int) -> str:
    i %= len(data["x"])
    return f"for the move from {data['x'][i]:.4g} to {data['y'][i]:.4g}"


_LOG_SPACE = (
    "If the rest is right, a density overflows or underflows. Stay in log space until "
    "the constant has canceled."
)
_NO_HASTINGS = (
    "The proposal is not symmetric, and the Hastings ratio seems to be missing."
)
_UPSIDE_DOWN = (
    "The Hastings ratio seems to be upside down. log_q(new, old) is the log density "
    "of proposing new from old."
)

_ACCEPTANCE_PROBABILITY = Exercise(
    "acceptance-probability",
    "acceptance_probability(log_f, log_q, x, y)",
    _acceptance_probe,
    (
        matches(
            "plain",
            _chances,
            rtol=1e-6,
            claim="It is the Metropolis-Hastings acceptance probability",
            cause=_acceptance_cause,
            given=_move,
        ),
        matches(
            "shifted",
            lambda data: np.tile(_chances(data), 2),
            rtol=1e-6,
            claim="It is right when log_f and log_q have huge constants",
            cause=_LOG_SPACE,
            given=_move,
        ),
    ),
    _acceptance_setup,
)


_LONG, _SHORT = 2500, 10

_PACE, _STRETCH = 0.25, 12
"""A chain that moves on a smaller share of its steps than the first gets longer runs,
by up to the second as a factor. That is enough for one move in a thousand steps."""

_RECORD_AGAIN = (
    "A rejected step is still a step. Which state does the chain record for it?"
)


def _chain_setup(rng: Rng) -> Arrays:
    center, scale, *_ = problem = _problem(rng)
    return {
        "problem": problem,
        "x0": center + scale * rng.uniform(4, 5),
        "huge": rng.uniform(2000, 50_000),
        # A short run from an exact draw ends at an exact draw, however slow the chain.
        "pilot_starts": rng.logistic(center, scale, 100),
        "plain_starts": rng.logistic(center, scale, 700),
        "independent_starts": rng.logistic(center, scale, 400),
        "cut_starts": center + np.abs(rng.logistic(0, scale, 250)),
        "high_starts": rng.logistic(center, scale, 200),
        "low_starts": rng.logistic(center, scale, 200),
        "close_starts": rng.logistic(center, scale, 600),
    }


def _run(
    solution: Solution, problem: _Problem, x0: float, n: int, rng: Rng
) -> tuple[Array, list[tuple[Any, Any]]]:
    """Return ``n`` states, and each ``(x, y)`` that passed through ``propose``."""
    calls: list[tuple[Any, Any]] = []

    def propose(x: Any, rng: Rng) -> Any:
        if len(calls) > 20 * n:  # a loop that waits for acceptances may never end
            raise Malformed(
                f"about one proposal for each of {n:,} steps",
                f"more than {20 * n:,}",
                f"Do not warm up, thin, or try until a move succeeds. {_RECORD_AGAIN}",
            )
        y = problem.propose(x, rng)
        calls.append((np.array(x, float), np.array(y)))
        return y

    result = solution(problem.log_f, propose, problem.log_q, x0, n, rng)
    if isinstance(result, Iterator):
        result = list(islice(result, n + 2))  # it may be endless
    sized = isinstance(result, list | tuple) or getattr(result, "ndim", 0) > 0
    size = len(result) if sized else 0
    cause = "Return the states alone, one for each step, in an array or a list."
    if size < n - 1 and isinstance(result, list | np.ndarray):
        cause = _RECORD_AGAIN
    shape = (n + 1,) if size == n + 1 else (n,)
    states = numbers(result, shape, f"an array of n = {n:,} states", cause)
    if len(states) > n and not abs(states[0] - x0) <= _rounding(problem):
        raise Malformed(
            f"{n:,} states, or x0 and {n:,} more",
            f"{n + 1:,} that do not begin with x0",
            "Start the chain at x0.",
        )
    return states[-n:], calls


def _rounding(problem: _Problem) -> float:
    """Return how far a state may be from its value, if stored in single precision."""
    return 1e-6 * abs(problem.center)


def _chain_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    problem, x0, huge = _Problem.of(inputs), float(inputs["x0"]), float(inputs["huge"])
    from_integer = _run(solution, problem, round(x0), _LONG, rng)[0]
    # A solution may derive a generator from rng without advancing it, so each further
    # run gets its own. The copy leaves rng to show whether the solution used it.
    source = deepcopy(rng)

    def run(problem: _Problem, x: float, n: int) -> tuple[Array, list[tuple[Any, Any]]]:
        return _run(solution, problem, x, n, split(source, 1)[0])

    def short(key: str, problem: _Problem, n: int) -> Array:
        starts = inputs[f"{key}_starts"].tolist()
        return np.array([run(problem, x, n)[0] for x in starts])

    # The lengths depend on the pilot alone, so every test keeps its level.
    pace = np.mean(np.diff(short("pilot", problem, _SHORT)) != 0)
    stretch = max(round(_PACE / max(float(pace), _PACE / _STRETCH)), 1)
    many, few = stretch * _LONG, stretch * _SHORT

    long, calls = run(problem, x0, many)
    pairs = np.concatenate(
        [np.empty((0, 2)), *(np.c_[x.ravel(), y.ravel()] for x, y in calls)]
    )
    outputs: dict[str, Any] = {
        "long": np.array([long, run(problem, x0, many)[0]]),
        "proposals": pairs[(np.abs(pairs) < 1e150).all(axis=1)],
    }
    if _stalls(outputs["long"]):
        return outputs  # the first gate needs no more
    below = problem.center - 20 * problem.scale  # a long way uphill
    outputs |= {
        "from_integer": from_integer,
        "plain": short("plain", problem, few),
        "independent": short("independent", _Independent.of(inputs), few),
        "cut": short("cut", problem.with_edge(), few),
        "cut_long": run(problem.with_edge(), x0, many)[0],
        "one_way": run(problem.one_way(), below, many // 2)[0],
        "overflowed": False,
    }
    for key, constant in (("high", huge), ("low", -huge)):
        try:
            outputs[key] = short(key, problem.shifted(constant), few)
        except (OverflowError, ZeroDivisionError):
            outputs.update({key: [], "overflowed": True})
    # Here the two ratios nearly cancel, which exposes a cap on one of them alone.
    close = replace(_Independent.of(inputs), drift=problem.scale / 4)
    return outputs | {"close": short("close", close, few)}


def _stalls(runs: Array) -> bool:
    """Say whether no run moves in its second half."""
    return not np.diff(runs[:, runs.shape[1] // 2 :]).any()


def _moves(data: Data, alpha: float) -> None:
    if _stalls(runs := data["long"]):
        raise Mismatch(
            "a chain that keeps moving",
            f"no move in the last {runs.shape[1] // 2:,} steps",
        )


def _is_among(points: Array, known: Array, data: Data) -> Array:
    """Say which rows of ``points`` are rows of ``known``, but for rounding."""
    known = np.unique(known, axis=0)  # a slow chain's repeats would defeat the tree
    distance = spatial.KDTree(known).query(points, p=np.inf)[0]
    return np.asarray(distance <= _rounding(_Problem.of(data)))


def _steps(data: Data) -> Array:
    """Return the rows ``(from, to)`` of the first long run."""
    path = np.append(data["x0"], data["long"][0])
    return np.column_stack([path[:-1], path[1:]])


def _decisions(data: Data) -> tuple[Array, Array, Array]:
    """Return that run's proposals: from where, to where, and whether accepted."""
    # A proposal within rounding of its origin looks the same, accepted or not.
    pairs = data["proposals"]
    pairs = pairs[np.ptp(pairs, axis=1) > _rounding(_Problem.of(data))]
    return pairs[:, 0], pairs[:, 1], _is_among(pairs, _steps(data), data)


def _strays(data: Data) -> Array:
    """Return the moves that were never proposed."""
    steps = _steps(data)
    moves = steps[np.ptp(steps, axis=1) > _rounding(_Problem.of(data))]
    return moves[~_is_among(moves, data["proposals"], data)]


def _linked(data: Data, alpha: float) -> None:
    if len(strays := _strays(data)):
        raise Mismatch(
            "a path from x0 on which every move was proposed from the state before",
            "a move from {:.4g} to {:.4g} that was not".format(*strays[0]),
        )


def _link_cause(data: Data) -> str:
    x, x0 = data["proposals"][:, 0], data["x0"]
    if not len(x):
        return "Make each move with the propose that is passed in."
    if x[0] != x0:
        return "The first proposal was not made from x0. Start the chain there."
    if (x == x0).all():
        return "Every proposal is made from x0. Does the current state ever change?"
    if np.diff(data["long"][0]).all():
        return "Is the proposal recorded even when it is rejected?"
    return (
        "Record the current state after every step, with none left out or left "
        "blank, and propose from that state."
    )


def _repeats(data: Data, alpha: float) -> None:
    # From any state, a valid rule rejects more than a tenth of these proposals.
    if np.diff(data["long"]).all():
        raise Mismatch("a repeated state after each rejection", "no state twice")


def _is_sharp(data: Data) -> bool:
    """Say whether one threshold on the ratio explains every decision."""
    x, y, accepted = _decisions(data)
    if accepted.all() or not accepted.any():
        return False
    ratio = np.add(*_Problem.of(data).log_ratios(x, y))
    return bool(ratio[accepted].min() > ratio[~accepted].max())


def _by_chance(data: Data, alpha: float) -> None:
    # A slow chain may make so few decisions that they fall in order by chance.
    accepted = _decisions(data)[2]
    if min(accepted.sum(), (~accepted).sum()) >= 150 and _is_sharp(data):
        raise Mismatch(
            "that a poor proposal is sometimes accepted, and a better one rejected",
            "the same cutoff on the ratio at every step",
        )


def _sparing(data: Data, alpha: float) -> None:
    # Detailed balance caps the chance of acceptance at the ratio. So the exponential
    # of the score is a supermartingale, and passes 1 / alpha with chance alpha at most.
    x, y, accepted = _decisions(data)
    ratio = np.exp(np.add(*_Problem.of(data).log_ratios(x, y)))
    poor = ratio < 0.3
    seen, allowed = accepted[poor].sum(), ratio[poor].sum()
    if seen * np.log(2) - allowed > -np.log(alpha):
        raise Mismatch(
            f"at most about {allowed:,.0f} acceptances of {poor.sum():,} proposals "
            "with a ratio under 0.3",
            f"{seen:,}",
        )


def _reversible(data: Data, alpha: float) -> None:
    # However seldom a chain moves, these moves give it away. One is forgiven, as a
    # uniform draw in single precision can be zero.
    path = data["one_way"]
    log_ratio = np.add(*_Problem.of(data).one_way().log_ratios(path[:-1], path[1:]))
    if (seen := np.sum(log_ratio < np.log(1e-11))) > 1:
        raise Mismatch("no move whose ratio is under 1e-11", f"{seen:,} of them")


def _rule_cause(data: Data) -> str:
    """Infer the acceptance rule from what the first long run accepted."""
    problem, (x, y, accepted) = _Problem.of(data), _decisions(data)
    rise, hastings = problem.log_ratios(x, y)
    if len(_strays(data)):
        return _link_cause(data)
    if not accepted.any():
        return "No proposal is ever accepted. Is the current state updated?"
    if accepted.all():
        return (
            "Every proposal is accepted. Are both sides of the test logarithms, and "
            "does each step have a uniform draw of its own?"
        )
    if np.diff(data["long"][0]).all():
        return _RECORD_AGAIN
    if (rise[accepted] > 0).all() or ((rise + hastings)[accepted] > 0).all():
        return (
            "The chain only climbs. A ratio below 1 must sometimes be accepted: "
            "compare U with the ratio, or log U with the log ratio. Each step needs "
            "a uniform draw of its own."
        )
    if _is_sharp(data):
        return "Each step needs a uniform draw of its own."
    # A rule gives itself away by accepting every proposal whose ratio exceeds 1.
    stale = problem.log_f(y) - problem.log_f(data["x0"]) + hastings
    suspects = {
        "A stored value of log_f seems stale. Update it with the state.": stale,
        _NO_HASTINGS: rise,
        _UPSIDE_DOWN: rise - hastings,
    }
    for cause, log_ratio in suspects.items():
        if (log_ratio > 0).sum() >= 50 and accepted[log_ratio > 0].all():
            return cause
    return (
        "Check each of the four terms of the log ratio, that only their sum is "
        "capped, and that a stored value changes when the state does, and only then."
    )


def _require_invariance(data: Data, key: str, problem: _Problem, alpha: float) -> None:
    """Test short runs from exact draws. They are independent, however slow."""
    start, states = data[f"{key}_starts"], data[key]
    # Single precision can round a state onto the edge, where no draw should be.
    floor = problem.center + _rounding(problem) if problem.cut else -np.inf
    for t in (0, -1):
        draws = np.maximum(states[:, t], floor)
        testing.assert_distribution(draws, problem.cdf, alpha=alpha / 4)
    # Under detailed balance, the two ends of a run are as likely in either order.
    end = states[:, -1]
    moved = np.abs(end - start) > _rounding(problem)
    for where, further in (
        ("to the right of", end > start),
        ("at a higher density than", problem.log_f(end) > problem.log_f(start)),
    ):
        hits, runs = int(further[moved].sum()), int(moved.sum())
        if 2 * stats.binom.cdf(min(hits, runs - hits), runs, 0.5) < alpha / 4:
            raise Mismatch(
                f"that half of the runs from exact draws end {where} their start",
                f"{hits / runs:.0%} of those that moved",
            )


def _invariant(data: Data, alpha: float) -> None:
    for key, share in (("plain", 0.45), ("independent", 0.45), ("close", 0.1)):
        _require_invariance(data, key, _Problem.of(data), alpha * share)


def _inside(data: Data, alpha: float) -> None:
    problem, path = _Problem.of(data).with_edge(), data["cut_long"]
    lowest = min(data["cut"].min(), path.min())
    if lowest < problem.center - _rounding(problem):
        raise Mismatch("no state at which log_f is -inf", f"the state {lowest:.4g}")
    if not np.diff(data["cut"]).any() and not np.diff(path).any():
        raise Mismatch("a chain that moves", "no move at all")
    _require_invariance(data, "cut", problem, alpha / 2)
    # Drawing again at the edge distorts the states only a little, but it moves more
    # often than any valid rule can. The margin is from Azuma's inequality.
    grid = problem.center + problem.scale * np.linspace(0, 40, 401)
    x, y = grid[:301, None], (grid[:-1] + grid[1:]) / 2
    log_alpha = np.minimum(np.add(*problem.log_ratios(x, y)), 0)
    chance = np.exp(problem.log_q(y, x) + log_alpha) @ np.diff(grid)
    seen = np.mean(np.diff(path) != 0)
    allowed = np.interp(path[:-1], x[:, 0], chance).mean()
    if seen > allowed + np.sqrt(np.log(2 / alpha) / (2 * (len(path) - 1))) + 0.001:
        raise Mismatch(
            f"a move in at most about {allowed:.0%} of the steps", f"{seen:.0%}"
        )


def _any_constant(data: Data, alpha: float) -> None:
    if data["overflowed"]:
        raise Mismatch("a chain", "an overflow or a division by zero")
    usual = np.diff(data["plain"]).any(axis=1)
    for key in ("high", "low"):
        # A constant changes nothing, so as many runs move with it as without.
        moved = np.diff(data[key]).any(axis=1)
        runs, movers = moved.size + usual.size, moved.sum() + usual.sum()
        if stats.hypergeom.cdf(moved.sum(), runs, movers, moved.size) < alpha / 4:
            raise Mismatch(
                f"a move in about {usual.mean():.0%} of the short runs, as without "
                "the constant",
                f"{moved.mean():.0%}",
            )
        _require_invariance(data, key, _Problem.of(data), alpha / 4)


def _not_truncated(data: Data, alpha: float) -> None:
    states = data["from_integer"]
    if len(np.unique(states)) > 2 and not (states % 1).any():
        raise Mismatch("real-valued states from an integer x0", "whole numbers only")


_METROPOLIS_HASTINGS = Exercise(
    "metropolis-hastings",
    "metropolis_hastings(log_f, propose, log_q, x0, n, rng)",
    _chain_probe,
    (
        # A chain that stands still keeps every distribution invariant.
        Criterion("The chain moves", _moves, _rule_cause, gate=True),
        varies("long"),
        Criterion("It starts at x0 and follows its proposals", _linked, _link_cause),
        Criterion("A rejection repeats the state", _repeats, _rule_cause),
        Criterion("Chance decides each step", _by_chance, _rule_cause, weight=0.5),
        Criterion(
            "Poor proposals are seldom accepted", _sparing, _rule_cause, weight=2
        ),
        Criterion(
            "A move that cannot be undone is rejected",
            _reversible,
            "If the rest is right, the Hastings ratio is left out or upside down, at "
            "least for some moves. Even a move uphill needs it.",
        ),
        Criterion("The target is invariant", _invariant, _rule_cause, weight=3),
        Criterion(
            "It is right for a target with an edge",
            _inside,
            "If the rest is right, look at a proposal where log_f is -inf. It is "
            "rejected like any other, and the state is recorded again.",
        ),
        Criterion(
            "It is right when log_f and log_q have huge constants",
            _any_constant,
            _LOG_SPACE,
        ),
        Criterion(
            "An integer start is no different",
            _not_truncated,
            "An array made from an integer holds only integers. Give it a float type.",
            weight=0.5,
        ),
    ),
    _chain_setup,
    shortcuts=CHAINS,
    chart=lambda data: charts.histogram(data["long"], _Problem.of(data).cdf, "state"),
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
    if any(isinstance(r, float) and not np.isfinite(r) for r in results):
        raise Malformed(
            "a finite number",
            "inf or nan",
            "Your q is zero or negative somewhere in (0, 1). If you use "
            "stats.truncnorm, its limits are in standard deviations from loc.",
        )
    return {"log_ratio": [numbers(result, (), expected) for result in results]}


def _redrawn(data: Data) -> Array:
    ends = np.array([data["x"], data["y"]])
    width = np.sqrt(2) * data["step"]
    inside = special.erf((1 - ends) / width) + special.erf(ends / width)
    return np.log(inside[0] / inside[1])


def _redrawn_cause(data: Data) -> str:
    seen, truth = data["log_ratio"], _redrawn(data)
    if np.allclose(seen, 0):
        return (
            "A normal step is symmetric, but one that is drawn again is not. Does "
            "your q integrate to 1 over (0, 1), from every x?"
        )
    if np.allclose(seen, -truth):
        return "The ratio is upside down. The way back belongs on top."
    if np.allclose(seen, np.exp(truth)):
        return "This is the ratio itself. Return its logarithm."
    return (
        "Find the chance that one try from x lands inside. Mind both ends of the "
        "interval, and that step is a standard deviation."
    )


_REDRAWN_PROPOSAL = Exercise(
    "redrawn-proposal",
    "redrawn_log_ratio(x, y, step)",
    _redrawn_probe,
    (
        matches(
            "log_ratio",
            _redrawn,
            atol=1e-5,
            claim="It is the log of the Hastings ratio",
            cause=_redrawn_cause,
            given=lambda data, i: f"{_move(data, i)} with step {data['step'][i]:.3g}",
        ),
    ),
    _redrawn_setup,
)

EXERCISES = (_ACCEPTANCE_PROBABILITY, _METROPOLIS_HASTINGS, _REDRAWN_PROPOSAL)
