"""A number and its standard error."""

import math
from dataclasses import dataclass, field

from .arguments import probability


@dataclass(frozen=True, repr=False)
class Estimate:
    """A Monte Carlo estimate, printed with the digits that its error supports.

    Attributes
    ----------
    value : float
        The estimate. ``float(estimate)`` gives it too.
    stderr : float
        Its standard error.
    n : int
        The number of points that it took.
    df : float or None
        The degrees of freedom of ``stderr``, where they are not ``n - 1``, as for
        pairs or replicates.

    Examples
    --------
    >>> import mclib as mc
    >>> estimate = mc.Estimate(1.733412, 0.003071, 10_000)
    >>> estimate
    1.7334 ± 0.0031 (n = 10,000)
    >>> [round(end, 3) for end in estimate.interval()]
    [1.727, 1.739]
    """

    value: float
    stderr: float
    n: int
    df: float | None = field(default=None, kw_only=True)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return ``(low, high)``, a confidence interval from Student's t."""
        from scipy.special import stdtrit

        tail = (1 - probability(level, "level")) / 2
        df = self.n - 1 if self.df is None else self.df
        if df <= 0:
            raise ValueError(
                f"An interval needs n of 2 or more, or df above 0, but n is {self.n} "
                f"and df is {self.df}."
            )
        reach = -float(stdtrit(df, tail)) * self.stderr
        return self.value - reach, self.value + reach

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        return f"{rounded(self.value, self.stderr)} (n = {self.n:,})"

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec}} ± {self.stderr:{spec}}" if spec else repr(self)


def rounded(value: float, stderr: float) -> str:
    """Write ``value ± stderr`` down to the second significant digit of ``stderr``."""
    if not (0 < stderr < math.inf and math.isfinite(value)):
        return f"{value:.12g} ± {stderr:g}"
    last = _exponent(stderr, digits=2) - 1
    first = max(_exponent(value, digits=15) if value else last, last + 1)
    if first >= -4 and last <= 2:
        places = max(-last, 0)
        value, stderr = round(value, -last) + 0.0, round(stderr, -last)
        return f"{value:.{places}f} ± {stderr:.{places}f}"
    value, stderr = (_shifted(x, -first) for x in (value, stderr))
    return f"({value:.{first - last}f} ± {stderr:.{first - last}f})e{first:+03d}"


def _exponent(x: float, digits: int) -> int:
    return int(f"{x:.{digits - 1}e}".partition("e")[2])


def _shifted(x: float, places: int) -> float:
    """Multiply by a power of ten that may itself be out of range."""
    mantissa, _, exponent = f"{x:.17e}".partition("e")
    return float(f"{mantissa}e{int(exponent) + places}")
