"""An autograder for Gradescope, which carries this package with it."""

import io
import json
import zipfile
from pathlib import Path

from .. import files
from ..assignment import Assignment
from ..errors import BadInput
from ..session import new_seed
from .environment import describe

_HERE = Path(__file__).parent
_PACKAGE = _HERE.parents[1]
_SECONDS = 480  # Gradescope allows ten minutes unless it is told otherwise


def export(
    assignment: Assignment,
    handout: Path,
    path: Path,
    *,
    seed: int | None,
    seconds: float | None,
    megabytes: float,
) -> list[str]:
    """Write the zip, and return any notices."""
    if not assignment.exercises:
        raise BadInput(
            f"{handout} has only written questions, so nothing to autograde."
        )
    if path.suffix.lower() != ".zip":
        raise BadInput(f"The autograder's name must end in .zip, but it is {path}.")
    if path.exists() and not _is_autograder(path):
        raise BadInput(f"{path} exists and is not an autograder. Choose another name.")
    settings = {
        "seed": new_seed() if seed is None else seed,
        "seconds": seconds or min(120, _SECONDS // len(assignment.exercises)),
        "megabytes": megabytes,
        "budget": None if seconds else _SECONDS,
    }
    code = [cell.source for cell in assignment.cells if cell.is_code]
    if assignment.own:
        code.append(assignment.own.source)
    members, notices = describe(code)
    members["settings.json"] = json.dumps(settings).encode()
    members["assignment.ipynb"] = files.read(handout)
    if assignment.own:
        members["exercises.py"] = assignment.own.source.encode()
    for script in ("setup.sh", "run_autograder"):
        members[script] = (_HERE / script).read_text("utf-8").encode()  # never CRLF
    for file in sorted(_PACKAGE.rglob("*")):
        name = file.relative_to(_PACKAGE.parent)
        if file.is_file() and not {"__pycache__", "_book"} & set(name.parts):
            members[name.as_posix()] = file.read_bytes()

    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for member, contents in members.items():
            info = zipfile.ZipInfo(member)
            info.create_system = 3  # Unix, or the permissions would be ignored
            runs = member in ("setup.sh", "run_autograder")
            info.external_attr = (0o100755 if runs else 0o100644) << 16
            archive.writestr(info, contents, zipfile.ZIP_DEFLATED)
    files.write(path, data.getvalue())
    if written := ", ".join(item.id for item in assignment.questions):
        notices.append(
            f"Add these to Gradescope as manually graded questions: {written}."
        )
    return notices


def _is_autograder(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return {"run_autograder", "settings.json"} <= set(archive.namelist())
