"""Running only what an answer needs must give what running everything gives."""

import ast
import contextlib
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mclib.grading.student import newer_syntax
from mclib.grading.student.cells import Cell, read_cells
from mclib.grading.student.independence import is_self_contained
from mclib.grading.student.program import Program
from mclib.grading.student.written import PROMPT, find_answers, marker

from .classroom import Prose, notebook

START = """\
a = b = c = 1
xs, ys, table = [], [], {}
def f(): return 0
def g(): return 0
class Box: size = 0
"""
FORMS = [
    "{u} = {v} + {k}",
    "{u} += {v}",
    "{u}, {v} = {k}, {u}",
    "{u} = f() + {k}",
    "{u} = len({p})",
    "{p} = [{u}]",
    "{p} = {q}",
    "{p}.append({u})",
    "{p}[:] = [{k}]",
    "table[{k}] = {u}",
    "{u} = table.get({k}, 0)",
    "Box.size = {u}",
    "{u} = Box.size",
    "if {u} > {k}:\n    {v} = {k}",
    "for {u} in range({k}):\n    {p}.append({v})",
    "def f():\n    return {u} + {k}",
    "def f(x={u}):\n    return x + sum({p})",
    "def g():\n    global {u}\n    {u} = {v} + 1",
    "def g():\n    {p}.append({k})",
    "g()",
    "print({u}, {p})",
]
numbers, lists = st.sampled_from("abc"), st.sampled_from(["xs", "ys"])
statements = st.builds(
    str.format,
    st.sampled_from(FORMS),
    u=numbers,
    v=numbers,
    p=lists,
    q=lists,
    k=st.integers(0, 3),
)


def result(nodes):
    exec(compile(ast.Module(list(nodes), []), "cell", "exec"), names := {})
    return names["answer"]()


@settings(max_examples=200)
@given(st.lists(statements, max_size=10), st.sampled_from(["a", "xs", "f()"]))
def test_the_needed_statements_give_the_same_answer(sources, returned):
    sources = [START, *sources, f"def answer():\n    return {returned}"]
    cells = [Cell(f"cell {i}", source, True) for i, source in enumerate(sources)]
    program = Program(cells, ["answer"])
    needed = program.needed("answer", len(program.statements), thorough=True)
    assert result(s.node for s in needed) == result(ast.parse("\n".join(sources)).body)


@given(st.lists(st.text() | st.text("def f(x):=%!?\\\n\t #'\"[]"), max_size=4))
def test_no_text_in_another_cell_hides_an_answer(sources):
    data = notebook(*sources, "def answer():\n    return 1").encode()
    (found,) = Program(read_cells(data, "a.ipynb")).definitions("answer")
    assert result([found.node]) == 1


@given(
    st.lists(st.from_regex(r"[A-Zé][a-z <>&=,\n]{0,30}\.", fullmatch=True), min_size=2)
)
def test_written_answers_come_back_whole(texts):
    expected = {f"q-{i}": text for i, text in enumerate(texts)}
    cells = [Cell("", f"{marker(k)}\n\n{text}", False) for k, text in expected.items()]
    assert find_answers(cells[::-1], expected, ()) == expected


@pytest.mark.parametrize(
    "text", ["In [0, 1] it is bounded.", "Yes.\nIn [2] it is proved.", ".05 or so"]
)
def test_an_answer_is_not_cut_at_what_only_looks_like_markup(text):
    assert find_answers([Cell("", f"{marker('q')} {text}", False)], ["q"], ()) == {
        "q": text
    }
    script = "# " + f"{marker('q')}\n{text}\nIn[ ]:\nmore".replace("\n", "\n# ")
    assert find_answers([Cell("", script, True)], ["q"], ()) == {"q": text}


@pytest.mark.parametrize(
    ("sources", "is_code", "expected"),
    [
        (["## r (1 point)\n\nWhy?\n\nBecause."], False, None),
        (["Because it is rare."], True, None),
        (["", "print('Because.')"], True, None),
        (["# Answer to r:\n'Because.'"], True, None),
        (["", "def f():\n    pass"], True, ""),
        ([f"# {marker('r')}\n#\n# {PROMPT}\nx = 1"], True, ""),
        (["# Answer to r:\n"], True, ""),
    ],
)
def test_an_answer_is_blank_only_if_it_is_nowhere_else(sources, is_code, expected):
    first, last = (Cell("", f"{marker(i)}\n\n{PROMPT}", False) for i in "qr")
    cells = [first, *(Cell("", source, is_code) for source in sources), last]
    assert find_answers(cells, "qr", {first.source, last.source})["r"] == expected


@pytest.mark.parametrize("link", ["![photo]({})", '<img src="{}">', "[photo]: {}"])
def test_a_picture_counts_toward_no_limit(link):
    def answer(filler):
        picture = link.format("data:image/jpeg;base64," + filler * 2_200_000)
        text = Prose(f"{marker('q')}\n\nSee:\n{picture}\n\nSo it is 2.")
        cells = read_cells(notebook(text).encode(), "a.ipynb")
        return find_answers(cells, ["q"], ())["q"]

    assert len(answer("A")) < 100 and answer("A").endswith("So it is 2.")
    assert answer("A") != answer("B")


def test_a_picture_in_code_is_kept_whole():
    source = f"picture = 'data:image/png;base64,{'A' * 2_200_000}'"
    assert read_cells(notebook(source).encode(), "a.ipynb")[0].source == source


@pytest.mark.parametrize(
    ("source", "version"),
    [
        ('print(f"{r["mean"]:.2f} ± {r["se"]}")', "3.12"),
        ("x = f'{'\\n'.join(lines)}'  # it's long", "3.12"),
        ('def f(r):\n    return f"{r[\n0]}"', "3.12"),
        ("def first[T](xs: list[T]) -> T:\n    return xs[0]", "3.12"),
        ("type Draws = list[float]", "3.12"),
        ("try:\n    pass\nexcept KeyError, OSError:\n    pass", "3.14"),
        ('print(f"{r["mean"]}"', ""),
        ('print(f"{mean")', ""),
        ('print(f"{a b}")', ""),
        ("def f(x)\n    return f'{x}'", ""),
        ("print 'a'", ""),
    ],
)
def test_newer_syntax_is_told_from_a_mistake(source, version, monkeypatch):
    monkeypatch.setattr(newer_syntax, "sys", SimpleNamespace(version_info=(3, 11)))
    assert newer_syntax.needs_newer_python(source) == version


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ("x = answer()\nprint(x)", True),
        ("%matplotlib inline\ndef unrelated(:", True),
        ("def grown(x):\n    return np.append(x, 1)", True),
        ("M = 3", False),
        ("def patch():\n    np.sqrt = abs", False),
        ("def tune():\n    global M\n    M = 3", False),
        ("np.sqrt = abs", False),
        ("globals()['M'] = 3", False),
        ("%store -r", False),
        ("M = await tuned()", False),
    ],
)
def test_an_answer_is_self_contained_only_if_nothing_else_reaches_it(other, expected):
    own = "import numpy as np\nM = 2\ndef answer():\n    return np.sqrt(M)"
    cells = [Cell("cell 1", own, True), Cell("cell 2", other, True)]
    assert is_self_contained(Program(cells, ["answer"]), cells, "answer") == expected


@settings(max_examples=200)
@given(st.lists(statements, max_size=6), st.sampled_from(["a", "f()"]))
def test_a_self_contained_answer_is_the_same_wherever_it_is_checked(sources, returned):
    sources = ["a = 1\ndef f(): return 0", f"def answer(): return {returned}", *sources]
    cells = [Cell(f"cell {i}", source, True) for i, source in enumerate(sources)]
    program = Program(cells, ["answer"])
    if is_self_contained(program, cells, "answer"):
        alone = result(
            s.node for s in program.needed("answer", len(program.statements))
        )
        exec("b = c = 1\nxs, ys, table = [], [], {}\n" + sources[0], names := {})
        for source in sources[1:]:
            with contextlib.suppress(NameError):
                exec(source, names)
                assert names["answer"]() == alone
