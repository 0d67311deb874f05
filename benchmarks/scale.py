"""Time and memory as the work grows, and the gain from a second core."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import mclib as mc

from .filters import THETA
from .independent import quartic
from .measure import measure
from .racing import duration, race

_FLOW, _LEVEL = mc.datasets.nile()["volume"], mc.pomp.local_level()
_ZEROS = np.zeros(10)


def _normal(x: Any) -> Any:
    return -0.5 * (x @ x)


def _integrate(n: float, **options: Any) -> Any:
    return mc.integrate(quartic, -1, 1, n=n, rng=1, **options)


def _metropolis(n: float, log_f: Any = _normal, **options: Any) -> Any:
    walk = mc.RandomWalk(0.75)
    return mc.metropolis(log_f, _ZEROS, n=n, proposal=walk, rng=1, **options).draws


def _gibbs(n: float) -> Any:
    pair = [lambda x, rng, j=j: rng.normal(x[1 - j] / 2) for j in range(2)]
    return mc.gibbs(pair, [0, 0], n=n, rng=1)


def _if2(workers: int) -> Any:
    known = {name: THETA[name] for name in ("m0", "v0")}
    start, logs = {"q": 1000, "r": 10_000}, {"q": "log", "r": "log"}
    effort: dict[str, Any] = {"n": 2000, "iterations": 50, "searches": 4}
    return mc.if2(
        _LEVEL,
        _FLOW,
        start,
        fixed=known,
        transforms=logs,
        rng=1,
        workers=workers,
        **effort,
    ).theta


_USUAL: dict[str, tuple[Callable[[float], Any], float]] = {
    "`integrate`": (_integrate, 1e7),
    '`integrate`, `method="sobol"`': (partial(_integrate, method="sobol"), 2**20),
    "`rejection_sample`": (
        lambda n: mc.rejection_sample(stats.norm, stats.cauchy, n=n, bound=1.53),
        1e6,
    ),
    "`importance_sample`": (
        lambda n: mc.importance_sample(stats.norm, stats.cauchy, n=n),
        1e6,
    ),
    "`metropolis`": (_metropolis, 2e4),
    "`gibbs`": (_gibbs, 5e3),
    "`hmc`": (lambda n: mc.hmc(_normal, np.negative, _ZEROS, n=n, rng=1), 2e3),
    "`anneal`": (lambda n: mc.anneal(lambda x: x @ x, _ZEROS + 1, n=n, rng=1), 1e4),
    "`particle_filter`": (lambda n: mc.particle_filter(_LEVEL, _FLOW, THETA, n=n), 1e4),
}


def run() -> None:
    """Print the three tables."""
    _growth()
    _memory()
    _two_cores()


def _growth() -> None:
    print("| method | n | time | at ten times n | ratio |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for name, (method, n) in _USUAL.items():
        runs = race(partial(method, n), partial(method, 10 * n), rounds=2)
        small, large = (run.seconds for run in runs)
        times = f"{duration(small)} | {duration(large)} | {large / small:.1f}"
        print(f"| {name} | {n:,.0f} | {times} |", flush=True)


def _memory() -> None:
    print("\n| `integrate`, n | peak memory |\n| ---: | ---: |")
    for n in ("1e6", "1e9"):
        with tempfile.TemporaryDirectory() as name:
            # It lingers, so that even the short run is measured.
            Path(name, "job.py").write_text(
                "import time, mclib, numpy as np\n"
                f"mclib.integrate(lambda x: 1 / (1 + np.square(x * x)), -1, 1, n={n})\n"
                "time.sleep(0.5)"
            )
            print(f"| {n} | {measure(Path(name), 'job').megabytes:.0f} MB |")


def _two_cores() -> None:
    readings = np.linspace(-2, 2, 20_000)

    def robust(x: Any) -> Any:
        return _normal(x) - np.log1p(np.square(readings - x[0])).mean()

    long: dict[str, Callable[..., Any]] = {
        "`integrate`, n = 1e9": partial(_integrate, 1e9),
        "`metropolis`, 4 chains, 20,000 data": partial(_metropolis, 1e4, robust),
        "`log_likelihood`, 10 filters of 200,000": partial(
            mc.log_likelihood, _LEVEL, _FLOW, THETA, n=2e5, rng=1
        ),
        "`if2`, 4 searches": _if2,
    }
    print("\n| work | one worker | two | times as fast | the machine's limit |")
    print("| --- | ---: | ---: | ---: | ---: |")
    for name, work in long.items():
        rivals = (partial(work, workers=k) for k in (1, 2))
        one, two, twice = race(*rivals, partial(_twice_at_once, work), rounds=3)
        if not np.all(one.result == two.result):
            raise RuntimeError(f"{name} gave {one.result}, and then {two.result}.")
        times = f"{duration(one.seconds)} | {duration(two.seconds)}"
        gain, limit = one.seconds / two.seconds, 2 * one.seconds / twice.seconds
        print(f"| {name} | {times} | {gain:.2f} | {limit:.2f} |", flush=True)


def _twice_at_once(work: Callable[..., Any]) -> None:
    """Show what two cores give to runs that never wait for each other."""
    Parallel(n_jobs=2)(delayed(work)(workers=1) for _ in range(2))
