"""Monte Carlo methods that report their own error: ``import mclib as mc``."""

import typing as _typing
from importlib import import_module as _import_module

from . import generators, mcmc, pomp
from ._core.distributions import Distribution
from ._core.estimate import Estimate
from ._core.trust import MonteCarloWarning
from .integration import expectation, hit_or_miss, integrate
from .mcmc import (
    Chains,
    Independence,
    MetropolisStep,
    Proposal,
    RandomWalk,
    autocorrelation,
    batch_means,
    ess,
    gibbs,
    hmc,
    mcse,
    metropolis,
    rhat,
)
from .optimization import Minimum, anneal
from .pomp import POMP, if2, log_likelihood, particle_filter, pmmh, simulate
from .sampling import (
    ImportanceSample,
    RejectionSample,
    box_muller,
    discrete_inverse,
    importance_sample,
    inverse_transform,
    rejection_sample,
)

if _typing.TYPE_CHECKING:
    from . import datasets, exercises, plots, testing
    from .exercises import check

__version__ = "0.3.0"

__all__ = [
    "POMP",
    "Chains",
    "Distribution",
    "Estimate",
    "ImportanceSample",
    "Independence",
    "MetropolisStep",
    "Minimum",
    "MonteCarloWarning",
    "Proposal",
    "RandomWalk",
    "RejectionSample",
    "anneal",
    "autocorrelation",
    "batch_means",
    "box_muller",
    "check",
    "datasets",
    "discrete_inverse",
    "ess",
    "exercises",
    "expectation",
    "generators",
    "gibbs",
    "hit_or_miss",
    "hmc",
    "if2",
    "importance_sample",
    "integrate",
    "inverse_transform",
    "log_likelihood",
    "mcmc",
    "mcse",
    "metropolis",
    "particle_filter",
    "plots",
    "pmmh",
    "pomp",
    "rejection_sample",
    "rhat",
    "simulate",
    "testing",
]


def __getattr__(name: str) -> _typing.Any:
    """Load the upper layers, some of which need Matplotlib or SciPy, on first use."""
    if name in ("datasets", "exercises", "plots", "testing"):
        return _import_module(f".{name}", __name__)
    if name == "check":
        return _import_module(".exercises", __name__).check
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
