"""Chapter 14: Hamiltonian Monte Carlo."""

from .hamiltonian_step import HAMILTONIAN_STEP
from .leapfrog import LEAPFROG
from .log_scale_gradient import LOG_SCALE_GRADIENT

EXERCISES = (LOG_SCALE_GRADIENT, LEAPFROG, HAMILTONIAN_STEP)
