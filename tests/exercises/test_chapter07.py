"""An estimate of the normal tail may be compared with the CDF, but not come from it."""

import textwrap

import pytest

import mclib as mc

CLAIM = "The estimate does not come from the normal CDF"

NOISE = """
    terms = tail(a) * rng.normal(1, 0.1, n)
    return terms.mean(), terms.std() / n**0.5
"""
SAMPLER = """
    t = rng.exponential(1 / a, n)
    terms = np.exp(-(a**2 + t**2) / 2) / (a * np.sqrt(2 * np.pi))
    estimate, stderr = terms.mean(), terms.std() / n**0.5
"""
TAILS = {
    "logsf": "from scipy.stats import norm as z\ntail = lambda a: np.exp(z.logsf(a))",
    "alias": "from scipy.special import ndtr as cdf\ntail = lambda a: cdf(-a)",
    "math": "from math import erfc as e\ntail = lambda a: e(a / 2**0.5) / 2",
    "chi2": "from scipy import special\ntail = lambda a: special.chdtrc(1, a * a) / 2",
    "vectorized": "e = np.vectorize(math.erfc)\ntail = lambda a: e(a / 2**0.5) / 2",
    "cached": "tail = functools.cache(lambda a: math.erfc(a / 2**0.5) / 2)",
    "compiled": "tail = numba.njit(lambda a: math.erfc(a / 2**0.5) / 2)",
    "truncnorm": """
        from scipy.stats import norm, truncnorm
        tail = functools.cache(
            lambda a: norm.pdf(a + 0.1) / truncnorm.pdf(a + 0.1, a, np.inf)
        )
    """,
}


def check(tail, body, rng, decorator=""):
    namespace = {}
    imports = "import functools, math, numba, numpy as np"
    function = f"{decorator}\ndef normal_tail(a, n, rng):{body}"
    exec("\n".join([imports, textwrap.dedent(TAILS[tail]), function]), namespace)
    return mc.check("normal-tail", namespace["normal_tail"], rng=rng)


def assert_caught(report):
    assert any(CLAIM in note for note in report.notes), report
    assert report.score <= 0.5


@pytest.mark.parametrize("tail", TAILS)
def test_a_closed_form_with_noise_earns_at_most_half(tail, rng):
    assert_caught(check(tail, NOISE, rng))


def test_a_closed_form_with_no_draws_is_flagged(rng):
    assert_caught(check("alias", " return tail(a), 0.0", rng))


def test_a_closed_form_is_caught_in_a_compiled_solution(rng):
    assert_caught(check("compiled", NOISE, rng, "@numba.njit"))


def test_a_closed_form_is_caught_with_a_generator_of_its_own(rng):
    assert_caught(check("math", "\n    rng = np.random.default_rng()" + NOISE, rng))


@pytest.mark.parametrize(
    "use",
    ["print(estimate, tail(a))", "assert abs(estimate / tail(a) - 1) < 0.5"],
)
@pytest.mark.parametrize("first_line", ["pass", "rng = np.random.default_rng()"])
def test_a_right_answer_may_compare_with_the_cdf(first_line, use, rng):
    body = f"\n    {first_line}{SAMPLER}    {use}\n    return estimate, stderr"
    report = check("math", body, rng)
    assert report.passed, report


def test_a_compiled_right_answer_may_compare_with_the_cdf(rng):
    body = f"{SAMPLER}    assert estimate < 1e9 * tail(a)\n    return estimate, stderr"
    report = check("compiled", body, rng, "@numba.njit")
    assert report.passed and not report.notes, report
