"""Chapter 3: four applications."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import integrate, special, stats

from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch, assert_proportion
from .. import charts
from ..added_noise import simulates_the_problem
from ..criteria import honest, improves, independent, simulated, stderr_ratio, varies
from ..criteria.cases import Averages, Cases, explained_by, unless
from ..criteria.samples import require_frequencies
from ..model import Arrays, Cause, Criterion, Data, Exercise, Slip, Solution
from ..probing import draws, replicate
from ..shortcuts import INTEGRALS

_RECOGNITION_LEVEL = 1e-6
"""The level of each test of whether the results are those that a mistake predicts."""


# For each case: n, and the number of calls.
_STUDIES = {"null": (4096, 6), "above": (40, 500), "below": (1024, 3)}


def _power_setup(rng: Rng) -> Arrays:
    # Four observations set the divisors and degrees of freedom far apart. The shifts,
    # in standard errors, give a power near 0.7, where wrong error formulas show.
    return {
        "mu0": rng.uniform(5, 20),
        "sd": rng.uniform(2, 4),
        "null_m": 4,
        "null_alpha": rng.uniform(0.16, 0.2),
        "null_shift": 0,
        "above_m": rng.integers(8, 13),
        "above_alpha": rng.uniform(0.03, 0.06),
        "above_shift": rng.uniform(2.8, 3),
        "below_m": rng.integers(14, 20),
        "below_alpha": rng.uniform(0.01, 0.02),
        "below_shift": -rng.uniform(3.1, 3.3),
    }


def _study(data: Data, case: str) -> tuple[int, float, float]:
    m, alpha, shift = (data[f"{case}_{key}"] for key in ("m", "alpha", "shift"))
    return int(m), float(alpha), float(shift)


def _power_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    mu0, sd = float(inputs["mu0"]), float(inputs["sd"])

    def estimator(case: str, mirrored: bool = False) -> Callable[[int, Rng], object]:
        m, alpha, shift = _study(inputs, case)

        def draw(size: Any, rng: Rng) -> Array:
            return rng.normal(mu0 + shift * sd / m**0.5, sd, size)

        return partial(solution, draw, m, mu0, 2 - alpha if mirrored else alpha)

    runs = {
        case: replicate(partial(estimator(case), n, rng), calls)
        for case, (n, calls) in _STUDIES.items()
    }
    worked = simulates_the_problem(estimator("above"), rng)
    # A test that takes its cutoff from the lower tail always rejects. If that is its
    # only mistake, it is the right test when it is given 2 - alpha for alpha.
    mirrored = np.ones(len(_STUDIES))
    if (runs["null"][:, 0] == 1).all():
        with suppress(Exception):  # the solution may refuse such a level
            for i, (case, (n, calls)) in enumerate(_STUDIES.items()):
                again = partial(estimator(case, mirrored=True), n, rng)
                mirrored[i] = replicate(again, calls)[:, 0].mean()
    return {**runs, "mirrored": mirrored, "worked": worked}


def _power(data: Data, case: str) -> float:
    m, alpha, shift = _study(data, case)
    # The square of a noncentral t is a noncentral F, which covers both tails at once.
    return float(stats.ncf.sf(stats.f.isf(alpha, 1, m - 1), 1, m - 1, shift**2))


def _shares(data: Data) -> Array:
    return np.array([data[case][:, 0].mean() for case in _STUDIES])


def _are_binomial(shares: Array, chances: Array) -> bool:
    """Say whether the share of rejections in each case fits the chance of one."""
    if not ((shares >= 0) & (shares <= 1)).all():
        return False
    try:
        for share, p, (n, calls) in zip(
            shares, chances, _STUDIES.values(), strict=True
        ):
            hits = round(share * n * calls)
            assert_proportion(hits, n * calls, p, slack=1e-4, alpha=_RECOGNITION_LEVEL)
    except Mismatch:
        return False
    return True


def _mistaken_powers(data: Data) -> dict[str, Array]:
    """Return the chance of a rejection in each case, under each mistake."""
    m, alpha, shift = np.array([_study(data, case) for case in _STUDIES]).T

    def both_tails(cutoff: Array | float) -> Array:
        return stats.ncf.sf(np.square(cutoff), 1, m - 1, np.maximum(shift**2, 1e-12))

    def one_tail(cutoff: Array, sign: int) -> Array:
        # The far tail has almost no chance, so the near one has all that both have.
        return both_tails(cutoff) * (1 + np.sign(sign * shift)) / 2

    critical, one_sided = stats.t.isf([alpha / 2, alpha], m - 1)
    normal, with_divisor_m = stats.norm.isf(alpha / 2), np.sqrt(1 - 1 / m)
    mistakes = {
        "The test is a little too ready to reject. Check the divisor in s, which is "
        "m - 1, and the degrees of freedom, which are m - 1 too.": [
            both_tails(critical * with_divisor_m),
            both_tails(stats.t.isf(alpha / 2, m)),
        ],
        "In a small sample the cutoff must come from Student's t and not the normal.": [
            both_tails(normal),
            both_tails(normal * with_divisor_m),
        ],
        "The level is twice alpha. The two tails must share it.": [
            both_tails(one_sided)
        ],
        "The test must reject in both tails, on both sides of mu0.": [
            one_tail(cutoff, sign)
            for cutoff in (critical, one_sided)
            for sign in (1, -1)
        ],
        "The level is fixed at 5%, but the cutoff depends on alpha.": [
            both_tails(stats.t.isf(0.025, m - 1)),
            both_tails(1.96),
        ],
        "The statistic divides by s / sqrt(m). Check the square root of m.": [
            both_tails(critical * m**power) for power in (0.5, -0.5, 1)
        ],
        "This is the share of data sets in which the test does not reject.": [
            1 - both_tails(critical)
        ],
    }
    return {text: np.array(chances) for text, chances in mistakes.items()}


def _true_powers(data: Data) -> Array:
    level = _study(data, "null")[1]
    return np.array([level, _power(data, "above"), _power(data, "below")])


def _negative_cutoff(data: Data) -> Slip | None:
    if not _are_binomial(data["mirrored"], _true_powers(data)):
        return None
    return Slip(
        "The test always rejects, because its cutoff is negative. Take the quantile at "
        "1 - alpha / 2, and not at alpha / 2."
    )


def _power_slip(data: Data) -> Slip | None:
    """Name the mistake that predicts the shares in all three cases, if there is one."""
    shares = _shares(data)
    # A test that almost never rejects cannot be told from the constant 0.
    if np.ptp(shares) > 0.01:
        for text, variants in _mistaken_powers(data).items():
            if any(_are_binomial(shares, chances) for chances in variants):
                return Slip(text)
    factors = {
        "This is the number of rejections, and not their share.": [
            n for n, _ in _STUDIES.values()
        ],
        "This is a percentage, and not a share.": [100],
        "This is twice the share that reject. Count each data set once.": [2],
    }
    for text, factor in factors.items():
        if _are_binomial(shares / factor, _true_powers(data)):
            return Slip(text)
    return _negative_cutoff(data)


def _slip_with_one_outcome(data: Data) -> Slip | None:
    """Name the slip, if it makes nearly all the tests of a run end the same way."""
    return None if np.median(data["above"][:, 1]) else _power_slip(data)


def _follows_the_power(data: Data) -> bool:
    """Say whether the test rejects much more often when mu0 is false."""
    null, *powers = shares = _shares(data)
    # The share of single observations above mu0 rises too, but from one half.
    are_shares = shares.min() >= 0 and shares.max() <= 1
    return bool(are_shares and null < 0.45 and max(powers) > null + 0.3)


def _rejects(case: str, claim: str, cause: str) -> Criterion:
    """The rejections behind the shares in ``data[case]`` have a binomial total.

    It is a side criterion, since coin flips can have any one of the three chances.
    """
    n, calls = _STUDIES[case]

    def test(data: Data, alpha: float) -> None:
        m, level, shift = _study(data, case)
        share, trials = data[case][:, 0].mean(), n * calls
        power = _power(data, case) if shift else level
        hits = round(np.clip(share, 0, 1) * trials)
        try:
            assert_proportion(hits, trials, power, alpha=alpha)
        except Mismatch:
            raise Mismatch(
                f"a share near {power:.3f} with m = {m} and alpha = {level:.3f}",
                f"{share:.3g}",
            ) from None

    return explained_by(_power_slip, Criterion(claim, test, cause, side=True))


def _has_power(data: Data, alpha: float) -> None:
    # The true difference is over 0.4, and the standard error of the one seen is 0.004.
    if not _follows_the_power(data):
        null, *powers = _shares(data)
        raise Mismatch(
            "a share under 0.45 when mu0 is true, and over 0.3 higher when it is not",
            f"{null:.3g} when it is true, and at most {max(powers):.3g} when it is not",
        )


def _shares_vary() -> Criterion:
    """The gate ``varies``, for shares that a faulty test can pin at 0 or 1."""
    gate = varies("above", column=0)

    def test(data: Data, alpha: float) -> None:
        # A test of the lower tail alone never rejects here, yet it is random.
        if np.ptp(data["null"][:, 0]) == 0:
            gate.test(data, alpha)

    def cause(data: Data) -> str:
        if data["above"][0, 0] not in (0, 1):
            return str(gate.cause)
        return (
            f"The test {'always' if data['above'][0, 0] else 'never'} rejects. Is the "
            "cutoff negative? Check which quantile it is, and the statistic."
        )

    return replace(gate, test=test, cause=cause)


_LEVEL_CAUSE = (
    "Each data set has its own mean and its own s, from its m observations. Check the "
    "statistic against the statement, and that the cutoff depends on alpha."
)

_POWER_CAUSE = (
    "If the level was right, check that the data come from draw as they are, that m "
    "and alpha are used, and that the test rejects on both sides of mu0."
)

_T_TEST_POWER = Exercise(
    "t-test-power",
    "t_test_power(draw, m, mu0, alpha, n, rng)",
    _power_probe,
    (
        unless(_negative_cutoff, _shares_vary()),
        simulated("worked"),
        _rejects("null", "The level is alpha for normal data", _LEVEL_CAUSE),
        _rejects("above", "The power is right for a mean above mu0", _POWER_CAUSE),
        _rejects("below", "The power is right for a mean below mu0", _POWER_CAUSE),
        explained_by(
            _power_slip,
            Criterion(
                "The test rejects more often when mu0 is false",
                _has_power,
                "Check that the data come from draw as they are, and that the test "
                "compares their mean with mu0.",
                weight=0.5,
            ),
        ),
        explained_by(
            _slip_with_one_outcome,
            honest(
                "above",
                cause="The estimate is a proportion, and each of the n data sets is "
                "one trial. Its error depends on the share that reject, not on alpha "
                "or m.",
            ),
        ),
        explained_by(_slip_with_one_outcome, improves("above", "below")),
    ),
    _power_setup,
    shortcuts=INTEGRALS,
    chart=lambda data: charts.estimates(data["above"][:, 0], _power(data, "above")),
)


_AUCTIONS = {"short": 64, "sparse": 256, "single": 256, "uneven": 256}
"""The number of auctions in each case of ``ad-slots``."""


def _ads_setup(rng: Rng) -> Arrays:
    # Bids are uniform up to a top that the bidders share, and that is low or high at
    # random. That ties the slots' payments together, as a standard error must allow.
    top = rng.uniform(2, 8)
    return {
        "tops": [top / 2, top],
        "reserve": top * rng.uniform(0.3, 0.36),
        "clicks": rng.uniform(20, 60) * np.cumprod(rng.uniform(0.75, 0.85, 4)),
        "bidders": rng.integers(6, 8),
        "rising": rng.uniform([10, 40], [20, 60]),
    }


def _ads_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    (low, high), reserve = inputs["tops"], float(inputs["reserve"])

    def call(bidders: int, slots: int, n: int, rng: Rng = rng) -> object:
        def draw(n: int, rng: Rng) -> Array:
            top = np.where(rng.random((n, 1)) < 0.5, low, high)
            return top * rng.random((n, bidders))

        clicks = inputs["clicks"][:slots].copy()
        return solution(draw, clicks, reserve, n, rng)

    def at_the_reserve(n: int, rng: Rng) -> Array:
        return np.column_stack([np.full(n, reserve), 2 * reserve * rng.random(n)])

    def uneven() -> object:
        clicks = inputs["rising"].copy()
        return solution(at_the_reserve, clicks, reserve, _AUCTIONS["uneven"], rng)

    crowded = partial(call, int(inputs["bidders"]), 4)
    return {
        "short": replicate(lambda: crowded(_AUCTIONS["short"]), 700),
        "long": replicate(lambda: crowded(2048), 12),
        "sparse": replicate(lambda: call(2, 2, _AUCTIONS["sparse"]), 100),
        "single": replicate(lambda: call(4, 1, _AUCTIONS["single"]), 40),
        "uneven": replicate(uneven, 20),
        "worked": simulates_the_problem(crowded, rng),
    }


@lru_cache(maxsize=16)
def _payments(
    tops: tuple[float, ...], bidders: int, reserve: float
) -> tuple[Array, Array]:
    """Return, from the top bid down, P(bid > reserve) and E[max(bid - reserve, 0)]."""
    t = np.linspace(reserve, tops[1], 801)
    above = np.maximum(1 - t / np.array(tops)[:, None, None], 0)
    # The bid of rank j, from 0, is above t if more than j bids are.
    ranks = np.arange(bidders + 1)[:, None]
    survival = stats.binom.sf(ranks, bidders, above).mean(axis=0)
    return survival[:, 0], integrate.simpson(survival, x=t)


def _revenue(data: Data, bidders: int, slots: int, reserve: float) -> float:
    sold, excess = _payments(tuple(data["tops"]), bidders, reserve)
    return float(data["clicks"][:slots] @ (reserve * sold[:-1] + excess[1:])[:slots])


def _markets(data: Data) -> dict[str, tuple[int, int]]:
    """Return the numbers of bidders and of slots, in each case with uniform bids."""
    return {"short": (int(data["bidders"]), 4), "sparse": (2, 2), "single": (4, 1)}


def _true_revenue(data: Data, case: str) -> float:
    reserve = float(data["reserve"])
    if case == "uneven":  # one bid is the reserve, and the other is above it or not
        return reserve * float(data["rising"] @ (1, 0.5))
    return _revenue(data, *_markets(data)[case], reserve)


def _mistaken_revenues(data: Data, bidders: int, slots: int) -> dict[str, float]:
    reserve, tops = float(data["reserve"]), tuple(data["tops"])
    sold, excess = _payments(tops, bidders, reserve)
    mean_bids = _payments(tops, bidders, 0.0)[1]
    right = reserve * sold[:-1] + excess[1:]
    # E[next bid; own bid >= reserve]. If just rank + 1 bids reach the reserve, the next
    # is the largest of the others, which are uniform below the reserve.
    others = bidders - 1 - np.arange(bidders)
    next_below_reserve = -np.diff(sold) * reserve * others / (others + 1)
    prices = {
        "Do the winners pay their own bids?": reserve * sold + excess,
        "A slot whose bidder is below the reserve stays empty, and earns nothing.": (
            reserve + excess[1:]
        ),
        "A winner pays the reserve if the next bid is below it. Does yours pay "
        "nothing?": (reserve * sold + excess)[1:],
        "No price is under the reserve. A winner pays the reserve if the next bid is "
        "below it.": (reserve * sold + excess)[1:] + next_below_reserve,
        "The reserve is not used.": mean_bids[1:],
        "Auctions with no sale count in the average too.": right / sold[0],
        "Keep the best bid that wins nothing. It sets the price of the last slot.": (
            right - excess[1:] * (np.arange(bidders) == slots - 1)
        ),
    }
    clicks = data["clicks"][:slots]
    revenues = {text: float(clicks @ price[:slots]) for text, price in prices.items()}
    return revenues | {
        "Each winner pays its price once for every click.": float(right[:slots].sum()),
        "The revenue of an auction is the sum over its slots, and not their mean.": (
            float(clicks @ right[:slots]) / slots
        ),
    }


def _ads_mistakes(data: Data) -> dict[str, Averages]:
    revenues = {c: _mistaken_revenues(data, *m) for c, m in _markets(data).items()}
    mistakes: dict[str, Averages] = {
        text: {case: revenues[case][text] for case in revenues}
        for text in revenues["short"]
    }
    right = {case: _true_revenue(data, case) for case in revenues}
    reserve = float(data["reserve"])
    chances_of_a_sale = {
        "A bid that equals the reserve is not below it, so it stays in.": (0.5, 0),
        "The highest bid wins slot 0, even if another slot gets more clicks. Leave "
        "clicks in its order.": (0.5, 1),
    }
    for text, chances in chances_of_a_sale.items():
        mistakes[text] = right | {"uneven": reserve * float(data["rising"] @ chances)}
    mistakes["The winner of the last slot has no bid below it, and still pays."] = (
        right | {"sparse": _revenue(data, 2, 1, reserve)}
    )
    return mistakes


# The revenue of one auction has a standard deviation of 0.4 to 0.9 times its mean.
_ADS_CASES = Cases(
    {case: partial(_true_revenue, case=case) for case in _AUCTIONS},
    lambda data, case: 6 * _true_revenue(data, case) / math.sqrt(_AUCTIONS[case]),
    _ads_mistakes,
)

_AD_SLOTS = Exercise(
    "ad-slots",
    "ad_slots(draw, clicks, reserve, n, rng)",
    _ads_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        _ADS_CASES.centered(
            "short",
            "long",
            claim="It is near the truth with four slots and more bidders",
            cause="Work one auction by hand. Rank its bids from the highest down, and "
            "check who gets each slot, where the reserve comes in, and that auctions "
            "with no sale count in the average.",
        ),
        _ADS_CASES.centered(
            "sparse",
            claim="It is right with as many bidders as slots",
            cause="No price is under the reserve, and auctions with no sale count too. "
            "The winner of the last slot has no bid below it, and still pays.",
        ),
        _ADS_CASES.centered(
            "single",
            claim="It is right with one slot and several bidders",
            cause="If the rest is right, keep the best bid that wins nothing. It sets "
            "the price of the last slot.",
        ),
        _ADS_CASES.centered(
            "uneven",
            claim="It is right with a bid at the reserve, and clicks that rise",
            cause="If the rest is right, note that one bid here equals the reserve, "
            "and slot 1 gets more clicks than slot 0.",
        ),
        honest(
            "short",
            cause="The slots of one auction are not independent. Add up each auction "
            "first, and take the standard error of the n totals.",
        ),
        improves("short", "long"),
    ),
    _ads_setup,
    shortcuts=INTEGRALS,
)


_OUTBREAKS = 12_000
_GROUPS = ("group", "household")


def _spread_setup(rng: Rng) -> Arrays:
    m = int(rng.integers(12, 17))
    return {
        "group_model": [m, rng.uniform(2, 3), rng.uniform(0.3, 0.45)],
        "household_model": [4, rng.uniform(1.8, 2.4), rng.uniform(2, 3)],
    }


def _model(data: Data, key: str) -> tuple[int, float, float]:
    m, r0, shape = data[f"{key}_model"].tolist()
    return int(m), r0, shape


def _spread_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def sizes(key: str, n: int) -> Array:
        return draws(solution(*_model(inputs, key), n, rng), n)

    return {
        **{key: sizes(key, _OUTBREAKS) for key in _GROUPS},
        "again": [sizes("group", 101) for _ in range(2)],
    }


def _gamma_quantiles(shape: float) -> Array:
    """Return 1,000 evenly spaced quantiles of a gamma distribution with scale 1."""
    return special.gammaincinv(shape, (np.arange(1000) + 0.5) / 1000)


def _final_sizes(m: int, r0: float, shape: float, *, linear: bool = False) -> Array:
    """Return the chances of the final sizes 1 to ``m``.

    The order in which cases act does not change who is infected in the end, so they
    take turns. The outbreak stops after j turns if just m - j people are left.

    With ``linear``, the chance of infection is the infectiousness over m, up to 1. An
    infinite ``shape`` makes all cases alike.
    """
    if math.isinf(shape):
        exposure, weights = np.array([r0 / m]), np.ones(1)
    elif linear:  # Gaussian quadrature is inaccurate where the chance reaches 1
        exposure = _gamma_quantiles(shape) * r0 / (shape * m)
        weights = np.ones_like(exposure)
    else:
        nodes, weights = special.roots_genlaguerre(80, shape - 1)
        exposure = nodes * r0 / (shape * m)
    escape, left = 1 - exposure if linear else np.exp(-exposure), np.arange(m)
    turn = stats.binom.pmf(left[:, None], left[:, None, None], escape.clip(1e-12))
    turn = turn @ weights / weights.sum()
    going, chances = np.eye(m)[-1], np.empty(m)
    for j in range(1, m + 1):
        going = going @ turn
        chances[j - 1], going[m - j] = going[m - j], 0
    return chances


def _sizes_by_generation(m: int, infection: Callable[[int], Array]) -> Array:
    """Return the chances of the final sizes, if the cases act a generation at a time.

    ``infection(cases)`` gives equally likely values of the chance that a generation of
    that many cases infects one susceptible person.
    """
    chances = {cases: infection(cases) for cases in range(1, m + 1)}
    reached = np.zeros((m, m + 1))  # by the numbers of susceptible people and of cases
    reached[m - 1, 1] = 1
    for left in reversed(range(m)):
        new = np.arange(left + 1)
        for cases in range(1, m - left + 1):
            step = stats.binom.pmf(new[:, None], left, chances[cases].clip(1e-12, 1))
            reached[left - new, new] += reached[left, cases] * step.mean(axis=1)
    return reached[::-1, 0]


def _linear_in_the_generation(m: int, r0: float, shape: float) -> Array:
    scale = r0 / (shape * m)
    return _sizes_by_generation(m, lambda k: scale * _gamma_quantiles(k * shape))


def _one_draw_for_each_generation(m: int, r0: float, shape: float) -> Array:
    exposure = _gamma_quantiles(shape) * r0 / (shape * m)
    return _sizes_by_generation(m, lambda k: -np.expm1(-k * exposure))


def _whole_sizes(data: Data, alpha: float) -> None:
    for key in _GROUPS:
        if (odd := data[key][(data[key] % 1 != 0) | (data[key] < 0)]).size:
            raise Mismatch("whole numbers of people", f"{odd[0]:g}")


def _first_case(data: Data, alpha: float) -> None:
    for key in _GROUPS:
        alone = int(np.sum(data[key] == 1))
        chance = _final_sizes(*_model(data, key))[0]
        assert_proportion(alone, _OUTBREAKS, chance, alpha=alpha / len(_GROUPS))


def _sizes_fit(key: str, data: Data, alpha: float) -> None:
    m, r0, shape = _model(data, key)
    if (odd := data[key][(data[key] < 1) | (data[key] > m)]).size:
        raise Mismatch(f"sizes from 1 to m = {m}", f"{odd[0]:g}")
    require_frequencies(data[key], _final_sizes(m, r0, shape), 1, alpha)


_SizeModel = Callable[[int, float, float], Array]
"""From ``m``, ``r0`` and ``shape``, the chances of the final sizes from 1 up."""


def _are_sizes_of(data: Data, model: _SizeModel, offset: int = 0) -> bool:
    """Say whether the sizes in both groups, less ``offset``, follow ``model``."""
    try:
        for key in _GROUPS:
            chances = model(*_model(data, key))
            require_frequencies(data[key] - offset, chances, 1, _RECOGNITION_LEVEL)
    except Mismatch:
        return False
    return True


def _distance_from(data: Data, model: _SizeModel) -> float:
    """Return the larger of the two groups' total variation distances from ``model``."""
    distances = []
    for key in _GROUPS:
        chances = model(*_model(data, key))
        shares = [np.mean(data[key] == size + 1) for size in range(len(chances))]
        distances.append(1 - float(np.minimum(shares, chances).sum()))
    return max(distances)


def _cases_alike(m: int, r0: float, shape: float) -> Array:
    return _final_sizes(m, r0, math.inf)


_GAMMA_SCALE = (
    "Check the mean of the infectiousness. NumPy's gamma takes a shape and a scale, "
    "and its mean is their product."
)
_FROM_OUTSIDE = "The first case is one of the m people, so m - 1 are susceptible."
_CHANCE = "Check the chance of infection against the statement, and its divisor m."

_SPREAD_MISTAKES: tuple[tuple[str, _SizeModel], ...] = (
    (_GAMMA_SCALE, lambda m, r0, shape: _final_sizes(m, r0 * shape, shape)),
    (_GAMMA_SCALE, lambda m, r0, shape: _final_sizes(m, shape**2 / r0, shape)),
    (_GAMMA_SCALE, lambda m, r0, shape: _final_sizes(m, shape / r0, shape)),
    (_GAMMA_SCALE, lambda m, r0, shape: _final_sizes(m, r0 * shape, r0)),
    (_GAMMA_SCALE, lambda m, r0, shape: _final_sizes(m, r0, r0 / shape)),
    (_GAMMA_SCALE, lambda m, r0, shape: _final_sizes(m, 1, shape)),
    (_FROM_OUTSIDE, lambda m, r0, shape: _final_sizes(m + 1, r0, shape)),
    (_FROM_OUTSIDE, lambda m, r0, shape: _final_sizes(m + 1, r0 * (m + 1) / m, shape)),
    (_CHANCE, lambda m, r0, shape: _final_sizes(m, r0 * m / (m - 1), shape)),
    (_CHANCE, lambda m, r0, shape: _final_sizes(m, r0 * m, shape)),
    (_CHANCE, partial(_final_sizes, linear=True)),
    (_CHANCE, _linear_in_the_generation),
    (
        "The cases of a generation share one draw. Each has an infectiousness of its "
        "own.",
        _one_draw_for_each_generation,
    ),
)


def _spread_slip(data: Data) -> Slip | None:
    """Name the mistake that predicts the sizes in both groups, if there is one."""
    for offset, side in ((-1, "low"), (1, "high")):
        if _are_sizes_of(data, _final_sizes, offset):
            return Slip(
                f"Every size is too {side} by one. The first case counts in the size, "
                "once."
            )
    for text, model in _SPREAD_MISTAKES:
        if _are_sizes_of(data, model):
            return Slip(text)
    return None


def _resembles_outbreaks(data: Data) -> bool:
    return _distance_from(data, _final_sizes) < 0.18 or _lacks_superspreaders(data)


def _lacks_superspreaders(data: Data) -> bool:
    return _distance_from(data, _cases_alike) < 0.1


def _first_case_cause(data: Data) -> str:
    if _lacks_superspreaders(data):
        return (
            "The cases seem all alike. Each draws one infectiousness, and uses it on "
            "everyone that it meets."
        )
    return (
        "Check the mean of the infectiousness, and the chance of infection against "
        "the statement. Exactly m - 1 people are at risk from the first case."
    )


def _outbreaks(
    claim: str,
    test: Callable[[Data, float], None],
    cause: Cause,
    weight: float = 1,
) -> Criterion:
    criterion = Criterion(claim, test, cause, weight, near=_resembles_outbreaks)
    return explained_by(_spread_slip, criterion)


def _sizes_chart(data: Data) -> charts.Chart:
    m, r0, shape = _model(data, "group")
    cdf = np.cumsum(np.append(0, _final_sizes(m, r0, shape)))
    return charts.bars(data["group"], np.arange(m + 1) + 0.5, lambda _: cdf, "size")


_LATER_CASES = (
    "If the first case was right, look at the later ones. Each has an infectiousness "
    "of its own, acts once, and can infect only those who are not yet infected. Go on "
    "until no new case appears."
)

_SUPERSPREADERS = Exercise(
    "superspreaders",
    "superspreaders(m, r0, shape, n, rng)",
    _spread_probe,
    (
        varies("again"),
        Criterion(
            "The sizes are counts",
            _whole_sizes,
            "Return the number of people infected in each outbreak, and not a share "
            "or an average.",
            gate=True,
        ),
        _outbreaks(
            "The right share of outbreaks end with the first case",
            _first_case,
            _first_case_cause,
        ),
        _outbreaks(
            "The sizes are right when a few cases do most of the infecting",
            partial(_sizes_fit, "group"),
            _LATER_CASES,
            weight=2,
        ),
        _outbreaks(
            "They are right in a household, with cases that differ less",
            partial(_sizes_fit, "household"),
            _LATER_CASES,
        ),
        independent("group", claim="The outbreaks are independent", continuous=False),
    ),
    _spread_setup,
    chart=_sizes_chart,
)


_SHORT, _FAR = 800, 1600


def _shortfall_setup(rng: Rng) -> Arrays:
    # Each level leaves a whole number of draws in the tail, and enough of them that
    # the ways to define a sample quantile differ by much less than the error. It is
    # exact in binary too, so that int(level * n) cannot fall one short.
    scale = rng.uniform(20, 200)
    return {
        "scale": scale,
        "gain": scale * rng.uniform(0.55, 0.7),  # at 0.5 the two tails would match
        "level": 1 - rng.integers(3, 5) / 32,
        "far_level": 1 - rng.integers(2, 4) / 64,
    }


def _shortfall_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    scale, gain = float(inputs["scale"]), float(inputs["gain"])

    # On a flat tail, an error that ignores the quantile's is only half the true one.
    def flat(n: int, rng: Rng) -> Array:
        return scale * rng.random(n) - gain

    def skewed(n: int, rng: Rng) -> Array:
        return scale * rng.standard_exponential(n) - gain

    call = partial(solution, flat, float(inputs["level"]))
    far_level = float(inputs["far_level"])
    return {
        "short": replicate(lambda: call(_SHORT, rng), 400),
        "long": replicate(lambda: call(16 * _SHORT, rng), 8),
        "far": replicate(lambda: solution(skewed, far_level, _FAR, rng), 120),
        "worked": simulates_the_problem(call, rng),
    }


def _flat_shortfall(data: Data) -> float:
    return float(data["scale"] * (1 + data["level"]) / 2 - data["gain"])


def _far_shortfall(data: Data) -> float:
    return float(data["scale"] * (1 - np.log1p(-data["far_level"])) - data["gain"])


def _shortfall_mistakes(data: Data) -> dict[str, Averages]:
    scale, gain = float(data["scale"]), float(data["gain"])
    flat, far = float(data["level"]), float(data["far_level"])
    levels = np.array([flat, far])
    shortfall = np.array([_flat_shortfall(data), _far_shortfall(data)])
    risk = scale * np.array([flat, -math.log1p(-far)]) - gain
    mean = scale * np.array([0.5, 1]) - gain
    # The mean of the losses above the quantile at 1 - level, and of those below it.
    above_low = scale * np.array([1 - flat / 2, 1 - math.log(far)]) - gain
    below_low = (mean - levels * above_low) / (1 - levels)
    other_tail = "This is the other tail. A large loss is a large positive number."
    mistakes = {
        "This is the mean excess over the value at risk, not the mean loss.": (
            shortfall - risk
        ),
        "This averages over all n draws, but only those in the tail count.": (
            shortfall * (1 - levels)
        ),
        "The threshold is the quantile at 1 - level. It belongs at level.": above_low,
        "This is the mean of the losses below the threshold, and not above it.": (
            (mean - (1 - levels) * shortfall) / levels
        ),
        other_tail: below_low,
        f"{other_tail} Keep the sign of the losses.": -below_low,
    }
    return {
        text: {"short": short, "far": far} for text, (short, far) in mistakes.items()
    }


def _shortfall_cause(data: Data) -> str:
    risk = data["scale"] * data["level"] - data["gain"]
    if abs(data["long"][:, 0].mean() - risk) < 0.005 * data["scale"]:
        return "This is the value at risk, where the tail begins."
    return (
        "Average the losses above the quantile at level. A share 1 - level of the "
        "draws should be among them. Use all n together, since small batches are "
        "biased."
    )


def _shortfall_limit(data: Data, case: str) -> float:
    """Return ten times the standard error of the mean of the sample's tail."""
    if case == "short":
        level = float(data["level"])
        variance = (1 - level) * (1 / 12 + level / 4) / _SHORT
    else:
        level = float(data["far_level"])
        variance = (1 + level) / (1 - level) / _FAR
    return 10 * float(data["scale"]) * math.sqrt(variance)


_SHORTFALL_CASES = Cases(
    {"short": _flat_shortfall, "far": _far_shortfall},
    _shortfall_limit,
    _shortfall_mistakes,
)


def _shortfall_stderr_cause(data: Data) -> str:
    if 0.4 < stderr_ratio(data, "short") < 0.65:
        return (
            "This may be the error of the tail's mean for a fixed threshold. But the "
            "threshold is estimated too, and the mean moves with it."
        )
    return (
        "Write the estimate as an average of n terms, one for every draw, and take "
        "their standard error, constant factors included."
    )


_EXPECTED_SHORTFALL = Exercise(
    "expected-shortfall",
    "expected_shortfall(draw, level, n, rng)",
    _shortfall_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        _SHORTFALL_CASES.centered(
            "short",
            "long",
            claim="It is right for losses with a bound",
            cause=_shortfall_cause,
        ),
        _SHORTFALL_CASES.centered(
            "far",
            claim="It is right far out in a long tail",
            cause="If the bounded losses were right, check that you use level, take "
            "the mean of the tail, and assume nothing about the shape of the losses.",
        ),
        honest("short", cause=_shortfall_stderr_cause),
        honest(
            "far",
            claim="The standard error holds in the long tail too",
            cause="The error depends on level, and on how far the losses in the tail "
            "reach past the threshold.",
        ),
        improves("short", "long"),
    ),
    _shortfall_setup,
    shortcuts=INTEGRALS,
)

EXERCISES = (_T_TEST_POWER, _AD_SLOTS, _SUPERSPREADERS, _EXPECTED_SHORTFALL)
