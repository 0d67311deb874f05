"""The conventions for ``n`` and ``rng``, in every function that takes them."""

import numpy as np
import pytest
from scipy import stats

import mclib as mc

STORING = {
    "inverse_transform": lambda **kw: mc.inverse_transform(np.sqrt, **kw),
    "discrete_inverse": lambda **kw: mc.discrete_inverse([0.5, 0.5], **kw),
    "box_muller": lambda **kw: mc.box_muller(**kw)[0],
    "rejection_sample": lambda **kw: (
        mc.rejection_sample(stats.norm, stats.norm, bound=2, **kw).draws
    ),
    "importance_sample": lambda **kw: (
        mc.importance_sample(stats.norm, stats.norm, **kw).draws
    ),
    "resample": lambda **kw: mc.importance_sample(
        stats.norm, stats.norm, n=50, rng=0
    ).resample(**kw),
}
AVERAGING = {
    "integrate": lambda **kw: mc.integrate(np.exp, 0, 1, **kw).value,
    "expectation": lambda **kw: mc.expectation(np.cos, stats.norm, **kw).value,
    "hit_or_miss": lambda **kw: mc.hit_or_miss(np.cos, 0, 1, height=2, **kw).value,
}
GENERATING = {
    "integers": lambda n: mc.generators.KISS().integers(n),
    "uniform": lambda n: mc.generators.KISS().uniform(n),
}


def each(*tables):
    merged = {name: call for table in tables for name, call in table.items()}
    return pytest.mark.parametrize("call", merged.values(), ids=merged)


@each(STORING, AVERAGING, GENERATING)
@pytest.mark.parametrize("n", [0, -5, 2.5, True, np.True_, "10", np.inf, np.nan, [10]])
def test_bad_n_is_named(call, n):
    with pytest.raises((TypeError, ValueError), match=r"^n must be"):
        call(n=n)


@each(STORING, GENERATING)
@pytest.mark.parametrize("n", [1e3, np.int32(1000), np.float64(1000), np.array(1000)])
def test_any_whole_number_will_do(call, n):
    assert len(call(n=n)) == 1000


@each(STORING, GENERATING)
def test_n_too_large_for_memory_is_refused_with_the_size(call):
    with pytest.raises(ValueError, match=r"needs about [\d,.]+ GB"):
        call(n=1e14)


@each(STORING, AVERAGING)
def test_a_seed_repeats_and_a_generator_moves_on(call):
    first = call(n=20_001, rng=5)
    for same in (5, np.random.SeedSequence(5), np.random.PCG64(5)):
        assert np.array_equal(call(n=20_001, rng=same), first)
    rng = np.random.default_rng(5)
    assert np.array_equal(call(n=20_001, rng=rng), first)
    assert not np.array_equal(call(n=20_001, rng=rng), first)


@each(STORING, AVERAGING)
def test_global_state_is_untouched(call):
    before = str(np.random.get_state())  # noqa: NPY002
    call(n=1000, rng=np.random.Generator(np.random.MT19937(1)))
    assert str(np.random.get_state()) == before  # noqa: NPY002


def test_the_largest_float_is_refused_as_n():
    with pytest.raises(ValueError, match="GB of memory"):
        mc.box_muller(1e308)
