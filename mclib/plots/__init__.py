"""The book's figures. Each function draws on ``ax``, or on new axes, and returns it."""

from .applications import estimate_curves, shaded_tail
from .chains import autocorrelation, pairs, trace
from .convergence import comparison, intervals, running_mean
from .designs import point_set
from .generators import binary_matrix, successive_pairs, successive_triples
from .gibbs import staircase
from .inversion import cdf_lookup
from .landscapes import landscape, records
from .markov import transition_graph
from .metropolis import proposed_moves
from .mixing import batch_averages, lag_sums
from .needles import boxed_curve, needle_floor, needle_geometry
from .pomp import hidden_chain, search_paths, series
from .posteriors import contours, posterior_band
from .rejection import envelope, ticks
from .samples import darts, histogram
from .style import use_style
from .weights import weighted_draws

__all__ = [
    "autocorrelation",
    "batch_averages",
    "binary_matrix",
    "boxed_curve",
    "cdf_lookup",
    "comparison",
    "contours",
    "darts",
    "envelope",
    "estimate_curves",
    "hidden_chain",
    "histogram",
    "intervals",
    "lag_sums",
    "landscape",
    "needle_floor",
    "needle_geometry",
    "pairs",
    "point_set",
    "posterior_band",
    "proposed_moves",
    "records",
    "running_mean",
    "search_paths",
    "series",
    "shaded_tail",
    "staircase",
    "successive_pairs",
    "successive_triples",
    "ticks",
    "trace",
    "transition_graph",
    "use_style",
    "weighted_draws",
]


def __dir__() -> list[str]:
    return __all__
