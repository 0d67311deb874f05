"""Chapter 1: the Monte Carlo method."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate, stats

from ..._core.arguments import Array
from ..._core.streams import Rng
from ...testing import Mismatch, assert_honest
from ..added_noise import simulates_the_problem
from ..criteria import centered, honest, improves, simulated, varies
from ..criteria.cases import Averages, Cases, agrees, average, explained_by, unless
from ..model import Arrays, Criterion, Data, Exercise, Slip, Solution
from ..probing import replicate
from ..shortcuts import INTEGRALS


def _trials_vary(alike: str) -> Criterion:
    """The gate ``varies``, with the cause ``alike`` if all the trials end alike."""
    gate = varies("short", column=0)

    def cause(data: Data) -> str:
        return str(gate.cause) if data["short"][:, 1].any() else alike

    return replace(gate, cause=cause)


_DARTS = {"short": 128, "solid": 512, "small": 256}
"""The number of darts in each case of ``box-volume``."""

_SMALL = 0.3
"""The radius of the small region, as a fraction of that of the large one."""

_UNIT_RADII = {"unit": 0.47, "unit_small": 0.29}
"""Disks in the unit square, where a mistake about the box does no harm."""


def _volume_setup(rng: Rng) -> Arrays:
    # A box in d dimensions takes the first d entries. None holds the origin.
    lower = rng.uniform(1, 3, 5) * [1, 1, -2, 1, -1]
    width = rng.uniform(1.5, 4, 5)
    return {
        "lower": lower,
        "upper": lower + width,
        "radius": width / 2 * rng.uniform(0.95, 0.99, 5),
        "d": rng.integers(4, 6),
    }


def _volume_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    def in_box(lower: Array, upper: Array, radius: Array, n: int, rng: Rng) -> object:
        center = (lower + upper) / 2

        def inside(points: ArrayLike) -> object:
            return np.square(np.subtract(points, center) / radius).sum(axis=-1) <= 1

        return solution(inside, lower.copy(), upper.copy(), n, rng)

    def estimator(d: int, shrink: float = 1) -> Callable[[int, Rng], object]:
        lower, upper, radius = (inputs[key][:d] for key in ("lower", "upper", "radius"))
        return partial(in_box, lower, upper, shrink * radius)

    def in_unit_square(radius: float) -> object:
        return in_box(np.zeros(2), np.ones(2), np.full(2, radius), 256, rng)

    plane, solid, small = (
        estimator(2),
        estimator(int(inputs["d"])),
        estimator(2, _SMALL),
    )
    return {
        "short": replicate(lambda: plane(_DARTS["short"], rng), 1000),
        "long": replicate(lambda: plane(4096, rng), 10),
        "solid": replicate(lambda: solid(_DARTS["solid"], rng), 100),
        "small": replicate(lambda: small(_DARTS["small"], rng), 250),
        **{
            key: replicate(partial(in_unit_square, radius), 30)
            for key, radius in _UNIT_RADII.items()
        },
        "worked": simulates_the_problem(plane, rng),
    }


def _dimension(data: Data, case: str) -> int:
    return int(data["d"]) if case == "solid" else 2


def _radii(data: Data, case: str) -> Array:
    return data["radius"][: _dimension(data, case)] * (_SMALL if case == "small" else 1)


def _sides(data: Data, case: str) -> Array:
    return (data["upper"] - data["lower"])[: _dimension(data, case)]


def _ellipsoid(data: Data, case: str) -> float:
    d = _dimension(data, case)
    return float(math.pi ** (d / 2) / math.gamma(d / 2 + 1) * _radii(data, case).prod())


def _volume_mistakes(data: Data) -> dict[str, Averages]:
    def with_box(size: Callable[[Array], float]) -> Averages:
        """Predict the estimates if the box's size is ``size(sides)``."""
        sides = {case: _sides(data, case) for case in _DARTS}
        return {c: _ellipsoid(data, c) * size(s) / s.prod() for c, s in sides.items()}

    def on_the_diagonal(case: str) -> float:
        sides = _sides(data, case)
        return float(sides.prod() / np.linalg.norm(sides / (2 * _radii(data, case))))

    mistakes: dict[str, Averages] = {
        "This is the share of darts that hit. A share of what?": with_box(lambda _: 1),
        "The size of the box assumes two dimensions. Every side counts.": with_box(
            lambda sides: sides[:2].prod()
        ),
        "The box is taken for a cube, but its sides differ.": with_box(
            lambda sides: sides[0] ** len(sides)
        ),
        "The size of a box is the product of its sides, and not their sum.": with_box(
            np.sum
        ),
        "The darts lie on the diagonal. Each coordinate needs its own draws.": {
            case: on_the_diagonal(case) for case in _DARTS
        },
    }
    if not agrees(data, {"short": _ellipsoid(data, "short")}):
        mistakes[
            "It is right in the unit square, but a box need not start at 0 or have "
            "sides of 1. Check where the darts land, and the size of the box."
        ] = {key: math.pi * radius**2 for key, radius in _UNIT_RADII.items()}
    return mistakes


def _follows_the_region(data: Data) -> bool:
    """Say whether the large region gets several times the estimate of the small one."""
    large, large_margin = average(data, "short")
    small, small_margin = average(data, "small")
    return small > small_margin and large - large_margin > 2 * (small + small_margin)


_VOLUME_CASES = Cases(
    {case: partial(_ellipsoid, case=case) for case in _DARTS},
    lambda data, case: 5 * _sides(data, case).prod() / math.sqrt(_DARTS[case]),
    _volume_mistakes,
    follows=_follows_the_region,
)


def _misplaced_darts(data: Data) -> Slip | None:
    """Name the slip, if it leaves the small region without any hits."""
    return None if data["small"].any() else _VOLUME_CASES.slip(data)


_BOX_VOLUME = Exercise(
    "box-volume",
    "box_volume(inside, lower, upper, n, rng)",
    _volume_probe,
    (
        unless(
            _misplaced_darts,
            _trials_vary(
                "The standard error is 0 too, as when no dart hits or every dart does. "
                "Do the darts fill the box from lower to upper, and is inside called "
                "on them?"
            ),
        ),
        simulated("worked"),
        _VOLUME_CASES.centered(
            "short",
            "long",
            claim="It is right for an area in the plane",
            cause="Each coordinate needs its own draws, between its own two limits. "
            "Check too how you find the size of the box: it need not start at 0.",
        ),
        _VOLUME_CASES.centered(
            "solid",
            claim="It is right in more dimensions",
            cause="If the area was right, some step assumes two dimensions. Every "
            "coordinate needs its own draws, and counts in the size of the box.",
        ),
        explained_by(
            _misplaced_darts,
            honest(
                "short",
                cause="Start from the standard error of a proportion, in full. "
                "Whatever multiplies the proportion also multiplies its error.",
            ),
        ),
        explained_by(
            _misplaced_darts,
            honest(
                "small",
                claim="The standard error holds for a small region too",
                cause="The error of a proportion depends on the proportion. Does yours "
                "use the share of darts that hit?",
            ),
        ),
        explained_by(_misplaced_darts, improves("short", "long")),
    ),
    _volume_setup,
    shortcuts=INTEGRALS,
)


_SIGNED_DARTS_THROWN = {"short": 48, "ramp": 192}
"""The number of darts in each case of ``signed-darts``."""


def _signed_setup(rng: Rng) -> Arrays:
    a = rng.uniform(1, 3)
    high = rng.uniform(2, 4)
    return {
        "a": a,
        "b": a + rng.uniform(2, 4),
        "low": -high * rng.uniform(0.5, 0.7),
        "high": high,
        "turns": rng.uniform(0.85, 0.95),
    }


def _wave(data: Data) -> Callable[[ArrayLike], Array]:
    """Return a wave with flat crests, where wrong standard errors are furthest off."""
    a, b, low, high = (float(data[key]) for key in ("a", "b", "low", "high"))
    rate = 2 * math.pi * float(data["turns"]) / (b - a)

    def h(x: ArrayLike) -> Array:
        swing = np.tanh(6 * np.sin(rate * np.subtract(x, a)))
        return (high + low) / 2 + (high - low) / 2 * swing

    return h


def _ramp(data: Data) -> Callable[[ArrayLike], Array]:
    """Return a curve in the same box whose integral is negative, unlike the wave's."""
    a, b, low, high = (float(data[key]) for key in ("a", "b", "low", "high"))

    def h(x: ArrayLike) -> Array:
        rise = np.square(np.subtract(x, a) / (b - a))
        return low + (high - low) * rise * rise * rise

    return h


_CURVES = {"short": _wave, "ramp": _ramp}


def _signed_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    box = [float(inputs[key]) for key in ("a", "b", "low", "high")]
    wave, ramp = (partial(solution, h(inputs), *box) for h in (_wave, _ramp))
    return {
        "short": replicate(lambda: wave(_SIGNED_DARTS_THROWN["short"], rng), 5000),
        "long": replicate(lambda: wave(1024, rng), 48),
        "ramp": replicate(lambda: ramp(_SIGNED_DARTS_THROWN["ramp"], rng), 100),
        "worked": simulates_the_problem(wave, rng),
    }


def _signed_integral(data: Data, case: str, floor: float = -math.inf) -> float:
    """Integrate one case's curve, or its part above ``floor``."""
    x = np.linspace(data["a"], data["b"], 4001)
    return float(integrate.simpson(np.maximum(_CURVES[case](data)(x), floor), x=x))


def _signed_mistakes(data: Data) -> dict[str, Averages]:
    width, low, high = float(data["b"] - data["a"]), data["low"], data["high"]
    whole = np.array([_signed_integral(data, case) for case in _CURVES])
    above = np.array([_signed_integral(data, case, floor=0) for case in _CURVES])
    strip, height = -low * width, high - low
    shift = "If you shift h, the amount to take off again is an area, of width b - a."
    mistakes = {
        "This is the area above the axis alone. What about the rest?": above,
        "Area below the axis must count against the integral.": 2 * above - whole,
        "This is the area from the curve to the bottom of the box, but an integral "
        f"is measured from the axis. {shift}": whole + strip,
        f"A height is taken off. {shift}": whole + strip + low,
        "The area between the axis and the bottom of the box is added where it must "
        "be taken off. Mind that low is negative.": whole + 2 * strip,
        "The area between the axis and the bottom of the box is taken off once too "
        "often.": whole - strip,
        "This is the average of h. How long is the interval?": whole / width,
        "This is a share of the darts. What is the area of the box?": (
            whole / (width * height)
        ),
        "The height of the box is high - low, and not high.": whole * high / height,
        "The height of the box is high - low, and not high. Check the shift too.": (
            (whole + strip) * high / height - strip
        ),
    }
    return {
        text: dict(zip(_CURVES, values.tolist(), strict=True))
        for text, values in mistakes.items()
    }


def _follows_the_curve(data: Data) -> bool:
    """Say whether the two curves' estimates differ about as their integrals do."""
    (wave, wave_margin), (ramp, ramp_margin) = (average(data, c) for c in _CURVES)
    true_difference = _signed_integral(data, "short") - _signed_integral(data, "ramp")
    error = abs(wave - ramp - true_difference) + math.hypot(wave_margin, ramp_margin)
    return error < 0.35 * true_difference


def _signed_limit(data: Data, case: str) -> float:
    area = float((data["b"] - data["a"]) * (data["high"] - data["low"]))
    return 3 * area / math.sqrt(_SIGNED_DARTS_THROWN[case])


_SIGNED_CASES = Cases(
    {case: partial(_signed_integral, case=case) for case in _CURVES},
    _signed_limit,
    _signed_mistakes,
    follows=_follows_the_curve,
)


def _signed_honest(data: Data, alpha: float) -> None:
    # Treating the hits above and below the axis as independent costs only 12%, which
    # ``honest`` would allow. The slack admits the divisor n in each of two boxes.
    assert_honest(*data["short"].T, slack=0.03, alpha=alpha)


_SIGNED_DARTS = Exercise(
    "signed-darts",
    "signed_darts(h, a, b, low, high, n, rng)",
    _signed_probe,
    (
        varies("short", column=0),
        simulated("worked"),
        _SIGNED_CASES.centered(
            "short",
            "long",
            cause="Check both sides of the box, where the darts land, and what counts "
            "as a hit. If you shift h, take off an area again, of width b - a.",
        ),
        Criterion(
            "The standard error matches the spread of the estimates",
            _signed_honest,
            "The formula for a proportion holds when each dart scores 0 or 1, and "
            "two counts from the same darts are not independent. A factor in the "
            "estimate scales its error, but an added constant does not change it.",
            side=True,
        ),
        improves("short", "long"),
    ),
    _signed_setup,
    shortcuts=INTEGRALS,
)

_FEW, _MANY = 256, 4096


def _tiles_probe(solution: Solution, inputs: Data, rng: Rng) -> Arrays:
    length = float(inputs["length"])
    return {
        "short": replicate(lambda: solution(length, _FEW, rng), 300),
        "full": replicate(lambda: solution(1.0, _MANY, rng), 45),
        "worked": simulates_the_problem(partial(solution, length), rng),
    }


def _crossing_chance(length: float) -> float:
    return length * (4 - length) / math.pi


def _uniform_directions(data: Data, alpha: float) -> None:
    # Each estimate gives back its count of crossings, and their total is binomial.
    # That exact test sees the 0.6% bias of directions drawn from a square, which is
    # too small for ``centered``. The slack admits a correction for the ratio's bias.
    estimates, p, slack = data["full"][:, 0], _crossing_chance(1), 1e-4
    drops = _MANY * len(estimates)
    crossings = np.round(_MANY * np.sum(3 / estimates))
    too_few = stats.binom.cdf(crossings, drops, p - slack)
    too_many = stats.binom.sf(crossings - 1, drops, p + slack)
    if not (too_few >= alpha / 2 and too_many >= alpha / 2):
        raise Mismatch(
            "estimates that center on 3.1416 at length 1",
            f"an average of {estimates.mean():.5g}",
        )


def _experiments(data: Data) -> dict[str, tuple[float, int]]:
    """Return the length and the number of the needles in each case."""
    return {"short": (float(data["length"]), _FEW), "full": (1, _MANY)}


def _relative_error(p: float, n: int) -> float:
    """Return the relative standard error of a share, or of its reciprocal."""
    return math.sqrt((1 - p) / (n * p))


def _stderr_of_the_experiment(data: Data, alpha: float) -> None:
    # The median's own noise is under 0.7%, so 6% is over eight standard errors.
    for key, (length, n) in _experiments(data).items():
        expected = math.pi * _relative_error(_crossing_chance(length), n)
        seen = np.median(data[key][:, 1])
        if not abs(seen / expected - 1) < 0.06:
            raise Mismatch(
                f"a standard error near {expected:.3g} from {n:,} needles of length "
                f"{length:.3g}",
                f"{seen:.3g}",
            )


def _from_a_count(data: Data, alpha: float) -> None:
    # There are more runs than possible counts, so a right answer must repeat itself.
    estimates = data["short"][:, 0]
    if len(np.unique(estimates)) == len(estimates):
        raise Mismatch(
            f"at most {_FEW + 1} different estimates from {_FEW} needles",
            f"{len(estimates)} different estimates",
        )


def _needles_are_on_tiles(data: Data, alpha: float) -> None:
    """Fail an estimate of pi whose standard errors are those of another experiment."""
    if not agrees(data, {"short": math.pi, "full": math.pi}):
        return
    chances: dict[str, Callable[[float], float]] = {
        "needles on boards": lambda length: 2 * length / math.pi,
        "darts in a circle": lambda length: math.pi / 4,
    }
    for name, chance in chances.items():
        ratios = [
            np.median(data[key][:, 1]) / (math.pi * _relative_error(chance(length), n))
            for key, (length, n) in _experiments(data).items()
        ]
        if np.allclose(ratios, 1, rtol=0.06):
            raise Mismatch(
                "the standard errors of needles on tiles", f"those of {name}"
            )


def _tiles_slip(data: Data) -> Slip | None:
    """Name the mistake that predicts the estimates at both lengths, if there is one."""
    lengths = np.array([length for length, _ in _experiments(data).values()])
    constant = lengths * (4 - lengths)
    # int keeps a tip between -1 and 0 on the first tile, so two of its edges are lost.
    # A needle of half the length has the same chance.
    truncated_chance = (2 * lengths - lengths**2 / 4) / math.pi
    mistakes = {
        "Does your formula count a needle twice if it crosses both ways?": (
            math.pi * 4 * lengths / constant
        ),
        "The formula is that for boards, but the needles are on tiles.": (
            math.pi * 2 * lengths / constant
        ),
        "The formula holds at length 1 only. Check how the chance of a crossing "
        "depends on length.": math.pi * 3 * lengths / constant,
        "Check the sign of the term for a needle that crosses both ways.": (
            math.pi * (4 + lengths) / (4 - lengths)
        ),
        "Too few needles cross. Is each as long as it should be? Check the test for a "
        "crossing too: int rounds -0.3 and 0.3 alike.": constant / truncated_chance,
        "Each needle has one direction, which must serve for both sets of edges.": (
            constant / (1 - (1 - 2 * lengths / math.pi) ** 2)
        ),
        "Only one set of edges is tested. A needle may cross in either direction.": (
            math.pi * constant / (2 * lengths)
        ),
        "The estimate is the formula's constant, as when every needle counts as "
        "crossing. Compare the tiles that its two ends lie on, not their "
        "coordinates.": constant,
        "This is the share that cross. Solve for pi.": constant / math.pi,
        "This is 1 / pi. Which way up is the ratio?": np.full(2, 1 / math.pi),
    }
    for text, (short, full) in mistakes.items():
        if agrees(data, {"short": short, "full": full}):
            return Slip(text)
    mean = average(data, "full")[0]
    is_scaled = abs(mean / math.pi - 1) > 0.05 and agrees(data, {"short": mean})
    if is_scaled and _resembles_needles(data):
        return Slip(f"Every estimate is about {mean / math.pi:.3g} times pi.")
    return None


def _every_needle_crosses(data: Data) -> Slip | None:
    return None if data["short"][:, 1].any() else _tiles_slip(data)


def _resembles_needles(data: Data) -> bool:
    """Say whether the estimates vary as those from needles do, whatever the formula.

    A short needle crosses less often, so its estimates vary more for the same n.
    """
    counts = _FEW * data["short"][:, 0]
    if counts.max() <= _FEW and np.allclose(counts, counts.round(), 0, 1e-6):
        return False  # a plain share, which coin flips give too
    ratios = [
        abs(stats.variation(data[key][:, 0]))
        / _relative_error(_crossing_chance(length), n)
        for key, (length, n) in _experiments(data).items()
    ]
    is_like_tiles = 0.75 < ratios[0] < 1.35 and 0.5 < ratios[1] < 1.7
    return is_like_tiles or _has_the_right_formula(data)


def _has_the_right_formula(data: Data) -> bool:
    """Say whether the right formula turns the estimates back into counts of needles.

    That is so if the formula is right and the mistake is in dropping the needles.
    """
    for key, (length, n) in _experiments(data).items():
        counts = n * length * (4 - length) / data[key][:, 0]
        if not (counts.min() > 0 and np.allclose(counts, counts.round(), 0, 1e-6)):
            return False
    return True


def _short_needle_limit(data: Data) -> float:
    p = _crossing_chance(float(data["length"]))
    return 10 * math.pi * _relative_error(p, _FEW)


_SHORT_NEEDLE = centered(
    "short",
    truth=math.pi,
    claim="The estimates center on pi for a short needle",
    cause="Check the chance of a crossing, and how it depends on length. The needle's "
    "two coordinates are independent, but it has one direction. Check the test for a "
    "crossing too: int rounds -0.3 and 0.3 alike.",
    max_stderr=_short_needle_limit,
)

_BUFFON_TILES = Exercise(
    "buffon-tiles",
    "buffon_tiles(length, n, rng)",
    _tiles_probe,
    (
        unless(
            _every_needle_crosses,
            _trials_vary(
                "The standard error is 0 too, as when every needle counts as crossing. "
                "Compare the tiles that its two ends lie on, not their coordinates."
            ),
        ),
        simulated("worked"),
        Criterion(
            "The estimate comes from a count of needles",
            _from_a_count,
            "The estimate must depend only on how many of the n needles cross an edge.",
            gate=True,
        ),
        explained_by(_tiles_slip, replace(_SHORT_NEEDLE, near=_resembles_needles)),
        explained_by(
            _tiles_slip,
            Criterion(
                "They center on pi for a needle as long as a tile",
                _uniform_directions,
                "If the short needle was right, are all directions equally likely? A "
                "point in a square favors the diagonals. And one direction must serve "
                "for both sets of edges.",
            ),
        ),
        explained_by(
            _every_needle_crosses,
            honest(
                "short",
                cause="This must be the error of the estimate of pi, not of the share "
                "that cross. Carry it through the division by the delta method.",
            ),
        ),
        explained_by(
            _tiles_slip,
            Criterion(
                "The standard error is that of n needles on tiles",
                _stderr_of_the_experiment,
                "If the estimates were right, check that you drop exactly n needles, "
                "and count each once if it crosses any edge, in either direction. Then "
                "check each factor in the delta method.",
            ),
        ),
        Criterion(
            "No other experiment takes the place of needles on tiles",
            _needles_are_on_tiles,
            "Drop needles of the given length, and count those that cross an edge in "
            "either direction.",
            weight=0.1,
            side=True,
            essential=True,
        ),
    ),
    lambda rng: {"length": rng.uniform(0.4, 0.6)},
    shortcuts=INTEGRALS,
)

EXERCISES = (_BOX_VOLUME, _SIGNED_DARTS, _BUFFON_TILES)
