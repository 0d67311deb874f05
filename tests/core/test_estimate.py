import dataclasses
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mclib import Estimate


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (1.7339459, 0.00030716, "1.73395 ± 0.00031"),
        (-0.00001, 0.0996, "0.00 ± 0.10"),
        (123456.7, 345.6, "123460 ± 350"),
        (1e9 + 0.5, 0.00091, "1000000000.50000 ± 0.00091"),
        (9.8659e-10, 2.61e-11, "(9.87 ± 0.26)e-10"),
        (6.02e23, 1.1e21, "(6.020 ± 0.011)e+23"),
        (0.25, 0, "0.25 ± 0"),
    ],
)
def test_repr_keeps_the_digits_that_the_error_supports(value, stderr, text):
    assert repr(Estimate(value, stderr, 1000)) == f"{text} (n = 1,000)"


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e6), st.integers(-290, 290))
def test_repr_reads_back(value, stderr, power):
    value, stderr = value * 10.0**power, stderr * 10.0**power
    found = re.match(r"\(?(\S+) ± ([\d.]+)\)?(e\S+)?", repr(Estimate(value, stderr, 9)))
    assert float(found[1] + (found[3] or "")) == pytest.approx(value, abs=0.06 * stderr)
    assert float(found[2] + (found[3] or "")) == pytest.approx(stderr, rel=0.06, abs=0)


@given(st.floats(0.01, 0.999999), st.integers(2, 10**9))
def test_interval_is_students(level, n):
    expected = stats.t.interval(level, n - 1, loc=3, scale=0.5)
    assert Estimate(3, 0.5, n).interval(level) == pytest.approx(expected)


@pytest.mark.parametrize("level", [95, 0, 1, float("nan")])
def test_bad_level(level):
    with pytest.raises(ValueError, match="level"):
        Estimate(3, 0.5, 10).interval(level)


def test_converts_formats_and_is_frozen():
    estimate = Estimate(3.14159, 0.02, 10)
    assert float(estimate) == 3.14159
    assert f"{estimate:.2f}" == "3.14 ± 0.02"
    with pytest.raises(dataclasses.FrozenInstanceError):
        estimate.value = 3


def test_one_point_gives_no_interval():
    with pytest.raises(ValueError, match="n of 2 or more"):
        Estimate(1, 0.1, 1).interval()
