"""Print what the sample solutions and the unrelated answers earn."""

import argparse
from importlib import import_module

import numpy as np

import mclib as mc


def main() -> None:
    """Print the most that an unrelated answer earns, and on request each score."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ids", nargs="*", default=list(mc.exercises.signatures()))
    parser.add_argument("--seeds", type=int, default=1, help="for each answer")
    parser.add_argument(
        "--samples", action="store_true", help="score the wrong sample solutions too"
    )
    options = parser.parse_args()
    battery = import_module("tests.exercises.battery")
    samples = import_module("tests.exercises.solutions")

    rng, scores = np.random.default_rng(), list[float]()
    for name in options.ids:
        print(name, flush=True)
        for what, report in battery.unrelated_reports(name, rng, options.seeds):
            scores.append(report.score)
            if report.score:
                print(f"  {report.score:4.0%}  UNRELATED: {what}. {report.reason}")
        for wrong in samples.WRONG if options.samples else ():
            if wrong.exercise == name:
                earned = [
                    mc.check(name, wrong.function, rng=rng).score
                    for _ in range(options.seeds)
                ]
                print(
                    f"  {min(earned):4.0%} to {max(earned):4.0%}  "
                    f"{wrong.function.__name__} ({wrong.earns})"
                )
    print(
        f"Of {len(scores):,} runs of unrelated answers, {np.count_nonzero(scores):,} "
        f"earned anything. The most was {max(scores):.0%}."
    )


if __name__ == "__main__":
    main()
