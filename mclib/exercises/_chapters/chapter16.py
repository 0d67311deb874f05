"""Chapter 16: the likelihood of a POMP model."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ... import testing
from ..._core.arguments import Array, show
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..breakdowns import BREAKDOWN, BROKE_DOWN, case_by_case, naming_breakdowns
from ..criteria import matches, simulated, varies
from ..criteria.diagnosis import passes
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..probing import Malformed, numbers


def _pooling_setup(rng: Rng) -> Arrays:
    # Far below the range of exp, far above it, with two filters that failed, and so
    # far apart that only the largest can be taken out.
    logliks = rng.permuted(np.tile(np.linspace(-1.5, 1.5, 6), (4, 1)), axis=1)
    logliks += rng.uniform(-0.3, 0.3, (4, 6)) + np.c_[[-2000, 1500, -900, -1000]]
    logliks[2, [0, 3]] = -np.inf
    logliks[3, [0, 1, 3, 5]] -= 3000
    return {"logliks": logliks}


def _modest(logliks: Array) -> Array:
    """Shift the first row to near -3, where no exp overflows or underflows."""
    return logliks[:1] - logliks[0].mean().round() - 3


def _pooling_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    rows = np.concatenate([inputs["logliks"], _modest(inputs["logliks"])])
    calls = [partial(solution, logliks) for logliks in rows]
    results = case_by_case(calls, (2,), "two numbers, (estimate, stderr)")
    return {
        "estimate": results[:-1, 0],
        "stderr": results[:-1, 1],
        "modest": results[-1],
    }


def _pooled(logliks: Array) -> Array:
    return special.logsumexp(logliks, axis=1) - math.log(logliks.shape[1])


def _pooled_stderr(logliks: Array) -> Array:
    relative = np.exp(logliks - _pooled(logliks)[:, None])
    return relative.std(axis=1, ddof=1) / math.sqrt(logliks.shape[1])


def _which_row(data: Data, i: int) -> str:
    return f"for {show(data['logliks'][i].round(2))}"


_Formula = Callable[[Array], Array]

_ESTIMATE_MISTAKES: tuple[tuple[str, _Formula], ...] = (
    (
        Slip("This is the log of the sum of the likelihoods, and not of their mean."),
        lambda logs: special.logsumexp(logs, axis=1),
    ),
    (
        Slip(
            "If you take out a constant to keep exp in range, put it back at the end."
        ),
        lambda logs: _pooled(logs) - logs.max(axis=1),
    ),
    (
        Slip("The constant that you took out must be added back, and not subtracted."),
        lambda logs: _pooled(logs) - 2 * logs.max(axis=1),
    ),
    (
        Slip("This is the mean likelihood. Return its log."),
        lambda logs: np.exp(_pooled(logs)),
    ),
    (
        "This is the mean of the logs. It is the likelihoods that are unbiased.",
        lambda logs: logs.mean(axis=1),
    ),
)
_RELATIVE = (
    "Take the standard error of the mean of all the likelihoods, zeros included. The "
    "log turns it into an error relative to that mean."
)
_STDERR_MISTAKES: tuple[tuple[str, _Formula], ...] = (
    (
        Slip("The sample variance divides by one less than the number of values."),
        lambda logs: _pooled_stderr(logs) * math.sqrt(1 - 1 / logs.shape[1]),
    ),
    (
        Slip("This is the spread of one filter, and not of their average."),
        lambda logs: _pooled_stderr(logs) * math.sqrt(logs.shape[1]),
    ),
    (
        Slip("This is a variance. Take its square root."),
        lambda logs: _pooled_stderr(logs) ** 2,
    ),
    (
        Slip(_RELATIVE),
        lambda logs: stats.sem(np.exp(logs - logs.max(axis=1, keepdims=True)), axis=1),
    ),
    (Slip(_RELATIVE), lambda logs: stats.sem(np.exp(logs), axis=1)),
    (
        "This is the standard error of the logs. Take that of the likelihoods.",
        lambda logs: stats.sem(logs, axis=1),
    ),
)


def _pooled_part(
    column: int,
    truth: _Formula,
    mistakes: tuple[tuple[str, _Formula], ...],
    *,
    claim: str,
    otherwise: str,
    rtol: float = 0,
    atol: float = 0,
) -> Criterion:
    """Judge the estimates (column 0), or their standard errors."""
    key = ("estimate", "stderr")[column]

    def predicts_modest(formula: _Formula, data: Data) -> bool:
        predicted = formula(_modest(data["logliks"]))[0]
        return math.isclose(data["modest"][column], predicted, rel_tol=1e-6)

    def known_mistake(data: Data) -> str | None:
        if not predicts_modest(truth, data):
            return next((c for c, f in mistakes if predicts_modest(f, data)), None)
        is_right = np.isclose(data[key], truth(data["logliks"]), rtol=0, atol=1e-5)
        if (
            is_right.tolist() == [True, True, False, True]
            and data[key][2] != BROKE_DOWN
        ):
            return Slip(
                "A filter that gave -inf estimated the likelihood as 0. "
                "It still counts."
            )
        return Slip(
            "It is right for logs near 0, but elsewhere exp overflows or underflows. "
            "Take out a constant first. It must be finite, and must keep every exp "
            "from overflowing, however far apart the logs are."
        )

    exact = matches(
        key,
        lambda data: truth(data["logliks"]),
        claim=claim,
        cause=lambda data: known_mistake(data) or otherwise,
        given=_which_row,
        rtol=rtol,
        atol=atol,
    )
    # The rows lie so far apart that any one of their logs would follow the truth.
    exact = replace(exact, near=lambda data: known_mistake(data) is not None)
    return naming_breakdowns(exact, key, _which_row)


_LOG_MEAN_EXP = Exercise(
    "log-mean-exp",
    "log_mean_exp(logliks)",
    _pooling_probe,
    (
        _pooled_part(
            0,
            _pooled,
            _ESTIMATE_MISTAKES,
            atol=1e-6,
            claim="The estimate is the log of the mean likelihood",
            otherwise="Turn the logs into likelihoods, average them, and take the log.",
        ),
        _pooled_part(
            1,
            _pooled_stderr,
            _STDERR_MISTAKES,
            rtol=1e-5,
            claim="The standard error is that of the delta method",
            otherwise=_RELATIVE,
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

    def picks(units: Array) -> Array:
        calls = (partial(solution, weights * unit, rng) for unit in units)
        return case_by_case(calls, (n,), expected)

    outputs: dict[str, Any] = {"normalized": np.empty((0, n))}
    normalizing = np.full(_CALLS, 1 / weights.sum())
    try:
        outputs["picks"] = picks(_UNITS)
    except (ArithmeticError, IndexError, ValueError):
        outputs["picks"] = np.full((_CALLS, n), BROKE_DOWN)
        outputs["normalized"] = picks(normalizing)
    else:
        if not passes(_rounded_test, {**inputs, **outputs}):
            with suppress(Malformed, ArithmeticError, IndexError, ValueError):
                outputs["normalized"] = picks(normalizing)
    scale = 1 / weights.sum() if len(outputs["normalized"]) else 1
    outputs["integers"] = True
    with suppress(IndexError):  # the other criteria report it
        outputs["integers"] = (
            np.asarray(solution(weights * scale, rng)).dtype.kind != "f"
        )
    return outputs


def _children(data: Data) -> Array:
    """Return the number of copies of each index, with a row for each call."""
    picks, n = data["picks"], len(data["weights"])
    is_index = (picks >= 0) & (picks < n) & (picks == np.floor(picks))
    cells = (picks + n * np.arange(len(picks))[:, None])[is_index].astype(int)
    return np.bincount(cells, minlength=picks.size).reshape(picks.shape)


def _require_indices(data: Data) -> None:
    picks, n = data["picks"], len(data["weights"])
    if (stray := picks[(picks < 0) | (picks >= n) | (picks != np.floor(picks))]).size:
        seen = BREAKDOWN if stray[0] == BROKE_DOWN else f"{stray[0]:.6g}"
        raise Mismatch(f"indices from 0 to {n - 1}", seen)


def _owed(data: Data) -> Array:
    return data["weights"] / data["weights"].mean()


def _rounded_test(data: Data, alpha: float) -> None:
    _require_indices(data)
    owed, children = _owed(data), _children(data)
    if (stray := np.abs(children - owed) >= 1).any():
        call, i = np.argwhere(stray)[0]
        raise Mismatch(
            f"{owed[i]:.2f} copies of index {i}, rounded up or down",
            str(children[call, i]),
        )


def _fair_test(data: Data, alpha: float) -> None:
    _require_indices(data)
    owed, children = _owed(data), _children(data)
    seen = children.mean(axis=0)
    # Hoeffding's bound, for counts that take two neighboring values. Freer counts
    # have failed the other criterion, and get the room that their spread needs.
    width = np.maximum(2 * children.std(axis=0), 1)
    room = width * math.sqrt(math.log(2 * len(owed) / alpha) / (2 * _CALLS))
    if (np.abs(seen - owed) > room).any():
        i = np.argmax(np.abs(seen - owed) / room)
        raise Mismatch(
            f"{owed[i]:.2f} copies of index {i} on average", f"{seen[i]:.2f}"
        )


def _mended_picks(data: Data) -> Iterator[tuple[str, Array]]:
    """Yield each known slip, and what the picks would have been without it."""
    picks, weights = data["picks"], data["weights"]
    n = len(weights)
    for shift in (-1, 1):
        yield "Every index is off by one.", picks + shift
    if (picks >= 0).all() and (picks.sum(axis=1) == n).all() and not (picks % 1).any():
        yield (
            "These are counts of copies. Repeat each index as many times as its count "
            "says.",
            np.array([np.repeat(range(n), row) for row in picks.astype(int)]),
        )
    equal = np.isclose((picks / _UNITS[:, None])[:, :, None], weights)
    if equal.any(axis=2).all():
        yield "These are weights. Return positions in weights.", equal.argmax(axis=2)
    if len(data["normalized"]):
        if passes(_rounded_test, {**data, "picks": picks[_UNITS == 1]}):
            cause = (
                "It fails only when all the weights are tiny. Add nothing to their sum."
            )
        else:
            cause = (
                "It is right only if the weights sum to 1. Divide them by their sum."
            )
        yield cause, data["normalized"]


def _has_an_offset_up_to_one(data: Data) -> bool:
    """Say whether the points are U + k / n, where they should be (U + k) / n."""
    n, edges = len(data["weights"]), np.cumsum(_owed(data))
    offsets = np.linspace(0, n, 1000, endpoint=False)
    predicted = np.searchsorted(edges, offsets[:, None] + np.arange(n))
    # Points past the last edge may be given any index, so the last two are left out.
    means = (
        _children({**data, "picks": picks}).mean(axis=0)[:-2]
        for picks in (data["picks"], predicted)
    )
    return bool(np.abs(np.subtract(*means)).max() < 0.2)


def _resample_slip(data: Data) -> Slip | None:
    for cause, picks in _mended_picks(data):
        if all(
            passes(t, {**data, "picks": picks}) for t in (_fair_test, _rounded_test)
        ):
            return Slip(cause)
    if _has_an_offset_up_to_one(data):
        return Slip("The offset must stay within one gap between two points.")
    return None


def _is_nearly_fair(data: Data) -> bool:
    """Say whether the picks are within a total variation distance of 0.15."""
    # Indices that ignore the sizes of the weights are at a distance of over 0.3.
    owed = _owed(data)
    return any(
        np.minimum(_children({**data, "picks": picks}).mean(axis=0), owed).sum()
        >= 0.85 * owed.sum()
        for picks in (data["picks"], data["normalized"])
        if len(picks)
    )


def _fair_cause(data: Data) -> str:
    if slip := _resample_slip(data):
        return slip
    if (data["picks"] == data["picks"][0]).all():
        return "Every call gives the same indices. The offset is not drawn from rng."
    return (
        "The offset must be uniform over the whole gap between two points, and each "
        "point must go to the weight on whose stretch it falls."
    )


def _rounded_cause(data: Data) -> str:
    if slip := _resample_slip(data):
        return slip
    if _is_nearly_fair(data):
        return "The picks are too free. One uniform must place all the points."
    return "Check the scale of the weights, and whether an index is off by one."


def _integer_test(data: Data, alpha: float) -> None:
    if not data["integers"]:
        raise Mismatch("integers", "floats, which cannot index an array")


_SYSTEMATIC_RESAMPLE = Exercise(
    "systematic-resample",
    "systematic_resample(weights, rng)",
    _resample_probe,
    (
        Criterion(
            "Each index gets its share on average",
            _fair_test,
            _fair_cause,
            near=_is_nearly_fair,
        ),
        # This carries over half of the weight, as it sets systematic resampling apart.
        Criterion(
            "Each index gets its share to within one copy",
            _rounded_test,
            _rounded_cause,
            weight=1.5,
        ),
        Criterion(
            "The indices are integers",
            _integer_test,
            "np.zeros and np.empty make floats unless you give them a dtype.",
            weight=0.25,
            side=True,
        ),
    ),
    _resample_setup,
    shortcuts=("pomp.resample", "ImportanceSample.resample"),
    chart=lambda data: charts.cases(
        _children(data).mean(axis=0), _owed(data), "weight", "mean number of copies"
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

_ONE_NUMBER = "one number, the log-likelihood"
_FILTER_ERRORS = (Malformed, ArithmeticError, ValueError, IndexError)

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


class _WatchedRun:
    """One call of a filter, with a record of how it uses the model."""

    def __init__(
        self, solution: Solution, model: _Model, data: Array, rng: Rng
    ) -> None:
        initial, step, log_measure = model
        self.stepped, self.measured = list[int](), list[int]()  # the values of t
        self.states, self.log_weights = list[Any](), list[Any]()
        self.measures_first = False

        def watched_step(x: Any, t: int, rng: Rng) -> Any:
            self.stepped.append(t)
            self.states.append(copy(x))
            return step(x, t, rng)

        def watched_measure(y: float, x: Any, t: int) -> Any:
            self.measures_first |= not self.stepped
            self.measured.append(t)
            log_weights = log_measure(y, x, t)
            self.log_weights.append(copy(log_weights))
            return log_weights

        watched = initial, watched_step, watched_measure
        call = partial(solution, *watched, data.copy(), _PARTICLES, rng)
        self.result = BROKE_DOWN
        with suppress(*_FILTER_ERRORS):  # the other calls report it
            self.result = float(numbers(call(), (), _ONE_NUMBER))

    def outputs(self) -> dict[str, Any]:
        """Return what the judge needs of the record."""
        states, log_weights = _flat(self.states), _flat(self.log_weights)
        return {
            "worked": bool(self.stepped and self.measured),
            "moved": len(states),
            # The states are continuous, so only resampling makes two of them equal.
            "resampled": len(np.unique(states)) < 0.99 * len(states),
            "watched": self.result,
            "log_weights": log_weights[: _LENGTH * _PARTICLES],
        }

    def is_mistimed(self) -> bool:
        """Say whether t starts at other than 0, or weighing comes before stepping."""
        if not (self.stepped and self.measured):
            return False
        return bool(self.measures_first or self.stepped[0] or self.measured[0])

    def retimed(self, model: _Model) -> _Model:
        """Adapt a model to the filter's timing, so that the two errors cancel."""
        initial, step, log_measure = model
        step_shift, measure_shift = (
            self.measures_first - self.stepped[0],
            -self.measured[0],
        )

        def stepped_initial(n: int, rng: Rng) -> Any:
            return step(initial(n, rng), 0, rng)

        return (
            stepped_initial if self.measures_first else initial,
            lambda x, t, rng: step(x, t + step_shift, rng),
            lambda y, x, t: log_measure(y, x, t + measure_shift),
        )


def _flat(parts: list[Any]) -> Array:
    """Join numbers and arrays into one flat array."""
    try:
        return np.array(parts, float).ravel()
    except ValueError:  # they differ in size
        return np.hstack([np.ravel(part) for part in parts])


def _filter_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    walk = _walk(inputs, 0)
    problems = {
        "walk": (walk, inputs["walk_data"]),
        "jumps": (_jumps(inputs), inputs["jumps_data"]),
        "gaps": (walk, inputs["gaps_data"]),
        "tiny": (_walk(inputs, _OFFSET), inputs["walk_data"]),
    }

    def runs(key: str, adapt: Callable[[_Model], _Model]) -> list[Array]:
        model, data = adapt(problems[key][0]), problems[key][1]
        results = (
            solution(*model, data.copy(), _PARTICLES, rng) for _ in range(_RUNS[key])
        )
        return [numbers(result, (), _ONE_NUMBER) for result in results]

    def runs_or_none(key: str, adapt: Callable[[_Model], _Model]) -> list[Array]:
        try:
            return runs(key, adapt)
        except _FILTER_ERRORS:
            return []

    def as_given(model: _Model) -> _Model:
        return model

    watched = _WatchedRun(solution, *problems["walk"], rng)
    outputs = watched.outputs()
    if watched.is_mistimed():
        outputs |= {
            f"retimed {key}": runs_or_none(key, watched.retimed) for key in _RUNS
        }
    # A filter that breaks down on some of the models is judged by the others.
    first = runs_or_none if outputs.get("retimed walk") else runs
    outputs["walk"] = first("walk", as_given)
    return outputs | {
        key: runs_or_none(key, as_given) for key in ("jumps", "gaps", "tiny")
    }


def _is_unbiased(key: str, data: Data, alpha: float) -> None:
    logliks, truth = data[key], _exact(data, key)
    expected = f"log-likelihoods near {truth:.2f}"
    if not (len(logliks) and np.isfinite(logliks).all()):
        raise Mismatch(expected, BREAKDOWN)
    # A wide spread must not excuse a wide miss. A correct filter's is about 0.3.
    if abs(np.median(logliks) - truth) > 1.3:
        raise Mismatch(expected, f"a median of {np.median(logliks):.2f}")
    # The log of an unbiased estimate is too low by about half its variance.
    center = truth - logliks.var(ddof=1) / 2
    testing.assert_mean(logliks, center, slack=0.05, alpha=alpha)


def _precise(data: Data, alpha: float) -> None:
    expected = "a root mean square error under 0.8"
    if not len(data["walk"]):
        raise Mismatch(expected, BREAKDOWN)
    # A correct filter's is about 0.3, and reaches 0.8 with a chance far below alpha.
    error = math.sqrt(np.mean((data["walk"] - _exact(data, "walk")) ** 2))
    if not error < 0.8:
        raise Mismatch(expected, f"{error:.3g}")


def _all_particles(data: Data, alpha: float) -> None:
    if not 0.5 <= data["moved"] / (_PARTICLES * _LENGTH) <= 1.5:
        raise Mismatch(
            f"{_PARTICLES * _LENGTH:,} states passed to step, for n = {_PARTICLES} "
            f"and {_LENGTH} observations",
            f"{data['moved']:,}",
        )


def _resamples(data: Data, alpha: float) -> None:
    if not data["resampled"]:
        raise Mismatch("copies of some particles among those passed to step", "none")


def _uses_the_model(data: Data, alpha: float) -> None:
    if not data["worked"]:
        raise Mismatch("calls of step and of log_measure", "that one is never called")


def _varies_if_it_runs(data: Data, alpha: float) -> None:
    if len(data["walk"]):
        varies("walk").test(data, alpha)


def _error(data: Data, key: str) -> float:
    """Return the error of the median log-likelihood on one of the models."""
    return (
        float(np.median(data[key])) - _exact(data, key) if len(data[key]) else math.inf
    )


def _observations_counted(data: Data) -> int | None:
    """Count the observations in the total. In the tiny model each brings the offset."""
    if not (len(data["tiny"]) and len(data["walk"])):
        return None
    return round(float(np.median(data["tiny"]) - np.median(data["walk"])) / _OFFSET)


def _mended_logliks(data: Data) -> Iterator[tuple[str, Data]]:
    """Yield each known slip, and what the results would have been without it."""
    if "retimed walk" in data:
        yield (
            "Step before every observation, the first included, and count t from 0 for "
            "both step and log_measure.",
            {key: data[f"retimed {key}"] for key in _RUNS},
        )
    observed = dict.fromkeys(_RUNS, _LENGTH) | {"gaps": _LENGTH - len(_GAPS)}
    for sign in (-1, 1):
        yield (
            "This is off by log n at each observation. Average the weights once.",
            {k: data[k] + sign * observed[k] * math.log(_PARTICLES) for k in _RUNS},
        )
    yield "This is minus the log-likelihood.", {k: -data[k] for k in _RUNS}
    yield "This is the likelihood. Return its log.", {k: np.log(data[k]) for k in _RUNS}


def _slip_in_the_total(data: Data) -> Slip | None:
    """Name the wrong formula that gives the watched result from its log weights."""
    if data["log_weights"].size != _LENGTH * _PARTICLES or not data["resampled"]:
        return None
    log_weights = data["log_weights"].reshape(_LENGTH, _PARTICLES)
    terms = _pooled(log_weights)
    if abs(terms.sum() - _exact(data, "walk")) > 2:  # the right formula must work
        return None
    each_once = "Add up the terms of all the observations, each exactly once."
    suspects = (
        (
            "If you subtract the largest log weight, add it back to the total.",
            [terms.sum() - log_weights.max(axis=1).sum()],
        ),
        (
            "Add the log of the mean weight, not the mean of the logs.",
            [log_weights.mean(axis=1).sum()],
        ),
        (each_once, [terms[-1], terms.mean(), terms[1:].sum(), terms[:-1].sum()]),
        (
            "Take the mean of the weights before you divide them by their sum.",
            [-_LENGTH * math.log(_PARTICLES)],
        ),
    )
    found = (c for c, totals in suspects if np.isclose(data["watched"], totals).any())
    return next(map(Slip, found), None)


def _filter_cause(test: Callable[[Data, float], None], advice: str, data: Data) -> str:
    """Explain a failed test, with ``advice`` if the first model gives no trouble."""
    for cause, mended in _mended_logliks(data):
        if passes(partial(_is_unbiased, "walk"), {**data, **mended}):
            return Slip(cause) if passes(test, {**data, **mended}) else advice
    if slip := _slip_in_the_total(data):
        return slip
    particles = data["moved"] / _LENGTH
    if (
        particles < _PARTICLES / 2
        and data["resampled"]
        and abs(_error(data, "walk")) < 3
    ):
        return Slip(_USE_N)
    if not data["resampled"]:
        return _RESAMPLE
    if abs(_error(data, "walk")) < 0.5:
        return advice
    if _observations_counted(data) not in (None, _LENGTH):
        return (
            "Each observation must count exactly once. Weights that carry over become "
            "equal when you resample, and those left at the end count too."
        )
    return _FILTER_ADVICE


def _follows_the_likelihood(data: Data) -> bool:
    """Say whether the results sum over the data, or are close for two models."""
    counted = _observations_counted(data)
    is_a_sum = counted is not None and _LENGTH / 2 <= counted <= _LENGTH
    return is_a_sum or all(abs(_error(data, key)) < 5 for key in ("walk", "jumps"))


def _unbiased(key: str, claim: str, advice: str, weight: float = 1) -> Criterion:
    def chart(data: Data) -> charts.Chart:
        results = data[key] if len(data[key]) else data[f"retimed {key}"]
        return charts.estimates(results, _exact(data, key))

    test = partial(_is_unbiased, key)
    cause = partial(_filter_cause, test, advice)
    return Criterion(
        claim, test, cause, weight, near=_follows_the_likelihood, chart=chart
    )


_USE_N = (
    "Use the n that is given, and call step inside the loop. Is the name n reused for "
    "something else?"
)
_RESAMPLE = (
    "Without resampling, a few particles soon carry all the weight. Draw the particles "
    "in proportion to their weights, and pass those that are drawn to step."
)
_FILTER_ADVICE = (
    "At each observation, step, weigh, and add the log of the mean weight. Resample in "
    "proportion to the weights, which then become equal; without resampling they carry "
    "over, and count at the end."
)

_PARTICLE_FILTER = Exercise(
    "particle-filter",
    "filter_loglik(initial, step, log_measure, data, n, rng)",
    _filter_probe,
    (
        replace(
            simulated("worked"),
            test=_uses_the_model,
            cause="A guess is not an estimate. Move the particles with step, and "
            "weigh them with log_measure.",
        ),
        replace(varies("walk"), test=_varies_if_it_runs),
        _unbiased("walk", "It is right on a model with real states", _FILTER_ADVICE, 2),
        _unbiased(
            "jumps",
            "It is right on a model with a few states, some of weight zero",
            "A weight of zero counts in the mean, and has no child.",
        ),
        _unbiased(
            "gaps",
            "It is right when observations are missing",
            "At a NaN the state still moves, but nothing is weighted. Any weights "
            "that were carried over are kept, and count at the end.",
        ),
        _unbiased(
            "tiny",
            "It is right when the densities are far too small for exp",
            "Subtract the largest log weight, and add it back after.",
        ),
        Criterion(
            "It is as precise as a filter that resamples",
            _precise,
            partial(
                _filter_cause, _precise, "Use all n particles, and resample them often."
            ),
            side=True,
        ),
        Criterion(
            "It moves n particles at each observation",
            _all_particles,
            _USE_N,
            weight=0.5,
            side=True,
        ),
        Criterion(
            "It resamples the particles",
            _resamples,
            _RESAMPLE,
            weight=0.5,
            side=True,
            essential=True,
        ),
    ),
    _filter_setup,
    hidden=lambda rng: _filter_setup(rng, pull=0.7, states=4),
    shortcuts=("particle_filter", "log_likelihood", "pomp.kalman_filter"),
)

EXERCISES = (_LOG_MEAN_EXP, _SYSTEMATIC_RESAMPLE, _PARTICLE_FILTER)
