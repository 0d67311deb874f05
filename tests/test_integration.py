import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mclib as mc

from .oracles import covers, near

QUARTIC = (math.pi + 2 * math.log(1 + math.sqrt(2))) / (2 * math.sqrt(2))

# The three methods, each reduced to a function of an integrand on [0, 1].
METHODS = {
    "integrate": lambda f, **kw: mc.integrate(f, 0, 1, **kw),
    "expectation": lambda f, **kw: mc.expectation(f, stats.uniform, **kw),
    "hit_or_miss": lambda f, **kw: mc.hit_or_miss(f, 0, 1, height=3, **kw),
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def quartic(x):
    return 1 / (1 + x**4)


def test_quartic_has_the_known_value_and_standard_deviation(rng):
    estimate = mc.integrate(quartic, -1, 1, n=1e6, rng=rng)
    near(estimate, QUARTIC)
    assert estimate.n == 1_000_000
    # The kurtosis is under 3, so the sample sd has a relative error under 1/sqrt(2n).
    assert estimate.stderr * 1000 == pytest.approx(0.307165, rel=5 / math.sqrt(2e6))


@pytest.mark.parametrize("d", [1, 2, 7, 1000])
def test_any_dimension(d, rng):
    def f(x):
        assert x.shape[1:] == (d,)
        return (x**2).sum(axis=1)

    near(mc.integrate(f, [0] * d, 1, n=5000, rng=rng), d / 3)


def test_box_with_unequal_sides(rng):
    estimate = mc.integrate(lambda x: x.prod(axis=1), (1, -2), (2, 4), n=1e5, rng=rng)
    near(estimate, 1.5 * 6)


def test_hit_or_miss_has_the_binomial_error(rng):
    estimate = mc.hit_or_miss(np.sin, 0, np.pi, height=1, n=1e5, rng=rng)
    near(estimate, 2)
    p = estimate.value / np.pi
    assert estimate.stderr == pytest.approx(np.pi * math.sqrt(p * (1 - p) / 99_999))


@pytest.mark.parametrize(
    ("run", "truth"),
    [
        (lambda rng: mc.integrate(quartic, -1, 1, n=1000, rng=rng), QUARTIC),
        (lambda rng: mc.integrate(np.exp, 0, 1, n=9000, rng=rng), math.e - 1),
        (lambda rng: mc.integrate(quartic, -1, 1, tol=0.004, rng=rng), QUARTIC),
        (lambda rng: mc.hit_or_miss(np.sin, 0, np.pi, height=1, n=2000, rng=rng), 2),
        (
            lambda rng: mc.expectation(np.cos, stats.norm, n=1000, rng=rng),
            math.exp(-0.5),
        ),
        (lambda rng: mc.expectation(lambda z: z, stats.norm, n=4, rng=rng), 0),
    ],
    ids=["one block", "two blocks", "tol", "hit or miss", "expectation", "four draws"],
)
def test_95_percent_intervals_cover_95_percent_of_the_time(run, truth, rng):
    covers([run(rng) for _ in range(3000)], truth)


@each_method
def test_workers_change_no_bit(method):
    scale = 2.5  # a closure, which plain pickle could not send
    one, two = (method(lambda x: scale * x, n=1e5, rng=7, workers=w) for w in (1, 2))
    assert one == two


def test_workers_change_no_bit_under_tol():
    one, two = (mc.integrate(np.exp, 0, 1, tol=2e-3, rng=7, workers=w) for w in (1, 2))
    assert one == two


def test_no_point_is_used_twice(rng):
    seen = []
    mc.integrate(lambda x: seen.append(x) or x, 0, 1, n=50_001, rng=rng)
    points = np.concatenate(seen)
    assert len(points) == len(np.unique(points)) == 50_001


def test_batches_add_up_to_the_plain_formulas(rng):
    seen = []
    estimate = mc.integrate(lambda x: seen.append(x) or x**3, 0, 2, n=3e6, rng=rng)
    values = 2 * np.concatenate(seen) ** 3
    assert estimate.value == pytest.approx(values.mean(), rel=1e-12)
    assert estimate.stderr == pytest.approx(stats.sem(values), rel=1e-12)


@pytest.mark.parametrize(("d", "n"), [(1, 2e7), (500, 1e5)])
def test_memory_is_far_below_that_of_the_points(d, n, rng):
    tracemalloc.start()
    mc.integrate(lambda x: x[:, 0], [0] * d, [1] * d, n=n, rng=rng)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * d * n / 20


def test_tol_is_met_without_much_waste(rng):
    estimate = mc.integrate(quartic, -1, 1, tol=0.0005, rng=rng)
    low, high = estimate.interval()
    assert high - low <= 0.001
    assert 1.4e6 < estimate.n < 1.6e6  # 1,449,772 are needed
    near(estimate, QUARTIC)


def test_tol_out_of_reach_stops_at_the_cap_and_gives_the_n(rng):
    with pytest.warns(mc.MonteCarloWarning, match=r"max_n = 1,000,000.*n = 3.6e\+17"):
        estimate = mc.integrate(quartic, -1, 1, tol=1e-9, max_n=1e6, rng=rng)
    assert estimate.n == 1e6


def test_tol_does_not_take_no_hits_for_convergence(rng):
    with pytest.warns(mc.MonteCarloWarning, match="Stopped at max_n.*were equal"):
        mc.expectation(lambda z: z > 8, stats.norm, tol=0.01, max_n=1e5, rng=rng)
    found = mc.expectation(lambda z: z > 4.2, stats.norm, tol=0.01, rng=rng)
    assert found.value * found.n > 9.5


def test_large_offset_does_not_cancel_the_variance():
    shifted, base = (
        mc.integrate(lambda x, c=c: c + x, 0, 1, n=1e5, rng=1) for c in (1e9, 0)
    )
    assert shifted.stderr == pytest.approx(base.stderr, rel=1e-6)


@given(st.integers(-290, 290))
def test_units_of_the_integrand_do_not_matter(power):
    base = mc.integrate(np.exp, 0, 1, n=100, rng=1)
    scaled = mc.integrate(lambda x: 10.0**power * np.exp(x), 0, 1, n=100, rng=1)
    assert scaled.value / 10.0**power == pytest.approx(base.value)
    assert scaled.stderr / 10.0**power == pytest.approx(base.stderr)


@each_method
@pytest.mark.parametrize(
    "f",
    [
        lambda x: x[:, None],
        lambda x: x.tolist(),
        lambda x: x.astype(np.float32),
        lambda x: [Fraction(v) for v in x],
        lambda x: np.multiply(x, 1, out=x),
    ],
    ids=["column", "list", "float32", "fractions", "in place"],
)
def test_ordinary_return_types(method, f):
    expected = method(lambda x: x, n=500, rng=1)
    assert method(f, n=500, rng=1).value == pytest.approx(expected.value)


@each_method
@pytest.mark.parametrize(
    "f", [np.sum, lambda x: 1.0, lambda x: x[:, None] * x, np.diff]
)
def test_wrong_shape_is_never_broadcast(method, f):
    with pytest.raises(ValueError, match="shape"):
        method(f, n=100)


def test_as_many_points_as_dimensions_hides_no_mistake():
    with pytest.raises(ValueError, match="shape"):
        mc.integrate(lambda x: x[0] * x[1], [0] * 5, [1] * 5, n=5)


@each_method
@pytest.mark.parametrize(
    ("f", "truth"), [(math.exp, math.e - 1), (lambda x: x if x > 0.5 else 0, 3 / 8)]
)
def test_scalar_function(method, f, truth, rng):
    with pytest.raises(TypeError, match="vectorized=False"):
        method(f, n=100)
    near(method(f, n=5000, vectorized=False, rng=rng), truth)


def test_function_of_one_vector(rng):
    def f(point):
        x, y = point
        return x * y

    with pytest.raises(TypeError, match="vectorized=False"):
        mc.integrate(f, [0, 0], [1, 1], n=100)
    near(mc.integrate(f, [0, 0], [1, 1], n=5000, vectorized=False, rng=rng), 1 / 4)


@each_method
@pytest.mark.parametrize(
    "f",
    [
        lambda x: np.sqrt(x - 0.5),
        lambda x: 1 / (x > 0.5),
        lambda x: np.ma.sqrt(x - 0.5),
    ],
    ids=["nan", "inf", "masked"],
)
def test_non_finite_value_shows_its_point(method, f, rng):
    with pytest.raises(ValueError, match=r"returned (nan|inf) at 0\.[0-4]"):
        method(f, n=100, rng=rng)


@each_method
@pytest.mark.parametrize(
    "f", [lambda x: None, lambda x: x * 1j, lambda x: x.astype(str), 3]
)
def test_what_is_not_a_real_function_is_refused(method, f):
    with pytest.raises(TypeError, match=r"real numbers|must be a function"):
        method(f, n=100)


@pytest.mark.parametrize("f", [lambda x: 2 * x, lambda x: x - 0.5])
def test_hit_or_miss_refuses_a_curve_outside_the_box(f, rng):
    with pytest.raises(ValueError, match="between 0 and height = 1"):
        mc.hit_or_miss(f, 0, 1, height=1, n=100, rng=rng)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "n or tol, but neither"),
        ({"n": 10, "tol": 0.1}, "n or tol, but both"),
        ({"n": 1}, "n must be at least 2"),
        ({"tol": 0}, "tol must be above 0"),
        ({"tol": np.nan}, "tol must be finite"),
        ({"n": 10, "method": "magic"}, "method"),
        ({"n": 10, "workers": 0}, "workers"),
        ({"n": 10, "rng": -1}, "rng"),
    ],
)
def test_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        mc.integrate(np.exp, 0, 1, **arguments)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        (0, np.inf, "mc.expectation"),
        (np.nan, 1, "finite"),
        (1, 0, "below upper"),
        ([0, 0], [1, 0], "below upper"),
        ([0, 0], [1, 1, 1], "one length"),
        ([], [], "one length"),
        ([0] * 400, [0.1] * 400, "volume"),
        (-1e308, 1e308, "volume"),
    ],
)
def test_bad_box_is_named(lower, upper, message):
    with pytest.raises(ValueError, match=message):
        mc.integrate(np.exp, lower, upper, n=10)


def test_result_beyond_floating_point_is_an_error():
    with pytest.raises(ValueError, match="Rescale"):
        mc.integrate(lambda x: 1e100 * x, 0, 1e200, n=10)


def test_a_generator_that_workers_would_copy_is_reported(rng):
    def noisy(x):
        return x + rng.normal(size=len(x))

    mc.integrate(noisy, 0, 1, n=10_000, rng=rng)
    with pytest.warns(mc.MonteCarloWarning, match="random numbers of its own"):
        mc.integrate(noisy, 0, 1, n=10_000, rng=rng, workers=2)


def test_a_side_that_holds_few_floats_warns(rng):
    # The points can only be 0, 2 or 4 past the start, so the mean is 24 and not 64 / 3.
    with pytest.warns(mc.MonteCarloWarning, match="Shift the variable"):
        mc.integrate(lambda x: (x - 1e16) ** 2, 1e16, 1e16 + 4, n=1000, rng=rng)
    near(mc.integrate(lambda x: x - 1e12, 1e12, 1e12 + 4, n=1000, rng=rng), 8)
