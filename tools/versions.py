"""Run the library's tests on another Python, or on the oldest libraries allowed."""

import argparse
import subprocess
import sys
from pathlib import Path

_UV = Path(sys.executable).with_name("uv")
_TESTERS = (
    "arviz distributed hatchling hypothesis nbclient nbval numba pytest pytest-xdist"
)
# The chapters' stored digits belong to the pinned versions, which make test covers.
_TESTS = ["mclib", "tests", "--ignore=tests/book", "--ignore=tests/site"]


def _uv(*arguments: str | Path) -> str:
    run = subprocess.run([_UV, "-q", *arguments], stdout=subprocess.PIPE, text=True)
    if run.returncode:
        sys.exit(run.returncode)
    return run.stdout


def main() -> None:
    """Make the environment under ``_build``, and run the tests in it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", help="of Python, such as 3.13, or 'oldest'")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="how to run pytest")
    args = parser.parse_args()
    oldest, folder = args.version == "oldest", Path("_build", f"python-{args.version}")
    _uv("venv", "--clear", "--python", "3.11" if oldest else args.version, folder)
    pins = folder / "pins.txt"
    if oldest:
        lowest = ["--resolution", "lowest-direct", "--python", str(folder)]
        _uv("pip", "compile", "pyproject.toml", *lowest, "-o", pins)
    else:
        pins.write_text(Path("requirements.txt").read_text().replace("-e .", ""))
    _uv("pip", "install", "--python", folder, "-c", pins, "-e", ".", *_TESTERS.split())
    python = folder / "bin" / "python"
    names = "sys.version.split()[0], 'NumPy', n.__version__, 'SciPy', s.__version__"
    report = f"import sys, numpy as n, scipy as s; print('Python', {names})"
    subprocess.run([python, "-c", report], check=True)
    sys.exit(subprocess.run([python, *args.command, *_TESTS]).returncode)


if __name__ == "__main__":
    main()
