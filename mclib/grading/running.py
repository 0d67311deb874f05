"""The student's process: confined, it runs their code and probes the answer."""

import base64
import builtins
import json
import linecache
import marshal
import os
import random
import shutil
import signal
import site
import sys
import sysconfig
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

import numpy as np

from ..exercises.attempt import Sink
from ..exercises.catalog import catalog
from . import inert, pools
from .answer import Prober, stopped
from .replies import INTERRUPTED, MAX_VERSIONS, PROBING, READY, Replies
from .sandbox import confinement
from .student.solutions import LEFT_OUT, remove_from_files


def prepare() -> None:
    """Make the imports that every fork would otherwise repeat."""
    catalog()
    inert.install()
    pools.install()


def probe(folder: Path) -> None:
    """Run the statements that an answer needs, and then probe it."""
    job = json.loads((folder / "job.json").read_bytes())
    prober, replies = Prober(job), Replies(folder, room=1)
    with _starting(folder, job, prober):
        vars(builtins).update(display=inert.INERT, get_ipython=inert.INERT)
        _import_from(folder / "scratch")
    try:
        names, failures = _execute(job, replies.enter)
        replies.enter(PROBING)
        replies.send(prober.probe_global(names, failures), failures)
    except KeyboardInterrupt:
        os._exit(INTERRUPTED)
    replies.finish()


def probe_in_order(folder: Path) -> None:
    """Run every cell in IPython, and probe the answer at each check and at the end."""
    inert.prefer_real_modules()
    # IPython is slow to import, and most answers do without it.
    from .in_order import Run

    job = json.loads((folder / "job.json").read_bytes())
    prober, replies = Prober(job), Replies(folder, room=MAX_VERSIONS)
    os.chdir(folder / "scratch")
    run = Run(job, prober, replies)  # IPython cannot start once it is confined
    with _starting(folder, job, prober):
        _import_from(folder / "scratch", first=bool(job["script"]))
    run.run()


@contextmanager
def _starting(folder: Path, job: dict[str, Any], prober: Prober) -> Iterator[None]:
    """Confine this process, and report that it is ready once the block has run."""
    with open(folder / "ready", "w") as ready:
        try:
            _move_in(folder / "scratch", job)
            for name in remove_from_files(folder / "scratch").get(job["exercise"], ()):
                prober.flags.append(LEFT_OUT.format(name))
            yield
        except Exception as error:  # no other file can be opened to say this
            ready.write(f"{type(error).__name__}: {error}")
            raise
        ready.write(READY)


def _move_in(scratch: Path, job: dict[str, Any]) -> None:
    os.chdir(scratch)
    os.environ |= dict.fromkeys(["HOME", "TMPDIR", "TEMP", "TMP"], str(scratch))
    tempfile.tempdir = str(scratch)
    sys.dont_write_bytecode = True
    sys.argv, sys.stdout, sys.stderr = ["answer"], Sink(), Sink()
    warnings.simplefilter("ignore")
    vars(builtins).update(input=_no_input)
    # A confined process may copy a file, but may not set its permissions or times.
    vars(shutil).update(copymode=_do_nothing, copystat=_do_nothing)
    # A file that is too large would raise an error that names no limit. It ends the
    # process instead, and the exit code tells the grader why.
    if sys.platform != "win32":
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    _seed_everything(job["seed"])
    confinement.limit(job["megabytes"], job["seconds"])
    secrets = [Path(path) for path in job["secrets"]]
    if confinement.confine(scratch, secrets, job["guards"]) != set(job["guards"]):
        raise OSError("A guard that worked when grading began no longer does.")


def _import_from(scratch: Path, *, first: bool = False) -> None:
    """Let the student's modules come before installed packages, as in Jupyter.

    For a script they come ``first``, before the standard library too.
    """
    installed = {
        *map(sysconfig.get_path, ("purelib", "platlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
    }
    # The other folders of a checkout, such as tools, are no part of the library.
    home = Path(__file__).parents[2]
    if (home / "pyproject.toml").exists():
        sys.path[:] = [p for p in sys.path if p in installed or Path(p) != home]
    places = (i for i, path in enumerate(sys.path) if path in installed)
    place = 0 if first else next(places, len(sys.path))
    sys.path[place:place] = ["", str(scratch)]  # the first follows os.chdir


def _no_input(prompt: object = "") -> NoReturn:
    raise EOFError("nobody is there to answer input()")


def _do_nothing(*args: object, **kwargs: object) -> None:
    pass


def _seed_everything(seed: int) -> None:
    """Make code that ignores ``rng`` repeatable too, so that its grade is."""
    entropy, reseed = random.Random(f"entropy {seed}"), random.Random.seed

    def seeded(self: random.Random, a: Any = None, version: int = 2) -> None:
        reseed(self, entropy.getrandbits(128) if a is None else a, version)

    vars(os)["urandom"] = vars(random)["_urandom"] = entropy.randbytes
    random.Random.seed = seeded  # type: ignore[method-assign]
    vars(random)["seed"] = vars(random)["_inst"].seed
    random.seed()
    np.random.seed()  # noqa: NPY002


def _execute(
    job: dict[str, Any], enter: Callable[[str], None]
) -> tuple[dict[str, Any], list[str]]:
    """Run the statements, each whatever became of the others."""
    for label, numbered in job["sources"].items():
        last = max(map(int, numbered))
        lines = [numbered.get(str(i + 1), "") + "\n" for i in range(last)]
        linecache.cache[label] = (0, None, lines, label)
    module = sys.modules["__main__"] = ModuleType("__main__")
    module.__file__ = os.path.abspath("answer.py")
    failures, todo = dict[int, str](), job["steps"]
    while todo:
        too_early = []
        for step in todo:
            enter(str(step["id"]))
            try:
                exec(marshal.loads(base64.b64decode(step["code"])), vars(module))
                failures.pop(step["id"], None)
            except KeyboardInterrupt:
                raise
            except BaseException as error:
                failures[step["id"]] = stopped(step["where"], error)
                if isinstance(error, NameError):  # its cell may have been moved up
                    too_early.append(step)
        todo = too_early if len(too_early) < len(todo) else []
    return vars(module), list(failures.values())
