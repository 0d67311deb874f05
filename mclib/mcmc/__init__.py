"""Markov chain Monte Carlo (chapters 9 to 14)."""

from .chains import Chains
from .diagnostics import autocorrelation, batch_means, ess, mcse, rhat
from .gibbs_sampler import MetropolisStep, gibbs
from .hamiltonian import hmc
from .metropolis_hastings import metropolis
from .proposals import Independence, Proposal, RandomWalk
from .table import ChainSummary

__all__ = [
    "ChainSummary",
    "Chains",
    "Independence",
    "MetropolisStep",
    "Proposal",
    "RandomWalk",
    "autocorrelation",
    "batch_means",
    "ess",
    "gibbs",
    "hmc",
    "mcse",
    "metropolis",
    "rhat",
]


def __dir__() -> list[str]:
    return __all__
