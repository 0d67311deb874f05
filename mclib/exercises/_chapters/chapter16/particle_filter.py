"""The exercise ``particle-filter``."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .... import testing
from ....testing import Mismatch
from ... import charts
from ...breakdowns import BREAKDOWN
from ...criteria import simulated, varies
from ...criteria.diagnosis import passes
from ...model import Criterion, Data, Exercise, Slip
from .filter_models import (
    GAPS,
    LENGTH,
    OFFSET,
    PARTICLES,
    RUNS,
    exact_loglik,
    filter_setup,
)
from .filter_probe import filter_probe
from .log_mean_exp import pooled


def _is_unbiased(key: str, data: Data, alpha: float) -> None:
    logliks, truth = data[key], exact_loglik(data, key)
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
    error = math.sqrt(np.mean((data["walk"] - exact_loglik(data, "walk")) ** 2))
    if not error < 0.8:
        raise Mismatch(expected, f"{error:.3g}")


def _all_particles(data: Data, alpha: float) -> None:
    if not 0.5 <= data["moved"] / (PARTICLES * LENGTH) <= 1.5:
        raise Mismatch(
            f"{PARTICLES * LENGTH:,} states passed to step, for n = {PARTICLES} "
            f"and {LENGTH} observations",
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
        float(np.median(data[key])) - exact_loglik(data, key)
        if len(data[key])
        else math.inf
    )


def _observations_counted(data: Data) -> int | None:
    """Count the observations in the total. In the tiny model each brings the offset."""
    if not (len(data["tiny"]) and len(data["walk"])):
        return None
    return round(float(np.median(data["tiny"]) - np.median(data["walk"])) / OFFSET)


def _mended_logliks(data: Data) -> Iterator[tuple[str, Data]]:
    """Yield each known slip, and what the results would have been without it."""
    if "retimed walk" in data:
        yield (
            "Step before every observation, the first included, and count t from 0 for "
            "both step and log_measure.",
            {key: data[f"retimed {key}"] for key in RUNS},
        )
    observed = dict.fromkeys(RUNS, LENGTH) | {"gaps": LENGTH - len(GAPS)}
    for sign in (-1, 1):
        yield (
            "This is off by log n at each observation. Average the weights once.",
            {k: data[k] + sign * observed[k] * math.log(PARTICLES) for k in RUNS},
        )
    yield "This is minus the log-likelihood.", {k: -data[k] for k in RUNS}
    yield "This is the likelihood. Return its log.", {k: np.log(data[k]) for k in RUNS}


def _slip_in_the_total(data: Data) -> Slip | None:
    """Name the wrong formula that gives the watched result from its log weights."""
    if data["log_weights"].size != LENGTH * PARTICLES or not data["resampled"]:
        return None
    log_weights = data["log_weights"].reshape(LENGTH, PARTICLES)
    terms = pooled(log_weights)
    if abs(terms.sum() - exact_loglik(data, "walk")) > 2:  # the right formula must work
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
            [-LENGTH * math.log(PARTICLES)],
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
    particles = data["moved"] / LENGTH
    if (
        particles < PARTICLES / 2
        and data["resampled"]
        and abs(_error(data, "walk")) < 3
    ):
        return Slip(_USE_N)
    if not data["resampled"]:
        return _RESAMPLE
    if abs(_error(data, "walk")) < 0.5:
        return advice
    if _observations_counted(data) not in (None, LENGTH):
        return (
            "Each observation must count exactly once. Weights that carry over become "
            "equal when you resample, and those left at the end count too."
        )
    return _FILTER_ADVICE


def _follows_the_likelihood(data: Data) -> bool:
    """Say whether the results sum over the data, or are close for two models."""
    counted = _observations_counted(data)
    is_a_sum = counted is not None and LENGTH / 2 <= counted <= LENGTH
    return is_a_sum or all(abs(_error(data, key)) < 5 for key in ("walk", "jumps"))


def _unbiased(key: str, claim: str, advice: str, weight: float = 1) -> Criterion:
    def chart(data: Data) -> charts.Chart:
        results = data[key] if len(data[key]) else data[f"retimed {key}"]
        return charts.estimates(results, exact_loglik(data, key))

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

PARTICLE_FILTER = Exercise(
    "particle-filter",
    "filter_loglik(initial, step, log_measure, data, n, rng)",
    filter_probe,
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
    filter_setup,
    hidden=lambda rng: filter_setup(rng, pull=0.7, states=4),
    shortcuts=("particle_filter", "log_likelihood", "pomp.kalman_filter"),
)
