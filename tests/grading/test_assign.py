"""The commands that write and check notebooks: assign, list, init and check."""

import ast
import json
import re

import nbformat
import pytest

import mclib as mc
from mclib.exercises import book

from .classroom import (
    EXAMPLES,
    HALVED,
    IDS,
    IMPORTS,
    INTEGRAL,
    SAMPLE,
    Course,
    Prose,
    answered,
    mclib,
    notebook,
    write,
)


def sources(path, kind=None):
    cells = nbformat.read(path, 4).cells
    return [cell.source for cell in cells if kind in (None, cell.cell_type)]


def telling_lines():
    """Return the lines of solutions and model answers that no statement shows."""
    cells = [task.cells for task in book.tasks().values()]
    public = "\n".join(
        c.get(role, "") for c in cells for role in ("statement", "starter", "question")
    )
    private = (c.get("solution") or c["answer"] for c in cells)
    lines = {line.strip() for text in private for line in text.split("\n")}
    return {line for line in lines if len(line) > 40 and line not in public}


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    return Course(tmp_path_factory.mktemp("all")).assign(*book.tasks()) / "hw.ipynb"


def test_an_assignment_has_no_trace_of_a_solution(everything):
    nbformat.validate(nbformat.read(everything, 4))
    raw, secrets = everything.read_text("utf-8"), telling_lines()
    assert len(secrets) > 100
    assert not [s for s in secrets if json.dumps(s, ensure_ascii=False)[1:-1] in raw]
    assert "<summary>" not in raw


def test_an_untouched_assignment_runs_from_top_to_bottom(everything, capsys):
    names, reports = {}, []
    for source in sources(everything, "code"):
        tree = ast.parse(source)
        last = tree.body.pop().value if "mc.check(" in source else None
        exec(compile(tree, "cell", "exec"), names)
        reports += [eval(ast.unparse(last), names)] if last else []
    assert [r.status for r in reports] == ["not attempted"] * len(
        mc.exercises.signatures()
    )
    assert "WARNING" not in capsys.readouterr().out


def test_a_version_mismatch_is_noticed(tmp_path, monkeypatch, capsys):
    path = Course(tmp_path).assign(IDS[0]) / "hw.ipynb"
    write(tmp_path, {"old.ipynb": answered(path).replace(mc.__version__, "0.0.1")})
    assert "made with version 0.0.1" in mclib("check", tmp_path / "old.ipynb", code=1)
    monkeypatch.setattr(mc, "__version__", "9.9")
    exec(sources(path, "code")[0], {})
    assert "and you have 9.9" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "line"),
    [
        ([], f"%pip install monte_carlo_companion-{mc.__version__}-py3-none-any.whl"),
        (["--install", "/my files/a b.whl"], '%pip install "a b.whl"'),
        (["--install", "https://example.edu/a?b&c"], '"https://example.edu/a?b&c"'),
    ],
)
def test_it_says_how_to_install(tmp_path, options, line):
    assert line in sources(Course(tmp_path).assign(IDS[0], *options) / "hw.ipynb")[0]


def test_points_hints_and_title(tmp_path):
    options = [f"{IDS[0]}=2,5", "zero-hits", "--hints", "--title", "<b>A</b> $1"]
    text = "\n".join(sources(Course(tmp_path).assign(*options) / "hw.ipynb"))
    assert text.startswith(r"# \<b\>A\</b\> \$1")
    for part in ("worth 3.5 points", "(2.5 points)", "(1 point)", "<summary>"):
        assert part in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["quartic-integrall"], "Did you mean 'quartic-integral'?"),
        ([IDS[0], f"{IDS[0]}=2"], "comes twice"),
        ([f"{IDS[0]}=-1"], "from 0 up"),
        ([f"{IDS[0]}=nan"], "from 0 up"),
        ([f"{IDS[0]}="], "from 0 up"),
        ([f"{IDS[0]}=0"], "some points"),
        ([IDS[0], "--install", "a`b"], "--install must be"),
        ([IDS[0], "--exercises", "absent.py"], "absent.py"),
    ],
)
def test_assign_refuses(tmp_path, arguments, words):
    assert words in mclib("assign", *arguments, "-o", tmp_path / "hw.ipynb", code=2)
    assert not list(tmp_path.iterdir())


def test_assign_replaces_only_an_untouched_assignment(tmp_path):
    path = Course(tmp_path).assign(IDS[0]).assign(IDS[1]) / "hw.ipynb"
    assert "quartic_sample" in path.read_text("utf-8")
    path.write_text(work := answered(path, SAMPLE))
    assert "not an untouched" in mclib("assign", IDS[0], "-o", path, code=2)
    assert path.read_text() == work


def test_list_has_every_id():
    listed = mclib("list", "--exercises", EXAMPLES / "my_exercises.py").split()
    assert {*mc.exercises.signatures(), "zero-hits", "second-arrival"} <= set(listed)


def test_init_leaves_out_solutions_and_keeps_work(tmp_path):
    def text(folder):
        return "\n".join(s for p in folder.glob("*.ipynb") for s in sources(p))

    mclib("init", tmp_path / "plain")
    mclib("init", tmp_path / "full", "--solutions")
    plain, full = text(tmp_path / "plain"), text(tmp_path / "full")
    for task in book.tasks().values():
        for role, source in task.cells.items():
            assert source in full
            assert (source in plain) == (role not in ("solution", "answer"))

    first, second = sorted((tmp_path / "plain").glob("*.ipynb"))[:2]
    first.write_text("my work")
    second.unlink()
    assert "Wrote 1 chapter " in mclib("init", tmp_path / "plain")
    assert first.read_text() == "my work" and second.exists()


def test_init_writes_every_page_that_it_links_to_in_plain_markdown(tmp_path):
    mclib("init", tmp_path, "--solutions")
    texts = [page.read_text("utf-8") for page in tmp_path.glob("*.md")]
    texts += [text for path in tmp_path.glob("*.ipynb") for text in sources(path)]
    text = "\n".join(texts)
    linked = set(re.findall(r"\]\(([\w./-]+\.(?:md|ipynb))[#)]", text))
    assert linked == {path.name for path in tmp_path.iterdir()}
    assert "```{" not in text


def test_check_a_script(tmp_path):
    write(tmp_path, {"a.py": IMPORTS + HALVED + SAMPLE, "b.py": "x = 1"})
    printed = mclib("check", tmp_path / "a.py", code=1)
    assert "quartic-integral: not right yet" in printed and "Passed 1 of 2." in printed
    assert "no function" in mclib("check", tmp_path / "b.py", code=2)
    assert "c.py" in mclib("check", tmp_path / "c.py", code=2)


def test_check_finds_modules_and_data_in_subfolders(tmp_path):
    data = "import numpy as np\nEDGE = float(np.loadtxt('data/edge.csv'))\n"
    work = {
        "a.py": IMPORTS + "from kit import EDGE\n" + INTEGRAL.replace("-1,", "-EDGE,"),
        "kit/__init__.py": "from .limits import EDGE\n",
        "kit/limits.py": data,
        "data/edge.csv": "1\n",
    }
    write(tmp_path, work)
    (tmp_path / "kit/kit").symlink_to(tmp_path / "kit")
    assert "Passed 1 of 1." in mclib("check", tmp_path / "a.py")


def test_check_an_assignment(tmp_path):
    path = Course(tmp_path).assign(IDS[0], "zero-hits") / "hw.ipynb"
    words = Prose("**Answer to zero-hits:** No.")
    write(tmp_path, {"a.ipynb": answered(path, INTEGRAL, words)})
    write(tmp_path, {"b.ipynb": notebook(INTEGRAL)})
    assert "zero-hits: answered\nPassed 1 of 1." in mclib("check", tmp_path / "a.ipynb")
    printed = mclib("check", tmp_path / "b.ipynb", "--assignment", path)
    assert "nothing below a line 'Answer to zero-hits:'" in printed
