"""The exact answers behind chapter 3's judges, found another way, and its plots."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import mclib as mc
from mclib import plots
from mclib.exercises._chapters import chapter03
from mclib.exercises.model import plain

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("case", ["above", "below"])
def test_power_is_the_integral_over_the_sample_variance(case, rng):
    data = plain(chapter03._power_setup(rng))
    m, alpha, shift = chapter03._study(data, case)
    critical = stats.t.isf(alpha / 2, m - 1)

    def rejects(squares):
        reach = critical * math.sqrt(squares / (m - 1))
        return stats.norm.sf(reach - shift) + stats.norm.cdf(-reach - shift)

    power = stats.chi2(m - 1).expect(rejects)
    assert chapter03._power(data, case) == pytest.approx(power, abs=1e-7)


@quick
@given(st.floats(0, 0.5))
def test_revenue_from_two_bidders_has_a_closed_form(reserve):
    data = {"tops": np.array([0.5, 1]), "clicks": np.array([3.0, 2.0])}

    def revenue(top):
        r = reserve / top
        return top * (3 * (1 / 3 + r**2 - 4 * r**3 / 3) + 2 * r * (1 - r) ** 2)

    expected = (revenue(0.5) + revenue(1)) / 2
    assert chapter03._revenue(data, 2, 2, reserve) == pytest.approx(expected, rel=1e-6)


@quick
@given(st.integers(4, 16), st.floats(1.8, 3), st.floats(0.3, 3))
def test_final_sizes_solve_the_triangular_equations(m, r0, shape):
    # For each j, the sum over k <= j of C(m - 1 - k, j - k) P(k more cases) / e^(k + 1)
    # is C(m - 1, j), where e is the chance that m - 1 - j people all escape one case.
    chances = chapter03._final_sizes(m, r0, shape)
    for j in range(m):
        escape = (1 + r0 * (m - 1 - j) / (shape * m)) ** -shape
        total = sum(
            math.comb(m - 1 - k, j - k) * chances[k] / escape ** (k + 1)
            for k in range(j + 1)
        )
        assert total == pytest.approx(math.comb(m - 1, j), rel=1e-8)


def test_outbreaks_have_the_same_sizes_when_cases_act_by_generations():
    m, r0, shape = 9, 2.5, 0.4

    def infection(cases):
        total = stats.gamma.ppf((np.arange(1000) + 0.5) / 1000, cases * shape)
        return -np.expm1(-total * r0 / (shape * m))

    # The midpoint rule on 1,000 quantiles is good to one part in a thousand.
    expected = pytest.approx(chapter03._final_sizes(m, r0, shape), abs=1e-3)
    assert chapter03._sizes_by_generation(m, infection) == expected


def test_shortfall_is_the_mean_of_the_quantiles_in_the_tail(rng):
    data = plain(chapter03._shortfall_setup(rng))
    losses = stats.uniform(-data["gain"], data["scale"])
    tail = integrate.quad(losses.ppf, data["level"], 1)[0] / (1 - data["level"])
    assert chapter03._flat_shortfall(data) == pytest.approx(tail)


def test_estimate_curves_draws_the_intervals():
    row = [mc.Estimate(1, 0.1, 10), mc.Estimate(3, 0.5, 10)]
    ax = plots.estimate_curves(
        [5, 6], {"a": row}, theory={"b": ([0, 9], [2, 4])}, xlabel="x", ylabel="y"
    )
    points, _, (bars,) = ax.containers[0]
    assert points.get_xydata().tolist() == [[5, 1], [6, 3]]
    ends = [segment[:, 1] for segment in bars.get_segments()]
    np.testing.assert_allclose(ends[1], stats.t.interval(0.95, 9, 3, 0.5))
    assert ax.lines[-1].get_xydata().tolist() == [[0, 2], [9, 4]]


@pytest.mark.parametrize(
    ("row", "error", "says"),
    [
        ([1.0, 2.0], TypeError, "must hold mc.Estimate"),
        ([mc.Estimate(1, 0.1, 10)], ValueError, "an estimate for each x"),
    ],
)
def test_estimate_curves_refuses_a_bad_series(row, error, says):
    with pytest.raises(error, match=says):
        plots.estimate_curves([5, 6], {"a": row}, xlabel="x", ylabel="y")


@pytest.mark.parametrize(("cutoff", "share"), [(-1, 1), (44.25, 0.2625), (70, 0)])
def test_shaded_tail_hatches_the_share_above_the_cutoff(cutoff, share):
    ax = plots.shaded_tail(np.arange(60) + 0.5, cutoff, span=(0, 60))
    heights, edges, _ = ax.patches[-1].get_data()
    assert heights @ np.diff(edges) == pytest.approx(share)
