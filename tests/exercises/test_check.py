import functools
import sys
import threading

import numpy as np
import pytest

import mclib as mc
from mclib.exercises.catalog import find
from mclib.exercises.model import FALSE_ALARM, Criterion, Exercise, plain

from .solutions.chapter02 import returns_the_sd, vectorized

check = functools.partial(mc.check, "quartic-integral", rng=0)


def raises(n, rng):
    raise NotImplementedError


def passes(n, rng):
    pass


def dots(n, rng):
    """Estimate the integral."""
    ...


@pytest.mark.parametrize("starter", [raises, passes, dots, None, ...])
def test_untouched_starter(starter):
    report = check(starter)
    assert str(report) == "quartic-integral: not attempted yet"
    assert not report.passed and not report and report.score == 0


def test_error_shows_the_students_lines_and_no_others():
    def helper(rng):
        return rng.uniform(-1, 1, size="many")

    def solution(n, rng):
        return np.mean(helper(rng))

    text = str(check(solution))
    assert "np.mean(helper(rng))" in text and 'size="many"' in text
    assert "TypeError" in text
    assert text.count("In ") == 2 and "Traceback" not in text and ".py" not in text


def test_error_inside_a_library_points_at_the_call():
    def solution(n, rng):
        return mc.integrate(np.exp, 1, 0, n=n)

    report = check(solution)
    assert report.status == "error"
    assert (
        report.error.count("In ") == 1 and "mc.integrate(np.exp, 1, 0" in report.error
    )


def test_exit_does_not_leave():
    assert "SystemExit" in check(lambda n, rng: sys.exit()).error


def endless(n, rng):
    while n > 0:
        try:
            rng.random()
        except Exception:
            continue


def test_endless_loop_is_stopped_in_any_thread():
    reports = [check(endless, time_limit=0.2)]
    thread = threading.Thread(
        target=lambda: reports.append(check(endless, time_limit=0.2))
    )
    thread.start()
    thread.join()
    assert ["ran out of time" in r.error and "endless" in r.error for r in reports] == [
        True
    ] * 2


@pytest.mark.parametrize("solution", [lambda n: n, lambda rng, n: n, lambda a, b, c: a])
def test_wrong_signature(solution):
    assert "called as quartic_integral(n, rng)" in check(solution).error


def test_other_names_defaults_and_wrappers_are_fine():
    assert check(lambda size, generator=None, extra=1: vectorized(size, generator))
    assert check(functools.partial(lambda k, n, rng: vectorized(n, rng), 3))


def test_missing_return():
    def solution(n, rng):
        vectorized(n, rng)

    assert "return statement" in str(check(solution))


def test_reused_buffer_is_fine():
    buffer = np.empty(2)

    def solution(n, rng):
        buffer[:] = vectorized(n, rng)
        return buffer

    assert check(solution)


def test_printing_and_another_generator_earn_notes_but_pass(capsys, rng):
    def solution(n, _):
        print("debugging")
        return vectorized(n, rng)

    report = check(solution)
    assert report.passed and len(report.notes) == 2
    assert capsys.readouterr().out == ""


def test_partly_right_earns_part_and_explains_the_rest():
    report = check(returns_the_sd)
    assert 0 < report.score < 1
    for view in (str(report), report._repr_html_()):
        assert all(word in view for word in ("Expected:", "Seen:", "Likely cause:"))


def test_same_seed_same_report():
    assert check(returns_the_sd) == check(returns_the_sd)


def test_students_text_stays_text_in_html():
    def solution(n, rng):
        raise ValueError("<script>alert(1)</script>")

    html = check(solution)._repr_html_()
    assert "<script>" not in html and "&lt;script&gt;" in html


def test_misuse_of_check():
    with pytest.raises(ValueError, match="Did you mean 'quartic-integral'"):
        mc.check("quartic_integral", vectorized)
    with pytest.raises(TypeError, match="id comes first"):
        mc.check(vectorized, "quartic-integral")
    with pytest.raises(TypeError, match="without calling it"):
        check((1.7, 0.1))


def test_judge_needs_only_arrays_from_a_file(tmp_path, rng):
    exercise = find("quartic-integral")
    np.savez(tmp_path / "probe.npz", **plain(exercise.probe(vectorized, {}, rng)))
    with np.load(tmp_path / "probe.npz", allow_pickle=False) as arrays:
        assert exercise.judge({}, dict(arrays)).passed


def test_criteria_share_the_false_alarm_rate_and_see_the_true_inputs():
    seen = []
    criterion = Criterion("", lambda data, alpha: seen.append((data["a"], alpha)), "")
    Exercise("x", "x()", None, (criterion,) * 4).judge({"a": 1}, {"a": 2})
    assert [a for a, _ in seen] == [1] * 4
    assert sum(alpha for _, alpha in seen) <= FALSE_ALARM


def test_a_criterion_that_could_never_fail_is_refused():
    criterion = Criterion("It is 1", lambda data, alpha: data["x"][0] == 1, "")
    exercise = Exercise("one", "one()", lambda *_: {}, [criterion])
    with pytest.raises(TypeError, match="must raise"):
        exercise.judge({}, {"x": np.zeros(1)})
    with pytest.raises(TypeError, match="at least one"):
        mc.exercises.criteria.centered(truth=1, cause="")
