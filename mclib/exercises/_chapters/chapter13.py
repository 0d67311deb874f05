"""Chapter 13: Bayesian inference."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from ..added_noise import only_sums_draws
from ..criteria import centered, honest, matches, simulated, stderr_ratio, varies
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..nonfinite import numbers_or_infinity, requiring_finite
from ..probing import Malformed, numbers, replicate
from ..shortcuts import CHAINS, INTEGRALS, SAMPLERS

_FLIGHTS = (1, 2, 3, 5) * 2
"""How many flights there are in each case of ``any-distress``."""


def _flights_setup(rng: Rng) -> Arrays:
    a = rng.normal(rng.uniform(-2, -1), 1.2, 250)
    b = rng.normal(rng.uniform(-0.3, -0.2), 0.08, 250) + 0.05 * (a - a.mean())
    warm, cold = rng.uniform(71, 78, (4, 5)), rng.uniform(62, 69, (4, 5))
    return {"draws": np.column_stack([a, b]), "temperatures": [*warm, *cold]}


def _schedules(data: Data) -> list[Array]:
    """Return the temperatures of the flights in each case."""
    return [t[:k].copy() for t, k in zip(data["temperatures"], _FLIGHTS, strict=True)]


def _flights_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    draws, expected = inputs["draws"], "one number, a probability"
    results = [solution(draws.copy(), t) for t in _schedules(inputs)]
    per_draw = isinstance(results[0], list | np.ndarray) and (
        np.array(results[0], object).size == len(draws)
    )
    shape = (len(draws),) if per_draw else ()
    chance = [numbers(result, shape, expected).mean() for result in results]
    return {"chance": chance, "per_draw": per_draw}


def _at_least_one(risks: Array) -> float:
    return float(1 - np.prod(1 - risks, axis=1).mean())


def _chances(
    data: Data,
    combine: Callable[[Array], float] = _at_least_one,
    draws: Array | None = None,
    origin: float = 70,
) -> Array:
    """Combine each case's risks, which have a row per draw and a column per flight."""
    a, b = (data["draws"] if draws is None else draws).T[:, :, None]
    risks = (special.expit(a + b * (t - origin)) for t in _schedules(data))
    return np.array([combine(case) for case in risks])


def _gives(data: Data, chances: Array) -> bool:
    return np.allclose(data["chance"], chances, rtol=1e-4, atol=0)


def _uses_the_mean_draw(data: Data) -> bool:
    return _gives(data, _chances(data, draws=data["draws"].mean(axis=0, keepdims=True)))


def _averages_last(data: Data, alpha: float) -> None:
    expected = "the average of the chances that the draws give"
    if data["per_draw"]:
        raise Mismatch(expected, "one number for each draw")
    if _uses_the_mean_draw(data):
        raise Mismatch(expected, "the chance at the mean of the draws")


def _flights_cause(data: Data) -> str:
    if _uses_the_mean_draw(data):
        return Slip(
            "This is the chance at the mean of the draws, which ignores how uncertain "
            "the parameters are. Average last."
        )
    mistakes = {
        "This treats the flights as independent. They are so only once a and b are "
        "given, since they share them.": _chances(
            data, lambda risks: _at_least_one(risks.mean(axis=0, keepdims=True))
        ),
        "This is the expected number of flights with distress. Chances add only for "
        "events that exclude each other.": _chances(
            data, lambda risks: risks.sum(axis=1).mean()
        ),
        "This is the chance that every flight has distress.": (
            _chances(data, lambda risks: risks.prod(axis=1).mean())
        ),
        "This is the chance that no flight has distress.": 1 - _chances(data),
        "The log odds have the wrong sign. Higher odds mean more distress.": (
            _chances(data, draws=-data["draws"])
        ),
        "The slope has the wrong sign. It multiplies T - 70.": (
            _chances(data, draws=data["draws"] * [1, -1])
        ),
        "The temperature must be measured from 70.": _chances(data, origin=0),
    }
    for cause, values in mistakes.items():
        if _gives(data, values):
            return Slip(cause)
    return (
        "Work out the chance for one draw, without simulating, and then average. Is "
        "the temperature measured from 70?"
    )


def _flights_near(data: Data) -> bool:
    # The cases with one flight are right whatever the rule for combining flights.
    seen, truth, single = data["chance"], _chances(data), np.equal(_FLIGHTS, 1)
    return np.allclose(seen, truth, rtol=0, atol=0.08) or np.allclose(
        seen[single], truth[single], rtol=1e-4
    )


_ANY_DISTRESS = Exercise(
    "any-distress",
    "any_distress(draws, temperatures)",
    _flights_probe,
    (
        replace(
            matches(
                "chance",
                _chances,
                rtol=1e-5,
                claim="It is the predictive chance of at least one distress",
                cause=_flights_cause,
                given=lambda data, i: (
                    f"for temperatures of {_schedules(data)[i].round(1)}"
                ),
            ),
            near=_flights_near,
        ),
        Criterion(
            "It averages over the draws",
            _averages_last,
            Slip(
                "Find the chance for each draw, and return one number, their average."
            ),
            weight=0.25,
            side=True,
            essential=True,
        ),
    ),
    _flights_setup,
)


def _logistic_setup(rng: Rng) -> Arrays:
    trials = rng.integers(2, 9, 12)
    return {
        "X": np.column_stack([np.ones(12), rng.normal(size=(12, 2))]),
        "trials": trials,
        # The first two rows hold the edge cases: no successes, and nothing else.
        "successes": np.r_[0, trials[1], rng.integers(1, trials[2:])],
        "prior_sd": rng.uniform(2, 4),
        "near": rng.uniform(-1, 1, (12, 3)),
        # Past 37 a chance rounds to 1, past 710 exp overflows, and past 745 a chance
        # rounds to 0.
        "far": rng.uniform(-1, 1, (4, 3)) + np.outer([50, -50, 900, -900], [1, 0, 0]),
    }


def _logistic_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def at(beta: Array) -> Array:
        table = (inputs[key].copy() for key in ("X", "successes", "trials"))
        result = solution(beta.copy(), *table, float(inputs["prior_sd"]))
        return numbers(result, (), "one number, the log posterior")

    origin = at(np.zeros(3))
    near = [at(beta) - origin for beta in inputs["near"]]
    # A formula that breaks down only far out still earns the marks for near 0.
    try:
        far, broke = [at(beta) - origin for beta in inputs["far"]], False
    except (Malformed, ArithmeticError, ValueError):  # math.log(0) is a ValueError
        far, broke = [0 * origin for _ in inputs["far"]], True
    return {"near_rise": near, "far_rise": far, "broke": broke}


def _logistic_terms(data: Data, key: str) -> tuple[Array, Array, Array]:
    """Return what successes, failures and the prior add, from 0 to each point."""
    eta = data[key] @ data["X"].T
    return (
        (special.log_expit(eta) + math.log(2)) @ data["successes"],
        (special.log_expit(-eta) + math.log(2)) @ (data["trials"] - data["successes"]),
        -np.sum(data[key] ** 2, axis=1) / (2 * data["prior_sd"] ** 2),
    )


def _logistic_cause(data: Data) -> str:
    successes, failures, prior = _logistic_terms(data, "near")
    seen = data["near_rise"]
    eta, all_trials = data["near"] @ data["X"].T, data["trials"]
    log_chance, log_opposite = (special.log_expit(e) + math.log(2) for e in (eta, -eta))
    slips = {
        "This is minus the log posterior, as a minimizer would want it.": -(
            successes + failures + prior
        ),
        "This is the log likelihood. The prior is missing.": successes + failures,
        "Add the rows' log likelihoods. This is their average.": (successes + failures)
        / len(data["X"])
        + prior,
        "The log likelihood has the wrong sign.": prior - successes - failures,
        "The failures are left out. How many failures does a row have?": successes
        + prior,
        "This takes each row for one trial. How many failures does a row have?": (
            successes + log_opposite @ (1 - data["successes"]) + prior
        ),
        "This counts every trial as a failure. How many failures does a row have?": (
            successes + log_opposite @ all_trials + prior
        ),
        "The log odds have the wrong sign. Higher odds mean more successes.": (
            log_opposite @ data["successes"]
            + log_chance @ (all_trials - data["successes"])
            + prior
        ),
    }
    for cause, predicted in slips.items():
        if np.allclose(seen, predicted):
            return Slip(cause)
    rest, squares = seen - successes - failures, data["near"] ** 2
    if np.ptp(rest / prior) < 1e-4:
        return Slip(
            "The likelihood is right. Check the sign and the variance in the prior."
        )
    if np.allclose(squares @ np.linalg.lstsq(squares, rest, rcond=None)[0], rest):
        return Slip(
            "The likelihood is right. Does every coordinate get the same prior?"
        )
    return (
        "Each success adds the log of its chance, and each failure the log of the "
        "opposite chance. How many failures does a row have?"
    )


def _logistic_near(data: Data) -> bool:
    """Say whether the results follow the truth, and its linear part too."""
    both = np.column_stack([data["near_rise"], sum(_logistic_terms(data, "near"))])
    # The quadratic part can be so large that the prior alone follows the truth.
    beta = data["near"]
    products = (beta[:, :, None] * beta[:, None, :]).reshape(len(beta), -1)
    rest = np.round(both - products @ np.linalg.lstsq(products, both, rcond=None)[0], 6)
    return all(np.corrcoef(pair.T)[0, 1] > 0.96 for pair in (both, rest))


def _far_test(data: Data, alpha: float) -> None:
    if data["broke"]:
        raise Mismatch(
            "a finite number for log odds as large as ±1,000",
            "an infinity, a NaN or an overflow",
        )
    expected = sum(_logistic_terms(data, "far"), np.zeros(len(data["far"])))
    for beta, seen, truth in zip(data["far"], data["far_rise"], expected, strict=True):
        if not math.isclose(seen, truth, rel_tol=1e-8):
            raise Mismatch(
                f"{truth:.10g} as the change from 0 to {beta.round(2).tolist()}",
                f"{seen:.10g}",
            )


def _far_cause(data: Data) -> str:
    if not np.allclose(data["near_rise"], sum(_logistic_terms(data, "near"))):
        cause = "Mend the values near 0 first."
        same_slip = isinstance(_logistic_cause(data), Slip) and not data["broke"]
        return Slip(cause) if same_slip else cause
    return Slip(
        "A chance that was rounded, clipped or padded has lost its logarithm, and exp "
        "overflows past 710. Go from the log odds to the log of the chance without "
        "forming the chance."
    )


_LOGISTIC_POSTERIOR = Exercise(
    "logistic-posterior",
    "logistic_posterior(beta, X, successes, trials, prior_sd)",
    _logistic_probe,
    (
        replace(
            matches(
                "near_rise",
                lambda data: sum(_logistic_terms(data, "near")),
                atol=1e-6,
                claim="It is the log posterior, up to a constant",
                cause=_logistic_cause,
                given=lambda data, i: (
                    f"as the change from 0 to {data['near'][i].round(2)}"
                ),
            ),
            near=_logistic_near,
        ),
        Criterion("It stays right when the log odds are huge", _far_test, _far_cause),
    ),
    _logistic_setup,
)


def _interval_setup(rng: Rng) -> Arrays:
    low = rng.uniform(1, 3)
    return {
        "ends": [low, low + rng.uniform(2, 5)],
        "shape": rng.uniform(2, 4),
        "u": np.array([1, -1, 3, -3, 8, -8]) + rng.uniform(-0.4, 0.4, 6),
    }


def _interval_log_f(x: Any, data: Data) -> Any:
    """A gamma density, which the exercise cuts down to its interval."""
    return data["shape"] * np.log(x) - x


def _interval_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    low, high = inputs["ends"].tolist()

    points: list[float] = []

    def log_f(x: Any) -> Any:
        points.extend(np.ravel(x).tolist())
        return _interval_log_f(x, inputs)

    def at(u: float) -> Array:
        try:
            result = solution(log_f, u, low, high)
        except ValueError:  # as from the math.log of a negative number
            if not points:
                raise
            result = math.inf
        if isinstance(result, float) and not math.isfinite(result):
            return np.array(math.inf)
        return numbers(result, (), "one number, the log density of u")

    origin = at(0.0)
    rise = np.array([at(u) - origin for u in inputs["u"].tolist()])
    right_points = low + (high - low) * special.expit(inputs["u"])
    return {
        "rise": np.where(np.isfinite(rise), rise, np.inf),
        "right_points": np.isclose(right_points[:, None], points).any(axis=1).all(),
    }


def _interval_terms(data: Data) -> tuple[Array, Array]:
    """Return what the density and the Jacobian add, from 0 to each point."""
    (low, high), u = data["ends"], data["u"]
    x = low + (high - low) * special.expit(u)
    rise = _interval_log_f(x, data) - _interval_log_f((low + high) / 2, data)
    return rise, -2 * np.log(np.cosh(u / 2))


def _has_a_jacobian(data: Data, alpha: float) -> None:
    if np.allclose(data["rise"], _interval_terms(data)[0], rtol=0, atol=1e-4):
        raise Mismatch("log_f(x) plus the log of a Jacobian", "log_f(x) alone")


def _interval_cause(data: Data) -> str:
    rise, jacobian = _interval_terms(data)
    if np.isinf(data["rise"]).any():
        if data["right_points"]:
            return (
                "The derivative of x seems to be zero or negative. Remember that low "
                "and high need not be 0 and 1."
            )
        return (
            "log_f expects the x that belongs to u. That x lies between low and high, "
            "which need not be 0 and 1."
        )
    u, (low, high) = data["u"], data["ends"]
    slope = stats.logistic.pdf(u) - 0.25
    no_log = "You are adding logarithms, so take the log of the derivative."
    one_factor = "The derivative has two factors, and one of them is missing."
    mistakes = [
        ("This is the density of x, read at a new place. The Jacobian is missing.", 0),
        (
            "The Jacobian is upside down. Which variable is differentiated by which?",
            -jacobian,
        ),
        ("That is the Jacobian of the log transform, and this map is another.", u),
        (no_log, slope),
        (no_log, (high - low) * slope),
        (one_factor, special.log_expit(u) + math.log(2)),
        (one_factor, special.log_expit(-u) + math.log(2)),
    ]
    for cause, added in mistakes:
        if np.allclose(data["rise"], rise + added):
            return Slip(cause)
    on_unit_interval = _interval_log_f(special.expit(u), data) - _interval_log_f(
        0.5, data
    )
    if np.allclose(data["rise"], on_unit_interval + jacobian):
        return Slip("Evaluate log_f at the x that belongs to u, between low and high.")
    return (
        "Evaluate log_f at the x that belongs to u. Then differentiate x with respect "
        "to u, and remember that you are adding logarithms."
    )


_LOGIT_SCALE = Exercise(
    "logit-scale",
    "logit_scale(log_f, u, low, high)",
    _interval_probe,
    (
        requiring_finite(
            "rise",
            replace(
                matches(
                    "rise",
                    lambda data: sum(_interval_terms(data)),
                    atol=1e-4,  # enough for a numerical derivative
                    claim="It is the log density of u, up to a constant",
                    cause=_interval_cause,
                    given=lambda data, i: (
                        f"as the change from u = 0 to {data['u'][i]:.2f}"
                    ),
                ),
                near=lambda data: bool(data["right_points"]),
            ),
        ),
        Criterion(
            "It allows for the change of variable",
            _has_a_jacobian,
            _interval_cause,
            weight=0.2,
            side=True,
            essential=True,
        ),
    ),
    _interval_setup,
)


_N = 1500
"""The only ``n`` that the statement names, so a solution's batches may rely on it."""

_HUGE_CONSTANT = -2000

_STRETCH = 1.5
"""A few runs get a posterior that is stretched by this factor. They show whether wrong
estimates follow the posterior, and need not be right."""


def _mean_setup(rng: Rng) -> Arrays:
    # The posterior is that of scale * G ** (1 / power), with G a gamma variable. It
    # rises about linearly from 0, so a chain that mishandles that wall is biased.
    # With a peak at 1, the standard error of log x would pass for that of x.
    power, peak = rng.uniform(1.8, 2), rng.uniform(1.95, 2.2)
    shape = rng.uniform(1.9, 2.1) / power
    scale = peak / (shape - 1 / power) ** (1 / power)
    return {"shape": shape, "power": power, "scale": scale}


def _log_posterior(
    data: Data, constant: float, stretch: float = 1
) -> Callable[[Any], Any]:
    shape, power, scale = (float(data[key]) for key in ("shape", "power", "scale"))
    scale *= stretch

    def log_f(x: Any) -> Any:
        if isinstance(x, float) and 0 < x < 1e100:  # spares a loop NumPy's overhead
            return (shape * power - 1) * math.log(x) - (x / scale) ** power + constant
        x = np.asarray(x, dtype=float)
        values = (shape * power - 1) * np.log(x) - (x / scale) ** power + constant
        return np.where((x > 0) & (x < np.inf), values, -np.inf)[()]

    return log_f


def _mean_runs(solution: Solution, inputs: Data, constant: float, rng: Rng) -> Data:
    log_f, points = _log_posterior(inputs, constant), list[int]()

    def watched(x: Any) -> Any:
        points.append(np.size(x))
        return log_f(x)

    same_stream = deepcopy(rng)
    first = replicate(lambda: solution(watched, _N, rng), 1)
    runs = replicate(lambda: solution(log_f, _N, rng), 179)
    call = partial(
        solution, _log_posterior(inputs, constant, _STRETCH), _N, same_stream
    )
    return {
        "runs": np.vstack([first, runs]),
        "worked": np.array(
            sum(points) >= _N / 10
            and not only_sums_draws(partial(solution, log_f), _N, rng)
        ),
        "stretched": np.array([numbers_or_infinity(call, (2,))[0] for _ in range(8)]),
        "needs_small_constant": np.array(False),
    }


def _is_plausible(found: Data, inputs: Data, error: float) -> bool:
    """Say whether the estimates vary a little, and their median is about right."""
    values = found["runs"][:, 0]
    close = abs(np.median(values) / _moment(inputs, 1) - 1) < error
    return bool(close and 0 < stats.iqr(values) < _posterior_sd(inputs))


def _mean_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def without_constant() -> Arrays | None:
        """Try again, for a solution that forms the density and so underflows."""
        found = _mean_runs(solution, inputs, 0, rng)
        works = _is_plausible(found, inputs, 0.05)
        return {**found, "needs_small_constant": True} if works else None

    try:
        found = _mean_runs(solution, inputs, _HUGE_CONSTANT, rng)
    except (Malformed, ArithmeticError, ValueError):
        if mended := without_constant():
            return mended
        raise
    if _is_plausible(found, inputs, 0.25):
        return found
    return without_constant() or found


def _moment(data: Data, order: int) -> float:
    rising = special.poch(data["shape"], order / data["power"])
    return float(data["scale"] ** order * rising)


def _posterior_sd(data: Data) -> float:
    return math.sqrt(_moment(data, 2) - _moment(data, 1) ** 2)


def _depends_on_log_f(data: Data, alpha: float) -> None:
    # The stretched runs use the same random numbers as the first of the others.
    stretched = data["stretched"]
    if np.allclose(stretched, data["runs"][: len(stretched), 0], rtol=0.03, atol=0):
        raise Mismatch(
            "other estimates for another posterior",
            "nearly the same ones, from the same seed",
        )


def _any_constant(data: Data, alpha: float) -> None:
    if data["needs_small_constant"]:
        raise Mismatch(
            f"the same results when {_HUGE_CONSTANT:,} is added to log_f",
            "a breakdown. The other criteria were tested without that constant",
        )


def _is_about(values: Array, predicted: float, error: float) -> bool:
    """Say whether the mean is surely within a relative error of a prediction."""
    margin = 2 * values.std() / math.sqrt(len(values))
    return bool(abs(values.mean() - predicted) + margin <= error * abs(predicted))


def _mean_near(data: Data) -> bool:
    # The statement gives the peak, so a guess could be near one posterior's mean.
    values = data["runs"][:, 0]
    follows = _is_about(data["stretched"], _STRETCH * values.mean(), 0.2)
    return follows and _is_about(values, _moment(data, 1), 0.4)


def _mean_cause(data: Data) -> str:
    mean_log = np.log(data["scale"]) + special.digamma(data["shape"]) / data["power"]
    of_logs = (
        "This is near what an average of log x gives. Transform each state back before "
        "you average. If you do, check the weights or the rule for accepting a step."
    )
    scaling = [
        (
            "This is near the mean under f(x) / x. Is a Jacobian missing?",
            1 / _moment(data, -1),
        ),
        (
            "This is near the mean under x f(x). Is there a Jacobian too many?",
            _moment(data, 2) / _moment(data, 1),
        ),
        (of_logs, math.exp(mean_log)),
    ]
    # Each mistake predicts the mean for the posterior, and for the stretched one.
    slips = [(cause, mean, _STRETCH * mean) for cause, mean in scaling]
    slips.append((of_logs, mean_log, mean_log + math.log(_STRETCH)))
    for cause, mean, stretched in slips:
        if _is_about(data["runs"][:, 0], mean, 0.05) and _is_about(
            data["stretched"], stretched, 0.2
        ):
            return Slip(cause)
    return (
        "Check the acceptance ratio or the weights, and any Jacobian. In a chain, a "
        "rejected step counts its state again, a proposal below 0 is rejected and not "
        "drawn again, and a distant start needs a burn-in."
    )


_POSTERIOR_SPREAD = Slip(
    "This is the posterior's standard deviation, not the Monte Carlo error."
)


def _reports_posterior_spread(data: Data) -> bool:
    return bool(abs(np.median(data["runs"][:, 1]) / _posterior_sd(data) - 1) < 0.2)


def _stderr_cause(data: Data) -> str:
    if _reports_posterior_spread(data):
        return _POSTERIOR_SPREAD
    if stderr_ratio(data, "runs") < 1:
        return (
            "The states of a chain are correlated, so they are worth fewer "
            "independent draws. Any batches must be long enough to allow for that. "
            "And the spread must be that of x itself, not of log x."
        )
    return "Divide the spread of the independent pieces by the root of their number."


def _informative(data: Data, alpha: float) -> None:
    if not (seen := np.median(data["runs"][:, 1])) < _posterior_sd(data) / 2:
        raise Mismatch(
            f"a standard error under {_posterior_sd(data) / 2:.2g}", f"{seen:.2g}"
        )


def _informative_cause(data: Data) -> str:
    if _reports_posterior_spread(data):
        return _POSTERIOR_SPREAD
    return "Report the error of the average, and use all of the run in it."


_POSTERIOR_MEAN = Exercise(
    "posterior-mean",
    "posterior_mean(log_f, n, rng)",
    _mean_probe,
    (
        replace(
            varies("runs", column=0),
            cause="Either the function does not draw from the rng that it is given, "
            "or its chain never moves, as happens when exp(log_f) underflows to 0.",
        ),
        Criterion(
            "The estimate depends on log_f",
            _depends_on_log_f,
            "The values of log_f must decide the weights, or which steps are accepted. "
            "A result that ignores them is not an estimate.",
            gate=True,
        ),
        simulated("worked"),
        replace(
            centered(
                "runs",
                truth=lambda data: _moment(data, 1),
                cause=_mean_cause,
                max_stderr=lambda data: _posterior_sd(data) / 2,
            ),
            near=_mean_near,
        ),
        honest("runs", cause=_stderr_cause),
        Criterion(
            "The standard error is under half the posterior's standard deviation",
            _informative,
            _informative_cause,
            weight=0.5,
            side=True,
        ),
        Criterion(
            "It is right when log_f has a huge constant",
            _any_constant,
            Slip(
                "exp(log_f) underflows to 0. Stay in log space until the constant "
                "has canceled."
            ),
            weight=0.5,
            side=True,
        ),
    ),
    _mean_setup,
    shortcuts=(*CHAINS, "pmmh", *INTEGRALS, *SAMPLERS),
)

EXERCISES = (_ANY_DISTRESS, _LOGISTIC_POSTERIOR, _LOGIT_SCALE, _POSTERIOR_MEAN)
