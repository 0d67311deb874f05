"""Reading a notebook or a script as a list of cells."""

import contextlib
import io
import json
import re
import tokenize
from dataclasses import dataclass, field
from typing import Any

from ..errors import BadInput
from ..files import digest
from ..text import decode

MAX_CHARACTERS = 2_000_000
"""The most code and prose in one file. Outputs and pictures do not count."""

# Colab's export turns a whole cell into comments if it begins with a magic.
_COLAB = re.compile(
    r"^(# Commented out IPython magic.*\n)# %%(?:time|capture|prun).*((?:\n#.*)*)", re.M
)
_PICTURE = r"data:image/[\w.+-]+;base64,[\w+/=%]*(?:\n[\w+/=]{60,})*"
# In Markdown or HTML, as Colab stores a picture. Code may need one in a plain string.
_LINKED_PICTURE = re.compile(rf"""(\]\(|\]: ?<?|src=["']){_PICTURE}""", re.ASCII)
_PASSED = re.compile(r"(?<![\w-])([\w-]+): passed\b")


@dataclass(frozen=True)
class Cell:
    """Code or prose, and the name by which feedback refers to it."""

    label: str
    source: str
    is_code: bool


@dataclass
class Document:
    """A notebook or a script, and what a notebook records beside its cells' text."""

    cells: list[Cell]
    is_script: bool = False
    python: str = ""  # the version that last ran it, if that is recorded
    tagged_as_solutions: set[str] = field(default_factory=set)  # labels of cells
    # For a cell's label, the exercises that its stored output reports as passed.
    passed: dict[str, set[str]] = field(default_factory=dict)


def read_cells(data: bytes, name: str) -> list[Cell]:
    """Return the cells of a notebook, or a script as one cell."""
    return read_document(data, name).cells


def read_document(data: bytes, name: str) -> Document:
    """Tell a notebook from a script by its contents, since files get renamed."""
    text = _text(data)
    is_script = re.search(r"^(def|import|from) \w", text, re.MULTILINE)
    if not text.strip():
        raise BadInput(f"{name} is empty.")
    if re.match(r'\s*\{\s*("|\}?\s*$)', text):
        document = _notebook(parse_notebook(text, name))
    elif re.match(r"\s*<(!doctype|html)", text, re.IGNORECASE):
        raise BadInput(f"{name} is a web page, not a notebook or a script.")
    elif not is_script and (not name.lower().endswith(".py") or _is_binary(text)):
        raise BadInput(f"{name} is not a notebook or a Python script.")
    else:
        source = _COLAB.sub(_uncommented, _without_pictures(text))
        document = Document([Cell("the script", source, True)], is_script=True)
    if (
        sum(len(re.sub(_PICTURE, "", c.source)) for c in document.cells)
        > MAX_CHARACTERS
    ):
        raise BadInput(
            f"{name} has over {MAX_CHARACTERS:,} characters of code and text."
        )
    return document


def parse_notebook(text: str, name: str) -> dict[str, Any]:
    """Return a notebook's JSON. Unlike nbformat, accept any that has cells."""
    try:
        notebook = json.loads(text.rstrip("\0\x1a"), strict=False)
    except (ValueError, RecursionError) as error:
        raise BadInput(
            f"{name} is a damaged or incomplete notebook ({str(error)[:100]})."
        ) from None
    with contextlib.suppress(KeyError, TypeError):  # version 3
        notebook["cells"] = [c for w in notebook["worksheets"] for c in w["cells"]]
    if not (isinstance(notebook, dict) and isinstance(notebook.get("cells"), list)):
        raise BadInput(f"{name} is not a notebook, since it has no cells.")
    return notebook


def _notebook(notebook: dict[str, Any]) -> Document:
    version = str(_at(notebook, "metadata", "language_info", "version"))
    known = re.match(r"3\.\d{1,3}\b(\.\d{1,3})?", version)
    document = Document([], python=known[0] if known else "")
    for number, cell in enumerate(notebook["cells"], 1):
        if not isinstance(cell, dict):
            continue
        label, source = f"cell {number}", _joined(cell.get("source", cell.get("input")))
        source = re.sub(r"\r+\n?", "\n", source).lstrip("\ufeff")
        source = source.encode(errors="replace").decode()  # lone surrogates
        is_code = cell.get("cell_type") == "code"
        document.cells.append(Cell(label, _without_pictures(source), is_code))
        if "solution" in _listed(_at(cell, "metadata", "tags")):
            document.tagged_as_solutions.add(label)
        document.passed[label] = {
            exercise
            for output in _listed(cell.get("outputs"))
            for text in map(_joined, _texts(output))
            if ": passed" in text
            for exercise in _PASSED.findall(text)
        }
    return document


def _texts(output: object) -> list[object]:
    """Return what an output printed or displayed as text."""
    shown = (_at(output, "data", kind) for kind in ("text/plain", "text/html"))
    return [_at(output, "text"), *shown]


def _at(value: object, *keys: str) -> object:
    """Look into nested JSON, and return None where it has another shape."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else []


def _joined(text: object) -> str:
    """Return text that a notebook stores whole or as a list of lines."""
    return "".join(map(str, text)) if isinstance(text, list) else str(text or "")


def _without_pictures(source: str) -> str:
    """Replace each picture's data by a fingerprint, which still shows a change."""
    return _LINKED_PICTURE.sub(
        lambda link: f"{link[1]}picture-{digest(link[0])[:8]}-in-the-file", source
    )


def _uncommented(cell: re.Match[str]) -> str:
    return cell[1] + re.sub(r"\n# ?", "\n", cell[2])


def _text(data: bytes) -> str:
    decoded = decode(data)
    if decoded.guessed:  # a script may declare its encoding
        with contextlib.suppress(SyntaxError, UnicodeError, LookupError):
            declared = tokenize.detect_encoding(io.BytesIO(data).readline)[0]
            return decode(data.decode(declared).encode()).text
    return decoded.text


def _is_binary(text: str) -> bool:
    return text.startswith(("%PDF", "{\\rtf")) or bool(re.search("[\0-\x08]", text))
