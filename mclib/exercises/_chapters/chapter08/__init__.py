"""Chapter 8: variance reduction."""

from .antithetic_mean import ANTITHETIC_MEAN
from .controlled_mean import CONTROLLED_MEAN
from .latin_hypercube import LATIN_HYPERCUBE
from .steady_strata import STEADY_STRATA

EXERCISES = (ANTITHETIC_MEAN, CONTROLLED_MEAN, LATIN_HYPERCUBE, STEADY_STRATA)
