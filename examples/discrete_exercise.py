import numpy as np
from scipy import stats

from mclib.exercises import Exercise, criteria, draws


def probe(solution, inputs, rng):
    return {"counts": draws(solution(float(inputs["rate"]), 20_000, rng), 20_000)}


def probabilities(data):
    return stats.poisson.pmf(np.arange(40), data["rate"])


buses = Exercise(
    "bus-count",
    "bus_count(rate, n, rng)",
    probe,
    [
        criteria.frequencies("counts", probabilities, cause="The mean count is rate."),
        criteria.independent("counts"),
    ],
    statement="Buses come at random, `rate` an hour. Draw `n` counts for an hour.",
    setup=lambda rng: {"rate": rng.uniform(3, 8)},
    solution=lambda rate, n, rng: rng.poisson(rate, n),
)
