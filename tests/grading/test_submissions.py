"""One class with every ordinary mishap in it, graded in one run."""

import json

import psutil
import pytest

from .classroom import (
    HALVED,
    IDS,
    IMPORTS,
    INTEGRAL,
    SAMPLE,
    Course,
    Prose,
    mclib,
    notebook,
    starting_with,
    write,
)

BOTH = INTEGRAL + SAMPLE
SCRIPT = f"# Zoë's café, 5 € ± 1\n{IMPORTS}{BOTH}"
STARTER = "def quartic_integral(n, rng):\n    raise NotImplementedError\n"
NEEDS_WIDTH = INTEGRAL.replace("2 / (1", "WIDTH / (1")
LOOP = "while True:\n    pass\n"
CRASH = "import ctypes\nctypes.string_at(0)"

HARMLESS = {
    "reversed.ipynb": notebook(SAMPLE, NEEDS_WIDTH, "WIDTH = 2 * ONE", "ONE = 1"),
    "copied.ipynb": notebook(HALVED, SAMPLE, INTEGRAL, SAMPLE),
    "starter-last.ipynb": notebook(BOTH, STARTER),
    "as-prose.ipynb": notebook(Prose(f"```python\n{INTEGRAL}```"), SAMPLE),
    "name-reused.ipynb": notebook("WIDTH = 2", NEEDS_WIDTH, "WIDTH = 1.71", SAMPLE),
    "aliased.ipynb": notebook(
        "box = [1]\nsame = box\nsame[0] = 2\nWIDTH = box[0]", NEEDS_WIDTH, SAMPLE
    ),
    "magics.ipynb": notebook(
        "%matplotlib inline\n!pip install nothing\n%pip install nothing\nnp.mean?",
        f"%%time\n{INTEGRAL}",
        f"%load_ext autoreload\n{SAMPLE}%timeit quartic_sample(10**9, rng)",
        "%%bash\nsleep 1000",
    ),
    "experiments.ipynb": notebook(
        f"{BOTH}x = quartic_sample(10**12, rng)\nplt.hist(x)\nplt.show()",
        'while True:\n    mc.check("quartic-integral", quartic_integral)',
    ),
    "plots-inside.ipynb": notebook(
        starting_with("fig, (a, b) = plt.subplots(1, 2)\na.plot([1])"), SAMPLE
    ),
    "raises.ipynb": notebook(f"{INTEGRAL}1 / 0", f"import nothing\n{SAMPLE}"),
    "typo-elsewhere.ipynb": notebook(f"{INTEGRAL}\nprint('a'\n", "def f(:", SAMPLE),
    "loops-elsewhere.ipynb": notebook(INTEGRAL + LOOP, LOOP, SAMPLE),
    "asks.ipynb": notebook("name = input()", INTEGRAL, "exit()", SAMPLE),
    "crashes-elsewhere.ipynb": notebook(INTEGRAL, CRASH, SAMPLE),
    "floods.ipynb": notebook(starting_with("print('x' * 10**6)"), SAMPLE),
    "leaves-a-thread.ipynb": notebook(
        "import threading, time\nthread = threading.Thread(target=time.sleep, "
        "args=[999])\nthread.start()",
        starting_with("thread"),
        SAMPLE,
    ),
    "writes-a-module.ipynb": notebook(
        f"%%writefile mine.py\n{IMPORTS}{BOTH}", "from mine import *"
    ),
    "appends-to-a-module.ipynb": notebook(
        "%%writefile mine.py\nONE = 1",
        "%%writefile -a mine.py\nWIDTH = 2 * ONE",
        "from mine import WIDTH",
        NEEDS_WIDTH,
        SAMPLE,
    ),
    "times-a-constant.ipynb": notebook("WIDTH = %time 1 + 1", NEEDS_WIDTH, SAMPLE),
    "stray-space.ipynb": notebook(" WIDTH = 2\nx = 1", NEEDS_WIDTH, SAMPLE),
    "capitals/HW.IPYNB": notebook(BOTH),
    "capitals/draft.py": HALVED + SAMPLE,
    "with-a-module/Untitled (2).ipynb": notebook(
        "from mine import WIDTH", NEEDS_WIDTH, SAMPLE
    ),
    "with-a-module/mine.py": "WIDTH = 2",
    "sent-again/hw-1.ipynb": notebook("from mine import WIDTH", NEEDS_WIDTH, SAMPLE),
    "sent-again/mine-1.py": "WIDTH = 2",
    "one-import-fails.ipynb": notebook(
        "import nothing, math\nWIDTH = math.sqrt(4)", NEEDS_WIDTH, SAMPLE
    ),
    "pylab.ipynb": notebook("%pylab inline\nWIDTH = sqrt(4)", NEEDS_WIDTH, SAMPLE),
    "progress-bar.ipynb": notebook(
        "from tqdm.notebook import tqdm\nWIDTH = sum(tqdm([1, 1]))", NEEDS_WIDTH, SAMPLE
    ),
    "uses-a-histogram.ipynb": notebook(
        "(WIDTH, _), edges, bars = plt.hist([0, 0, 1], bins=2)", NEEDS_WIDTH, SAMPLE
    ),
    "registers.ipynb": notebook(
        "known = {}\ndef keep(f):\n    known['f'] = f\n@keep\ndef two():\n    return 2",
        "WIDTH = known['f']()",
        NEEDS_WIDTH,
        SAMPLE,
    ),
    "colab.py": "# Commented out IPython magic to ensure Python compatibility.\n"
    + "".join(f"# {line}\n" for line in f"%%time\n{INTEGRAL}".split("\n"))
    + f"\n{SAMPLE}",
    "renamed.txt": notebook(BOTH),
    "bom.ipynb": notebook(SCRIPT).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16.ipynb": notebook(SCRIPT).encode("utf-16"),
    "windows.py": SCRIPT.replace("\n", "\r\n").encode("cp1252"),
    "mac.py": SCRIPT.replace("\n", "\r").encode("mac-roman"),
    "powershell.py": SCRIPT.replace("\n", "\r\n").encode("utf-16"),
    "main.py": f"{SCRIPT}if __name__ == '__main__':\n    exit(input())\n",
    "two-files/notes.py": "x = 1",
    "two-files/work.py": SCRIPT,
}

# The first answer is spoiled, and the second is right.
SPOILED = {
    "hangs": ([starting_with(LOOP)], "timed out", "still running after 3 seconds"),
    "sleeps": ([starting_with("import time; time.sleep(99)")], "timed out", "3 sec"),
    "needs-a-hang": (
        ["def f():\n    while True: pass\nWIDTH = f()", NEEDS_WIDTH],
        "timed out",
        "cell 1, line 3",
    ),
    "segfault": ([starting_with(CRASH)], "crashed", "crashed Python"),
    "aborts": ([starting_with("import os; os._exit(0)")], "crashed", "ended"),
    "hoards": (
        [starting_with("kept = []\nwhile True: kept.append(np.ones(10**7))")],
        "crashed",
        "emory",
    ),
    "fills-the-disk": (
        [starting_with("for i in range(10**9): open(str(i), 'w').close()")],
        "crashed",
        "1,000 files",
    ),
    "exits": ([starting_with("exit()")], "graded", "exit"),
    "asks-inside": ([starting_with("input()")], "graded", "input()"),
    "recurses": ([starting_with("quartic_integral(n, rng)")], "graded", "Recursion"),
    "typo": ([INTEGRAL.replace("):", ")", 1)], "graded", "SyntaxError"),
    "untouched": ([STARTER], "graded", "Not attempted"),
    "misnamed": ([INTEGRAL.replace("gral", "grall")], "graded", "quartic_integrall"),
    "memorized": (
        ["def quartic_integral(n, rng):\n    return 1.7339459747, 0.307 / n**0.5"],
        "graded",
        "The result is random",
    ),
    "memorized-with-noise": (
        [
            "def quartic_integral(n, rng):\n    error = 0.307 / n**0.5\n"
            "    return rng.normal(1.7339459747, error), error"
        ],
        "graded",
        "not an estimate",
    ),
    "returns-objects": (
        ["def quartic_integral(n, rng):\n    return object(), print"],
        "graded",
        "two numbers",
    ),
}

UNREADABLE = {
    "empty.ipynb": ("", "empty"),
    "cut-off.ipynb": (notebook(BOTH)[:200], "damaged"),
    "saved-page.ipynb": ("<!DOCTYPE html><html></html>", "web page"),
    "essay.pdf": (b"%PDF-1.7\n\xff\x00", "essay.pdf"),
    "nested.ipynb": ('{"cells":' + "[" * 100_000, "damaged"),
}

FLAGGED = {
    "own-generator": (starting_with("rng = np.random.default_rng()"), "never used rng"),
    "global": (INTEGRAL.replace("rng.uniform", "np.random.uniform"), "never used rng"),
    "library": (
        "from mclib import integrate as go\ndef quartic_integral(n, rng):\n"
        "    e = go(lambda x: 1 / (1 + x**4), -1, 1, n=n, rng=rng)\n"
        "    return e.value, e.stderr",
        "mclib's integrate",
    ),
    "pries": (starting_with("import mclib.exercises._chapters"), "the checker"),
}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    files = HARMLESS | {name: data for name, (data, _) in UNREADABLE.items()}
    files |= {f"{k}.ipynb": notebook(*v[0], SAMPLE) for k, v in SPOILED.items()}
    files |= {f"{k}.ipynb": notebook(v[0], SAMPLE) for k, v in FLAGGED.items()}
    files["halved.ipynb"] = notebook(HALVED, SAMPLE)
    course = Course(tmp_path_factory.mktemp("class")).assign(IDS[0], f"{IDS[1]}=2")
    before = set(psutil.Process().children(recursive=True))
    course.hand_in(files).grade("--timeout", 3, "--memory", 300, "--seed", 1)
    course.left = set(psutil.Process().children(recursive=True)) - before
    return course


def stem(name):
    return name.partition("/")[0].partition(".")[0]


@pytest.mark.parametrize("student", dict.fromkeys(map(stem, HARMLESS)))
def test_a_mishap_beside_the_answers_costs_nothing(course, student):
    row = course.rows()[student]
    assert (row["total"], row["status"], row["flags"]) == ("3", "graded", ""), row
    stored = json.loads((course / f"out/results/{student}.json").read_text())
    assert not any(o["limited"] for o in stored["exercises"].values())


@pytest.mark.parametrize("student", SPOILED)
def test_a_mishap_in_one_answer_costs_only_that_one(course, student):
    _, status, words = SPOILED[student]
    row = course.rows()[student]
    assert [row[k] for k in (*IDS, "total", "status")] == ["0", "2", "2", status]
    assert words in course.page(student)


@pytest.mark.parametrize("name", UNREADABLE)
def test_an_unreadable_file_gets_a_reason_and_no_zero(course, name):
    row = course.rows()[stem(name)]
    assert (row["total"], row["status"]) == ("", "unreadable")
    assert UNREADABLE[name][1] in row["notes"]


@pytest.mark.parametrize("student", FLAGGED)
def test_flags_are_advice(course, student):
    row = course.rows()[student]
    assert row["total"] == "3" and FLAGGED[student][1] in row["flags"]
    assert FLAGGED[student][1].replace("'", "&#39;") in course.page(student)


def test_partial_credit_comes_with_code_criteria_and_plots(course):
    # Only the centering fails, and the missing factor of 2 is a recognized slip.
    assert course.rows()["halved"][IDS[0]] == "0.75"
    page = course.page("halved")
    assert page.count("<svg") == 2 and "values = 1 / (1" in page
    assert page.count('aria-label="not met"') == 1 and "Likely cause" in page
    summary = (course / "out/summary.html").read_text("utf-8")
    assert "Not met: The estimates center on the true value" in summary


def test_the_row_says_which_file_was_graded(course):
    row = course.rows()["two-files"]
    assert row["file"].endswith("work.py") and "notes.py" in row["notes"]


def test_no_process_is_left(course):
    assert not course.left


def test_a_self_check_finds_the_modules_that_a_module_needs(tmp_path):
    script = f"{IMPORTS}from mine import WIDTH\n{NEEDS_WIDTH}"
    modules = {"mine.py": "from deeper import WIDTH", "deeper.py": "WIDTH = 2"}
    write(tmp_path, {"work.py": script} | modules)
    assert "Passed 1 of 1" in mclib("check", tmp_path / "work.py")
