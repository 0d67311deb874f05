"""An instructor's own exercise, from their file to the grades."""

import nbformat
import pytest

import mclib as mc
from mclib.exercises.catalog import OWN

from .classroom import EXAMPLES, INTEGRAL, Course, Prose, answered, mclib, write

FILE = (EXAMPLES / "my_exercises.py").read_text("utf-8")
QUESTION = "from mclib.exercises import Question\nq = Question('why', 'Why a gamma?')\n"
RIGHT = "def second_arrival(rate, n, rng):\n    return rng.gamma(2, 1 / rate, n)\n"
AS_SCALE = RIGHT.replace("1 / rate", "rate")
PRACTICE_ONLY = RIGHT.replace("1 / rate", "1 / max(rate, 2)")


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    course = Course(tmp_path_factory.mktemp("own"))
    noted = FILE.replace(
        "    again =",
        '    """A secret docstring."""\n    # A secret comment.\n    again =',
    )
    write(course.folder, {"mine.py": noted + QUESTION})
    return course.assign("second-arrival=4", "why", "--exercises", course / "mine.py")


def test_students_get_neither_the_solution_nor_the_hidden_targets(course):
    text = (course / "hw.ipynb").read_text("utf-8")
    assert "Buses come" in text and "Why a gamma?" in text and "def probe" in text
    for secret in ("exponential", "0.1, 0.5", "hidden=", "secret", str(course.folder)):
        assert secret not in text


def test_the_self_check_works_in_the_notebook(course, rng, request):
    request.addfinalizer(OWN.clear)
    names = {}
    for cell in nbformat.read(course / "hw.ipynb", 4).cells:
        exec(cell.source if cell.cell_type == "code" else "", names)
    for source, passes in ((RIGHT, True), (PRACTICE_ONLY, True), (AS_SCALE, False)):
        exec(source, names)
        report = mc.check("second-arrival", names["second_arrival"], rng=rng)
        assert report.passed == passes


def test_grading_uses_the_hidden_targets(course):
    handout, words = course / "hw.ipynb", Prose("Answer to why: Two gaps.")
    pries = (
        f"def second_arrival(*a):\n    exec(open({str(course / 'mine.py')!r}).read())"
    )
    answers = {"right": RIGHT, "tuned": PRACTICE_ONLY, "pries": pries}
    course.hand_in(
        {f"{k}.ipynb": answered(handout, v, words) for k, v in answers.items()}
    )
    points = {k: row["second-arrival"] for k, row in course.grade().rows().items()}
    assert points == {"right": "4", "tuned": "1", "pries": "0"}
    assert "The mean of one gap" in course.page("tuned")
    assert "<svg" in course.page("tuned")
    assert "Two gaps." in (course / "out/summary.html").read_text("utf-8")


def test_the_guides_estimator(tmp_path):
    guide = (EXAMPLES.parent / "chapters/instructors.md").read_text("utf-8")
    write(tmp_path, {"mine.py": FILE + guide.split("```python")[1].split("```")[0]})
    right = """def tail_chance(level, n, rng):
    hits = rng.normal(size=n) > level
    return hits.mean(), hits.std(ddof=1) / n**0.5"""
    course = Course(tmp_path).assign(
        "tail-chance=7", "why-gamma", "--exercises", tmp_path / "mine.py"
    )
    course.hand_in({"right.py": right, "wrong.py": right.replace(">", "<")}).grade()
    assert [row["total"] for row in course.rows().values()] == ["7", "5.25"]
    assert "not tested" not in course.printed


def test_inputs_that_grading_shares_with_the_self_check_are_noticed(tmp_path):
    few = FILE.replace("rng.uniform(2, 4)", "rng.integers(2, 9)")
    write(tmp_path, {"mine.py": few.replace("hidden=", "# hidden=")})
    options = ["--exercises", tmp_path / "mine.py", "-o", tmp_path / "hw.ipynb"]
    assert "the same inputs" in mclib("assign", "second-arrival", *options)


def test_check_says_when_it_cannot_find_the_instructors_exercises(course, tmp_path):
    cells = nbformat.read(course / "hw.ipynb", 4).cells
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    write(tmp_path, {"a.py": "\n".join([*code, INTEGRAL])})
    assert "own exercises are not checked" in mclib("check", tmp_path / "a.py")


def test_grading_needs_the_file(course, tmp_path):
    write(tmp_path, {"hw.ipynb": answered(course / "hw.ipynb"), "in/a.py": RIGHT})
    assert "--exercises" in Course(tmp_path).grade(code=2).printed
    write(tmp_path, {"other.py": FILE.replace('"second-arrival"', '"third"')})
    refused = Course(tmp_path).grade("--exercises", tmp_path / "other.py", code=2)
    assert "no longer has the exercise" in refused.printed


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1 / rate, (2", "rate, (2", "the solution fails on the self-check inputs"),
        ("1 / rate, (2", "1 / max(rate, 2), (2", "fails on the grading inputs"),
        ("stats.gamma.cdf(", "answer and stats.gamma.cdf(", "students would see"),
        ("rng.uniform(0.1, 0.5)", "stats.uniform.rvs()", "depend on the rng"),
        ('inputs["rate"]', 'inputs["rat"]', "KeyError"),
        ("def probe(", "def probe[", "SyntaxError"),
        ('"second-arrival"', '"box-muller"', "is taken"),
        ('"second-arrival"', '"second arrival"', "An id must be"),
        ('(rate, n, rng)",', '",', "signature must look like"),
        ("second_arrival = ", "", "defines no exercise"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, old, new, words):
    assert old in FILE
    write(tmp_path, {"mine.py": FILE.replace(old, new)})
    options = ["--exercises", tmp_path / "mine.py", "-o", tmp_path / "hw.ipynb"]
    printed = mclib("assign", "second-arrival", *options, code=2)
    assert words in printed and "mine.py" in printed
    assert not (tmp_path / "hw.ipynb").exists()
