"""Chapter 8: variance reduction."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ... import testing
from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch
from .. import charts
from ..criteria import centered, honest, simulated, stderr_ratio, varies
from ..diagnosis import (
    FOLLOWS_FROM_ABOVE,
    Case,
    all_agree,
    all_near,
    as_slip,
    common_factor,
    jointly,
    mean_and_margin,
    passes,
    recognizing,
)
from ..effort import simulates
from ..model import Arrays, Criterion, Data, Exercise, Solution
from ..probing import Malformed, numbers, replicate
from ..shortcuts import INTEGRALS

Integrand = Callable[[ArrayLike], Array]


def _visited(solution: Solution, h: Integrand, n: int, rng: Rng) -> Array:
    """Return every point at which one call evaluates ``h``."""
    points = [np.empty(0)]

    def recording(x: ArrayLike) -> Array:
        points.append(np.array(x, dtype=float).ravel())
        return h(x)

    solution(recording, n, rng)
    return np.concatenate(points)


def _spread_at_most(values: Array, limit: float, alpha: float) -> None:
    """Near-normal values have a standard deviation of ``limit`` or less."""
    df, seen = len(values) - 1, values.std(ddof=1)
    if not stats.chi2.sf(df * (seen / limit) ** 2, df) >= alpha:
        raise Mismatch(
            f"estimates with a standard deviation of {limit:.2g} or less", f"{seen:.2g}"
        )


def _factor_slip(cases: list[Case], advice: str) -> str | None:
    factor = common_factor(cases)
    if factor is None:
        return None
    return f"The estimates are {factor:.3g} times the true value. {advice}"


_PAIRED = (128, 50)


def _antithetic_setup(rng: Rng) -> Arrays:
    # The two integrals lie far apart, so that no constant is near both.
    return {"rate": rng.uniform(1.2, 2), "height": rng.uniform(20, 50)}


def _antithetic_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    rate, height = float(inputs["rate"]), float(inputs["height"])

    def rising(u: ArrayLike) -> Array:
        return np.exp(np.multiply(rate, u))

    def arch(u: ArrayLike) -> Array:
        return height * np.sin(np.multiply(np.pi, u))

    runs = {
        "rising": replicate(lambda: solution(rising, 128, rng), 500),
        "arch": replicate(lambda: solution(arch, 128, rng), 1500),
    }
    # A point counts once, so that a solution may ask for its value twice.
    visits = [np.unique(_visited(solution, rising, n, rng)) for n in _PAIRED]
    return {
        **runs,
        "counts": [len(u) for u in visits],
        "unpaired": [np.sum(~np.isclose(u, 1 - u[::-1], atol=1e-6)) for u in visits],
        "negated": all(np.allclose(u, -u[::-1]) for u in visits),
        "worked": simulates(partial(solution, rising), rng),
    }


def _antithetic_cases(data: Data) -> list[Case]:
    return [
        (data["rising"], float(np.expm1(data["rate"]) / data["rate"])),
        (data["arch"], float(2 * data["height"] / math.pi)),
    ]


def _mirrored(data: Data, alpha: float) -> None:
    if data["unpaired"].any() or not data["counts"].all():
        raise Mismatch("the point 1 - u for every point u", "points with no partner")
    # Independent values vary over 2.5 times as much as the averages of pairs do.
    rate, (rows, mean) = data["rate"], _antithetic_cases(data)[0]
    pair_variance = (np.expm1(2 * rate) / (2 * rate) + np.exp(rate)) / 2 - mean**2
    pairs = data["counts"][0] / 2
    scale = max(1, abs(rows[:, 0].mean()) / mean)  # a wrong factor is judged elsewhere
    _spread_at_most(rows[:, 0], 1.5 * scale * math.sqrt(pair_variance / pairs), alpha)


def _mirror_cause(data: Data) -> str:
    if data["unpaired"].any() or not data["counts"].all():
        return "Reflect the very draws that you use, about the middle of the interval."
    return (
        "The points are mirrored, but the estimate gains nothing from it. Does it "
        "average both values of each pair?"
    )


def _averages_h(data: Data) -> bool:
    """Say whether h is evaluated at enough points for the estimate to be an average."""
    return bool(data["counts"].min() >= 10)


_AVERAGE_PAIRS = "Average the two values of h in each pair, and then the pairs."


def _pairing_slip(data: Data) -> str | None:
    if not _averages_h(data):
        return None
    if data["negated"]:
        return (
            "The partner of u is 1 - u, and not -u. Reflect about the middle of the "
            "interval."
        )
    mean, margin = mean_and_margin(data["rising"])
    cancels = abs(mean) <= margin and np.allclose(data["arch"][:, 0], 0)
    if cancels and not data["unpaired"].any():
        return f"The two values of a pair are subtracted. {_AVERAGE_PAIRS}"
    return _factor_slip(_antithetic_cases(data), _AVERAGE_PAIRS)


def _antithetic_is_near(data: Data) -> bool:
    mirrored = not data["unpaired"].any()
    near = all_near(_antithetic_cases(data), 0.4)
    return _averages_h(data) and (near or (mirrored and _follows_height(data)))


def _follows_height(data: Data) -> bool:
    """Say whether the estimates are much larger for the much larger integral."""
    small, (large, margin) = data["rising"][:, 0].mean(), mean_and_margin(data["arch"])
    return bool(abs(large) - margin > 2 * abs(small))


def _antithetic_centered(case: int, key: str, max_sd: float) -> Criterion:
    """``max_sd`` is the limit on the standard error, as a share of the integral."""

    def truth(data: Data) -> float:
        return _antithetic_cases(data)[case][1]

    cause = f"{_AVERAGE_PAIRS} Both points must be uniform between 0 and 1."
    criterion = centered(
        key, truth=truth, cause=cause, max_stderr=lambda data: max_sd * truth(data)
    )
    return replace(criterion, near=_antithetic_is_near)


def _n_points(data: Data, alpha: float) -> None:
    for n, seen in zip(_PAIRED, data["counts"], strict=True):
        if not n - 4 <= seen <= n:  # single precision may repeat a point
            raise Mismatch(f"h evaluated at n = {n} points", f"{seen:,} points")


def _pair_cause(key: str, data: Data) -> str:
    ratio = stderr_ratio(data, key)
    if key == "rising" and 2 < ratio < 6:
        return (
            "This looks like the error of n independent values, but the two values of "
            "a pair are not independent. Which numbers are?"
        )
    return (
        "Take the spread of the independent numbers whose mean is your estimate, and "
        "divide by the square root of how many of those there are."
    )


_ANTITHETIC_MEAN = Exercise(
    "antithetic-mean",
    "antithetic_mean(h, n, rng)",
    _antithetic_probe,
    (
        varies("rising", column=0),
        simulated("worked"),
        recognizing(
            jointly(
                _antithetic_centered(0, "rising", 0.2),
                _antithetic_centered(1, "arch", 0.6),
            ),
            _pairing_slip,
        ),
        as_slip(
            Criterion(
                "The points come in mirrored pairs",
                _mirrored,
                _mirror_cause,
                side=True,
                essential=True,
            ),
            when=lambda data: data["negated"],
        ),
        as_slip(
            Criterion(
                "It uses n points",
                _n_points,
                "n counts evaluations of h, and a pair takes two.",
                weight=0.5,
                side=True,
            )
        ),
        as_slip(
            honest(
                "rising",
                claim="The standard error is right for a rising h",
                cause=partial(_pair_cause, "rising"),
            )
        ),
        as_slip(
            honest(
                "arch",
                claim="The standard error is right for a symmetric h",
                cause=partial(_pair_cause, "arch"),
            )
        ),
    ),
    _antithetic_setup,
    shortcuts=INTEGRALS,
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
    is_corrected = corrections.std() > 1e-4 * y_means.std()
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
        _spread_at_most(data[key][:, 0], limit, alpha / len(_CONTROLS))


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
    return _factor_slip(_control_cases(data, mu), "Average the corrected values.")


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


_CONTROLLED_MEAN = Exercise(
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


_ROWS, _COLUMNS = 2000, 3


_ROW_FOR_A_POINT = "Give each point a row, and each coordinate a column."


def _hypercube_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    transposed = []

    def call(n: int, d: int) -> Array:
        result = solution(n, d, rng)
        expected = f"an array of shape (n, d) = ({n}, {d})"
        try:
            return numbers(result, (n, d), expected, _ROW_FOR_A_POINT)
        except Malformed:
            with suppress(Malformed):
                points = numbers(result, (d, n), expected).T
                transposed.append(True)
                return points
            raise

    return {
        "large": call(_ROWS, _COLUMNS),
        "wide": call(3, 7),
        "small": [call(4, 2) for _ in range(600)],
        "transposed": any(transposed),
    }


def _strata(points: Array) -> Array:
    return np.floor(points * points.shape[-2])


def _offsets(points: Array) -> Array:
    """Return where each point lies within its stratum, from 0 to 1."""
    return points * points.shape[-2] - _strata(points)


def _one_each(data: Data, alpha: float) -> None:
    if data["transposed"]:
        raise Mismatch("an array of shape (n, d)", "one of shape (d, n)")
    for points in (data["large"], data["wide"], data["small"][0]):
        # The allowance is for single precision, at the edge of a stratum.
        n = len(points)
        place = np.sort(points, axis=0) * n - np.arange(n)[:, None]
        if (astray := np.abs(place - 0.5) > 0.501).any():
            j = int(np.argmax(astray.any(axis=0)))
            filled = np.isin(np.arange(n), _strata(points)[:, j]).sum()
            raise Mismatch(
                f"a point in each of the {n:,} strata of column {j}",
                f"points in {filled:,} of them",
            )


def _departures(values: Array) -> Array:
    """Return how far the sorted values are from even spacing, in units of that spacing.

    One value in each stratum gives at most 0.5, and 2,000 independent ones about 25.
    """
    ranks, ordered = np.arange(values.size), np.sort(values, axis=None)
    spacing, start = np.polyfit(ranks, ordered, 1)
    if not (np.ptp(ordered) and spacing > 0):
        return np.full(values.size, np.inf)
    return (ordered - start) / spacing - ranks


def _is_even(values: Array, most: float) -> bool:
    return bool(np.abs(_departures(values)).max() <= most)


def _shuffles_along_rows(data: Data) -> bool:
    strata = np.sort(_strata(data["large"]), axis=1)
    return bool((strata == np.arange(_COLUMNS)).all())


def _strata_slip(data: Data) -> str | None:
    points = data["large"]
    if _shuffles_along_rows(data):
        return "The random order runs along each row. It must run down each column."
    if not all(_is_even(column, 0.6) for column in points.T):
        return None
    if data["transposed"]:
        return _ROW_FOR_A_POINT
    return (
        f"The values are evenly spread, but from {points.min():.4g} to "
        f"{points.max():.4g} for n = {_ROWS:,}. Stratum j runs from j / n to "
        "(j + 1) / n, with j counted from 0, so that all lie between 0 and 1."
    )


def _partly_stratified(data: Data) -> bool:
    """Say whether one column, or all the values together, are nearly stratified."""
    return any(_is_even(values, 3) for values in (*data["large"].T, data["large"]))


def _uniform_in_other_strata(data: Data) -> bool:
    """Say whether the points are uniform within strata that are not those asked for."""
    column = data["large"][:, 0]
    misplaced = not passes(_one_each, {**data, "transposed": np.array(False)})
    return misplaced and _is_even(column, 0.6) and _departures(column).std() > 0.25


def _orders(keys: Array, values: Array) -> Array:
    """Count the 24 orders of rows of four values, each row arranged by its keys."""
    arranged = np.take_along_axis(values, keys.argsort(axis=1, kind="stable"), axis=1)
    counts = np.unique(arranged.argsort(axis=1), axis=0, return_counts=True)[1]
    return np.pad(counts, (0, 24 - len(counts)))


def _uniform_within(data: Data, alpha: float) -> None:
    offsets = _offsets(data["large"])
    pairs = list(combinations(offsets.T, 2))
    try:
        # Rounding can put an offset at exactly 0, which no uniform would reach.
        inside = offsets.ravel().clip(2e-4, 1 - 2e-4)
        testing.assert_distribution(inside, stats.uniform, alpha=alpha / 3)
        for first, second in pairs:
            testing.assert_independent(first, second, alpha=alpha / 3 / len(pairs))
    except Mismatch as mismatch:
        raise Mismatch(
            "an independent, uniform position within the stratum for each coordinate",
            "positions that are fixed, uneven or shared",
        ) from mismatch
    # Uniforms that also decide the shuffle look right when pooled. But taken stratum
    # by stratum, the four in a column no longer come in every order equally often.
    columns = (f(data["small"]).swapaxes(1, 2) for f in (_strata, _offsets))
    counts = _orders(*(column.reshape(-1, 4) for column in columns))
    try:
        testing.assert_frequencies(counts, np.full(24, 1 / 24), alpha=alpha / 3)
    except Mismatch as mismatch:
        raise Mismatch(
            "a position within the stratum that does not depend on which stratum it is",
            "that some strata tend to hold their points higher than others",
        ) from mismatch


def _shuffled(data: Data, alpha: float) -> None:
    pairs = list(combinations(data["large"].T, 2))
    for first, second in pairs:
        testing.assert_independent(first, second, alpha=alpha / 2 / len(pairs))
    # With four points, the second column can meet the first in 24 orders.
    x, y = data["small"][..., 0], data["small"][..., 1]
    counts = _orders(x, y)
    try:
        testing.assert_frequencies(counts, np.full(24, 1 / 24), alpha=alpha / 2)
    except Mismatch as mismatch:
        raise Mismatch(
            "each of the 24 ways to match 4 strata with 4 about equally often",
            f"counts from {counts.min()} to {counts.max()} in {len(x)} calls",
        ) from mismatch


_LATIN_HYPERCUBE = Exercise(
    "latin-hypercube",
    "latin_hypercube(n, d, rng)",
    _hypercube_probe,
    (
        varies("small"),
        recognizing(
            Criterion(
                "Each stratum of each coordinate holds one point",
                _one_each,
                "Every column must use each of the n strata exactly once, and stay "
                "between 0 and 1.",
                weight=3,
                near=_partly_stratified,
            ),
            _strata_slip,
        ),
        as_slip(
            Criterion(
                "Points are uniform within their strata",
                _uniform_within,
                "Draw a fresh uniform for every entry of the array, apart from any "
                "that you sort to shuffle. Without that, the average of h is biased, "
                "or noisier than it need be.",
                side=True,
                chart=lambda data: charts.bars(
                    _offsets(data["large"]).ravel(),
                    np.linspace(0, 1, 21),
                    stats.uniform.cdf,
                    "position within the stratum",
                ),
            ),
            when=_uniform_in_other_strata,
        ),
        as_slip(
            Criterion(
                "The columns are shuffled independently",
                _shuffled,
                "Each column needs a random order of its own. Shuffling whole rows "
                "leaves the same set of points.",
                weight=2,
                side=True,
            ),
            when=_shuffles_along_rows,
        ),
    ),
)


_BUDGET, _SHORT_BUDGET = 600, 60
_STEADY = 0.25


def _steady_setup(rng: Rng) -> Arrays:
    return {"slope": rng.uniform(2, 9), "phase": rng.uniform(0, 2 * math.pi)}


def _steady_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    slope, phase = float(inputs["slope"]), float(inputs["phase"])

    def h(u: ArrayLike, bend: float = 0.25) -> Array:
        """Its slope runs from ``1 - 2 * bend`` to 1 times ``slope``."""
        wave = bend / 9 * np.sin(np.multiply(9, u) + phase)
        return slope * (np.multiply(1 - bend, u) + wave)

    # A nearly straight line is the worst case for the bound on the error.
    straight = partial(h, bend=0.02)
    few, many = (np.unique(_visited(solution, h, n, rng)) for n in (120, 1200))
    return {
        "runs": replicate(lambda: solution(h, _BUDGET, rng), 400),
        "short": replicate(lambda: solution(straight, _SHORT_BUDGET, rng), 4500),
        "worked": simulates(lambda n, rng: solution(h, n // 12 * 12, rng), rng),
        "counts": [len(few), len(many)],
        "points": many,
    }


def _steady_truth(data: Data, bend: float = 0.25) -> float:
    wave = bend * (np.cos(data["phase"]) - np.cos(9 + data["phase"])) / 81
    return float(data["slope"] * ((1 - bend) / 2 + wave))


def _steady_cases(data: Data) -> list[Case]:
    """The second integral is about 1.3 times the first, so no constant fits both."""
    return [
        (data["runs"], _steady_truth(data)),
        (data["short"], _steady_truth(data, bend=0.02)),
    ]


_COVER = (
    "The strata must cover the interval exactly, with uniform points inside each, and "
    "weights that sum to 1."
)


def _total_weights(data: Data) -> tuple[float, float] | None:
    """Return what the weights sum to in each case, if one mistake accounts for both."""
    budgets = _BUDGET, _SHORT_BUDGET
    for power in (0, 1, -1) if _averages_h(data) else ():
        cases = zip(_steady_cases(data), budgets, strict=True)
        scaled = [(rows, truth * n**power) for (rows, truth), n in cases]
        factor = mean_and_margin(data["runs"])[0] / scaled[0][1]
        is_wrong = power or abs(factor - 1) > 0.1
        if is_wrong and all_agree([(rows, factor * value) for rows, value in scaled]):
            return factor * _BUDGET**power, factor * _SHORT_BUDGET**power
    return None


def _weights_slip(data: Data) -> str | None:
    if not (totals := _total_weights(data)):
        return None
    return f"The estimates are {totals[0]:.3g} times the true value. {_COVER}"


def _inaccuracy_slip(data: Data) -> str | None:
    if not (totals := _total_weights(data)):
        return None
    mended = {"runs": data["runs"] / totals[0], "short": data["short"] / totals[1]}
    return FOLLOWS_FROM_ABOVE if passes(_accurate, {**data, **mended}) else None


def _steady_is_near(data: Data) -> bool:
    """Say whether the estimates are near the truth, or precise and stratified."""
    precise = abs(stats.variation(data["runs"][:, 0])) < 0.005
    if precise and _is_stratified(data["points"]):
        return True
    return _averages_h(data) and all_near(_steady_cases(data), 0.1)


def _steady_centered(case: int, key: str, n: int) -> Criterion:
    criterion = centered(
        key,
        truth=lambda data: _steady_cases(data)[case][1],
        cause=_COVER,
        # This is about four times the standard error with no strata.
        max_stderr=lambda data: data["slope"] / math.sqrt(n),
    )
    return replace(criterion, near=_steady_is_near)


def _is_stratified(points: Array) -> bool:
    """Say whether some division into equal intervals shares the points out evenly."""
    if len(points) < 100:
        return False
    # Two intervals would not do, since mirrored pairs fill those evenly.
    counts = (np.histogram(points, k, (0, 1))[0] for k in range(3, 61))
    if any(np.ptp(each) == 0 and each.all() for each in counts):
        return True
    return _is_even(points, 4)  # narrow strata, wherever their edges lie


def _uses_strata(data: Data, alpha: float) -> None:
    """Any method that is accurate enough will do, so this fails only if that does."""
    try:
        _accurate(data, alpha)
    except Mismatch:
        if _is_stratified(data["points"]):
            return
        raise Mismatch(
            "the same number of points in each of many short intervals",
            "points that are not spread in that way",
        ) from None


def _within_budget(data: Data, alpha: float) -> None:
    for n, seen in zip((120, 1200), data["counts"], strict=True):
        if seen > n:
            raise Mismatch(f"h evaluated at n = {n:,} points or fewer", f"{seen:,}")


def _accurate(data: Data, alpha: float) -> None:
    for key, n in (("runs", _BUDGET), ("short", _SHORT_BUDGET)):
        _spread_at_most(data[key][:, 0], float(data["slope"]) / n**1.5, alpha / 2)


def _steady(data: Data, alpha: float) -> None:
    stderrs = data["runs"][:, 1]
    # Against their own typical size, so that a wrong factor fails only "honest".
    near = np.abs(stderrs / np.median(stderrs) - 1) <= _STEADY
    if stats.binom.cdf(near.sum(), len(near), 0.9) < alpha:
        raise Mismatch(
            f"nine standard errors in ten within {_STEADY:.0%} of their typical size",
            f"only {near.mean():.0%} of them",
        )


def _steady_cause(data: Data) -> str:
    ratio, bound = stderr_ratio(data, "runs"), data["slope"] / _BUDGET**1.5
    if ratio > 50 and np.median(data["runs"][:, 1]) < bound:
        return (
            "The estimate varies far less than this says. Are the points of a stratum "
            "mirror images? Their difference shows the error only if they are "
            "independent."
        )
    if ratio > 50:
        return (
            "This counts the differences between strata, which add nothing to the "
            "error. Only the variation within each stratum does."
        )
    return (
        "Estimate the variance of one value in each stratum, with ddof=1, then that of "
        "the stratum's mean. Variances add, each times the square of its weight. "
        "Values from different strata differ in their means too."
    )


_STEADY_STRATA = Exercise(
    "steady-strata",
    "steady_strata(h, n, rng)",
    _steady_probe,
    (
        varies("runs", column=0),
        simulated("worked"),
        recognizing(
            jointly(
                _steady_centered(0, "runs", _BUDGET),
                _steady_centered(1, "short", _SHORT_BUDGET),
            ),
            _weights_slip,
        ),
        Criterion(
            "It uses at most n points",
            _within_budget,
            "n counts all evaluations of h, not the strata.",
            side=True,
        ),
        Criterion(
            "The points are spread evenly over the interval",
            _uses_strata,
            "Independent points, even in mirrored pairs, have an error of order "
            "1 / sqrt(n). Cut the interval into strata, and draw within each.",
            weight=0.5,
            side=True,
            essential=True,
        ),
        recognizing(
            Criterion(
                "The error is at most L / n^1.5",
                _accurate,
                "The strata are too wide, or too many of the points share each of "
                "them. Put the size of your strata into the bound on the variance. "
                "That bound also needs a uniform draw of its own for each point.",
                weight=2,
                side=True,
            ),
            _inaccuracy_slip,
        ),
        as_slip(honest("runs", cause=_steady_cause)),
        as_slip(
            honest(
                "short",
                claim="It does so for a small n and a nearly straight h",
                cause=_steady_cause,
            )
        ),
        Criterion(
            "The standard error is steady from run to run",
            _steady,
            "The spread of two or three replicate means is very noisy. The same "
            "points hold many more independent differences than that.",
            weight=2,
            side=True,
        ),
    ),
    _steady_setup,
    shortcuts=INTEGRALS,
)

EXERCISES = (_ANTITHETIC_MEAN, _CONTROLLED_MEAN, _LATIN_HYPERCUBE, _STEADY_STRATA)
