"""``integrate``, ``expectation`` and ``hit_or_miss``."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import Array, count, one_of, positive
from .._core.box import Box
from .._core.distributions import Sampler
from .._core.estimate import Estimate
from .._core.functions import BatchFunction, Function
from .._core.quantiles import Inverter
from .._core.streams import Rng, Seed
from .averaging import Average
from .controls import Controls, checked
from .designs import METHODS, Plain


def integrate(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    n: float | None = None,
    tol: float | None = None,
    max_n: float = 1e8,
    method: str = "plain",
    controls: Controls = (),
    vectorized: bool = True,
    rng: Seed = None,
    workers: int = 1,
) -> Estimate:
    """Integrate ``f`` over an interval or a box.

    The estimate is the volume times the average of ``f`` at uniform points. They
    are drawn in batches, so memory does not grow with ``n``.

    Parameters
    ----------
    f : callable
        Maps a batch of points, shape ``(n,)`` or ``(n, d)``, to ``n`` numbers.
    lower, upper : float or sequence of float
        The ends of the interval, or opposite corners of the box. Both are finite.
    n : int, optional
        The number of points, at least 2. Give either ``n`` or ``tol``. A method may
        round it to whole pairs or replicates, and the result says how many it used.
    tol : float, optional
        Go on until the 95% interval is within ``±tol``, starting with about 10,000
        points. The result counts the points of every round.
    max_n : int
        Under ``tol``, give up at this many points, with a warning.
    method : str
        ``"plain"`` takes independent points. ``"antithetic"`` pairs each with its
        mirror image, which helps if ``f`` is monotone. ``"stratified"`` takes Latin
        hypercubes, which help if ``f`` is nearly a sum of functions of one
        coordinate. ``"sobol"`` takes randomized Sobol' points, which help most if
        ``f`` is smooth. For the last two, the standard error comes from
        independent replicates: at least 32, or 16 under ``tol``, if ``n`` allows.
    controls : list of (callable, float)
        Control variates, for any method: functions that are called like ``f``, each
        with its exact integral. The multiples to subtract are fitted to a tenth of the
        points, and at most 4,096, but at least 8 for each function and 8 more.
    vectorized : bool
        False if ``f`` takes one point at a time.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    workers : int
        The number of processes, or -1 for one per core. The result is the same.

    Warns
    -----
    MonteCarloWarning
        If all values are equal, if a few of them carry the variance, if their tail
        suggests an infinite variance, if their variation cancels entirely, if the
        points contradict the value given for a control, or if ``tol`` is not reached.
        Also if ``f`` draws random numbers of its own, which workers would copy, or if
        a side of the box is so narrow that it holds fewer than 1,000 floats.

    Examples
    --------
    >>> import mclib as mc
    >>> import numpy as np
    >>> quarter_pi = mc.integrate(lambda x: (1 - x**2) ** 0.5, 0, 1, tol=0.001, rng=1)
    >>> round(4 * quarter_pi.value, 1)
    3.1
    >>> fine = mc.integrate(np.exp, 0, 1, n=2**16, method="sobol", rng=1)
    >>> round(fine.value, 4), fine.stderr < 1e-5
    (1.7183, True)
    """
    design = METHODS[one_of(method, "method", METHODS)]
    box, integrand = Box(lower, upper), BatchFunction(f, "f", vectorized)
    known = checked(controls, vectorized, box.volume)
    average = Average(integrand, box, "values of f", box.volume, design, known)
    return average.estimate(n, tol, max_n, rng, workers)


def expectation(
    h: Function,
    dist: Any,
    *,
    n: float | None = None,
    tol: float | None = None,
    max_n: float = 1e8,
    method: str = "plain",
    controls: Controls = (),
    vectorized: bool = True,
    rng: Seed = None,
    workers: int = 1,
) -> Estimate:
    """Estimate the mean of ``h(X)``, where ``X`` follows ``dist``.

    The other arguments, and the warnings, are those of :func:`integrate`.

    Parameters
    ----------
    h : callable
        Maps a batch of draws to one number each. For a probability, return
        True or False.
    dist : distribution
        Any of SciPy's, or a :class:`Distribution`. A method other than ``"plain"``
        needs one with a quantile function, or a multivariate normal.
    controls : list of (callable, float)
        Functions that are called like ``h``, each with its exact mean.

    Examples
    --------
    >>> import mclib as mc
    >>> import numpy as np
    >>> from scipy import stats
    >>> tail = mc.expectation(lambda z: z > 1, stats.norm, n=1e6, rng=1)
    >>> round(tail.value, 2)
    0.16
    >>> known = [(lambda z: z, 0), (np.square, 1)]
    >>> mean = mc.expectation(np.exp, stats.norm(0, 1), n=1e6, controls=known, rng=1)
    >>> abs(mean.value - np.exp(0.5).item()) < 0.01
    True
    """
    design = METHODS[one_of(method, "method", METHODS)]
    function = BatchFunction(h, "h", vectorized)
    source: Any = (
        Sampler(dist, "dist") if design is Plain else Inverter(dist, "dist", method)
    )
    known = checked(controls, vectorized, 1.0)
    average = Average(function, source, "values of h", 1.0, design, known)
    return average.estimate(n, tol, max_n, rng, workers)


def hit_or_miss(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    height: float,
    n: float,
    vectorized: bool = True,
    rng: Seed = None,
    workers: int = 1,
) -> Estimate:
    """Integrate ``f`` by counting the darts that land under its graph.

    :func:`integrate`, which takes the same arguments but ``height``, never has a
    larger variance.

    Parameters
    ----------
    height : float
        The top of the box. A value of ``f`` outside ``[0, height]`` is an error.

    Examples
    --------
    >>> import mclib as mc
    >>> area = mc.hit_or_miss(lambda x: x**2, 0, 1, height=1, n=1e6, rng=1)
    >>> round(area.value, 1)
    0.3
    """
    box, integrand = Box(lower, upper), BatchFunction(f, "f", vectorized)
    height, n = positive(height, "height"), count(n, minimum=2)
    rule = f"It must lie between 0 and height = {height:g}; mc.integrate need not."
    slack = 1e-12 * height  # for rounding, where f touches the top or the bottom

    def simulate(size: int, rng: Rng) -> Array:
        x = box.draw(size, rng)
        y = integrand(x)
        integrand.require((y >= -slack) & (y <= height + slack), x, y, rule)
        return (height * rng.random(size) < y).astype(float)

    darts = SimpleNamespace(draw=simulate, width=box.width)
    average = Average(np.asarray, darts, "dart throws", box.volume * height)
    return average.estimate(n, None, n, rng, workers)
