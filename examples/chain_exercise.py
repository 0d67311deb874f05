import numpy as np
from scipy import stats

from mclib.exercises import Exercise, criteria, draws


def answer(scale, n, rng):
    x, states = 0.0, []
    for step, u in zip(rng.normal(0, 3 * scale, n), rng.random(n), strict=True):
        if np.log(u) < (abs(x) - abs(x + step)) / scale:
            x += step
        states.append(x)
    return states


def probe(solution, inputs, rng):
    scale = float(inputs["scale"])
    return {"runs": [draws(solution(scale, 2000, rng), 2000) for _ in range(100)]}


def cdf(x, data):
    return stats.laplace.cdf(x / data["scale"])


laplace_chain = Exercise(
    "laplace-chain",
    "laplace_chain(scale, n, rng)",
    probe,
    [
        criteria.stationary("runs", cdf, cause="Check the acceptance ratio."),
        criteria.repeats("runs"),
        criteria.correlated("runs"),
    ],
    statement="Return `n` Metropolis states for the density exp(-|x| / scale). Start "
    "at 0, and propose normal steps with standard deviation 3 scale.",
    setup=lambda rng: {"scale": rng.uniform(2, 4)},
    solution=answer,
)
