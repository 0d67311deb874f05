"""Chapter 16: the likelihood of a POMP model."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from ... import testing
from ..._core.arguments import Array, show
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import matches, simulated, varies
from ..model import Arrays, Cause, Criterion, Data, Exercise, Solution
from ..probing import Malformed, numbers


def _pooling_setup(rng: Rng) -> Arrays:
    # Far below the range of exp, far above it, with two filters that failed, and so
    # far apart that only the largest can be taken out.
    logliks = rng.permuted(np.tile(np.linspace(-1.5, 1.5, 6), (4, 1)), axis=1)
    logliks += rng.uniform(-0.3, 0.3, (4, 6)) + np.c_[[-2000, 1500, -900, -1000]]
    logliks[2, [0, 3]] = -np.inf
    logliks[3, [0, 1, 3, 5]] -= 3000
    return {"logliks": logliks}


def _pooling_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    expected = "two numbers, (estimate, stderr)"
    first, *others = inputs["logliks"]
    rows = [numbers(solution(first.copy()), (2,), expected)]
    for logliks in others:
        try:
            rows.append(numbers(solution(logliks.copy()), (2,), expected))
        except (Malformed, OverflowError) as error:
            raise Malformed(
                f"two finite numbers for {show(logliks.round(2))}",
                error.seen if isinstance(error, Malformed) else "an overflow",
                _not_finite_cause(first, *rows[0]),
            ) from None
    return dict(zip(("estimate", "stderr"), np.transpose(rows), strict=True))


_MEAN_OF_LOGS = "This is the mean of the logs. It is the likelihoods that are unbiased."


def _not_finite_cause(logliks: Array, estimate: float, stderr: float) -> str:
    """Explain a breakdown from the result for ``logliks``, which gave no trouble."""
    if math.isclose(estimate, logliks.mean()):
        return _MEAN_OF_LOGS
    if np.isclose(stderr, [stats.sem(logliks), stats.sem(logliks, ddof=0)]).any():
        return "This is the standard error of the logs. Take that of the likelihoods."
    return (
        "The constant that you take out must be finite, and must keep every exp from "
        "overflowing, however far apart the logs are."
    )


def _pooled(data: Data) -> Array:
    return special.logsumexp(data["logliks"], axis=1) - math.log(6)


def _pooled_stderr(data: Data) -> Array:
    relative = np.exp(data["logliks"] - _pooled(data)[:, None])
    return relative.std(axis=1, ddof=1) / math.sqrt(6)


def _which_row(data: Data, i: int) -> str:
    return f"for {show(data['logliks'][i].round(2))}"


def _pooled_cause(data: Data) -> str:
    logliks, error = data["logliks"], data["estimate"] - _pooled(data)
    if np.allclose(error, math.log(6)):
        return "This is the log of the sum of the likelihoods, and not of their mean."
    if np.allclose(error[:2], 0, atol=1e-6) and abs(error[2]) > 1e-6:
        return "A filter that gave -inf estimated the likelihood as 0. It still counts."
    if abs(data["estimate"][0] - logliks[0].mean()) < 1e-6:
        return _MEAN_OF_LOGS
    return "If you take out a constant to keep exp in range, put it back at the end."


def _pooled_stderr_cause(data: Data) -> str:
    ratio = data["stderr"][0] / _pooled_stderr(data)[0]
    if math.isclose(ratio, math.sqrt(5 / 6), rel_tol=1e-6):
        return "The sample variance divides by one less than the number of values."
    if math.isclose(ratio, math.sqrt(6), rel_tol=1e-6):
        return "This is the spread of one filter, and not of their average."
    return (
        "Take the standard error of the mean of all the likelihoods, zeros included. "
        "The log turns it into an error relative to that mean."
    )


_LOG_MEAN_EXP = Exercise(
    "log-mean-exp",
    "log_mean_exp(logliks)",
    _pooling_probe,
    (
        matches(
            "estimate",
            _pooled,
            atol=1e-6,
            claim="The estimate is the log of the mean likelihood",
            cause=_pooled_cause,
            given=_which_row,
        ),
        matches(
            "stderr",
            _pooled_stderr,
            rtol=1e-5,
            claim="The standard error is that of the delta method",
            cause=_pooled_stderr_cause,
            given=_which_row,
        ),
    ),
    _pooling_setup,
)

_CALLS = 1500
_UNITS = np.resize([1, 1, 1e-30], _CALLS)
"""What the weights are multiplied by in each call. A filter's are often this small."""


def _resample_setup(rng: Rng) -> Arrays:
    # Stretches that straddle whole numbers, so that a stratified draw often strays.
    shares = np.array([0, 0.45, 2.1, 0, 0.9, 1.2, 0.25, 3.45, 0.65, 0])
    shares[shares > 0] += rng.uniform(-0.03, 0.03, 7)
    shares[2] += 1
    return {"weights": shares * rng.uniform(2, 5)}


def _resample_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    weights = inputs["weights"]
    n, expected = len(weights), f"{len(weights)} indices, one for each weight"
    results = (solution(weights * unit, rng) for unit in _UNITS)
    picks = np.array([numbers(result, (n,), expected) for result in results])
    if (picks.sum(axis=1) == n).all() and (picks[:, weights == 0] == 0).all():
        raise Malformed(
            expected,
            "counts of copies",
            "Repeat each index as many times as its count says.",
        )
    if not (valid := np.isin(picks, np.arange(n))).all():
        raise Malformed(
            f"indices from 0 to {n - 1}",
            show(picks[~valid][0]),
            "Return positions in weights. Are points and weights on one scale? The "
            "weights may be tiny, so add nothing to their sum.",
        )
    return {
        "children": (picks[:, :, None] == np.arange(n)).sum(axis=1),
        "integers": np.asarray(solution(weights.copy(), rng)).dtype.kind != "f",
    }


def _owed(data: Data) -> Array:
    return data["weights"] / data["weights"].mean()


def _rounded_test(data: Data, alpha: float) -> None:
    owed, children = _owed(data), data["children"]
    if (stray := np.abs(children - owed) >= 1).any():
        call, i = np.argwhere(stray)[0]
        raise Mismatch(
            f"{owed[i]:.2f} copies of index {i}, rounded up or down",
            str(children[call, i]),
        )


def _rounded_cause(data: Data) -> str:
    if (np.abs(data["children"][_UNITS == 1] - _owed(data)) < 1).all():
        return "It fails only when all the weights are tiny. Add nothing to their sum."
    if np.abs(data["children"].mean(axis=0) - _owed(data)).max() < 0.3:
        return "The picks are too free. One uniform must place all the points."
    return "Check the scale of the weights, and whether an index is off by one."


def _fair_test(data: Data, alpha: float) -> None:
    owed, seen = _owed(data), data["children"].mean(axis=0)
    # Hoeffding's bound, for counts that take two neighboring values. Freer counts
    # have failed the other criterion, and get the room that their spread needs.
    width = np.maximum(2 * data["children"].std(axis=0), 1)
    room = width * math.sqrt(math.log(2 * len(owed) / alpha) / (2 * _CALLS))
    if (np.abs(seen - owed) > room).any():
        i = np.argmax(np.abs(seen - owed) / room)
        raise Mismatch(
            f"{owed[i]:.2f} copies of index {i} on average", f"{seen[i]:.2f}"
        )


def _integer_test(data: Data, alpha: float) -> None:
    if not data["integers"]:
        raise Mismatch("integers", "floats, which cannot index an array")


_SYSTEMATIC_RESAMPLE = Exercise(
    "systematic-resample",
    "systematic_resample(weights, rng)",
    _resample_probe,
    (
        dataclasses.replace(
            varies("children"),
            cause="Either the offset is not drawn from rng, or the points fall on the "
            "same weights whatever it is. It must range over the whole gap between two "
            "points, and the weights need not sum to 1.",
        ),
        Criterion(
            "Each index gets its share on average",
            _fair_test,
            "The offset must be uniform over the whole gap between two points, and "
            "each point must go to the weight on whose stretch it falls.",
        ),
        Criterion(
            "Each index gets its share to within one copy",
            _rounded_test,
            _rounded_cause,
        ),
        Criterion(
            "The indices are integers",
            _integer_test,
            "np.zeros and np.empty make floats unless you give them a dtype.",
            weight=0.25,
        ),
    ),
    _resample_setup,
    shortcuts=("pomp.resample",),
    chart=lambda data: charts.cases(
        data["children"].mean(axis=0), _owed(data), "weight", "mean number of copies"
    ),
)

_LENGTH, _PARTICLES = 20, 200
_GAPS = [0, 2, 7, 8, 14, 17, 19]
"""Some follow a lone observation, whose weights a filter may still be carrying."""
_OFFSET = -2000.0
_CREEP = 5
"""How far the instrument drifts at each step, so that log_measure needs its t."""
_RUNS = {"walk": 30, "jumps": 14, "gaps": 10, "tiny": 6}
"""The calls on each model: normal, finite, and normal with two complications."""

_Model = tuple[Callable[..., Any], Callable[..., Any], Callable[..., Any]]


def _filter_setup(rng: Rng, pull: float = 0.8, states: int = 3) -> Arrays:
    inputs: dict[str, Any] = {
        "start": -rng.uniform(18, 22),
        "pull": pull + rng.uniform(-0.03, 0.03),
        "drift": rng.uniform(9, 12, _LENGTH + 1) * (-1) ** np.arange(_LENGTH + 1),
        "noise": rng.uniform(1.4, 1.6),
    }
    # No observation is an outlier, which keeps a correct filter's error near normal.
    # The surprises come in runs, which punishes a filter that forgets the last one.
    signs = np.repeat(rng.choice([-1, 1]) * np.array([1, -1, 1, -1]), _LENGTH // 4)
    surprises = signs * rng.uniform(0.8, 1.1, _LENGTH)
    for key, gaps in (("walk_data", []), ("gaps_data", _GAPS)):
        inputs[key] = _kalman(inputs, np.isin(range(_LENGTH), gaps), surprises)[0]
    inputs["_surprises"] = surprises

    # A chain that mostly goes round in a circle, and never shows its own number.
    moves = rng.uniform(1, 1.3, (states, states))
    moves += 4 * np.roll(np.eye(states), 1, axis=1)
    shows = rng.uniform(1, 3, (states, states)) * (1 - np.eye(states))
    return inputs | {
        "moves": moves / moves.sum(axis=1, keepdims=True),
        "shows": shows / shows.sum(axis=1, keepdims=True),
        "jumps_data": (np.arange(_LENGTH) + 2.0) % states,
    }


def _kalman(inputs: Data, gaps: Array, surprises: Array) -> tuple[Array, float]:
    """Return data with these standardized surprises, and their log-likelihood."""
    mean, variance, loglik = float(inputs["start"]), 1.0, 0.0
    data, pull = np.full(_LENGTH, np.nan), float(inputs["pull"])
    for t, z in enumerate(surprises):
        mean, variance = pull * mean + inputs["drift"][t], pull**2 * variance + 1
        if not gaps[t]:
            total = variance + float(inputs["noise"]) ** 2
            data[t] = mean + z * math.sqrt(total)
            loglik -= (math.log(2 * math.pi * total) + z**2) / 2
            mean += variance / total * (data[t] - mean)
            variance -= variance**2 / total
    return data + _CREEP * np.arange(_LENGTH), loglik


def _exact(data: Data, key: str) -> float:
    if key == "jumps":
        chances, loglik = np.eye(len(data["moves"]))[0], 0.0
        for y in data["jumps_data"].astype(int):
            chances = chances @ data["moves"] * data["shows"][:, y]
            loglik += math.log(chances.sum())
            chances /= chances.sum()
        return loglik
    gaps = np.isin(range(_LENGTH), _GAPS if key == "gaps" else [])
    loglik = _kalman(data, gaps, data["_surprises"])[1]
    return loglik + (_LENGTH * _OFFSET if key == "tiny" else 0)


def _walk(inputs: Data, offset: float) -> _Model:
    start, pull, noise = (float(inputs[key]) for key in ("start", "pull", "noise"))
    drift = inputs["drift"].tolist()
    constant = offset - math.log(noise * math.sqrt(2 * math.pi))

    def step(x: Any, t: int, rng: Rng) -> Any:
        if isinstance(x, float):  # spares a loop NumPy's overhead
            return pull * x + drift[t] + rng.standard_normal()
        return pull * np.asarray(x) + drift[t] + rng.standard_normal(np.shape(x))

    def log_measure(y: float, x: Any, t: int) -> Any:
        x = x if isinstance(x, float) else np.asarray(x)
        return constant - ((y - _CREEP * t - x) / noise) ** 2 / 2

    return lambda n, rng: start + rng.standard_normal(n), step, log_measure


def _jumps(inputs: Data) -> _Model:
    edges, log_shows = inputs["moves"].cumsum(axis=1)[:, :-1], np.log(inputs["shows"])

    def step(x: Any, t: int, rng: Rng) -> Any:
        return (edges[np.asarray(x, int)] < rng.random((*np.shape(x), 1))).sum(axis=-1)

    def log_measure(y: float, x: Any, t: int) -> Any:
        return log_shows[np.asarray(x, int), int(y)]

    return lambda n, rng: np.zeros(n, int), step, log_measure


def _filter_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def runs(model: _Model, data: Array, count: int) -> list[Array]:
        return [
            numbers(
                solution(*model, data.copy(), _PARTICLES, rng),
                (),
                "one number, the log-likelihood",
            )
            for _ in range(count)
        ]

    initial, step, log_measure = walk = _walk(inputs, 0)
    moved: list[int] = []

    def watched(x: Any, t: int, rng: Rng) -> Any:
        moved.append(np.size(x))
        return step(x, t, rng)

    runs((initial, watched, log_measure), inputs["walk_data"], 1)
    outputs: dict[str, Any] = {
        "worked": sum(moved) > 0,
        "moved": sum(moved),
        "walk": runs(walk, inputs["walk_data"], _RUNS["walk"]),
    }
    # A filter that breaks only on these still earns the marks for the others.
    try:
        outputs["jumps"] = runs(_jumps(inputs), inputs["jumps_data"], _RUNS["jumps"])
    except Malformed:
        outputs["jumps"] = []
    for key, model, data in (
        ("gaps", walk, inputs["gaps_data"]),
        ("tiny", _walk(inputs, _OFFSET), inputs["walk_data"]),
    ):
        try:
            outputs[key] = runs(model, data, _RUNS[key])
        except (Malformed, ArithmeticError, ValueError, IndexError):
            outputs[key] = []
    return outputs


def _unbiased(key: str, claim: str, cause: Cause, weight: float = 1) -> Criterion:
    def test(data: Data, alpha: float) -> None:
        logliks, truth = data[key], _exact(data, key)
        expected = f"log-likelihoods near {truth:.2f}"
        if not len(logliks):
            raise Mismatch(expected, "an infinity, a NaN or an exception")
        # A wide spread must not excuse a wide miss. A correct filter's is about 0.3.
        if abs(np.median(logliks) - truth) > 1.3:
            raise Mismatch(expected, f"a median of {np.median(logliks):.2f}")
        # The log of an unbiased estimate is too low by about half its variance.
        center = truth - logliks.var(ddof=1) / 2
        testing.assert_mean(logliks, center, slack=0.05, alpha=alpha)

    def chart(data: Data) -> charts.Chart:
        return charts.estimates(data[key], _exact(data, key))

    return Criterion(claim, test, cause, weight, chart=chart)


def _walk_cause(data: Data) -> str:
    error = np.median(data["walk"]) - _exact(data, "walk")
    if abs(abs(error) - _LENGTH * math.log(_PARTICLES)) < 2:
        return "This is off by log n at each observation. Average the weights once."
    if abs(np.median(data["walk"]) + _exact(data, "walk")) < 2:
        return "This is minus the log-likelihood."
    counted = _LENGTH
    if len(data["tiny"]):  # each observation that is counted brings the offset once
        counted = round((np.median(data["tiny"]) - np.median(data["walk"])) / _OFFSET)
    if counted == 0:
        return "If you subtract the largest log weight, add it back to the total."
    if counted != _LENGTH:
        return (
            "Each observation must count exactly once. Weights that carry over become "
            "equal when you resample, and those left at the end count too."
        )
    return (
        "Step before every observation, the first included, and count t from 0 for "
        "both step and log_measure. Add the log of the mean weight, not the mean of "
        "the logs. Resample in proportion to the weights, which then become equal; "
        "without resampling they carry over."
    )


def _after_the_first(advice: str) -> Cause:
    def cause(data: Data) -> str:
        error = np.median(data["walk"]) - _exact(data, "walk")
        return advice if abs(error) < 0.5 else "Mend the first model first."

    return cause


def _all_particles(data: Data, alpha: float) -> None:
    if not 0.5 <= data["moved"] / (_PARTICLES * _LENGTH) <= 1.5:
        raise Mismatch(
            f"{_PARTICLES * _LENGTH:,} states passed to step, for n = {_PARTICLES} "
            f"and {_LENGTH} observations",
            f"{data['moved']:,}",
        )


def _precise(data: Data, alpha: float) -> None:
    # A correct filter's is about 0.3, and reaches 0.8 with a chance far below alpha.
    error = math.sqrt(np.mean((data["walk"] - _exact(data, "walk")) ** 2))
    if not error < 0.8:
        raise Mismatch("a root mean square error under 0.8", f"{error:.3g}")


_PARTICLE_FILTER = Exercise(
    "particle-filter",
    "filter_loglik(initial, step, log_measure, data, n, rng)",
    _filter_probe,
    (
        varies("walk"),
        simulated("worked"),
        Criterion(
            "It moves n particles at each observation",
            _all_particles,
            "Use the n that is given, and call step inside the loop. Is the name n "
            "reused for something else?",
            gate=True,
        ),
        _unbiased("walk", "It is right on a model with real states", _walk_cause, 2),
        _unbiased(
            "jumps",
            "It is right on a model with a few states, some of weight zero",
            _after_the_first("A weight of zero counts in the mean, and has no child."),
        ),
        _unbiased(
            "gaps",
            "It is right when observations are missing",
            _after_the_first(
                "At a NaN the state still moves, but nothing is weighted. Any weights "
                "that were carried over are kept, and count at the end."
            ),
        ),
        _unbiased(
            "tiny",
            "It is right when the densities are far too small for exp",
            _after_the_first("Subtract the largest log weight, and add it back after."),
        ),
        Criterion(
            "It is as precise as a filter that resamples",
            _precise,
            "Unless the center is off, use all n particles, and resample them often.",
        ),
    ),
    _filter_setup,
    hidden=lambda rng: _filter_setup(rng, pull=0.7, states=4),
    shortcuts=("particle_filter", "log_likelihood"),
)

EXERCISES = (_LOG_MEAN_EXP, _SYSTEMATIC_RESAMPLE, _PARTICLE_FILTER)
