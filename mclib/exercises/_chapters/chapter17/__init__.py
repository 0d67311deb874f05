"""Chapter 17: fitting a POMP model."""

from .perturb_swarm import PERTURB_SWARM
from .pseudo_marginal import PSEUDO_MARGINAL
from .sir_step import SIR_STEP

EXERCISES = (SIR_STEP, PERTURB_SWARM, PSEUDO_MARGINAL)
