"""The models on which a particle filter is tried, and their exact likelihoods."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ...model import Arrays, Data

LENGTH, PARTICLES = 20, 200
GAPS = [0, 2, 7, 8, 14, 17, 19]
"""Some follow a lone observation, whose weights a filter may still be carrying."""
OFFSET = -2000.0
_CREEP = 5
"""How far the instrument drifts at each step, so that log_measure needs its t."""
RUNS = {"walk": 30, "jumps": 14, "gaps": 10, "tiny": 6}
"""The calls on each model: normal, finite, and normal with two complications."""

Model = tuple[Callable[..., Any], Callable[..., Any], Callable[..., Any]]


def filter_setup(rng: Rng, pull: float = 0.8, states: int = 3) -> Arrays:
    inputs: dict[str, Any] = {
        "start": -rng.uniform(18, 22),
        "pull": pull + rng.uniform(-0.03, 0.03),
        "drift": rng.uniform(9, 12, LENGTH + 1) * (-1) ** np.arange(LENGTH + 1),
        "noise": rng.uniform(1.4, 1.6),
    }
    # No observation is an outlier, which keeps a correct filter's error near normal.
    # The surprises come in runs, which punishes a filter that forgets the last one.
    signs = np.repeat(rng.choice([-1, 1]) * np.array([1, -1, 1, -1]), LENGTH // 4)
    surprises = signs * rng.uniform(0.8, 1.1, LENGTH)
    for key, gaps in (("walk_data", []), ("gaps_data", GAPS)):
        inputs[key] = _kalman(inputs, np.isin(range(LENGTH), gaps), surprises)[0]
    inputs["_surprises"] = surprises

    # A chain that mostly goes round in a circle, and never shows its own number.
    moves = rng.uniform(1, 1.3, (states, states))
    moves += 4 * np.roll(np.eye(states), 1, axis=1)
    shows = rng.uniform(1, 3, (states, states)) * (1 - np.eye(states))
    return inputs | {
        "moves": moves / moves.sum(axis=1, keepdims=True),
        "shows": shows / shows.sum(axis=1, keepdims=True),
        "jumps_data": (np.arange(LENGTH) + 2.0) % states,
    }


def _kalman(inputs: Data, gaps: Array, surprises: Array) -> tuple[Array, float]:
    """Return data with these standardized surprises, and their log-likelihood."""
    mean, variance, loglik = float(inputs["start"]), 1.0, 0.0
    data, pull = np.full(LENGTH, np.nan), float(inputs["pull"])
    for t, z in enumerate(surprises):
        mean, variance = pull * mean + inputs["drift"][t], pull**2 * variance + 1
        if not gaps[t]:
            total = variance + float(inputs["noise"]) ** 2
            data[t] = mean + z * math.sqrt(total)
            loglik -= (math.log(2 * math.pi * total) + z**2) / 2
            mean += variance / total * (data[t] - mean)
            variance -= variance**2 / total
    return data + _CREEP * np.arange(LENGTH), loglik


def exact_loglik(data: Data, key: str) -> float:
    if key == "jumps":
        chances, loglik = np.eye(len(data["moves"]))[0], 0.0
        for y in data["jumps_data"].astype(int):
            chances = chances @ data["moves"] * data["shows"][:, y]
            loglik += math.log(chances.sum())
            chances /= chances.sum()
        return loglik
    gaps = np.isin(range(LENGTH), GAPS if key == "gaps" else [])
    loglik = _kalman(data, gaps, data["_surprises"])[1]
    return loglik + (LENGTH * OFFSET if key == "tiny" else 0)


def walk_model(inputs: Data, offset: float) -> Model:
    start, pull, noise = (float(inputs[key]) for key in ("start", "pull", "noise"))
    drift = inputs["drift"].tolist()
    constant = offset - math.log(noise * math.sqrt(2 * math.pi))

    def step(x: Any, t: int, rng: Rng) -> Any:
        if isinstance(x, float):  # spares a loop NumPy's overhead
            return pull * x + drift[t] + rng.standard_normal()
        return pull * np.asarray(x) + drift[t] + rng.standard_normal(np.shape(x))

    def log_measure(y: float, x: Any, t: int) -> Any:
        x = x if isinstance(x, float) else np.asarray(x)
        return constant - ((y - _CREEP * t - x) / noise) ** 2 / 2

    return lambda n, rng: start + rng.standard_normal(n), step, log_measure


def jumps_model(inputs: Data) -> Model:
    edges, log_shows = inputs["moves"].cumsum(axis=1)[:, :-1], np.log(inputs["shows"])

    def step(x: Any, t: int, rng: Rng) -> Any:
        return (edges[np.asarray(x, int)] < rng.random((*np.shape(x), 1))).sum(axis=-1)

    def log_measure(y: float, x: Any, t: int) -> Any:
        return log_shows[np.asarray(x, int), int(y)]

    return lambda n, rng: np.zeros(n, int), step, log_measure
