"""Criteria without which the others mean nothing. Failing one scores 0."""

from ...testing import Mismatch
from ..criterion import Criterion, Data


def varies(key: str, *, column: int | None = None) -> Criterion:
    """A gate: the rows of ``data[key]``, one for each call, are not all the same.

    For rows of ``(estimate, stderr)``, ``column=0`` looks at the estimates alone. A
    function that sets a fixed seed is run again with fresh seeds, and loses a quarter.
    """

    def test(data: Data, alpha: float) -> None:
        rows = data[key] if column is None else data[key][:, column]
        if (rows == rows[0]).all():
            raise Mismatch("a new result from each call", "the same one every time")

    cause = (
        "The function sets a seed of its own, or its result does not depend on any "
        "random numbers. Draw them from the rng that it is given."
    )
    return Criterion("The result is random", test, cause, gate=True)


def simulated(key: str) -> Criterion:
    """A gate: ``data[key]``, which is from ``simulates``, is true."""

    def test(data: Data, alpha: float) -> None:
        if not data[key].all():
            raise Mismatch(
                "an estimate that is computed from n draws",
                "work that does not grow with n, or draws that are only added up",
            )

    cause = (
        "Simulate the problem n times, and compute the estimate from those results. A "
        "fixed handful of draws is not enough, and a known value plus noise is not an "
        "estimate."
    )
    claim = "The estimate comes from a simulation"
    return Criterion(claim, test, cause, gate=True, shows_others=True)
