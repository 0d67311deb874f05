"""Partially observed Markov processes (chapters 16 and 17)."""

from .examples import local_level, sir
from .filtering import FilterRun, particle_filter
from .iterated import Fit, Search, if2
from .kalman import KalmanRun, kalman_filter
from .likelihood import log_likelihood
from .marginal import pmmh
from .model import POMP
from .resampling import resample
from .simulation import Simulation, simulate

__all__ = [
    "POMP",
    "FilterRun",
    "Fit",
    "KalmanRun",
    "Search",
    "Simulation",
    "if2",
    "kalman_filter",
    "local_level",
    "log_likelihood",
    "particle_filter",
    "pmmh",
    "resample",
    "simulate",
    "sir",
]


def __dir__() -> list[str]:
    return __all__
