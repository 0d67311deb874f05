"""The criteria for a Metropolis-Hastings sampler."""

from collections.abc import Callable

import numpy as np
from scipy import spatial, stats

from .... import testing
from ...._core.arguments import Array
from ....testing import Mismatch
from ... import charts
from ...criteria import varies
from ...model import Criterion, Data, Exercise, Slip
from ...resemblance import distance
from ...shortcuts import CHAINS
from .problem import Problem
from .rules import LOG_SPACE, best_fitting, capped, wrong_rules
from .runs import RECORD_AGAIN, chain_probe, chain_setup, rounding

_USE_PROPOSE = "Make each move with the propose that is passed in."


def _moves(data: Data, alpha: float) -> None:
    if not np.diff(runs := data["long"]).any():
        raise Mismatch("a chain that moves", f"no move in {runs.shape[1]:,} steps")


def _is_among(points: Array, known: Array, data: Data) -> Array:
    """Say which rows of ``points`` are rows of ``known``, but for rounding."""
    known = np.unique(known, axis=0)  # a slow chain's repeats would defeat the tree
    distance = spatial.KDTree(known).query(points, p=np.inf)[0]
    return np.asarray(distance <= rounding(Problem.of(data)))


def _steps(data: Data) -> Array:
    """Return the rows ``(from, to)`` of the first long run."""
    path = np.append(data["x0"], data["long"][0])
    return np.column_stack([path[:-1], path[1:]])


def _decisions(data: Data) -> tuple[Array, Array, Array]:
    """Return that run's proposals: from where, to where, and whether accepted."""
    # A proposal within rounding of its origin looks the same, accepted or not.
    pairs = data["proposals"]
    pairs = pairs[np.ptp(pairs, axis=1) > rounding(Problem.of(data))]
    return pairs[:, 0], pairs[:, 1], _is_among(pairs, _steps(data), data)


def _strays(data: Data) -> Array:
    """Return the moves that were never proposed."""
    steps = _steps(data)
    moves = steps[np.ptp(steps, axis=1) > rounding(Problem.of(data))]
    return moves[~_is_among(moves, data["proposals"], data)]


def _proposed_share(data: Data) -> float:
    """Return the share of the first long run's distinct states that were proposed."""
    if not len(data["proposals"]):
        return 0.0
    known = np.append(data["proposals"][:, 1], data["x0"])
    return float(
        _is_among(np.unique(data["long"][0])[:, None], known[:, None], data).mean()
    )


def _uses_propose(data: Data, alpha: float) -> None:
    if (share := _proposed_share(data)) < 0.5:
        raise Mismatch(
            "states that propose returned",
            f"that {1 - share:.0%} of them came from elsewhere",
        )


def _linked(data: Data, alpha: float) -> None:
    if len(strays := _strays(data)):
        raise Mismatch(
            "a path from x0 on which every move was proposed from the state before",
            "a move from {:.4g} to {:.4g} that was not".format(*strays[0]),
        )


def _link_cause(data: Data) -> str:
    x, x0 = data["proposals"][:, 0], data["x0"]
    if not len(x):
        return _USE_PROPOSE
    if x[0] != x0:
        cause = "The first proposal was not made from x0. Start the chain there."
        return Slip(cause) if _rule_slip(data) == "" else cause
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
    if data["omits_rejections"] or np.diff(data["long"]).all():
        raise Mismatch("a repeated state after each rejection", "no such repeat")


def _repeat_cause(data: Data) -> str:
    if data["omits_rejections"]:
        return Slip(
            f"{RECORD_AGAIN} The other criteria were tested on the states from which "
            "the chain made its proposals."
        )
    return _rule_cause(data)


def _is_sharp(data: Data) -> bool:
    """Say whether one threshold on the ratio explains every decision."""
    x, y, accepted = _decisions(data)
    if accepted.all() or not accepted.any():
        return False
    ratio = np.add(*Problem.of(data).log_ratios(x, y))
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
    ratio = np.exp(np.add(*Problem.of(data).log_ratios(x, y)))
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
    log_ratio = np.add(*Problem.of(data).one_way().log_ratios(path[:-1], path[1:]))
    if (seen := np.sum(log_ratio < np.log(1e-11))) > 1:
        raise Mismatch("no move whose ratio is under 1e-11", f"{seen:,} of them")


def _rule_slip(data: Data) -> str | None:
    """Name the mistake that predicts the first long run's decisions, if there is one.

    The name is empty if the right rule predicts them.
    """
    problem, (x, y, accepted) = Problem.of(data), _decisions(data)
    if not accepted.any() or (~accepted).sum() < 20 or len(_strays(data)) > 1:
        return None
    rise, hastings = problem.log_ratios(x, y)
    accepts_some_poor = np.sum((rise + hastings)[accepted] < 0) >= 5
    if accepts_some_poor and _is_sharp(data):
        return "Each step needs a uniform draw of its own."
    from_start = problem.log_f(y) - problem.log_f(data["x0"])
    from_last_proposal = np.diff(problem.log_f(np.append(data["x0"], y)))
    rules: list[tuple[str | None, Array]] = [
        ("", capped(rise + hastings)),
        *wrong_rules(rise, hastings),
        (
            "A stored value of log_f seems stale. Update it with the state.",
            capped(from_start + hastings),
        ),
        (
            "A stored value of log_f must change when the state does, and only then.",
            capped(from_last_proposal + hastings),
        ),
        (
            "Compare U with the ratio, or log U with the log ratio.",
            np.clip(rise + hastings, 0, 1),
        ),
        # A chain that only climbs has no random decision, which is more than a slip.
        (None, 1.0 * (rise > 0)),
        (None, 1.0 * (rise + hastings > 0)),
    ]
    return best_fitting(rules, accepted)


def _rule_cause(data: Data) -> str:
    """Infer the acceptance rule from what the first long run accepted."""
    if slip := _rule_slip(data):
        return Slip(slip)
    problem, (x, y, accepted) = Problem.of(data), _decisions(data)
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
        return RECORD_AGAIN
    if (rise[accepted] > 0).all() or ((rise + hastings)[accepted] > 0).all():
        return (
            "The chain only climbs. A ratio below 1 must sometimes be accepted: "
            "compare U with the ratio, or log U with the log ratio. Each step needs "
            "a uniform draw of its own."
        )
    if _is_sharp(data):
        return "Each step needs a uniform draw of its own."
    return (
        "Check each of the four terms of the log ratio, that only their sum is "
        "capped, and that a stored value changes when the state does, and only then."
    )


def _or_rule_slip(otherwise: str) -> Callable[[Data], str]:
    """Blame a recognized slip, if there is one, since it fails several criteria."""

    def cause(data: Data) -> str:
        found = _rule_cause(data)
        return found if isinstance(found, Slip) else otherwise

    return cause


def _constant_cause(data: Data) -> str:
    return LOG_SPACE if data["overflowed"] else _or_rule_slip(LOG_SPACE)(data)


def _require_invariance(data: Data, key: str, problem: Problem, alpha: float) -> None:
    """Test short runs from exact draws. They are independent, however slow."""
    start, states = data[f"{key}_starts"], data[key]
    # Single precision can round a state onto the edge, where no draw should be.
    floor = problem.center + rounding(problem) if problem.cut else -np.inf
    for t in (0, -1):
        draws = np.maximum(states[:, t], floor)
        testing.assert_distribution(draws, problem.cdf, alpha=alpha / 4)
    # Under detailed balance, the two ends of a run are as likely in either order.
    end = states[:, -1]
    moved = np.abs(end - start) > rounding(problem)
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


def _distance_from_target(data: Data) -> float:
    return distance(data["long"], Problem.of(data).cdf)


def _is_attempt(data: Data) -> bool:
    """Say whether a chain consults the target about its proposals, or comes near it."""
    consults = data["evaluations"] >= len(data["proposals"]) / 2
    return (consults and _proposed_share(data) >= 0.5) or _distance_from_target(
        data
    ) < 0.1


def _invariant(data: Data, alpha: float) -> None:
    # A chain that stands still, or nearly so, keeps every distribution invariant.
    half = data["long"].shape[1] // 2
    if not np.diff(data["long"][:, half:]).any():
        raise Mismatch(
            "a chain that keeps moving", f"no move in the last {half:,} steps"
        )
    if (gap := _distance_from_target(data)) > 0.1 and _proposed_share(data) < 0.5:
        raise Mismatch(
            "a long run whose states follow the target",
            f"a CDF that is off by as much as {gap:.2f}",
        )
    for key, share in (("plain", 0.45), ("independent", 0.45), ("close", 0.1)):
        _require_invariance(data, key, Problem.of(data), alpha * share)


def _inside(data: Data, alpha: float) -> None:
    problem, path = Problem.of(data).with_edge(), data["cut_long"]
    lowest = min(data["cut"].min(), path.min())
    if lowest < problem.center - rounding(problem):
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
        _require_invariance(data, key, Problem.of(data), alpha / 4)


def _not_truncated(data: Data, alpha: float) -> None:
    states = data["from_integer"]
    if len(np.unique(states)) > 2 and not (states % 1).any():
        raise Mismatch("real-valued states from an integer x0", "whole numbers only")


METROPOLIS_HASTINGS = Exercise(
    "metropolis-hastings",
    "metropolis_hastings(log_f, propose, log_q, x0, n, rng)",
    chain_probe,
    (
        Criterion("The chain moves", _moves, _rule_cause, gate=True),
        varies("long"),
        Criterion(
            "Its states come from propose",
            _uses_propose,
            _USE_PROPOSE,
            weight=0.5,
            side=True,
            essential=True,
        ),
        Criterion(
            "It starts at x0 and follows its proposals", _linked, _link_cause, side=True
        ),
        Criterion("A rejection repeats the state", _repeats, _repeat_cause, side=True),
        Criterion(
            "Chance decides each step", _by_chance, _rule_cause, weight=0.5, side=True
        ),
        Criterion(
            "Poor proposals are seldom accepted", _sparing, _rule_cause, side=True
        ),
        Criterion(
            "A move that cannot be undone is rejected",
            _reversible,
            _or_rule_slip(
                "If the rest is right, the Hastings ratio is left out or upside down, "
                "at least for some moves. Even a move uphill needs it."
            ),
            side=True,
        ),
        Criterion(
            "The target is invariant",
            _invariant,
            _rule_cause,
            weight=5,
            near=_is_attempt,
        ),
        Criterion(
            "It is right for a target with an edge",
            _inside,
            _or_rule_slip(
                "If the rest is right, look at a proposal where log_f is -inf. It "
                "is rejected like any other, and the state is recorded again."
            ),
            side=True,
        ),
        Criterion(
            "It is right when log_f and log_q have huge constants",
            _any_constant,
            _constant_cause,
            side=True,
        ),
        Criterion(
            "An integer start is no different",
            _not_truncated,
            "An array made from an integer holds only integers. Give it a float type.",
            weight=0.5,
            side=True,
        ),
    ),
    chain_setup,
    shortcuts=(*CHAINS, "pmmh"),
    chart=lambda data: charts.histogram(data["long"], Problem.of(data).cdf, "state"),
)
