"""Measure how often the judges err, for docs/statistics.md."""

import argparse
import sys
import time
import zlib
from importlib import import_module
from typing import Any

import numpy as np

import mclib as mc


def _mistakes(attempt: Any, right: bool, seeds: int, seconds: float) -> tuple[int, int]:
    """Return how many verdicts on one solution were wrong, and how many were made."""
    stop, verdicts = time.process_time() + seconds, list[bool]()
    while len(verdicts) < seeds and (not verdicts or time.process_time() < stop):
        seed = [zlib.crc32(str(attempt).encode()), len(verdicts), 1]  # not the tests'
        report = mc.check(attempt.exercise, attempt.function, rng=seed, time_limit=1e4)
        verdicts.append(report.passed != right)
        if verdicts[-1]:
            print(f"{attempt} with rng={seed}:\n{report}", file=sys.stderr)
    return sum(verdicts), len(verdicts)


def main() -> None:
    """Print a row for each exercise, and the totals."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ids", nargs="*", default=list(mc.exercises.signatures()))
    parser.add_argument("--seeds", type=int, default=100, help="for each solution")
    parser.add_argument(
        "--seconds", type=float, default=15, help="for each right solution, at most"
    )
    options = parser.parse_args()
    samples = import_module("tests.exercises.solutions")

    print("| exercise | right solutions | their runs that failed ", end="")
    print("| wrong solutions | their runs that were caught | least caught |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    totals = np.zeros(4, int)
    for name in options.ids:
        right, wrong = (
            [_mistakes(a, good, options.seeds, limit) for a in of if a.exercise == name]
            for of, good, limit in (
                (samples.RIGHT, True, options.seconds),
                (samples.WRONG, False, float("inf")),
            )
        )
        failed, tried = map(sum, zip(*right, strict=True))
        missed, runs = map(sum, zip(*wrong, strict=True))
        totals += failed, tried, runs - missed, runs
        least = 1 - max(misses / n for misses, n in wrong)
        print(
            f"| `{name}` | {len(right)} | {failed} of {tried:,} | {len(wrong)} "
            f"| {runs - missed:,} of {runs:,} | {least:.0%} |",
            flush=True,
        )
    print("| all | | {} of {:,} | | {:,} of {:,} | |".format(*totals))


if __name__ == "__main__":
    main()
