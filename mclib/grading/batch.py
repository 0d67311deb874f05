"""Grading a class: every submission, and then the tables and the pages."""

import os
import queue
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass
from pathlib import Path

import psutil

from . import files, regrades
from .assignment import Assignment
from .downloads import Submission, read_download
from .enrollment import complete, enroll, everyone, upload
from .errors import BadInput
from .gradebooks import Roster
from .grader import Grader
from .lock import locked
from .migration import migrate
from .pages import Changes, Summary, feedback_page
from .results import FAULT, NO_MODULE, Result
from .safekeeping import MarkKeeper
from .sandbox.health import cannot_write
from .sandbox.watch import Limits
from .scores import Score, grades_csv, score
from .session import Session, open_session
from .store import Store
from .wording import counted, listed

_POLL_SECONDS = 0.2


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
    own = [assignment.own.path] if assignment.own else []
    with ExitStack() as stack:
        ignored = [*batch.ignore, *own, batch.folder]
        sent = stack.enter_context(read_download(batch.download, ignored, batch.roster))
        sent, matching = enroll(sent, batch.roster, batch.folder)
        people = everyone(sent, matching)
        stack.enter_context(locked(batch.folder))
        store = Store(batch.folder, assignment, batch.seed)
        keeper = MarkKeeper(store, assignment, people)
        keeper.read()  # to refuse a typo now, and to record the marks before the wait
        with open_session(assignment, store.seed, batch.limits, private) as session:
            store.begin(people, limits=asdict(batch.limits), guards=session.guards)
            migrate(store, assignment, sent)
            for notice in session.unconfined():
                say(notice)
            jobs = batch.jobs or _jobs(batch.limits.megabytes)
            regraded = _grade_all(session, sent, store, jobs, progress)

        marks = keeper.read()  # the instructor may have saved it meanwhile
        summary, rows, lacking = Summary(assignment), list[Score](), []
        for student, (who, absence) in people.items():
            result = absence or store.load(student) or Result(fault=True)
            group = store.load(who.group) if who.group else None
            migrated = store.migrated.get(student)
            row = score(assignment, who, result, marks, migrated, group)
            rows.append(complete(row, rows))
            found = result if isinstance(result, Result) else Result()
            page = f"feedback/{store.names[student]}.html"
            shown = group or found
            files.write(batch.folder / page, feedback_page(assignment, row, shown))
            summary.add(row, found, page)
            if any(o.status == NO_MODULE for o in found.exercises.values()):
                lacking.append(student)
        store.publish("grades.csv", grades_csv(assignment, rows))
        notices = [*_to_mark(rows), *assignment.notices]
        notices += upload(batch.roster, assignment, matching, rows, store)
        notices = keeper.save(marks) + notices
        notices += _to_run_again(store, sent, rows, lacking)
        notices += store.notices + marks.notices
        moves = regrades.moves(store, rows)
        moved = regrades.publish(store, moves)
        page = summary.page(
            store.seed,
            batch.limits,
            session.unconfined() + notices,
            Changes(moves, regrades.earlier_lists(store), keeper.history.removed()),
        )
        files.write(batch.folder / "summary.html", page)
        # These come last, so that what an interrupted run did not say, the next does.
        regrades.remember(store, rows)
        keeper.history.mark_reported()
    statuses = Counter(row.status for row in rows)
    flagged = sum(bool(row.flags) for row in rows)
    return Report(store.seed, statuses, regraded, flagged, notices + moved)


def _to_run_again(
    store: Store, sent: list[Submission], rows: list[Score], lacking: list[str]
) -> list[str]:
    """Say whose grades another run could supply. Those ``lacking`` need a module."""
    notices = []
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
    if failed := [row.who.student for row in rows if row.status == FAULT]:
        notices.append(
            f"The grader or this machine failed for: {listed(failed)}. Their notes in "
            "grades.csv give the cause. Remove it, and run the command again."
        )
    return notices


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

    def grade(submission: Submission) -> Result | None:
        """Return the submission's result, unless the stored one still holds."""
        before, grader = store.load(submission.student), idle.get()
        try:
            result = grader.grade(submission, before)
        except Exception as error:  # whatever it is, the others must still be graded
            cause = f"{type(error).__name__}: {error} {cannot_write(session.folder)}"
            result = Result(notes=(f"The grader failed. {cause}".strip(),), fault=True)
        finally:
            idle.put(grader)
        return None if result is before else result

    with ExitStack() as stack:
        for _ in range(jobs):
            idle.put(stack.enter_context(closing(Grader(session))))
        pool = ThreadPoolExecutor(jobs)
        stack.callback(pool.shutdown, cancel_futures=True)
        stack.callback(session.stop.set)
        regraded = 0
        progress(0, len(sent))
        waiting = {pool.submit(grade, s): s.student for s in sent}
        while waiting:
            # Only this thread gets Ctrl-C, so only it stores results: none can then be
            # stored that Ctrl-C has spoiled. Windows cannot interrupt an endless wait.
            for task in wait(waiting, _POLL_SECONDS, FIRST_COMPLETED).done:
                student = waiting.pop(task)
                if result := task.result():
                    store.keep(student, result)
                    regraded += 1
                progress(len(sent) - len(waiting), len(sent))
    return regraded
