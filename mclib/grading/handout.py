"""Writing the notebook that students get."""

import re
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbformat import v4

from ..exercises import book
from ..exercises.criteria.estimates import NOISE_ALLOWED
from . import files
from .assignment import Assignment, Item, recorded_in
from .errors import BadInput
from .student.cells import read_cells
from .student.written import PROMPT, marker
from .wording import counted

_INTRODUCTION = """\
# {title}

This assignment is worth {points}. It needs version {version} of `monte-carlo-companion`.
{where} run this line once in a new cell, and restart the kernel:

```text
%pip install {source}
```

The package called `mclib` on PyPI is unrelated, so do not install that.

- Run the next cell first. Keep the name and the arguments of each function.
- A check tests your function by what it returns. Grading makes the same tests, on inputs that you have not seen.
- Grading runs only your functions and the code that they need. They may import NumPy, SciPy and the standard library; ask before you use another. They cannot use the network, start other programs, or read files that you did not hand in.
- Hand in this notebook. To try it as the grader will, run `mclib check {file}` in a terminal."""  # noqa: E501

_VERSION_CHECK = """\
if (installed := getattr(mc, "__version__", None)) != "{version}":
    print(f"WARNING: this assignment needs version {version}, and you have {{installed}}.")
    print("Its checks may differ from the grader's. Install it as described above.")
rng = np.random.default_rng()"""  # noqa: E501

_LIMIT = (
    f"The standard error may be at most {NOISE_ALLOWED} times that of your "
    "instructor's solution. If yours is more, the check gives the limit."
)

_IMPORTS = (
    "import matplotlib.pyplot as plt",
    "import numpy as np",
    "from scipy import stats",
    "import mclib as mc",
)


def write_handout(
    assignment: Assignment, path: Path, *, install: str | None, hints: bool
) -> None:
    """Write the notebook, but never over one that somebody has worked in."""
    if path.suffix != ".ipynb":
        raise BadInput(f"The assignment's name must end in .ipynb, but it is {path}.")
    if path.exists() and not _is_untouched(path):
        raise BadInput(
            f"{path} exists and is not an untouched assignment. Delete it, or choose "
            "another name."
        )
    cells = [
        _prose(_introduction(assignment, path, install)),
        _code(_setup(assignment)),
    ]
    if checks := [item.self_check for item in assignment.items if item.self_check]:
        calls = "\n".join(f"mc.exercises.define({_quoted(check)})" for check in checks)
        cells.append(_code(f"# Run this cell too. It loads the checks.\n{calls}"))
        cells[-1].metadata.jupyter = {"source_hidden": True}
    for item in assignment.items:
        cells += _item_cells(assignment, item, hints)
    for number, cell in enumerate(cells, 1):
        cell.id = f"cell-{number}"
    record = assignment.metadata(path)
    record["cells"] = files.digest([cell.source for cell in cells])
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "mclib": record}
    notebook = v4.new_notebook(cells=cells, metadata=metadata)  # type: ignore[no-untyped-call]
    files.write(path, nbformat.writes(notebook) + "\n")  # type: ignore[no-untyped-call]


def _is_untouched(path: Path) -> bool:
    data = files.read(path)
    expected = recorded_in(data, path.name).get("cells")
    if not expected:
        return not data
    return bool(
        expected == files.digest([c.source for c in read_cells(data, path.name)])
    )


def _introduction(assignment: Assignment, path: Path, install: str | None) -> str:
    source = install or f"monte_carlo_companion-{assignment.version}-py3-none-any.whl"
    if re.search(r"[`\n\r\"$]", source):
        raise BadInput(f"--install must be a file name or an address, not {source!r}.")
    where = "To install it,"
    if "://" not in source:
        source = Path(source).name
        where = f"Put your instructor's file `{source}` beside this notebook. Then"
    return _INTRODUCTION.format(
        title=re.sub(r"([\\`*_<>\[\]$&])", r"\\\1", " ".join(assignment.title.split())),
        points=counted(assignment.out_of, "point"),
        version=assignment.version,
        where=where,
        source=_argument(source),
        file=_argument(path.name),
    )


def _argument(text: str) -> str:
    """Quote for a shell, in the one way that Windows understands too."""
    return text if shlex.quote(text) == text else f'"{text}"'


def _setup(assignment: Assignment) -> str:
    """Import what the chapters do, since their statements take that for granted."""
    tasks = [t for i in assignment.items if (t := book.tasks().get(i.id))]
    setups = "\n".join(task.setup for task in tasks)
    lines = {*_IMPORTS, *re.findall(r"(?m)^(?:import|from) .*", setups)}
    # A chapter may need a standard module for something other than these exercises.
    text = "\n".join(source for task in tasks for source in task.cells.values())
    lines -= {f"import {m}" for m in sys.stdlib_module_names if f"{m}." not in text}
    from_scipy = {line for line in lines if line.startswith("from scipy import ")}
    modules = {name for line in from_scipy for name in re.findall(r"\w+", line)[3:]}
    others = sorted(line for line in lines - from_scipy if "mclib" not in line)
    imports = [*others, f"from scipy import {', '.join(sorted(modules))}", ""]
    check = _VERSION_CHECK.format(version=assignment.version)
    return "\n".join([*imports, _IMPORTS[-1], "", check])


def _item_cells(assignment: Assignment, item: Item, hints: bool) -> Iterator[Any]:
    heading = f"## {item.id} ({counted(item.points, 'point')})"
    if task := book.tasks().get(item.id):
        text = task.cells
        statement = text.get("statement") or text["question"]
        yield _prose(
            f"{heading}\n\n{statement}\n\nFrom the book's chapter {task.chapter}."
        )
        if item.signature:
            yield _code(text["starter"])
            if hints:
                yield _prose(text["hint"])
    elif assignment.own and item.signature:
        exercise = assignment.own.exercises[item.id]
        statement = exercise.statement
        if f"`{item.signature}`" not in statement:
            statement += f"\n\nWrite `{item.signature}`."
        if exercise.solution and any(c.calibrate for c in exercise.criteria):
            statement += f"\n\n{_LIMIT}"
        yield _prose(f"{heading}\n\n{statement.strip()}")
        yield _code(
            f"def {item.signature}:\n    raise NotImplementedError\n\n\n"
            f'mc.check("{item.id}", {item.function}, rng=rng)'
        )
    elif assignment.own:
        yield _prose(f"{heading}\n\n{assignment.own.questions[item.id].statement}")
    if not item.signature:
        yield _prose(f"{marker(item.id)}\n\n{PROMPT}")


def _quoted(source: str) -> str:
    escaped = source.replace("\\", "\\\\").replace('"""', r"\"\"\"")
    return f'"""\n{escaped}\n"""'


def _prose(source: str) -> Any:
    return v4.new_markdown_cell(source)  # type: ignore[no-untyped-call]


def _code(source: str) -> Any:
    return v4.new_code_cell(source)  # type: ignore[no-untyped-call]
