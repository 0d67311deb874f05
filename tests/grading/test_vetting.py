"""What ``mclib assign`` says of an instructor's exercise that would grade badly."""

import pytest

import mclib as mc
from mclib.exercises.catalog import OWN
from mclib.grading.assignment import read_assignment

from .classroom import EXAMPLES, mclib, write

SAMPLER, CHAIN, DISCRETE = (
    (EXAMPLES / name).read_text("utf-8")
    for name in ("my_exercises.py", "chain_exercise.py", "discrete_exercise.py")
)
GUIDE = (EXAMPLES.parent / "chapters/instructors.md").read_text("utf-8")
ESTIMATOR = SAMPLER + GUIDE.split("```python")[1].split("```")[0]
FOLLOWS = 'criteria.follows("times", cdf, cause="The mean of one gap is 1 / rate."),'
OWN_CRITERION = "from mclib.exercises import Criterion\ndef test(data, alpha):\n    "


@pytest.fixture
def assign(tmp_path):
    def assign(name, source, *replacements, code=0):
        for old, new in replacements:
            assert old in source
            source = source.replace(old, new)
        write(tmp_path, {"mine.py": source})
        options = ["--exercises", tmp_path / "mine.py", "-o", tmp_path / "hw.ipynb"]
        return mclib("assign", name, *options, code=code)

    return assign


@pytest.mark.parametrize(
    ("name", "source"), [("laplace-chain", CHAIN), ("bus-count", DISCRETE)]
)
def test_the_guides_examples_get_no_warning(assign, name, source):
    assert "Note:" not in assign(name, source)


@pytest.mark.parametrize("thin", [2, 5])
def test_a_test_of_independent_draws_is_refused_for_a_chain(assign, thin):
    printed = assign(
        "laplace-chain",
        CHAIN,
        (
            "[draws(solution(scale, 2000, rng), 2000) for _ in range(100)]",
            f"solution(scale, {5000 * thin}, rng)[::{thin}]",
        ),
        ("criteria.stationary", "criteria.follows"),
        ('criteria.correlated("runs"),', ""),
        code=2,
    )
    assert "right answers" in printed and "use stationary" in printed


@pytest.mark.parametrize(
    ("level", "words"), [("0.2", "the solution fails"), ("60 * alpha", "too often")]
)
def test_a_criterion_that_is_too_strict_is_refused(assign, level, words):
    # The p-value is uniform, so the solution fails with this chance.
    test = f"assert stats.kstest(cdf(data['times'], data), 'uniform')[1] > {level}\n"
    own = 'Criterion("It fits", test, "Why?"),'
    printed = assign(
        "second-arrival", OWN_CRITERION + test + SAMPLER, (FOLLOWS, own), code=2
    )
    assert words in printed


def test_a_continuous_test_is_refused_for_whole_numbers(assign):
    follows = 'follows("counts", lambda x, d: stats.poisson.cdf(x, d["rate"])'
    swap = 'frequencies("counts", probabilities', follows
    assert "use frequencies" in assign("bus-count", DISCRETE, swap, code=2)


def test_an_exercise_that_rewards_unrelated_answers_is_warned_of(assign):
    printed = assign("second-arrival", SAMPLER, (FOLLOWS, ""))
    assert "rewards an unrelated answer" in printed and "earns 100%" in printed
    assert "independent of each other" in printed


def test_a_discrete_exercise_that_only_checks_the_range_is_warned_of(assign):
    test = "assert {*range(1, 11)} < set(data['counts']) < {*range(40)}\n"
    test += "    assert data['counts'].mean() > 2.5\n"
    own = 'Criterion("They are counts", test'
    swap = 'criteria.frequencies("counts", probabilities', own
    printed = assign("bus-count", OWN_CRITERION + test + DISCRETE, swap)
    assert "over the right range" in printed and "earns 100%" in printed


def test_an_estimator_with_no_solution_is_warned_of(assign):
    printed = assign("tail-chance", ESTIMATOR, ("solution=tail_answer,", ""))
    assert "no limit on the standard error" in printed
    assert "rewards an unrelated answer" in printed


def test_the_self_check_has_the_limit_from_the_solution(assign, tmp_path, request, rng):
    request.addfinalizer(OWN.clear)
    assert "Note:" not in assign("tail-chance", ESTIMATOR)
    assert "at most 10 times" in (tmp_path / "hw.ipynb").read_text("utf-8")
    mc.exercises.define(read_assignment(tmp_path / "hw.ipynb").items[0].self_check)

    def noise(level, n, rng):
        x = level + 1000 * rng.normal(size=n)
        return x.mean(), x.std() / n**0.5

    report = mc.check("tail-chance", noise, rng=rng)
    assert report.score == 0 and "a standard error of at most" in str(report)


def test_a_criterion_that_breaks_on_a_wrong_answer_is_warned_of(assign):
    breaks = OWN_CRITERION + "range(1 // int(data['times'].min() > 0))\n"
    added = FOLLOWS, FOLLOWS + 'Criterion("It is positive", test, "Why?", side=True),'
    printed = assign("second-arrival", breaks + SAMPLER, added)
    assert "line 3: ZeroDivisionError" in printed and "grader error" in printed


@pytest.mark.parametrize("solution", ["solution=answer,", ""])
@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ('follows("times"', 'follows("xs"', 20, "The names are: 'again', 'times'"),
        ('data["rate"]', 'data["rat"]', 17, "There is no array named 'rat'"),
        ('inputs["rate"]', 'inputs["rat"]', 11, "The names are: 'rate'"),
        ("rng.uniform(2, 4)}", '3, "f": abs}', 20, "let the probe build it"),
    ],
)
def test_a_mistake_is_given_with_its_exercise_and_line(
    assign, solution, old, new, line, words
):
    changes = (old, new), ("solution=answer,", solution)
    printed = assign("second-arrival", SAMPLER, *changes, code=2)
    assert f"mine.py, line {line}: In the exercise 'second-arrival'" in printed
    assert words in printed


def test_the_guides_own_criterion(assign, tmp_path, request, rng):
    request.addfinalizer(OWN.clear)
    added = GUIDE.split("```python")[2].split("```")[0] + "second_arrival = "
    changes = ("second_arrival = ", added), (FOLLOWS, "positive, distribution,")
    warned = assign("second-arrival", SAMPLER, *changes, (", side=True", ""))
    assert "rewards an unrelated answer" in warned and "No wait is negative" in warned
    assert "Note:" not in assign("second-arrival", SAMPLER, *changes)
    mc.exercises.define(read_assignment(tmp_path / "hw.ipynb").items[0].self_check)
    report = mc.check(
        "second-arrival", lambda rate, n, rng: rng.gamma(3, 1 / rate, n), rng=rng
    )
    assert "third bus" in str(report) and report.score == 0.75


def test_assign_says_where_the_checks_are(assign):
    assert "metadata holds a copy" in assign("bus-count", DISCRETE)
