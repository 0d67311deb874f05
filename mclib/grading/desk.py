"""The grader's own process, which reads submissions and judges what they return.

It runs no student's code. It is apart from the batch only so that a file or an array
that is too much for it costs one row.
"""

import dataclasses
import errno
import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..exercises.attempt import for_probe
from ..exercises.catalog import find
from ..exercises.model import Exercise, plain
from ..exercises.own import execute, exercises_in
from .sandbox import confinement
from .sandbox.watch import Limits
from .sandbox.worker import Fault, Worker, fault_in
from .student.cells import Cell
from .student.plan import plan

LIMITS = Limits(seconds=120, megabytes=2048)

_MACHINE_ERRORS = (errno.EIO, errno.EMFILE, errno.ENFILE, errno.ENOMEM)


def ask(
    worker: Worker | None, task: str, job: dict[str, Any], folder: Path
) -> dict[str, Any]:
    """Have a worker, or else this process, do a task below, and return its reply."""
    (folder / "job.json").write_text(json.dumps(job))
    if worker is None:
        globals()[task](folder)
    elif (ending := worker.run(task, folder, LIMITS)) != 0:
        raise Fault(fault_in(folder, ending))
    return dict(json.loads((folder / "reply.json").read_bytes()))


def prepare() -> None:
    """Bound this process's memory."""
    confinement.limit(LIMITS.megabytes)


def read(folder: Path) -> None:
    """Plan how to grade the files that a job lists."""
    job = json.loads((folder / "job.json").read_bytes())
    attempts = [[(name, Path(path)) for name, path in a] for a in job["attempts"]]
    given = [Cell(*cell) for cell in job["given"]]
    _reply(folder, plan(attempts, job["functions"], job["questions"], given))


def draw(folder: Path) -> None:
    """Save an exercise's inputs, for its judge and for its probe."""
    job = json.loads((folder / "job.json").read_bytes())
    exercise, rng = _exercise(job, folder), np.random.default_rng(job["seed"])
    inputs = plain((exercise.hidden or exercise.setup)(rng))
    np.savez(folder / "judge.npz", **inputs)  # type: ignore[arg-type]
    np.savez(folder / "probe.npz", **for_probe(inputs))  # type: ignore[arg-type]
    _reply(folder, {})


def judge(folder: Path) -> None:
    """Judge the arrays that came back from a student's process."""
    job = json.loads((folder / "job.json").read_bytes())
    with np.load(job["inputs"]) as file:
        inputs = dict(file)
    try:
        with np.load(job["arrays"], allow_pickle=False) as file:
            outputs = plain(file)
    except Exception as failure:  # a file that was tampered with fails in many ways
        if isinstance(failure, OSError) and failure.errno in _MACHINE_ERRORS:
            raise
        error = "What came back from your code was not a set of plain arrays."
        _reply(folder, {"status": "crashed", "error": error})
        return
    exercise = _exercise(job, folder)
    report = dataclasses.asdict(exercise.judge(inputs, outputs))
    try:
        chart = exercise.plot(inputs, outputs)
    except Exception:  # results too wrong to plot; the findings say how
        chart = None
    _reply(folder, report | {"chart": chart and dataclasses.asdict(chart)})


def _exercise(job: dict[str, Any], folder: Path) -> Exercise:
    if not job["source"]:
        return find(job["exercise"])
    if not job["filename"]:  # from a notebook, so no safer than a student's code
        confinement.confine(folder, (), confinement.GUARDS)
    return _defined(job["source"], job["filename"] or "<self-check>")[job["exercise"]]


@cache
def _defined(source: str, filename: str) -> dict[str, Exercise]:
    return exercises_in(execute(source, filename), Exercise)


def _reply(folder: Path, reply: dict[str, Any]) -> None:
    (folder / "reply.json").write_text(json.dumps(reply))
