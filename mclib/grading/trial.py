"""Trying one answer in each way that could give it its score, and keeping the best.

The first run is selective: it has only the statements that the function is seen to
need. If that does not pass, the whole notebook is run in order.
"""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from .inert import Inert
from .launching import Finished, Launcher, Version
from .replies import AT_THE_END, CHECKING, PROBING
from .results import CRASHED, NO_MODULE, TIMED_OUT, Outcome

MAX_RESTARTS = 3
"""How many statements that hang or crash an answer may be run again without."""

_STARTUP_SECONDS = 2  # for IPython and Matplotlib, which a selective run does without
_STORED_PASS = (
    'The notebook\'s stored output says "passed", but the code did not pass when it '
    "was run for grading. Stored outputs earn nothing."
)
_NEEDS_NEWER = "This answer may need a newer Python than the grader's."
_NEEDS_A_SHELL = "This answer may need a shell command that the grader does not run."
_MAY_NEED_NEWER = re.compile(r"SyntaxError|ImportError|AttributeError: module")


@dataclass
class Trial(Launcher):
    """One exercise of one submission."""

    dropped: dict[int, Outcome] = field(default_factory=dict)  # statements, by id
    skipped: dict[str, Outcome] = field(default_factory=dict)  # in order, by stage
    timeouts: int = 0
    function_timed_out: bool = False
    skipped_command: str = ""

    def best(self, plan: dict[str, Any]) -> Outcome:
        """Return the best outcome, with what the instructor must know about it."""
        outcome = self._best_run(plan)
        flags = [*outcome.flags, *plan["flags"]]
        if outcome.status != "passed":
            if plan["stored_pass"]:
                flags.append(_STORED_PASS)
            if lost := [
                o for at, o in self.skipped.items() if not at.startswith(PROBING)
            ]:
                flags.append(f"Not all of the file could be run. {lost[0].error}")
            if self.skipped_command:
                flags.append(f"A shell command was not run: {self.skipped_command}")
                if outcome.status in ("error", NO_MODULE):
                    outcome = replace(outcome, held=_NEEDS_A_SHELL)
            if plan["newer_syntax"] and not self._is_self_contained(plan):
                flags.append(plan["newer_syntax"])
                outcome = replace(outcome, held=_NEEDS_NEWER)
            elif plan["newer_python"] and _MAY_NEED_NEWER.search(outcome.error):
                flags.append(f"The versions of Python differ. {plan['newer_python']}")
        return replace(outcome, flags=tuple(dict.fromkeys(flags)))

    def _best_run(self, plan: dict[str, Any]) -> Outcome:
        runs, outcomes = list(plan["runs"]), list[Outcome]()
        notes = tuple(plan.get("notes", ()))

        def try_selective_runs(*, until_a_timeout: bool) -> None:
            while runs and not any(o.status == "passed" for o in outcomes):
                if until_a_timeout and self.function_timed_out:
                    return
                found = self._selective(runs.pop(0))
                outcomes.append(replace(found, notes=notes + found.notes))

        if not runs:
            status = "error" if "error" in plan else "not attempted"
            error, code = plan.get("error", ""), plan.get("code", "")
            outcomes.append(Outcome(status, error=error, notes=notes, code=code))
        # After a timeout, the run in order comes first, while it gets the full time.
        try_selective_runs(until_a_timeout=True)
        in_order = []
        if not (outcomes[-1].status == "passed" or self._is_self_contained(plan)):
            in_order = self._in_order(plan["in_order"])
        if not any(version.outcome.status == "passed" for version in in_order):
            try_selective_runs(until_a_timeout=False)

        best = max(outcomes, key=lambda o: (_merit(o), bool(o.findings)))
        if in_order:
            best = _better(best, max(reversed(in_order), key=_preference), plan)
        limited = any(o.limited for o in [*outcomes, *(v.outcome for v in in_order)])
        return replace(best, limited=limited or bool(self.skipped))

    def _is_self_contained(self, plan: dict[str, Any]) -> bool:
        """Say whether a run in order is sure to find nothing better."""
        has_own_modules = any(name.endswith(".py") for name in self.beside)
        return bool(plan["self_contained"] and not has_own_modules)

    def _launch(self, task: str, job: dict[str, Any], extra: float = 0) -> Finished:
        """Run a process. A function that never ends gets the full time only twice."""
        seconds = self.session.limits.seconds
        if self.function_timed_out and self.timeouts >= 2:
            seconds /= 4
        finished = self.launch(task, job, seconds + extra)
        if finished.ending == "time":
            self.timeouts += 1
            self.function_timed_out |= finished.stage.startswith(PROBING)
        return finished

    def _selective(self, run: dict[str, Any]) -> Outcome:
        """Run the statements, and again without any that brings the process down."""
        while True:
            steps = [step for step in run["steps"] if step["id"] not in self.dropped]
            finished = self._launch(
                "probe", {"steps": steps, "sources": run["sources"]}
            )
            if finished.versions:
                outcome = finished.versions[0].outcome
                break
            step = next((s for s in steps if str(s["id"]) == finished.stage), None)
            what = f"The code in {step['where']}" if step else "Your function"
            outcome = self.stopped(what, finished.ending or 0)
            if not step or len(self.dropped) == MAX_RESTARTS:
                break
            self.dropped[step["id"]] = outcome
        lost = [self.dropped[s["id"]] for s in run["steps"] if s["id"] in self.dropped]
        if outcome.status == "passed":  # errors that a stand-in for a plot caused
            notes = (note for note in outcome.notes if Inert.__name__ not in note)
            outcome = replace(outcome, notes=tuple(notes))
        outcome = _explained(outcome, lost)
        return replace(outcome, code=run["code"], flags=(*outcome.flags, *run["flags"]))

    def _in_order(self, notebook: dict[str, Any]) -> list[Version]:
        """Run every cell, and again where that could give a better version."""
        versions: list[Version] = []
        # A script that reaches its check has raised no error on the way.
        job = notebook | {"lenient": bool(notebook["script"]), "stop_at_a_pass": True}
        while not self.is_late:
            job["skipped"] = list(self.skipped)
            finished = self._launch("probe_in_order", job, _STARTUP_SECONDS)
            if command := finished.facts.get("skipped_command"):
                self.skipped_command = str(command)[:200]
            for version in finished.versions:
                # An error in another cell is a cause only if it left a name unset.
                is_unset = "NameError" in version.outcome.error
                outcome = _explained(version.outcome, [], blame_notes=is_unset)
                versions.append(replace(version, outcome=outcome))
                if outcome.status == "passed":
                    return versions

            if finished.ending is not None:
                stage, is_repeated = finished.stage, finished.stage in self.skipped
                outcome = self.stopped(_described(stage), finished.ending)
                self.skipped[stage] = outcome
                if stage.startswith(PROBING):
                    versions.append(Version(outcome, ""))
                is_hopeless = not stage or is_repeated or stage.endswith(AT_THE_END)
                if is_hopeless or len(self.skipped) > MAX_RESTARTS:
                    break
            elif job["stop_at_a_pass"] and finished.facts.get("stopped_at_a_pass"):
                job["stop_at_a_pass"] = False  # it passed on other inputs only
            elif not job["lenient"] and finished.facts.get("may_differ"):
                job["lenient"] = True
            else:
                break
        return versions


def _described(stage: str) -> str:
    if stage.startswith(PROBING):
        return "Your function"
    if stage.startswith(CHECKING):
        return f"The check in {stage.partition(', in ')[2]}"
    return f"The code in {stage[:100] or 'your file'}"


def _explained(
    outcome: Outcome, lost: list[Outcome], *, blame_notes: bool = True
) -> Outcome:
    """Give an outcome the status of its cause: a limit, or a missing module."""
    if lost and outcome.status != "passed":
        outcome = replace(outcome, status=lost[0].status)
    notes = (*(o.error for o in lost), *outcome.notes)
    causes = " ".join([*(notes if blame_notes else ()), outcome.error])
    if outcome.status == "error" and "MemoryError" in causes:
        outcome = replace(outcome, status=CRASHED)
    lacks = re.search(r"No module named '([\w.]{1,100})'", causes)
    if outcome.status == "error" and lacks:
        flag = f"Your code needs {lacks[1]}, which the grader does not have."
        outcome = replace(outcome, status=NO_MODULE, flags=(*outcome.flags, flag))
    limited = bool(lost) or outcome.status in (TIMED_OUT, CRASHED)
    return replace(outcome, notes=notes, limited=limited)


def _merit(outcome: Outcome) -> tuple[float, bool]:
    return outcome.score, outcome.status == "passed"


def _preference(version: Version) -> tuple[object, ...]:
    """Among equal scores, prefer a version that is written, then a checked one."""
    is_written = version.outcome.status != "not attempted"
    return _merit(version.outcome), is_written, version.place != AT_THE_END


def _better(selective: Outcome, version: Version, plan: dict[str, Any]) -> Outcome:
    """Choose between the two ways of running. A tie goes to the run in order."""
    found, notebook = version.outcome, plan["in_order"]
    if _merit(found) < _merit(selective) or found.status == "not attempted":
        return selective
    if _merit(found) == _merit(selective):
        # A name that is not set in order may be one that the selective run supplies.
        is_unset = "NameError" in found.error and selective.status != "not attempted"
        both_crashed = found.status == selective.status == CRASHED
        if is_unset or both_crashed or _verdict(found) == _verdict(selective):
            return selective
    notes = found.notes if found.status != "passed" else ()
    if version.place:
        notes = (f"The file was run in order, and graded {version.place}.", *notes)
    flags = (*found.flags, *notebook["flags"])
    return replace(found, code=notebook["code"], flags=flags, notes=notes)


def _verdict(outcome: Outcome) -> tuple[object, ...]:
    """Return what the feedback says, less the line numbers."""
    return outcome.status, outcome.findings, outcome.error.rpartition("\n")[2]
