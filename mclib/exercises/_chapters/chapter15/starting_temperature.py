"""The exercise ``starting-temperature``."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...breakdowns import BREAKDOWN, BROKE_DOWN, case_by_case, naming_breakdowns
from ...criteria import matches
from ...model import Arrays, Cause, Criterion, Data, Exercise, Slip, Solution

_UNITS = np.array([1, 1, 1, 1, 1e-15, 1e-7, 1e7, 1e15])


def _temperature_setup(rng: Rng) -> Arrays:
    changes = rng.lognormal(0, 1.2, (len(_UNITS), 40)) * np.repeat(
        [1, -2, 0], [20, 15, 5]
    )
    return {
        "changes": rng.permuted(changes, axis=1) * _UNITS[:, None],
        "rate": np.tile([0.02, 0.3, 0.7, 0.95], 2) + rng.uniform(0, 0.02, len(_UNITS)),
        "rise": rng.uniform(1, 3, len(_UNITS)) * _UNITS,
    }


def _temperature_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    # A bracket with no width holds the root only if rounding is kind, so try several.
    lone = inputs["rise"][:, None] * [-2, 1, 0]
    calls = [
        partial(solution, changes.copy(), rate)
        for rows in (inputs["changes"], lone)
        for changes, rate in zip(rows, inputs["rate"].tolist(), strict=True)
    ]
    found = case_by_case(calls, (), "one number")
    return {"plain": found[:4], "scaled": found[4:8], "lone": found[8:]}


def _temperature(changes: Array, rate: float) -> float:
    """Return the T at which all these changes are accepted at a rate, or NaN."""

    def excess(log_t: float) -> float:
        return float(np.exp(-rises / np.exp(log_t)).mean() - rate)

    rises = np.maximum(changes, 0)
    if np.mean(rises == 0) >= rate:
        return math.nan
    return float(np.exp(optimize.brentq(excess, -80, 80)))


def _temperatures(data: Data, cases: slice = slice(None)) -> Array:
    rows = zip(data["changes"][cases], data["rate"][cases], strict=True)
    return np.array([_temperature(c[c > 0], rate) for c, rate in rows])


_PLAIN, _SCALED = slice(4), slice(4, None)
_MEAN_RISE = "This is right for the mean rise. Average the chances instead."
_ONLY_RISES = Slip("Only changes above zero count.")
_TEMPERATURE_MISTAKES: tuple[tuple[str, Callable[[Array, float], float]], ...] = (
    (_MEAN_RISE, lambda c, rate: -c[c > 0].mean() / math.log(rate)),
    (
        Slip("This is the reciprocal of the temperature."),
        lambda c, rate: 1 / _temperature(c[c > 0], rate),
    ),
    (
        Slip("This makes rate the share that is rejected, and not accepted."),
        lambda c, rate: _temperature(c[c > 0], 1 - rate),
    ),
    (_ONLY_RISES, _temperature),
    (_ONLY_RISES, lambda c, rate: _temperature(c[c >= 0], rate)),
    (_ONLY_RISES, lambda c, rate: _temperature(np.abs(c), rate)),
    (_ONLY_RISES, lambda c, rate: _temperature(np.abs(c[c != 0]), rate)),
    (_ONLY_RISES, lambda c, rate: _temperature(-c[c < 0], rate)),
)


def _is_within(seen: Array, expected: Array, error: float) -> bool:
    """Compare in relative terms, in the cases where ``expected`` is not NaN."""
    return bool(np.all(np.abs(seen / expected - 1) <= error, where=~np.isnan(expected)))


def _temperature_mistake(data: Data) -> str | None:
    """Name the mistake that predicts the results in ordinary units, if one does."""
    rows = list(zip(data["changes"][_PLAIN], data["rate"][_PLAIN], strict=True))
    for cause, predict in _TEMPERATURE_MISTAKES:
        if _is_within(data["plain"], np.array([predict(*r) for r in rows]), 0.0011):
            return cause
    truth = _temperatures(data, _PLAIN)
    if _is_within(data["plain"], truth, 0.0011):
        return None
    factor = data["plain"][0] / truth[0]
    if 0 < abs(factor) < math.inf and _is_within(data["plain"], factor * truth, 0.0011):
        return Slip(f"Every result is {factor:.3g} times the right one.")
    if _is_within(data["plain"], truth, 0.05):
        return Slip("The search stops before it has converged to within 0.1%.")
    if np.sum(np.abs(data["plain"] / truth - 1) <= 0.0011) >= 2:
        return Slip("It is right for some rates only. Is your search wide enough?")
    return None


def _temperature_cause(data: Data) -> str:
    return _temperature_mistake(data) or (
        "Only changes above zero count. Is your search wide enough, and converged?"
    )


def _if_the_rest_is_right(advice: str, data: Data) -> str:
    if _is_within(data["plain"], _temperatures(data, _PLAIN), 0.0011):
        return Slip(advice)
    return _temperature_cause(data)


def _follows_the_temperature(data: Data) -> bool:
    # The rates alone spread the true temperatures over a factor of about 300, and the
    # units over far more, so a result must follow both to stay within a factor of 3.
    ratios = np.append(data["plain"], data["scaled"]) / _temperatures(data)
    errors = np.abs(np.log(ratios))
    return bool(
        (errors < math.log(3)).all()
        or (errors[_PLAIN] < math.log(1.3)).all()
        or _temperature_mistake(data)
    )


def _lone_rise(data: Data, alpha: float) -> None:
    for seen, rise, rate in zip(data["lone"], data["rise"], data["rate"], strict=True):
        if not abs(seen / (truth := rise / -np.log(rate)) - 1) <= 0.0011:
            raise Mismatch(
                f"{truth:.6g} for a rise of {rise:.6g} and a rate of {rate:.3f}",
                BREAKDOWN if seen == BROKE_DOWN else f"{seen:.6g}",
            )


def _right_temperatures(
    key: str, cases: slice, claim: str, cause: Cause, given: Callable[[Data, int], str]
) -> Criterion:
    truth = partial(_temperatures, cases=cases)
    exact = matches(key, truth, rtol=0.0011, claim=claim, cause=cause, given=given)
    # The default search for a constant factor would see only the largest units.
    exact = replace(exact, cause=cause, near=_follows_the_temperature)
    return naming_breakdowns(exact, key, given)


_UNITS_ADVICE = (
    "A bracket or a tolerance assumes the units. A root finder's default tolerance is "
    "absolute."
)

STARTING_TEMPERATURE = Exercise(
    "starting-temperature",
    "starting_temperature(changes, rate)",
    _temperature_probe,
    (
        _right_temperatures(
            "plain",
            _PLAIN,
            "Steps uphill are accepted at the rate asked for",
            _temperature_cause,
            lambda data, i: f"for a rate of {data['rate'][i]:.3f}",
        ),
        _right_temperatures(
            "scaled",
            _SCALED,
            "It is right whatever the units of h",
            partial(_if_the_rest_is_right, _UNITS_ADVICE),
            lambda data, i: f"for changes of about {_UNITS[4 + i]:g}",
        ),
        Criterion(
            "It is right when only one change is above zero",
            _lone_rise,
            partial(
                _if_the_rest_is_right,
                "Here the smallest rise is also the largest, so a bracket between "
                "their answers would have no width. If yours is wider, look at the "
                f"units. {_UNITS_ADVICE}",
            ),
            weight=0.5,
        ),
    ),
    _temperature_setup,
)
