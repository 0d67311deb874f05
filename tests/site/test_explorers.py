"""The explorers' samplers give the known answers, and their controls work."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy import integrate, stats

from mclib import testing

from .built import PAGES, SITE, needs_chromium, needs_site

pytestmark = [needs_chromium, needs_site]

HOMES = {
    "darts": "01-monte-carlo-method",
    "lattice": "04-pseudo-random-numbers",
    "inversion": "05-transformation",
    "rejection": "06-rejection",
    "weights": "07-importance-sampling",
    "samplers": "10-metropolis-hastings",
    "particles": "16-pomp-likelihood",
}

# Each run is the model that the page would show, under the settings of its controls.
RUNS = """([seeds, steps]) => {
  const {definition, settings} = document.querySelector("[data-explorer]").explorer;
  return JSON.stringify(seeds.map(seed => {
    const model = definition.start(settings, new Random(seed));
    for (let i = 0; i < steps; i++) model.step();
    return %s;
  }));
}"""
PICTURE = "canvas => canvas.toDataURL()"


@pytest.fixture
def explorer(visit, rng):
    def open_explorer(name, **settings):
        page = visit(f"chapters/{HOMES[name]}.html")

        def runs(result, steps, count=1, **changes):
            for control, value in (settings | changes).items():
                field = page.locator(f".explorer [name={control}]")
                if isinstance(value, str):
                    field.select_option(value)
                else:
                    field.fill(str(value))
            seeds = rng.integers(2**32, size=count).tolist()
            values = json.loads(page.evaluate(RUNS % result, [seeds, steps]))
            return np.array(values[0] if count == 1 else values, dtype=float)

        return runs

    return open_explorer


def test_darts_measure_the_heart_with_an_honest_error(explorer):
    runs = explorer("darts")
    for side in (4, 9):
        result = "[model.area.mean, model.area.stderr]"
        areas, stderrs = runs(result, 2000, 500, side=side).T
        testing.assert_mean(areas, np.pi)
        testing.assert_honest(areas, stderrs)


def test_lattice_is_the_recurrence_and_randu_has_fifteen_planes(explorer):
    runs = explorer("lattice")
    for name, (a, b, m) in {
        "a = 16807, m = 2³¹ − 1": (16807, 0, 2**31 - 1),
        "a = 365, b = 1, m = 1024": (365, 1, 1024),
        "RANDU": (65539, 0, 2**31),
    }.items():
        triples = runs("model.triples", 10_000, generator=name)
        x = np.rint(triples.ravel() * m).astype(np.int64)
        assert np.array_equal(x[1:], (a * x[:-1] + b) % m)
    assert set(triples @ [9, -6, 1]) == set(range(-5, 10))


def test_inversion_draws_from_each_distribution(explorer):
    def draws(target):
        return runs("model.draws.map(d => d.x)", 20_000, target=target)

    runs = explorer("inversion")
    testing.assert_distribution(draws("exponential"), stats.expon(scale=0.5))
    left, right = (stats.logistic(center, 1 / 3) for center in (-2, 2))
    testing.assert_distribution(
        draws("two humps"), lambda x: 0.3 * left.cdf(x) + 0.7 * right.cdf(x)
    )
    parcel = draws("the parcel")
    van = np.isclose(parcel, 13, rtol=0, atol=1e-9)
    testing.assert_proportion(van.sum(), len(van), 0.2)
    testing.assert_distribution(
        parcel[~van], lambda x: np.interp(x, [9, 12, 14, 17], [0, 0.5, 0.5, 1])
    )


def test_rejection_is_exact_under_a_sound_bound_and_shaved_under_a_low_one(explorer):
    runs, n = explorer("rejection"), 100_000
    result = "model.proposals.filter(p => p.accepted).map(p => p.x)"
    draws = runs(result, n, bound=1.32)
    testing.assert_distribution(draws, stats.norm)
    testing.assert_proportion(len(draws), n, 1 / 1.32)

    draws, x = runs(result, n, bound=0.8), np.linspace(-8, 8, 16_001)
    shaved = np.minimum(stats.norm.pdf(x), 0.8 * stats.laplace.pdf(x))
    area = integrate.cumulative_trapezoid(shaved, x, initial=0)
    testing.assert_distribution(draws, lambda v: np.interp(v, x, area / area[-1]))
    testing.assert_proportion(len(draws), n, area[-1] / 0.8)
    assert stats.kstest(draws, "norm").pvalue < 1e-6


def test_weights_are_the_density_ratio_and_give_the_mean_square(explorer):
    runs = explorer("weights")
    x, w = runs("model.draws.map(d => [d.x, d.w])", 20_000, tau=0.5).T
    testing.assert_distribution(x, stats.norm(scale=0.5))
    assert w == pytest.approx(stats.norm.pdf(x) / stats.norm.pdf(x, scale=0.5))
    result = "[model.estimate.mean, model.estimate.stderr]"
    means, stderrs = runs(result, 1000, 500, tau=1.5).T
    testing.assert_mean(means, 1)
    testing.assert_honest(means, stderrs)


def ring(n, rng):
    """Exact draws, by rejection from a square."""
    x, y = rng.uniform(-5, 5, (2, 60 * n))
    log_f = -4 * (np.hypot(x, y) - 2) ** 2 + x / 2  # at most 1 + 1 / 64
    return np.c_[x, y][np.log(rng.random(60 * n)) < log_f - 1.02][:n]


def banana(n, rng):
    x = rng.normal(size=n)
    return np.c_[x, rng.normal(x**2 - 1, 0.5)]


EXACT = {
    "ring": ring,
    "ridge": lambda n, rng: rng.multivariate_normal([0, 0], [[1, 0.99], [0.99, 1]], n),
    "banana": banana,
    "two islands": lambda n, rng: rng.normal(
        rng.choice([-1.5, 1.5], (n, 1)), 0.5, (n, 2)
    ),
}
# Combinations of the coordinates in which a wrong spread or shape would show.
VIEWS = [
    lambda x, y: x,
    lambda x, y: y,
    lambda x, y: x - y,
    lambda x, y: y - x**2,
    np.hypot,
]
FROM_EXACT_DRAWS = """([settings, starts, seed]) => {
  const random = new Random(seed);
  return JSON.stringify(starts.map(start => {
    const model = Explorer.definitions.samplers.start(settings, random);
    model.states[0] = start;
    for (let i = 0; i < 6; i++) model.step();
    return model.states.at(-1);
  }));
}"""


@pytest.mark.parametrize("sampler", ["Metropolis", "Gibbs", "HMC"])
def test_chains_move_and_leave_each_target_invariant(visit, rng, sampler):
    page, n = visit(f"chapters/{HOMES['samplers']}.html"), 3000
    for target, exact in EXACT.items():
        # Coarse steps, so that the accept step has work to do.
        coarse = {"ring": 0.5, "ridge": 0.17, "banana": 0.25, "two islands": 0.8}
        settings = {"sampler": sampler, "target": target}
        settings |= {"scale": 0.6, "epsilon": coarse[target]}
        starts, seed = exact(n, rng), int(rng.integers(2**32))
        arguments = [settings, starts.tolist(), seed]
        ends = np.array(json.loads(page.evaluate(FROM_EXACT_DRAWS, arguments)))
        assert np.mean((ends != starts).all(axis=1)) > 0.5
        fresh = exact(10 * n, rng)
        for view in VIEWS:
            test = stats.ks_2samp(view(*ends.T), view(*fresh.T))
            assert test.pvalue > 1e-6 / (len(EXACT) * len(VIEWS)), target


def test_hmc_follows_the_gradient_and_a_rejected_move_stays_put(explorer):
    runs = explorer("samplers")
    accepted = "model.moves.map(move => move.accepted)"
    for target in EXACT:
        # The energy error is of order 0.01 ** 2. With a wrong gradient it is not small.
        fine = runs(accepted, 1000, sampler="HMC", target=target, epsilon=0.01)
        assert fine.mean() > 0.97
    result = "model.moves.map((move, i) => [move.accepted, ...model.states[i + 1]])"
    moves = runs(result, 500, sampler="Metropolis", target="ring")
    stayed = (np.diff(moves[:, 1:], axis=0) == 0).all(axis=1)
    assert stayed.any() and np.array_equal(stayed, moves[1:, 0] == 0)


def test_filter_is_unbiased_and_collapses_without_resampling(explorer):
    def exact(t):
        times = np.arange(1, t + 1)
        covariance = 4 + 0.49 * np.minimum.outer(times, times) + np.eye(t)
        return stats.multivariate_normal(cov=covariance).logpdf(data[:t])

    runs = explorer("particles", n=300)
    data = runs("model.data", 0)
    assert runs("model.exact.at(-1).loglik", 0) == pytest.approx(exact(30))
    testing.assert_mean(np.exp(runs("model.loglik", 90, 400) - exact(30)), 1)
    early = runs("model.loglik", 12, 400, resampling="off")
    testing.assert_mean(np.exp(early - exact(4)), 1)
    on, off = (
        np.median(runs("model.sizes.at(-1)", 90, 41, resampling=choice))
        for choice in ("on", "off")
    )
    assert off < 10 < 30 < on


@pytest.mark.parametrize("name", HOMES)
def test_keyboard_reaches_and_works_every_control(visit, name):
    page = visit(f"chapters/{HOMES[name]}.html")
    box, status = page.locator(".explorer"), page.locator(".explorer-status")
    expect(box.locator(".explorer-still")).to_be_hidden()

    def state():
        return box.locator("canvas").first.evaluate(PICTURE), status.inner_text()

    box.locator("input, select").first.focus()
    for key in ("End", "Home"):  # each slider's extremes, and each menu's
        for field in box.locator("label:visible :is(input, select)").all():
            before = state()
            field.press(key)
            assert state() != before and not re.search("NaN|undefined", state()[1])
    for label, key in (("Play", ""), ("Step", "Enter"), ("+", "Space"), ("Start", " ")):
        page.keyboard.press("Tab")
        expect(page.locator(":focus")).to_contain_text(label)
        if key:
            before = state()
            page.keyboard.press(key)
            assert state() != before and not re.search("NaN|undefined", state()[1])


def test_touch_plays_pauses_and_slides(visit):
    phone = {"viewport": {"width": 375, "height": 667}, "is_mobile": True}
    page = visit("chapters/index.html", has_touch=True, **phone)
    status = page.locator(".explorer-status")
    page.get_by_role("button", name="Play").tap()
    expect(status).not_to_contain_text("from 2,500 darts")
    page.get_by_role("button", name="Pause").tap()
    paused = status.inner_text()
    page.wait_for_timeout(300)
    assert status.inner_text() == paused
    page.get_by_role("slider").tap()
    expect(page.get_by_role("slider")).to_have_value("10")
    assert status.inner_text() != paused


def test_reduced_motion_stops_the_animation_and_leaves_the_steps(visit):
    page = visit("chapters/index.html")
    status = page.locator(".explorer-status")
    status.scroll_into_view_if_needed()
    page.wait_for_timeout(300)
    expect(status).to_contain_text("from 2,500 darts")  # nothing plays unasked
    page.get_by_role("button", name="Play").click()
    page.emulate_media(reduced_motion="reduce")
    expect(page.get_by_role("button", name=re.compile("Play|Pause"))).to_have_count(0)
    page.get_by_role("button", name="Start again").click()
    page.get_by_role("button", name="Step", exact=True).click()
    page.wait_for_timeout(300)
    expect(status).to_contain_text("from 1 dart.")


def test_canvas_is_sharp_and_its_ink_follows_the_theme(visit):
    page = visit("chapters/index.html", color_scheme="light", device_scale_factor=2)
    assert page.locator("canvas").first.evaluate("c => c.width == 2 * c.clientWidth")
    label_is = """([low, high]) => {
      const c = document.querySelector("canvas");
      const {data} = c.getContext("2d").getImageData(0, 0, 80, c.height);
      const inked = data.findIndex((value, i) => i % 4 == 3 && value > 200);
      return low <= data[inked - 2] && data[inked - 2] <= high;
    }"""
    page.wait_for_function(label_is, arg=[0, 80])
    page.emulate_media(color_scheme="dark")
    page.wait_for_function(label_is, arg=[200, 255])


def test_static_figure_stands_in_on_paper_and_without_scripts(visit):
    path = f"chapters/{HOMES['lattice']}.html"
    page = visit(path)
    page.emulate_media(media="print")
    expect(page.locator(".explorer")).to_be_hidden()
    expect(page.locator("article img").nth(1)).to_be_visible()
    plain = visit(path, java_script_enabled=False)
    expect(plain.get_by_text("Figure 4.2 shows two of its views")).to_be_visible()


def test_every_explorer_is_tested_here():
    html = "".join((SITE / path).read_text("utf-8") for path in PAGES)
    assert set(re.findall(r'data-explorer="(\w+)"', html)) == set(HOMES)
    choices = set(re.findall(r'data-choice="(\w+)"', html))
    assert choices == {"Metropolis", "Gibbs", "HMC"}
