"""The instructor's Python and libraries, which the autograder must have too."""

import re
import sys
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from ..errors import BadInput

PYTHON_FILE, PINS_FILE, CONSTRAINTS_FILE = "python.txt", "pins.txt", "constraints.txt"

_PROJECT = "monte-carlo-companion"
# Answers often import these. The autograder gets those that the instructor has.
_USUAL = (
    *("arviz", "mpmath", "numba", "pandas", "scikit-learn", "seaborn", "statsmodels"),
    "sympy",
)
_IMPORT = re.compile(r"(?m)^\s*(?:from\s+(\w+)[\w.]*\s+import|import\s+([\w., ]+))")
# A version that an index can have. What follows a plus sign names a local build.
_RELEASE = re.compile(r"([0-9]+(?:\.[0-9]+)*(?:(?:a|b|rc|\.post)[0-9]+)*)(?:\+.*)?")


def describe(sources: Iterable[str]) -> tuple[dict[str, bytes], list[str]]:
    """Return the files that tell setup.sh what to install, and notices about them.

    ``sources`` is the instructor's own code, whose imports are needed too.
    """
    installed = _installed()
    needed = _required()
    if absent := sorted(needed - installed.keys()):
        raise BadInput(
            f"The autograder gets your versions of the libraries, but {absent[0]} is "
            f"not installed. Install {_PROJECT} again with pip."
        )
    extra = ({*_USUAL, *_imported(sources)} & installed.keys()) - needed - {_PROJECT}
    private = set(filter(_is_private, extra))
    extra -= private
    pins, constraints = [], []
    for name, version in sorted(installed.items()):
        release = _RELEASE.fullmatch(version)
        if name in needed | extra:
            if not release:
                raise BadInput(
                    f"Your {name} is version {version}, which is not a release, so "
                    "Gradescope could not install it. Install a release, and try again."
                )
            pins.append(f"{name}=={release[1]}")
        elif release and name not in {_PROJECT, *private}:
            constraints.append(f"{name}=={release[1]}")
    python = ".".join(map(str, sys.version_info[:3]))
    files = {PYTHON_FILE: [python], PINS_FILE: pins, CONSTRAINTS_FILE: constraints}
    notices = [
        f"The autograder installs Python {_minor(python)}, and your versions of the "
        f"libraries that mclib needs{''.join(f', {name}' for name in sorted(extra))}. "
        f"If answers may import another, add its name to {PINS_FILE} in the zip."
    ]
    if private:
        notices.append(
            "These were installed from a folder or an address, so the autograder does "
            f"not get them: {', '.join(sorted(private))}. If they are needed, add "
            f"their addresses to {PINS_FILE}."
        )
    texts = {name: "".join(f"{x}\n" for x in lines) for name, lines in files.items()}
    return {name: text.encode() for name, text in texts.items()}, notices


def verify(source: Path) -> str:
    """Raise BadInput unless this is the environment that was described, and name it."""
    wanted = _minor((source / PYTHON_FILE).read_text("utf-8").strip())
    running = sys.version.split()[0]
    if _minor(running) != wanted or sys.version_info.releaselevel != "final":
        raise BadInput(
            f"This is Python {running}, and not a final release of the instructor's "
            f"Python {wanted}."
        )
    found = []
    for line in (source / PINS_FILE).read_text("utf-8-sig").splitlines():
        if pin := re.fullmatch(r"([\w.-]+)==([0-9.]+)", line.strip()):
            try:
                version = metadata.version(pin[1]).partition("+")[0]
            except metadata.PackageNotFoundError:
                raise BadInput(f"{pin[1]} is not installed.") from None
            if _numbers(version) != _numbers(pin[2]):
                raise BadInput(f"{pin[1]} is version {version}, and not {pin[2]}.")
            found.append(f"{pin[1]} {version}")
    return ", ".join([f"Python {running}", *found])


def _minor(version: str) -> str:
    return ".".join(version.split(".")[:2])


def _numbers(version: str) -> str:
    """Return a version without its final zeros, since 2.1 and 2.1.0 are the same."""
    return re.sub(r"(\.0)+$", "", version)


def _normalized(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def _installed() -> dict[str, str]:
    """Return each library's version. Of two copies, the first is what gets imported."""
    versions: dict[str, str] = {}
    for distribution in metadata.distributions():
        for name in distribution.metadata.get_all("Name") or []:
            versions.setdefault(_normalized(name), distribution.version)
    return versions


def _is_private(name: str) -> bool:
    """Tell whether a library of this name in an index might be somebody else's."""
    distribution = metadata.distribution(name)
    by_conda = "conda" in (distribution.read_text("INSTALLER") or "")
    return distribution.read_text("direct_url.json") is not None and not by_conda


def _required() -> set[str]:
    try:
        lines = metadata.requires(_PROJECT) or []
    except metadata.PackageNotFoundError:
        raise BadInput(f"Install {_PROJECT} with pip first.") from None
    names = (re.split(r"[^\w.-]", line)[0] for line in lines if "extra ==" not in line)
    return set(map(_normalized, names))


def _imported(sources: Iterable[str]) -> set[str]:
    """Name the installed libraries that some code imports."""
    modules = {
        re.split(r"[. ]", name.strip())[0]
        for source in sources
        for match in _IMPORT.finditer(source)
        for name in (match[1] or match[2]).split(",")
    }
    libraries = metadata.packages_distributions()
    # A name such as "google" is shared by many libraries, and so names none.
    found = (set(libraries.get(module, ())) for module in modules)
    return {_normalized(names.pop()) for names in found if len(names) == 1}
