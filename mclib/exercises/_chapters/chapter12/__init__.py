"""Chapter 12: how long to run a chain."""

from .chain_variance import CHAIN_VARIANCE
from .overlapping_batches import OVERLAPPING_BATCHES
from .split_rhat import SPLIT_RHAT

EXERCISES = (OVERLAPPING_BATCHES, SPLIT_RHAT, CHAIN_VARIANCE)
