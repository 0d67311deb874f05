"""A mean with a fitted control variate."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...criteria import centered, honest, varies
from ...diagnosis import (
    FOLLOWS_FROM_ABOVE,
    Case,
    all_agree,
    all_near,
    as_slip,
    common_factor,
    passes,
    recognizing,
)
from ...model import Arrays, Criterion, Data, Exercise, Solution
from ...probing import replicate
from ...shortcuts import INTEGRALS
from .shared import (
    factor_slip,
    spread_at_most,
)

_VALUES = 400
_CONTROLS = {"strong": 600, "weak": 600, "faint": 100}
"""The runs of each case. In the last the control explains little and y is far from 0,
which magnifies the slips in a fitted slope that the other two hide."""


def _control_setup(rng: Rng) -> Arrays:
    # The slope is far from 1 and from its own inverse, and differs in sign by case.
    # So does the mean of y, so that no constant is near it in both of the first two.
    return {
        "mu": rng.uniform([-9, 2, 2000], [-3, 9, 5000]),
        "nu": rng.uniform(3, 6, 3),
        "beta": rng.uniform([2.5, -0.4, 0.1], [4, -0.25, 0.15]),
        "rho": rng.uniform([0.985, 0.85, 0.2], [0.99, 0.9, 0.25]),
    }


def _left(data: Data) -> Array:
    """The standard deviation of what the best control leaves, in each case."""
    return np.abs(2 * data["beta"]) * np.sqrt(1 / data["rho"] ** 2 - 1)


def _control_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    plain_means = list[tuple[float, float]]()

    def call(case: int) -> object:
        mu, nu, beta = (float(inputs[key][case]) for key in ("mu", "nu", "beta"))
        v = rng.normal(nu, 2, _VALUES)
        y = mu + beta * (v - nu) + rng.normal(0, _left(inputs)[case], _VALUES)
        if len(plain_means) < 200:  # from the first runs of the strong control
            plain_means.append((y.mean(), v.mean()))
        return solution(y, v, nu)

    outputs = {
        key: replicate(partial(call, case), runs)
        for case, (key, runs) in enumerate(_CONTROLS.items())
    }
    return outputs | {"plain_means": np.array(plain_means)}


def _control_cases(data: Data, means: Array) -> list[Case]:
    return [(data["strong"], float(means[0])), (data["weak"], float(means[1]))]


def _corrects(data: Data, alpha: float) -> None:
    """What is added to the average of y varies with the average of v."""
    y_means, v_means = data["plain_means"].T
    corrections = data["strong"][: len(y_means), 0] - y_means
    # A right solution has a correlation of over 0.9 in size. With no control it is 0,
    # give or take 0.07.
    is_corrected = corrections.std() > 0.02 * y_means.std()
    if not (is_corrected and abs(np.corrcoef(corrections, v_means)[0, 1]) > 0.35):
        raise Mismatch(
            "an estimate that is corrected by how far the average of v is from nu",
            "one that takes no account of it",
        )


def _limits(data: Data) -> dict[str, float]:
    limits = 1.5 * _left(data) / math.sqrt(_VALUES)  # admits a pilot of half the values
    return dict(zip(_CONTROLS, limits.tolist(), strict=True))


def _nearly_best(data: Data, alpha: float) -> None:
    for key, limit in _limits(data).items():
        spread_at_most(data[key][:, 0], limit, alpha / len(_CONTROLS))


def _too_noisy(data: Data, key: str) -> bool:
    return bool(data[key][:, 0].std() > 1.15 * _limits(data)[key])


_UNCENTERED = (
    "Adding a constant to y should not change beta. In fitting it, measure y from "
    "its own mean, and center v too."
)


def _is_uncentered(data: Data) -> bool:
    """Only a slope that grows with the mean of y scatters the estimates this much."""
    spread = stats.median_abs_deviation(data["faint"][:, 0])
    return bool(spread > 5 * _limits(data)["faint"])


def _center_cause(data: Data) -> str:
    if _is_uncentered(data) and _control_is_near(data):
        return _UNCENTERED
    return (
        "The estimate is the average of y, less a correction with a mean of zero. "
        "Measure each value of v from its known mean, nu."
    )


def _control_is_near(data: Data) -> bool:
    averages = data["strong"][:, 0].std() <= _control_limit(data)  # unlike one y
    return averages and all_near(_control_cases(data, data["mu"]), 0.5)


def _control_limit(data: Data) -> float:
    """Five times the standard error that the first case has with no control."""
    sd_of_y = 2 * data["beta"][0] / data["rho"][0]
    return float(5 * sd_of_y / math.sqrt(_VALUES))


def _correction_slip(data: Data) -> str | None:
    mu, nu, beta = data["mu"], data["nu"], data["beta"]
    # Each of these is the estimate's mean under a mistake in y - beta * (v - nu).
    biased = (
        *(mu - beta * nu, mu + beta * nu, mu - 2 * beta * nu),
        *(mu - beta * nu - nu, mu - beta * nu + nu),
    )
    if any(all_agree(_control_cases(data, means)) for means in biased):
        return (
            "The correction must have a mean of zero. Measure each value of v from its "
            "known mean, nu, and multiply that difference by beta."
        )
    if _is_uncentered(data) and _control_is_near(data) and passes(_corrects, data):
        return _UNCENTERED
    return factor_slip(_control_cases(data, mu), "Average the corrected values.")


def _excess_variance_slip(data: Data) -> str | None:
    factor = common_factor(_control_cases(data, data["mu"]))
    if factor is None:
        return _correction_slip(data)
    mended = {key: data[key] / factor for key in _CONTROLS}
    return FOLLOWS_FROM_ABOVE if passes(_nearly_best, {**data, **mended}) else None


def _control_centered(case: int, key: str, claim: str) -> Criterion:
    criterion = centered(
        key,
        truth=lambda data: data["mu"][case],
        claim=claim,
        cause=_center_cause,
        max_stderr=_control_limit,
    )
    return recognizing(replace(criterion, near=_control_is_near), _correction_slip)


def _slope_cause(data: Data) -> str:
    if _is_uncentered(data):
        return _UNCENTERED
    if not (_too_noisy(data, "strong") or _too_noisy(data, "weak")):
        return (
            "It fails for a faint control and a y far from 0. Is beta the slope of "
            f"the line that predicts y from v, and not the reverse? {_UNCENTERED}"
        )
    return (
        "Check beta: its sign, what divides the covariance, and that both are taken "
        "about the means. In the correction, measure v from nu, since from its own "
        "mean the correction would average to exactly zero."
    )


def _control_stderr_cause(key: str, data: Data) -> str:
    if _too_noisy(data, key):
        return "The estimate varies more than it should, so mend that first."
    return (
        "Take the spread of the corrected values, not that of y, and divide by the "
        "square root of how many of them you average."
    )


CONTROLLED_MEAN = Exercise(
    "controlled-mean",
    "controlled_mean(y, v, nu)",
    _control_probe,
    (
        replace(
            varies("strong", column=0),
            claim="The result depends on the values",
            cause="Compute the estimate from y and v, which differ from call to call.",
        ),
        _control_centered(
            0, "strong", "It centers on the mean of y, given a strong control"
        ),
        # Positive noise could be right here by luck, but not in the case above.
        replace(
            _control_centered(
                1, "weak", "It does so given a weaker control that falls as y rises"
            ),
            side=True,
        ),
        Criterion(
            "It uses v as a control",
            _corrects,
            "Subtract beta * (v - nu) from y. Measure v from nu, since from its own "
            "mean the correction would average to exactly zero.",
            weight=0.5,
            side=True,
            essential=True,
        ),
        recognizing(
            Criterion(
                "It removes the variance that the control explains",
                _nearly_best,
                _slope_cause,
                weight=3,
                side=True,
            ),
            _excess_variance_slip,
        ),
        as_slip(
            honest(
                "strong",
                claim="The standard error is right for the strong control",
                cause=partial(_control_stderr_cause, "strong"),
            )
        ),
        as_slip(
            honest(
                "weak",
                claim="The standard error is right for the weaker control",
                cause=partial(_control_stderr_cause, "weak"),
            )
        ),
    ),
    _control_setup,
    shortcuts=INTEGRALS,
)
