"""Chapter 3: four applications."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, special, stats

from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch, assert_frequencies, assert_proportion
from .. import charts
from ..criteria import (
    centered,
    honest,
    improves,
    independent,
    simulated,
    stderr_ratio,
    varies,
)
from ..effort import simulates
from ..model import Arrays, Cause, Criterion, Data, Exercise, Solution
from ..probing import draws, replicate
from ..shortcuts import INTEGRALS


def _nearest(seen: float, mistakes: Mapping[str, float], within: float) -> str | None:
    """Name the mistake whose result is nearest to ``seen``, if any is near enough."""
    text = min(mistakes, key=lambda text: abs(mistakes[text] - seen))
    return text if abs(mistakes[text] - seen) < within else None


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

    def estimator(case: str) -> Callable[[int, Rng], object]:
        m, alpha, shift = _study(inputs, case)

        def draw(size: Any, rng: Rng) -> Array:
            return rng.normal(mu0 + shift * sd / m**0.5, sd, size)

        return partial(solution, draw, m, mu0, alpha)

    runs = {
        case: replicate(partial(estimator(case), n, rng), calls)
        for case, (n, calls) in _STUDIES.items()
    }
    return {**runs, "worked": simulates(estimator("above"), rng)}


def _power(data: Data, case: str) -> float:
    m, alpha, shift = _study(data, case)
    # The square of a noncentral t is a noncentral F, which covers both tails at once.
    return float(stats.ncf.sf(stats.f.isf(alpha, 1, m - 1), 1, m - 1, shift**2))


def _rejects(case: str, claim: str, cause: Cause) -> Criterion:
    """The rejections behind the shares in ``data[case]`` have a binomial total."""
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

    return Criterion(claim, test, cause)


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


def _level_cause(data: Data) -> str:
    m, alpha, _ = _study(data, "null")
    critical, normal = stats.t.isf(alpha / 2, [m - 1, m]), stats.norm.isf(alpha / 2)

    def beyond(cutoff: float) -> float:
        return float(2 * stats.t.sf(cutoff, m - 1))

    small = (
        "The test is a little too ready to reject. In a small sample three things "
        "matter: the divisor in s, the degrees of freedom, and a cutoff from Student's "
        "t and not the normal."
    )
    seen = data["null"][:, 0].mean()
    if beyond(critical[1]) - 0.015 < seen < beyond(normal) + 0.015:
        return small
    mistakes = {
        "This is twice alpha. The two tails must share it.": 2 * alpha,
        "This is the share of data sets in which the test does not reject.": 1 - alpha,
    }
    if min(data[case][:, 0].mean() for case in ("above", "below")) < 0.05:
        mistakes["This is half of alpha. Do you reject in both tails?"] = alpha / 2
    return _nearest(seen, mistakes, 0.02) or (
        "Each data set has its own mean and its own s, from its m observations. Check "
        "the statistic against the statement, and that the cutoff depends on alpha."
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
        _shares_vary(),
        simulated("worked"),
        _rejects("null", "The level is alpha for normal data", _level_cause),
        _rejects("above", "The power is right for a mean above mu0", _POWER_CAUSE),
        _rejects("below", "The power is right for a mean below mu0", _POWER_CAUSE),
        honest(
            "above",
            cause="The estimate is a proportion, and each of the n data sets is one "
            "trial. Its error depends on the share that reject, not on alpha or m.",
        ),
        improves("above", "below"),
    ),
    _power_setup,
    shortcuts=INTEGRALS,
    chart=lambda data: charts.estimates(data["above"][:, 0], _power(data, "above")),
)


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
        return solution(at_the_reserve, inputs["rising"].copy(), reserve, 256, rng)

    crowded = partial(call, int(inputs["bidders"]), 4)
    return {
        "short": replicate(lambda: crowded(64), 700),
        "long": replicate(lambda: crowded(2048), 12),
        "sparse": replicate(lambda: call(2, 2, 256), 100),
        "single": replicate(lambda: call(4, 1, 256), 40),
        "uneven": replicate(uneven, 20),
        "worked": simulates(crowded, rng),
    }


def _payments(data: Data, bidders: int, reserve: float) -> tuple[Array, Array]:
    """Return, from the top bid down, P(bid > reserve) and E[max(bid - reserve, 0)]."""
    t = np.linspace(reserve, data["tops"][1], 801)
    above = np.maximum(1 - t / data["tops"][:, None, None], 0)
    # The bid of rank j, from 0, is above t if more than j bids are.
    ranks = np.arange(bidders + 1)[:, None]
    survival = stats.binom.sf(ranks, bidders, above).mean(axis=0)
    return survival[:, 0], integrate.simpson(survival, x=t)


def _revenue(data: Data, bidders: int, slots: int, reserve: float) -> float:
    sold, excess = _payments(data, bidders, reserve)
    return float(data["clicks"][:slots] @ (reserve * sold[:-1] + excess[1:])[:slots])


def _crowded_revenue(data: Data) -> float:
    return _revenue(data, int(data["bidders"]), 4, float(data["reserve"]))


def _mistaken_revenues(data: Data, bidders: int, slots: int) -> dict[str, float]:
    reserve = float(data["reserve"])
    sold, excess = _payments(data, bidders, reserve)
    prices = {
        "Do the winners pay their own bids?": reserve * sold + excess,
        "A slot whose bidder is below the reserve stays empty, and earns nothing.": (
            reserve + excess[1:]
        ),
        "A winner pays the reserve if the next bid is below it. Does yours pay "
        "nothing?": (reserve * sold + excess)[1:],
    }
    clicks = data["clicks"][:slots]
    return {text: float(clicks @ price[:slots]) for text, price in prices.items()}


def _ads_cause(data: Data) -> str:
    # Two mistakes can earn the same in one market, so a diagnosis must fit both.
    crowded = _mistaken_revenues(data, int(data["bidders"]), 4)
    sparse = _mistaken_revenues(data, 2, 2)
    misfit = {
        text: np.hypot(
            data["long"][:, 0].mean() / crowded[text] - 1,
            data["sparse"][:, 0].mean() / sparse[text] - 1,
        )
        for text in crowded
    }
    return _nearest(0, misfit, 0.06) or (
        "Work one auction by hand. Rank its bids from the highest down, and check who "
        "gets each slot, where the reserve comes in, and that auctions with no sale "
        "count in the average."
    )


def _uneven_revenue(data: Data, sold: tuple[float, float] = (1, 0.5)) -> float:
    """Return the revenue if the slots sell with these chances, always at the reserve.

    One bid is the reserve itself, and the other is above it half of the time.
    """
    return float(data["reserve"] * (data["rising"] @ sold))


def _uneven_cause(data: Data) -> str:
    mistakes = {
        "a bid that equals the reserve is not below it, so it stays in": (0.5, 0),
        "the highest bid wins slot 0, even if another slot gets more clicks. Leave "
        "clicks in its order": (0.5, 1),
    }
    seen = data["uneven"][:, 0].mean()
    misfit = {text: seen / _uneven_revenue(data, s) for text, s in mistakes.items()}
    fact = _nearest(1, misfit, 0.09) or (
        "one bid here equals the reserve, and slot 1 gets more clicks than slot 0"
    )
    return f"If the rest is right, note that {fact}."


_AD_SLOTS = Exercise(
    "ad-slots",
    "ad_slots(draw, clicks, reserve, n, rng)",
    _ads_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        centered(
            "short",
            "long",
            truth=_crowded_revenue,
            claim="It is near the truth with four slots and more bidders",
            cause=_ads_cause,
        ),
        centered(
            "sparse",
            truth=lambda data: _revenue(data, 2, 2, float(data["reserve"])),
            claim="It is right with as many bidders as slots",
            cause="No price is under the reserve, and auctions with no sale count too. "
            "The winner of the last slot has no bid below it, and still pays.",
        ),
        centered(
            "single",
            truth=lambda data: _revenue(data, 4, 1, float(data["reserve"])),
            claim="It is right with one slot and several bidders",
            cause="If the rest is right, keep the best bid that wins nothing. It sets "
            "the price of the last slot.",
        ),
        centered(
            "uneven",
            truth=_uneven_revenue,
            claim="It is right with a bid at the reserve, and clicks that rise",
            cause=_uneven_cause,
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


def _final_sizes(m: int, r0: float, shape: float) -> Array:
    """Return the chances of the final sizes 1 to ``m``.

    The order in which cases act does not change who is infected in the end, so they
    take turns. The outbreak stops after j turns if just m - j people are left.
    """
    nodes, weights = special.roots_genlaguerre(80, shape - 1)
    escape, left = np.exp(-nodes * r0 / (shape * m)), np.arange(m)
    turn = stats.binom.pmf(left[:, None], left[:, None, None], escape.clip(1e-12))
    turn = turn @ weights / weights.sum()
    going, chances = np.eye(m)[-1], np.empty(m)
    for j in range(1, m + 1):
        going = going @ turn
        chances[j - 1], going[m - j] = going[m - j], 0
    return chances


def _possible(data: Data, alpha: float) -> None:
    for key in _GROUPS:
        m = _model(data, key)[0]
        if (odd := np.setdiff1d(data[key], np.arange(1, m + 1))).size:
            raise Mismatch(f"whole numbers from 1 to m = {m}", f"{odd[0]:g}")


def _first_case(data: Data, alpha: float) -> None:
    for key in _GROUPS:
        alone = int(np.sum(data[key] == 1))
        chance = _final_sizes(*_model(data, key))[0]
        assert_proportion(alone, _OUTBREAKS, chance, alpha=alpha / len(_GROUPS))


def _first_case_cause(data: Data) -> str:
    m, r0, shape = _model(data, "group")
    exposure = (m - 1) / m

    def alone(scale: float) -> float:
        return float((1 + scale * exposure) ** -shape)

    seen = float(np.mean(data["group"] == 1))
    if seen < np.exp(-r0 * exposure) + 0.1:
        return (
            "The cases seem all alike. Each draws one infectiousness, and uses it on "
            "everyone that it meets."
        )
    gamma = (
        "Check the mean of the infectiousness. NumPy's gamma takes a shape and a "
        "scale, and its mean is their product."
    )
    if min(abs(seen - alone(scale)) for scale in (r0, shape / r0, 1 / shape)) < 0.02:
        return gamma
    return (
        "Check the mean of the infectiousness, and the chance of infection against "
        "the statement. Exactly m - 1 people are at risk from the first case."
    )


def _sizes_fit(key: str, data: Data, alpha: float) -> None:
    m, r0, shape = _model(data, key)
    counts = np.bincount(data[key].astype(int), minlength=m + 1)
    chances = np.append(0, _final_sizes(m, r0, shape))  # so that outcome j is size j
    assert_frequencies(counts, chances, alpha=alpha)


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
            "The sizes are possible",
            _possible,
            "The first case is one of the m people, and counts in the size. Nobody is "
            "infected twice.",
            gate=True,
        ),
        Criterion(
            "The right share of outbreaks end with the first case",
            _first_case,
            _first_case_cause,
        ),
        Criterion(
            "The sizes are right when a few cases do most of the infecting",
            partial(_sizes_fit, "group"),
            _LATER_CASES,
            weight=2,
        ),
        Criterion(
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
        "worked": simulates(call, rng),
    }


def _flat_shortfall(data: Data) -> float:
    return float(data["scale"] * (1 + data["level"]) / 2 - data["gain"])


def _shortfall_cause(data: Data) -> str:
    scale, gain, level = (float(data[key]) for key in ("scale", "gain", "level"))
    risk, shortfall = scale * level - gain, _flat_shortfall(data)
    mistakes = {
        "This is the value at risk, where the tail begins.": risk,
        "This is the mean excess over the value at risk, not the mean loss.": (
            shortfall - risk
        ),
        "This averages over all n draws, but only those in the tail count.": (
            shortfall * (1 - level)
        ),
        "This looks like the other tail. A large loss is a large positive number.": (
            gain - scale * (1 - level) / 2
        ),
    }
    return _nearest(data["long"][:, 0].mean(), mistakes, 0.005 * scale) or (
        "Average the losses above the quantile at level. A share 1 - level of the "
        "draws should be among them. Use all n together, since small batches are "
        "biased."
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
        centered(
            "short",
            "long",
            truth=_flat_shortfall,
            claim="It is right for losses with a bound",
            cause=_shortfall_cause,
        ),
        centered(
            "far",
            truth=lambda data: (
                data["scale"] * (1 - np.log1p(-data["far_level"])) - data["gain"]
            ),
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
