"""Generating untidy notebooks from model-written parts, and running them in Jupyter.

Each answers ``quartic-integral``, and is right only if the width that its function
reads is 2 when it is checked. The parts differ in how the width gets there.
"""

import itertools
import random
from dataclasses import dataclass

import nbformat
from nbclient import NotebookClient

from .classroom import write

EXERCISE = "quartic-integral"
SETUP = """\
import matplotlib.pyplot as plt
import numpy as np
import mclib as mc
rng = np.random.default_rng()"""

ENVELOPE = """\
class Envelope:
    width = 1
    def fit(self):
        self.width = VALUE
        return self.width
env = Envelope()"""
NUMBA = """\
from numba import njit
@njit(cache=True)
def width():
    return VALUE"""
AWAIT = """\
import asyncio
box = {"width": 1}
async def fit():
    await asyncio.sleep(0.01)
    box["width"] = await asyncio.to_thread(float, VALUE)"""
HELPERS = "W = 1\ndef tune():\n    global W\n    W = VALUE"
EARLIER_CHECK = """\
def effective_size(log_weights):
    w = np.exp(log_weights - np.max(log_weights))
    return w.sum() ** 2 / (w**2).sum()
report = mc.check("effective-size", effective_size)
assert report.passed
W = VALUE * report.score"""

# The cells, the expression for the width, and any files beside the notebook.
WIDTHS = {
    "method": ([ENVELOPE, 'print("width:", env.fit())'], "env.width", {}),
    "module": (
        ["import helpers", "helpers.tune()"],
        "helpers.W",
        {"helpers.py": HELPERS},
    ),
    "list": (["d = {'w': 1}\nds = [d]", "ds[0].update(w=VALUE)"], "d['w']", {}),
    "saved": (["np.save('w.npy', VALUE)", "W = np.load('w.npy')"], "W", {}),
    "timeit": (["W = VALUE", "%%timeit -n1 -r1\nW = 5"], "W", {}),
    "timed": (["ws = [1]", "%timeit -r 1 -n 2 ws.insert(0, VALUE)"], "ws[0]", {}),
    "underscore": (["0 + VALUE\n#glue", "W = _"], "W", {}),
    "out": (["0 + VALUE\n#glue", "7;\n#glue", "W = Out[max(Out)]"], "W", {}),
    "run": (["%run helpers.py"], "_width", {"helpers.py": "_width = VALUE"}),
    "numba": ([NUMBA], "width()", {}),
    "pandas": (
        [
            "import pandas as pd",
            "ax = pd.Series([0, 0, 0]).plot.hist(bins=1)\n"
            "W = VALUE * ax.patches[0].get_height() / 3",
        ],
        "W",
        {},
    ),
    "await": ([AWAIT, "await fit()"], "box['width']", {}),
    "capture": (
        ["%%capture said\nprint(VALUE)", "%%time\nW = float(said.stdout)"],
        "W",
        {},
    ),
    "error": (["W = VALUE", "1 / 0\nW = 5"], "W", {}),
    "checked": ([EARLIER_CHECK], "W", {}),
    "tools": (["import tools"], "tools.W", {"tools.py": "W = VALUE"}),
    "folder": (["from tests.w import W"], "W", {"tests/w.py": "W = VALUE"}),
    "shadows": (["from pypdf import W"], "W", {"pypdf.py": "W = VALUE"}),
    "appended": (
        ["%%writefile -a more.py\nW = VALUE * ONE", "from more import W"],
        "W",
        {"more.py": "ONE = 1\n"},
    ),
    "shell": (
        [ENVELOPE, "%matplotlib inline\n!echo hello\nassert env.fit()"],
        "env.width",
        {},
    ),
}

ANSWER = """\
def NAME(n, rng):
    values = WIDTH / (1 + rng.uniform(-1, 1, n) ** 4)
    return values.mean(), values.std(ddof=1) / np.sqrt(n)
"""
RIGHT = ANSWER.replace("NAME", "quartic_integral")
RENAMED = ANSWER.replace("NAME", "my_version")
WHAT_IF = RIGHT.replace("WIDTH", "7")
CHECK = f'print(mc.check("{EXERCISE}", quartic_integral, rng=rng))'
CHECKS = [
    [RIGHT + CHECK],
    [RIGHT, CHECK, WHAT_IF + CHECK],
    [WHAT_IF + CHECK, RIGHT + CHECK, WHAT_IF],
    [f"{RIGHT}{CHECK}\n{WHAT_IF}"],
    [RENAMED, f'mc.check("{EXERCISE}", my_version)'],
    [RIGHT, f'from mclib import check as test\ntest("{EXERCISE}", quartic_integral)'],
    [
        WHAT_IF + RENAMED,
        f'for id, f in [("{EXERCISE}", f) for f in (quartic_integral, my_version)]:\n'
        "    print(mc.check(id, solution=f))",
    ],
    [f"%%time\n{RIGHT}{CHECK}", "del quartic_integral"],
]
CLUTTER = [
    "x = rng.normal(size=100)\nplt.hist(x)\nplt.show()",
    "fig, (left, right) = plt.subplots(1, 2)\nleft.plot([1, 2]);",
    "undefined_name",
    "def unfinished(:",
    "%timeit -n1 -r1 sum(range(10))",
    "# only a comment",
    "import not_installed",
    "%config InlineBackend.figure_format = 'svg'",
    "raise SystemExit",
    "  indented = 1",
    "display(np.arange(3))",
]


@dataclass
class Untidy:
    """A notebook, the files beside it, and whether it was made to be right."""

    cells: list[str]
    files: dict[str, str]
    is_right: bool


def generate(count, seed):
    """Return notebooks by name. Each part is used before any is used again."""
    rng, made = random.Random(seed), {}
    widths = itertools.cycle(WIDTHS)
    checks = itertools.cycle(rng.sample(CHECKS, len(CHECKS)))
    for number in range(count):
        kind = next(widths)
        sources, width, files = WIDTHS[kind]
        is_right = number < len(WIDTHS) or rng.random() < 0.5
        value, cells = "2" if is_right else "3", [SETUP]
        for source in [*sources, *next(checks)]:
            if not cells[-1].endswith("#glue"):  # or the next cell needs its output
                cells += rng.sample(CLUTTER, rng.randrange(3))
            cells.append(source.replace("WIDTH", width).replace("VALUE", value))
        cells += rng.sample(CLUTTER, 2)
        made[f"{kind}{number}"] = Untidy(
            [cell.removesuffix("\n#glue") for cell in cells],
            {name: text.replace("VALUE", value) for name, text in files.items()},
            is_right,
        )
    return made


# One kernel runs them all, and forgets each notebook and its modules before the next.
FORGET = """\
import importlib, os, sys
for name, module in list(sys.modules.items()):
    if {root!r} in repr(module):
        del sys.modules[name]
os.chdir({folder!r})
sys.path[:] = [p for p in sys.path if not os.path.exists(p + "/pyproject.toml")]
importlib.invalidate_caches()
sys.path_importer_cache.clear()
get_ipython().reset(new_session=False)"""


def run_in_jupyter(notebooks, root):
    """Run each from top to bottom in a real kernel, and return it with its outputs."""
    new_cell = nbformat.v4.new_code_cell
    cells, spans = [new_cell("import mclib")], {}
    for name, untidy in notebooks.items():
        (root / name).mkdir()
        write(root / name, untidy.files)
        cells.append(new_cell(FORGET.format(root=str(root), folder=str(root / name))))
        spans[name] = slice(len(cells), len(cells) + len(untidy.cells))
        cells += map(new_cell, untidy.cells)
    whole = nbformat.v4.new_notebook(cells=cells)
    resources = {"metadata": {"path": str(root)}}
    NotebookClient(whole, allow_errors=True, resources=resources).execute()
    return {
        name: nbformat.v4.new_notebook(cells=whole.cells[span])
        for name, span in spans.items()
    }
