"""Chapter 16: the likelihood of a POMP model."""

from .log_mean_exp import LOG_MEAN_EXP
from .particle_filter import PARTICLE_FILTER
from .systematic_resample import SYSTEMATIC_RESAMPLE

EXERCISES = (LOG_MEAN_EXP, SYSTEMATIC_RESAMPLE, PARTICLE_FILTER)
