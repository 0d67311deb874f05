"""One thing that is true of every correct solution, and how a failure is explained."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._core.arguments import Array, positive, show
from ..testing import Mismatch
from .charts import Chart
from .report import Finding

Data = Mapping[str, Array]
Cause = str | Callable[[Data], str]


class Slip(str):
    """The cause of a failure, when it is one small mistake in the right method.

    Return it from a criterion's ``cause`` function, as in ``Slip("The rate is used as
    a scale.")``, only if the results show that very mistake. The criterion then counts
    as met, and the solution loses a quarter of its score.
    """

    __slots__ = ()


@dataclass(frozen=True)
class Criterion:
    """One thing that is true of every correct solution.

    Parameters
    ----------
    claim : str
        What must hold, as the student reads it.
    test : callable
        ``test(data, alpha)`` raises ``Mismatch``, or fails an ``assert``, if the data
        contradict the claim. It does so wrongly with a chance of at most ``alpha``.
    cause : str or callable
        The likely mistake, or a function that infers it from the data.
    weight : float
        Its share of the score is in proportion to this.
    gate : bool
        A gate earns nothing, and failing it scores 0.
    side : bool
        An unrelated answer could meet a side criterion, such as independence. So it
        earns its weight only if another criterion shows that the answer is an attempt.
    essential : bool
        It tests what the exercise is about. Failing it leaves at most half the score.
    near : callable, optional
        After a failure, ``near(data)`` says whether the results are still near the
        truth, or follow it as the inputs vary. Such an answer earns a part.
    """

    claim: str
    test: Callable[[Data, float], object]
    cause: Cause
    weight: float = 1.0
    gate: bool = False
    _: KW_ONLY
    side: bool = False
    essential: bool = False
    near: Callable[[Data], bool] | None = None
    chart: Callable[[Data], Chart] | None = None
    # From a right solution's arrays, further inputs for the test, such as a limit.
    calibrate: Callable[[Data], Mapping[str, float]] | None = None
    # The name of an array whose draws the test assumes to be independent.
    sample: str = ""
    # For a gate: if it fails, the report still names the other criteria that fail.
    shows_others: bool = False

    def __post_init__(self) -> None:
        positive(self.weight, "weight")

    def _apply(self, data: Data, alpha: float) -> Finding:
        """Run the test, and explain a failure."""
        try:
            returned: object = self.test(data, alpha)
        except AssertionError as failure:
            cause = explained(self.cause, data)
            return Finding(self.claim, False, *_two_sides(failure), cause)
        if isinstance(returned, bool | np.bool_):  # or False would count as a pass
            raise TypeError(
                f"The test of {self.claim!r} returned {show(returned)}. To fail a "
                "solution it must raise mc.testing.Mismatch, and otherwise return None."
            )
        return Finding(self.claim, True)


def explained(cause: Cause, data: Data) -> str:
    """Return the text of a cause."""
    return cause if isinstance(cause, str) else cause(data)


def _two_sides(failure: AssertionError) -> tuple[str, str]:
    """Return what was expected and what was seen, for a plain ``assert`` too."""
    if isinstance(failure, Mismatch):
        return failure.expected, failure.seen
    line = traceback.extract_tb(failure.__traceback__)[-1].line or ""
    expected = f"results that pass `{line}`" if line.startswith("assert ") else ""
    seen = " ".join(str(failure).split())[:500].rstrip(".")
    return expected or "results that meet this criterion", seen or "some that do not"
