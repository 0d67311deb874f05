"""The general plots show the numbers that they are given. The chapters run the rest."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import mclib as mc
from mclib import plots
from tools.notebooks import CHAPTERS, code_cells, read


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_every_plot_is_drawn_in_some_chapter():
    cells = [c for path in CHAPTERS.glob("*.ipynb") for c in code_cells(read(path))]
    code = "\n".join(cell.source for cell in cells)
    assert [name for name in plots.__all__ if f"plots.{name}(" not in code] == []


@pytest.mark.parametrize(
    "density", [stats.norm, stats.norm.pdf, lambda x: stats.norm.pdf(float(x))]
)
def test_histogram_counts_draws_outside_its_span(density):
    ax = plots.histogram([0.25, 0.75, 0.8, 9], density, span=(0, 1), bins=2)
    assert ax.patches[0].get_data().values.tolist() == [0.5, 1]
    x, y = ax.lines[0].get_data()
    np.testing.assert_allclose(y, stats.norm.pdf(x))


def test_running_mean_and_its_band(rng):
    values = 1e9 + rng.normal(size=500)
    ax = plots.running_mean(values, 1e9)
    n, mean = ax.lines[0].get_data()
    np.testing.assert_allclose(mean, [values[:k].mean() for k in n], rtol=1e-14)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert np.ptp(y[x == 500]) == pytest.approx(2 * 1.96 * stats.sem(values), rel=1e-4)


def test_intervals_marks_the_misses():
    covering, missing = plots.intervals([0, 1.9, -2, 5], [1, 1, 1, 3], 0).containers
    assert covering[0].get_xdata().tolist() == [1, 2, 4]
    assert missing[0].get_xdata().tolist() == [3]


def test_darts_draws_on_the_axes_given():
    ax = plt.subplots()[1]
    assert plots.darts([1, 2, 3], [4, 5, 6], [1, 0, 1], ax=ax) is ax
    assert [c.get_offsets().tolist() for c in ax.collections] == [
        [[1, 4], [3, 6]],
        [[2, 5]],
    ]


def test_chain_plots_pick_the_named_coordinate(rng):
    run = mc.Chains(rng.normal(size=(3, 40, 2)), names=["a", "b"])
    ax = plots.trace(run, "b")
    assert ax.get_ylabel() == "b"
    assert np.array_equal([line.get_ydata() for line in ax.lines], run.draws[..., 1])
    curve = plots.autocorrelation(run, "b").lines[0].get_ydata()
    assert np.array_equal(curve, mc.autocorrelation(run.draws[..., 1]))
    with pytest.raises(ValueError, match="Name the coordinate"):
        plots.trace(run)


@pytest.mark.parametrize("shape", [(2, 30, 3), (60, 3)])
def test_pairs(shape, rng):
    x = rng.normal(size=shape)
    scatter = plots.pairs(x)[2, 0]
    assert (scatter.get_xlabel(), scatter.get_ylabel()) == ("x[0]", "x[2]")
    assert np.array_equal(
        scatter.collections[0].get_offsets(), x.reshape(60, 3)[:, ::2]
    )


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(ValueError, match="two is the most"):
        plots.records(dict.fromkeys("abc", np.ones((1, 5))), floor=1)
    with pytest.raises(ValueError, match="at least start = 10"):
        plots.running_mean([1, 2, 3], 2)
