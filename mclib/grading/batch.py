"""Grading a class: every submission, and then the tables and the pages."""

import os
import queue
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass
from pathlib import Path

import psutil

from . import files
from .assignment import Assignment
from .downloads import Submission, read_download
from .enrollment import everyone, upload
from .errors import BadInput
from .gradebooks import Roster
from .grader import Grader
from .marks import Marks
from .pages import Summary, feedback_page
from .results import NO_MODULE, Result
from .sandbox.watch import Limits
from .scores import Score, grades_csv, score
from .session import Session, open_session
from .store import Store
from .wording import counted, listed


@dataclass(frozen=True)
class Batch:
    """What to grade, and how."""

    assignment: Assignment
    download: Path
    folder: Path
    limits: Limits
    jobs: int | None = None
    seed: int | None = None
    roster: Roster | None = None  # a gradebook is filled in too
    ignore: Sequence[Path] = ()  # the instructor's files, if among the submissions


@dataclass(frozen=True)
class Report:
    """What a run did."""

    seed: int
    statuses: Counter[str]
    regraded: int
    flagged: int
    notices: list[str]


def grade_class(
    batch: Batch, say: Callable[[str], None], progress: Callable[[int, int], None]
) -> Report:
    """Grade what has changed, and write the results folder.

    ``say`` gets what cannot wait for the end, and ``progress`` the counts so far.
    """
    assignment, private = batch.assignment, [batch.download, batch.folder]
    if batch.download.resolve().is_relative_to(batch.folder.resolve() / "results"):
        raise BadInput("The submissions are in a folder that the grader writes to.")
    if batch.download.resolve() == batch.folder.resolve():
        raise BadInput("Give -o a folder other than that of the submissions.")
    store = Store(batch.folder, assignment, batch.seed)
    own = [assignment.own.path] if assignment.own else []
    with read_download(batch.download, [*batch.ignore, *own, batch.folder]) as sent:
        matching = batch.roster.match(sent) if batch.roster else None
        people = everyone(sent, matching)
        Marks(batch.folder / "marks.csv", assignment, people)  # refuse a typo now
        with open_session(assignment, store.seed, batch.limits, private) as session:
            store.begin(people, limits=asdict(batch.limits), guards=session.guards)
            for notice in session.unconfined():
                say(notice)
            jobs = batch.jobs or _jobs(batch.limits.megabytes)
            regraded = _grade_all(session, sent, store, jobs, progress)

    marks = Marks(batch.folder / "marks.csv", assignment, people)  # it may be newer
    summary, rows, lacking = Summary(assignment), [], []
    for student, (who, absence) in people.items():
        result = absence or store.load(student) or Result(fault=True)
        rows.append(row := score(assignment, who, result, marks))
        found = result if isinstance(result, Result) else Result()
        page = f"feedback/{store.names[student]}.html"
        files.write(batch.folder / page, feedback_page(assignment, row, found))
        summary.add(row, found, page)
        if any(outcome.status == NO_MODULE for outcome in found.exercises.values()):
            lacking.append(student)
    store.publish("grades.csv", grades_csv(assignment, rows))
    notices = [*_to_mark(rows), *assignment.notices]
    notices += upload(batch.roster, assignment, matching, rows, store)
    marks.save()
    if absent := store.absent(who.student for who in sent):
        notices.append(
            f"Graded earlier, but not in this download: {listed(absent)}. To have "
            "their grades too, give all the submissions, and not only the new ones."
        )
    if lacking:
        notices.append(
            f"An import failed for: {listed(lacking)}. Their flags name the module. If "
            "it is a library that you allow, install it and run the command again."
        )
    notices += store.notices + marks.notices
    page = summary.page(store.seed, batch.limits, session.unconfined() + notices)
    files.write(batch.folder / "summary.html", page)
    statuses = Counter(row.status for row in rows)
    flagged = sum(bool(row.flags) for row in rows)
    return Report(store.seed, statuses, regraded, flagged, notices)


def _jobs(megabytes: float) -> int:
    """Use every core, unless the submissions could then take all the memory."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    fit = int(psutil.virtual_memory().total / 2**20 / (megabytes + 500))
    return max(min(cores or 1, fit), 1)


def _to_mark(rows: list[Score]) -> list[str]:
    """Say what awaits a mark, whatever a row's status, and which marks are outdated."""
    notices = []
    if waiting := sum(len(row.unmarked) for row in rows):
        notices.append(f"Still to mark in marks.csv: {counted(waiting, 'answer')}.")
    if stale := [
        f"{row.who.student}, {item}"
        for row in rows
        for item, mark in row.marks.items()
        if mark.stale
    ]:
        notices.append(
            "Your points still count, though the work or its sum has changed since "
            f"you entered them, for: {listed(stale)}. In marks.csv, delete the points, "
            "or clear the version to confirm them."
        )
    return notices


def _grade_all(
    session: Session,
    sent: list[Submission],
    store: Store,
    jobs: int,
    progress: Callable[[int, int], None],
) -> int:
    """Grade side by side, store each result as it comes, and count the new ones."""
    idle: queue.LifoQueue[Grader] = queue.LifoQueue()

    def grade(submission: Submission) -> bool:
        before, grader = store.load(submission.student), idle.get()
        try:
            result = grader.grade(submission, before)
        except Exception as error:  # whatever it is, the others must still be graded
            note = f"The grader failed. {type(error).__name__}: {error}"
            result = Result(notes=(note,), fault=True)
        finally:
            idle.put(grader)
        if result is not before:
            store.keep(submission.student, result)
        return result is not before

    with ExitStack() as stack:
        for _ in range(jobs):
            idle.put(stack.enter_context(closing(Grader(session))))
        pool = ThreadPoolExecutor(jobs)
        stack.callback(pool.shutdown, cancel_futures=True)
        stack.callback(session.stop.set)
        regraded = 0
        progress(0, len(sent))
        for done, task in enumerate(
            as_completed([pool.submit(grade, s) for s in sent])
        ):
            regraded += task.result()
            progress(done + 1, len(sent))
    return regraded
