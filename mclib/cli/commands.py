"""What each command prints."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from itertools import groupby

from tqdm import tqdm

from ..exercises import book, signatures
from ..grading import gradescope
from ..grading.assignment import compose, read_for_grading
from ..grading.authoring import OwnFile
from ..grading.batch import Batch, grade_class
from ..grading.errors import BadInput
from ..grading.gradebooks import Roster, read_gradebook, read_roster
from ..grading.sandbox.watch import Limits
from ..grading.selfcheck import check_file
from ..grading.tables import plain, printable
from ..grading.wording import counted

_WRITTEN = "(a written question)"


def run_init(options: Namespace) -> int:
    """Write the chapters."""
    from ..grading.workbook import write_chapters  # only writers load nbformat

    written, kept = write_chapters(options.folder, solutions=options.solutions)
    _print(f"Wrote {counted(len(written), 'chapter')} to {options.folder}.")
    if kept:
        _print(
            f"Left {len(kept)} that were there already. Delete one to get it afresh."
        )
    return 0


def run_list(options: Namespace) -> int:
    """List the ids, by chapter."""
    known = signatures()
    rows = [(t.chapter, i, known.get(i, _WRITTEN)) for i, t in book.tasks().items()]
    if options.exercises:
        own, name = OwnFile.load(options.exercises), str(options.exercises)
        rows += [(name, e.id, e.signature) for e in own.exercises.values()]
        rows += [(name, question, _WRITTEN) for question in own.questions]
    for chapter, group in groupby(rows, key=lambda row: row[0]):
        _print("\n".join([chapter, *(f"  {i:<24} {what}" for _, i, what in group)]))
    return 0


def run_assign(options: Namespace) -> int:
    """Write an assignment."""
    from ..grading.handout import write_handout

    own = OwnFile.load(options.exercises) if options.exercises else None
    assignment = compose(options.items, options.title or options.output.stem, own)
    write_handout(
        assignment, options.output, install=options.install, hints=options.hints
    )
    _print(f"Wrote {options.output}, out of {plain(assignment.out_of)}.")
    if any(item.self_check for item in assignment.items):
        _print(
            "Its third cell shows all the code that students get of your own "
            "exercises. Its metadata holds a copy, so deleting the cell does not take "
            "the checks away."
        )
    if any(item.id in book.tasks() for item in assignment.items):
        _print("Remember that the book's own solutions are public.")
    _notices(assignment.notices)
    return 0


def run_check(options: Namespace) -> int:
    """Check one file."""
    limits = Limits(options.timeout, options.memory)
    assignment, result = check_file(
        options.file, options.assignment, options.seed, limits
    )
    _notices(assignment.notices)
    for name, outcome in result.exercises.items():
        _print(outcome.text(name))
    for name, answer in result.answers.items():
        found = "answered" if answer else f"nothing below a line 'Answer to {name}:'"
        _print(f"{name}: {found}")
    passed = sum(outcome.status == "passed" for outcome in result.exercises.values())
    _print(f"Passed {passed} of {len(result.exercises)}.")
    return int(passed < len(result.exercises))


def run_grade(options: Namespace) -> int:
    """Grade a class."""
    assignment = read_for_grading(options.assignment, options.exercises)
    roster: Roster | None = None
    if options.gradebook:
        roster = read_gradebook(
            options.gradebook, title=assignment.title, column=options.column
        )
    elif options.column:
        raise BadInput("--column needs --gradebook.")
    elif options.roster:
        roster = read_roster(options.roster)
    batch = Batch(
        assignment,
        options.submissions,
        options.output,
        Limits(options.timeout, options.memory),
        options.jobs,
        options.seed,
        roster,
        [p for p in (options.assignment, options.gradebook, options.roster) if p],
    )
    bars: list[tqdm] = []

    def progress(done: int, total: int) -> None:
        if not bars:  # a log gets a line now and then
            pause = 0.1 if sys.stderr.isatty() else 10
            bars.append(tqdm(total=total, unit=" submissions", mininterval=pause))
        bars[0].update(done - bars[0].n)
        if done == total:
            bars[0].close()

    report = grade_class(batch, lambda notice: _notices([notice]), progress)
    counts = ", ".join(f"{status}: {n}" for status, n in report.statuses.most_common())
    _print(f"{counts.capitalize()}. Seed {report.seed}.")
    if bars and (kept := bars[0].total - report.regraded):
        _print(f"{kept} unchanged since the last run, and not graded again.")
    if report.flagged:
        _print(f"{report.flagged} with flags, which the summary explains.")
    _notices(report.notices)
    names = ["summary.html", "grades.csv", "marks.csv", "feedback"]
    names += ["upload.csv"] * bool(options.gradebook)
    _print(f"In {options.output}: {', '.join(names)}.")
    return 0


def run_gradescope(options: Namespace) -> int:
    """Write an autograder."""
    assignment = read_for_grading(options.assignment, options.exercises)
    notices = gradescope.export(
        assignment,
        options.assignment,
        options.output,
        seed=options.seed,
        seconds=options.timeout,
        megabytes=options.memory,
    )
    points = sum(item.points for item in assignment.exercises)
    _print(f"Wrote {options.output}. Set the autograder's points to {plain(points)}.")
    _notices(assignment.notices + notices)
    return 0


def _notices(notices: Iterable[str]) -> None:
    for notice in notices:
        _print(f"Note: {notice}")


def _print(text: str) -> None:
    """Print, without letting a student's text steer the terminal."""
    print(printable(text).replace("\r", " "), flush=True)
