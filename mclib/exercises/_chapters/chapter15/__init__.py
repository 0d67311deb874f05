"""Chapter 15: optimization."""

from .cooling import COOLING
from .random_search import RANDOM_SEARCH
from .reversal_change import REVERSAL_CHANGE
from .starting_temperature import STARTING_TEMPERATURE

EXERCISES = (RANDOM_SEARCH, COOLING, STARTING_TEMPERATURE, REVERSAL_CHANGE)
