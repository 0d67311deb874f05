"""Chapter 13: Bayesian inference."""

import dataclasses
import math
from typing import Any

import numpy as np
from scipy import special

from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from ..criteria import centered, honest, matches, simulated, stderr_ratio, varies
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import Malformed, numbers, replicate
from ..shortcuts import CHAINS, INTEGRALS, SAMPLERS

_FLIGHTS = (1, 2, 3, 5)
"""How many flights there are in each case of ``any-distress``."""


def _flights_setup(rng: Rng) -> Arrays:
    a = rng.normal(rng.uniform(-2, -1), 1.2, 500)
    b = rng.normal(rng.uniform(-0.3, -0.2), 0.08, 500) + 0.05 * (a - a.mean())
    return {
        "draws": np.column_stack([a, b]),
        "temperatures": rng.uniform(71, 78, max(_FLIGHTS)),
    }


def _flights_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    draws, temperatures = inputs["draws"], inputs["temperatures"]
    results = [solution(draws.copy(), temperatures[:k].copy()) for k in _FLIGHTS]
    return {"chance": [numbers(r, (), "one number, a probability") for r in results]}


def _risks(draws: Array, data: Data) -> Array:
    return special.expit(draws[:, :1] + draws[:, 1:] * (data["temperatures"] - 70))


def _at_least_one(risks: Array) -> Array:
    return 1 - np.cumprod(1 - risks, axis=1).mean(axis=0)[np.subtract(_FLIGHTS, 1)]


def _flights_cause(data: Data) -> str:
    draws, cases = data["draws"], np.subtract(_FLIGHTS, 1)
    risks = _risks(draws, data)
    mistakes = {
        "This is the chance at the mean of the draws, which ignores how uncertain "
        "the parameters are. Average last.": _at_least_one(
            _risks(draws.mean(axis=0, keepdims=True), data)
        ),
        "This treats the flights as independent. They are so only once a and b are "
        "given, since they share them.": _at_least_one(
            risks.mean(axis=0, keepdims=True)
        ),
        "This is the expected number of flights with distress. Chances add only for "
        "events that exclude each other.": risks.mean(axis=0).cumsum()[cases],
        "This is the chance that every flight has distress.": (
            risks.cumprod(axis=1).mean(axis=0)[cases]
        ),
        "This is the chance that no flight has distress.": 1 - _at_least_one(risks),
        "The log odds have the wrong sign. Higher odds mean more distress.": (
            _at_least_one(1 - risks)
        ),
    }
    for cause, values in mistakes.items():
        if np.allclose(data["chance"], values, rtol=1e-4):
            return cause
    return (
        "Work out the chance for one draw, without simulating, and then average. Is "
        "the temperature measured from 70?"
    )


_ANY_DISTRESS = Exercise(
    "any-distress",
    "any_distress(draws, temperatures)",
    _flights_probe,
    (
        matches(
            "chance",
            lambda data: _at_least_one(_risks(data["draws"], data)),
            rtol=1e-5,
            claim="It is the predictive chance of at least one distress",
            cause=_flights_cause,
            given=lambda data, i: f"for {_FLIGHTS[i]} flight{'s' * (i > 0)}",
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
        "near": rng.uniform(-1, 1, (6, 3)),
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
    except (Malformed, OverflowError):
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
    if np.allclose(seen, -(successes + failures + prior)):
        return "This is minus the log posterior, as a minimizer would want it."
    if np.allclose(seen, successes + failures):
        return "This is the log likelihood. The prior is missing."
    if np.allclose(seen, (successes + failures) / len(data["X"]) + prior):
        return "Add the rows' log likelihoods. This is their average."
    rest, squares = seen - successes - failures, data["near"] ** 2
    if np.ptp(rest / prior) < 1e-4:
        return "The likelihood is right. Check the sign and the variance in the prior."
    if np.allclose(squares @ np.linalg.lstsq(squares, rest, rcond=None)[0], rest):
        return "The likelihood is right. Does every coordinate get the same prior?"
    return (
        "Each success adds the log of its chance, and each failure the log of the "
        "opposite chance. How many failures does a row have?"
    )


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
        return "Mend the values near 0 first."
    return (
        "A chance that was rounded, clipped or padded has lost its logarithm, and exp "
        "overflows past 710. Go from the log odds to the log of the chance without "
        "forming the chance."
    )


_LOGISTIC_POSTERIOR = Exercise(
    "logistic-posterior",
    "logistic_posterior(beta, X, successes, trials, prior_sd)",
    _logistic_probe,
    (
        matches(
            "near_rise",
            lambda data: sum(_logistic_terms(data, "near")),
            atol=1e-6,
            claim="It is the log posterior, up to a constant",
            cause=_logistic_cause,
            given=lambda data, i: f"as the change from 0 to {data['near'][i].round(2)}",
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

    def at(u: float) -> Array:
        result = solution(lambda x: _interval_log_f(x, inputs), u, low, high)
        if isinstance(result, float) and not math.isfinite(result):
            raise Malformed(
                f"a finite number for u = {u:.2f}",
                str(result),
                "log_f expects the x that belongs to u. That x lies between low and "
                "high, which need not be 0 and 1.",
            )
        return numbers(result, (), "one number, the log density of u")

    return {"rise": [at(u) - at(0.0) for u in inputs["u"].tolist()]}


def _interval_terms(data: Data) -> tuple[Array, Array]:
    """Return what the density and the Jacobian add, from 0 to each point."""
    (low, high), u = data["ends"], data["u"]
    x = low + (high - low) * special.expit(u)
    rise = _interval_log_f(x, data) - _interval_log_f((low + high) / 2, data)
    return rise, -2 * np.log(np.cosh(u / 2))


def _interval_cause(data: Data) -> str:
    rise, jacobian = _interval_terms(data)
    mistakes = {
        "This is the density of x, read at a new place. The Jacobian is missing.": 0,
        "The Jacobian is upside down. Which variable is differentiated by which?": (
            -jacobian
        ),
        "That is the Jacobian of the log transform, and this map is another.": (
            data["u"]
        ),
    }
    for cause, added in mistakes.items():
        if np.allclose(data["rise"], rise + added):
            return cause
    return (
        "Evaluate log_f at the x that belongs to u. Then differentiate x with respect "
        "to u, and remember that you are adding logarithms."
    )


_LOGIT_SCALE = Exercise(
    "logit-scale",
    "logit_scale(log_f, u, low, high)",
    _interval_probe,
    (
        matches(
            "rise",
            lambda data: sum(_interval_terms(data)),
            atol=1e-4,  # enough for a numerical derivative
            claim="It is the log density of u, up to a constant",
            cause=_interval_cause,
            given=lambda data, i: f"as the change from u = 0 to {data['u'][i]:.2f}",
        ),
    ),
    _interval_setup,
)


_N = 1500
"""The only ``n`` that the statement names, so a solution's batches may rely on it."""


def _mean_setup(rng: Rng) -> Arrays:
    # The posterior is that of scale * G ** (1 / power), with G a gamma variable. It
    # rises about linearly from 0, so a chain that mishandles that wall is biased.
    # With a peak at 1, the standard error of log x would pass for that of x.
    power, peak = rng.uniform(1.8, 2), rng.uniform(1.95, 2.2)
    shape = rng.uniform(1.9, 2.1) / power
    scale = peak / (shape - 1 / power) ** (1 / power)
    return {"shape": shape, "power": power, "scale": scale}


def _mean_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    shape, power, scale = (float(inputs[key]) for key in ("shape", "power", "scale"))

    def log_f(x: Any) -> Any:
        if isinstance(x, float) and 0 < x < 1e100:  # spares a loop NumPy's overhead
            return (shape * power - 1) * math.log(x) - (x / scale) ** power - 2000
        x = np.asarray(x, dtype=float)
        values = (shape * power - 1) * np.log(x) - (x / scale) ** power - 2000
        return np.where((x > 0) & (x < np.inf), values, -np.inf)[()]

    points: list[int] = []

    def watched(x: Any) -> Any:
        points.append(np.size(x))
        return log_f(x)

    solution(watched, _N, rng)
    return {
        "runs": replicate(lambda: solution(log_f, _N, rng), 180),
        "worked": sum(points) >= _N / 10,
    }


def _moment(data: Data, order: int) -> float:
    rising = special.poch(data["shape"], order / data["power"])
    return float(data["scale"] ** order * rising)


def _posterior_sd(data: Data) -> float:
    return math.sqrt(_moment(data, 2) - _moment(data, 1) ** 2)


def _mean_cause(data: Data) -> str:
    seen = data["runs"][:, 0].mean()
    if abs(seen * _moment(data, -1) - 1) < 0.04:
        return "This is near the mean under f(x) / x. Is a Jacobian missing?"
    mean_log = np.log(data["scale"]) + special.digamma(data["shape"]) / data["power"]
    if min(abs(seen - mean_log), abs(seen - np.exp(mean_log))) < 0.08:
        return (
            "This is near what an average of log x gives. Transform each state back "
            "before you average. If you do, check the rule for accepting a step."
        )
    return (
        "Check the acceptance ratio or the weights, and any Jacobian. In a chain, a "
        "rejected step counts its state again, a proposal below 0 is rejected and not "
        "drawn again, and a distant start needs a burn-in."
    )


def _stderr_cause(data: Data) -> str:
    if abs(np.median(data["runs"][:, 1]) / _posterior_sd(data) - 1) < 0.2:
        return "This is the posterior's standard deviation, not the Monte Carlo error."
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


_POSTERIOR_MEAN = Exercise(
    "posterior-mean",
    "posterior_mean(log_f, n, rng)",
    _mean_probe,
    (
        dataclasses.replace(
            varies("runs", column=0),
            cause="Either the function does not draw from the rng that it is given, "
            "or its chain never moves, as happens when exp(log_f) underflows to 0.",
        ),
        simulated("worked"),
        centered("runs", truth=lambda data: _moment(data, 1), cause=_mean_cause),
        honest("runs", cause=_stderr_cause),
        Criterion(
            "The standard error is under half the posterior's standard deviation",
            _informative,
            "Report the error of the average, and use all of the run in it.",
            weight=0.5,
        ),
    ),
    _mean_setup,
    shortcuts=CHAINS + INTEGRALS + SAMPLERS,
)

EXERCISES = (_ANY_DISTRESS, _LOGISTIC_POSTERIOR, _LOGIT_SCALE, _POSTERIOR_MEAN)
